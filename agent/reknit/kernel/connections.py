"""Ends TCP connections of a namespace, from outside."""

import contextlib
import errno
import socket
import struct
from collections.abc import Callable, Container

from reknit.kernel.namespaces import Namespace
from reknit.kernel.netlink import DUMP, Netlink, message

_SOCK_DIAG, _BY_FAMILY, _DESTROY = 4, 20, 21
_ESTABLISHED = 1 << 1
_CLOSING = sum(1 << state for state in (4, 5, 6, 9, 11))
"""FIN_WAIT1, FIN_WAIT2, TIME_WAIT, LAST_ACK and CLOSING."""
_REQUEST = struct.Struct("=BBxxI48s")
_ANSWER = struct.Struct("=4x48s")
_REMOTE = slice(20, 36)
_MAPPED = bytes(10) + b"\xff\xff"
# A kernel may be built without the means. Its connections then last until they next send.
_TOLERATED = errno.ENOENT, errno.ESTALE, errno.EOPNOTSUPP


def reset_connections(namespace: Namespace, remotes: Container[bytes]) -> None:
    """Their owners get an error at once. No packet is needed, so signed sessions end too."""
    _destroy(namespace, _ESTABLISHED, lambda remote: remote in remotes)


def forget_closed_connections(namespace: Namespace) -> None:
    """Drop what dead processes have left half closed, which would keep their ports taken."""
    _destroy(namespace, _CLOSING, lambda remote: True)


def _destroy(namespace: Namespace, states: int, is_meant: Callable[[bytes], bool]) -> None:
    with contextlib.closing(namespace.visit(lambda: Netlink(_SOCK_DIAG))) as netlink:
        for family in namespace.families:
            orders = []
            for body in netlink.send([_request(_BY_FAMILY, DUMP, family, states)], _TOLERATED):
                if len(body) >= _ANSWER.size:  # And not the end of the list.
                    (identity,) = _ANSWER.unpack_from(body)
                    remote = identity[_REMOTE][: 4 if family == socket.AF_INET else 16]
                    if is_meant(remote.removeprefix(_MAPPED)):
                        orders.append(_request(_DESTROY, 0, family, states, identity))
            netlink.send(orders, _TOLERATED)


def _request(kind: int, flags: int, family: int, states: int, identity: bytes = b"") -> bytes:
    return message(kind, flags, _REQUEST.pack(family, socket.IPPROTO_TCP, states, identity))

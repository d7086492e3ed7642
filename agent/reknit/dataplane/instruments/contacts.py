"""Finds, with packets, addresses by which routers reach each other under a user's own routing."""

import contextlib
import socket
import struct
import time
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from ipaddress import ip_address
from itertools import product

from reknit.dataplane.instruments.pairs import RouterPair
from reknit.errors import WrongState
from reknit.kernel import messages
from reknit.kernel.address_tables import read_addresses
from reknit.kernel.namespaces import Namespace
from reknit.kernel.sockets import open_receiver

_CANDIDATES, _ROUNDS, _ROUND_S = 5, 3, 0.04
_IP_PKTINFO = 8
_TRIAL = struct.Struct("!IB")
"""The number of a pair of addresses, and the side that sends."""

Contacts = dict[RouterPair, tuple[bytes, bytes]]


def ranked_addresses(namespace: Namespace, link_indexes: Collection[int]) -> list[bytes]:
    """Put first what outlasts a link: the loopback's addresses, then those towards endpoints."""
    try:
        found = [each for each in read_addresses(namespace) if each.is_routable]
    except OSError:  # It has just gone.
        return []
    found.sort(key=lambda e: (e.interface in link_indexes, e.interface != messages.LOOPBACK))
    return list(dict.fromkeys(each.address for each in found))


def main_addresses(ranked: Sequence[bytes], contacts: Contacts) -> tuple[str, str]:
    """Choose one in each family: that by which the most others reach it, or else the first."""
    uses = Counter(address for both in contacts.values() for address in both)
    families = ([each for each in ranked if len(each) == size] for size in (4, 16))
    four, six = (
        str(ip_address(max(each, key=uses.__getitem__))) if each else "" for each in families
    )
    return four, six


def find_contacts(
    namespaces: Mapping[str, Namespace],
    ranked: Mapping[str, Sequence[bytes]],
    pairs: Sequence[RouterPair],
    delay_s: float,
) -> Contacts:
    """Give the best two IPv4 addresses that work both ways, for each pair that has any."""
    with contextlib.ExitStack() as stack:
        sockets = {}
        for router in {router for pair in pairs for router in pair} & namespaces.keys():
            with contextlib.suppress(WrongState):
                sockets[router] = stack.enter_context(namespaces[router].visit(open_receiver))
        candidates = {r: [a for a in ranked[r] if len(a) == 4][:_CANDIDATES] for r in sockets}
        trials = [
            (pair, (a, b))
            for pair in pairs
            if sockets.keys() >= set(pair)
            for (_, a), (_, b) in sorted(
                product(*(enumerate(candidates[router]) for router in pair)),
                key=lambda both: (max(both[0][0], both[1][0]), both[0][0] + both[1][0]),
            )
        ]
        arrived: set[tuple[int, int, str]] = set()
        for _ in range(_ROUNDS if trials else 0):  # The first may wait for neighbours' addresses.
            for number, (pair, addresses) in enumerate(trials):
                for side in (0, 1):
                    if (number, side, pair[1 - side]) not in arrived:
                        port = sockets[pair[1 - side]].getsockname()[1]
                        _send(sockets[pair[side]], _TRIAL.pack(number, side), addresses, side, port)
                        _collect({pair[1 - side]: sockets[pair[1 - side]]}, arrived)
            time.sleep(_ROUND_S + 3 * delay_s)
            _collect(sockets, arrived)
    contacts: Contacts = {}
    for number, ((a, b), addresses) in enumerate(trials):
        if {(number, 0, b), (number, 1, a)} <= arrived:
            contacts.setdefault((a, b), addresses)
    return contacts


def _send(
    sender: socket.socket, data: bytes, addresses: tuple[bytes, bytes], side: int, port: int
) -> None:
    source = socket.IPPROTO_IP, _IP_PKTINFO, struct.pack("=i4s4x", 0, addresses[side])
    with contextlib.suppress(OSError):  # It has no route.
        sender.sendmsg([data], [source], 0, (socket.inet_ntoa(addresses[1 - side]), port))


def _collect(sockets: Mapping[str, socket.socket], arrived: set[tuple[int, int, str]]) -> None:
    for router, receiver in sockets.items():
        with contextlib.suppress(OSError):
            while True:
                if len(data := receiver.recv(64)) == _TRIAL.size:
                    number, side = _TRIAL.unpack(data)
                    arrived.add((number, side, router))

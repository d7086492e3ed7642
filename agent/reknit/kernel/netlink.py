"""A route netlink socket that sends ready-made messages in batches."""

import array
import fcntl
import os
import socket
import struct
import threading
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator

from reknit.errors import ReknitError

HEADER = struct.Struct("=IHHII")
REQUEST, ECHO, REPLACE, EXCLUSIVE, CREATE = 0x1, 0x8, 0x100, 0x200, 0x400
DUMP = 0x300
ANY_ERROR = range(1 << 12)
_ERROR = 2
_SOL_NETLINK, _CAP_ACK, _EXT_ACK = 270, 10, 11
_ERROR_TEXT, _KIND_BITS = 1, 0x3FFF
_ETHTOOL, _SET_CHECKSUMMING = 0x8946, 0x17
_MESSAGES_PER_SEND = 100  # So that even an error for each fits in the receive buffer.


class NetlinkError(ReknitError):
    def __init__(self, errno: int, message_type: int, detail: str) -> None:
        explained = f"{os.strerror(errno)} ({detail})" if detail else os.strerror(errno)
        super().__init__(f"the kernel refused netlink message {message_type}: {explained}")
        self.errno = errno


def message(kind: int, flags: int, body: bytes) -> bytes:
    return HEADER.pack(HEADER.size + len(body), kind, REQUEST | flags, 0, 0) + body


def attribute(kind: int, value: bytes) -> bytes:
    return struct.pack("=HH", 4 + len(value), kind) + value + b"\0" * (-len(value) % 4)


def u32(kind: int, value: int) -> bytes:
    return struct.pack("=HHI", 8, kind, value)


def text(kind: int, value: str) -> bytes:
    return attribute(kind, value.encode() + b"\0")


def attributes(data: bytes) -> dict[int, bytes]:
    """Split a run of attributes into the value of each type."""
    found, offset = {}, 0
    while offset < len(data):
        length, kind = struct.unpack_from("=HH", data, offset)
        found[kind & _KIND_BITS] = data[offset + 4 : offset + length]
        offset += (length + 3) & ~3
    return found


def split_messages(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the type and the body of each message in a datagram."""
    offset = 0
    while offset < len(data):
        length, kind, *_ = HEADER.unpack_from(data, offset)
        yield kind, data[offset + HEADER.size : offset + length]
        offset += (length + 3) & ~3


def open_socket(groups: int = 0, protocol: int = socket.NETLINK_ROUTE) -> socket.socket:
    """Open a socket in the calling thread's namespace. It stays tied to that namespace."""
    connection = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK, protocol)
    connection.bind((0, groups))
    return connection


class Netlink:
    """The kernel handles a batch within `send`, so every reply is waiting when it returns.

    Any thread may send.
    """

    def __init__(self, protocol: int = socket.NETLINK_ROUTE) -> None:
        self._socket, self._sending = open_socket(0, protocol), threading.Lock()
        self._socket.setsockopt(_SOL_NETLINK, _CAP_ACK, 1)
        self._socket.setsockopt(_SOL_NETLINK, _EXT_ACK, 1)

    def send(self, messages: list[bytes], tolerate: Container[int] = ()) -> list[bytes]:
        """Send all messages, then raise for the first error not tolerated. Return the replies."""
        replies, errors = [], []
        for start in range(0, len(messages), _MESSAGES_PER_SEND):
            with self._sending:
                self._socket.send(b"".join(messages[start : start + _MESSAGES_PER_SEND]))
                answers = list(self._waiting())
            for kind, body in answers:
                if kind != _ERROR:
                    replies.append(body)
                elif (error := _decode_error(body)).errno and error.errno not in tolerate:
                    errors.append(error)
        if errors:
            raise errors[0]
        return replies

    def dump(
        self, kind: int, header: struct.Struct, families: Iterable[int]
    ) -> Iterator[tuple[tuple[int, ...], bytes]]:
        """Yield the header's fields and the attributes of each entry of a table in the kernel."""
        for family in families:
            for body in self.send([message(kind, DUMP, bytes([family]).ljust(header.size, b"\0"))]):
                if len(body) > header.size:  # And not the end of the list.
                    yield header.unpack_from(body), body[header.size :]

    def finish_checksums(self, interface: str) -> None:
        """Have an interface send frames as a real wire has them. It then cuts up every batch."""
        setting = array.array("I", [_SET_CHECKSUMMING, 0])
        request = struct.pack("16sP", interface.encode(), setting.buffer_info()[0])
        with self._sending:
            fcntl.ioctl(self._socket, _ETHTOOL, request.ljust(40, b"\0"))

    def close(self) -> None:
        with self._sending:
            self._socket.close()

    def _waiting(self) -> Iterator[tuple[int, bytes]]:
        while True:
            try:
                yield from split_messages(self._socket.recv(32768))
            except BlockingIOError:
                return


class Batch:
    """Messages for several namespaces: one system call for each."""

    def __init__(self) -> None:
        self._messages: defaultdict[Netlink, list[bytes]] = defaultdict(list)

    def add(self, netlink: Netlink, *messages: bytes) -> None:
        self._messages[netlink].extend(messages)

    def commit(self, tolerate: Container[int] = ()) -> None:
        """Send everything, even past an error, then raise the first. What failed is kept."""
        errors = []
        for netlink, messages in list(self._messages.items()):
            try:
                netlink.send(messages, tolerate)
                del self._messages[netlink]
            except NetlinkError as error:
                errors.append(error)
        if errors:
            raise errors[0]


def _decode_error(body: bytes) -> NetlinkError:
    (code,) = struct.unpack_from("=i", body)
    _, message_type, *_ = HEADER.unpack_from(body, 4)
    detail = attributes(body[4 + HEADER.size :]).get(_ERROR_TEXT, b"")
    return NetlinkError(-code, message_type, detail.rstrip(b"\0").decode(errors="replace"))

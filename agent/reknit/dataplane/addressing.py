"""Every number and name that the data plane gives out. None is visible outside its namespaces."""

import re
import struct
from collections import deque
from collections.abc import Iterable

from reknit.errors import WrongState

FIRST_INDEX = 1000
"""Interface indexes start here, clear of any device that a kernel puts in each new namespace."""

FIRST_ROUTER_INDEX = 1 << 22
"""Clear of the nodes' too: older kernels look for a new device's index in the sender's node."""

FIRST_STATION_INDEX = 1 << 23

NEXT_NODE = bytes((169, 254, 0, 1))
"""What every node calls the far end of each of its links."""

NOWHERE = bytes((100, 127, 255, 254))
"""Has no route. A virtual link that is down sends here."""

TUNNEL_PREFIX = bytes((100, 64))
HEARTBEAT_TYPE = 0x88B5
"""The EtherType for local experiments."""

IPV4 = 0x0800

PROBE_VNI = 1 << 20
"""Above that of every virtual link."""
PROBE_PORT = 7784
PROBE = struct.Struct("!IQQ")
"""Stream, sequence number, and when it was sent."""

IP_AND_UDP_BYTES = 28


def tunnel_address(tunnel_id: int, end: int) -> bytes:
    """Address one end of a path. The low half is its id, from which the classifier works."""
    return struct.pack("!BBH", TUNNEL_PREFIX[0], TUNNEL_PREFIX[1] + end, tunnel_id)


def node_address(number: int) -> bytes:
    return struct.pack("!I", 0x64420001 + number)  # From 100.66.0.1.


def link_address(number: int, end: int) -> bytes:
    """Address one end of a network's n-th virtual link, in a /30."""
    return struct.pack("!I", 0xAC100001 + 4 * number + end)  # From 172.16.0.1.


def link_address6(number: int, end: int) -> bytes:
    """The same in a /64, from fd52:1::1."""
    return struct.pack("!HHIQ", 0xFD52, 1, number, 1 + end)


def link_local(mac: bytes) -> bytes:
    """Give the address that the kernel would make of a MAC, by modified EUI-64."""
    return b"\xfe\x80" + bytes(6) + bytes([mac[0] ^ 2]) + mac[1:3] + b"\xff\xfe" + mac[3:]


def access_mac(address: bytes) -> bytes:
    return b"\x02\x53" + address


def mac(number: int) -> bytes:
    return b"\x02\x52" + struct.pack("!I", number)


def interface_names(peers: Iterable[str]) -> list[str]:
    """Name interfaces `to-PEER` where the kernel and a shell allow it, and number the others."""
    names: dict[str, None] = {}
    for position, peer in enumerate(peers):
        name = f"to-{peer}"
        if name in names or not re.fullmatch(r"[A-Za-z0-9_.-]{4,15}", name):
            name = f"link{position}"
        names[name] = None
    return list(names)


class IdPool:
    """Gives out the id that has been free the longest, so late packets meet no new owner."""

    def __init__(self, what: str, ids: range) -> None:
        self._what, self._size = what, len(ids)
        self._unused = iter(ids)
        self._returned: deque[int] = deque()

    def take(self) -> int:
        if (fresh := next(self._unused, None)) is not None:
            return fresh
        if not self._returned:
            raise WrongState(f"a live testbed holds at most {self._size} {self._what}")
        return self._returned.popleft()

    def give_back(self, used: int) -> None:
        self._returned.append(used)

"""Every number and name that the data plane gives out. None is visible outside its namespaces."""

import itertools
import re
import struct
import zlib
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from ipaddress import ip_network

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

YIELDING_TEST, CLASS_TEST = b"\xd7RkY", b"\xd7RkC"
"""How the payload of a goodput test begins: one that gives way, and one of priority classes."""

IP_AND_UDP_BYTES = 28


def tunnel_address(tunnel_id: int, end: int) -> bytes:
    """Address one end of a path. The low half is its id, from which the classifier works."""
    return struct.pack("!BBH", TUNNEL_PREFIX[0], TUNNEL_PREFIX[1] + end, tunnel_id)


def node_address(number: int) -> bytes:
    return struct.pack("!I", 0x64420001 + number)  # From 100.66.0.1.


def _free_subnets(ranges: Iterable[str], length: int, claimed: Sequence[str]) -> Iterator[int]:
    """Yield the first address of each subnet that meets nothing claimed."""
    for whole in map(ip_network, ranges):
        size, start = 1 << whole.max_prefixlen - length, int(whole[0])
        taken = (each for each in map(ip_network, claimed) if each.version == whole.version)
        spans = sorted((int(each[0]), int(each[-1])) for each in taken)
        end = start + whole.num_addresses
        for first, last in (*spans, (end, end)):
            yield from range(start, min(first, end) - size + 1, size)
            start = max(start, (last // size + 1) * size)


class LinkAddresses:
    """Addresses the two ends of each of a network's links, clear of what its user has claimed."""

    def __init__(self, claimed: Sequence[str]) -> None:
        self._shown = _free_subnets(("172.16.0.0/12", "100.96.0.0/11"), 30, claimed)
        self._shown6 = _free_subnets(("fd52:1::/32", "fd53:1::/32"), 64, claimed)
        self._hidden = _free_subnets(("240.0.0.0/5",), 30, claimed)

    def take(self, is_hidden: bool) -> tuple[bytes, bytes]:
        return self._ends(self._hidden if is_hidden else self._shown, 4)

    def take6(self) -> tuple[bytes, bytes]:
        return self._ends(self._shown6, 16)

    @staticmethod
    def _ends(subnets: Iterator[int], size: int) -> tuple[bytes, bytes]:
        if (first := next(subnets, None)) is None:
            raise WrongState("the network's own addresses leave none for its other links")
        return (first + 1).to_bytes(size), (first + 2).to_bytes(size)


def link_local(mac: bytes) -> bytes:
    """Give the address that the kernel would make of a MAC, by modified EUI-64."""
    return b"\xfe\x80" + bytes(6) + bytes([mac[0] ^ 2]) + mac[1:3] + b"\xff\xfe" + mac[3:]


def access_mac(address: bytes) -> bytes:
    return b"\x02\x53" + address


def named_access_mac(endpoint: str, is_gateway: bool) -> bytes:
    """Give the MAC of an access link that has no address of the agent's."""
    return bytes((2, 0x54 + is_gateway)) + zlib.crc32(endpoint.encode()).to_bytes(4)


def mac(number: int) -> bytes:
    return b"\x02\x52" + struct.pack("!I", number)


def interface_names(peers: Iterable[str], wishes: Sequence[str] = ()) -> list[str]:
    """Name interfaces, from each one's peer and the name that its user gave it, if any.

    The rest are `to-PEER` where the kernel and a shell allow it, and are otherwise numbered.
    """
    names, taken = [], set(wishes)
    for position, (peer, given) in enumerate(itertools.zip_longest(peers, wishes, fillvalue="")):
        name = given or f"to-{peer}"
        if not given and (name in taken or not re.fullmatch(r"[A-Za-z0-9_.-]{4,15}", name)):
            numbered = (f"link{number}" for number in itertools.count(position))
            name = next(each for each in numbered if each not in taken)
        names.append(name)
        taken.add(name)
    return names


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

"""Reads a namespace's addresses and neighbours, whoever gave them, and copies them to another."""

import struct
from ipaddress import ip_address
from typing import NamedTuple

from reknit.kernel.messages import family_of
from reknit.kernel.namespaces import Namespace
from reknit.kernel.netlink import CREATE, EXCLUSIVE, attribute, attributes, message

_NEW_ADDRESS, _GET_ADDRESS, _NEW_NEIGHBOUR, _GET_NEIGHBOUR = 20, 22, 28, 30
_HEADER = struct.Struct("=BBBBI")
_NEIGHBOUR = struct.Struct("=BxxxiHBB")
_ADDRESS, _LOCAL, _MAC = 1, 2, 2
_NO_DAD, _STALE, _NO_ARP, _PERMANENT = 0x2, 0x4, 0x40, 0x80


class KernelAddress(NamedTuple):
    interface: int
    address: bytes
    length: int
    peer: bytes = b""

    @property
    def is_routable(self) -> bool:
        own = ip_address(self.address)
        return not (own.is_loopback or own.is_link_local)


def read_addresses(namespace: Namespace) -> list[KernelAddress]:
    found = []
    for header, rest in namespace.netlink.dump(_GET_ADDRESS, _HEADER, namespace.families):
        _, length, _, _, index = header
        given = attributes(rest)
        own = given.get(_LOCAL) or given[_ADDRESS]
        peer = given.get(_ADDRESS, own)
        found.append(KernelAddress(index, own, length, b"" if peer == own else peer))
    return found


def give(own: KernelAddress) -> bytes:
    flags = _NO_DAD if len(own.address) > 4 else 0
    body = _HEADER.pack(family_of(own.address), own.length, flags, 0, own.interface)
    body += attribute(_LOCAL, own.address) + attribute(_ADDRESS, own.peer or own.address)
    return message(_NEW_ADDRESS, CREATE | EXCLUSIVE, body)


def read_neighbours(namespace: Namespace) -> dict[tuple[int, bytes], bytes]:
    """Give the MAC that was learnt for each interface and address, and b"" for one that was set."""
    found = {}
    for header, rest in namespace.netlink.dump(_GET_NEIGHBOUR, _NEIGHBOUR, namespace.families):
        _, index, state, _, _ = header
        given = attributes(rest)
        if _MAC in given and not state & _NO_ARP:
            found[index, given[_ADDRESS]] = b"" if state & _PERMANENT else given[_MAC]
    return found


def suggest_neighbour(index: int, address: bytes, mac: bytes) -> bytes:
    """Add an entry that is used at once, and then checked and aged like one that was learnt."""
    body = _NEIGHBOUR.pack(family_of(address), index, _STALE, 0, 0)
    body += attribute(_ADDRESS, address) + attribute(_MAC, mac)
    return message(_NEW_NEIGHBOUR, CREATE | EXCLUSIVE, body)

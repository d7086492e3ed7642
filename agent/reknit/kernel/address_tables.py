"""Reads the addresses that a namespace's interfaces have, whoever gave them."""

import struct
from ipaddress import ip_address
from typing import NamedTuple

from reknit.kernel.namespaces import Namespace
from reknit.kernel.netlink import message
from reknit.kernel.route_tables import attributes

_GET_ADDRESS, _DUMP = 22, 0x300
_HEADER = struct.Struct("=BBBBI")
_ADDRESS, _LOCAL = 1, 2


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
    for family in namespace.families:
        question = message(_GET_ADDRESS, _DUMP, _HEADER.pack(family, 0, 0, 0, 0))
        for body in namespace.netlink.send([question]):
            if len(body) > _HEADER.size:  # And not the end of the list.
                _, length, _, _, index = _HEADER.unpack_from(body)
                given = dict(attributes(body[_HEADER.size :]))
                own = given.get(_LOCAL) or given[_ADDRESS]
                peer = given.get(_ADDRESS, own)
                found.append(KernelAddress(index, own, length, b"" if peer == own else peer))
    return found

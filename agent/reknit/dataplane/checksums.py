"""Finishes the checksums that Linux leaves to a network card, where somebody may look at them.

An interface that finishes them also cuts up the kernel's batches of packets. At 1 Gbit/s that
takes a whole processor, so fast links do it only for a router that may forward in a program.
"""

import struct

from reknit.kernel.messages import VXLAN_PORT
from reknit.model import Network

_FASTEST_BPS = 100_000_000
_ETHERNET_BYTES, _UDP_AND_VXLAN_BYTES = 14, 16
_TCP, _UDP = 6, 17
_FIELD = {_TCP: 16, _UDP: 6}
"""Where the checksum lies in each protocol's header."""


def finishing_links(network: Network) -> set[str]:
    has_programs = network.has_own_routing or any(
        each.setup.commands or each.workload.command for each in network.routers.values()
    )
    return {
        name
        for name, link in network.links.items()
        if _is_unrouted(network, link.a)
        or _is_unrouted(network, link.b)
        or (has_programs and 0 < link.bandwidth_bps <= _FASTEST_BPS)
    }


def finishing_endpoints(network: Network) -> set[str]:
    is_slow = all(0 < link.bandwidth_bps <= _FASTEST_BPS for link in network.links.values())
    return {n for n, e in network.endpoints.items() if is_slow or _is_unrouted(network, e.router)}


def _is_unrouted(network: Network, router: str) -> bool:
    return network.routers[router].workload.routing == "none"


def finish(frame: memoryview) -> None:
    """Do to a whole frame what a card would. A checksum that is merely wrong stays so."""
    kind, packet = bytes(frame[12:_ETHERNET_BYTES]), frame[_ETHERNET_BYTES:]
    if kind == b"\x08\x00" and len(packet) > 20:
        protocol, addresses, segment = packet[9], packet[12:20], packet[4 * (packet[0] & 15) :]
    elif kind == b"\x86\xdd" and len(packet) > 40:
        protocol, addresses, segment = packet[6], packet[8:40], packet[40:]
    else:
        return
    if protocol not in _FIELD or len(segment) < (field := _FIELD[protocol]) + 2:
        return
    if protocol == _UDP and int.from_bytes(segment[2:4]) == VXLAN_PORT:
        finish(segment[_UDP_AND_VXLAN_BYTES:])
    # An unfinished one holds the sum of the pseudo-header alone.
    pseudo_header = int.from_bytes(addresses) + protocol + len(segment)
    if (pseudo_header - int.from_bytes(segment[field : field + 2])) % 0xFFFF == 0:
        total = int.from_bytes(segment) << 8 * (len(segment) % 2)
        struct.pack_into("!H", segment, field, 0xFFFF - total % 0xFFFF)

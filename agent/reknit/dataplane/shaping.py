"""Traffic control for one end of a substrate link.

    1:1  the link's capacity
      1:3  traffic without a reservation, which borrows what is idle
      1:N  the reservation of the path with id N
    1:2  probes, outside the capacity

One fixed classic BPF program picks the class from the outer address, so a path needs no filter.
Rates count the IP packets of the virtual network, without any header around them.
"""

import struct
from socket import AF_UNSPEC, IPPROTO_UDP, htons

from reknit.dataplane.addressing import IP_AND_UDP_BYTES, PROBE, PROBE_PORT, TUNNEL_PREFIX
from reknit.dataplane.netlink import CREATE, EXCLUSIVE, attribute, message, text

PATH_IDS = range(16, 0xFFFF)

_NEW_QDISC, _NEW_CLASS, _DELETE_CLASS, _NEW_FILTER = 36, 40, 41, 44
_KIND, _OPTIONS, _SIZE_TABLE = 1, 2, 8
_HTB_PARMS, _HTB_INIT, _HTB_RATE64, _HTB_CEIL64 = 1, 2, 6, 7
_BPF_LENGTH, _BPF_PROGRAM = 4, 5
_ROOT, _QDISC, _CAPACITY, _PROBES, _UNRESERVED = 0xFFFFFFFF, 0x10000, 1, 2, 3
_ETHERNET, _ETH_P_IP, _TICK_NS = 1, 0x0800, 64

_HEADERS_BYTES = 14 + 20 + 8 + 8 + 14  # Ethernet, IP, UDP, VXLAN, and the inner Ethernet.
_MTU_BYTES = 1600
_BURST_S = 0.005  # Lets a class catch up after a late timer.
_PROBES_BPS = 10**9
_LEAST_BPS = 8000

_TC = struct.Struct("=BxxxiIII")


def _classifier() -> bytes:
    load_half, load_byte, and_, or_, jump_equal, give, give_a = 40, 48, 84, 68, 21, 6, 22
    outer_target, inner = 14 + 16, _HEADERS_BYTES
    program = [
        (load_half, 0, 0, outer_target),
        (and_, 0, 0, 0xFFFE),
        (jump_equal, 1, 0, int.from_bytes(TUNNEL_PREFIX)),
        (give, 0, 0, _QDISC | _UNRESERVED),
        (load_byte, 0, 0, inner + 9),
        (jump_equal, 0, 5, IPPROTO_UDP),
        (load_half, 0, 0, inner + 2),
        (jump_equal, 0, 3, IP_AND_UDP_BYTES + PROBE.size),
        (load_half, 0, 0, inner + 22),
        (jump_equal, 0, 1, PROBE_PORT),
        (give, 0, 0, _QDISC | _PROBES),
        (load_half, 0, 0, outer_target + 2),
        (or_, 0, 0, _QDISC),
        (give_a, 0, 0, 0),
    ]
    code = b"".join(struct.pack("=HBBI", *instruction) for instruction in program)
    return attribute(_BPF_LENGTH, struct.pack("=H", len(program))) + attribute(_BPF_PROGRAM, code)


_CLASSIFIER = text(_KIND, "bpf") + attribute(_OPTIONS, _classifier())
_HTB = text(_KIND, "htb")


def shape_link(index: int, capacity_bps: int) -> list[bytes]:
    """Set an interface up. It is quicker while the interface is down."""
    settings = attribute(_HTB_INIT, struct.pack("=5I", 3, 10, _UNRESERVED, 0, 0))
    sizes = attribute(1, struct.pack("=BBhiIIII", 0, 0, 0, -_HEADERS_BYTES, _ETHERNET, 0, 0, 0))
    qdisc = _TC.pack(AF_UNSPEC, index, _QDISC, _ROOT, 0) + _HTB + attribute(_OPTIONS, settings)
    filter_ = _TC.pack(AF_UNSPEC, index, 0, _QDISC, 1 << 16 | htons(_ETH_P_IP)) + _CLASSIFIER
    return [
        message(_NEW_QDISC, CREATE | EXCLUSIVE, qdisc + attribute(_SIZE_TABLE, sizes)),
        _set_class(index, _CAPACITY, 0, capacity_bps, capacity_bps),
        _set_class(index, _PROBES, 0, _PROBES_BPS, _PROBES_BPS),
        _set_class(index, _UNRESERVED, _CAPACITY, min(_LEAST_BPS, capacity_bps), capacity_bps, 7),
        message(_NEW_FILTER, CREATE | EXCLUSIVE, filter_),
    ]


def reserve(index: int, path_id: int, bps: int) -> bytes:
    return _set_class(index, path_id, _CAPACITY, bps, bps, 1)


def release(index: int, path_id: int) -> bytes:
    return message(_DELETE_CLASS, 0, _TC.pack(AF_UNSPEC, index, _QDISC | path_id, 0, 0))


def _set_class(
    index: int, minor: int, parent: int, bps: int, ceiling_bps: int, priority: int = 0
) -> bytes:
    rate, ceiling = max(1, bps // 8), max(1, ceiling_bps // 8)
    parameters = _rate(rate) + _rate(ceiling)
    parameters += struct.pack("=5I", _burst(rate), _burst(ceiling), _MTU_BYTES, 0, priority)
    options = attribute(_HTB_PARMS, parameters)
    for kind, value in ((_HTB_RATE64, rate), (_HTB_CEIL64, ceiling)):
        if value > 0xFFFFFFFF:
            options += attribute(kind, struct.pack("=Q", value))
    body = _TC.pack(AF_UNSPEC, index, _QDISC | minor, _QDISC | parent, 0)
    return message(_NEW_CLASS, CREATE, body + _HTB + attribute(_OPTIONS, options))


def _rate(bytes_per_s: int) -> bytes:
    return struct.pack("=BBHhHI", 0, _ETHERNET, 0, 0, 0, min(bytes_per_s, 0xFFFFFFFF))


def _burst(bytes_per_s: int) -> int:
    return min(0xFFFFFFFF, int((_BURST_S + _MTU_BYTES / bytes_per_s) * 1e9 / _TICK_NS))

"""Traffic control for one end of a substrate link.

    1:1  the link's capacity
      1:3  traffic without a reservation, which borrows what is idle
      1:N  the reservation of the path with id N, perhaps with three priority classes beneath it;
           or a pool, with its shared backups beneath it; or a lane for a link on a detour
    1:0  probes and heartbeats: HTB's direct queue. Like each lightpath, it is outside the capacity

On a path's first hop, its class has a parent with the same rate, and a sibling for the goodput
test, which only borrows from that parent. The path's class has tokens of its own, so the test gets
what the user leaves, and delays nothing. Later hops allow a burst of each.

Each class without others beneath it has a queue, which holds a time's worth of bytes at its rate.
One fixed program picks the class from the outer address, so a path needs no filter of its own.
Rates count the IP packets of the virtual network, without any header around them.
The kernel walks a list of all classes and hooks on the machine to make one, so a link has few.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from socket import AF_UNSPEC

from reknit.dataplane.traffic_control import filters
from reknit.dataplane.traffic_control.filters import (
    DELETE_QDISC,
    HEADERS_BYTES,
    KIND,
    NEW_QDISC,
    OPTIONS,
    TC,
)
from reknit.kernel.netlink import (
    CREATE,
    ECHO,
    EXCLUSIVE,
    REPLACE,
    attribute,
    attributes,
    message,
    text,
    u32,
)
from reknit.model.network import USUAL_MTU

_TO_TESTS = 0x5555
_TO_PARENT = 2 * _TO_TESTS
PATH_IDS = range(16, _TO_TESTS)
LEAST_DSCP = (40, 16, 0)
"""Of the high, the medium and the low priority class."""

_NEW_CLASS, _DELETE_CLASS, _GET_CLASS = 40, 41, 42
_STATISTICS, _BASIC_COUNTS, _SIZE_TABLE = 7, 1, 8
_HTB_PARMS, _HTB_INIT, _HTB_RATE64, _HTB_CEIL64 = 1, 2, 6, 7
_ROOT, _QDISC = 0xFFFFFFFF, 0x10000
_DIRECT, _CAPACITY, _UNRESERVED, _TESTS = 0, 1, 3, 4
_ETHERNET, _TICK_NS = 1, 64
_LANE_RANK, _TUNNEL_RANK = 1, 2

_MTU_BYTES, _MOST_QUANTA = 1600, 125
_BURST_S = 0.005  # Lets a class catch up after a late timer.
_LEAST_PACKETS, _BATCHES_A_QUEUE, _LARGEST_BATCH_BYTES = 2, 8, 69_000
_LEAST_BPS, _LAST_PRIORITY, _LATER_BURSTS = 8000, 7, 4

_CLASSIFIER = filters.encode(filters.by_tunnel(_QDISC, _DIRECT, _UNRESERVED, _TO_TESTS))
_HTB, _BYTE_QUEUE = text(KIND, "htb"), text(KIND, "bfifo")


def shape_link(index: int, capacity_bps: int, queue_ms: float, mtu: int = USUAL_MTU) -> list[bytes]:
    """Set an interface up. It is quicker while the interface is down."""
    settings = attribute(_HTB_INIT, struct.pack("=5I", 3, 10, _UNRESERVED, 0, 0))
    sizes = attribute(1, struct.pack("=BBhiIIII", 0, 0, 0, -HEADERS_BYTES, _ETHERNET, 0, 0, 0))
    qdisc = TC.pack(AF_UNSPEC, index, _QDISC, _ROOT, 0) + _HTB + attribute(OPTIONS, settings)
    return [
        message(NEW_QDISC, CREATE | EXCLUSIVE, qdisc + attribute(_SIZE_TABLE, sizes)),
        *limit_link(index, capacity_bps, queue_ms, mtu),
        filters.set_filter(index, _QDISC, _TUNNEL_RANK, 1, _CLASSIFIER),
    ]


def limit_link(index: int, capacity_bps: int, queue_ms: float, mtu: int) -> list[bytes]:
    return [
        _set_class(index, _CAPACITY, 0, capacity_bps, capacity_bps),
        _set_class(index, _UNRESERVED, _CAPACITY, min(_LEAST_BPS, capacity_bps), capacity_bps, 7),
        queue(index, _UNRESERVED, capacity_bps, queue_ms, mtu),
    ]


def yield_tests(index: int, capacity_bps: int, queue_ms: float) -> list[bytes]:
    """Keep the goodput test out of the one queue of a link that has no reservations."""
    choice = filters.encode(filters.by_test(_QDISC | _TESTS))
    return [
        _set_class(index, _UNRESERVED, _CAPACITY, capacity_bps, capacity_bps),
        _set_class(index, _TESTS, _CAPACITY, 0, capacity_bps, _LAST_PRIORITY),
        queue(index, _TESTS, capacity_bps, queue_ms, USUAL_MTU),
        filters.set_filter(index, _QDISC, _LANE_RANK, 1, choice),
    ]


def queue(index: int, class_id: int, bps: int, queue_ms: float, mtu: int, batch: int = 1) -> bytes:
    """Give a class its queue, or change that one's size. It holds a batch of so many packets."""
    header = TC.pack(AF_UNSPEC, index, class_id << 16, _QDISC | class_id, 0)
    return message(NEW_QDISC, CREATE | REPLACE, header + _queue_options(bps, queue_ms, mtu, batch))


def empty_link(index: int, capacity_bps: int, queue_ms: float, mtu: int) -> list[bytes]:
    """Drop what waits without a reservation."""
    header = TC.pack(AF_UNSPEC, index, _UNRESERVED << 16, _QDISC | _UNRESERVED, 0)
    return [
        message(DELETE_QDISC, 0, header),
        queue(index, _UNRESERVED, capacity_bps, queue_ms, mtu),
    ]


def queue_bytes(bps: int, queue_ms: float, mtu: int) -> int:
    least = _LEAST_PACKETS * max(mtu, USUAL_MTU)
    return min(0x7FFFFFFF, max(least, round(bps * queue_ms / 8000)))


def packets_a_batch(bps: int, queue_ms: float, mtu: int) -> int:
    """Say how many packets may travel under one header. A queue drops a batch whole."""
    return max(1, min(0xFFFF, queue_bytes(bps, queue_ms, mtu) // mtu // _BATCHES_A_QUEUE))


def get_capacity_class(index: int) -> bytes:
    """Ask with ECHO, without which older kernels tell only the listeners of their group."""
    return message(_GET_CLASS, ECHO, TC.pack(AF_UNSPEC, index, _QDISC | _CAPACITY, 0, 0))


def class_bytes(body: bytes) -> tuple[int, int]:
    """Read a class message: the interface's index, and the bytes that the class has sent."""
    counts = attributes(attributes(body[TC.size :])[_STATISTICS])[_BASIC_COUNTS]
    return TC.unpack_from(body)[1], struct.unpack_from("=Q", counts)[0]


@dataclass(frozen=True, slots=True)
class Class:
    """One path's, or one lane's, on one hop."""

    index: int
    id: int
    is_first_hop: bool

    def reserve(self, bps: int, is_lightpath: bool = False) -> list[bytes]:
        return self._set(0 if is_lightpath else _CAPACITY, bps, bps, _MTU_BYTES)

    def share(self, pool_id: int, assured_bps: int, most_bps: int, mtu: int) -> list[bytes]:
        assured_bps = max(assured_bps, min(_LEAST_BPS, most_bps))
        return self._set(pool_id, assured_bps, most_bps, _quantum(mtu))

    def queue_tests(self, bps: int, queue_ms: float, batch: int) -> list[bytes]:
        if not self.is_first_hop:
            return []
        return [queue(self.index, self.id + _TO_TESTS, bps, queue_ms, USUAL_MTU, batch)]

    def prioritise(
        self,
        bps: int,
        ids: Sequence[int],
        weights: Sequence[float],
        queue_ms: float,
        mtu: int,
        batch: int,
    ) -> list[bytes]:
        """Divide a reservation by weight. What one class leaves, the others take by weight too."""
        index, classes = self.index, []
        for class_id, weight in zip(ids, weights, strict=True):
            assured_bps = round(bps * weight / sum(weights))
            quantum = round(_quantum(mtu) * min(_MOST_QUANTA, weight / min(weights)))
            rates = assured_bps, bps, 1, quantum, self._bursts
            classes.append(_set_class(index, class_id, self.id, *rates))
            classes.append(queue(index, class_id, assured_bps, queue_ms, mtu, batch))
        choice = filters.by_dscp(
            [(dscp, _QDISC | each) for dscp, each in zip(LEAST_DSCP, ids, strict=True)]
        )
        return [*classes, filters.set_filter(index, _QDISC | self.id, 1, 1, filters.encode(choice))]

    def open_lane(self, bps: int, tunnel_address: bytes, mac: bytes) -> list[bytes]:
        choice = filters.encode(filters.by_sender(tunnel_address, mac, _QDISC | self.id, _TO_TESTS))
        lane = filters.set_filter(self.index, _QDISC, _LANE_RANK, self.id, choice)
        return [*self.reserve(bps), lane]

    def close_lane(self) -> list[bytes]:
        return [filters.delete_filter(self.index, _QDISC, _LANE_RANK, self.id), *self.release()]

    def release(self) -> list[bytes]:
        offsets = (0, _TO_TESTS, _TO_PARENT) if self.is_first_hop else (0,)
        return [release(self.index, self.id + offset) for offset in offsets]

    @property
    def _bursts(self) -> int:
        return 1 if self.is_first_hop else _LATER_BURSTS

    def _set(self, parent: int, bps: int, ceiling_bps: int, quantum: int) -> list[bytes]:
        index, own, rates = self.index, self.id, (bps, ceiling_bps, 1, quantum, self._bursts)
        if not self.is_first_hop:
            return [_set_class(index, own, parent, *rates)]
        return [
            _set_class(index, own + _TO_PARENT, parent, *rates),
            _set_class(index, own, own + _TO_PARENT, *rates),
            _set_class(index, own + _TO_TESTS, own + _TO_PARENT, 0, ceiling_bps, _LAST_PRIORITY),
        ]


def reserve_pool(index: int, pool_id: int, bps: int) -> bytes:
    """Its members may be on any hop of their paths."""
    return _set_class(index, pool_id, _CAPACITY, bps, bps, 1, _MTU_BYTES, _LATER_BURSTS)


def release(index: int, class_id: int) -> bytes:
    return message(_DELETE_CLASS, 0, TC.pack(AF_UNSPEC, index, _QDISC | class_id, 0, 0))


def _set_class(
    index: int,
    minor: int,
    parent: int,
    bps: int,
    ceiling_bps: int,
    priority: int = 0,
    quantum: int = _MTU_BYTES,
    bursts: int = 1,
) -> bytes:
    body = TC.pack(AF_UNSPEC, index, _QDISC | minor, _QDISC | parent, 0)
    options = _class_options(bps, ceiling_bps, priority, quantum, bursts)
    return message(_NEW_CLASS, CREATE, body + options)


def _quantum(mtu: int) -> int:
    """A class that borrows sends at least a packet in its turn, so a smaller one has no weight."""
    return _MTU_BYTES + max(0, mtu - USUAL_MTU)


@lru_cache(maxsize=1024)
def _queue_options(bps: int, queue_ms: float, mtu: int, batch: int) -> bytes:
    batch_bytes = min(batch * mtu, _LARGEST_BATCH_BYTES)
    return _BYTE_QUEUE + u32(OPTIONS, max(batch_bytes, queue_bytes(bps, queue_ms, mtu)))


@lru_cache(maxsize=1024)  # A path has the same on every hop.
def _class_options(bps: int, ceiling_bps: int, priority: int, quantum: int, bursts: int) -> bytes:
    rate, ceiling = max(1, bps // 8), max(1, ceiling_bps // 8)
    parameters = _rate(rate) + _rate(ceiling)
    buckets = _burst(rate, bursts) if bps else 1, _burst(ceiling, bursts)
    parameters += struct.pack("=5I", *buckets, quantum, 0, priority)
    options = attribute(_HTB_PARMS, parameters)
    for kind, value in ((_HTB_RATE64, rate), (_HTB_CEIL64, ceiling)):
        if value > 0xFFFFFFFF:
            options += attribute(kind, struct.pack("=Q", value))
    return _HTB + attribute(OPTIONS, options)


def _rate(bytes_per_s: int) -> bytes:
    return struct.pack("=BBHhHI", 0, _ETHERNET, 0, 0, 0, min(bytes_per_s, 0xFFFFFFFF))


def _burst(bytes_per_s: int, bursts: int) -> int:
    """It need not hold a jumbo frame: HTB sends one on credit, and then waits that off."""
    return min(0xFFFFFFFF, int(bursts * (_BURST_S + _MTU_BYTES / bytes_per_s) * 1e9 / _TICK_NS))

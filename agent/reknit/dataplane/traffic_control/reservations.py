"""The classes that hold each tunnel to its rate, on every hop and in both directions."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from reknit.dataplane.traffic_control import shaping
from reknit.dataplane.traffic_control.shaping import Class
from reknit.dataplane.underlay import ALREADY_GONE, Tunnel, Underlay
from reknit.kernel.netlink import Batch, Netlink

_Hop = tuple[str, str]


@dataclass
class _Pool:
    """The parent class of the shared backups that meet on one hop."""

    id: int
    members: dict[int, int] = field(default_factory=dict)
    """The rate of each tunnel."""


@dataclass(frozen=True)
class Lane:
    """Part of a tunnel's spare capacity, set aside for another link's frames."""

    id: int
    tunnel: Tunnel


class Reservations:
    def __init__(self, underlay: Underlay, defer: Callable[[Callable[[], None]], None]) -> None:
        self._underlay, self._defer = underlay, defer
        self._pools: defaultdict[_Hop, dict[str, _Pool]] = defaultdict(dict)
        self._releasing: dict[int, tuple[Batch, list[int]]] = {}
        self._batches: dict[int, int] = {}
        """How many packets may come under one header, even into a thin share of a link."""
        self._leaves: dict[int, list[int]] = {}
        """The priority classes beneath each tunnel that has them."""

    def reserve(
        self, batch: Batch, tunnel: Tunnel, bps: int, weights: Sequence[float], demand_bps: int
    ) -> None:
        """Hold a tunnel to a rate, or to a new one. Until then it runs without a reservation."""
        if not bps:
            return
        underlay, pool_name = self._underlay, tunnel.path.pool
        bps = underlay.scaled(bps)
        self._batches[tunnel.id] = packets = underlay.packets_a_batch(demand_bps, tunnel.mtu)
        if weights and pool_name is None and tunnel.id not in self._leaves:
            self._leaves[tunnel.id] = [underlay.ids.take() for _ in weights]
        for hop, netlink, own in self._classes(tunnel, tunnel.id):
            if pool_name is not None:
                if pool_name not in self._pools[hop]:
                    self._pools[hop][pool_name] = _Pool(underlay.ids.take())
                pool = self._pools[hop][pool_name]
                pool.members[tunnel.id] = bps
                most_bps = max(pool.members.values())
                batch.add(netlink, shaping.reserve_pool(own.index, pool.id, most_bps))
                batch.add(netlink, *own.share(pool.id, 0, bps, tunnel.mtu))
            else:
                batch.add(netlink, *own.reserve(bps, is_lightpath=bool(tunnel.path.spectrum)))
            if leaves := self._leaves.get(tunnel.id):
                queue = underlay.queue_ms(hop), tunnel.mtu, packets
                batch.add(netlink, *own.prioritise(bps, leaves, weights, *queue))
            elif pool_name is not None or own.is_first_hop:
                batch.add(netlink, self._queue(tunnel, hop, bps))
            batch.add(netlink, *own.queue_tests(bps, underlay.queue_ms(hop), packets))
        if pool_name is None and not weights and len(tunnel.path.nodes) > 2:
            self._defer(partial(self._size_inner_queues, tunnel, bps))

    def _classes(self, tunnel: Tunnel, class_id: int) -> Iterator[tuple[_Hop, Netlink, Class]]:
        for _, nodes in tunnel.directions():
            yield from self._classes_along(nodes, class_id)

    def _classes_along(
        self, nodes: Sequence[str], class_id: int
    ) -> Iterator[tuple[_Hop, Netlink, Class]]:
        for hop, netlink, index in self._underlay.hops_along(nodes):
            yield hop, netlink, Class(index, class_id, hop[0] == nodes[0])

    def _queue(self, tunnel: Tunnel, hop: _Hop, bps: int) -> bytes:
        index, queue_ms = self._underlay.ports[hop].index, self._underlay.queue_ms(hop)
        packets = self._batches.get(tunnel.id, 1)
        return shaping.queue(index, tunnel.id, bps, queue_ms, tunnel.mtu, packets)

    def _size_inner_queues(self, tunnel: Tunnel, bps: int) -> None:
        """Size the queues after the first hop. They can wait, since that hop holds the rate."""
        batch, underlay = Batch(), self._underlay
        for _, nodes in tunnel.directions() if tunnel.id in underlay.tunnels else ():
            for hop, netlink, _ in underlay.hops_along(nodes[1:]):
                batch.add(netlink, self._queue(tunnel, hop, bps))
        batch.commit(ALREADY_GONE)

    def assure(self, batch: Batch, tunnel: Tunnel, bps: int) -> None:
        """Give a shared backup its fair share of each pool. It borrows what the others leave."""
        scaled, name = self._underlay.scaled, tunnel.path.pool
        for hop, netlink, own in self._classes(tunnel, tunnel.id):
            pool = self._pools[hop].get(name) if name is not None else None
            if pool and (most_bps := pool.members.get(tunnel.id)):
                batch.add(netlink, *own.share(pool.id, scaled(bps), most_bps, tunnel.mtu))
                batch.add(netlink, self._queue(tunnel, hop, scaled(bps) or most_bps))

    def release(self, tunnel: Tunnel) -> None:
        """If the kernel refuses, call it again."""
        if tunnel.id in self._releasing:
            self._finish(tunnel)
            return
        batch, leaves, name = Batch(), self._leaves.pop(tunnel.id, []), tunnel.path.pool
        unused = list(leaves)
        self._batches.pop(tunnel.id, None)
        for hop, netlink, own in self._classes(tunnel, tunnel.id):
            index = own.index
            batch.add(netlink, *(shaping.release(index, each) for each in leaves), *own.release())
            pool = self._pools[hop].get(name) if name is not None else None
            if name is None or pool is None or pool.members.pop(tunnel.id, None) is None:
                continue
            if pool.members:
                batch.add(netlink, shaping.reserve_pool(index, pool.id, max(pool.members.values())))
            else:
                batch.add(netlink, shaping.release(index, pool.id))
                unused.append(self._pools[hop].pop(name).id)
        self._releasing[tunnel.id] = batch, unused
        self._finish(tunnel)

    def _finish(self, tunnel: Tunnel) -> None:
        self._releasing[tunnel.id][0].commit(ALREADY_GONE)
        for each in self._releasing.pop(tunnel.id)[1]:
            self._underlay.ids.give_back(each)

    def open_lane(
        self, batch: Batch, tunnel: Tunnel, macs: Sequence[bytes], bps: int, demand_bps: int
    ) -> Lane:
        """`macs` are of the guest's ends: the one that sends along the path, then the other."""
        underlay = self._underlay
        packets = underlay.packets_a_batch(demand_bps, tunnel.mtu)
        lane, bps = Lane(underlay.ids.take(), tunnel), underlay.scaled(bps)
        for (address, nodes), mac in zip(tunnel.directions(), macs, strict=True):
            for hop, netlink, own in self._classes_along(nodes, lane.id):
                queue_ms = underlay.queue_ms(hop)
                queue = shaping.queue(own.index, lane.id, bps, queue_ms, tunnel.mtu, packets)
                batch.add(netlink, *own.open_lane(bps, address, mac), queue)
                batch.add(netlink, *own.queue_tests(bps, queue_ms, packets))
        return lane

    def close_lane(self, lane: Lane) -> None:
        batch = Batch()
        for _, netlink, own in self._classes(lane.tunnel, lane.id):
            batch.add(netlink, *own.close_lane())
        batch.commit(ALREADY_GONE)
        self._underlay.ids.give_back(lane.id)

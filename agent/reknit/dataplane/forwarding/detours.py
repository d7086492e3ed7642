"""Backup routes: a link without paths sends its frames over other virtual links.

The frames are switched, not tunnelled again, so a detour costs no header and routing does not
notice it. Each router on the way passes them on by their source address. A receiver takes only
frames for the interface on which they arrive, so the sender addresses them to that one.
"""

import errno
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from reknit.dataplane.forwarding.commands import Commands, Orders
from reknit.dataplane.routers.wiring import End, Wiring
from reknit.dataplane.traffic_control import filters
from reknit.dataplane.underlay import ALREADY_GONE
from reknit.kernel.namespaces import Namespace
from reknit.kernel.netlink import Batch
from reknit.model import Embedding, Way

_RANK = 2
"""The filters of a partition come first."""


class Detours:
    def __init__(
        self,
        wiring: Wiring,
        namespace: Callable[[str], Namespace | None],
        commands: Commands,
        learnt: Callable[[End], Iterable[bytes]],
    ) -> None:
        """`learnt` gives the addresses across a link that the user's own routing has brought."""
        self._learnt = learnt
        self._pinned: defaultdict[End, set[bytes]] = defaultdict(set)
        self._wiring, self._namespace, self._commands = wiring, namespace, commands
        self._ways: Mapping[str, Way] = {}
        self._hooked: dict[str, Namespace] = {}

    def apply(self, embedding: Embedding, arrivals: Iterable[str]) -> None:
        """Start and end detours. Filters on the way stay, since queued frames still need them."""
        ways, new_routers = embedding.detours, set(arrivals)
        if ways or any(route.backups for route in embedding.routes.values()):
            self._add_hooks()
        onward, switches, leftovers = Batch(), Orders(self._commands), Orders(self._commands)
        for link in {**self._ways, **ways}:
            way, former = ways.get(link, ()), self._ways.get(link, ())
            touched = {end.router for name in way for end in self._wiring.ends[name]}
            if way != former or touched & new_routers:
                for end, step in zip(self._wiring.ends[link], (1, -1), strict=True):
                    self._divert(end, way[::step], former[::step], onward, switches, leftovers)
        self._ways = {**self._ways, **ways}  # Until the kernel has taken it all.
        onward.commit()
        switches.commit()
        leftovers.commit(ALREADY_GONE)
        self._ways = ways

    def _divert(
        self, end: End, way: Way, former: Way, onward: Batch, switches: Orders, leftovers: Orders
    ) -> None:
        """Send one direction of a link along a way, or along its own paths if that is empty."""
        if not (namespace := self._namespace(end.router)):
            return
        index, far = end.device.index, self._wiring.far_end(end)
        exits = self._exits(end.router, way)
        entries = [self._wiring.far_end(each) for each in exits]
        target = entries[-1].device if way else far.device
        for entry, following in zip(entries, [*exits[1:], far], strict=False):
            action = filters.redirect(following.device.index, inwards=following is far)
            passes = filters.encode(filters.frames_from(end.device.mac), action)
            router = self._namespace(entry.router)
            assert router, "a way that is up has all of its routers"
            onward.add(
                router.netlink,
                filters.set_filter(entry.device.index, filters.INGRESS, _RANK, end.group, passes),
            )
        if way:
            program = filters.frames_from(end.device.mac, target.mac)
            diverts = filters.encode(program, filters.redirect(exits[0].device.index))
            onward.add(
                namespace.netlink,
                filters.set_filter(index, filters.EGRESS, _RANK, target.index, diverts),
            )
        # One message an address: no frame is lost when a link moves between two things that work.
        here = end.link, end.router, namespace.netlink
        self._pinned[end].update(self._learnt(end))  # No answer to ARP would find its way back.
        for neighbour in end.neighbours(far, target.mac, self._pinned[end]):
            switches.add(*here, neighbour)
        if former and (handle := self._wiring.ends[former[-1]][0].device.index) != target.index:
            leftovers.add(*here, filters.delete_filter(index, filters.EGRESS, _RANK, handle))

    def _exits(self, router: str, way: Way) -> list[End]:
        exits = []
        for link in way:
            exits.append(next(end for end in self._wiring.ends[link] if end.router == router))
            router = self._wiring.far_end(exits[-1]).router
        return exits

    def _add_hooks(self) -> None:
        for router, ends in self._wiring.ends_at.items():
            namespace = self._namespace(router)
            if namespace and self._hooked.get(router) is not namespace:
                hooks = [filters.add_hooks(end.device.index, egress=True) for end in ends]
                namespace.netlink.send(hooks, [errno.EEXIST])
                self._hooked[router] = namespace
                # Filters act before routing does, so a dead router would go on switching.
                namespace.on_silence = [message for end in ends for message in self._reset(end)]

    def _reset(self, end: End) -> list[bytes]:
        index, far = end.device.index, self._wiring.far_end(end)
        return [
            filters.delete_filter(index, filters.INGRESS, _RANK),
            filters.delete_filter(index, filters.EGRESS, _RANK),
            *end.neighbours(far),
        ]

"""One virtual network in the kernel, driven by the difference between wanted and installed.

Embedding, recovery, repair and removal all go through `Overlay.apply`. It makes only the changes
that bring traffic back. It leaves the rates to `reserve`, and every deletion in `deferred`.
"""

import contextlib
import errno
import math
from collections import deque
from collections.abc import Callable, Collection, Container, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Protocol

from reknit.dataplane import addressing, checksums
from reknit.dataplane.breaking.cuts import Cuts
from reknit.dataplane.delay.transit import Transit
from reknit.dataplane.forwarding.commands import Commands, CommandTimer, Orders
from reknit.dataplane.forwarding.detours import Detours
from reknit.dataplane.forwarding.lags import Defer, Lag
from reknit.dataplane.forwarding.paths import Paths
from reknit.dataplane.forwarding.rerouting import Rerouting
from reknit.dataplane.instruments.network_probes import NetworkProbes
from reknit.dataplane.instruments.probes import Probes
from reknit.dataplane.routers import hosts_file, wiring
from reknit.dataplane.routers.access import Hub
from reknit.dataplane.routers.pool import RouterPool
from reknit.dataplane.routers.process import Placed, RouterProcess, as_started
from reknit.dataplane.traffic_control.reservations import Reservations
from reknit.dataplane.underlay import ALREADY_GONE, LINK_WENT_DOWN, NOWHERE_NEXTHOP, Underlay
from reknit.kernel import messages
from reknit.kernel.namespaces import Namespace
from reknit.kernel.netlink import Batch
from reknit.model import Elements, Embedding, Workload
from reknit.model.failure import survivors

Tasks = deque[Callable[[], None]]
_MOST_FLOWS = 64


class RouteKeeper(Protocol):
    """Carries the routes that daemons have made through a takeover."""

    def holding_for(self, arrivals: Collection[Placed]) -> contextlib.AbstractContextManager[None]:
        """Hold routes around the block that equips new routers and switches traffic to them."""

    def hand_over_state(self, placed: Placed) -> None:
        """Give a replacement the last state of its router, within that block."""

    def addresses_across(self, end: wiring.End) -> set[bytes]:
        """Give the addresses to which an end may send its frames."""


def _hand_over(deletions: Tasks, defer: Defer) -> None:
    for deletion in deletions:
        defer(deletion)


class Overlay:
    def __init__(
        self,
        embedding: Embedding,
        underlay: Underlay,
        reservations: Reservations,
        pool: RouterPool,
        probes: Probes,
        vnis: addressing.IdPool,
        deferred: Tasks,
        command_timer: CommandTimer,
        added_ms: Callable[[], float],
        keep_routes: Callable[["Overlay"], RouteKeeper],
        on_refusal: Callable[["Overlay"], None],
    ) -> None:
        self._name, self.links = embedding.name, embedding.links
        self._underlay, self._pool, self._deferred = underlay, pool, deferred
        self.network, self._vnis = embedding.network, vnis
        self.wiring = wiring.Wiring(embedding, vnis)
        self._whole_frames = checksums.finishing_links(embedding.network)
        self.routers: dict[str, Placed] = {}
        self.standbys: dict[str, Placed] = {}
        self.endpoints: dict[str, RouterProcess] = {}
        self._hub: Hub | None = None
        self._host_lines = hosts_file.host_lines(network := self.network)
        self._workloads = {n: as_started(r.workload, network) for n, r in network.routers.items()}
        self._standby_workload = as_started(network.standby_workload, network)
        self._retired: dict[str, Placed] = {}
        """By host: routers that are gone, but whose devices still hold their VNIs there."""
        self._is_new, self.embedding = True, embedding
        self._unequipped: dict[Placed, bool] = {}
        self._deletions: Tasks = deque()
        self._classes = Batch()
        self.is_in_doubt = False
        """The kernel may not have what was last applied. The next call makes it all anew."""
        self._paths = Paths(embedding, self.wiring, underlay, reservations)
        self.commands = Commands(command_timer, self.routers, partial(on_refusal, self))
        self.transit = Transit(underlay.substrate, added_ms)
        parts = self.wiring, self.namespace, self.commands
        self.keeper = None if network.is_static else keep_routes(self)
        learnt = self.keeper.addresses_across if self.keeper else lambda _: ()
        self._detours = Detours(*parts, learnt)
        self._rerouting = Rerouting(*parts) if embedding.reroutes else None
        self._routed: set[str] = set()
        self.probes = NetworkProbes(embedding, self.wiring, self.routers, self.endpoints, probes)
        self.cuts = Cuts(self.wiring, self._equipped, self.probes.set_cut_links)
        self.lacking = dict(self._workloads)
        """The routers and standbys that have no process yet. Their links wait for them."""

    @property
    def live_links(self) -> set[str]:
        """Name the links that have a path, and that no fault inside the network has cut."""
        return self._routed - cut if (cut := self.probes.cut_links) else self._routed

    def take_on(self, endpoints: Mapping[str, RouterProcess], hub: Hub) -> None:
        """Call it before the first `apply`, if the network has endpoints."""
        self.endpoints.update(endpoints)
        self._hub = hub

    def apply(
        self,
        embedding: Embedding | None = None,
        defer: Defer | None = None,
        most: float = math.inf,
        lag: Lag | None = None,
    ) -> list[Placed]:
        """Return the routers that are new: `most` at most. `defer` takes the removal of paths."""
        embedding = self.embedding = embedding or self.embedding
        with self.commands.lagging(lag):
            arrivals = self._bring_about(embedding, self._deletions.append, most)
        # Only now: a group that loses its last nexthop goes, and takes the device's entry along.
        if deletions := self._deletions:
            self._deletions = deque()
            hand_over = partial(_hand_over, deletions, defer or self._deferred.append)
            self.commands.afterwards(hand_over, self.transit.draining_ms)
        return arrivals

    def reserve(self) -> None:
        """Hold the paths that `apply` has made to their rates."""
        classes, self._classes = self._classes, Batch()
        was_in_doubt, self.is_in_doubt = self.is_in_doubt, True
        self._paths.reserve(classes)
        classes.commit(LINK_WENT_DOWN)
        self.is_in_doubt = was_in_doubt

    def _bring_about(self, embedding: Embedding, defer: Defer, most: float) -> list[Placed]:
        paths = self._paths
        is_again, self.is_in_doubt = self.is_in_doubt, True
        if is_again:
            paths.forget(defer)
            self._classes = Batch()
            if self._rerouting:
                self._rerouting.doubt()
        arrivals: dict[Placed, bool] = {}
        try:
            self._assign_processes(embedding, arrivals, most)
        except BaseException:
            for arrival in arrivals:  # They have no devices yet: the next call must start afresh.
                self.retire(arrival.name)
            raise
        embedding = self._within_reach(embedding)
        earlier = self._unequipped.items()
        arrivals.update((p, has) for p, has in earlier if self.routers.get(p.name) is p)
        self._unequipped = arrivals
        changed = {n for n in self.links if embedding.routes.get(n) is not paths.routes.get(n)}
        changed.update(self.links if is_again else ())
        changed.update(end.link for placed in arrivals for end in self.wiring.ends_at[placed.name])
        tunnels, switches = Batch(), Orders(self.commands)
        newcomers = {placed.name for placed in arrivals}
        for name in sorted(changed):
            paths.route(name, embedding.routes.get(name), tunnels, defer)
            self._switch(name, newcomers, tunnels, switches)
        self.probes.aim(changed, embedding, is_installed=False)
        self.probes.aim_pairs()
        tunnels.commit(LINK_WENT_DOWN)
        self._routed = {*embedding.routes, *embedding.detours}
        keeper = self.keeper if arrivals else None
        with keeper.holding_for(arrivals) if keeper else contextlib.nullcontext():
            for placed, has_devices in arrivals.items():
                self._equip(placed, has_devices, (errno.EEXIST, errno.EBUSY) if is_again else ())
            switches.commit()
            if arrivals or is_again:
                self.probes.set_gates(changed, is_again)
            self._detours.apply(embedding, self.routers if is_again else newcomers)
            if self._rerouting:
                self._rerouting.apply(embedding)
        paths.make_way(embedding, self._classes, defer)
        self.transit.note(embedding, changed)
        self.commands.afterwards(partial(self._aim_as_installed, changed, embedding))
        for name in changed & paths.routes.keys():
            self.probes.run(name, self.flows(name))
        self._is_new = self._is_new and bool(self.lacking)
        if not self._is_new:
            self.probes.run_pairs()
        self.is_in_doubt, self._unequipped = False, {}
        return list(arrivals)

    def _switch(self, link: str, newcomers: Container[str], first: Batch, last: Orders) -> None:
        """A newcomer's devices need their groups. A neighbour's switch comes last."""
        ends, weights = self.wiring.ends[link], self._paths.weights(link)
        # A router that is started in its old place must not carry traffic before it is told to.
        waits = self.commands.take_time and any(end.router in newcomers for end in ends)
        for end in (end for end in ends if end.router in self.routers):
            netlink = self._underlay.netlink(self.routers[end.router].host)
            group = messages.set_nexthop_group(end.group, weights)
            if waits:
                first.add(netlink, messages.set_nexthop_group(end.group, [(NOWHERE_NEXTHOP, 1)]))
            if end.router in newcomers and not waits:
                first.add(netlink, group)
            else:
                last.add(link, end.router, netlink, group)

    def _aim_as_installed(self, links: Iterable[str], embedding: Embedding) -> None:
        now = self.embedding.routes
        same = [link for link in links if now.get(link) is embedding.routes.get(link)]
        self.probes.aim(same, embedding, is_installed=True)
        self.probes.weigh(same, embedding)

    def _within_reach(self, embedding: Embedding) -> Embedding:
        """Leave out the routers that lack a process, and their links."""
        if not (absent := self.lacking.keys() & embedding.hosts.keys()):
            return embedding
        keys = frozenset((self._name, router) for router in absent)
        rest = survivors(embedding, Elements(routers=keys))[0]
        # What has never been up is not routed around.
        is_untouched = self._is_new and not embedding.former_routes
        return replace(rest, former_routes={}) if is_untouched else rest

    def restore(self, end: wiring.End) -> None:
        """Give an interface that is up again what the kernel dropped when it was set down."""
        if namespace := self.namespace(end.router):
            namespace.netlink.send(self.wiring.lost_with(end), (errno.EEXIST, *ALREADY_GONE))
            reachable = self._within_reach(self.embedding)
            self._detours.apply(reachable, [end.router])
            if self._rerouting:
                self._rerouting.doubt()
                self._rerouting.apply(reachable)

    def after_setup(self, placed: Placed) -> None:
        """Hear that a router's setup has ended. Any thread may call this."""
        if self.network.routers[placed.name].setup.commands:
            # To flush an interface's addresses takes its routes along.
            sides = self.wiring.sides(placed.name)
            lost = [each for near, far in sides for each in near.hidden_routes(far)]
            with contextlib.suppress(OSError):  # It has just gone.
                placed.process.namespace.netlink.send(lost, ALREADY_GONE)

    def crosses(self, node: str) -> bool:
        return any(node in path.nodes for path in self.embedding.paths())

    def spares(self) -> set[Workload]:
        """Say what to keep started: a node that fails takes at most one router of a network."""
        return set(self._workloads.values())

    def dismantle(self) -> None:
        self._rerouting = None
        self.probes.stop()
        self.endpoints.clear()
        self.apply(Embedding(self.network, {}, {}))
        for end, _ in self.wiring.ends.values():
            self._deferred.append(partial(self._vnis.give_back, end.vni))

    def namespace(self, router: str) -> Namespace | None:
        return self.routers[router].process.namespace if router in self.routers else None

    def _equipped(self, member: str) -> Namespace | None:
        """Find a member that has its interfaces."""
        if placed := self.routers.get(member):
            return placed.process.namespace if placed.process.has_devices else None
        return process.namespace if (process := self.endpoints.get(member)) else None

    def is_running(self, router: str) -> bool:
        placed = self.routers.get(router)
        return placed is not None and not placed.process.has_ended

    def flows(self, link: str) -> int:
        """Say how many flows it takes for the kernel's hash to hit every active path."""
        weights = [weight for _, weight in self._paths.weights(link)]
        if len(weights) == 1:
            return 1
        # Seven for each share of the thinnest path: it is then missed once in a thousand.
        return min(_MOST_FLOWS, math.ceil(7 * sum(weights) / min(weights)))

    def _assign_processes(
        self, embedding: Embedding, arrivals: dict[Placed, bool], most: float
    ) -> None:
        """Find a process for every role. Note each new router, and whether it has devices."""
        self.lacking = {}
        for name, placed in list(self.routers.items()):
            if embedding.hosts.get(name) != placed.host:
                self.retire(name)
        waiting = {standby.host: name for name, standby in self.standbys.items()}
        for name, host in embedding.hosts.items():
            if name in self.routers:
                continue
            earlier = self._retired.get(host)
            restarted = bool(
                earlier and earlier.name == name and self._pool.restart(earlier.process)
            )
            if earlier and restarted:
                process = self._retired.pop(host).process
            else:
                if earlier:
                    self._remove_devices(earlier)
                workload = self._workloads[name]
                if host in waiting and workload == self._standby_workload:
                    process = self.standbys.pop(waiting[host]).process
                elif len(arrivals) < most and (spare := self._pool.take(workload)):
                    process = spare
                else:
                    self.lacking[name] = workload
                    continue
            self.routers[name] = self._assign(name, host, process)
            arrivals[self.routers[name]] = restarted
        for name, standby in list(self.standbys.items()):
            if embedding.standbys.get(name) != standby.host:
                self.retire(name)
        for name, host in embedding.standbys.items():
            if name in self.standbys:
                continue
            if not self.lacking and (spare := self._pool.take(self._standby_workload)):
                self.standbys[name] = self._assign(name, host, spare)
            else:
                self.lacking[name] = self._standby_workload

    def _assign(self, name: str, host: str, process: RouterProcess) -> Placed:
        process.role, process.host_lines = (self._name, name), self._host_lines
        process.shares_folder = self.network.shares_folder
        return Placed(name, host, process)

    def retire(self, name: str) -> None:
        """Take a router or a standby out of service. Its namespace would go on answering."""
        if standby := self.standbys.pop(name, None):
            self._deferred.append(partial(self._pool.stop, standby.process))
        elif placed := self.routers.pop(name, None):
            self._retired[placed.host] = placed
            self._deferred.append(partial(self._remove_devices, placed))
            placed.process.namespace.silence()

    def _remove_devices(self, placed: Placed) -> None:
        if self._retired.get(placed.host) is not placed:
            return
        groups = [messages.delete_nexthop(end.group) for end in self.wiring.ends_at[placed.name]]
        placed.process.namespace.netlink.send([messages.delete_all_vxlans()], ALREADY_GONE)
        self._underlay.netlink(placed.host).send(groups, ALREADY_GONE)
        del self._retired[placed.host]
        if self._hub:
            self._hub.forget(placed.process.namespace)
        self._pool.stop(placed.process)

    def _equip(self, placed: Placed, has_devices: bool, done_before: Container[int]) -> None:
        namespace, accesses = placed.process.namespace, self.wiring.accesses_at[placed.name]
        hub = self._hub if accesses else None
        if has_devices:
            self.cuts.equip(placed.name)
            namespace.silence(False)
        else:
            if hub:
                hub.plug_router(accesses, namespace, done_before)
            self._configure(placed, done_before)
        if hub:
            hub.turn_to(accesses, namespace)

    def _configure(self, placed: Placed, done_before: Container[int]) -> None:
        namespace, devices = placed.process.namespace, []
        for end in self.wiring.ends_at[placed.name]:
            mtu = self.network.mtu
            batch = self._underlay.packets_a_batch(self.links[end.link].bandwidth_bps, mtu)
            devices.append(messages.new_vxlan(end.device, namespace.fd, end.vni, mtu, batch))
        self._underlay.netlink(placed.host).send(devices, done_before)
        placed.process.has_devices = True
        for end in self.wiring.ends_at[placed.name]:
            if end.link in self._whole_frames:
                namespace.netlink.finish_checksums(end.device.name)
        self.cuts.equip(placed.name)
        changes = self.wiring.configuration[placed.name]
        if self.keeper:
            namespace.netlink.send(changes, done_before)
            self.keeper.hand_over_state(placed)
            changes = []
        namespace.netlink.send(changes + self.wiring.openings[placed.name], done_before)
        namespace.after_silence = partial(self.probes.set_gates_of, placed.name)
        placed.process.is_equipped = True

"""Installs, changes and removes networks in the kernel, as the controller decides."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial

from reknit.dataplane.addressing import IdPool
from reknit.dataplane.forwarding.lags import Defer, Lag, Receipt
from reknit.dataplane.forwarding.shortcuts import Shortcuts
from reknit.dataplane.overlay import Overlay
from reknit.dataplane.routers.pool import SIDE_BY_SIDE, RouterPool
from reknit.dataplane.routers.process import as_started
from reknit.dataplane.traffic_control.reservations import Reservations
from reknit.emulation.arrival import Arrival
from reknit.emulation.carriers import Carriers
from reknit.emulation.endpoint_life import Surroundings
from reknit.emulation.endpoints import Endpoints
from reknit.emulation.inside_routers import InsideRouters
from reknit.emulation.instruments import LiveNetworks
from reknit.emulation.parts import Parts
from reknit.emulation.platform import Wait
from reknit.emulation.startup import Startup
from reknit.errors import ReknitError, WrongState
from reknit.kernel import machine_limits
from reknit.kernel.namespaces import NO_IPV6, kernel_has_ipv6
from reknit.kernel.netlink import NetlinkError
from reknit.model import Embedding, Network, Workload
from reknit.routing.takeover.hold import RouteHold

_DRAIN_S = 0.5
_MOST_STEPS = 50
"""In which a network is installed. Each costs time in proportion to the whole network."""


class LiveInstaller:
    """Implements Installer in a real kernel. Only `shortcut` is for other threads too."""

    def __init__(self, parts: Parts, networks: LiveNetworks, cleanup: ExitStack) -> None:
        self._parts, self._networks, self._warn = parts, networks, parts.warn
        self._overlays, self._endpoints = parts.overlays, parts.endpoints
        self._underlay, self._routers = parts.underlay, parts.routers
        self._deferred = deferred = parts.deferred
        self._coming: dict[str, Counter[Workload]] = {}
        """The routers that are started for networks which are not yet introduced."""
        self._arrivals: dict[str, Arrival] = {}
        self._incomplete: dict[str, Overlay] = {}
        self._pool_is_due = False
        self._vnis = IdPool("virtual links", range(1, 1 << 20))
        self._reservations = Reservations(parts.underlay, deferred.queue.append)
        later = partial(deferred.soon_after, _DRAIN_S)
        self.shortcut = Shortcuts(parts.underlay, parts.overlays, parts.delays, later).encode
        """Prepares a call that moves links to new paths at once. `install` must follow it."""
        self._inside = InsideRouters(parts)
        cleanup.callback(self._inside.close)
        self.carriers = Carriers(deferred.timers.call_later)
        reports = self._inside.reports
        self.pool = RouterPool(parts.routers, parts.liveness, reports, parts.probes, parts.warn)
        cleanup.callback(self.pool.close)
        self._workers = ThreadPoolExecutor(SIDE_BY_SIDE, "endpoints")
        cleanup.callback(self._workers.shutdown, cancel_futures=True)
        self._around = Surroundings(
            parts.routers, self._workers, parts.logs, parts.failed_commands, parts.warn
        )
        self._startup = Startup(parts.routers, parts.logs, parts.warn)
        cleanup.callback(self._startup.close)
        cleanup.callback(parts.routers.abandon)

    def prepare(self, embedding: Embedding) -> Wait:
        """Start the routers that a new network needs. `introduce` or `remove` must follow."""
        network = embedding.network
        workloads = Counter(as_started(r.workload, network) for r in network.routers.values())
        if not self._routers.are_containers:
            self._warn_of_ignored(network)
        if network.has_own_routing and not kernel_has_ipv6():
            self._warn(f"network {network.name} has IPv4 alone: {NO_IPV6}")
        with machine_limits.explained():
            self._parts.probes.prepare()
        wanted = self._coming[network.name] = workloads + Counter(set(workloads))
        wanted[as_started(network.standby_workload, network)] += len(embedding.standbys)
        self.pool.keep(self._wanted())
        await_routers = machine_limits.explained()(self.pool.awaiting(wanted))
        if network.endpoints and network.name not in self._endpoints:
            self._endpoints[network.name] = Endpoints(network, self._parts.keeper, self._around)
            self._parts.sites.tell()
        endpoints = self._endpoints.get(network.name)

        def wait() -> None:
            await_routers()
            if endpoints:
                endpoints.wait()

        return wait

    def introduce(self, embedding: Embedding) -> Wait:
        """Install a new network, in steps of `tidy`. The wait ends once it carries packets."""
        overlay = self._overlays[embedding.name] = Overlay(
            embedding,
            self._underlay,
            self._reservations,
            self.pool,
            self._parts.probes,
            self._vnis,
            self._deferred.queue,
            self._parts.command_timer,
            lambda: self._parts.impairments.added_ms,
            partial(RouteHold, warn=self._warn),
            self._apply_again_soon,
        )
        del self._coming[embedding.name]
        self._incomplete[embedding.name] = overlay
        arrival = self._arrivals[embedding.name] = Arrival(
            overlay, self._parts, self._networks, self._startup, self._inside.reports.loop
        )
        if endpoints := self._endpoints.get(embedding.name):
            overlay.take_on(endpoints.processes, endpoints.hub)

        def wait() -> None:
            arrival.wait()
            if endpoints:
                endpoints.run_commands()

        return wait

    def install(
        self, embedding: Embedding, defer: Defer | None = None, lag: Lag | None = None
    ) -> Receipt | None:
        with self._tried_again(overlay := self._overlays[embedding.name]):
            self._switch(overlay, embedding, defer, lag=lag)
        return overlay.commands.receipt

    def reserve(self, network: str) -> None:
        """Hold a network's new paths to their rates. It must follow each `install`."""
        with self._tried_again(overlay := self._overlays[network]):
            overlay.reserve()

    def awaited(self) -> Mapping[str, Collection[str]]:
        """Name the routers and standbys, by network, whose containers are still starting."""
        return {name: overlay.lacking for name, overlay in self._incomplete.items()}

    def remove(self, network: str) -> None:
        self._pool_is_due = True
        self._coming.pop(network, None)
        self._give_up(network, WrongState(f"network {network} was deleted as it arrived"))
        try:
            if overlay := self._overlays.pop(network, None):
                overlay.dismantle()
        finally:
            if endpoints := self._endpoints.pop(network, None):
                endpoints.stop()

    def tidy(self) -> bool:
        """Do one piece of deferred work. Routers that traffic waits for come before deletions."""
        if self.pool.collect({workload for each in self._coming.values() for workload in each}):
            return True
        if any(map(self._complete, list(self._incomplete.values()))) or self._deferred.do_one():
            return True
        if self._pool_is_due:
            self._pool_is_due = False
            self.pool.keep(self._wanted())
            return True
        return self._startup.start_queued(but=self._arrivals)

    def resync(self, node: str) -> None:
        """Install a node's paths anew: a link that flapped unseen has lost its routes."""
        self._underlay.set_neighbours(self._underlay.substrate.links_of([node]))
        for overlay in self._overlays.values():
            if overlay.crosses(node):
                self._apply_again_soon(overlay)
        self._warn(f"the kernel dropped reports from node {node}, so its paths were installed anew")

    def stop_arrivals(self) -> None:
        self._startup.is_closed = True
        for endpoints in self._endpoints.values():
            endpoints.end_lives()
        for network in list(self._arrivals):
            self._give_up(network, WrongState("the testbed was deleted"))

    @contextmanager
    def _tried_again(self, overlay: Overlay) -> Iterator[None]:
        try:
            yield
        except NetlinkError:
            self._deferred.queue.appendleft(partial(self._apply_again, overlay))
            raise

    def _apply(self, overlay: Overlay, defer: Defer | None = None, most: float = math.inf) -> None:
        self._switch(overlay, None, defer, most)
        overlay.reserve()

    def _switch(
        self,
        overlay: Overlay,
        embedding: Embedding | None,
        defer: Defer | None,
        most: float = math.inf,
        lag: Lag | None = None,
    ) -> None:
        self._pool_is_due = True
        arrivals = overlay.apply(embedding, defer, most, lag)
        for placed in arrivals:
            self._startup.queue(overlay, placed)
        if self._routers.are_containers:
            naming = (partial(self._routers.give_names, placed.process) for placed in arrivals)
            self._deferred.queue.extend(naming)
        self.carriers.review(overlay)
        self._inside.note_change(overlay)
        if overlay.lacking:
            self._incomplete[overlay.network.name] = overlay

    def _complete(self, overlay: Overlay) -> bool:
        """Take one step towards a process for every role. Return whether there was one to take."""
        name, workload = overlay.network.name, next(iter(overlay.lacking.values()), None)
        arrival = self._arrivals.get(name)
        try:
            if workload is None:
                del self._incomplete[name]
                if arrival:
                    self._arrivals.pop(name).installed.set_result(self._startup.start(overlay))
            elif not self.pool.has(workload):
                if self._pool_is_due or self.pool.expects(workload):
                    return False
                raise ReknitError("a router that it needs did not start")
            elif arrival:
                with machine_limits.explained():
                    self._apply(overlay, None, 1 + len(overlay.wiring.ends_at) // _MOST_STEPS)
            else:
                with self._tried_again(overlay):
                    self._apply(overlay)
        except (ReknitError, OSError) as error:
            self._give_up(name, error)
            if not arrival:
                self._warn(f"network {name} was not fully installed: {error}")
        return True

    def _give_up(self, network: str, reason: Exception) -> None:
        self._incomplete.pop(network, None)
        if arrival := self._arrivals.pop(network, None):
            arrival.installed.set_exception(reason)

    def _apply_again(self, overlay: Overlay) -> None:
        if overlay.is_in_doubt and self._overlays.get(overlay.network.name) is overlay:
            self._apply(overlay, partial(self._deferred.soon_after, _DRAIN_S))

    def _apply_again_soon(self, overlay: Overlay) -> None:
        overlay.is_in_doubt = True
        self._deferred.queue.append(partial(self._apply_again, overlay))

    def _wanted(self) -> Counter[Workload]:
        wanted = Counter(spare for overlay in self._overlays.values() for spare in overlay.spares())
        for overlay in self._incomplete.values():
            wanted.update(overlay.lacking.values())
        return sum(self._coming.values(), wanted)

    def _warn_of_ignored(self, network: Network) -> None:
        because = f"network {network.name}: this backend has no containers, so"
        workloads, ignored = [router.workload for router in network.routers.values()], []
        if any(each.needs_container and not each.is_own for each in workloads):
            ignored.append("image, command, env, mounts and limits are ignored")
        elif any(each.image or each.cpu_limit or each.memory_limit_bytes for each in workloads):
            ignored.append("routers' images and limits are ignored")
        if names := [name for name, each in network.endpoints.items() if each.workload.image]:
            ignored.append(f"the image of endpoint {', '.join(names)} is ignored")
        if ignored:
            self._warn(f"{because} {', and '.join(ignored)}")

"""Builds a platform with packets, and is the controller's side of it."""

import contextlib
import math
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from reknit.backends.assembly import assemble
from reknit.backends.base import Defer, Observation, Wait
from reknit.backends.notices import Notices
from reknit.dataplane.addressing import IdPool
from reknit.dataplane.breaking.impairments import Impairments
from reknit.dataplane.delay.delays import Delays
from reknit.dataplane.forwarding.commands import Courier
from reknit.dataplane.forwarding.lags import Lag, Receipt
from reknit.dataplane.forwarding.shortcuts import Shortcuts
from reknit.dataplane.instruments.capture import Captures
from reknit.dataplane.instruments.goodput import GoodputMeter
from reknit.dataplane.instruments.load import LoadMeter
from reknit.dataplane.instruments.probes import Probes
from reknit.dataplane.instruments.readings import Pace
from reknit.dataplane.instruments.round_trips import RoundTripMeter, RoundTrips
from reknit.dataplane.instruments.stations import Stations
from reknit.dataplane.overlay import Overlay
from reknit.dataplane.routers.pool import SIDE_BY_SIDE, RouterPool
from reknit.dataplane.routers.process import RouterProcess, as_started
from reknit.dataplane.signals.heartbeats import Heartbeats
from reknit.dataplane.signals.liveness import Liveness
from reknit.dataplane.traffic_control.ingress import IngressVeths
from reknit.dataplane.traffic_control.reservations import Reservations
from reknit.emulation.arrival import Arrival
from reknit.emulation.breakable import LiveBreakable
from reknit.emulation.deferred import DeferredWork
from reknit.emulation.endpoints import Endpoints
from reknit.emulation.inside_routers import InsideRouters
from reknit.emulation.instruments import LiveInstruments
from reknit.emulation.overlays import Overlays
from reknit.emulation.startup import Startup
from reknit.errors import ReknitError, WrongState
from reknit.kernel import machine_limits, scheduling
from reknit.kernel.freezing import is_frozen
from reknit.kernel.namespaces import Keeper
from reknit.kernel.netlink import NetlinkError
from reknit.kernel.supervision import Supervisor
from reknit.model import (
    Detection,
    Elements,
    Embedding,
    Network,
    Path,
    RouterKey,
    Substrate,
    VirtualLinkKey,
    Workload,
)
from reknit.routing.takeover.hold import RouteHold

_DRAIN_S = 0.5
_MOST_STEPS = 50
"""In which a network is installed. Each costs time in proportion to the whole network."""


class Emulation:
    """Implements Platform."""

    def __init__(
        self,
        backend: str,
        substrate: Substrate,
        rate_scale: float,
        pace: Pace,
        detection: Detection | None,
        supervisor: Supervisor,
        seed: int,
    ) -> None:
        self._overlays = Overlays()
        self._coming: dict[str, Counter[Workload]] = {}
        """The routers that are started for networks which are not yet introduced."""
        self._arrivals: dict[str, Arrival] = {}
        self._endpoints: dict[str, Endpoints] = {}
        self._incomplete: dict[str, Overlay] = {}
        self._ended: dict[RouterKey, RouterProcess] = {}
        self._vnis = IdPool("virtual links", range(1, 1 << 20))
        self._warnings: deque[str] = deque()
        self._pool_is_due = False
        self._round_trips: RoundTripMeter | None = None
        with machine_limits.explained(), contextlib.ExitStack() as stack:
            keeper = self._keeper = stack.enter_context(contextlib.closing(Keeper()))
            self._backend = assemble(
                backend, substrate, rate_scale, keeper, supervisor, stack, self._warn
            )
            underlay = self._underlay = self._backend.underlay
            probes = self._probes = Probes(keeper, Stations(underlay, keeper), pace, supervisor)
            stack.callback(probes.close)
            wires = IngressVeths(underlay)
            stack.callback((delays := Delays(wires, keeper, supervisor, seed)).close)
            meter = GoodputMeter(keeper, delays, rate_scale, supervisor)
            stack.callback(meter.close)
            stack.callback((load := LoadMeter(underlay, keeper, rate_scale)).close)
            self._liveness = Liveness(underlay, keeper)
            stack.callback(self._liveness.close)
            self.notices = Notices(self._liveness.ring)
            self._deferred = DeferredWork(self._liveness.ring, self._warn)
            stack.callback(self._deferred.close)
            self._reservations = Reservations(underlay, self._deferred.queue.append)
            later = partial(self._deferred.soon_after, _DRAIN_S)
            self._shortcuts = Shortcuts(underlay, self._overlays, delays, later)
            self._courier = Courier(self._deferred.soon)
            stack.callback(self._courier.close)
            self._impairments = Impairments(wires, delays, self._deferred.soon_after)
            captures = Captures(underlay, delays.ways_out, keeper, supervisor)
            stack.callback(captures.close)
            self._heartbeats = detection and Heartbeats(
                underlay, keeper, detection, supervisor, self._liveness.ring, self._warn
            )
            if self._heartbeats:
                stack.callback(self._heartbeats.close)
                self._impairments.on_delays = self._heartbeats.allow_for
            delays.on_choice = self._note_delayer
            routers = self._backend.routers
            self._inside = InsideRouters(keeper, self._overlays, self._deferred, self._warn)
            stack.callback(self._inside.close)
            reports = self._inside.reports
            self._pool = RouterPool(routers, self._liveness, reports, probes, self._warn)
            stack.callback(self._pool.close)
            self._workers = ThreadPoolExecutor(SIDE_BY_SIDE, "endpoints")
            stack.callback(self._workers.shutdown, cancel_futures=True)
            self._startup = Startup(routers, keeper, self._warn)
            stack.callback(self._startup.close)
            stack.callback(routers.abandon)
            shared = self._backend, self._overlays, self._impairments
            self.breakable = LiveBreakable(*shared, self.notices)
            self.instruments = LiveInstruments(*shared, delays, probes, meter, load, captures)
            probes.processors = stack.enter_context(scheduling.apart_from(probes.pid))
            delays.processors = scheduling.beside(probes.processors)
            self._impairments.delay_links()
            self._liveness.watch_nodes()
            self._cleanup = stack.pop_all()

    def fileno(self) -> int:
        return self._liveness.fileno()

    def has_news(self) -> bool:
        return False

    def observe(self) -> Observation:
        failed, repaired, ended = self._liveness.poll()
        crashed = set()
        for process in ended:
            if role := self._overlays.role_of(process):
                crashed.add(role)
                self._ended[role], process.has_ended = process, True
                process.namespace.silence()  # It would go on answering.
                self._backend.routers.end_programs(process)
            else:
                self._deferred.queue.append(partial(self._pool.replace_if_idle, process))
        self._impairments.note_carriers(failed.links, repaired.links)
        for node in failed.nodes:
            self._underlay.nodes[node].silence()
        for node in repaired.nodes:
            self._underlay.nodes[node].silence(False)
        self._underlay.introduce(repaired.links)
        if self._round_trips and repaired.links:
            self._deferred.queue.append(partial(self._round_trips.lay, repaired.links))
        while self._liveness.overflowed:
            self._deferred.queue.append(partial(self._resync, self._liveness.overflowed.pop()))
        return Observation(failed | Elements(routers=frozenset(crashed)), repaired)

    def time_links(self, on_change: Callable[[RoundTrips], None]) -> RoundTrips:
        with machine_limits.explained():
            self._round_trips = RoundTripMeter(self._underlay, self._keeper)
        self._cleanup.callback(self._round_trips.close)
        return self._round_trips.start(on_change)

    def unheard(self) -> Elements:
        return self._heartbeats.unheard() if self._heartbeats else Elements()

    def trust(self, elements: Elements) -> None:
        if self._heartbeats:
            self._heartbeats.trust(elements)

    def write_off(self, routers: frozenset[RouterKey]) -> frozenset[RouterKey]:
        processes = [self._ended.pop(key) for key in routers if key in self._ended]
        roles = frozenset(r for p in processes if p.has_ended and (r := self._overlays.role_of(p)))
        for network, router in roles:
            self._overlays[network].retire(router)
        return roles

    def prepare(self, embedding: Embedding) -> Wait:
        network = embedding.network
        workloads = Counter(as_started(r.workload, network) for r in network.routers.values())
        if not self._backend.routers.are_containers:
            self._warn_of_ignored(network)
        with machine_limits.explained():
            self._probes.prepare()
        wanted = self._coming[network.name] = workloads + Counter(set(workloads))
        wanted[as_started(network.standby_workload, network)] += len(embedding.standbys)
        self._pool.keep(self._wanted())
        await_routers = machine_limits.explained()(self._pool.awaiting(wanted))
        if network.endpoints and network.name not in self._endpoints:
            self._endpoints[network.name] = Endpoints(
                network, self._backend.routers, self._keeper, self._workers, self._warn
            )
        endpoints = self._endpoints.get(network.name)

        def wait() -> None:
            await_routers()
            if endpoints:
                endpoints.wait()

        return wait

    def introduce(self, embedding: Embedding) -> Wait:
        overlay = self._overlays[embedding.name] = Overlay(
            embedding,
            self._underlay,
            self._reservations,
            self._pool,
            self._probes,
            self._vnis,
            self._deferred.queue,
            self._courier,
            lambda: self._impairments.added_ms,
            partial(RouteHold, warn=self._warn),
        )
        overlay.commands.on_refusal = partial(self._doubt, overlay)
        del self._coming[embedding.name]
        self._incomplete[embedding.name] = overlay
        arrival = self._arrivals[embedding.name] = Arrival(
            overlay,
            self.instruments,
            self._impairments,
            self._liveness,
            self._startup,
            self._inside,
            lambda: self._overlays.get(embedding.name) is not overlay,
            self._warn,
        )
        if endpoints := self._endpoints.get(embedding.name):
            overlay.take_on(endpoints.processes, endpoints.hub)
            arrival.on_traffic = endpoints.run_commands
        return arrival.wait

    def install(
        self, embedding: Embedding, defer: Defer | None = None, lag: Lag | None = None
    ) -> Receipt | None:
        with self._tried_again(overlay := self._overlays[embedding.name]):
            self._switch(overlay, embedding, defer, lag=lag)
        return overlay.commands.receipt

    def reserve(self, network: str) -> None:
        with self._tried_again(overlay := self._overlays[network]):
            overlay.reserve()

    def shortcut(self, paths: Mapping[VirtualLinkKey, Path]) -> Callable[[], None] | None:
        return self._shortcuts.encode(paths)

    def awaited(self) -> Mapping[str, Collection[str]]:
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
        """Routers that traffic waits for come before deletions."""
        if self._pool.collect({workload for each in self._coming.values() for workload in each}):
            return True
        if any(map(self._complete, list(self._incomplete.values()))) or self._deferred.do_one():
            return True
        if self._pool_is_due:
            self._pool_is_due = False
            self._pool.keep(self._wanted())
            return True
        return self._startup.start_queued(but=self._arrivals)

    def take_warnings(self) -> list[str]:
        return [self._warnings.popleft() for _ in range(len(self._warnings))]

    def frozen(self, network: str) -> set[str]:
        overlay = self._overlays.get(network)
        routers = list(overlay.routers.items()) if overlay else []
        return {name for name, p in routers if p.process.is_frozen or is_frozen(p.process.pid)}

    def exit_codes(self, network: str) -> Mapping[str, int]:
        return dict(endpoints.exit_codes) if (endpoints := self._endpoints.get(network)) else {}

    def found_addresses(self, network: str) -> Mapping[str, tuple[str, str]]:
        return dict(overlay.probes.addresses) if (overlay := self._overlays.get(network)) else {}

    def close(self) -> None:
        self._startup.is_closed = True
        for network in list(self._arrivals):
            self._give_up(network, WrongState("the testbed was deleted"))
        self._cleanup.close()

    @contextlib.contextmanager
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
        if (routers := self._backend.routers).are_containers:
            self._deferred.queue.extend(partial(routers.give_names, p.process) for p in arrivals)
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
            elif not self._pool.has(workload):
                if self._pool_is_due or self._pool.expects(workload):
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
            self._apply(overlay, partial(self._deferred.after, _DRAIN_S))

    def _doubt(self, overlay: Overlay) -> None:
        overlay.is_in_doubt = True
        self._deferred.queue.append(partial(self._apply_again, overlay))

    def _note_delayer(self) -> None:
        self._probes.are_delayed = True
        self._courier.start()

    def _resync(self, node: str) -> None:
        """A link that flapped unseen has lost its routes, though it is up."""
        self._underlay.introduce(hop.link for hop in self._underlay.substrate.hops[node])
        for overlay in self._overlays.values():
            if overlay.crosses(node):
                self._doubt(overlay)
        self._warn(f"the kernel dropped reports from node {node}, so its paths were installed anew")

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

    def _warn(self, text: str) -> None:
        """Any thread may call this."""
        self._warnings.append(text)
        self._liveness.ring()

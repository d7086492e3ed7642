"""Turns the kernel's reports and the missing heartbeats into failures for the controller."""

from collections.abc import Callable
from functools import partial

from reknit.backends.base import Observation
from reknit.dataplane.instruments.round_trips import RoundTripMeter, RoundTrips
from reknit.dataplane.routers.process import RouterProcess
from reknit.emulation.installer import LiveInstaller
from reknit.emulation.parts import Parts
from reknit.kernel import machine_limits
from reknit.kernel.process_tree import is_frozen
from reknit.model import Elements, RouterKey


class LiveMonitor:
    """Implements Monitor."""

    def __init__(self, parts: Parts, installer: LiveInstaller) -> None:
        self._parts, self._installer = parts, installer
        self._ended: dict[RouterKey, RouterProcess] = {}
        self._round_trips: RoundTripMeter | None = None
        self.fileno = parts.liveness.fileno
        parts.liveness.watch_nodes(parts.underlay)

    def has_news(self) -> bool:
        return False

    def observe(self) -> Observation:
        parts, later = self._parts, self._parts.deferred.queue.append
        failed, repaired, ended = parts.liveness.poll()
        crashed = set()
        for process in ended:
            if role := parts.overlays.role_of(process):
                crashed.add(role)
                self._ended[role], process.has_ended = process, True
                process.namespace.silence()  # It would go on answering.
                parts.routers.end_programs(process)
            else:
                later(partial(self._installer.pool.replace_if_idle, process))
        parts.impairments.note_carriers(failed.links, repaired.links)
        for node in failed.nodes:
            parts.underlay.nodes[node].silence()
        for node in repaired.nodes:
            parts.underlay.nodes[node].silence(False)
        parts.underlay.set_neighbours(repaired.links)
        if self._round_trips and repaired.links:
            later(partial(self._round_trips.lay, repaired.links))
        while parts.liveness.overflowed:
            later(partial(self._installer.resync, parts.liveness.overflowed.pop()))
        failed |= Elements(routers=frozenset(crashed))
        for overlay in parts.overlays.values() if failed else ():
            self._installer.carriers.review(overlay, failed)
        if failed.nodes or repaired.nodes:
            parts.sites.note(failed.nodes, repaired.nodes)
        return Observation(failed, repaired)

    def unheard(self, repaired: Elements) -> Elements:
        if not (heartbeats := self._parts.heartbeats):
            return Elements()
        if repaired:
            heartbeats.trust(repaired)
        return heartbeats.unheard()

    def retire(self, routers: frozenset[RouterKey]) -> frozenset[RouterKey]:
        overlays = self._parts.overlays
        processes = [self._ended.pop(key) for key in routers if key in self._ended]
        roles = frozenset(r for p in processes if p.has_ended and (r := overlays.role_of(p)))
        for network, router in roles:
            overlays[network].retire(router)
        return roles

    def frozen(self, network: str) -> set[str]:
        overlay = self._parts.overlays.get(network)
        routers = list(overlay.routers.items()) if overlay else []
        return {name for name, p in routers if p.process.is_frozen or is_frozen(p.process.pid)}

    def time_links(self, on_change: Callable[[RoundTrips], None]) -> RoundTrips:
        with machine_limits.explained():
            self._round_trips = RoundTripMeter(self._parts.underlay)
        return self._round_trips.start(on_change)

    def close(self) -> None:
        if self._round_trips:
            self._round_trips.close()

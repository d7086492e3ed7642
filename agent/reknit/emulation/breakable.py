"""Applies and clears the injector's faults in the kernel."""

from collections.abc import Mapping
from concurrent.futures import Future

from reknit.dataplane.breaking.breaker import Breaker
from reknit.dataplane.routers.process import RouterProcess
from reknit.emulation.parts import Parts
from reknit.model import Elements, RouterKey
from reknit.model.breakage import Breakage
from reknit.model.impairment import Direction, Impairment


class LiveBreakable:
    """Implements Breakable, and sets the delay and the capacity of real links."""

    def __init__(self, parts: Parts) -> None:
        self._routers, self._overlays = parts.routers, parts.overlays
        self._underlay, self._impairments = parts.underlay, parts.impairments
        self._breaker = Breaker(parts.underlay)
        self._frozen: dict[RouterKey, RouterProcess] = {}
        self.limit = parts.underlay.limit
        self.prepare_delay = parts.impairments.prepare_delay
        self._endpoints, self._sites = parts.endpoints, parts.sites

    def impair(self, changes: Mapping[Direction, Impairment]) -> None:
        self._impairments.apply(changes)
        for (node, peer), impairment in changes.items():
            if node == peer:
                self._sites.note_silence(node, impairment.loss == 1)

    def prepare_breakage(self, network: str, breakage: Breakage) -> None:
        if overlay := self._overlays.get(network):
            overlay.cuts.prepare(breakage)

    def break_inside(self, network: str, breakage: Breakage) -> list[Future[None]]:
        """Set all that is broken inside a network. Give the jobs that stop and start processes."""
        endpoints = self._endpoints.get(network)
        jobs = endpoints.update(breakage) if endpoints else []
        if overlay := self._overlays.get(network):
            overlay.cuts.set_faults(breakage)
        return jobs

    def strike(self, elements: Elements) -> None:
        processes = [each for each in map(self._overlays.process, elements.routers) if each]
        for key in elements.routers & self._frozen.keys():
            self.freeze(key, False)
        links = elements.links | self._underlay.substrate.links_of(elements.nodes)
        if elements.nodes:
            self._sites.note(elements.nodes)
        with self._impairments.cutting(links):
            self._breaker.strike(elements, processes)
        # Multicast passes a silenced namespace, so OSPF would find its neighbours again.
        for process in processes:
            self._routers.end_programs(process)

    def mend(self, elements: Elements, held: Elements) -> None:
        self._breaker.mend(elements, held)
        if nodes := elements.nodes - held.nodes:
            self._sites.note((), nodes)

    def freeze(self, router: RouterKey, frozen: bool) -> None:
        process = self._overlays.process(router) if frozen else self._frozen.pop(router, None)
        # What is out of service is stopped as it is.
        if process and self._overlays.role_of(process):
            self._routers.freeze(process, frozen)
            process.is_frozen = frozen
            if frozen:
                self._frozen[router] = process

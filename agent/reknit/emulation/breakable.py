"""Applies and clears the injector's faults in the kernel."""

from reknit.dataplane.breaking.breaker import Breaker
from reknit.dataplane.routers.process import RouterProcess
from reknit.emulation.parts import Parts
from reknit.model import Elements, RouterKey


class LiveBreakable:
    """Implements Breakable, and sets the delay and the capacity of real links."""

    def __init__(self, parts: Parts) -> None:
        self._routers, self._overlays = parts.routers, parts.overlays
        self._underlay, self._impairments = parts.underlay, parts.impairments
        self._breaker = Breaker(parts.underlay)
        self._frozen: dict[RouterKey, RouterProcess] = {}
        self.mend, self.limit = self._breaker.mend, parts.underlay.limit
        self.impair, self.prepare_delay = parts.impairments.apply, parts.impairments.prepare_delay

    def strike(self, elements: Elements) -> None:
        processes = [each for each in map(self._overlays.process, elements.routers) if each]
        for key in elements.routers & self._frozen.keys():
            self.freeze(key, False)
        links = elements.links | self._underlay.substrate.links_of(elements.nodes)
        with self._impairments.cutting(links):
            self._breaker.strike(elements, processes)
        # Multicast passes a silenced namespace, so OSPF would find its neighbours again.
        for process in processes:
            self._routers.end_programs(process)

    def freeze(self, router: RouterKey, frozen: bool) -> None:
        process = self._overlays.process(router) if frozen else self._frozen.pop(router, None)
        # What is out of service is stopped as it is.
        if process and self._overlays.role_of(process):
            self._routers.freeze(process, frozen)
            process.is_frozen = frozen
            if frozen:
                self._frozen[router] = process

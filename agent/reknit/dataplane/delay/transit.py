"""Bounds on how long one network's packets may be on their way."""

import heapq
from collections.abc import Callable, Iterable

from reknit.model import Embedding, Substrate, links_along
from reknit.model.embedding import walks

_QUEUEING_MS = 100


class Transit:
    """They never fall, since packets may still be on a path that was given up."""

    def __init__(self, substrate: Substrate, added_ms: Callable[[], float]) -> None:
        self._substrate, self._added_ms = substrate, added_ms
        self._links_ms: dict[str, float] = {}
        self._any_link_ms = self._any_pair_ms = 0.0

    @property
    def draining_ms(self) -> float:
        """How long a path is left in place once it is given up."""
        delay_ms = self._any_link_ms + self._added_ms()
        return delay_ms and delay_ms + _QUEUEING_MS

    def longest_ms(self, link: str | None = None) -> float:
        """Give it for one link; or for all, and for the pairs that are probed. Any thread may."""
        return self._added_ms() + (self._links_ms.get(link, 0) if link else self._any_pair_ms)

    def note(self, embedding: Embedding, changed: Iterable[str]) -> None:
        if not (substrate := self._substrate).has_delay:
            return
        for name in {*(embedding.routes.keys() & changed), *embedding.detours, *embedding.rerouted}:
            for walk in walks(embedding, name, substrate):
                hops = map(substrate.links.__getitem__, links_along(walk))
                walk_ms = sum((hop.delay_ms or 0) + hop.jitter_ms for hop in hops)
                self._links_ms[name] = max(walk_ms, self._links_ms.get(name, 0))
        network = embedding.network
        crossed = len(network.routers) - 1 if network.end_to_end else 1
        self._any_link_ms = max(self._links_ms.values(), default=0)
        self._any_pair_ms = sum(heapq.nlargest(crossed, self._links_ms.values()))

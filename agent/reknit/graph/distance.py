"""How far apart nodes are, whatever is booked or down."""

import math
from collections.abc import Callable
from functools import cache, cached_property, lru_cache, partial
from heapq import heappop, heappush

from reknit.model import LinkKey, Substrate, length_km
from reknit.model.geography import great_circle_km

FIBRE_KM_PER_MS = 200.0

_Measured = tuple[tuple[LinkKey, float], ...]


class Spread:
    """The distances from the nearest of some nodes, searched only as far as they are asked for."""

    def __init__(
        self, substrate: Substrate, weight: Callable[[LinkKey], float], *sources: str
    ) -> None:
        self._hops, self._weight = substrate.hops, weight
        self._settled: dict[str, float] = {}
        self._frontier = [(0.0, source) for source in sorted(sources)]

    def to(self, target: str) -> float:
        settled, frontier = self._settled, self._frontier
        while target not in settled and frontier:
            far, node = heappop(frontier)
            if node not in settled:
                settled[node] = far
                for neighbour, link, _ in self._hops[node]:
                    if neighbour not in settled:
                        heappush(frontier, (far + self._weight(link), neighbour))
        return settled.get(target, math.inf)


class Distances:
    """Distances and round-trip times, computed on demand and kept."""

    def __init__(self, substrate: Substrate, round_trips_ms: _Measured = ()) -> None:
        self._substrate, self._measured_ms = substrate, dict(round_trips_ms)
        self.has_coordinates = all(
            node.lat is not None and node.lon is not None for node in substrate.nodes.values()
        )
        self._hops_from = cache(partial(Spread, substrate, substrate.real_links.__contains__))
        self._delays_from = cache(partial(Spread, substrate, self._delay_ms))

    def between(self, a: str, b: str) -> float:
        """Give kilometres on the globe, or hops unless every node has coordinates."""
        if self.has_coordinates:
            return great_circle_km(self._substrate.nodes[a], self._substrate.nodes[b]) or 0.0
        return self._hops_from(a).to(b)

    def round_trip_ms(self, a: str, b: str) -> float:
        """Give twice the least delay between two nodes."""
        return 2 * self._delays_from(a).to(b)

    @cached_property
    def longest(self) -> float:
        """The greatest distance in the substrate, by which to normalise."""
        return self._diameter(self.between)

    @cached_property
    def longest_round_trip_ms(self) -> float:
        return self._diameter(self.round_trip_ms)

    def _diameter(self, measure: Callable[[str, str], float]) -> float:
        """Measure every pair of a small map. On a large one, walk to the farthest node 4 times."""
        nodes = list(self._substrate.real_nodes)

        def farthest(source: str) -> tuple[float, str]:
            return max((far, n) for n in nodes if (far := measure(source, n)) < math.inf)

        if len(nodes) <= 100:
            return max(farthest(node)[0] for node in nodes) or 1.0
        far, node = 0.0, max(nodes, key=lambda name: len(self._substrate.hops[name]))
        for _ in range(4):
            far, node = farthest(node)
        return far or 1.0

    def _delay_ms(self, key: LinkKey) -> float:
        """Use what was measured, else the link's delay, else that of its length, else 1 ms."""
        if key in self._measured_ms:
            return self._measured_ms[key] / 2
        if (delay_ms := self._substrate.links[key].delay_ms) is not None:
            return delay_ms
        length = length_km(self._substrate, key)
        return 1.0 if length is None else length / FIBRE_KM_PER_MS


@lru_cache(maxsize=4)
def distances_of(substrate: Substrate, round_trips_ms: _Measured = ()) -> Distances:
    """Get the distances of a substrate, shared between plugin calls.

    `round_trips_ms` has the items of a snapshot's, to be used in place of the links' delays.
    """
    return Distances(substrate, round_trips_ms)

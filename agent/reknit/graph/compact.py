"""A ledger's live links under small numbers, for a search that asks for thousands of paths."""

from itertools import pairwise

from reknit.model import Ledger, LinkKey

Step = tuple[str, int, float]
"""A neighbour, the number of the link to it, and that link's cost."""


class _Hops(dict[str, tuple[Step, ...]]):
    """Numbers each link when a search first comes to it, so a large map costs nothing."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self.substrate = ledger, ledger.substrate
        self._numbers: dict[LinkKey, int] = {}
        self.tables: list[list[int]] = []

    def __missing__(self, node: str) -> tuple[Step, ...]:
        steps = []
        for neighbour, key, cost in self._ledger.substrate.hops[node]:
            if key not in self._ledger.down_links:
                if key not in self._numbers:
                    self._numbers[key] = len(self._numbers)
                    for table in self.tables:
                        table.append(self._ledger.free_bps[key])
                steps.append((neighbour, self._numbers[key], cost))
        self[node] = tuple(steps)
        return self[node]


class Compact:
    """Serves the path searches as a ledger does. Book by changing `free_bps`."""

    down_links: frozenset[int] = frozenset()

    def __init__(self, hops: _Hops) -> None:
        self.hops, self.substrate = hops, hops.substrate
        self.free_bps: list[int] = []
        hops.tables.append(self.free_bps)

    @classmethod
    def pair(cls, ledger: Ledger) -> tuple["Compact", "Compact"]:
        """Make two with the same numbers: one to book on, and one to remember the start by."""
        hops = _Hops(ledger)
        return cls(hops), cls(hops)

    def follow(self, nodes: tuple[str, ...]) -> tuple[list[int], float]:
        """Give the numbers of a path's links, and the sum of their costs."""
        links, total = [], 0.0
        for node, following in pairwise(nodes):
            for neighbour, link, cost in self.hops[node]:
                if neighbour == following:
                    links.append(link)
                    total += cost
                    break
        return links, total

"""Paths that share no link or no risk, and searches under other costs than the substrate's."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from heapq import heappop, heappush
from typing import Generic, TypeVar

from reknit.graph.paths import cheapest_path
from reknit.model import Hop, Ledger, LinkKey
from reknit.model.substrate import links_along

Key = TypeVar("Key")
Steps = Mapping[str, Sequence[tuple[str, Key, float]]]
"""The ways out of each node: a neighbour, the link to it, and what that costs."""


class _Priced(dict[str, list[tuple[str, LinkKey, float]]]):
    def __init__(self, ledger: Ledger, price: Callable[[str, Hop], float | None]) -> None:
        self._ledger, self._price = ledger, price

    def __missing__(self, node: str) -> list[tuple[str, LinkKey, float]]:
        live = (hop for hop in self._ledger.hops[node] if hop.link not in self._ledger.down_links)
        prices = ((hop, self._price(node, hop)) for hop in live)
        self[node] = [(hop.node, hop.link, price) for hop, price in prices if price is not None]
        return self[node]


class Priced:
    """A ledger's live links at other prices, for the path searches. Ask them for 0 bit/s.

    `price` must be the same from both ends, and None bars a link. It is asked when a search first
    comes to a node, so the ledger must not change while this is in use.
    """

    down_links: Set[LinkKey] = frozenset()

    def __init__(self, ledger: Ledger, price: Callable[[str, Hop], float | None]) -> None:
        self.hops, self.free_bps = _Priced(ledger, price), ledger.free_bps
        self.substrate = ledger.substrate


class Trail(Generic[Key]):
    """A path with its links, which tell parallel ones apart."""

    def __init__(self, start: str) -> None:
        self.nodes = [start]
        self.links: list[Key] = []


def disjoint_paths(steps: Steps[Key], source: str, target: str, count: int) -> list[Trail[Key]]:
    """Find `count` paths that share no link, at the least cost together; or as many as there are.

    It is a minimum-cost flow by successive shortest paths (Suurballe), so unlike repeated
    searches it finds the paths whenever they exist.
    """
    flow: dict[Key, tuple[str, str]] = {}
    potentials: dict[str, float] = {}
    for found in range(count):
        if not _augment(steps, source, target, flow, potentials):
            count = found
            break
    leaving: dict[str, list[tuple[str, Key]]] = {}
    for link, (tail, head) in flow.items():
        leaving.setdefault(tail, []).append((head, link))
    return [_follow(leaving, source, target) for _ in range(count)]


def paths_apart(
    rooms: Sequence[Priced],
    source: str,
    target: str,
    kept: Sequence[tuple[str, ...]] = (),
    max_delay_ms: float | None = None,
    searches: int = 1000,
) -> list[tuple[str, ...]] | None:
    """Add a path in each room to those kept, all within the delay and with no risk in common.

    That is NP-hard. Where a path leaves no way for the next, this bars its links, fewest first,
    and tries again. It finds paths whenever they exist, unless it runs out of `searches`.
    """
    substrate = rooms[0].substrate

    def extend(found: list[tuple[str, ...]]) -> list[tuple[str, ...]] | None:
        nonlocal searches
        if not (left := rooms[len(found) - len(kept) :]):
            return found
        trials = [substrate.sharing_fate([key for nodes in found for key in links_along(nodes)])]
        seen, dead_ends = set(trials), set[tuple[str, ...]]()
        for barred in trials:
            if (searches := searches - 1) < 0:
                break
            tolls = dict.fromkeys(barred, math.inf)
            if nodes := cheapest_path(left[0], source, target, 0, tolls, max_delay_ms):
                if nodes not in dead_ends and (whole := extend([*found, nodes])):
                    return whole
                dead_ends.add(nodes)
                more = [barred | {key} for key in links_along(nodes) if key in substrate.real_links]
                trials += [each for each in more if each not in seen]
                seen.update(more)
        return None

    return extend(list(kept))


def _augment(
    steps: Steps[Key],
    source: str,
    target: str,
    flow: dict[Key, tuple[str, str]],
    potentials: dict[str, float],
) -> bool:
    costs, settled, frontier = {source: 0.0}, set(), [(0.0, source)]
    parents: dict[str, tuple[str, Key]] = {}
    while frontier and target not in settled:
        cost, node = heappop(frontier)
        if node in settled:
            continue
        settled.add(node)
        cost += potentials.get(node, 0.0)
        for neighbour, link, step in _residual(steps, node, flow):
            through = cost + step - potentials.get(neighbour, 0.0)
            if neighbour not in settled and through < costs.get(neighbour, math.inf):
                costs[neighbour], parents[neighbour] = through, (node, link)
                heappush(frontier, (through, neighbour))
    if target not in settled:
        return False
    for node in settled:
        potentials[node] = potentials.get(node, 0.0) + costs[node] - costs[target]
    node = target
    while node != source:
        parent, link = parents[node]
        if flow.pop(link, None) is None:
            flow[link] = parent, node
        node = parent
    return True


def _residual(
    steps: Steps[Key], node: str, flow: dict[Key, tuple[str, str]]
) -> Iterator[tuple[str, Key, float]]:
    """A link in use can only be taken backwards, which gives its cost back."""
    for neighbour, link, step in steps[node]:
        if link not in flow:
            yield neighbour, link, step
        elif flow[link][1] == node:
            yield neighbour, link, -step


def _follow(leaving: dict[str, list[tuple[str, Key]]], source: str, target: str) -> Trail[Key]:
    trail = Trail[Key](source)
    while trail.nodes[-1] != target:
        node, link = leaving[trail.nodes[-1]].pop(0)
        if node in trail.nodes:  # A cycle of links that cost nothing.
            at = trail.nodes.index(node)
            del trail.nodes[at + 1 :], trail.links[at:]
        else:
            trail.nodes.append(node)
            trail.links.append(link)
    return trail

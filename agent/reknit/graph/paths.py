"""Cheapest paths over the live links that have room."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence, Set
from functools import cache
from heapq import heappop, heappush
from typing import Any, Protocol, TypeVar

from reknit.model import Ledger, LinkKey, Path, Route, links_along
from reknit.model.substrate import DELAY_SLACK_MS, Substrate, link_key

Key = TypeVar("Key")
ReadKey = TypeVar("ReadKey", contravariant=True)


class _Amounts(Protocol[ReadKey]):
    def __getitem__(self, link: ReadKey, /) -> int: ...


class Room(Protocol[Key]):
    """What a search reads: a Ledger, or a Compact one."""

    @property
    def hops(self) -> Mapping[str, Sequence[tuple[str, Key, float]]]: ...

    @property
    def free_bps(self) -> _Amounts[Key]: ...

    @property
    def down_links(self) -> Set[Key]: ...

    @property
    def substrate(self) -> Substrate: ...


class Search:
    """Dijkstra's search, which can be stopped and taken up again."""

    def __init__(self, ledger: Room[Any], source: str, bps: int) -> None:
        self._ledger, self._bps = ledger, bps
        self._frontier, self._offers = [(0.0, source)], {source: 0.0}
        self.costs: dict[str, float] = {}
        self.sought: set[str] = set()
        """Once it has found all of these, it ends."""

    @property
    def radius(self) -> float | None:
        """What any node that is not yet in `costs` costs at least. None if no more is reached."""
        return self._frontier[0][0] if self._frontier else None

    def settle(self, count: float = math.inf) -> None:
        hops, free, down = self._ledger.hops, self._ledger.free_bps, self._ledger.down_links
        frontier, offers, costs, bps = self._frontier, self._offers, self.costs, self._bps
        sought = self.sought
        while frontier and len(costs) < count:
            cost, node = heappop(frontier)
            if node in costs:
                continue
            costs[node] = cost
            if node in sought:
                sought.remove(node)
                if not sought:
                    frontier.clear()
                    return
            for neighbour, link, step in hops[node]:
                through = cost + step
                if neighbour in offers and offers[neighbour] <= through:
                    continue
                if free[link] >= bps and link not in down:
                    offers[neighbour] = through
                    heappush(frontier, (through, neighbour))


def cheapest_costs(ledger: Room[Key], source: str, bps: int) -> dict[str, float]:
    """Give the least cost from `source` to each node it reaches over links with `bps` free."""
    (search := Search(ledger, source, bps)).settle()
    return search.costs


def cheapest_path(
    ledger: Room[Key],
    source: str,
    target: str,
    bps: int,
    tolls: Mapping[Key, float] | None = None,
    max_delay_ms: float | None = None,
) -> tuple[str, ...] | None:
    """Find the cheapest path whose links all have `bps` free, of those within the delay.

    `tolls` add to some links' costs, and an infinite one bars its link.
    """
    if source == target:
        return (source,)
    hops, free, down = ledger.hops, ledger.free_bps, ledger.down_links
    costs = ({source: 0.0}, {target: 0.0})
    parents: tuple[dict[str, str], dict[str, str]] = ({}, {})
    forward, backward = [(0.0, source)], [(0.0, target)]
    best, meeting = math.inf, None
    while forward and backward and forward[0][0] + backward[0][0] < best:
        side = len(backward) < len(forward)
        frontier, near, far = backward if side else forward, costs[side], costs[not side]
        cost, node = heappop(frontier)
        if cost > near[node]:
            continue
        for neighbour, link, step in hops[node]:
            through = cost + step
            if (
                (neighbour in near and near[neighbour] <= through)
                or free[link] < bps
                or link in down
            ):
                continue
            if tolls and link in tolls:
                through += tolls[link]
                if near.get(neighbour, math.inf) <= through:
                    continue
            near[neighbour], parents[side][neighbour] = through, node
            heappush(frontier, (through, neighbour))
            if neighbour in far and through + far[neighbour] < best:
                best, meeting = through + far[neighbour], neighbour
    if meeting is None:
        return None
    nodes = (*reversed(_ancestors(parents[0], meeting)), meeting, *_ancestors(parents[1], meeting))
    if max_delay_ms is None or ledger.substrate.is_within(nodes, max_delay_ms):
        return nodes
    return _cheapest_within(ledger, source, target, bps, tolls or {}, max_delay_ms + DELAY_SLACK_MS)


def _cheapest_within(
    ledger: Room[Key],
    source: str,
    target: str,
    bps: int,
    tolls: Mapping[Key, float],
    most_ms: float,
) -> tuple[str, ...] | None:
    """Set labels by cost. It is exact: a dearer way to a node is of use only if it is quicker."""
    links = ledger.substrate.links

    @cache
    def steps(node: str) -> list[tuple[str, float, float]]:
        return [
            (neighbour, cost + tolls.get(link, 0), links[link_key(node, neighbour)].delay_ms or 0)
            for neighbour, link, cost in ledger.hops[node]
            if ledger.free_bps[link] >= bps
            and link not in ledger.down_links
            and tolls.get(link, 0) < math.inf
        ]

    rest_ms, nearest = dict[str, float](), [(0.0, target)]
    while nearest and nearest[0][0] <= most_ms:
        ms, node = heappop(nearest)
        if node not in rest_ms:
            rest_ms[node] = ms
            for neighbour, _, step_ms in steps(node):
                heappush(nearest, (ms + step_ms, neighbour))
    quickest_ms: dict[str, float] = {}
    labels: list[tuple[float, float, tuple[str, ...]]] = [(0.0, 0.0, (source,))]
    while labels:
        cost, ms, nodes = heappop(labels)
        if (node := nodes[-1]) == target:
            return nodes
        if ms < quickest_ms.get(node, math.inf):
            quickest_ms[node] = ms
            for neighbour, step, step_ms in steps(node):
                if ms + step_ms + rest_ms.get(neighbour, math.inf) <= most_ms:
                    heappush(labels, (cost + step, ms + step_ms, (*nodes, neighbour)))
    return None


def successive_paths(
    ledger: Room[LinkKey], source: str, target: str, bps: int, count: int
) -> list[tuple[str, ...]]:
    """Find the cheapest path, then the cheapest apart from it, and so on. One may block more."""
    found: list[tuple[str, ...]] = []
    barred: dict[LinkKey, float] = {}
    while len(found) < count and (nodes := cheapest_path(ledger, source, target, bps, barred)):
        found.append(nodes)
        barred.update(dict.fromkeys(links_along(nodes), math.inf))
    return found


def cheapest_route(
    ledger: Ledger, source: str, target: str, bps: int, max_delay_ms: float | None = None
) -> Route | None:
    """Make a route of the one cheapest path that has room. It is not booked."""
    nodes = cheapest_path(ledger, source, target, bps, None, max_delay_ms)
    return Route.along(nodes, bps) if nodes else None


def blocking_links(ledger: Room[Key], source: str, target: str, bps: int) -> list[Key] | None:
    """Find live links without `bps` free that part two nodes. None if nothing parts them."""
    hops, free, down = ledger.hops, ledger.free_bps, ledger.down_links
    sides = [([end], {end}, list[tuple[str, Key]]()) for end in (source, target)]
    while True:
        for (queue, reached, full), (_, far, _) in (sides, sides[::-1]):
            if not queue:
                return [link for beyond, link in full if beyond not in reached]
            for neighbour, link, _ in hops[queue.pop(0)]:
                if neighbour in reached or link in down:
                    continue
                if free[link] < bps:
                    full.append((neighbour, link))
                elif neighbour in far:
                    return None
                else:
                    reached.add(neighbour)
                    queue.append(neighbour)


def widest_route(
    ledger: Ledger, source: str, target: str, bps: int, max_delay_ms: float | None = None
) -> Route | None:
    """Make a route of one path with as much of `bps` as fits, marked partial if that is less."""

    def path_of(width: int) -> tuple[str, ...] | None:
        return cheapest_path(ledger, source, target, width, None, max_delay_ms)

    free = (ledger.free_bps[key] for key in ledger.substrate.links)
    widths = sorted({bps, *(width for width in free if 0 < width < bps)}, reverse=True)
    for width in widths[bisect_left(widths, True, key=lambda each: bool(path_of(each))) :][:1]:
        return Route((Path(path_of(width) or (), width),), partial=width < bps)
    return None


def _ancestors(parents: dict[str, str], node: str) -> list[str]:
    line = []
    while node in parents:
        node = parents[node]
        line.append(node)
    return line

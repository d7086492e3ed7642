"""Cheapest paths over the live links that have room."""

import math
from heapq import heappop, heappush

from reknit.model import Ledger, Route


def cheapest_costs(ledger: Ledger, source: str, bps: int) -> dict[str, float]:
    """Give the least cost from `source` to each node it reaches over links with `bps` free."""
    hops, free, down = ledger.substrate.hops, ledger.free_bps, ledger.down_links
    costs = {source: 0.0}
    frontier = [(0.0, source)]
    while frontier:
        cost, node = heappop(frontier)
        if cost > costs[node]:
            continue
        for neighbour, link, step in hops[node]:
            through = cost + step
            if through < costs.get(neighbour, math.inf) and link not in down and free[link] >= bps:
                costs[neighbour] = through
                heappush(frontier, (through, neighbour))
    return costs


def cheapest_path(ledger: Ledger, source: str, target: str, bps: int) -> tuple[str, ...] | None:
    """Find the cheapest path whose links all have `bps` free, searching from both ends."""
    if source == target:
        return (source,)
    hops, free, down = ledger.substrate.hops, ledger.free_bps, ledger.down_links
    costs = ({source: 0.0}, {target: 0.0})
    parents: tuple[dict[str, str], dict[str, str]] = ({}, {})
    frontiers = ([(0.0, source)], [(0.0, target)])
    best, meeting = math.inf, None
    while frontiers[0] and frontiers[1] and frontiers[0][0][0] + frontiers[1][0][0] < best:
        side = int(len(frontiers[1]) < len(frontiers[0]))
        near, far = costs[side], costs[1 - side]
        cost, node = heappop(frontiers[side])
        if cost > near[node]:
            continue
        for neighbour, link, step in hops[node]:
            through = cost + step
            if through < near.get(neighbour, math.inf) and link not in down and free[link] >= bps:
                near[neighbour], parents[side][neighbour] = through, node
                heappush(frontiers[side], (through, neighbour))
                if through + far.get(neighbour, math.inf) < best:
                    best, meeting = through + far[neighbour], neighbour
    if meeting is None:
        return None
    return (*reversed(_ancestors(parents[0], meeting)), meeting, *_ancestors(parents[1], meeting))


def cheapest_route(ledger: Ledger, source: str, target: str, bps: int) -> Route | None:
    """Make a route of the one cheapest path that has room. It is not booked."""
    nodes = cheapest_path(ledger, source, target, bps)
    return Route.along(nodes, bps) if nodes else None


def _ancestors(parents: dict[str, str], node: str) -> list[str]:
    line = []
    while node in parents:
        node = parents[node]
        line.append(node)
    return line

"""Chooses the pairs of routers that probe each other, where there are too many for all."""

import math
from collections.abc import Container, Iterable, Iterator
from functools import cache
from itertools import islice, zip_longest

from reknit.dataplane.routers.wiring import Wiring

MOST_PAIRS = 32
RouterPair = tuple[str, str]


def _first(pairs: Iterable[RouterPair]) -> list[RouterPair]:
    found: dict[RouterPair, None] = {}
    for a, b in pairs:
        found[min(a, b), max(a, b)] = None
        if len(found) == MOST_PAIRS:
            break
    return list(found)


def usual_pairs(wiring: Wiring) -> list[RouterPair]:
    """Pair each router with its farthest, then with its nearest, and so on inwards."""
    partners = []
    for router in islice(wiring.ends_at, 2 * MOST_PAIRS):
        others = list(wiring.distances(router))[1:]
        inwards = (other for both in zip(reversed(others), others, strict=True) for other in both)
        partners.append([(router, other) for other in dict.fromkeys(inwards)])
    return _first(pair for turn in zip_longest(*partners) for pair in turn if pair)


def neighbours(wiring: Wiring, links: Iterable[str]) -> list[RouterPair]:
    """Give the two routers of each link."""
    ends = ([end.router for end in wiring.ends[link]] for link in links)
    return [(min(both), max(both)) for both in ends]


def shortest_way(wiring: Wiring, pair: RouterPair) -> tuple[str, ...]:
    router, hops, way = pair[0], wiring.distances(pair[1]), []
    while hops.get(router):
        end = min(wiring.ends_at[router], key=lambda each: hops[wiring.far_end(each).router])
        router = wiring.far_end(end).router
        way.append(end.link)
    return tuple(way)


def those_across(
    wiring: Wiring, pairs: Iterable[RouterPair], links: Iterable[str], live: Container[str]
) -> list[RouterPair]:
    """Pick the pairs with a shortest route over one of these links."""
    hops = cache(lambda router: wiring.distances(router, None, live))
    sides = [[end.router for end in wiring.ends[link]] for link in links]
    return [
        (a, b)
        for a, b in pairs
        if any(
            hops(near).get(a, math.inf) + 1 + hops(far).get(b, math.inf) == hops(a).get(b)
            for both in sides
            for near, far in (both, both[::-1])
        )
    ]


def count_pairs(wiring: Wiring, routers: Container[str]) -> int:
    """Count the pairs among some routers that the network's links would join."""
    seen, total = set[str](), 0
    for router in wiring.ends_at:
        if router not in seen:
            seen.update(part := wiring.distances(router))
            members = sum(each in routers for each in part)
            total += members * (members - 1) // 2
    return total


def pairs_across(wiring: Wiring, links: Iterable[str], live: Container[str]) -> list[RouterPair]:
    """List pairs with a shortest route over one of these links, taking the links in turn."""

    def across(link: str) -> Iterator[RouterPair]:
        near, far = (end.router for end in wiring.ends[link])
        onward = wiring.distances(far, None, live)
        for source in islice(wiring.distances(near, None, live), MOST_PAIRS):
            hops = wiring.distances(source, None, live)
            yield from (
                (source, target)
                for target in reversed(onward)
                if hops.get(target) == hops[near] + 1 + onward[target]
            )

    turns = zip_longest(*map(across, islice(links, MOST_PAIRS)))
    return _first(pair for turn in turns for pair in turn if pair)

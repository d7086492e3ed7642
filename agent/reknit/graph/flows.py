"""Maximum flows by shortest augmenting paths (Edmonds and Karp)."""

from collections import defaultdict
from collections.abc import Callable, Container, Mapping
from itertools import pairwise

from reknit.model import Ledger, LinkKey, Path, Route, link_key

Flow = defaultdict[tuple[str, str], int]
"""Net flow from one node to the next; the reverse entry holds its negative."""
Room = Callable[[str, str, LinkKey], int]


def flow_paths(
    ledger: Ledger, source: str, demands: Mapping[str, int], capacity: Callable[[LinkKey], int]
) -> list[tuple[tuple[str, ...], int]]:
    """Send as much of each node's demand as fits from `source`, over the live links.

    Return loop-free paths with their amounts. Opposite flows cancel, so the two directions of a
    link never hold more than its one capacity together.
    """
    flow: Flow = defaultdict(int)
    wanted = {node: amount for node, amount in demands.items() if amount > 0}
    delivered: dict[str, int] = defaultdict(int)

    def room(node: str, neighbour: str, link: LinkKey) -> int:
        return 0 if link in down else capacity(link) - flow.get((node, neighbour), 0)

    def sent(node: str, neighbour: str, link: LinkKey) -> int:
        return flow.get((node, neighbour), 0)

    down = ledger.down_links
    while found := _push(ledger, source, wanted, room):
        nodes, amount = found
        _add(flow, nodes, amount)
        delivered[nodes[-1]] += amount
    paths = []
    while found := _push(ledger, source, delivered, sent):
        _add(flow, found[0], -found[1])
        paths.append(found)
    return paths


def split_route(ledger: Ledger, source: str, target: str, bps: int) -> Route | None:
    """Spread `bps` over as many paths as it takes, or return None if the network lacks room."""
    shares = flow_paths(ledger, source, {target: bps}, ledger.free_bps.__getitem__)
    route = Route(tuple(Path(nodes, amount) for nodes, amount in shares))
    return route if shares and route.bps == bps else None


def _add(flow: Flow, nodes: tuple[str, ...], amount: int) -> None:
    for node, neighbour in pairwise(nodes):
        flow[node, neighbour] += amount
        flow[neighbour, node] -= amount


def _nearest(
    ledger: Ledger, parents: dict[str, str], wanted: Mapping[str, int], room: Room
) -> str | None:
    """Find what a breadth-first search from the one node in `parents` would, by the same way.

    A search from the far side meets it, and from there on it keeps to shortest paths.
    """
    hops, level = ledger.hops, list(parents)
    rings = [{node for node in wanted if node in hops}]
    behind = set(rings[0])

    def step(within: Container[str]) -> list[str]:
        following = []
        for node in level:
            for beyond, link, _ in hops[node]:
                if beyond not in parents and beyond in within and room(node, beyond, link) > 0:
                    parents[beyond] = node
                    following.append(beyond)
        return following

    while rings[-1].isdisjoint(level):
        if not (level and rings[-1]):
            return None
        if len(level) <= len(rings[-1]):
            level = step(hops)
            continue
        ring = {
            before
            for node in rings[-1]
            for before, link, _ in hops[node]
            if before not in behind and room(before, node, link) > 0
        }
        behind |= ring
        rings.append(ring)
    level = [node for node in level if node in behind]
    for ring in reversed(rings[:-1]):
        level = step(ring)
    return level[0]


def _push(
    ledger: Ledger, source: str, wanted: dict[str, int], room: Room
) -> tuple[tuple[str, ...], int] | None:
    """Find the nearest node in `wanted`, and take what the path to it carries off its amount."""
    parents = {source: source}
    if (node := _nearest(ledger, parents, wanted, room)) is None:
        return None
    backwards = [node]
    while backwards[-1] != source:
        backwards.append(parents[backwards[-1]])
    nodes = tuple(reversed(backwards))
    amount = min([wanted[node], *(room(a, b, link_key(a, b)) for a, b in pairwise(nodes))])
    wanted[node] -= amount
    if not wanted[node]:
        del wanted[node]
    return nodes, amount

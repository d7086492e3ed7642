"""Maximum flows by shortest augmenting paths (Edmonds and Karp)."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from itertools import pairwise

from reknit.model import Ledger, LinkKey, Path, Route, link_key

Flow = defaultdict[tuple[str, str], int]
"""Net flow from one node to the next; the reverse entry holds its negative."""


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
        return 0 if link in ledger.down_links else capacity(link) - flow.get((node, neighbour), 0)

    def sent(node: str, neighbour: str, link: LinkKey) -> int:
        return flow.get((node, neighbour), 0)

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


def _push(
    ledger: Ledger, source: str, wanted: dict[str, int], room: Callable[[str, str, LinkKey], int]
) -> tuple[tuple[str, ...], int] | None:
    """Find the nearest node in `wanted`, and take what the path to it carries off its amount."""
    if not wanted:
        return None
    hops = ledger.substrate.hops
    parents = {source: source}
    queue = [source]
    for node in queue:
        if node in wanted:
            break
        for neighbour, link, _ in hops[node]:
            if neighbour not in parents and room(node, neighbour, link) > 0:
                parents[neighbour] = node
                queue.append(neighbour)
    else:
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

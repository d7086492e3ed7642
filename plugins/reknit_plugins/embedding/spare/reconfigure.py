"""Algorithm 7 of chapter 3 of Shahriar's thesis: less spare capacity, once all paths are known."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from reknit.model import (
    Cause,
    Embedding,
    Ledger,
    Network,
    Path,
    Substrate,
    VirtualLink,
    Way,
    links_at,
    spare_needed,
)
from reknit_plugins.embedding.spare.backups import cheapest_ways, spare_embedding, spare_for

_MOST_STEPS = 20_000
Risks = Mapping[str, frozenset[Cause]]


def along_a_cycle(ledger: Ledger, embedding: Embedding) -> Embedding:
    """For one failure: draw the backups to a long cycle (lines 3 to 15), if that costs less."""
    network, paths = embedding.network, _paths(embedding)
    risks = {
        name: frozenset(ledger.substrate.causes(Path(nodes, 0).links))
        for name, nodes in paths.items()
    }
    cycle = _longest_cycle(network, risks)
    widest_bps = max((network.links[name].bandwidth_bps for name in cycle), default=0)
    spare = Counter(dict.fromkeys(cycle, widest_bps))
    guarded = {name: set(own) for name, own in risks.items()}
    backups: dict[str, list[Way]] = {}
    for link in sorted(network.links.values(), key=lambda link: -link.bandwidth_bps):

        def weight(carrier: VirtualLink, link: VirtualLink = link) -> float | None:
            # The paper leaves the guests out here, but two that fail together need twice the room.
            if not risks[link.name].isdisjoint(guarded[carrier.name]):
                return None
            return 1 + max(0, link.bandwidth_bps - spare[carrier.name])

        if not (ways := cheapest_ways(network, link, 1, weight)):
            return embedding
        backups[link.name] = ways
        for carrier in ways[0]:
            spare[carrier] = max(spare[carrier], link.bandwidth_bps)
            guarded[carrier] |= risks[link.name]
    other = spare_embedding(
        network, embedding.hosts, paths, backups, spare_for(network, backups, 1), 1
    )
    is_cheaper = other.cost(ledger.substrate) < embedding.cost(ledger.substrate)
    return other if is_cheaper and _fits(ledger.fork(), other) else embedding


def multiplexed(embedding: Embedding, k: int, substrate: Substrate) -> Embedding:
    """Keep only what backups that can be in use together need.

    Lines 17 to 30 subtract by rule, and can take too much. This takes the worst case that exists.
    """
    needed, routes = spare_needed(embedding, k, substrate), {}
    for name, route in embedding.routes.items():
        (path,), spare_bps = route.paths, min(route.spare_bps, needed.get(name, 0))
        thinner = Path(path.nodes, path.bps - route.spare_bps + spare_bps)
        routes[name] = replace(route, paths=(thinner,), spare_bps=spare_bps)
    return replace(embedding, routes=routes)


def _paths(embedding: Embedding) -> dict[str, tuple[str, ...]]:
    return {name: route.paths[0].nodes for name, route in embedding.routes.items()}


def _fits(ledger: Ledger, embedding: Embedding) -> bool:
    ledger.book(embedding)
    return all(ledger.free_bps[key] >= 0 for path in embedding.paths() for key in path.links)


def _longest_cycle(network: Network, risks: Risks) -> Way:
    """Search, for a bounded time, for the longest cycle whose links share no substrate link."""
    incident = links_at(network.routers, network.links.values())
    best: Way = ()
    steps = _MOST_STEPS
    for start in incident:
        stack = [(start, Way(), frozenset[str](), frozenset[Cause]())]
        while stack and steps and len(best) < len(incident):
            steps -= 1
            here, way, visited, used = stack.pop()
            for link in incident[here]:
                peer = link.other_end(here)
                if peer in visited or not used.isdisjoint(risks[link.name]):
                    continue
                if peer != start:
                    stack.append(
                        (peer, (*way, link.name), visited | {peer}, used | risks[link.name])
                    )
                elif len(way) >= len(best):
                    best = (*way, link.name)
    return best

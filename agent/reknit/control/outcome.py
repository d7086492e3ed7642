"""What the controller planned for a request or a failure, in the figures that users see."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from statistics import fmean

from reknit.control.recovery import PROTECTION, Response
from reknit.model import (
    Elements,
    Embedding,
    Ledger,
    Plan,
    State,
    Substrate,
    VirtualLinkKey,
    Way,
    to_mbps,
)
from reknit.model.embedding import walks
from reknit.records.describe import failure_message
from reknit.v1.result_pb2 import AffectedLink, ClassShares, Incident, Move


def _requested(state: State, keys: Iterable[VirtualLinkKey]) -> list[VirtualLinkKey]:
    """Leave out added links. Nobody asked for them, and traffic on one counts as its owner's."""
    return [key for key in keys if key[1] in state.embeddings[key[0]].network.links]


def affected_links(state: State, keys: Iterable[VirtualLinkKey]) -> list[AffectedLink]:
    links, substrate = [], state.substrate
    for network, name in _requested(state, keys):
        embedding = state.embeddings[network]
        link = embedding.links[name]
        carried_bps = embedding.carried_bps(link)
        is_restored = embedding.passes_traffic(name) and carried_bps == link.bandwidth_bps
        ways = walks(embedding, name, substrate) if substrate.has_delay else ()
        links.append(
            AffectedLink(
                network=network,
                name=name,
                bandwidth_mbps=to_mbps(link.bandwidth_bps),
                restored=is_restored,
                rerouted=name in embedding.rerouted and not is_restored,
                restored_mbps=to_mbps(carried_bps),
                delay_ms=max(map(substrate.delay_along, ways), default=None),
            )
        )
    return links


def moves(response: Response) -> list[Move]:
    return [Move(network=n, router=r, from_host=a, to_host=b) for n, r, a, b in response.moves]


def _splits(state: State, keys: Iterable[VirtualLinkKey], response: Response) -> Iterator[str]:
    """Warn of links that are newly split, since the kernel keeps each flow on one path."""
    before = {each.name: each for each in response.before}
    for network, name in keys:
        embedding = state.embeddings[network]
        bps = embedding.links[name].bandwidth_bps
        then, now = (
            route.active(bps) if (route := each.routes.get(name)) else ()
            for each in (before[network], embedding)
        )
        if len(then) == 1 < len(now) and (widest_bps := max(path.bps for path in now)) < bps:
            most = f"at most {to_mbps(widest_bps):g} of its {to_mbps(bps):g} Mbit/s"
            least_bps = min(path.bps for path in now)
            most += f", and may get {to_mbps(least_bps):g}" * (least_bps < widest_bps)
            yield f"{network}/{name} is split over {len(now)} paths, so one flow gets {most}"


def planned_incident(state: State, failed: Elements, response: Response) -> Incident:
    """Fill in all that is known without a clock on the kernel or a packet."""
    keys = _requested(state, response.hit)
    links = affected_links(state, keys)
    placed = [(state.embeddings[n], state.embeddings[n].links[v]) for n, v in keys]
    affected, left = set(keys), {each.name: each for each in response.after}
    routes = [r for _, p in response.plans for key, r in p.routes.items() if key in affected]
    # A proof covers one strategy's plan, so it says nothing of a mix.
    proved = response.plans[0][1] if len(response.plans) == 1 else Plan()
    if not response.plans and response.last_plan is not None:
        proved = response.last_plan
    if response.unproved:  # That one plan is unproved does hold for a mix.
        proved = replace(proved, optimal=False, gap=response.unproved[0][1].gap)
    is_protected, hit = response.protected and bool(links), {network for network, _ in keys}
    return Incident(
        failed=failure_message(state.substrate, failed),
        networks=[
            now.name
            for then, now in zip(response.before, response.after, strict=True)
            if now.name in hit or len(now.hosts) < len(then.hosts)
        ],
        moves=moves(response),
        links=links,
        affected_links=len(links),
        restored_links=sum(link.restored for link in links),
        partial_links=sum(link.restored_mbps > 0 and not link.restored for link in links),
        affected_mbps=to_mbps(sum(link.bandwidth_bps for _, link in placed)),
        restored_mbps=to_mbps(sum(embedding.carried_bps(link) for embedding, link in placed)),
        survived_mbps=to_mbps(sum(left[n].carried_bps(left[n].links[v]) for n, v in keys)),
        cost=sum(route.cost(state.substrate) for route in routes),
        penalty=sum(v.penalty for (_, v), a in zip(placed, links, strict=True) if not a.restored),
        strategies=[PROTECTION] * is_protected + [name for name, _ in response.plans],
        precomputed=response.precomputed,
        optimal=proved.optimal,
        gap=proved.gap,
        objective=proved.objective,
        plan_ms=response.plan_ns / 1e6,
        planned_by=response.planned_by,
        class_shares=class_shares((left[network], name) for network, name in keys),
        warnings=[*response.errors, *response.proof_warnings(), *_splits(state, keys, response)],
    )


_MIX = (0.2, 0.3, 0.5)
"""Of the priority classes, as in section 2.6.5 of Shahriar's thesis."""


def class_shares(affected: Iterable[tuple[Embedding, str]]) -> ClassShares | None:
    """Give the share of each class that gets through the tightest link on its way."""
    offered_bps, through_bps, loads = 0, [0.0, 0.0, 0.0], dict[str, Counter[str]]()
    for embedding, name in affected:
        if not (embedding.class_weights and embedding.reroutes):
            continue
        if embedding.name not in loads:
            loads[embedding.name] = _loads_bps(embedding)
        bps, load_bps = embedding.links[name].bandwidth_bps, loads[embedding.name]
        hops = [
            _shares(load_bps[hop], embedding.links[hop].bandwidth_bps, embedding.class_weights)
            for hop in _way(embedding, name)
        ]
        offered_bps += bps
        for position, shares in enumerate(zip(*hops, strict=True)):
            through_bps[position] += bps * min(shares)
    if not offered_bps:
        return None
    high, medium, low = (bps / offered_bps for bps in through_bps)
    return ClassShares(high=high, medium=medium, low=low)


def _way(embedding: Embedding, link: str) -> Way:
    return (link,) if link in embedding.routes else embedding.rerouted.get(link, ())


def _loads_bps(embedding: Embedding) -> Counter[str]:
    loads = Counter[str]()
    for name, link in embedding.network.links.items():
        loads.update(dict.fromkeys(_way(embedding, name), link.bandwidth_bps))
    return loads


def _shares(load_bps: int, capacity_bps: float, weights: Sequence[float]) -> list[float]:
    """Divide a link by weight. What one class does not need goes to the others."""
    shares, weight_left = [1.0, 1.0, 1.0], sum(weights)
    for position in sorted(range(3), key=lambda each: _MIX[each] / weights[each]):
        if wanted_bps := _MIX[position] * load_bps:
            bps = min(wanted_bps, capacity_bps * weights[position] / weight_left)
            shares[position], capacity_bps = bps / wanted_bps, capacity_bps - bps
        weight_left -= weights[position]
    return shares


_SPLIT_AND_JOIN, _SWITCHING = 20, 4.5


def reservations(embedding: Embedding, ledger: Ledger) -> tuple[float, float]:
    """Give the cost of the bandwidth that a new embedding takes, and the share that protects it.

    A shared backup counts with what it adds to its pool, as in section V-D of the SiMPLE paper.
    """
    trial, links, cost, shares = ledger.fork(), ledger.substrate.real_links, 0.0, []
    for name, route in embedding.routes.items():
        taken = working = 0
        for path in route.paths:
            for key in filter(links.__contains__, path.links):
                pooled_bps = 0 if path.pool is None else trial.pool_bps(key, path.pool)
                bps = max(0, path.bps - pooled_bps)
                taken, cost = taken + bps, cost + to_mbps(bps) * links[key].cost
            working += 0 if path.backup else path.bps * ledger.substrate.hop_count(path.nodes)
            if path.pool is not None:
                trial.book_path(path)
        if taken:
            primary_bps = sum(path.bps for path in route.paths if not path.backup)
            requested = embedding.network.links.get(name)
            demand_bps = requested.bandwidth_bps if requested else 0
            shares.append(1 - working * min(1, demand_bps / max(1, primary_bps)) / taken)
    return cost, fmean(shares) if shares else 0.0


def splitting_overhead(embedding: Embedding, substrate: Substrate) -> float:
    """Give the mean of (3) and (4) over the links, with SiMPLE's costs and idle nodes."""
    overheads = [
        sum(
            2 * _SPLIT_AND_JOIN * (len(route.paths) > 1)
            + _SWITCHING * (substrate.hop_count(p.nodes) - 1)
            for p in route.paths
        )
        for route in embedding.routes.values()
    ]
    return fmean(overheads) if overheads else 0.0


def lengths(embedding: Embedding, substrate: Substrate) -> dict[str, float]:
    """Give the mean delay, and the mean lengths of section 3.5.2 of Shahriar's thesis."""
    paths, routes = list(embedding.paths()), embedding.routes.values()
    working = [path.nodes for path in paths if not path.backup]
    hops: dict[str, Sequence[float]] = {
        "path_hops": list(map(substrate.hop_count, working)),
        "path_delay_ms": list(map(substrate.delay_along, working)) if substrate.has_delay else [],
        "backup_path_hops": [substrate.hop_count(path.nodes) for path in paths if path.backup],
        "backup_route_hops": [len(routers) - 1 for route in routes for routers in route.backups],
    }
    return {name: fmean(each) for name, each in hops.items() if each}

"""Fast-ReNoVatE.

Shahriar et al., "ReNoVatE: Recovery from Node Failure in Virtual Network Embedding", CNSM 2016.
The priority model is from chapter 4 of N. Shahriar's doctoral thesis. The departures from the paper
are listed in docs/strategies/recovery.md.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random
from statistics import fmean
from typing import Literal

from pydantic import Field

from reknit.graph import cheapest_route, flow_paths, meeting_points
from reknit.model import Draft, Embedding, Ledger, Plan, Route, Snapshot, VirtualLink
from reknit.plugin import Options


class ModelOptions(Options):
    model: Literal["fair", "priority"] = Field(
        "fair", description="Restore as many links as can be, or those of highest penalty first."
    )

    def weight(self, link: VirtualLink) -> float:
        return link.penalty if self.model == "priority" else 1.0


def merit(snapshot: Snapshot, plan: Plan, options: ModelOptions) -> tuple[float, int, float]:
    """Give a key by which the best plan is least: weight restored, weightless links, cost.

    The paper weighs its objectives into one sum. Here each only breaks the ties of those before.
    """
    whole = {key: route for key, route in plan.routes.items() if not route.partial}
    weights = [options.weight(snapshot.embeddings[network].links[link]) for network, link in whole]
    cost = math.fsum(route.cost(snapshot.substrate) for route in whole.values())
    return -round(math.fsum(weights), 9), -weights.count(0), round(cost, 9)


class FastOptions(ModelOptions):
    estimate: Literal["max", "min", "average"] = Field(
        "max", description="Which of a router's demands Max-Paths takes as the size of each path."
    )


@dataclass(frozen=True)
class Adjacent:
    """A link of a failed router, whose other router is on `far_host`."""

    link: VirtualLink
    far_host: str


def recover(snapshot: Snapshot, options: FastOptions, random: Random) -> Plan:
    draft = Draft(snapshot)
    independent = [(embedding, link) for embedding, link, _, _ in draft.routable_links()]
    recover_routers(draft, options)
    recover_independent_links(draft, independent, options)
    return draft.plan()


def urgency(links: Sequence[VirtualLink], options: FastOptions) -> tuple[float, int]:
    """Sort key: the least bandwidth first when fair, the highest penalty first by priority."""
    penalty = sum(link.penalty for link in links) if options.model == "priority" else 0
    return -penalty, sum(link.bandwidth_bps for link in links)


def recover_routers(draft: Draft, options: FastOptions) -> None:
    """Algorithm 1: move each failed router to the host that restores most links, at least cost."""

    def adjacent_links(embedding: Embedding) -> list[VirtualLink]:
        hosts = embedding.hosts
        return [v for v in embedding.down_links() if v.a not in hosts or v.b not in hosts]

    for embedding in sorted(
        draft.snapshot.broken(), key=lambda e: urgency(adjacent_links(e), options)
    ):
        waiting = embedding.down_routers()
        while waiting:
            # Of several failed routers, the one with most placed neighbours has most to go by.
            adjacent = {router: _adjacent(draft, embedding, router, options) for router in waiting}
            router = max(waiting, key=lambda name: len(adjacent[name]))
            waiting.remove(router)
            _move(draft, embedding, router, adjacent[router], options)


def max_paths(
    ledger: Ledger, host: str, router: str, adjacent: Sequence[Adjacent], path_bps: int
) -> dict[VirtualLink, Route]:
    """Algorithm 2: the most paths from a host to the neighbours' hosts, as a maximum flow."""
    demands = Counter(each.far_host for each in adjacent)
    free_bps = ledger.free_bps
    found = flow_paths(
        ledger, host, demands, lambda key: free_bps[key] // path_bps if path_bps else len(adjacent)
    )
    unused = [nodes for nodes, count in found for _ in range(count)]
    routes, trial = {}, ledger.fork()
    for each in adjacent:
        link = each.link
        for nodes in (nodes for nodes in unused if nodes[-1] == each.far_host):
            route = Route.along(nodes if link.a == router else nodes[::-1], link.bandwidth_bps)
            # An estimate below the largest demand can promise more than fits.
            if trial.fits(route.paths[0]) and ledger.substrate.is_within(nodes, link.max_delay_ms):
                trial.book_route(route)
                unused.remove(nodes)
                routes[link] = route
                break
    # The flow knows no delays, so a link that it has failed looks for a quick path of its own.
    for each in (e for e in adjacent if e.link.max_delay_ms is not None and e.link not in routes):
        link = each.link
        ends = (host, each.far_host) if link.a == router else (each.far_host, host)
        if quick := cheapest_route(trial, *ends, link.bandwidth_bps, link.max_delay_ms):
            trial.book_route(quick)
            routes[link] = quick
    return routes


def recover_independent_links(
    draft: Draft, links: list[tuple[Embedding, VirtualLink]], options: FastOptions
) -> None:
    """Algorithm 3: the links whose routers both survived, each on its cheapest path with room."""
    for embedding, link in sorted(links, key=lambda pair: urgency([pair[1]], options)):
        source, target = embedding.hosts[link.a], embedding.hosts[link.b]
        if route := cheapest_route(
            draft.ledger, source, target, link.bandwidth_bps, link.max_delay_ms
        ):
            draft.route(embedding, link, route)


def place_lone_routers(draft: Draft) -> None:
    """Start the routers that have no neighbour to be joined to."""
    for embedding in draft.snapshot.broken():
        for router in embedding.down_routers():
            neighbours = (link.other_end(router) for link in embedding.links_of(router))
            if not any(draft.host(embedding, each) for each in (router, *neighbours)):
                _place_alone(draft, embedding, router)


def _place_alone(draft: Draft, embedding: Embedding, router: str) -> None:
    if candidates := draft.free_hosts(embedding, router):
        draft.place(embedding, router, max(candidates, key=draft.ledger.free_bps_at))


def _adjacent(
    draft: Draft, embedding: Embedding, router: str, options: FastOptions
) -> list[Adjacent]:
    links = sorted(embedding.links_of(router), key=lambda link: urgency([link], options))
    far_hosts = (draft.host(embedding, link.other_end(router)) for link in links)
    return [Adjacent(link, host) for link, host in zip(links, far_hosts, strict=True) if host]


def _move(
    draft: Draft,
    embedding: Embedding,
    router: str,
    adjacent: Sequence[Adjacent],
    options: FastOptions,
) -> None:
    if not adjacent:
        _place_alone(draft, embedding, router)
        return
    ledger = draft.ledger
    demands = [each.link.bandwidth_bps for each in adjacent]
    estimates = {"max": max(demands), "min": min(demands), "average": round(fmean(demands))}
    path_bps = estimates[options.estimate]
    best: tuple[tuple[int, float], str, dict[VirtualLink, Route]] | None = None
    # Hosts come by the best that they could do, so stopping early gives the same result.
    wants = [(each.far_host, path_bps, each.link.bandwidth_bps / 1e6) for each in adjacent]
    admits = draft.host_filter(embedding, router)
    among = embedding.network.routers[router].locations
    for missed, least_cost, host in meeting_points(ledger, wants, admits, among):
        if best and best[0] <= (missed - len(adjacent), least_cost * (1 + 1e-12)):
            break
        routes = max_paths(ledger, host, router, adjacent, path_bps)
        merit = -len(routes), sum(route.cost(ledger.substrate) for route in routes.values())
        if routes and (best is None or merit < best[0]):
            best = merit, host, routes
    if best:
        draft.place(embedding, router, best[1])
        for link, route in best[2].items():
            draft.route(embedding, link, route)

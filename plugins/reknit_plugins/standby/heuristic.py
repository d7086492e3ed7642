"""Heuristic multi-criteria standby selection: Algorithm 1 of Liu and Medhi, cited in costs.py."""

from collections import Counter
from dataclasses import dataclass
from random import Random

from reknit.graph import cheapest_route, split_route
from reknit.model import Draft, Embedding, Ledger, Plan, Route, Snapshot, VirtualLink
from reknit_plugins.standby.costs import (
    StandbyOptions,
    replacement_cost,
    with_objective,
)

BALANCING_RATIO = 10


@dataclass(frozen=True)
class Candidate:
    host: str
    cost: float
    utilisation: float
    demand_bps: int


def recover(snapshot: Snapshot, options: StandbyOptions, random: Random) -> Plan:
    failed = [
        (embedding, router)
        for embedding in snapshot.broken()
        if embedding.standbys
        for router in embedding.down_routers()
    ]
    if options.order == "given":
        positions = {name: position for position, name in enumerate(snapshot.embeddings)}
        failed.sort(key=lambda each: positions[each[0].name])
    else:  # Line 2.
        failed.sort(key=lambda each: -sum(v.bandwidth_bps for v in each[0].links_of(each[1])))
    selection = Selection(snapshot, options)
    for embedding, router in failed:
        selection.replace(embedding, router)
    return with_objective(snapshot, selection.draft.plan(), options)


def find_route(
    ledger: Ledger, source: str, target: str, link: VirtualLink, options: StandbyOptions
) -> Route | None:
    route = cheapest_route(ledger, source, target, link.bandwidth_bps, link.max_delay_ms)
    if route or not options.split or link.max_delay_ms is not None:
        return route
    return split_route(ledger, source, target, link.bandwidth_bps)


class Selection:
    def __init__(self, snapshot: Snapshot, options: StandbyOptions) -> None:
        self.draft = Draft(snapshot)
        self._options, self._before = options, snapshot.ledger()
        self._selected: Counter[str] = Counter()
        self._demand_bps: Counter[str] = Counter()

    def replace(self, embedding: Embedding, router: str) -> None:
        """Lines 8 to 21: take the best standby that is within the limits and can be connected."""
        draft, options = self.draft, self._options
        links = [
            v for v in embedding.links_of(router) if draft.host(embedding, v.other_end(router))
        ]
        candidates = self._candidates(embedding, router, links)
        if options.balance_weight >= BALANCING_RATIO * options.cost_weight:
            candidates.sort(key=lambda each: (self._selected[each.host], each.cost))  # Line 18.
        else:
            candidates.sort(key=lambda each: each.cost)
        for candidate in candidates:
            host = candidate.host
            if self._selected[host] >= options.limit_of(host):  # (4)
                continue
            if candidate.utilisation >= options.threshold:  # (7), (8)
                continue
            if (routes := self._connect(embedding, router, host, links)) is not None:
                draft.place(embedding, router, host)
                for link, route in routes.items():
                    draft.route(embedding, link, route)
                self._selected[host] += 1
                self._demand_bps[host] += candidate.demand_bps
                return

    def _candidates(
        self, embedding: Embedding, router: str, links: list[VirtualLink]
    ) -> list[Candidate]:
        draft, options, request = self.draft, self._options, embedding.network.routers[router]
        spent = {draft.host(embedding, name) for name in embedding.network.routers}  # (3)
        neighbours = [h for v in links if (h := draft.host(embedding, v.other_end(router)))]
        demand_bps = sum(link.bandwidth_bps for link in embedding.links_of(router))
        candidates = []
        for host in embedding.standbys.values():
            fits = request.may_run_on(host) and draft.ledger.can_host(host, request.millicpu)
            if fits and host not in spent:
                load_bps = self._demand_bps[host] + demand_bps
                utilisation = load_bps / max(1, self._before.free_bps_at(host))  # (8)
                cost = replacement_cost(
                    draft.snapshot, options, embedding, router, host, neighbours
                )
                total = options.cost_weight * cost + options.balance_weight * utilisation  # (11)
                candidates.append(Candidate(host, total, utilisation, demand_bps))
        return candidates

    def _connect(
        self, embedding: Embedding, router: str, host: str, links: list[VirtualLink]
    ) -> dict[VirtualLink, Route] | None:
        """Find paths for all of the links, as (6), (9) and (10) demand, or for none."""
        trial, routes = self.draft.ledger.fork(), {}
        for link in sorted(links, key=lambda each: -each.bandwidth_bps):
            far_host = self.draft.host(embedding, link.other_end(router))
            assert far_host is not None
            ends = (host, far_host) if link.a == router else (far_host, host)
            route = find_route(trial, *ends, link, self._options)
            if route is None:
                return None
            trial.book_route(route)
            routes[link] = route
        return routes

"""A recovery plan that can be taken apart and put together again quickly."""

from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from random import Random
from typing import NamedTuple

from reknit.graph import Compact, blocking_links, cheapest_path
from reknit.model import (
    Draft,
    Embedding,
    Plan,
    Route,
    Snapshot,
    VirtualLink,
    to_mbps,
)
from reknit_plugins.recovery.renovate_fast import ModelOptions


@dataclass(eq=False)
class End:
    """A router. Only one that failed has `links`, and can be moved."""

    embedding: Embedding
    router: str
    host: str | None
    links: list["Demand"] = field(default_factory=list)


class Way(NamedTuple):
    nodes: tuple[str, ...]
    links: list[int]
    cost: float


@dataclass(eq=False)
class Demand:
    """A virtual link that is down, and the way that it has in the plan."""

    link: VirtualLink
    a: End
    b: End
    weight: float
    way: Way | None = None

    def far_end(self, end: End) -> End:
        return self.b if end is self.a else self.a


Saved = tuple[list[str | None], list[Way | None]]


class Layout:
    def __init__(self, snapshot: Snapshot, plan: Plan, options: ModelOptions) -> None:
        self.snapshot, self._cpu = snapshot, snapshot.ledger()
        self._now, self.before = Compact.pair(snapshot.ledger())
        self.prices: dict[int, float] = {}
        """Added to the costs of links that have been fought over, so that searches spare them."""
        self.movable: list[End] = []
        self.demands: list[Demand] = []
        self._users: defaultdict[int, list[Demand]] = defaultdict(list)
        self._cuts: defaultdict[tuple[str, str], deque[list[int]]] = defaultdict(
            partial(deque, maxlen=4)
        )
        for embedding in snapshot.broken():
            name, routers = embedding.name, embedding.network.routers
            ends = {r: End(embedding, r, embedding.hosts.get(r)) for r in routers}
            for router in embedding.down_routers():
                self.movable.append(ends[router])
                self.set_host(ends[router], plan.hosts.get((name, router)))
            for link in embedding.down_links():
                demand = Demand(link, ends[link.a], ends[link.b], options.weight(link))
                self.demands.append(demand)
                for end in (demand.a, demand.b):
                    if end.router not in embedding.hosts:
                        end.links.append(demand)
                if route := plan.routes.get((name, link.name)):
                    self.set_way(demand, self._way(demand, route.paths[0].nodes))

    def merit(self) -> tuple[float, int, float]:
        """Give the key of `merit.merit`."""
        weight, weightless, cost = 0.0, 0, 0.0
        for demand in self.demands:
            if demand.way:
                weight += demand.weight
                weightless += not demand.weight
                cost += demand.way.cost
        return -round(weight, 9), -weightless, round(cost, 9)

    def save(self) -> Saved:
        return [end.host for end in self.movable], [demand.way for demand in self.demands]

    def restore(self, saved: Saved) -> None:
        for end, host in zip(self.movable, saved[0], strict=True):
            if end.host != host:
                self.set_host(end, host)
        for demand, way in zip(self.demands, saved[1], strict=True):
            if demand.way is not way:
                self.set_way(demand, way)

    def draft(self) -> Draft:
        draft = Draft(self.snapshot)
        for end in self.movable:
            if end.host and any(demand.way for demand in end.links):
                draft.place(end.embedding, end.router, end.host)
        for demand in self.demands:
            if demand.way:
                route = Route.along(demand.way.nodes, demand.link.bandwidth_bps)
                draft.route(demand.a.embedding, demand.link, route)
        return draft

    def set_host(self, end: End, host: str | None) -> None:
        millicpu = end.embedding.network.routers[end.router].millicpu
        if end.host:
            self._cpu.free_millicpu[end.host] += millicpu
        if host:
            self._cpu.free_millicpu[host] -= millicpu
        end.host = host

    def set_way(self, demand: Demand, way: Way | None) -> None:
        free_bps, bps = self._now.free_bps, demand.link.bandwidth_bps
        for key in demand.way.links if demand.way else ():
            free_bps[key] += bps
            self._users[key].remove(demand)
        for key in way.links if way else ():
            free_bps[key] -= bps
            self._users[key].append(demand)
        demand.way = way

    def ideal_way(self, demand: Demand) -> Way | None:
        """Find the way that a link would take if no other were restored."""
        return self._search(demand, self.before, None)

    def insert(self, demands: Iterable[Demand]) -> None:
        """Give each link that has none the cheapest way with room."""
        free_bps = self._now.free_bps
        for demand in demands:
            source, target, bps = demand.a.host, demand.b.host, demand.link.bandwidth_bps
            if demand.way or not source or not target:
                continue
            # Most searches would fail as they did before: remember what stood in the way.
            cuts = self._cuts[source, target]
            if any(max(map(free_bps.__getitem__, cut), default=-1) < bps for cut in cuts):
                continue
            self.set_way(demand, self._search(demand, self._now, self.prices))
            cut = None if demand.way else blocking_links(self._now, source, target, bps)
            if cut is not None:
                cuts.appendleft(cut)

    def push(self, demand: Demand, random: Random, toll: float, rise: float) -> list[Demand]:
        """Route a link through others, and return those that it displaced.

        Each full link costs up to `toll` more, and its price goes up by `rise` if it is taken.
        """
        self.set_way(demand, None)
        free_bps, bps = self._now.free_bps, demand.link.bandwidth_bps
        tolls = dict(self.prices)
        for key, users in self._users.items():
            if users and free_bps[key] < bps:
                tolls[key] = tolls.get(key, 0) + toll * random.random()
        way, displaced = self._search(demand, self.before, tolls), []
        for key in way.links if way else ():
            while free_bps[key] < bps:
                if rise:
                    self.prices[key] = self.prices.get(key, 0) + rise
                displaced.append(random.choice(self._users[key]))
                self.set_way(displaced[-1], None)
        self.set_way(demand, way)
        return displaced

    def move(self, end: End, host: str, random: Random) -> list[End]:
        """Put a router on a host. Return the other failed routers that had to leave it."""
        millicpu = end.embedding.network.routers[end.router].millicpu
        self._unplace(end)
        tenants = [other for other in self.movable if other.host == host]
        random.shuffle(tenants)
        displaced = []
        for other in sorted(tenants, key=lambda each: each.embedding is not end.embedding):
            if other.embedding is end.embedding or not self._cpu.can_host(host, millicpu):
                self._unplace(other)
                displaced.append(other)
        self.set_host(end, host)
        return displaced

    def has_room(self, end: End, host: str) -> bool:
        is_taken = any(o.host == host and o.embedding is end.embedding for o in self.movable)
        millicpu = end.embedding.network.routers[end.router].millicpu
        return not is_taken and self._cpu.can_host(host, millicpu)

    def _unplace(self, end: End) -> None:
        for demand in end.links:
            self.set_way(demand, None)
        self.set_host(end, None)

    def _search(
        self, demand: Demand, ledger: Compact, tolls: dict[int, float] | None
    ) -> Way | None:
        if not (demand.a.host and demand.b.host):
            return None
        nodes = cheapest_path(
            ledger,
            demand.a.host,
            demand.b.host,
            demand.link.bandwidth_bps,
            tolls,
            demand.link.max_delay_ms,
        )
        return self._way(demand, nodes) if nodes else None

    def _way(self, demand: Demand, nodes: tuple[str, ...]) -> Way:
        links, cost = self._now.follow(nodes)
        return Way(nodes, links, cost * to_mbps(demand.link.bandwidth_bps))

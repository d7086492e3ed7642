"""Fast-ReNoVatE's plan, improved by ripping up and rerouting. The search is our own.

Each round pushes one link, or one router with its links, through whatever the plan has in its way,
and finds new ways for those that it displaced. A round that makes the plan worse is undone.
Contested substrate links grow dearer, as in the negotiated routing of integrated circuits.
"""

import time
from collections.abc import Callable
from functools import cache, cached_property
from random import Random

from pydantic import Field

from reknit.graph import Meeting, cheapest_costs, cheapest_route, meeting_points, widest_route
from reknit.model import Draft, Embedding, Plan, Snapshot, to_mbps
from reknit_plugins.recovery import renovate_fast
from reknit_plugins.recovery.rip_up import Demand, End, Layout

_MOST_HOSTS = 8
_COST_PATIENCE_SHARE = 0.15

Flaw = Demand | End


class PlusOptions(renovate_fast.FastOptions):
    patience: int = Field(
        13, ge=0, description="It stops after this many fruitless rounds for each flaw in the plan."
    )
    time_limit_s: float = Field(
        0.1, gt=0, le=86_400, description="Or after this long, and then plans may not repeat."
    )
    partial: bool = Field(False, description="Give a link that does not fit as much as does.")


def recover(snapshot: Snapshot, options: PlusOptions, random: Random) -> Plan:
    deadline = time.monotonic() + options.time_limit_s
    first = renovate_fast.recover(snapshot, options, random)
    if _is_uncontested(snapshot, first):
        return first
    layout = Layout(snapshot, first, options)
    Search(layout, random).improve(options.patience, deadline)
    draft = layout.draft()
    renovate_fast.place_lone_routers(draft)
    if options.partial:
        restore_in_part(draft, options)
    return draft.plan()


def _is_uncontested(snapshot: Snapshot, plan: Plan) -> bool:
    """Say whether only links broke, and each got the path that it would have had alone."""
    broken = snapshot.broken()
    demands = [link.bandwidth_bps for each in broken for link in each.down_links()]
    if any(each.down_routers() for each in broken) or len(plan.routes) < len(demands):
        return False
    ledger, paths = snapshot.ledger(), [route.paths[0] for route in plan.routes.values()]
    for path in paths:
        ledger.book_path(path)
    most_bps = max(demands, default=0)
    return all(ledger.free_bps[key] >= most_bps for path in paths for key in path.links)


class Search:
    def __init__(self, layout: Layout, random: Random) -> None:
        self._layout, self._random = layout, random
        self._hosts = cache(self._rank_hosts)
        self._ideal_cost = cache(self._find_ideal_cost)

    def improve(self, patience: int, deadline: float) -> None:
        """First restore more, at any cost, and then make that cheaper."""
        self._layout.insert(self._layout.demands)
        self._climb(self._missing, patience, deadline, restoring=True)
        self._layout.prices.clear()
        self._straighten()
        self._climb(self._detours, patience * _COST_PATIENCE_SHARE, deadline, restoring=False)

    def _straighten(self) -> None:
        """Undo the detours that only prices caused."""
        layout = self._layout
        for _ in range(2):
            for demand in (flaw for flaw in self._detours() if isinstance(flaw, Demand)):
                layout.set_way(demand, None)
                layout.insert([demand])

    def _climb(
        self,
        find_flaws: Callable[[], list[Flaw]],
        patience: float,
        deadline: float,
        restoring: bool,
    ) -> None:
        layout, fruitless = self._layout, 0
        merit = best_merit = layout.merit()
        current = best = layout.save()
        flaws = find_flaws()
        # While restoring, cost does not count: a dearer plan may lead to a fuller one.
        counts = slice(2 if restoring else 3)
        while fruitless < patience * len(flaws) and time.monotonic() < deadline:
            self._perturb(self._random.choice(flaws), restoring)
            fruitless += 1
            if (tried := layout.merit())[counts] <= merit[counts]:
                merit, current, flaws = tried, layout.save(), find_flaws()
            else:
                layout.restore(current)
            if merit[counts] < best_merit[counts]:
                fruitless = 0
            if merit < best_merit:
                best_merit, best = merit, current
        layout.restore(best)

    def _missing(self) -> list[Flaw]:
        """List the links that are down but would fit alone, and routers that could keep more."""
        flaws: list[Flaw] = []
        for demand in self._layout.demands:
            hosts = demand.a.host, demand.b.host
            if not demand.way and self._ideal_cost(demand, *hosts) is not None:
                flaws.append(demand)
        for end in self._layout.movable:
            if ranked := self._hosts(end):
                flaws += [end] * (-ranked[0][0] - sum(bool(demand.way) for demand in end.links))
        # A router with all of its links may still be in the way of others.
        movable = (end for end in self._layout.movable if len(self._hosts(end)) > 1)
        return flaws and [*flaws, *movable]

    def _detours(self) -> list[Flaw]:
        """List the links and routers that cost more than they would alone."""
        flaws: list[Flaw] = []
        for demand in self._layout.demands:
            ideal = self._ideal_cost(demand, demand.a.host, demand.b.host)
            if ideal is not None and (not demand.way or demand.way.cost > ideal * (1 + 1e-9)):
                flaws.append(demand)
        for end in self._layout.movable:
            cost = sum(demand.way.cost for demand in end.links if demand.way)
            if (ranked := self._hosts(end)) and cost > ranked[0][1] * (1 + 1e-9):
                flaws.append(end)
        return flaws

    def _perturb(self, flaw: Flaw, restoring: bool) -> None:
        layout, random = self._layout, self._random
        pushed, unplaced = [flaw] if isinstance(flaw, Demand) else [], []
        if isinstance(flaw, End):
            ranked = self._hosts(flaw)
            others = [host for _, _, host in ranked if host != flaw.host]
            unplaced = layout.move(flaw, random.choice(others or [ranked[0][2]]), random)
            pushed = random.sample(flaw.links, len(flaw.links))
            unplaced += [d.far_end(flaw) for d in pushed if not d.far_end(flaw).host]
        for end in dict.fromkeys(unplaced):
            free = [host for _, _, host in self._hosts(end) if layout.has_room(end, host)]
            layout.set_host(end, random.choice(free[:3]) if free else None)
        # A low toll takes the cheapest way whoever is on it, and a high one displaces the fewest.
        toll = self._hop_cost * random.choice((1, 6, 24))
        rise = self._hop_cost / 2 if restoring else 0
        displaced = [
            other for demand in pushed for other in layout.push(demand, random, toll, rise)
        ]
        random.shuffle(displaced)
        layout.insert(displaced)
        down = [d for d in layout.demands if not d.way and d not in displaced]
        layout.insert(sorted(random.sample(down, len(down)), key=lambda each: -each.weight))

    @cached_property
    def _hop_cost(self) -> float:
        """What a substrate link typically costs, around the failure."""
        ways = [demand.way for demand in self._layout.demands if demand.way]
        cost = sum(self._layout.before.follow(way.nodes)[1] for way in ways)
        return cost / sum(len(way.links) for way in ways) if cost else 1.0

    def _find_ideal_cost(self, demand: Demand, *hosts: str | None) -> float | None:
        way = self._layout.ideal_way(demand)
        return way.cost if way else None

    def _rank_hosts(self, end: End) -> list[tuple[int, float, str]]:
        """Give a router's best hosts, by the links that could reach them and their least cost."""
        embedding, draft = end.embedding, Draft(self._layout.snapshot)
        demands = [
            (far_host, demand.link.bandwidth_bps, to_mbps(demand.link.bandwidth_bps))
            for demand in end.links
            if (far_host := embedding.hosts.get(demand.far_end(end).router))
        ]
        admits, best = draft.host_filter(embedding, end.router), list[Meeting]()
        locations = embedding.network.routers[end.router].locations
        for meeting in meeting_points(draft.ledger, demands, admits, locations):
            if len(best) >= _MOST_HOSTS and meeting[:2] > best[-1][:2]:
                break
            best.append(meeting)
        if len(best) < _MOST_HOSTS and len(demands) < len(end.links):
            # A neighbour that is down too could join it anywhere.
            reached = {meeting.node for meeting in best}
            hosts = draft.free_hosts(embedding, end.router)
            best += [Meeting(len(demands), 0, host) for host in hosts if host not in reached]
        best.sort(key=lambda m: (m.missed, m.cost, -draft.ledger.free_bps_at(m.node), m.node))
        return [(missed - len(end.links), cost, host) for missed, cost, host in best[:_MOST_HOSTS]]


def restore_in_part(draft: Draft, options: PlusOptions) -> None:
    """Give each link that is still down its widest path, the most urgent link first."""
    for embedding in draft.snapshot.broken():
        for router in embedding.down_routers():
            if draft.host(embedding, router) is None:
                _place_for_part(draft, embedding, router)
    waiting = sorted(draft.routable_links(), key=lambda e: renovate_fast.urgency([e[1]], options))
    for embedding, link, source, target in waiting:
        if route := widest_route(
            draft.ledger, source, target, link.bandwidth_bps, link.max_delay_ms
        ):
            draft.route(embedding, link, route)


def _place_for_part(draft: Draft, embedding: Embedding, router: str) -> None:
    neighbours = (
        (link, draft.host(embedding, link.other_end(router))) for link in embedding.links_of(router)
    )
    reach = [(v, far, cheapest_costs(draft.ledger, far, 1)) for v, far in neighbours if far]

    def reaches(host: str) -> int:
        return sum(
            host in costs
            and (
                v.max_delay_ms is None
                or bool(cheapest_route(draft.ledger, host, far, 1, v.max_delay_ms))
            )
            for v, far, costs in reach
        )

    scores = {
        host: (reaches(host), draft.ledger.free_bps_at(host))
        for host in draft.free_hosts(embedding, router)
    }
    if scores and scores[best := max(scores, key=scores.__getitem__)][0]:
        draft.place(embedding, router, best)

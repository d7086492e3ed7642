"""Builds an embedding one router at a time, each where it and its links cost least."""

import math
from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from random import Random

from reknit.graph import cheapest_costs
from reknit.model import Ledger, Route, VirtualLink, links_at
from reknit_plugins.embedding.hosts import Choices, can_match, given_route

Join = Callable[[Ledger, VirtualLink, str, str, Mapping[str, Route]], Route | None]
"""Routes a link from the host of its `a` to that of its `b`, given the routes so far."""

_FEW_HOSTS = 8
_MOST_MISFITS = 40


@dataclass
class _Trial:
    host: str
    cost: float
    routes: dict[str, Route]


class Growth:
    """Books what it routes on `ledger`. The links are weighed by bandwidth; 0 weighs a little."""

    def __init__(
        self,
        ledger: Ledger,
        links: Iterable[VirtualLink],
        choices: Choices,
        join: Join,
        random: Random | None = None,
    ) -> None:
        """With `random`, a router that nothing pulls starts anywhere, not where most is free."""
        self.ledger, self._join, self._random = ledger, join, random
        self.links = links_at(choices, links)
        self.waiting = dict(choices)
        self.hosts: dict[str, str] = {}
        self.routes: dict[str, Route] = {}
        self._distances: dict[str, dict[str, float]] = {}

    def book_given_paths(self, links: Iterable[VirtualLink]) -> None:
        """Book the links that have a `path`, or raise Refused if one does not fit."""
        for link in links:
            if link.path:
                self._book(link, given_route(self.ledger, link))

    def next_router(self, urgency: Callable[[str], float] | None = None) -> str:
        """Pick the most urgent router; by default the one most tied to those that are placed.

        One that could be anywhere waits for a neighbour to say where.
        """

        def rank(router: str) -> tuple[bool, float, int]:
            links = self.links[router]
            placed = sum(_weight(v) for v in links if v.other_end(router) in self.hosts)
            is_anchored = self._is_anchored(router) or any(
                self._is_anchored(link.other_end(router)) for link in links
            )
            return is_anchored, urgency(router) if urgency else placed, sum(map(_weight, links))

        return max(self.waiting, key=rank)

    def place(
        self,
        router: str,
        links: Sequence[VirtualLink] | None = None,
        price: Callable[[VirtualLink, Route], float] | None = None,
        most_trials: float = math.inf,
    ) -> bool:
        """Place a router, and route its links, in this order, to those that are placed.

        Unless there is a `price`, links to a router with few possible hosts are tried too.
        If no host serves all links, take the most promising, route nothing, and return False.
        """
        if links is None:
            links = sorted(self.links[router], key=lambda link: -link.bandwidth_bps)
        links = [link for link in links if link.name not in self.routes]
        looks_ahead = len(self.waiting[router]) > 1 and not price
        best, first, trials, misfits = None, None, 0, 0
        for bound, host in self._candidates(router, links):
            first = first or host
            if best and (trials >= most_trials or (not price and bound >= best.cost - 1e-9)):
                break
            if trial := self._try(router, host, links, price or self._cost, looks_ahead):
                trials, best = trials + 1, trial if not best or trial.cost < best.cost else best
            elif (misfits := misfits + 1) > _MOST_MISFITS:
                break
        assert first, "the choices were matched"
        del self.waiting[router]
        self.hosts[router] = best.host if best else first
        for link in links if best else ():
            if best and link.other_end(router) in self.hosts:
                self._book(link, best.routes[link.name])
        return best is not None

    def _book(self, link: VirtualLink, route: Route) -> None:
        self.routes[link.name] = route
        self.ledger.book_route(route)

    def _is_anchored(self, router: str) -> bool:
        return router in self.hosts or len(self.waiting[router]) <= _FEW_HOSTS

    def _far_hosts(self, router: str, link: VirtualLink) -> list[str]:
        other = link.other_end(router)
        if other in self.hosts:
            return [self.hosts[other]]
        taken = set(self.hosts.values())
        return (
            [n for n in self.waiting[other] if n not in taken] if self._is_anchored(other) else []
        )

    def _candidates(self, router: str, links: Sequence[VirtualLink]) -> Iterator[tuple[float, str]]:
        """Yield hosts with a lower bound on their cost, the lowest first."""
        taken, ledger = set(self.hosts.values()), self.ledger
        bounds = {node: 0.0 for node in self.waiting[router] if node not in taken}
        for link in links if len(bounds) > 1 else ():
            if rows := {far: self._distances_from(far) for far in self._far_hosts(router, link)}:
                for node in bounds:
                    costs = [row.get(node, math.inf) for far, row in rows.items() if far != node]
                    bounds[node] += _weight(link) * min(costs, default=math.inf)
        needed_bps = sum(link.bandwidth_bps for link in links)
        free = {node: ledger.free_bps_at(node) for node in bounds}
        tie_breaker = {node: self._random.random() if self._random else 1 for node in bounds}
        others = {name: nodes for name, nodes in self.waiting.items() if name != router}
        for node in sorted(
            bounds, key=lambda n: (free[n] < needed_bps, bounds[n], -free[n] * tie_breaker[n])
        ):
            if can_match(others, taken | {node}):
                yield bounds[node], node

    def _try(
        self,
        router: str,
        host: str,
        links: Sequence[VirtualLink],
        price: Callable[[VirtualLink, Route], float],
        looks_ahead: bool,
    ) -> _Trial | None:
        trial, ledger = _Trial(host, 0.0, {}), self.ledger.fork()
        routes = ChainMap(trial.routes, self.routes)
        for link in links:
            far_hosts = self._far_hosts(router, link)
            if not far_hosts or not (looks_ahead or link.other_end(router) in self.hosts):
                continue
            pairs = [
                (host, far) if router == link.a else (far, host) for far in far_hosts if far != host
            ]
            found = [route for a, b in pairs if (route := self._join(ledger, link, a, b, routes))]
            if not found:
                return None
            route = trial.routes[link.name] = min(found, key=lambda each: price(link, each))
            ledger.book_route(route)
            trial.cost += price(link, route)
        return trial

    def _cost(self, link: VirtualLink, route: Route) -> float:
        return _weight(link) * self.ledger.substrate.cost_along(route.paths[0].nodes)

    def _distances_from(self, node: str) -> dict[str, float]:
        if node not in self._distances:
            self._distances[node] = cheapest_costs(self.ledger, node, 0)
        return self._distances[node]


def _weight(link: VirtualLink) -> int:
    return max(1, link.bandwidth_bps)

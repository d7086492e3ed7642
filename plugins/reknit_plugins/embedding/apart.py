"""Single paths for virtual links, some pairs of which must share no link and no risk."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import combinations, product
from random import Random

from reknit.graph import cheapest_path
from reknit.model import Ledger, LinkKey, Path, Route, VirtualLink, Way

_ROUNDS, _MOST_SEARCHES = 60, 1500


class Apart:
    def __init__(self, links: Iterable[VirtualLink]) -> None:
        self.links = {link.name: link for link in links}
        self.widths = {name: link.bandwidth_bps for name, link in self.links.items()}
        """What each path reserves."""
        self.conflicts: dict[str, set[str]] = {name: set() for name in self.links}

    def separate(self, ways: Iterable[Way]) -> None:
        """Keep the links of each way apart from those of every other."""
        for one, other in combinations(ways, 2):
            for a, b in product(one, other):
                if a != b:
                    self.conflicts[a].add(b)
                    self.conflicts[b].add(a)

    def join(
        self,
        ledger: Ledger,
        link: VirtualLink,
        source: str,
        target: str,
        routes: Mapping[str, Route],
    ) -> Route | None:
        """Find the cheapest path that avoids those of the conflicting links (Algorithm 3)."""
        others = (routes[name] for name in self.conflicts[link.name] if name in routes)
        barred = dict.fromkeys(
            ledger.substrate.sharing_fate(
                [key for route in others for key in route.paths[0].links]
            ),
            math.inf,
        )
        nodes = cheapest_path(ledger, source, target, self.widths[link.name], barred)
        return Route.along(nodes, self.widths[link.name]) if nodes else None

    def settle(
        self, ledger: Ledger, hosts: Mapping[str, str], start: Mapping[str, Route], random: Random
    ) -> dict[str, Route] | None:
        """Route all links on a ledger that holds none, moving only those of `start` that clash.

        Links that clash outbid each other for what they both want, at a price that rises until
        one gives way (McMurchie and Ebeling's negotiated congestion).
        """
        negotiation = _Negotiation(self, ledger, hosts)
        for name, route in start.items():
            negotiation.put(name, route.paths[0].nodes)
        moved, searches = dict[str, None](), 0
        for turn in range(_ROUNDS):
            waiting = [name for name in self.links if negotiation.needs_path(name)]
            if not waiting:
                for name in moved:  # The prices have led them further round than they need to go.
                    negotiation.reroute(name, math.inf)
                return {name: Route((negotiation.paths[name],)) for name in self.links}
            for name in random.sample(waiting, len(waiting)):
                if negotiation.needs_path(name) and not self.links[name].path:
                    searches, moved[name] = searches + 1, None
                    if searches > _MOST_SEARCHES or not negotiation.reroute(name, 2.0 + turn):
                        return None
        return None


class _Negotiation:
    def __init__(self, apart: Apart, ledger: Ledger, hosts: Mapping[str, str]) -> None:
        self._apart, self._ledger, self._hosts = apart, ledger, hosts
        self.paths: dict[str, Path] = {}
        self._loads: Counter[LinkKey] = Counter()
        self._history: defaultdict[LinkKey, float] = defaultdict(float)

    def put(self, name: str, nodes: tuple[str, ...]) -> None:
        path = self.paths[name] = Path(nodes, self._apart.widths[name])
        self._loads.update(dict.fromkeys(path.links, path.bps))

    def needs_path(self, name: str) -> bool:
        return name not in self.paths or bool(self._clashes(name))

    def reroute(self, name: str, pressure: float) -> bool:
        ledger, link, bps = self._ledger, self._apart.links[name], self._apart.widths[name]
        if name in self.paths:
            for key in self._clashes(name):
                self._history[key] += self._unit(key)
            self._loads.subtract(dict.fromkeys(self.paths.pop(name).links, bps))
        rivals = self._rivals(name)
        rivals.update(key for key, load in self._loads.items() if load + bps > ledger.free_bps[key])
        tolls = dict(self._history) if pressure < math.inf else {}
        for key, count in rivals.items():
            tolls[key] = (
                tolls.get(key, 0) + (self._unit(key) + tolls.get(key, 0)) * pressure * count
            )
        nodes = cheapest_path(ledger, self._hosts[link.a], self._hosts[link.b], bps, tolls)
        if nodes:
            self.put(name, nodes)
        return nodes is not None

    def _unit(self, key: LinkKey) -> float:
        return self._ledger.substrate.links[key].cost or 1.0

    def _rivals(self, name: str) -> Counter[LinkKey]:
        others = (self.paths[other] for other in self._apart.conflicts[name] if other in self.paths)
        return Counter(
            key for path in others for key in self._ledger.substrate.sharing_fate(path.links)
        )

    def _clashes(self, name: str) -> list[LinkKey]:
        rivals, free = self._rivals(name), self._ledger.free_bps
        return [
            key for key in self.paths[name].links if key in rivals or self._loads[key] > free[key]
        ]

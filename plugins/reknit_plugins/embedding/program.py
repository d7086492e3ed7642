"""What the exact embedders share: hosts, paths and capacity as a program, and a fallback."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from random import Random
from typing import Any

from reknit.graph import flow_paths
from reknit.model import (
    Embedding,
    Ledger,
    LinkKey,
    Network,
    Snapshot,
    VirtualLink,
    link_key,
    to_mbps,
)
from reknit.plugin import Refused
from reknit.solver import ExactOptions, Program, Solution, Terms, gap_of
from reknit_plugins.embedding.hosts import host_choices
from reknit_plugins.multicommodity import delay_bound

Arc = tuple[str, str]
_MOST_TERMS = 3_000_000


class OutOfTime(Refused):
    """The solver stopped without a solution, which does not show that there is none."""

    bound = 0.0
    """No embedding costs less."""

    @classmethod
    def after(cls, time_limit_s: float, bound: float = 0.0) -> "OutOfTime":
        limit = f"the solver reached its time limit of {time_limit_s:g} s"
        error = cls(f"{limit} before it found an embedding; one may still exist")
        error.bound = max(0.0, bound)
        return error


def added(*expressions: Terms) -> dict[int, float]:
    total: defaultdict[int, float] = defaultdict(float)
    for terms in expressions:
        for variable, coefficient in terms.items():
            total[variable] += coefficient
    return total


def scaled(terms: Terms, factor: float) -> Terms:
    return {variable: factor * coefficient for variable, coefficient in terms.items()}


@dataclass(frozen=True)
class Walk:
    """The variables of `count` disjoint paths of one virtual link."""

    link: VirtualLink
    count: int
    arcs: dict[Arc, int]
    targets: Mapping[str, int]
    """1 at the node where the paths end, if they exist."""

    def uses(self, key: LinkKey) -> Terms:
        """Give an expression that is 1 if a path takes a substrate link, in either direction."""
        return {self.arcs[arc]: 1.0 for arc in (key, key[::-1]) if arc in self.arcs}

    def along(self, nodes: Sequence[str]) -> dict[int, float]:
        """Give the values that make it take one path."""
        taken = set(pairwise(nodes))
        return {variable: float(arc in taken) for arc, variable in self.arcs.items()}

    def links(self) -> list[LinkKey]:
        return list(dict.fromkeys(link_key(*arc) for arc in self.arcs))


class EmbeddingProgram(Program):
    """Equation numbers are those of chapter 2 of Shahriar's thesis."""

    def __init__(
        self, ledger: Ledger, network: Network, options: ExactOptions, least_links: int = 0
    ) -> None:
        super().__init__()
        self._time_limit_s = options.time_limit_s
        self._deadline = time.monotonic() + options.time_limit_s
        self._terms = 0
        self.ledger, self.choices = ledger, host_choices(ledger, network, least_links)
        self.unit_bps = math.gcd(*(link.bandwidth_bps for link in network.links.values())) or 1
        """Whole multiples of this keep the solver's tolerance from overbooking."""
        self.cost: defaultdict[int, float] = defaultdict(float)
        self._loads: defaultdict[LinkKey, dict[int, float]] = defaultdict(dict)
        self._hosts = {r: {n: self.binary() for n in nodes} for r, nodes in self.choices.items()}
        tenants: defaultdict[str, dict[int, float]] = defaultdict(dict)
        for variables in self._hosts.values():
            self.require(dict.fromkeys(variables.values(), 1), 1, 1)  # (2.14), (2.15)
            for node, variable in variables.items():
                tenants[node][variable] = 1
        for terms in tenants.values():
            self.require(terms, most=1)  # (2.16)

    def require(self, terms: Terms, least: float = -math.inf, most: float = math.inf) -> None:
        self._terms += len(terms)
        if self._terms > _MOST_TERMS:
            size = f"its program has over {_MOST_TERMS:,} terms"
            raise Refused(
                f"it is too large to solve within the time limit ({size}); use a heuristic"
            )
        super().require(terms, least, most)

    def walk(
        self,
        link: VirtualLink,
        arcs: Iterable[Arc],
        count: int = 1,
        chosen: int | None = None,
    ) -> Walk:
        """Add paths over some arcs. With `chosen`, they exist only if that binary is set."""
        variables = {arc: self.binary() for arc in arcs}
        sources, targets = self._hosts[link.a], self._hosts[link.b]
        if chosen is not None:
            sources, targets = (self.spread(r, chosen, 1) for r in (link.a, link.b))
        self.conserve(variables, sources, targets, count)
        walk = Walk(link, count, variables, targets)
        # No cycle may touch one path: spare capacity, which flows along it, could split there.
        for node, hops in self.ledger.hops.items() if count == 1 else ():
            exits = [variables.get((node, hop.node)) for hop in hops] + [targets.get(node)]
            self.require({variable: 1 for variable in exits if variable is not None}, most=1)
        if link.max_delay_ms is not None:
            assert count == 1, "a bound is on each path"
            self.require(*delay_bound(self.ledger.substrate, variables, link.max_delay_ms))
        for key in walk.links():
            if len(uses := walk.uses(key)) > 1 or chosen is not None:
                self.require(
                    uses if chosen is None else {**uses, chosen: -1}, most=float(chosen is None)
                )
        return walk

    def open_arcs(self, bps: int) -> list[Arc]:
        ledger = self.ledger
        live = (key for key in ledger.substrate.links if key not in ledger.down_links)
        return [arc for key in live if ledger.free_bps[key] >= bps for arc in (key, key[::-1])]

    def path(self, link: VirtualLink, chosen: int | None = None) -> Walk:
        """Add a link's one path, which reserves its bandwidth: the given one, if there is one."""
        arcs = self.open_arcs(link.bandwidth_bps)
        if link.path:
            given = set(pairwise(link.path))
            arcs = [arc for arc in arcs if arc in given]
        walk = self.walk(link, arcs, 1, chosen)
        self.reserve(walk.arcs, link.bandwidth_bps)
        return walk

    def spread(self, router: str, amount: int, most: float) -> dict[str, int]:
        """Add variables that are `amount` at a router's host, and 0 elsewhere: (2.5) to (2.10)."""
        parts = {node: self.continuous(most) for node in self._hosts[router]}
        for node, part in parts.items():
            self.require({part: 1, self._hosts[router][node]: -most}, most=0)
        self.require({**dict.fromkeys(parts.values(), 1.0), amount: -1}, 0, 0)
        return parts

    def conserve(
        self,
        arcs: Mapping[Arc, int],
        sources: Mapping[str, int],
        targets: Mapping[str, int],
        count: int = 1,
    ) -> None:
        """Require a flow of `count` times the sources' amounts: (2.18)."""
        leaving: defaultdict[str, dict[int, float]] = defaultdict(dict)
        arriving: defaultdict[str, dict[int, float]] = defaultdict(dict)
        for (tail, head), variable in arcs.items():
            leaving[tail][variable] = arriving[head][variable] = 1
        for node in {**leaving, **arriving, **sources, **targets}:
            start = {sources[node]: -count} if node in sources else {}
            end = {targets[node]: count} if node in targets else {}
            self.require(added(leaving[node], scaled(arriving[node], -1), start, end), 0, 0)
            if start and end:
                # Two routers never share a host. Without this the relaxation lets them, for free.
                self.require({**leaving[node], **start}, least=0)

    def reserve(self, arcs: Mapping[Arc, int], bps: int, priced: bool = True) -> None:
        """Count `bps` for each unit of these variables as load and, if `priced`, as cost."""
        for arc, variable in arcs.items():
            key = link_key(*arc)
            self._loads[key][variable] = bps
            if priced:
                self.cost[variable] += to_mbps(bps) * self.ledger.substrate.links[key].cost

    def solve(
        self,
        infeasible: str,
        *ties: Terms,
        mend: Callable[[Solution], bool] = lambda _: False,
        start: Terms | None = None,
    ) -> Solution:
        """Find the least cost, or refuse. `mend` may add what a solution breaks, and say so."""
        for key, loads in self._loads.items():  # (2.3), with both directions against one capacity.
            if loads := {variable: int(bps) for variable, bps in loads.items() if bps}:
                unit = math.gcd(*map(int, loads.values()))
                self.require(scaled(loads, 1 / unit), most=self.ledger.free_bps[key] // unit)
        bound = 0.0
        while (left_s := self._deadline - time.monotonic()) > 0:
            solution = self.minimise(self.cost, *ties, time_limit_s=left_s, start=start)
            bound = bound if solution.proved else max(bound, solution.bound)
            if solution.infeasible:
                raise Refused(f"infeasible: {infeasible}")
            if solution.values is None:
                break
            if not self._mend_overbooking(solution) and not mend(solution):
                return solution
        raise OutOfTime.after(self._time_limit_s, bound)

    def placing(self, hosts: Mapping[str, str]) -> dict[int, float]:
        """Give the values that put the routers on these hosts."""
        return {
            variable: float(node == hosts[router])
            for router, nodes in self._hosts.items()
            for node, variable in nodes.items()
        }

    def hosts(self, solution: Solution) -> dict[str, str]:
        return {
            router: next(node for node, variable in nodes.items() if solution.is_set(variable))
            for router, nodes in self._hosts.items()
        }

    def paths(self, solution: Solution, walk: Walk) -> list[tuple[str, ...]]:
        """Read a walk's paths without any cycle, the cheapest first."""
        hosts = self.hosts(solution)
        taken = {link_key(*arc) for arc, variable in walk.arcs.items() if solution.is_set(variable)}
        source, demands = hosts[walk.link.a], {hosts[walk.link.b]: walk.count}
        found = flow_paths(self.ledger, source, demands, lambda key: int(key in taken))
        return sorted((nodes for nodes, _ in found), key=self.ledger.substrate.cost_along)

    def _mend_overbooking(self, solution: Solution) -> bool:
        """Thirds of a bandwidth can exceed a capacity by less than the solver's tolerance."""
        binaries, is_overbooked = set(self._integers), False
        for key, loads in self._loads.items():
            used = [
                variable for variable in loads if variable in binaries and solution.is_set(variable)
            ]
            if sum(loads[variable] for variable in used) > self.ledger.free_bps[key]:
                self.require(dict.fromkeys(used, 1), most=len(used) - 1)
                is_overbooked = True
        return is_overbooked


Embed = Callable[[Snapshot, Network, Any, Random], Embedding]
Price = Callable[[Snapshot, Embedding, Any], float]


def reserved_cost(snapshot: Snapshot, embedding: Embedding, options: object = None) -> float:
    """Price the bandwidth that an embedding takes from the ledger: shared backups count once."""
    before, after, links = snapshot.ledger(), snapshot.ledger(), snapshot.substrate.links
    after.book(embedding)
    used = dict.fromkeys(key for path in embedding.paths() for key in path.links)
    return sum(
        to_mbps(before.free_bps[key] - after.free_bps[key]) * links[key].cost for key in used
    )


def no_worse_than(name: str, heuristic: Embed, exact: Embed, price: Price = reserved_cost) -> Embed:
    """The strategy `name` must give solutions of the exact model, whose objective is `price`."""

    def embed(snapshot: Snapshot, network: Network, options: object, random: Random) -> Embedding:
        best, timeout = None, OutOfTime()
        try:
            if (best := exact(snapshot, network, options, random)).optimal:
                return best
        except OutOfTime as error:
            timeout = error
        try:
            other = heuristic(snapshot, network, options, random)
        except Refused:
            if best:
                return best
            raise timeout from None
        bound, other_cost = timeout.bound, price(snapshot, other, options)
        if best:
            if other_cost >= (cost := price(snapshot, best, options)):
                return best
            bound = 0.0 if best.gap is None else max(0.0, cost * (1 - best.gap))
        return replace(other, optimal=False, gap=gap_of(other_cost, bound), planned_by=name)

    return embed

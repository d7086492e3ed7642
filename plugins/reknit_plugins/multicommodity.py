"""Flows of several virtual links that share the substrate, as part of an integer program."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import Any

from reknit.graph import flow_paths
from reknit.model import (
    DELAY_SLACK_MS,
    Ledger,
    LinkKey,
    Path,
    Route,
    Substrate,
    VirtualLink,
    to_mbps,
)
from reknit.solver import Program, Solution, Terms

Ends = Mapping[str, Terms]
"""For each node where a link may end, an expression that is 1 if it is routed and ends there."""


def delay_bound(
    substrate: Substrate, arcs: Mapping[tuple[str, str], int], max_delay_ms: float
) -> tuple[Terms, float, float]:
    """Give the constraint on a path's delay. It is in microseconds, for the solver's tolerance."""
    terms = {variable: 1000 * substrate.delay_along(arc) for arc, variable in arcs.items()}
    return terms, -math.inf, 1000 * (max_delay_ms + DELAY_SLACK_MS / 2)


class Flows:
    """Add each link, then call `share_capacity`. A variable is a link's share on one arc."""

    def __init__(self, program: Program, ledger: Ledger, splittable: bool = False) -> None:
        self._program, self._ledger, self._splittable = program, ledger, splittable
        self._arcs: dict[Hashable, dict[LinkKey, tuple[int, int]]] = {}
        self._is_split: dict[Hashable, bool] = {}
        self.loads: defaultdict[LinkKey, dict[int, int]] = defaultdict(dict)
        self.cost: dict[int, float] = {}

    def add(self, name: Hashable, demand: VirtualLink, sources: Ends, targets: Ends) -> None:
        """Conserve a link's flow at every node. One with a bound on its delay is not split."""
        program, ledger, bps = self._program, self._ledger, demand.bandwidth_bps
        balances: defaultdict[str, defaultdict[int, float]] = defaultdict(
            lambda: defaultdict(float)
        )
        is_split = self._is_split[name] = (
            self._splittable and bps > 0 and demand.max_delay_ms is None
        )
        arcs = self._arcs[name] = {}
        for key, link in ledger.substrate.links.items():
            if key in ledger.down_links or ledger.free_bps[key] < (1 if is_split else bps):
                continue
            there, back = (program.continuous(1) if is_split else program.binary() for _ in "ab")
            arcs[key] = there, back
            for arc, (tail, head) in ((there, key), (back, key[::-1])):
                balances[tail][arc], balances[head][arc] = 1, -1
                self.cost[arc] = to_mbps(bps) * link.cost
                self.loads[key][arc] = bps
        for sign, ends in ((-1, sources), (1, targets)):
            for node, terms in ends.items():
                for variable, coefficient in terms.items():
                    balances[node][variable] += sign * coefficient
        for balance in balances.values():
            program.require(balance, 0, 0)
        if demand.max_delay_ms is not None:
            ways = {
                arc: v
                for k, both in arcs.items()
                for arc, v in zip((k, k[::-1]), both, strict=True)
            }
            program.require(*delay_bound(ledger.substrate, ways, demand.max_delay_ms))

    def share_capacity(self) -> None:
        """Count both directions of each substrate link against its one capacity."""
        for key, loads in self.loads.items():
            free_bps = self._ledger.free_bps[key]
            if sum(loads.values()) > 2 * free_bps:  # Each link is there twice, once for each way.
                # Whole, small coefficients keep the solver's tolerance from overbooking.
                unit = math.gcd(*loads.values())
                most = free_bps / unit if self._splittable else free_bps // unit
                self._program.require(
                    {arc: bps // unit for arc, bps in loads.items() if bps}, most=most
                )

    def along(self, paths: Mapping[Any, Sequence[str]]) -> dict[int, float]:
        """Give the values that send some links along these paths, and the others nowhere."""
        values = {}
        for name, arcs in self._arcs.items():
            taken = set(pairwise(paths.get(name, ())))
            for key, (there, back) in arcs.items():
                values[there], values[back] = float(key in taken), float(key[::-1] in taken)
        return values

    def route(
        self, solution: Solution, name: Hashable, ledger: Ledger, source: str, target: str, bps: int
    ) -> Route | None:
        """Read a link's paths from a solution, without any cycle. None if `ledger` lacks room."""
        values, amount = solution.values or (), bps if self._is_split[name] else 1
        net = {key: values[there] - values[back] for key, (there, back) in self._arcs[name].items()}

        def capacity(key: LinkKey) -> int:
            if amount == 1:
                return round(abs(net.get(key, 0))) if ledger.free_bps[key] >= bps else 0
            return min(ledger.free_bps[key], math.ceil(abs(net.get(key, 0)) * bps - 1e-3))

        shares = flow_paths(ledger, source, {target: amount}, capacity)
        if sum(share for _, share in shares) < amount:
            return None
        return Route(tuple(Path(nodes, bps * share // amount) for nodes, share in shares))

"""Optimal standby selection: the program (1) to (13) of Liu and Medhi, cited in costs.py."""

import math
import time
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import product
from random import Random

from reknit import solver
from reknit.model import Draft, Embedding, Plan, Snapshot, VirtualLink
from reknit.solver import ExactOptions, Program, Solution
from reknit_plugins.multicommodity import Flows
from reknit_plugins.standby import heuristic
from reknit_plugins.standby.costs import (
    StandbyOptions,
    link_cost,
    measure_map,
    objective,
    with_objective,
)


class OptOptions(ExactOptions, StandbyOptions):
    pass


def recover(snapshot: Snapshot, options: OptOptions, random: Random) -> Plan:
    """Solve without the flows first: if that choice can be routed, no other can beat it."""
    deadline = time.monotonic() + options.time_limit_s
    for with_flows in (False, True):
        model = SelectionModel(snapshot, options, with_flows)
        if (plan := model.solve(deadline - time.monotonic())) is not None:
            break
    if plan is not None and plan.optimal:
        return with_objective(snapshot, plan, options)
    other = replace(heuristic.recover(snapshot, options, random), planned_by="standby-heuristic")
    plans = [plan, other] if plan else [other]
    best = min(plans, key=lambda each: (-len(each.hosts), objective(snapshot, each, options)))
    return with_objective(snapshot, replace(best, optimal=False, gap=model.gap_of(best)), options)


@dataclass(frozen=True)
class Connection:
    """A link of a failed router, and the variable for each pair of hosts that it might join."""

    embedding: Embedding
    link: VirtualLink
    pairs: dict[tuple[str, str], int]


class SelectionModel:
    def __init__(self, snapshot: Snapshot, options: OptOptions, with_flows: bool) -> None:
        self._snapshot, self._options, self._ledger = snapshot, options, snapshot.ledger()
        self._program = Program()
        self._selected: dict[tuple[str, str], dict[str, int]] = {}
        self._cost: defaultdict[int, float] = defaultdict(float)
        self._select()
        self._connections = [
            self._connect(embedding, link)
            for embedding in snapshot.broken()
            for link in embedding.down_links()
            if link.a not in embedding.hosts or link.b not in embedding.hosts
        ]
        self._flows = self._route() if with_flows else None
        self._solution = Solution(None)

    def solve(self, time_limit_s: float) -> Plan | None:
        """Replace as many routers as can be, as (2) wants all, and then minimise (11)."""
        replaced = {u: -1.0 for choices in self._selected.values() for u in choices.values()}
        path_cost = self._flows.cost if self._flows else {}
        solution = self._program.minimise(
            replaced, self._cost, path_cost, time_limit_s=time_limit_s
        )
        self._solution = solution
        plan = self._read(solution, False)
        return self._read(solution, True) if plan is None and self._flows else plan

    def gap_of(self, plan: Plan) -> float | None:
        """In the routers that are replaced, or once their number is proved, in (11)."""
        solution = self._solution
        if not solution.proved:
            return solver.gap_of(-len(plan.hosts), max(solution.bound, -len(self._selected)))
        chosen = sum(solution.is_set(u) for each in self._selected.values() for u in each.values())
        if len(plan.hosts) < chosen:
            return solver.gap_of(-len(plan.hosts), -chosen)
        bound = max(0.0, solution.bound)
        if solution.proved > 1 and solution.values:
            bound = sum(cost * solution.values[u] for u, cost in self._cost.items())
        return solver.gap_of(objective(self._snapshot, plan, self._options), bound)

    def _select(self) -> None:
        program, options, ledger = self._program, self._options, self._ledger
        on_host: defaultdict[str, dict[int, tuple[int, int]]] = defaultdict(dict)
        for embedding in self._snapshot.broken():
            uses: defaultdict[str, dict[int, float]] = defaultdict(dict)
            for name in embedding.down_routers():
                router = embedding.network.routers[name]
                bps = sum(link.bandwidth_bps for link in embedding.links_of(name))
                hosts = (host for host in embedding.standbys.values() if router.may_run_on(host))
                choices = self._selected[embedding.name, name] = {
                    h: program.binary() for h in hosts
                }
                program.require(dict.fromkeys(choices.values(), 1), most=1)  # (1), (2)
                for host, selected in choices.items():
                    uses[host][selected] = 1
                    on_host[host][selected] = bps, router.millicpu
            for terms in uses.values():
                program.require(terms, most=1)  # (3)
        utilisation = program.continuous()
        self._cost[utilisation] = options.balance_weight
        for host, needs in on_host.items():
            free_bps = max(1, ledger.free_bps_at(host))
            program.require(dict.fromkeys(needs, 1), most=options.limit_of(host))  # (4)
            program.require(
                {u: cpu for u, (_, cpu) in needs.items()}, most=ledger.free_millicpu[host]
            )
            unit = math.gcd(*(bps for bps, _ in needs.values())) or 1
            below_threshold = (math.ceil(round(options.threshold * free_bps, 6)) - 1) // unit
            program.require({u: bps // unit for u, (bps, _) in needs.items()}, most=below_threshold)
            # (8), in thousandths: the solver's tolerance would swallow a light load.
            shares = {u: 1000 * bps / free_bps for u, (bps, _) in needs.items()}
            program.require({**shares, utilisation: -1000}, most=0)

    def _connect(self, embedding: Embedding, link: VirtualLink) -> Connection:
        """(5), (6): a link is connected exactly when both of its routers are somewhere."""
        program, pairs = self._program, {}
        ends: list[dict[str, int | None]] = [
            {embedding.hosts[router]: None}
            if router in embedding.hosts
            else dict(self._selected[embedding.name, router])
            for router in (link.a, link.b)
        ]
        for (a, at_a), (b, at_b) in product(ends[0].items(), ends[1].items()):
            selections = [selected for selected in (at_a, at_b) if selected is not None]
            if a == b:
                continue
            joined = pairs[a, b] = selections[0] if len(selections) == 1 else program.continuous(1)
            if len(selections) == 2:
                program.require({joined: 1, **dict.fromkeys(selections, -1)}, least=-1)
                for selected in selections:
                    program.require({joined: 1, selected: -1}, most=0)
            cost = link_cost(self._snapshot, self._options, embedding, link, a, b)
            self._cost[joined] += self._options.cost_weight * cost
        return Connection(embedding, link, pairs)

    def _route(self) -> Flows:
        flows = Flows(self._program, self._ledger, self._options.split)
        for number, connection in enumerate(self._connections):
            sources = defaultdict[str, dict[int, float]](dict)
            targets = defaultdict[str, dict[int, float]](dict)
            for (a, b), joined in connection.pairs.items():
                sources[a][joined] = targets[b][joined] = 1
            flows.add(number, connection.link, sources, targets)  # (9)
        flows.share_capacity()  # (10)
        return flows

    def _read(self, solution: Solution, follow_flows: bool) -> Plan | None:
        """Route the choice, one link after another or else as the solver's flows run."""
        draft = Draft(self._snapshot)
        for (network, router), choices in self._selected.items():
            for host in (host for host, selected in choices.items() if solution.is_set(selected)):
                draft.place(self._snapshot.embeddings[network], router, host)
        widest_first = sorted(enumerate(self._connections), key=lambda c: -c[1].link.bandwidth_bps)
        for number, each in widest_first:
            if ends := draft.ends(each.embedding, each.link):
                bps, route = each.link.bandwidth_bps, None
                if follow_flows and self._flows:
                    route = self._flows.route(solution, number, draft.ledger, *ends, bps)
                route = route or heuristic.find_route(draft.ledger, *ends, each.link, self._options)
                if route is None:
                    return None
                draft.route(each.embedding, each.link, route)
        return draft.plan(solution.optimal, solution.gap)


def prepare(snapshot: Snapshot, options: OptOptions) -> None:
    solver.load()
    measure_map(snapshot, options)

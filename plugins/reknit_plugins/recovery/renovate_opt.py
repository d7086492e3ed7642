"""Opt-ReNoVatE, the integer program of the paper that renovate_fast.py cites."""

from collections import defaultdict
from dataclasses import replace
from random import Random

from reknit import solver
from reknit.model import Draft, Embedding, Plan, RouterKey, Snapshot, VirtualLink, VirtualLinkKey
from reknit.solver import ExactOptions, Program, Solution
from reknit_plugins.multicommodity import Ends, Flows
from reknit_plugins.recovery import renovate_fast
from reknit_plugins.recovery.renovate_fast import ModelOptions, merit


class OptOptions(ExactOptions, ModelOptions):
    pass


def recover(snapshot: Snapshot, options: OptOptions, random: Random) -> Plan:
    model = RecoveryModel(snapshot)
    weights = {model.restored[e.name, v.name]: options.weight(v) for e, v in model.links}
    solution = model.program.minimise(
        {restored: -weight for restored, weight in weights.items()},
        {restored: -1 for restored, weight in weights.items() if not weight},
        model.flows.cost,
        time_limit_s=options.time_limit_s,
    )
    plan = model.read(solution)
    if plan.optimal:
        return plan
    # Out of time, the solver may have less than the heuristic.
    heuristic = renovate_fast.recover(
        snapshot, renovate_fast.FastOptions(model=options.model), random
    )
    ours, other = (merit(snapshot, each, options) for each in (plan, heuristic))
    if ours <= other and solution.values is not None:
        return replace(plan, optimal=False)
    at, floors = min(solution.proved, 2), (-sum(weights.values()), -len(weights), 0)
    gap = solver.gap_of(other[at], max(solution.bound, floors[at]))
    return replace(heuristic, optimal=False, gap=gap, planned_by="renovate-fast")


class RecoveryModel:
    def __init__(self, snapshot: Snapshot) -> None:
        self._draft, self.program = Draft(snapshot), Program()
        self.flows = Flows(self.program, self._draft.ledger)
        self.links = [(each, link) for each in snapshot.broken() for link in each.down_links()]
        self._hosts: dict[RouterKey, dict[str, int]] = {}
        self.restored: dict[VirtualLinkKey, int] = {}
        self._map_routers()
        for embedding, link in self.links:
            restored = self.restored[embedding.name, link.name] = self.program.binary()
            ends = (self._ends(embedding, router, restored) for router in (link.a, link.b))
            self.flows.add((embedding.name, link.name), link, *ends)
        self.flows.share_capacity()

    def read(self, solution: Solution) -> Plan:
        draft, is_exact = self._draft, solution.optimal
        for embedding, link in self.links:
            if solution.is_set(self.restored[embedding.name, link.name]):
                is_exact &= self._restore(solution, embedding, link)
        renovate_fast.place_lone_routers(draft)
        return draft.plan(
            optimal=is_exact, gap=solution.gap if is_exact == solution.optimal else None
        )

    def _map_routers(self) -> None:
        """At most one allowed host for a router, one router of a network on a host, and the CPU."""
        program, draft = self.program, self._draft
        cpu: defaultdict[str, dict[int, float]] = defaultdict(dict)
        for embedding in draft.snapshot.broken():
            tenants: defaultdict[str, dict[int, float]] = defaultdict(dict)
            for router in embedding.down_routers():
                choices = {host: program.binary() for host in draft.free_hosts(embedding, router)}
                self._hosts[embedding.name, router] = choices
                program.require(dict.fromkeys(choices.values(), 1), most=1)
                for host, chosen in choices.items():
                    tenants[host][chosen] = 1
                    cpu[host][chosen] = embedding.network.routers[router].millicpu
            for terms in tenants.values():
                if len(terms) > 1:
                    program.require(terms, most=1)
        for host, terms in cpu.items():
            if sum(terms.values()) > draft.ledger.free_millicpu[host]:
                program.require(terms, most=draft.ledger.free_millicpu[host])

    def _ends(self, embedding: Embedding, router: str, restored: int) -> Ends:
        """Say where a link ends if it is restored. A product of two binaries, made linear."""
        if router in embedding.hosts:
            return {embedding.hosts[router]: {restored: 1}}
        there = {}
        for host, chosen in self._hosts[embedding.name, router].items():
            there[host] = self.program.continuous(1)
            self.program.require({there[host]: 1, chosen: -1}, most=0)
        self.program.require({**dict.fromkeys(there.values(), 1), restored: -1}, 0, 0)
        return {host: {variable: 1} for host, variable in there.items()}

    def _restore(self, solution: Solution, embedding: Embedding, link: VirtualLink) -> bool:
        draft = self._draft
        for router in (link.a, link.b):
            if draft.host(embedding, router) is None:
                choices = self._hosts[embedding.name, router].items()
                draft.place(embedding, router, next(h for h, y in choices if solution.is_set(y)))
        ends = draft.ends(embedding, link)
        assert ends
        key = embedding.name, link.name
        if route := self.flows.route(solution, key, draft.ledger, *ends, link.bandwidth_bps):
            draft.route(embedding, link, route)
        return route is not None

"""One stage as an integer program, with its remapping: section 3 of Pourvali et al."""

import time
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from random import Random
from typing import Generic

from reknit import solver
from reknit.model import Draft, Embedding, Plan, Snapshot, VirtualLink
from reknit.plugin import RepairBudget, RepairStage
from reknit.solver import ExactOptions, Program, Solution
from reknit_plugins.multicommodity import Ends, Flows
from reknit_plugins.repair.first_solution import Key, Needs, Shortage, first_solution
from reknit_plugins.repair.heuristics import by_load, by_weight, hand_out, units_for


def schedule(
    snapshot: Snapshot, budget: RepairBudget, options: ExactOptions, random: Random
) -> RepairStage:
    """What the networks do not need goes out as by `distributed-load`, so that the repair ends."""
    deadline, needs = time.monotonic() + options.time_limit_s, Needs(snapshot, budget)
    draft, restored = first_solution(needs, random, deadline - options.time_limit_s / 2)
    model, weights = _Model(needs), by_load(snapshot, budget.damage, random)
    solution = model.solve(draft, restored, deadline)
    count = len(restored)
    if len(solved := model.restored(solution)) >= max(1, count):
        draft, count = model.read(solution), len(solved)
    most = count if solution.proved else int(min(len(needs.broken), 1e-6 - solution.bound))
    if count < most:
        plain = hand_out(snapshot, budget, by_weight, *weights)
        if (other := budget.restores(plain) if budget.restores else 0) > count or not count:
            return replace(plain, plan=_proof(Plan(planned_by="distributed-load"), other, most))
    stage = needs.stage_for(draft)
    stage = replace(stage, plan=_proof(draft.plan(), count, most))
    return hand_out(snapshot, budget, by_weight, *weights, stage)


def _proof(plan: Plan, count: int, most: int) -> Plan:
    return replace(plan, optimal=count >= most, gap=solver.gap_of(-count, -most))


@dataclass
class _Supply(Generic[Key]):
    """The nodes' CPU or the links' bandwidth: what is given, and what is used."""

    program: Program
    shortage: Shortage[Key]
    units: dict[Key, int] = field(default_factory=dict)
    loads: defaultdict[Key, dict[int, int]] = field(default_factory=lambda: defaultdict(dict))

    def limit(self, mended_free: Mapping[Key, int]) -> None:
        program, unit, lacks = self.program, self.shortage.unit, self.shortage.lacks
        for key, lack in lacks.items():
            self.units[key] = program.integer(units_for(lack, unit))  # (9), (10)
        given = dict.fromkeys(self.units.values(), 1)
        program.require(given, most=self.shortage.budget // unit)  # (7), (8)
        for key, loads in self.loads.items():  # (11), (12)
            terms = {variable: amount / unit for variable, amount in loads.items()}
            program.require(terms, most=mended_free[key] / unit)
            if key in self.units:
                free = mended_free[key] - lacks[key]
                program.require({**terms, self.units[key]: -1}, most=free / unit)

    def gate(self, key: Key, users: Mapping[int, int]) -> None:
        for variable in users if key in self.shortage.dark else ():
            self.program.require({variable: 1, self.units[key]: -1}, most=0)

    def giving(self, amounts: Mapping[Key, int]) -> dict[int, float]:
        return {
            v: units_for(amounts.get(key, 0), self.shortage.unit) for key, v in self.units.items()
        }


class _Model(Program):
    def __init__(self, needs: Needs) -> None:
        super().__init__()
        self._needs, self._draft = needs, Draft(needs.mended)
        self._cpu, self._bps = _Supply(self, needs.cpu), _Supply(self, needs.bps)
        self._flows = Flows(self, self._draft.ledger)
        self._whole: dict[str, int] = {}
        self._hosts: dict[tuple[str, str], dict[str, int]] = {}
        for embedding in needs.broken:
            self._add(embedding)

    def _add(self, embedding: Embedding) -> None:
        whole = self._whole[embedding.name] = self.binary()
        ends: dict[str, Ends] = {
            router: {host: {whole: 1}} for router, host in embedding.hosts.items()
        }
        tenants: defaultdict[str, dict[int, float]] = defaultdict(dict)
        for router in embedding.down_routers():
            hosts = {node: self.binary() for node in self._draft.free_hosts(embedding, router)}
            self.require({**dict.fromkeys(hosts.values(), 1), whole: -1}, 0, 0)  # (17), and so (15)
            for node, variable in hosts.items():
                tenants[node][variable] = 1
                self._cpu.loads[node][variable] = embedding.network.routers[router].millicpu
            self._hosts[embedding.name, router] = hosts
            ends[router] = {node: {variable: 1} for node, variable in hosts.items()}
        for terms in tenants.values():
            self.require({**terms, whole: -1}, most=0)  # (18)
        for link in embedding.missing_links():
            self._flows.add((embedding.name, link.name), link, ends[link.a], ends[link.b])  # (16)

    def solve(self, start: Draft, restored: set[str], deadline: float) -> Solution:
        ledger, cpu, bps = self._draft.ledger, self._cpu, self._bps
        bps.loads.update(self._flows.loads)
        cpu.limit(ledger.free_millicpu)
        bps.limit(ledger.free_bps)
        for node, users in cpu.loads.items():
            cpu.gate(node, users)
        for key, users in bps.loads.items():
            bps.gate(key, {variable: 0 for variable, amount in users.items() if not amount})
            for node in key:
                cpu.gate(node, users)
        whole = dict.fromkeys(self._whole.values(), -1.0)  # (3)
        values, left_s = self._values(start, restored), deadline - time.monotonic()
        return self.minimise(whole, self._flows.cost, time_limit_s=left_s, start=values)

    def _values(self, draft: Draft, restored: set[str]) -> dict[int, float]:
        stage = self._needs.stage_for(draft)
        values = self._cpu.giving(stage.millicpu) | self._bps.giving(stage.bps)
        values |= {whole: name in restored for name, whole in self._whole.items()}
        for router, hosts in self._hosts.items():
            values |= {at: node == draft.hosts.get(router) for node, at in hosts.items()}
        return values | self._flows.along({k: r.paths[0].nodes for k, r in draft.routes.items()})

    def restored(self, solution: Solution) -> list[str]:
        return [name for name, whole in self._whole.items() if solution.is_set(whole)]

    def read(self, solution: Solution) -> Draft:
        draft = self._draft
        for embedding in map(draft.snapshot.embeddings.__getitem__, self.restored(solution)):
            for router in embedding.down_routers():
                hosts = self._hosts[embedding.name, router]
                draft.place(embedding, router, next(n for n in hosts if solution.is_set(hosts[n])))
            for link in embedding.missing_links():
                self._route(solution, embedding, link)
        return draft

    def _route(self, solution: Solution, embedding: Embedding, link: VirtualLink) -> None:
        draft, ends = self._draft, self._draft.ends(embedding, link)
        assert ends, "a network is restored with all of its routers"
        route = self._flows.route(
            solution, (embedding.name, link.name), draft.ledger, *ends, link.bandwidth_bps
        )
        assert route, "the solution fits"
        draft.route(embedding, link, route)

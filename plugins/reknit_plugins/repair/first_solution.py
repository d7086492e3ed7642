"""What a plan needs of a stage's budget, and a first solution: the solver is slow to find one."""

import math
import time
from collections.abc import Mapping, Set
from dataclasses import dataclass
from random import Random
from typing import Generic, TypeVar

from reknit.graph import Priced, cheapest_costs, cheapest_path
from reknit.model import BPS_UNIT, CPU_UNIT, Draft, Embedding, Hop, Route, Snapshot, VirtualLink
from reknit.plugin import RepairBudget, RepairStage
from reknit_plugins.repair.heuristics import units_for

_TRIES = 12


Key = TypeVar("Key")


@dataclass(frozen=True)
class Shortage(Generic[Key]):
    """What the candidate nodes lack of CPU, or the candidate links of bandwidth."""

    unit: int
    budget: int
    lacks: Mapping[Key, int]
    dark: Set[Key]
    """Those of no use until they get something."""

    def needed(self, used: Set[Key], free_after: Mapping[Key, int]) -> dict[Key, int]:
        """Give the least that candidates must get, if this much would be free were they whole."""
        units = {
            key: max(units_for(lack - free_after[key], self.unit), key in self.dark and key in used)
            for key, lack in self.lacks.items()
        }
        return {key: min(self.lacks[key], n * self.unit) for key, n in units.items() if n > 0}

    def affords(self, amounts: Mapping[Key, int]) -> bool:
        units = sum(units_for(amount, self.unit) for amount in amounts.values())
        return units <= self.budget // self.unit

    def budget_share(self, key: Key, amount: int, free: int) -> float:
        """Give the share of the budget that it takes to use `amount` more of an element."""
        return max(0, amount - max(0, free - self.lacks.get(key, 0))) / max(1, self.budget)


class Needs:
    def __init__(self, snapshot: Snapshot, budget: RepairBudget) -> None:
        damage, ledger = budget.damage, snapshot.ledger()
        nodes = {node: damage.millicpu[node] for node in damage.candidate_nodes(ledger)}
        links = {key: damage.bps[key] for key in damage.candidate_links(ledger, nodes)}
        dark_nodes = {node for node in nodes if nodes[node] and node in ledger.down_nodes}
        dark_links = {key for key in links if links[key] and key not in ledger.shortfall.bps}
        self.cpu = Shortage(CPU_UNIT, budget.millicpu, nodes, dark_nodes)
        self.bps = Shortage(BPS_UNIT, budget.bps, links, dark_links)
        self.mended = snapshot.mended(*damage.after(ledger, nodes, links))
        self.broken = [each for each in snapshot.broken() if each.needs_remapping]

    def stage_for(self, draft: Draft) -> RepairStage:
        paths = [path for route in draft.routes.values() for path in route.paths]
        nodes = {*draft.hosts.values(), *(node for path in paths for node in path.nodes)}
        links = {key for path in paths for key in path.links}
        return RepairStage(
            self.cpu.needed(nodes, draft.ledger.free_millicpu),
            self.bps.needed(links, draft.ledger.free_bps),
            draft.plan(),
        )

    def affords(self, draft: Draft) -> bool:
        stage = self.stage_for(draft)
        return self.cpu.affords(stage.millicpu) and self.bps.affords(stage.bps)


def first_solution(needs: Needs, random: Random, deadline: float) -> tuple[Draft, set[str]]:
    """Restore networks in turn, the lightest first, and keep the best of a few shuffled tries."""
    best = Draft(needs.mended), set[str]()
    for number in range(_TRIES):
        attempt, restored = _Attempt(needs, random.uniform(0, 8) if number else 2), set[str]()
        weights = {
            each.name: sum(link.bandwidth_bps for link in each.missing_links())
            * (random.uniform(1, 2) if number else 1)
            for each in needs.broken
        }
        for embedding in sorted(needs.broken, key=lambda each: weights[each.name]):
            if time.monotonic() < deadline and attempt.restore(embedding):
                restored.add(embedding.name)
        best = max(best, (attempt.draft, restored), key=lambda each: len(each[1]))
        if len(restored) == len(needs.broken):
            break
    return best


class _Attempt:
    def __init__(self, needs: Needs, budget_weight: float) -> None:
        """A step costs its share of what a link has free, plus its weighted share of the budget."""
        self._needs, self._budget_weight = needs, budget_weight
        self.draft = Draft(needs.mended)

    def restore(self, embedding: Embedding) -> bool:
        """All of it, or nothing."""
        draft, links = self.draft, embedding.missing_links()
        waiting = list(embedding.down_routers())
        fits = self._route(embedding, links)
        while fits and waiting:
            waiting.sort(key=lambda router: len(self._ties(embedding, router, links)))
            fits = self._place(embedding, waiting.pop(), links) and self._route(embedding, links)
        if fits and self._needs.affords(draft):
            return True
        for link in links:
            if (embedding.name, link.name) in draft.routes:
                draft.unroute(embedding, link)
        for router in embedding.down_routers():
            if host := draft.hosts.pop((embedding.name, router), None):
                draft.ledger.free_millicpu[host] += embedding.network.routers[router].millicpu
        return False

    def _ties(
        self, embedding: Embedding, router: str, links: list[VirtualLink]
    ) -> list[tuple[str, int]]:
        own = (link for link in links if router in (link.a, link.b))
        ends = ((self.draft.host(embedding, v.other_end(router)), v.bandwidth_bps) for v in own)
        return [(host, bps) for host, bps in ends if host]

    def _place(self, embedding: Embedding, router: str, links: list[VirtualLink]) -> bool:
        draft, millicpu = self.draft, embedding.network.routers[router].millicpu
        ties = self._ties(embedding, router, links)
        rows = [cheapest_costs(self._room(bps), host, 0) for host, bps in ties]

        def cost(node: str) -> tuple[float, int]:
            free = draft.ledger.free_millicpu[node]
            spent = self._budget_weight * self._needs.cpu.budget_share(node, millicpu, free)
            ways = sum(row.get(node, math.inf) for row in rows)
            return ways + spent, -draft.ledger.free_bps_at(node)

        if host := min(draft.free_hosts(embedding, router), key=cost, default=None):
            draft.place(embedding, router, host)
        return host is not None

    def _route(self, embedding: Embedding, links: list[VirtualLink]) -> bool:
        draft = self.draft
        for link in links:
            ends = draft.ends(embedding, link)
            if ends and (embedding.name, link.name) not in draft.routes:
                room = self._room(link.bandwidth_bps)
                if not (nodes := cheapest_path(room, *ends, 0, None, link.max_delay_ms)):
                    return False
                draft.route(embedding, link, Route.along(nodes, link.bandwidth_bps))
        return True

    def _room(self, bps: int) -> Priced:
        ledger, shortage = self.draft.ledger, self._needs.bps

        def price(node: str, hop: Hop) -> float | None:
            if (free := ledger.free_bps[hop.link]) < bps:
                return None
            spent = self._budget_weight * shortage.budget_share(hop.link, bps, free)
            return max(1, bps) / max(1, free) + spent

        return Priced(ledger, price)

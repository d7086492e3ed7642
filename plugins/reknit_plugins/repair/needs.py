"""Works out how much of a stage's budget a plan needs, if it was made for a mended substrate."""

from collections.abc import Mapping, Set
from dataclasses import dataclass
from typing import Generic, TypeVar

from reknit.model import BPS_UNIT, CPU_UNIT, Draft, Snapshot
from reknit.plugin import RepairBudget, RepairStage
from reknit_plugins.repair.shares import units_for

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

"""Hands a budget out in whole units. What an element does not lack is handed on."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from reknit.model import BPS_UNIT, CPU_UNIT, LinkKey, Snapshot
from reknit.plugin import RepairBudget, RepairStage

Key = TypeVar("Key")
Divide = Callable[[int, Mapping[Key, int], Mapping[Key, float]], dict[Key, int]]
"""Takes some units, what each element needs, and its weight."""


def in_turn(units: int, needs: Mapping[Key, int], weights: Mapping[Key, float]) -> dict[Key, int]:
    """Give the heaviest element all that it needs, then the next."""
    given = {}
    for key in sorted(needs, key=lambda key: -weights[key]):
        given[key] = min(units, needs[key])
        units -= given[key]
    return given


def by_weight(units: int, needs: Mapping[Key, int], weights: Mapping[Key, float]) -> dict[Key, int]:
    """Share in proportion, by largest remainder. Those of no weight share what the others leave."""
    given, waiting = dict.fromkeys(needs, 0), list(needs)
    while waiting and units:
        total = sum(weights[key] for key in waiting)
        quotas = {
            key: units * (weights[key] / total if total else 1 / len(waiting)) for key in waiting
        }
        if met := [key for key in waiting if quotas[key] >= needs[key]]:
            given.update((key, needs[key]) for key in met)
            units -= sum(needs[key] for key in met)
            waiting = [key for key in waiting if key not in met]
            continue
        given.update((key, int(quota)) for key, quota in quotas.items())
        left = units - sum(given[key] for key in waiting)
        for key in sorted(waiting, key=lambda key: given[key] - quotas[key])[:left]:
            given[key] += 1
        break
    return given


def hand_out(
    snapshot: Snapshot,
    budget: RepairBudget,
    divide: Divide[Any],
    node_weights: Mapping[str, float],
    link_weights: Mapping[LinkKey, float],
    so_far: RepairStage | None = None,
) -> RepairStage:
    """Serve the candidate nodes, then the links that those make candidates, on top of `so_far`."""
    damage, ledger, so_far = budget.damage, snapshot.ledger(), so_far or RepairStage({}, {})

    def share(
        lacks: Mapping[Key, int],
        given: Mapping[Key, int],
        total: int,
        unit: int,
        weights: Mapping[Key, float],
    ) -> dict[Key, int]:
        needs = {key: units_for(lack - given.get(key, 0), unit) for key, lack in lacks.items()}
        units = total // unit - sum(units_for(amount, unit) for amount in given.values())
        more = divide(units, needs, weights)
        amounts = {
            key: min(lack, given.get(key, 0) + more[key] * unit) for key, lack in lacks.items()
        }
        return {key: amount for key, amount in amounts.items() if amount}

    nodes = {node: damage.millicpu[node] for node in damage.candidate_nodes(ledger)}
    millicpu = share(nodes, so_far.millicpu, budget.millicpu, CPU_UNIT, node_weights)
    links = {key: damage.bps[key] for key in damage.candidate_links(ledger, millicpu)}
    return RepairStage(
        millicpu, share(links, so_far.bps, budget.bps, BPS_UNIT, link_weights), so_far.plan
    )


def units_for(amount: int, unit: int) -> int:
    return -(-amount // unit)

"""Section 4 of Pourvali et al., Computer Communications 2017, doi:10.1016/j.comcom.2017.07.003.

A budget is handed out in whole units, by weights. What an element does not lack is handed on.
"""

from collections.abc import Callable, Mapping
from random import Random
from typing import Any, TypeVar

from reknit.model import BPS_UNIT, CPU_UNIT, Damage, LinkKey, Snapshot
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


Weights = tuple[dict[str, float], dict[LinkKey, float]]
_Weigh = Callable[[Snapshot, Damage, Random], Weights]


def at_random(snapshot: Snapshot, damage: Damage, random: Random) -> Weights:
    nodes = {node: random.random() for node in damage.millicpu}
    return nodes, {key: random.random() for key in damage.bps}


def by_degree(snapshot: Snapshot, damage: Damage, random: Random) -> Weights:
    """(19) and (21)."""
    substrate, hops = snapshot.substrate, snapshot.substrate.hops
    ends = {key: substrate.real_links[substrate.whole(key)].key for key in damage.bps}
    links = {key: float(len(hops[a]) + len(hops[b])) for key, (a, b) in ends.items()}
    return {node: float(len(hops[node])) for node in damage.millicpu}, links


def by_load(snapshot: Snapshot, damage: Damage, random: Random) -> Weights:
    """(23) and (25)."""
    nodes = {node: float(damage.node_loads.get(node, 0)) for node in damage.millicpu}
    return nodes, {key: float(damage.link_loads.get(key, 0)) for key in damage.bps}


def scheduler(divide: Divide[Any], weigh: _Weigh) -> Callable[..., RepairStage]:
    return lambda snapshot, budget, options, random: hand_out(
        snapshot, budget, divide, *weigh(snapshot, budget.damage, random)
    )

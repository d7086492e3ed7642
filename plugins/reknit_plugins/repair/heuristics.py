"""Section 4 of Pourvali et al., Computer Communications 2017, doi:10.1016/j.comcom.2017.07.003."""

from collections.abc import Callable
from random import Random
from typing import Any

from reknit.model import Damage, LinkKey, Snapshot
from reknit.plugin import Options, RepairBudget, RepairStage
from reknit_plugins.repair.shares import Divide, hand_out

Weights = tuple[dict[str, float], dict[LinkKey, float]]
_Weigh = Callable[[Snapshot, Damage, Random], Weights]


def at_random(snapshot: Snapshot, damage: Damage, random: Random) -> Weights:
    nodes = {node: random.random() for node in damage.millicpu}
    return nodes, {key: random.random() for key in damage.bps}


def by_degree(snapshot: Snapshot, damage: Damage, random: Random) -> Weights:
    """(19) and (21)."""
    hops = snapshot.substrate.hops
    links = {(a, b): float(len(hops[a]) + len(hops[b])) for a, b in damage.bps}
    return {node: float(len(hops[node])) for node in damage.millicpu}, links


def by_load(snapshot: Snapshot, damage: Damage, random: Random) -> Weights:
    """(23) and (25)."""
    nodes = {node: float(damage.node_loads.get(node, 0)) for node in damage.millicpu}
    return nodes, {key: float(damage.link_loads.get(key, 0)) for key in damage.bps}


def schedule(
    divide: Divide[Any],
    weigh: _Weigh,
    snapshot: Snapshot,
    budget: RepairBudget,
    options: Options,
    random: Random,
) -> RepairStage:
    return hand_out(snapshot, budget, divide, *weigh(snapshot, budget.damage, random))

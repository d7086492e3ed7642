"""Simulated annealing: section 5 of Pourvali et al. Each step remaps the networks on trial."""

import math
import time
from random import Random
from typing import Any

from pydantic import Field

from reknit.model import Damage, Snapshot
from reknit.plugin import Options, RepairBudget, RepairStage
from reknit_plugins.repair.heuristics import Weights, by_degree, by_weight, hand_out


class AnnealingOptions(Options):
    steps: int = Field(100, ge=0, le=1_000_000, description="How many neighbours are tried.")
    temperature: float = Field(2, gt=0, le=1e6, description="At the start, in networks.")
    cooling: float = Field(0.96, gt=0, le=1, description="What is left of it after each step.")
    time_limit_s: float = Field(30, gt=0, le=86_400, description="Then the best so far is used.")


def selective(
    snapshot: Snapshot, budget: RepairBudget, options: AnnealingOptions, random: Random
) -> RepairStage:
    """S-SA: a set of nodes and a set of links, whose members share equally."""
    nodes = {node: float(random.random() < 0.5) for node in budget.damage.millicpu}
    links = {key: float(random.random() < 0.5) for key in budget.damage.bps}
    return _anneal(snapshot, budget, options, random, (nodes, links))


def distributed(
    snapshot: Snapshot, budget: RepairBudget, options: AnnealingOptions, random: Random
) -> RepairStage:
    """D-SA: a weight for each node and link, starting from those of `distributed-degree`."""
    return _anneal(snapshot, budget, options, random, by_degree(snapshot, budget.damage, random))


def _anneal(
    snapshot: Snapshot,
    budget: RepairBudget,
    options: AnnealingOptions,
    random: Random,
    weights: Weights,
) -> RepairStage:
    restores, deadline = budget.restores, time.monotonic() + options.time_limit_s
    assert restores, "the controller offers a trial"
    known: dict[object, int] = {}

    def judge(trial: Weights) -> tuple[int, RepairStage]:
        stage = hand_out(snapshot, budget, by_weight, *trial)
        if (key := (*stage.millicpu.items(), *stage.bps.items())) not in known:
            known[key] = restores(stage)  # (3)
        return known[key], stage

    best = present = judge(weights)
    for step in range(options.steps):
        if best[0] == len(snapshot.broken()) or time.monotonic() > deadline:
            break
        neighbour = _swapped(snapshot, budget.damage, weights, random)
        found, temperature = judge(neighbour), options.temperature * options.cooling**step
        loss = present[0] - found[0]
        if loss <= 0 or (temperature and random.random() < math.exp(-loss / temperature)):  # (27)
            weights, present = neighbour, found
        best = max(best, found, key=lambda each: each[0])
    return best[1]


def _swapped(snapshot: Snapshot, damage: Damage, weights: Weights, random: Random) -> Weights:
    """Swap the weights of two candidates. Where all are equal, change one instead."""
    nodes, links = dict(weights[0]), dict(weights[1])
    ledger = snapshot.ledger()
    live_nodes = damage.candidate_nodes(ledger)
    vectors: list[tuple[dict[Any, float], list[Any]]] = [
        (nodes, live_nodes),
        (links, damage.candidate_links(ledger, dict.fromkeys(live_nodes, 1))),
    ]
    if vectors := [each for each in vectors if len(each[1]) > 1]:
        vector, keys = random.choice(vectors)
        one = random.choice(keys)
        if others := [key for key in keys if vector[key] != vector[one]]:
            other = random.choice(others)
            vector[one], vector[other] = vector[other], vector[one]
        else:
            vector[one] = float(not vector[one])
    return nodes, links

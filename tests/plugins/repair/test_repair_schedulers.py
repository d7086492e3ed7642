"""The schedulers on the model alone: their shares, and the exact one against brute force."""

import math
from collections import Counter
from itertools import combinations
from random import Random

import pytest

from reknit.control.damage import DamageLog, verify_stage
from reknit.model import Elements, Snapshot, Violation
from reknit.planning.remapping import remap, restored_by
from reknit.plugin import RepairBudget, RepairScheduler, RepairStage
from reknit.testing import check_state, random_state
from support import brute_force
from support.models import embed as put
from support.models import links_down, nodes_down, state_of
from support.survival import MBPS, STRATEGIES, embed_or_none

SCHEDULERS = [name for name, each in STRATEGIES.items() if isinstance(each, RepairScheduler)]


def nsvim(state, request):
    return embed_or_none(state, request, "nsvim")


def strike(state, failed):
    disaster, before = DamageLog(state), list(state.embeddings.values())
    state.fail(failed)
    disaster.note(failed, before, state.embeddings.values())
    return lambda: disaster.damage(failed, Elements())


def schedule(state, name, damage, cpu, mbps, seed=0):
    def restores(stage):
        return restored_by(state, damage, nsvim, stage.millicpu, stage.bps)

    scheduler, budget = STRATEGIES[name], RepairBudget(cpu * 1000, mbps * MBPS, damage, restores)
    options = scheduler.options(**({"steps": 8} if "annealing" in name else {}))
    return verify_stage(
        state, budget, scheduler.schedule(Snapshot(state), budget, options, Random(seed))
    )


def carry_out(state, damage, stage):
    """Return how many networks it made whole."""
    broken, (shortfall, coming_up) = (
        len(state.broken()),
        damage.after(state.ledger, stage.millicpu, stage.bps),
    )
    state.fall_short(shortfall)
    state.repair(coming_up)
    if stage.plan:
        state.apply(stage.plan)
    remap(state, nsvim, state.apply)
    return broken - len(state.broken())


def disaster_at(seed, nodes, requests, most):
    state, random = random_state(seed, nodes, requests), Random(seed)
    substrate = state.substrate
    failed = Elements(
        frozenset(random.sample(list(substrate.nodes), most)),
        frozenset(random.sample(list(substrate.links), 2)),
    )
    return state, strike(state, failed), failed


def test_there_are_eight():
    assert len(SCHEDULERS) == 8


@pytest.mark.parametrize("name", SCHEDULERS)
def test_a_repair_spends_within_its_budget_and_gives_back_exactly_what_was_lost(name):
    for seed in range(6):
        (state, damage, failed), given = disaster_at(seed, 8, 8, 3), Counter()
        for _ in range(60):
            if not (now := damage()):
                break
            was_down = set(state.ledger.down_nodes)
            stage = schedule(state, name, now, 4, 9, seed)
            assert sum(stage.millicpu.values()) <= 4000 and sum(stage.bps.values()) <= 9 * MBPS
            assert all(
                {hop.node for hop in state.substrate.hops[n]} - was_down for n in stage.millicpu
            )
            carry_out(state, now, stage)
            assert all(state.ledger.down_nodes.isdisjoint(key) for key in stage.bps)
            given.update({**stage.millicpu, **stage.bps})
            check_state(state)
        lost = {node: state.substrate.nodes[node].millicpu for node in failed.nodes}
        assert given == {
            **lost,
            **{key: state.substrate.links[key].capacity_bps for key in failed.links},
        }
        assert not (state.ledger.down_nodes or state.ledger.down_links or state.ledger.shortfall)


def most_restored(state, damage, cpu, mbps):
    """Try every remapping on the substrate with all candidates whole, and price what each uses."""
    ledger = state.ledger
    nodes = {
        n: damage.millicpu[n]
        for n in damage.millicpu
        if {h.node for h in ledger.hops[n]} - ledger.down_nodes
    }
    links = {
        k: v for k, v in damage.bps.items() if set(k).isdisjoint(ledger.down_nodes - set(nodes))
    }
    whole, best = state.mended(*damage.after(ledger, nodes, links)), 0

    def hosts_for(embedding, router):
        barred = {*whole.ledger.down_nodes, *embedding.standbys.values()}
        return [node for node in router.locations or state.substrate.nodes if node not in barred]

    for hosts in brute_force.placements(whole, hosts_for):
        placed = [e for e in whole.broken() if all((e.name, r) in hosts for r in e.network.routers)]
        for chosen in (
            c for count in range(best + 1, len(placed) + 1) for c in combinations(placed, count)
        ):
            demands = [
                (hosts[e.name, v.a], hosts[e.name, v.b], v.bandwidth_bps)
                for e in chosen
                for v in e.down_links()
            ]
            for paths in (
                brute_force.routings(whole, demands, may_skip=False) if len(chosen) > best else ()
            ):
                used, touched = Counter(), {node for path in paths for key in path for node in key}
                for path, (*_, bps) in zip(paths, demands, strict=True):
                    used.update(dict.fromkeys(path, bps))
                for e in chosen:
                    used.update(
                        {hosts[e.name, r]: e.network.routers[r].millicpu for r in e.down_routers()}
                    )
                node_units = sum(
                    max(math.ceil(used[n] / 1000), n in touched or n in used) for n in nodes
                )
                link_units = sum(max(math.ceil(used[k] / MBPS), k in used) for k in links)
                if node_units <= cpu and link_units <= mbps:
                    best = len(chosen)
                    break
    return best


@pytest.mark.slow
def test_the_exact_stage_equals_brute_force_and_no_scheduler_beats_it():
    optima, beaten = [], 0
    for seed in range(40):
        restored, state = {}, disaster_at(seed, 5, 3, 1)[0]
        if sum(len(each.down_links()) for each in state.broken()) > 6:
            continue  # Too many to enumerate.
        for name in SCHEDULERS:
            state, damage, _ = disaster_at(seed, 5, 3, 1)
            if name == "repair-opt":
                optima.append(most_restored(state, damage(), 2, 6))
            restored[name] = carry_out(
                state, damage(), stage := schedule(state, name, damage(), 2, 6)
            )
            assert name != "repair-opt" or stage.plan.optimal
        assert restored["repair-opt"] == optima[-1] == max(restored.values()), seed
        beaten += min(restored.values()) < optima[-1]
    assert len(set(optima)) > 2 and beaten


def star():
    """B has three links and a light load; C has two and a heavy one."""
    state = state_of(dict.fromkeys(("AB", "AC", "BD", "BE", "CD"), 100 * MBPS), millicpu=20_000)
    put(state, "light", {"a": "A", "b": "B"}, {"ab": ("AB", 10 * MBPS)}, millicpu=1000)
    put(state, "heavy", {"a": "A", "b": "C"}, {"ab": ("AC", 30 * MBPS)}, millicpu=9000)
    return state, strike(state, nodes_down("BC") | links_down("AB", "AC"))()


@pytest.mark.parametrize(
    ("name", "cpu", "mbps"),
    [
        ("selective-degree", {"B": 20, "C": 5}, {"AB": 100, "AC": 20}),
        ("distributed-degree", {"B": 15, "C": 10}, {"AB": 67, "AC": 53}),
        ("selective-load", {"B": 5, "C": 20}, {"AB": 20, "AC": 100}),
        ("distributed-load", {"B": 5, "C": 20}, {"AB": 30, "AC": 90}),
    ],
)
def test_the_shares_of_section_4(name, cpu, mbps):
    state, damage = star()
    stage = schedule(state, name, damage, 25, 120)
    assert {node: amount / 1000 for node, amount in stage.millicpu.items()} == cpu
    assert {"".join(key): amount / MBPS for key, amount in stage.bps.items()} == mbps


@pytest.mark.parametrize(
    ("stage", "complaint"),
    [
        (RepairStage({"B": 6000, "C": 5000}, {}), "of a budget of"),
        (RepairStage({"B": 21_000}, {}), "and lacks 20000"),
        (RepairStage({"B": -1000}, {}), "is given -1000"),
        (RepairStage({"B": 1500}, {}), "part of a unit"),
        (RepairStage({"A": 1000}, {}), "no candidate"),
        (RepairStage({"B": 1000}, {("A", "C"): MBPS}), "no candidate"),
    ],
)
def test_a_bad_stage_is_refused(stage, complaint):
    state, damage = star()
    with pytest.raises(Violation, match=complaint):
        verify_stage(state, RepairBudget(10_000, 10 * MBPS, damage), stage)

from functools import cache
from random import Random

import pytest

from reknit.model import Snapshot, verify_plan
from reknit.solver import Program
from reknit.testing import random_failure, random_state
from reknit_plugins.recovery import renovate_fast, renovate_opt, renovate_plus
from reknit_plugins.recovery.renovate_fast import merit
from reknit_plugins.standby import heuristic, optimal
from reknit_plugins.standby.costs import objective
from support import brute_force
from support.models import crashed, embed, nodes_down, state_of


@cache
def tiny_failures():
    """Failures of at most three routers and five links, on crowded substrates of six nodes."""
    states = []
    for seed in range(400):
        state = random_state(seed, nodes=6, requests=10)
        state.fail(random_failure(Random(seed), state, most=1))
        links = sum(len(each.down_links()) for each in state.broken())
        if 2 <= links <= 5 and len(brute_force.down_routers(state)) <= 3:
            states.append(state)
    return states[:60]


@pytest.mark.parametrize("model", ["fair", "priority"])
def test_renovate_opt_equals_brute_force_and_plus_lies_between_it_and_fast(model):
    options = renovate_plus.PlusOptions(model=model, time_limit_s=60)
    tight = beaten = 0
    for state in tiny_failures():
        snapshot = Snapshot(state)
        plans = [
            renovate_opt.recover(snapshot, renovate_opt.OptOptions(model=model), Random(0)),
            renovate_plus.recover(snapshot, options, Random(0)),
            renovate_fast.recover(snapshot, options, Random(0)),
        ]
        verify_plan(state, plans[0])
        exact, plus, fast = (merit(snapshot, plan, options) for plan in plans)
        assert (plans[0].optimal, plans[0].gap) == (True, 0)
        assert exact == pytest.approx(brute_force.best_recovery(state, options.weight))
        assert exact <= plus <= fast
        tight += len(plans[0].routes) < sum(len(each.down_links()) for each in state.broken())
        beaten += plus < fast
    assert tight > 10 and beaten > 3


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"cost_weight": 0, "per_host": 1},
        {"cost_weight": 0.02, "threshold": 0.4, "round_trip_weight": 2, "interface_weight": 0.5},
        {"cost_weight": 0.5, "threshold": 1, "interface_weight": 1, "reconfigure": True},
    ],
)
def test_standby_opt_equals_brute_force(given):
    options, replaced = optimal.OptOptions(split=False, **given), 0
    for state in tiny_failures():
        plan = optimal.recover(Snapshot(state), options, Random(0))
        verify_plan(state, plan)
        ours = -len(plan.hosts), objective(Snapshot(state), plan, options)
        assert plan.optimal and ours == pytest.approx(brute_force.best_selection(state, options))
        replaced += len(plan.hosts)
    assert replaced > 10


def test_standby_opt_splits_links_where_routing_them_in_turn_fails():
    # Red's cheapest way takes Y-Q, which blue needs. Red fits only if it is split around.
    links = {"XP": 9, "XQ": 9, "SY": 4, "YQ": 4, "QP": 4, "SU": 2, "UV": 2, "VP": 2, "TY": 4}
    links |= {"SW": 2, "WZ": 2, "ZP": 2}
    state = state_of({ends: mbps * 10**6 for ends, mbps in links.items()})
    embed(state, "red", {"r": "X", "p": "P"}, {"rp": ("XP", 4 * 10**6)}, standbys="S")
    embed(state, "blue", {"r": "X", "q": "Q"}, {"rq": ("XQ", 3 * 10**6)}, standbys="T")
    state.fail(nodes_down("X"))
    options = optimal.OptOptions(threshold=1)
    plan = optimal.recover(Snapshot(state), options, Random(0))
    verify_plan(state, plan)
    assert plan.optimal and len(plan.hosts) == 2 and len(plan.routes["red", "rp"].paths) > 1
    assert (
        len(optimal.recover(Snapshot(state), optimal.OptOptions(split=False), Random(0)).hosts) == 1
    )


def test_standby_opt_sees_past_the_first_networks_favourite():
    state = state_of({"LA": 100, "AB": 100, "BR": 100})
    embed(state, "wide", {"a": "A", "b": "B"}, {"ab": ("AB", 9)}, standbys="LR")
    embed(state, "narrow", {"a": "A", "b": "B"}, {"ab": ("AB", 1)}, standbys="L")
    state.fail(crashed("wide/b", "narrow/b"))
    options = optimal.OptOptions(per_host=1)
    assert len(heuristic.recover(Snapshot(state), options, Random(0)).hosts) == 1
    assert len(optimal.recover(Snapshot(state), options, Random(0)).hosts) == 2


def test_out_of_time_is_said_and_is_no_worse_than_the_heuristic():
    state = random_state(1, nodes=60, requests=300)
    state.fail(nodes_down(["n0", "n1", "n2", "n3"]))
    options, snapshot = renovate_opt.OptOptions(time_limit_s=1e-3), Snapshot(state)
    plan = renovate_opt.recover(snapshot, options, Random(0))
    verify_plan(state, plan)
    fast = renovate_fast.recover(snapshot, renovate_fast.FastOptions(), Random(0))
    assert plan.optimal is False and merit(snapshot, plan, options) <= merit(
        snapshot, fast, options
    )


def test_the_solver_keeps_objectives_apart_and_tells_infeasible_from_unsolved():
    program = Program()
    cheap, dear = program.binary(), program.binary()
    program.require({cheap: 1, dear: 1}, most=1)
    solution = program.minimise({cheap: -1, dear: -1.001}, {dear: 1e9}, time_limit_s=10)
    assert solution.optimal and solution.is_set(dear)
    program.require({cheap: 1, dear: 1}, least=2)
    solution = program.minimise({cheap: 1}, time_limit_s=10)
    assert solution.infeasible and solution.values is None

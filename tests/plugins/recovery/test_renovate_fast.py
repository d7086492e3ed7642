from random import Random

import pytest

from reknit.graph import meeting_points
from reknit.model import Elements, Snapshot
from reknit.testing import random_failure, random_state
from reknit_plugins.recovery import renovate_fast, renovate_plus
from reknit_plugins.recovery.renovate_fast import FastOptions
from support.models import embed, links_down, nodes_down, state_of


def plan_for(state, **options):
    return renovate_fast.recover(Snapshot(state), FastOptions(**options), Random(0))


def paths(plan):
    return {key[1]: "".join(route.paths[0].nodes) for key, route in plan.routes.items()}


def test_max_paths_undoes_a_first_path_that_blocks_the_second():
    # The shortest way to P, S-A-B-P, takes the only way out of S towards Q.
    links = ["SA", "AB", "BP", "SC", "CD", "DB", "AE", "EF", "FQ", "XP", "XQ"]
    state = state_of(dict.fromkeys(links, 1))
    hosts, virtual = {"r": "X", "p": "P", "q": "Q"}, {"rp": ("XP", 1), "rq": ("XQ", 1)}
    embed(state, "red", hosts, virtual, locations={"r": "XS"})
    state.fail(nodes_down("X"))
    assert paths(plan_for(state)) == {"rp": "SCDBP", "rq": "SAEFQ"}


def test_more_links_beat_lower_cost_and_cost_breaks_ties():
    links = {"XP": 1, "XQ": 1, "NP": 1, "FG": 1, "GP": 1, "FH": 1, "HQ": 1}
    state = state_of(links)
    hosts, virtual = {"r": "X", "p": "P", "q": "Q"}, {"rp": ("XP", 1), "qr": ("QX", 1)}
    embed(state, "red", hosts, virtual, locations={"r": "XNF"})
    state.fail(nodes_down("X"))
    assert paths(plan_for(state)) == {"rp": "FGP", "qr": "QHF"}
    state = state_of(links)
    embed(state, "red", {"r": "X", "p": "P"}, {"rp": ("XP", 1)}, locations={"r": "XFN"})
    state.fail(nodes_down("X"))
    assert plan_for(state).hosts == {("red", "r"): "N"}


@pytest.mark.parametrize(("model", "winners"), [("fair", {"one", "two"}), ("priority", {"dear"})])
@pytest.mark.parametrize("failure", [links_down("AB"), nodes_down("B")])
def test_fair_restores_most_links_and_priority_the_dearest(model, winners, failure):
    state = state_of({"AB": 100, "AC": 10, "CB": 100})
    for name, bps, penalty in (("dear", 9, 50), ("one", 5, 1), ("two", 5, 1)):
        embed(state, name, {"a": "A", "b": "B"}, {"ab": ("AB", bps)}, penalty=penalty)
    state.fail(failure)
    assert {network for network, _ in plan_for(state, model=model).routes} == winners


@pytest.mark.parametrize(("estimate", "restored"), [("max", {"rp"}), ("min", {"rp", "rq"})])
def test_the_estimate_decides_which_links_count_as_usable(estimate, restored):
    state = state_of({"XP": 9, "XQ": 9, "NP": 8, "NQ": 2})
    hosts, virtual = {"r": "X", "p": "P", "q": "Q"}, {"rp": ("XP", 8), "rq": ("XQ", 2)}
    embed(state, "red", hosts, virtual)
    state.fail(nodes_down("X"))
    assert set(paths(plan_for(state, estimate=estimate))) == restored


def test_both_routers_of_a_link_can_fail_together():
    state = state_of({"AB": 5, "BC": 5, "CD": 5, "DA": 5})
    embed(state, "red", {"a": "A", "b": "B"}, {"ab": ("AB", 5)})
    state.fail(nodes_down("AB"))
    assert paths(plan_for(state))["ab"] in ("CD", "DC")


def test_stopping_early_finds_what_trying_every_host_finds(monkeypatch):
    def without_bounds(ledger, demands, admits, among):
        ordered = [each.node for each in meeting_points(ledger, demands, admits, among)]
        others = [node for node in ledger.substrate.nodes if admits(node) and node not in ordered]
        return [(-99, 0, host) for host in ordered + others]

    moved = 0
    for seed in range(150):
        state = random_state(seed)
        state.fail(random_failure(Random(seed), state))
        plan = plan_for(state)
        with monkeypatch.context() as patch:
            patch.setattr(renovate_fast, "meeting_points", without_bounds)
            assert plan == plan_for(state)
        moved += len(plan.hosts)
    assert moved > 100


def test_renovate_plus_skips_its_search_only_where_that_would_change_nothing(monkeypatch):
    options, skipped = renovate_plus.PlusOptions(time_limit_s=60), 0
    for seed in range(300):
        state = random_state(seed)
        state.fail(Elements(links=frozenset(Random(seed).sample(list(state.substrate.links), 1))))
        snapshot = Snapshot(state)
        plan = renovate_plus.recover(snapshot, options, Random(0))
        skipped += len(plan.routes) > 1 and renovate_plus._is_uncontested(snapshot, plan)
        with monkeypatch.context() as patch:
            patch.setattr(renovate_plus, "_is_uncontested", lambda *_: False)
            assert plan == renovate_plus.recover(snapshot, options, Random(0))
    assert skipped

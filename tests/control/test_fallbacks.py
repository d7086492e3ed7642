"""An exact model that runs out of time says whose answer it gives."""

from random import Random

import pytest

from reknit.model import Snapshot, verify_embedding
from reknit_plugins.embedding.program import reserved_cost
from reknit_plugins.embedding.spare import substrate_level
from reknit_plugins.embedding.spare.substrate_level import converted
from support.campaigns import play, table, write
from support.scenarios import CRASH_B, CUT, mesh, network_of, pair, ring
from support.survival import STRATEGIES, breaking_failures, embed, embed_or_none, instance
from support.system import samples

NO_TIME = {"time_limit_s": 1e-9}
GERMANY = {"source": "sndlib/germany50"}


def hurried(name):
    return {"name": name, "options": NO_TIME}


def has_warning(result, name, other):
    said = f"{name} reached its time limit: the answer is that of {other}, and not proved"
    return any(said in text and "(gap " in text for text in result.warnings)


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("vine-ilp", "embed-plus"),
        ("simple-op", "simple-plus"),
        ("covine-opt", "covine-fast"),
        ("covine-ilp", "covine-fast"),
        ("spare-opt", "spare-fast"),
        ("spare-max-ilp", "spare-fast"),
        ("sn-ilp", "spare-fast"),
    ],
)
def test_an_embedder_names_its_stand_in(sim, name, other):
    result = sim.run_scenario(mesh(network_of("ab", "bc", "ca", embedder=name, **NO_TIME)))
    (found,) = result.initial
    assert (found.planned_by, found.optimal, found.gap) == (other, False, 1)
    assert result.summary.fallbacks == 1 and has_warning(result, name, other)
    assert samples(sim.metrics_url)["reknit_fallbacks_total", other] >= 1


def test_a_proved_answer_is_the_models_own(sim):
    network = network_of("ab", embedder="vine-ilp")
    result = sim.run_scenario(ring(network, recovery=["renovate-opt"], faults=[CUT]))
    assert result.initial[0].optimal and result.incidents[0].optimal and not result.warnings
    assert not (result.initial[0].planned_by or result.incidents[0].planned_by)


@pytest.mark.parametrize(
    ("name", "other", "requests"),
    [
        ("renovate-opt", "renovate-fast", {}),
        ("standby-opt", "standby-heuristic", {"standby_count": 12}),
    ],
)
def test_a_recovery_names_its_stand_in(sim, name, other, requests):
    wanted = {"routers": 4, "bandwidth_mbps": [3, 9], "pinned": True, "hub": "Kassel"}
    scenario = {
        "substrate": GERMANY,
        "requests": [{**wanted, "count": 12, **requests}],
        "faults": [{"node_down": "Kassel"}],
    }
    result = sim.run_scenario({**scenario, "recovery": [hurried(name)]})
    (incident,), (same,) = (
        result.incidents,
        sim.run_scenario({**scenario, "recovery": [other]}).incidents,
    )
    assert (incident.planned_by, incident.optimal) == (other, False)
    assert (incident.restored_links, incident.cost) == (same.restored_links, same.cost)
    assert has_warning(result, name, other)


def test_a_stage_of_repair_names_its_stand_in(sim):
    scenario = {
        "substrate": {**GERMANY, "defaults": {"cpu": 8}},
        "requests": [{"count": 25, "routers": 4, "bandwidth_mbps": 10, "cpu": 4}],
        "failures": [{"kind": "node", "count": 10}],
        "recovery": [],
        "repair": {"scheduler": hurried("repair-opt"), "node_cpu": 40},
    }
    result = sim.run_scenario(scenario)
    first = result.stages[0]
    assert (first.planned_by, first.optimal) == ("distributed-load", False)
    left = first.affected_networks - first.restored_networks
    assert first.gap == pytest.approx(left / first.restored_networks)
    assert has_warning(result, "repair-opt", "distributed-load")


@pytest.mark.slow
def test_a_campaign_marks_the_rows(tmp_path):
    scenario = ring(pair(standbys="C"), faults=[CRASH_B])
    sweep = {"networks.embedder": ["vine-ilp", hurried("vine-ilp")]}
    done = play(write(tmp_path, scenario=scenario, sweep=sweep), out := tmp_path / "out")
    assert [row["planned_by"] for row in table(out / "runs.csv")] == ["", "embed-plus"]
    assert (out / "report.html").read_text().count("embed-plus in 1") >= 1
    assert "embed-plus" in done.stdout


def test_spare_capacity_converts_into_shared_backups_that_hold():
    no_dearer = []
    for seed in range(12):
        state, network = instance(seed, 12, 26, 4, 5, 2, mbps=(60, 90))
        if spare := embed_or_none(state, network, "spare-max-ilp"):
            snapshot = Snapshot(state)
            found = converted(snapshot.ledger(), spare).embedding(network)
            verify_embedding(state, network, found)
            assert not breaking_failures(state.substrate, found, 1, "bandwidth")
            no_dearer.append(reserved_cost(snapshot, found) <= reserved_cost(snapshot, spare))
    assert sum(no_dearer) >= len(no_dearer) - 2 > 5


def test_sn_ilp_gives_its_start_if_the_solver_finds_no_better(monkeypatch):
    state, network = instance(1, 12, 26, 4, 5, 2, mbps=(60, 90))
    start = converted(Snapshot(state).ledger(), embed(state, network, "spare-max-ilp"))

    def give_up(model, start):
        raise substrate_level.OutOfTime.after(1, bound=10)

    monkeypatch.setattr(substrate_level._Model, "solve", give_up)
    options = STRATEGIES["sn-ilp"].options(time_limit_s=100)
    found = substrate_level.embed(Snapshot(state), network, options, Random(0))
    assert (found.routes, found.planned_by) == (start.embedding(network).routes, "spare-max-ilp")
    assert found.gap == pytest.approx(1 - 10 / reserved_cost(Snapshot(state), found))

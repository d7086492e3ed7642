"""Third-party plugins: how they are found, and what happens when they misbehave."""

import pytest

from support.scenarios import CUT, pair, paths_of, ring
from support.system import eventually, reknit, samples


@pytest.mark.parametrize(
    ("name", "cause", "detail"),
    [
        ("raises", "raised", "out of ideas"),
        ("loops", "deadline", "was stopped"),
        ("exits", "died", "ended"),
        ("overbooks", "invalid", "does not fit"),
        ("babbles", "invalid", "expected a Plan"),
        ("unpicklable", "invalid", "cannot be pickled"),
    ],
)
def test_a_failing_plugin_is_named_and_the_next_one_recovers(sim, name, cause, detail):
    events = []
    scenario = ring(recovery=[name, "renovate-fast"], faults=[CUT], plugin_deadline_s=1)
    result = sim.run_scenario(scenario, events.append)
    (failure,) = [event.plugin_failed for event in events if event.HasField("plugin_failed")]
    assert (failure.strategy, failure.cause) == (name, cause)
    assert detail in failure.detail and name in result.warnings[0]
    assert paths_of(result.final[0]) == ["ADCB"]
    assert samples(sim.metrics_url)["reknit_plugin_failures_total", cause, name] >= 1


def test_a_failing_embedder_refuses_only_its_own_network(sim):
    result = sim.run_scenario(ring(pair(embedder="embedder-that-raises"), pair("blue")))
    assert [network.accepted for network in result.initial] == [False, True]
    assert "out of ideas" in result.initial[0].reason


def test_every_kind_of_strategy_is_listed(sim):
    kinds = {strategy.name: strategy.kind for strategy in sim.plugins().strategies}
    expected = {
        "split": "embedding",
        "standby-heuristic": "standby",
        "slow": "recovery",
        "idle": "repair",
        "pair": "topology",
    }
    assert expected.items() <= kinds.items()


def test_a_topology_source_gets_the_scenarios_defaults(sim):
    scenario = {"substrate": {"source": "pair", "defaults": {"capacity_mbps": 7}}}
    assert sim.create_testbed(scenario).testbed.substrate.links[0].capacity_mbps == 7


def test_an_observer_sees_the_events(sim, test_plugins):
    sim.run_scenario(ring(pair("observed")))
    eventually(lambda: "network observed embedded" in (test_plugins / "events.log").read_text())


def test_a_plugin_that_cannot_load_is_reported_and_spoils_no_other(tmp_path, monkeypatch):
    (tmp_path / "usurper.py").write_text(
        "from reknit.plugin import Recoverer, hookimpl\n"
        "@hookimpl\n"
        "def reknit_recoverers(): return [Recoverer('renovate-fast', print)]\n"
    )
    (metadata := tmp_path / "bad-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: bad\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(
        "[reknit]\nabsent = nowhere\nagain = usurper\nidle = json\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    done = reknit("plugins")
    assert done.returncode == 0 and "model: fair | priority" in done.stdout
    assert "plugin absent was not loaded" in done.stderr and "is taken" in done.stderr
    assert "plugin idle was not loaded" in done.stderr and "@hookimpl missing" in done.stderr

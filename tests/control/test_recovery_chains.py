"""Strategies inside the agent: partial restoration, planning ahead, and overlapping failures."""

import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from shutil import copytree

import pytest

from outside.addresses import address_of
from outside.streams import streaming
from reknit import local_agent
from support.kernel import await_wanted
from support.pages import ROOT
from support.scenarios import CRASH_B, CUT, NODE_B, hosts_of, pair, paths_of, ring, substrate
from support.system import eventually, need, reknit, replies, samples

PARTIAL = [{"name": "renovate-plus", "options": {"partial": True}}]
NEW_CLASS, NEW_QUEUE = "40", "36"
FAR_CUT = {"link_down": {"a": "C", "b": "D"}}


def plans_are_ready(client):
    testbed = client.testbed()
    return 0 < testbed.plans_ready == testbed.plans_wanted


@pytest.mark.parametrize("name", ["renovate-opt", "renovate-plus", "dyn-recovery", "standby-opt"])
def test_each_strategy_recovers_a_live_node_failure(live, name):
    live.create_testbed(ring(pair(standbys="D"), recovery=[name]))
    incident = live.fail(NODE_B)
    assert incident.strategies == [name] and incident.measured_mbps > 5
    assert incident.HasField("optimal") == incident.optimal == name.endswith("-opt")


@pytest.mark.slow
def test_every_network_has_switched_before_any_rate_is_set(namespaces, monkeypatch, tmp_path):
    monkeypatch.setenv("ODD_NETLINK_LOG", str(log := tmp_path / "types"))
    with local_agent() as live:
        live.create_testbed(ring(pair(), pair("blue"), pair("green")))
        assert live.fail(CUT).restored_links == 3
        tests = [live.measure_bandwidth(name, offered_mbps=40) for name in ("red", "green")]
    assert all(8 < test.links[0].measured_mbps < 11 for test in tests)
    is_class = [kind == NEW_CLASS for kind in log.read_text().split() if kind != NEW_QUEUE]
    assert (
        is_class == sorted(is_class) and sum(is_class) == 3 * (3 + 2) * 2
    )  # Each way has two for its test.


@pytest.mark.slow
def test_nor_is_any_set_between_two_strategies(namespaces, monkeypatch, tmp_path):
    monkeypatch.setenv("ODD_NETLINK_LOG", str(log := tmp_path / "types"))
    with local_agent() as live:
        live.create_testbed(ring(pair(standbys="D"), pair("blue")))
        incident = live.fail(NODE_B)
    assert incident.strategies == ["standby-heuristic", "renovate-plus"]
    is_class = [kind == NEW_CLASS for kind in log.read_text().split() if kind != NEW_QUEUE]
    assert any(is_class) and (is_class == sorted(is_class) or incident.plan_ms > 20)


def test_part_of_a_link_is_restored_measured_and_widened_later(live):
    live.create_testbed(ring(pair(), pair("blue", "CD", mbps=96), recovery=PARTIAL))
    incident = live.fail(CUT)
    assert (incident.restored_links, incident.partial_links, incident.restored_mbps) == (0, 1, 4)
    assert 3 < incident.measured_mbps < 4.2 and live.network("red").links[0].partial
    assert samples(live.metrics_url)["reknit_restored_bandwidth_ratio", "red"] == 0.4
    lost = live.testbed().probes[0].lost
    live.repair(CUT)
    assert paths_of(live.network("red")) == ["AB"] and not live.network("red").links[0].partial
    assert live.measure_bandwidth("red").links[0].measured_mbps > 8
    assert live.testbed().probes[0].lost == lost


def test_a_router_is_moved_for_part_of_its_link(sim):
    thin = substrate("AB", "AC", capacity_mbps=3)
    thin["links"][0]["capacity_mbps"] = 10
    scenario = {"substrate": thin, "networks": [pair()], "recovery": PARTIAL, "faults": [NODE_B]}
    result = sim.run_scenario(scenario)
    assert (hosts_of(result.final[0])["b"], result.incidents[0].restored_mbps) == ("C", 3)


def test_a_proof_that_nothing_can_be_restored_is_reported(sim):
    (incident,) = sim.run_scenario(ring(recovery=["renovate-opt"], faults=[CUT, FAR_CUT])).incidents
    assert (incident.restored_links, incident.optimal) == (0, True)


def test_planning_ahead_changes_no_decision(sim):
    faults = [{"at_s": 1, **CRASH_B}, {"at_s": 2, **CUT}, {"at_s": 3, "node_down": "D"}]
    faults += [{"at_s": 4, "node_down": node} for node in "AC"]
    scenario = ring(pair(standbys="D"), pair("blue", "BC"), pair("green", "AB"), faults=faults)
    plain, ahead = sim.run_scenario(scenario), sim.run_scenario({**scenario, "precompute": True})
    assert [each.precomputed for each in ahead.incidents] == [True, True, True, False]
    assert not any(each.precomputed for each in plain.incidents)
    for result in (plain, ahead):
        for each in (*result.initial, *result.final, *result.incidents):
            each.ClearField("plan_ms")
        result.summary.embed_ms = result.summary.plan_ms = 0
        for incident in result.incidents:
            incident.ClearField("precomputed")
    assert plain == ahead


def test_a_plan_made_ahead_spares_the_planning_time_even_by_hand(live):
    need("ip")
    live.create_testbed(ring(recovery=["slow"], precompute=True))
    live.exec(["ip", "link", "set", "to-A", "down"], node="B")
    incident = live.await_incident(1)
    assert incident.precomputed and incident.outage_ms < 300  # What the plugin sleeps.


@pytest.mark.slow
def test_a_shortcut_carries_the_link_first_and_goes_without_loss(live):
    need("ip", "tc")
    live.create_testbed(ring(precompute=True, move_back=True))
    watch = ["timeout", "1.5", "ip", "monitor", "nexthop"]
    for _ in range(2):
        eventually(lambda: plans_are_ready(live))
        with ThreadPoolExecutor() as pool, streaming(live, ("red", "a", "b")) as gaps:
            changes = pool.submit(live.exec, watch, node="A")
            time.sleep(0.3)
            incident = live.fail(CUT)
            members = re.findall(r"^id \d+ group (\d+)", changes.result().stdout, re.M)
        first, last = members
        assert incident.precomputed and first != last
        assert f"Deleted id {first} " in changes.result().stdout
        assert len(gaps["red", "a", "b"]) <= 2  # One in each direction.
        assert incident.measured_mbps == pytest.approx(9.8, rel=0.05)
        await_wanted(live, "ABCD")
        live.repair(CUT)
        await_wanted(live, "ABCD")


@pytest.mark.slow
def test_plans_are_thrown_away_when_the_state_changes(sim):
    sim.create_testbed(ring(recovery=["slow"], precompute=True))
    assert plans_are_ready(sim)
    sim.create_network(pair("blue", "CD", mbps=95))
    incident = sim.fail(CUT)
    assert (incident.precomputed, incident.restored_links) == (False, 0)
    sim.delete_network("blue")
    eventually(lambda: plans_are_ready(sim))
    assert sim.fail(FAR_CUT).precomputed


def test_a_plugin_that_fails_ahead_of_time_is_still_reported_when_it_counts(sim):
    scenario = ring(recovery=["loops", "renovate-fast"], faults=[CUT], precompute=True)
    result = sim.run_scenario({**scenario, "plugin_deadline_s": 0.3})
    assert (result.incidents[0].precomputed, result.incidents[0].restored_links) == (False, 1)
    assert "planning ahead stopped" in result.warnings[0] and "loops" in result.warnings[1]


@pytest.mark.parametrize("name", ["renovate-opt", "renovate-plus", "dyn-recovery"])
def test_a_second_failure_during_a_recovery(live, name):
    need("ip")
    mesh = substrate("AB", "AC", "CB", "AD", "DE", "EB")
    live.create_testbed({"substrate": mesh, "networks": [pair()], "recovery": ["dawdles", name]})
    script = "ip link set to-B down; sleep .1; ip link set to-C down"
    live.exec(["sh", "-c", script], node="A")
    assert live.await_incident(2).HasField("outage_ms")
    assert paths_of(live.network("red")) == ["ADEB"]
    assert replies(live, "red/a", address_of(live, "red/b")) == 3


@pytest.mark.slow
def test_the_example_plugin_installs_and_recovers_a_live_fault(namespaces, tmp_path, monkeypatch):
    source = copytree(ROOT / "examples" / "plugin", tmp_path / "source")
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, "--target", tmp_path / "site", source], check=True)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    assert "detour (recovery)" in reknit("plugins").stdout
    with local_agent() as client:
        (incident,) = client.run_scenario(ring(recovery=["detour"], faults=[CUT])).incidents
    assert incident.strategies == ["detour"] and incident.measured_mbps > 5


def test_without_a_chain_there_is_nothing_to_plan_ahead(sim):
    assert not sim.run_scenario(ring(recovery=[], faults=[CUT], precompute=True)).warnings

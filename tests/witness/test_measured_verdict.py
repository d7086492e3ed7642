"""With packets, a run passes only if its traffic was fine and was seen to be."""

import math
import os
import signal
import threading

import pytest
from pytest import approx

from outside.streams import streaming
from support.endpoints import behind
from support.scenarios import CRASH_B, CUT, cut, mesh, network_of, pair, ring
from support.system import eventually, helpers, need, need_root

pytestmark = pytest.mark.slow

LINE, TRIANGLE = ("ab", "bc"), ("ab", "bc", "ca")
OSPF = {"routing": "ospf", "timers": {"dead_s": 2}}


def with_flow(links, a, b, **more):
    network = behind(network_of(*links, embedder="shortest-path"), ipv6=False, source=a, sink=b)
    flow = {"name": "voice", "a": "source", "b": "sink", "rate_mbps": 2, "packet_bytes": 500}
    return {**network, "flows": [flow], **more}


@pytest.fixture
def frr():
    need_root()
    need("/usr/lib/frr/ospfd")


@pytest.mark.every_backend
def test_a_flow_that_never_comes_back_fails_and_has_no_availability(live):
    faults, limit = [{**CUT, "at_s": 0.3}], {"max_outage_ms": 3500}
    result = live.run_scenario(mesh(with_flow(TRIANGLE, "a", "b"), faults=faults, expect=limit))
    (incident,), (flow,), summary = result.incidents, result.flows, result.summary
    assert result.verdict == "failed" and "red/voice never came back" in " ".join(result.unmet)
    outages = incident, incident.flows[0], flow, summary
    assert [each.outage_ms for each in outages] == [math.inf] * 4
    assert not (summary.HasField("availability") or summary.HasField("measured_availability"))
    assert "set duration_s" in result.notes[0]
    assert all(3500 < each.duration_ms < 9000 for each in result.blackouts)


def test_a_link_that_routing_goes_round_is_excused_from_then_on(live, frr):
    scenario = mesh(with_flow(TRIANGLE, "a", "b", **OSPF), faults=[{**CUT, "at_s": 0.3}])
    result = live.run_scenario({**scenario, "expect": {"max_outage_ms": 4000}})
    (incident,) = result.incidents
    assert result.verdict == "passed" and incident.links[0].outage_ms == math.inf
    assert 900 < incident.outage_ms == approx(incident.flows[0].outage_ms, abs=100)


def test_the_death_of_a_router_without_links_fails(live):
    lone = with_flow((), "b", "b", routers=[{"name": "b", "host": "B"}])
    faults = [{**CRASH_B, "at_s": 0.3}]
    result = live.run_scenario(mesh(lone, faults=faults, expect={"max_outage_ms": 100}))
    assert result.verdict == "failed" and result.incidents[0].outage_ms == math.inf


@pytest.mark.parametrize("only", [[], ["red/voice"]])
def test_a_static_router_among_routed_ones_hides_no_outage(live, frr, only):
    network = with_flow(("ab", "bc", "cd", "da", "de"), "a", "c", **OSPF)
    network["routers"][4]["routing"] = "static"
    expect = {"max_outage_ms": 300, "only": only}
    result = live.run_scenario(mesh(network, faults=[{**CRASH_B, "at_s": 0.3}], expect=expect))
    assert result.verdict == "failed" and "flow red/voice was dark" in " ".join(result.unmet)
    assert 900 < result.incidents[0].flows[0].outage_ms < math.inf


def test_only_leaves_out_what_it_does_not_name(live):
    scenario = mesh(with_flow(LINE, "b", "c"), pair("blue", "CD"), faults=[{**CUT, "at_s": 0.3}])
    for only, verdict in ((["red/voice", "blue"], "passed"), (["red"], "failed")):
        result = live.run_scenario({**scenario, "expect": {"max_outage_ms": 200, "only": only}})
        assert result.verdict == verdict


def test_a_refused_network_fails(live):
    result = live.run_scenario(ring(pair(mbps=101), expect={"max_outage_ms": 200}))
    assert result.verdict == "failed" and "refusal of red" in result.unmet[0]


@pytest.mark.parametrize(("lasting", "expected"), [({}, 0.25), ({"duration_s": 0.5}, 0.75)])
def test_both_availabilities_cover_the_duration(live, lasting, expected):
    faults = [{**CUT, "at_s": 0.5, **lasting}]
    summary = live.run_scenario(ring(recovery=[], faults=faults, duration_s=2)).summary
    assert (summary.window_s, summary.availability) == (2, approx(expected))
    assert summary.measured_availability == approx(expected, abs=0.03)


def test_an_infinite_outage_becomes_finite_when_the_traffic_returns(live):
    live.create_testbed(mesh(with_flow(LINE, "a", "c")))
    events = live.events()
    with streaming(live, ("red", "a", "c")) as gaps:
        assert live.fail(CUT).outage_ms == math.inf
        live.repair(CUT)
        revised = next(e.incident_revised for e in events if e.HasField("incident_revised"))
    (incident,), outside_ms = live.incidents(), gaps["red", "a", "c"][0].most_ms
    assert revised.id == 1 and revised.flows[0].outage_ms > 2000
    assert [incident.outage_ms, incident.flows[0].outage_ms] == approx([outside_ms] * 2, abs=40)


def test_a_repair_is_not_blamed_for_the_crash_that_follows_it(live):
    faults = [{**CUT, "at_s": 0.3, "duration_s": 2}, {**CRASH_B, "at_s": 2.35}]
    scenario = mesh(with_flow(LINE, "a", "c", standby_count=1), faults=faults, move_back=True)
    del scenario["recovery"]
    for link in scenario["substrate"]["links"]:
        link["delay_ms"] = 30
    result = live.run_scenario(scenario | {"controller": {"node": "E"}})
    parts = [each.flows[0].lost for each in (*result.incidents, *result.repairs)]
    assert all(parts[:2]) and parts[2:] == [0] and sum(parts) == result.flows[0].lost


def test_each_of_two_cuts_says_how_long_the_flow_was_dark_after_it(live):
    faults = [{**CUT, "at_s": 0.3}, {**cut("BC"), "at_s": 0.6}]
    scenario = mesh(with_flow(LINE, "a", "c"), faults=faults, control_delay_ms=500)
    del scenario["recovery"]
    result = live.run_scenario(scenario | {"expect": {"max_outage_ms": 1500}})
    (dark,) = [each for each in result.blackouts if each.flow]
    first, second = (each.flows[0] for each in result.incidents)
    assert result.verdict == "passed" and first.lost + second.lost == result.flows[0].lost
    assert first.outage_ms == dark.duration_ms == approx(second.outage_ms + 300, abs=30)


def test_a_flow_that_leaves_soon_after_a_cut_has_one_blackout(live):
    network = with_flow(LINE, "a", "c", lifetime_s=0.8)
    result = live.run_scenario(ring(network, faults=[{**CUT, "at_s": 0.5}], control_delay_ms=150))
    assert [each.incident for each in result.blackouts if each.flow] == [1]


def test_a_fault_that_is_found_late_keeps_its_own_blackouts(live, frr):
    faults = [{**CUT, "at_s": 0.3}, {**cut("BC"), "at_s": 1.5, "silent": True}]
    network = network_of(*LINE, "cd", embedder="shortest-path") | OSPF
    scenario = mesh(network, faults=faults, detection={"heartbeat_ms": 150})
    del scenario["recovery"]
    later = [each for each in live.run_scenario(scenario).blackouts if each.at_s > 1.4]
    assert {each.incident for each in later} == {2} and any(not each.link for each in later)


def test_a_silent_cut_while_the_probes_are_dead_does_not_pass(live):
    def kill_probes(event):
        if event.HasField("network_embedded"):
            (prober,) = helpers(live.pid, "probe_process")
            threading.Timer(0.6, os.kill, (prober, signal.SIGKILL)).start()

    faults = [{**CUT, "at_s": 0.5, "silent": True, "duration_s": 0.35}]
    scenario = ring(faults=faults, duration_s=2, expect={"max_outage_ms": 200})
    result = live.run_scenario(scenario, kill_probes)
    assert result.verdict in ("failed", "inconclusive") and result.coverage.unwatched_s > 0
    assert "nothing watched the links and pairs" in " ".join(result.unchecked)


def test_a_link_that_is_slowed_to_a_trickle_does_not_pass(live):
    def verdict(rate_mbps):
        slow = {"link_impair": {"a": "A", "b": "B", "rate_mbps": rate_mbps}, "duration_s": 1}
        return live.run_scenario(ring(faults=[slow], expect={"max_outage_ms": 250})).verdict

    assert (verdict(0.002), verdict(5)) == ("inconclusive", "passed")


def test_a_network_deleted_during_its_takeover_holds_no_other_incident_up(live, frr):
    routed = network_of(*LINE, embedder="shortest-path") | OSPF | {"standby_count": 1}
    live.create_testbed(ring(routed, pair("blue", "DA")))
    live.inject(CRASH_B)
    eventually(lambda: live.incidents())
    live.delete_network("red")
    assert live.inject(cut("DA")).incident_id == 2
    eventually(lambda: all(each.complete for each in live.incidents()))
    assert 0 < live.incidents()[1].outage_ms < math.inf

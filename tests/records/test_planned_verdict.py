"""On `sim` the plan is judged: what stays down, and the predicted outage."""

import pytest

from reknit.errors import InvalidInput
from support.scenarios import CUT, NODE_B, cut, mesh, network_of, pair, ring

LIMIT = {"max_outage_ms": 50}
FLOWS = [{"name": name, "a": name[0], "b": name[1], "rate_mbps": 1} for name in ("ab", "bc")]
LINE = network_of("ab", "bc", embedder="shortest-path") | {"flows": FLOWS}


def verdict(sim, scenario, **expect):
    result = sim.run_scenario({**scenario, "expect": expect})
    assert bool(result.unmet) == (result.verdict == "failed")
    assert bool(result.unchecked) == (result.verdict == "inconclusive") or result.unmet
    assert "only the plan was judged" in result.notes[-1]
    return result.verdict


def test_there_is_no_verdict_without_expect(sim):
    result = sim.run_scenario(ring(recovery=[], faults=[CUT]))
    assert not (result.verdict or result.unmet)


@pytest.mark.parametrize("expect", [{}, LIMIT, {"min_restored_ratio": 1}, {"min_accepted": 1}])
def test_what_never_comes_back_fails_any_expect(sim, expect):
    assert verdict(sim, ring(faults=[CUT]), **expect) == "passed"
    assert verdict(sim, ring(recovery=[], faults=[CUT]), **expect) == "failed"
    leaving = ring(pair(lifetime_s=0.001), recovery=[], faults=[CUT])
    assert verdict(sim, leaving, **expect) == "failed"
    alone = {"name": "red", "routers": [{"name": "b", "host": "B"}]}
    assert verdict(sim, ring(alone, recovery=[], faults=[NODE_B]), **expect) == "failed"


def test_a_ratio_below_one_allows_the_rest_to_stay_down_unless_there_is_a_limit(sim):
    scenario = ring(pair(mbps=30, embedder="fbs"), pair("blue"), recovery=[], faults=[CUT])
    assert verdict(sim, scenario, min_restored_ratio=0.75) == "passed"
    assert verdict(sim, scenario, min_restored_ratio=0.76) == "failed"
    assert verdict(sim, scenario, min_restored_ratio=0.75, **LIMIT) == "failed"
    assert verdict(sim, scenario, min_restored_ratio=1, only=["red"], **LIMIT) == "passed"


def test_a_link_without_bandwidth_counts_for_a_ratio_of_one(sim):
    networks = pair(embedder="fbs"), pair("blue", mbps=0)
    result = sim.run_scenario(
        ring(*networks, recovery=[], faults=[CUT], expect={"min_restored_ratio": 1})
    )
    assert "left a link without bandwidth down" in result.unmet[0]


@pytest.mark.parametrize(("limit_ms", "expected"), [(299, "failed"), (300, "passed")])
@pytest.mark.parametrize(
    "settings",
    [
        {"recovery": [], "faults": [{**CUT, "at_s": 0.1, "duration_s": 0.3}]},
        {"control_delay_ms": 300, "faults": [CUT]},
        {"faults": [{**CUT, "silent": True, "duration_s": 0.3}]},
        {"faults": [{**CUT, "silent": True, "duration_s": 0.3}], "detection": {"misses": 50}},
        {"faults": [{**CUT, "silent": True}], "detection": {"misses": 30}},
    ],
)
def test_time_down_and_the_predicted_outage_are_held_to_the_limit(
    sim, settings, limit_ms, expected
):
    assert verdict(sim, ring(**settings), max_outage_ms=limit_ms) == expected


def test_moving_onto_a_silent_link_fails(sim):
    faults = [{**cut("CD"), "silent": True}, {**CUT, "at_s": 1}]
    assert verdict(sim, ring(faults=faults), min_restored_ratio=0.5) == "failed"


def test_a_refused_network_fails_unless_it_is_allowed_or_not_judged(sim):
    scenario = ring(pair(), pair("wide", mbps=500))
    assert verdict(sim, scenario, **LIMIT) == verdict(sim, scenario, min_accepted=0.51) == "failed"
    assert verdict(sim, scenario, min_accepted=0.5, **LIMIT) == "passed"
    assert [verdict(sim, scenario, only=[n]) for n in ("red", "wide")] == ["passed", "failed"]


def test_only_narrows_it_to_a_flow(sim):
    for scenario in (mesh(LINE, faults=[CUT]), ring(LINE, faults=[CUT], control_delay_ms=60)):
        verdicts = [verdict(sim, scenario, only=[n], **LIMIT) for n in ("red", "red/ab", "red/bc")]
        assert verdicts == ["failed", "failed", "passed"]


def test_what_only_packets_can_tell_is_inconclusive(sim):
    routed = network_of("ab", "bc", "ca", embedder="shortest-path")
    routed |= {"flows": FLOWS, "routing": "ospf"}
    assert verdict(sim, mesh(routed, faults=[CUT]), only=["red/ab"], **LIMIT) == "inconclusive"
    for ends, expected in (("AB", "inconclusive"), ("CD", "passed")):
        slow = {"link_impair": {"a": ends[0], "b": ends[1], "rate_mbps": 0.01}}
        assert verdict(sim, ring(faults=[slow]), **LIMIT) == expected


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"expect": {"only": ["red/av"]}}, r"expect.only\[0\].*red/ab"),
        ({"duration_s": 5, "faults": [{**CUT, "at_s": 5}]}, r"faults\[0\].at_s.*duration_s"),
        ({"duration_s": 5, "networks": [pair(arrive_s=6)]}, r"networks\[0\].arrive_s"),
        ({"duration_s": 0}, "duration_s"),
    ],
)
def test_what_would_pass_for_nothing_is_refused(sim, settings, message):
    with pytest.raises(InvalidInput, match=message):
        sim.run_scenario({**ring(LINE), **settings})


def test_an_incident_names_its_networks_and_where_each_router_moved(sim):
    pinned = pair("blue", "CB")
    pinned["routers"][1]["locations"] = ["B"]
    faults = [{**NODE_B, "at_s": 1, "duration_s": 2}]
    result = sim.run_scenario(ring(pair(standbys="D"), pinned, pair("far", "DA"), faults=faults))
    (incident,), (fault,) = result.incidents, result.faults
    assert incident.networks == ["blue", "red"] or incident.networks == ["red", "blue"]
    moves = [(m.network, m.router, m.from_host, m.to_host) for m in incident.moves]
    assert moves == [("red", "b", "B", "D")] and (fault.fault.at_s, fault.ended_s) == (1, 3)

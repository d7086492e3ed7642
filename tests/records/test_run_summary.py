"""The figures of a whole run, against sums by hand."""

import pytest

from reknit.experiments.campaign.intervals import Mean, student_95
from support.scenarios import CUT, NODE_B, cut, mesh, pair, ring, substrate


def test_acceptance_revenue_cost_and_profit(sim):
    networks = [
        pair("far", "AC", 10, lifetime_s=4),
        pair("near", "AB", 30, arrive_s=1, lifetime_s=2),
        pair("wide", "AB", 500),
    ]
    summary = sim.run_scenario(ring(*networks, price=3)).summary
    assert (summary.requests, summary.acceptance) == (3, pytest.approx(2 / 3))
    assert (summary.revenue, summary.cost, summary.revenue_to_cost) == (40, 50, 0.8)
    assert summary.profit == (3 * 10 - 20) * 4 + (3 * 30 - 30) * 2
    assert summary.availability == 1 and not summary.HasField("availability_nines")
    assert not summary.HasField("recovery_efficiency")


def test_availability_and_simultaneous_failures(sim):
    networks = [pair(name, hosts, lifetime_s=100) for name, hosts in (("x", "AB"), ("y", "CD"))]
    faults = [{"at_s": 10, "duration_s": 1.5, **CUT}, {"at_s": 11, "duration_s": 0.5, **cut("CD")}]
    result = sim.run_scenario(ring(*networks, faults=faults, recovery=[]))
    summary = result.summary
    assert (summary.failed_networks, summary.most_failed_networks) == (2, 2)
    assert (summary.availability, summary.availability_nines) == pytest.approx((0.99, 2))
    assert (summary.recovery_efficiency, summary.penalty) == (0, 2)
    assert [(m.at_s, m.carried_mbps) for m in result.timeline[:4]] == [
        (0, 20),
        (10, 10),
        (11, 0),
        (11.5, 20),
    ]


def test_backups_and_what_they_keep(sim):
    networks = pair("safe", embedder="fbs"), pair("bare", mbps=30)
    result = sim.run_scenario(ring(*networks, faults=[CUT]))
    summary = result.summary
    assert [network.backup_share for network in result.initial] == [0.75, 0]
    assert result.initial[0].splitting_overhead == 2 * 40 + 2 * 4.5
    assert (summary.survived_bandwidth, summary.recovery_efficiency) == (0.25, 1)
    assert (summary.recovery_cost, summary.cost_per_restored_link) == (90, 45)
    assert not summary.HasField("outage_ms")


def test_a_shared_backup_counts_with_what_it_adds(sim):
    networks = (pair(name, mbps=mbps, embedder="sbs") for name, mbps in (("x", 10), ("y", 15)))
    assert [n.reserved_cost for n in sim.run_scenario(ring(*networks)).initial] == [40, 15 + 3 * 5]


def test_objectives_are_given_by_the_strategies_that_have_one(sim):
    def summary(embedder, strategy):
        network = pair(standbys="CD", embedder=embedder)
        return sim.run_scenario(mesh(network, recovery=[strategy], faults=[NODE_B])).summary

    greedy, exact = summary("simple-gr", "standby-heuristic"), summary("simple-op", "standby-opt")
    # Three paths: 0.1 * 3 * 40 to split and join, 0.1 * 2 * 4.5 to switch, 5 links of 5 Mbit/s.
    assert greedy.embedding_objective == exact.embedding_objective == pytest.approx(37.9)
    assert greedy.recovery_objective == exact.recovery_objective > 0
    plain = summary("shortest-path", "renovate-fast")
    assert not (plain.HasField("embedding_objective") or plain.HasField("recovery_objective"))


def test_an_interval_is_that_of_the_tables():
    published = {1: 12.706, 4: 2.776, 11: 2.201, 19: 2.093, 30: 2.042, 120: 1.980}
    assert {n: student_95(n) for n in published} == pytest.approx(published, abs=0.001)
    mean = Mean()
    for value in (1, 2, 3, 4, 5):
        mean.add(1e9 + value)
    assert (mean.mean, mean.half_width) == pytest.approx((1e9 + 3, 2.776 * 0.5**0.5), abs=1e-6)


def test_a_harmless_failure_has_a_goodput_of_0_and_no_outage(live):
    summary = live.run_scenario(ring(faults=[{"node_down": "D"}])).summary
    assert summary.HasField("measured_mbps") and summary.measured_mbps == summary.restored_mbps == 0
    assert not summary.HasField("outage_ms")


@pytest.mark.parametrize(
    ("lasting", "duration_s", "window_s", "availability"),
    [
        ({}, None, None, None),
        ({}, 40, 40, 0.25),
        ({"duration_s": 2}, None, 12, 10 / 12),
        ({"duration_s": 2}, 40, 40, 0.95),
        ({"duration_s": 50}, 40, 40, 0.25),
        ({"duration_s": 2, "repeat": 9, "period_s": 10}, 31, 31, 26 / 31),
    ],
)
@pytest.mark.parametrize("silent", [False, True])
def test_availability_is_only_given_over_a_window_that_covers_what_happened(
    sim, lasting, duration_s, window_s, availability, silent
):
    fault = {**CUT, "at_s": 10, "silent": silent, **lasting}
    result = sim.run_scenario(ring(recovery=[], faults=[fault], duration_s=duration_s))
    for name, value in (("window_s", window_s), ("availability", availability)):
        assert result.summary.HasField(name) == bool(value)
        assert getattr(result.summary, name) == pytest.approx(value or 0)
    assert any("set duration_s" in each for each in result.notes) == (window_s is None)


@pytest.mark.parametrize(
    ("recovery", "last", "has_window"),
    [
        (["renovate-fast"], cut("BC"), False),
        (["renovate-fast"], {"node_down": "E"}, True),
        ([], {"node_down": "E"}, False),
    ],
)
def test_the_last_event_decides_whether_there_is_a_window(sim, recovery, last, has_window):
    faults = [{**CUT, "at_s": 1}, {**last, "at_s": 2}]
    links = substrate("AB", "BC", "CD", "DA", "BD", "DE")
    links["links"][4]["cost"] = 9
    result = sim.run_scenario(ring(substrate=links, recovery=recovery, faults=faults))
    assert result.summary.HasField("availability") == has_window


def test_a_staged_repair_stops_when_the_run_does(sim):
    repair = {"link_mbps": 1, "every_s": 1}
    result = sim.run_scenario(ring(recovery=[], faults=[CUT], repair=repair, duration_s=3.5))
    assert [each.at_s for each in result.stages] == [1, 2, 3] and result.summary.window_s == 3.5


def test_a_simulation_has_no_measured_darkness(sim):
    result = sim.run_scenario(ring(recovery=[], faults=[{**CUT, "at_s": 1, "duration_s": 1}]))
    assert not (result.blackouts or result.HasField("coverage"))
    assert not any(map(result.summary.HasField, ("worst_blackout_ms", "measured_availability")))


def test_a_link_that_is_newly_split_says_what_one_flow_gets(sim):
    links = substrate("AB", "AX", "SX", "AY", "SY", capacity_mbps=8)
    links["links"][0]["capacity_mbps"] = 100
    scenario = ring(pair(mbps=12, standbys="S"), substrate=links, faults=[{"node_down": "B"}])
    result = sim.run_scenario(scenario)
    assert [path.mbps for path in result.final[0].links[0].paths] == [8, 4]
    assert "one flow gets at most 8 of its 12 Mbit/s, and may get 4" in result.warnings[0]

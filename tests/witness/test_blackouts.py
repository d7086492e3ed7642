"""Darkness with real packets, explained or not, against streams from outside the product."""

import json
import math
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest
import yaml
from pytest import approx

from outside.addresses import address_of
from outside.streams import streaming
from support.kernel import by_hand
from support.scenarios import CUT, NODE_B, cut, mesh, network_of, pair, ring, substrate
from support.system import eventually, helpers, need, reknit, replies, samples

pytestmark = pytest.mark.slow

LIMIT = {"max_outage_ms": 200}
LINE = network_of("ab", "bc", embedder="shortest-path")


def impaired(**settings):
    return {"link_impair": {"a": "A", "b": "B", **settings}}


def inside(client, router, script):
    need("ip", "tc")
    done = client.exec(["sh", "-c", script], router=router)
    assert done.exit_code == 0, done.stderr
    return done.stdout


def settled(client, count):
    def blackouts():
        found = client.testbed().blackouts
        return len(found) >= count and all(each.ended for each in found) and found

    return eventually(blackouts)


@pytest.mark.every_backend
def test_gaps_made_by_hand_agree_with_an_outside_stream(live):
    links = [{"a": "a", "b": "b", "bandwidth_mbps": 10, "path": list("ADCB")}]
    live.create_testbed(ring(pair(links=links), pair("blue")))
    events, lengths_s = live.events(), (0.02, 0.05, 0.3, 2)
    with streaming(live, ("red", "a", "b"), interval_ms=0.5) as gaps:
        for length_s in lengths_s:
            by_hand(
                live, "C", f"ip rule add pref 1 blackhole; sleep {length_s}; ip rule del pref 1"
            )
            time.sleep(0.1)
    blackouts, outside = settled(live, 4), gaps["red", "a", "b"]
    assert [(b.network, b.link, b.a, b.b, b.incident) for b in blackouts] == [
        ("red", "a-b", "a", "b", 0)
    ] * 4
    for blackout, *both in zip(blackouts, outside[::2], outside[1::2], strict=True):
        slack_ms = 2 * blackout.probe_interval_ms + blackout.stalled_ms
        assert min(gap.least_ms for gap in both) <= blackout.duration_ms
        assert blackout.duration_ms <= max(gap.most_ms for gap in both) + slack_ms
    recorded = (event.blackout for event in events if event.HasField("blackout"))
    assert [next(recorded).duration_ms for _ in lengths_s] == [b.duration_ms for b in blackouts]
    metrics, dark_s = samples(live.metrics_url), sum(b.duration_ms for b in blackouts) / 1000
    # A blackout is its longer direction's gap. The counter has the time in which either was dark.
    apart_s = sum(b.probe_interval_ms for b in blackouts) / 1000
    assert metrics["reknit_dark_seconds_total", "red"] == approx(dark_s, abs=apart_s)
    assert metrics["reknit_dark_seconds_total", "blue"] == 0 and not live.incidents()


def test_an_incident_has_its_outage_from_the_record(live):
    live.create_testbed(ring(recovery=["slow"]))
    before = samples(live.metrics_url)
    incident = live.fail(CUT)
    (blackout,) = live.testbed().blackouts
    assert (blackout.incident, blackout.duration_ms) == (1, incident.outage_ms)
    assert blackout.probes_lost == incident.links[0].probes_lost
    assert blackout.at_s == approx(incident.at_s, abs=0.05)
    name = ("reknit_blackout_seconds_sum",)
    assert samples(live.metrics_url)[name] - before[name] == approx(incident.outage_ms / 1000)


def test_what_stays_down_is_a_blackout_that_goes_on_and_misses_the_limit(live):
    faults = [
        {**CUT, "at_s": 0.2, "duration_s": 0.6},
        {**NODE_B, "at_s": 1.2},
        {**cut("CD"), "at_s": 2},
    ]
    result = live.run_scenario(ring(recovery=[], faults=faults, duration_s=2.1, expect=LIMIT))
    assert [(b.incident, b.ended) for b in result.blackouts] == [(1, True), (2, False)]
    summary = result.summary
    assert summary.worst_blackout_ms == math.inf and 750 < result.blackouts[1].duration_ms < 5000
    assert result.verdict == "failed" and len(result.unmet) == 2
    assert summary.measured_availability == approx(summary.availability, abs=0.04) != 1


def test_a_silence_too_short_for_the_heartbeats_misses_the_limit(namespaces, tmp_path):
    fault = {**CUT, "at_s": 0.2, "silent": True, "duration_s": 0.35}
    scenario = ring(detection={"heartbeat_ms": 200}, faults=[fault], expect=LIMIT)
    (file := tmp_path / "short.yaml").write_text(yaml.safe_dump(scenario))
    done = reknit("run", file, "--out", tmp_path)
    (blackout,) = json.loads((tmp_path / "result.json").read_text())["blackouts"]
    assert done.returncode == 1 and "link red/a-b was dark for" in done.stdout + done.stderr
    assert blackout["duration_ms"] == approx(350, abs=40) and blackout["ended"]
    assert f"Worst blackout: link red/a-b, {blackout['duration_ms']:.1f} ms" in done.stdout
    assert "link red/a-b" in (tmp_path / "report.html").read_text()


def test_moving_back_onto_a_dead_path_misses_the_limit(live):
    faults = [
        {**CUT, "at_s": 0.1, "duration_s": 0.5},
        {**impaired(loss_percent=100), "at_s": 0.4, "duration_s": 0.7},
    ]
    result = live.run_scenario(ring(move_back=True, faults=faults, expect=LIMIT))
    assert (result.blackouts[-1].incident, len(result.unmet)) == (0, 1)
    assert result.summary.worst_blackout_ms == approx(500, abs=50)
    assert result.summary.unexplained_blackouts == 1
    assert result.summary.availability == approx(1 - 0.5 / 1.1)


def test_a_departure_is_no_blackout_and_ends_one(live):
    networks = (
        pair(lifetime_s=0.7),
        pair("blue", "CD", lifetime_s=0.3),
        pair("late", "CD", arrive_s=0.4),
    )
    result = live.run_scenario(ring(*networks, recovery=[], faults=[{**CUT, "at_s": 0.2}]))
    (blackout,) = result.blackouts
    assert not blackout.ended and blackout.duration_ms == approx(500, abs=100)
    assert result.summary.measured_availability == approx(1 - 0.5 / 1.3, abs=0.03)


def test_loss_full_links_and_a_stall_are_no_blackouts(live):
    live.create_testbed(ring({**pair(mbps=90), "end_to_end": True}))
    live.measure_bandwidth("red", offered_mbps=300, duration_s=0.5)
    for percent in (2, 50):
        live.inject(impaired(loss_percent=percent))
        time.sleep(1)
        live.repair(CUT)
    (prober,) = helpers(live.pid, "probe_process")
    os.kill(prober, signal.SIGSTOP)
    time.sleep(0.4)
    os.kill(prober, signal.SIGCONT)
    time.sleep(0.4)
    testbed = live.testbed()
    assert not testbed.blackouts and testbed.probes[0].lost > 500
    assert testbed.coverage.longest_stall_ms > 390 and testbed.coverage.shortest_visible_ms == 2


def test_darkness_outlasts_the_death_of_the_probe_process(live):
    live.create_testbed(ring(recovery=[]))
    live.fail(CUT)
    os.kill(*helpers(live.pid, "probe_process"), signal.SIGKILL)
    eventually(lambda: len(live.testbed().blackouts) == 2)
    live.repair(CUT)
    eventually(lambda: [each.ended for each in live.testbed().blackouts] == [False, True])


def test_a_limit_below_what_the_probes_can_see_is_doubted(live):
    result = live.run_scenario(ring(probe_interval_ms=40, expect={"max_outage_ms": 50}))
    assert (
        result.coverage.shortest_visible_ms == 80 and "80 ms could go unseen" in result.warnings[0]
    )
    assert result.summary.HasField("worst_blackout_ms") and not result.summary.worst_blackout_ms


@pytest.mark.every_backend
@pytest.mark.parametrize("pause", ["sleep 0.4", "true"])
def test_an_interface_that_is_set_down_is_noticed_and_its_routes_return(live, pause):
    live.create_testbed(ring(LINE))
    routes = inside(live, "red/b", "ip route; ip neigh show nud permanent")
    inside(live, "red/b", f"ip link set to-c down; {pause}; ip link set to-c up")
    eventually(lambda: replies(live, "red/a", address_of(live, "red/c")) == 3)
    assert "interface to-c of router red/b was taken down" in live.testbed().warnings
    now = inside(live, "red/b", "ip route; ip neigh show nud permanent")
    assert sorted(now.splitlines()) == sorted(routes.splitlines())
    if pause != "true":
        (blackout,) = settled(live, 1)
        assert (blackout.link, blackout.incident) == ("b-c", 0) and blackout.duration_ms > 390
    assert live.recover_from(cut("BC"))


def test_a_link_whose_interface_is_down_has_no_outage_however_it_is_restored(live):
    live.create_testbed(ring())
    inside(live, "red/b", "ip link set to-a down")
    assert "no probe crossed red/a-b" in " ".join(live.fail(CUT).warnings)
    assert live.recover_from(NODE_B)  # Its successor has interfaces of its own.


@pytest.mark.every_backend
def test_link_probes_stay_out_of_a_routers_counters_and_queues(live):
    live.create_testbed(ring())
    inside(live, "red/a", "tc qdisc add dev to-b root tbf rate 1mbit burst 3000 limit 30000")
    time.sleep(0.3)
    links = json.loads(inside(live, "red/a", "ip -s -j link show to-b"))
    assert [links[0]["stats64"][way]["packets"] for way in ("rx", "tx")] == [0, 0]
    (test,) = live.measure_bandwidth("red", offered_mbps=2, duration_s=1).links
    assert test.measured_mbps == approx(0.97, abs=0.05) and live.testbed().probes[0].lost == 0


def test_pair_probes_cross_a_routers_rules_at_the_rate_that_is_asked(live):
    live.create_testbed(ring({**pair(), "end_to_end": True}, pair_probe_interval_ms=20))
    inside(live, "red/a", "ip rule add pref 2 blackhole; sleep 0.4; ip rule del pref 2")
    (blackout,) = settled(live, 1)
    assert (blackout.a, blackout.b, blackout.HasField("link")) == ("a", "b", False)
    testbed = live.testbed()
    (link,), (routers,) = testbed.probes, testbed.pair_probes
    assert (link.interval_ms, routers.interval_ms, blackout.probe_interval_ms) == (1, 20, 20)
    sent = json.loads(inside(live, "red/a", "ip -s -j link show to-b"))[0]["stats64"]["tx"]
    assert 0 < sent["packets"] < link.sent / 10


def test_of_too_many_pairs_those_across_the_fault_come_first(live):
    names = "abcdefghijklmn"
    links = [a + b for a, b in pairwise(names)]
    network = {**network_of(*links, embedder="shortest-path"), "end_to_end": True}
    circle = substrate(*map(str.upper, links), "AN", capacity_mbps=100)
    live.create_testbed(ring(network, substrate=circle, recovery=["slow"]))
    assert live.testbed().coverage.pairs_left_out == 91 - 32
    incident = live.fail(cut("BC"))
    across = {(each.a, each.b) for each in incident.pairs if each.outage_ms > 290}
    assert across == {(a, b) for a in "ab" for b in names[2:]} - {("b", "c")}
    assert [(each.a, each.b) in across for each in incident.pairs[:23]] == [True] * 23
    assert incident.pairs_left_out == 91 - len(live.testbed().pair_probes) > 0


def test_a_goodput_of_nothing_goes_when_a_backup_route_takes_over(live):
    triangle = network_of("ab", "bc", "ca", embedder="spare-fast")
    live.create_testbed(mesh(triangle, reprotect=False))
    live.fail(cut("AC"))
    live.fail(cut("AB"))
    gauge = "reknit_measured_bandwidth_bytes_per_second", "a-b", "red"
    assert samples(live.metrics_url)[gauge] == 0
    live.repair(cut("AC"))
    assert live.network("red").links[0].detour.routers and gauge not in samples(live.metrics_url)


def test_a_status_that_is_read_during_recoveries_has_each_blackout_once(live):
    live.create_testbed(
        ring(recovery=[{"name": "slow", "options": {"seconds": 0.05}}], move_back=True)
    )
    with ThreadPoolExecutor(1) as caller:
        flaps = caller.submit(live.inject, {**CUT, "repeat": 4, "period_s": 0.3})
        while len(live.incidents()) < 4:
            starts = [each.at_s for each in live.testbed().blackouts]
            assert len(starts) == len(set(starts))
        flaps.result()
    assert [each.incident for each in settled(live, 4)] == [1, 2, 3, 4]

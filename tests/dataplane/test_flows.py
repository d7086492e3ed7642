"""Flows of real packets, held against tcpdump and iperf3."""

import json
import os
import signal
import threading
import time

import pytest

from support.kernel import by_hand
from support.scenarios import CRASH_B, CUT, NODE_B, cut, mesh, network_of, pair, ring
from support.system import eventually, helpers, need
from support.taps import tapping

PCS = [{"name": "pc1", "router": "a"}, {"name": "pc2", "router": "b"}]
SLOW = pytest.mark.slow


def udp(name="video", a="pc1", b="pc2", rate_mbps=4.8, **more):
    """By default it sends every 2 ms."""
    return {"name": name, "a": a, "b": b, "rate_mbps": rate_mbps, **more}


def tcp(name="copy", a="pc1", b="pc2", **more):
    return {"name": name, "a": a, "b": b, "protocol": "tcp", **more}


def with_flows(*flows, **more):
    return pair(endpoints=PCS, flows=list(flows), **more)


def impair(link, **fields):
    return {"link_impair": {"a": link[0], "b": link[1], **fields}}


def is_on_time(figures):
    return not any("late" in text or "machine" in text for text in figures.warnings)


def test_loss_is_what_a_capture_counts_and_the_methods_agree(live, tmp_path):
    live.create_testbed(ring(with_flows(udp()), control_delay_ms=60))
    with tapping(live, tmp_path, "red/pc1", "red/pc2") as crossing:
        (figures,) = live.recover_from(CUT).flows
    ((lost, gap_ms),) = crossing.gaps
    assert figures.lost == lost == live.flow("red/video").lost
    assert figures.outage_ms == pytest.approx(gap_ms, abs=0.2)
    assert (figures.out_of_order, figures.duplicates, figures.interval_ms) == (0, 0, 2)
    if is_on_time(figures):
        assert figures.loss_derived_ms == 2 * lost
        assert figures.rate_derived_ms == pytest.approx(gap_ms - 2, abs=3)
    (blackout,) = [each for each in live.testbed().blackouts if each.flow]
    assert (blackout.flow, blackout.a, blackout.b, blackout.incident) == ("video", "pc1", "pc2", 1)
    assert (blackout.duration_ms, blackout.probes_lost) == (figures.outage_ms, lost)
    assert min(figures.trace.rate_mbps) == 0


@SLOW
def test_with_two_gaps_the_loss_derived_time_is_their_sum(live, tmp_path):
    live.create_testbed(ring(with_flows(udp()), control_delay_ms=40))
    with tapping(live, tmp_path, "red/pc1", "red/pc2") as crossing:
        incident_id = live.inject(CUT).incident_id
        time.sleep(0.3)
        by_hand(live, "C", "ip rule add pref 1 blackhole; sleep 0.15; ip rule del pref 1")
        (figures,) = live.await_incident(incident_id).flows
    (first, first_ms), (second, second_ms) = crossing.gaps
    assert figures.lost == first + second
    assert figures.outage_ms == pytest.approx(max(first_ms, second_ms), abs=0.2)
    assert figures.loss_derived_ms == pytest.approx(first_ms + second_ms - 4, rel=0.1)
    assert figures.rate_derived_ms > figures.loss_derived_ms + 250


@SLOW
def test_iperf3_beside_a_flow_loses_as_much(live):
    need("iperf3")
    live.create_testbed(ring(with_flows(udp(rate_mbps=2.4), standbys="C"), control_delay_ms=50))
    live.exec(["sh", "-c", "iperf3 -s1 >/dev/null 2>&1 & sleep 0.3"], router="red/pc2")
    argv, reports = ["iperf3", "-J4u", "-c", "pc2", "-b", "2.4M", "-l", "1200", "-t", "4"], []
    thread = threading.Thread(target=lambda: reports.append(live.exec(argv, router="red/pc1")))
    thread.start()
    time.sleep(0.7)
    lost = sum(live.recover_from(fault).flows[0].lost for fault in (CUT, NODE_B))
    thread.join()
    assert lost > 20
    assert lost == pytest.approx(json.loads(reports[0].stdout)["end"]["sum"]["lost_packets"], abs=4)


@SLOW
def test_random_loss_reordering_and_duplicates_are_counted_exactly(live, tmp_path):
    live.create_testbed(ring(with_flows(udp(ip_version=6, dscp=46), ipv6=True)))
    troubles = impair("AB", loss_percent=3, reorder_percent=3, duplicate_percent=3)
    with tapping(live, tmp_path, "red/pc1", "red/pc2") as crossing:
        live.inject(troubles | {"duration_s": 1.5})
        time.sleep(2)
    totals = live.flow("red/video")
    counted = crossing.lost, crossing.out_of_order, crossing.duplicates
    assert (totals.lost, totals.out_of_order, totals.duplicates) == counted
    assert min(counted) > 3
    frame = (tmp_path / "red-pc2.pcap").read_bytes()[40:]
    assert int.from_bytes(frame[14:16]) >> 6 == 6 << 6 | 46


@SLOW
def test_a_run_has_flows_repairs_and_the_delay_that_a_backup_adds(live):
    scenario = ring(
        with_flows(udp(), tcp(a="pc2", b="pc1", rate_mbps=2)),
        pair("blue", "CD", flows=[udp(a="a", b="b")], lifetime_s=2),
        faults=[CUT | {"at_s": 0.7, "duration_s": 1.8}],
        move_back=True,
        rate_scale=0.5,
        control_delay_ms=40,
        expect={"max_outage_ms": 1},
    )
    for link in scenario["substrate"]["links"]:
        link["delay_ms"] = 4
    result = live.run_scenario(scenario)
    video, copy, bystander = result.incidents[0].flows
    assert video.added_delay_ms == pytest.approx(8, abs=1)
    assert copy.stall_ms == copy.outage_ms > 8
    assert not copy.HasField("lost")
    assert (bystander.network, bystander.lost, bystander.outage_ms) == ("blue", 0, 0)
    (repair,) = result.repairs
    assert (repair.at_s, repair.flows[0].lost) == (2.5, 0)
    assert repair.flows[0].added_delay_ms == pytest.approx(-8, abs=1)
    assert repair.flows[0].out_of_order > 0
    video_life, copy_life, blue_life = result.flows
    assert video_life.sent == video_life.received + video.lost
    assert blue_life.delay_ms == pytest.approx(4, abs=1)
    assert (blue_life.goodput_mbps, blue_life.sent) == pytest.approx((4.8, 500), rel=0.15)
    assert copy_life.goodput_mbps == pytest.approx(2, rel=0.2)
    assert result.summary.flow_lost == video.lost
    assert result.summary.flow_outage_ms >= copy.stall_ms
    for name in ("video", "copy"):
        assert any(f"flow red/{name}" in line for line in result.unmet)


@SLOW
def test_each_loss_of_a_flapping_router_without_links_is_counted_once(live):
    alone = {"name": "red", "routers": [{"name": "b", "host": "B"}], "flows": [udp()]}
    alone["endpoints"] = [each | {"router": "b"} for each in PCS]
    flaps = NODE_B | {"at_s": 0.2, "repeat": 2, "period_s": 0.5}
    result = live.run_scenario(ring(alone, faults=[flaps], recovery=[]))
    changes = [*result.incidents, *result.repairs]
    assert sum(each.flows[0].lost for each in changes) == result.flows[0].lost > 200
    assert [each.incident for each in result.blackouts] == [1, 2]
    assert result.summary.worst_blackout_ms == result.summary.flow_outage_ms


@SLOW
def test_darkness_that_only_a_flow_sees_counts_against_expect(live):
    script = "sleep 0.3; ip link set eth0 down; sleep 0.4; ip link set eth0 up; sleep 9"
    network = with_flows(udp(a="a", b="pc2"))
    network["endpoints"] = [PCS[1] | {"command": ["sh", "-c", script]}]
    result = live.run_scenario(ring(network, expect={"max_outage_ms": 100}))
    (blackout,) = result.blackouts
    assert (blackout.flow, blackout.incident) == ("video", 0)
    assert blackout.duration_ms > 350
    assert "flow red/video" in result.unmet[0]
    assert result.summary.measured_availability < 1


@SLOW
def test_flows_at_a_router_go_on_in_its_standby_and_after_a_repair(live):
    flows = [udp("to", "a", "b"), udp("from", "b", "a"), tcp(a="a", b="b", rate_mbps=1)]
    live.create_testbed(ring(pair(flows=flows, standbys="C"), recovery=["standby-heuristic"]))
    incident = live.recover_from(CRASH_B)
    for figures in incident.flows[:2]:  # The incident's own outage includes TCP's reconnection.
        assert figures.outage_ms == pytest.approx(incident.link_outage_ms, abs=25)
    assert incident.flows[2].stall_ms < incident.link_outage_ms + 150
    dark = live.fail({"node_down": "A"}, {"node_down": "B"}, {"node_down": "D"})
    assert [each.warnings[-1] for each in dark.flows] == ["it did not come back"] * 3
    live.repair({"node_down": "B"})
    assert all(0 < each.outage_ms < 1500 for each in live.repair({"node_down": "A"}).flows)


@SLOW
@pytest.mark.parametrize(
    ("flows", "mtu"),
    [([udp(rate_mbps=9), udp("back", "pc2", "pc1", 1)], 1500), ([tcp()], 1500), ([udp()], 1300)],
    ids=["udp", "tcp", "small-mtu"],
)
def test_the_goodput_test_takes_only_what_flows_leave(live, flows, mtu):
    live.create_testbed(ring(with_flows(*flows, mtu=mtu)))
    incident = live.recover_from(CUT)
    assert incident.measured_mbps == pytest.approx(9.7, rel=0.06)
    before = live.flows()[0]
    (link,) = live.measure_bandwidth("red", offered_mbps=50, duration_s=1).links
    after = live.flows()[0]
    assert link.measured_mbps == pytest.approx(9.7, rel=0.06)
    assert after.lost == before.lost
    assert "rate_mbps" not in flows[0] or after.delay_ms < 3


@SLOW
@pytest.mark.parametrize("outage_ms", [5, 20, 60])
def test_what_tcp_held_behind_a_lost_segment_is_no_goodput(live, outage_ms):
    live.create_testbed(ring(with_flows(tcp()), control_delay_ms=outage_ms))
    live.inject(CUT)
    eventually(lambda: live.testbed().incidents)
    (link,) = live.measure_bandwidth("red").links
    assert 0 < link.measured_mbps < 10.3


@SLOW
def test_the_goodput_test_follows_flows_onto_a_reroute_and_split_paths(live):
    rerouted = network_of("ab", "bc", "ca", embedder="covine-fast")
    rerouted["flows"] = [udp(a="a", b="c", rate_mbps=8)]
    split = network_of("de", embedder="simple-gr", name="blue", mbps=12)
    split["flows"] = [udp(a="d", b="e", rate_mbps=2)]
    live.create_testbed(mesh(rerouted, split, reprotect=False))
    live.fail(cut("AB"))
    assert live.measure_bandwidth("red", links=["a-b"], duration_s=1).links[0].measured_mbps < 2
    assert live.measure_bandwidth("blue", duration_s=1).links[0].measured_mbps > 11
    time.sleep(0.3)
    assert [each.lost for each in live.flows()] == [0, 0]


@SLOW
def test_a_flow_is_held_to_its_reservation_and_a_full_queue_is_no_blackout(live):
    live.create_testbed(ring(with_flows(udp(rate_mbps=30))))
    time.sleep(1.5)
    totals = live.flow("red/video")
    assert totals.goodput_mbps == pytest.approx(9.8, rel=0.06)
    assert totals.lost > totals.received
    assert [each for each in live.testbed().blackouts if not each.stalled_ms] == []


@SLOW
def test_a_rate_that_the_machine_cannot_offer_is_said(live):
    flows = [udp(f"f{n}", rate_mbps=160, packet_bytes=20) for n in range(4)]
    totals = live.run_scenario(ring(with_flows(*flows))).flows[0]
    assert totals.offered_mbps < 0.9 * totals.rate_mbps
    assert "could not offer its rate" in totals.warnings[0]


@SLOW
def test_flows_outlive_their_process(live):
    live.create_testbed(ring(with_flows(udp(), tcp(rate_mbps=1))))
    time.sleep(0.3)
    before = live.flows()
    (pid,) = helpers(live.pid, "flow_process")
    os.kill(pid, signal.SIGKILL)
    eventually(lambda: all("its process died" in " ".join(f.warnings) for f in live.flows()))
    video, copy = live.recover_from(CUT).flows
    assert video.HasField("outage_ms")
    assert copy.HasField("stall_ms")
    assert live.flow("red/video").lost == video.lost
    assert all(now.received > then.received for now, then in zip(live.flows(), before, strict=True))
    live.delete_network("red")
    eventually(lambda: not live.flows())


@SLOW
@pytest.mark.container_backends
def test_flows_run_between_containers(live):
    live.create_testbed(ring(with_flows(udp(), tcp(a="a", ip_version=6), ipv6=True, standbys="C")))
    incident = live.recover_from(NODE_B)
    assert incident.flows[0].outage_ms == pytest.approx(incident.link_outage_ms, abs=30)
    assert incident.flows[1].HasField("stall_ms")

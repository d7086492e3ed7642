"""Delay, jitter, reordering and duplication, by outside instruments.

They hold for netem and for the delay line. `make test-vm` runs them on a kernel with the first.
"""

import time
from collections import Counter
from statistics import median

import pytest

from outside.trains import (
    arrivals_of,
    longest_silence_ms,
    overtaken,
    round_trips_ms,
    tcp_mbps,
    train,
)
from support.kernel import by_hand
from support.scenarios import CRASH_B, CUT, cut, pair, paths_of, ring, substrate
from support.system import eventually, need, stolen_ticks

slow = pytest.mark.slow


def far(*delays_ms, networks=(), **more):
    """Make the ring A-B-C-D, with these delays from A-B on."""
    scenario = ring(*networks, **more)
    for link, delay_ms in zip(scenario["substrate"]["links"], delays_ms, strict=False):
        link["delay_ms"] = delay_ms
    return scenario


def impaired(**settings):
    return {"link_impair": {"a": "A", "b": "B", **settings}}


def assert_round_trip(client, path_ms):
    """Pings are sent again while the host steals time, whatever they show. The last ones count."""
    for _ in range(5):
        before, trips_ms = stolen_ticks(), round_trips_ms(client)
        if stolen_ticks() - before < 3:
            break
    assert median(trips_ms) == pytest.approx(2 * path_ms, rel=0.05, abs=0.5)


def has_netem(client):
    need("tc")
    script = "tc qdisc add dev lo root netem && tc qdisc del dev lo root"
    return client.exec(["sh", "-c", script], node="D").exit_code == 0


def assert_calm(client):
    time.sleep(0.4 + max(link.delay_ms for link in client.testbed().substrate.links) / 300)
    testbed = client.testbed()
    assert not (testbed.incidents or testbed.blackouts or any(p.lost for p in testbed.probes))


@pytest.mark.parametrize("ms", [1, *(pytest.param(ms, marks=slow) for ms in (3, 20, 100))])
def test_ping_takes_twice_the_paths_delay_before_and_after_a_reroute(live, ms):
    live.create_testbed(far(ms, ms / 2, ms / 4, ms / 2))
    assert_round_trip(live, ms)
    incident = live.fail(CUT)
    assert_round_trip(live, 1.25 * ms)
    assert incident.measured_mbps == pytest.approx(9.81, rel=0.05)
    assert incident.outage_ms >= incident.predicted_outage_ms - 2 == 1.25 * ms - 2
    assert incident.bystander_probes_lost == 0
    assert {each.incident for each in live.testbed().blackouts} == {1}
    assert live.testbed().delay.emulated_by == ("netem" if has_netem(live) else "delay-line")


@slow
@pytest.mark.every_backend
def test_delays_add_up_go_with_a_rate_and_follow_a_router_that_moves(live):
    live.create_testbed(far(10, 2, 3, 4, networks=[pair(mbps=1, standbys="C")], detection={}))
    live.inject(impaired(delay_ms=50, one_way=True, rate_mbps=0.5))
    assert_round_trip(live, 35)
    (link,) = live.measure_bandwidth("red", duration_s=1).links
    assert link.measured_mbps == pytest.approx(0.49, rel=0.05)
    live.repair(CUT)
    assert_round_trip(live, 10)
    assert_calm(live)
    assert live.fail({"node_down": "B"}).restored_links == 1
    assert_round_trip(live, 7)


@slow
def test_a_delay_that_is_cleared_leaves_no_trace(live):
    live.create_testbed(ring())
    look = "ip -o link; ip rule; ip route show table all; tc filter show dev to-A ingress"
    before = by_hand(live, "B", look)
    assert not live.testbed().HasField("delay")
    for _ in range(2):
        live.inject(impaired(delay_ms=20, reorder_percent=1))
        assert_round_trip(live, 20)
        live.repair(CUT)
        eventually(lambda: by_hand(live, "B", look) == before)
    assert_round_trip(live, 0)
    assert_calm(live)


@slow
@pytest.mark.parametrize("on", ["link", "impairment"])
def test_jitter_spreads_the_delay_and_keeps_the_order(live, on):
    scenario = far(20, probe_interval_ms=100, detection={"heartbeat_ms": 200})
    scenario["substrate"]["links"][0]["jitter_ms"] = 8 * (on == "link")
    live.create_testbed(scenario)
    if on == "impairment":
        live.inject(impaired(jitter_ms=8))
    delays_ms = sorted(each.delay_ms for each in arrivals_of(live, 100, interval_ms=20))
    assert 12 <= delays_ms[0] < 14.5 and 25 < delays_ms[-4] < 28.7
    assert 18 < median(delays_ms) < 23
    assert [each.number for each in arrivals_of(live, 500)] == [*range(500)]
    assert_calm(live)


@slow
@pytest.mark.parametrize("delay_ms", [0, 15])
def test_reordering_and_duplication_are_as_asked_and_no_loss(live, delay_ms):
    live.create_testbed(far(delay_ms, detection={}))
    live.inject(impaired(reorder_percent=20, duplicate_percent=10))
    arrivals = arrivals_of(live, 1500)
    copies = Counter(each.number for each in arrivals)
    assert len(copies) == 1500 and 110 < sum(n == 2 for n in copies.values()) < 190
    assert 240 < len(set(overtaken(arrivals))) < 360
    assert min(each.delay_ms for each in arrivals) >= delay_ms
    assert live.faults()[0].probes_sent > 1000 and live.faults()[0].probes_lost == 0
    assert live.measure_bandwidth("red").links[0].measured_mbps == pytest.approx(9.81, rel=0.04)
    assert_calm(live)


@slow
@pytest.mark.parametrize("how", ["cut", "silent", "by hand"])
def test_packets_on_a_link_are_lost_with_it_and_those_past_it_arrive(live, how):
    scenario = far(60, 40, networks=[pair(hosts="AC")], recovery=[])
    scenario["networks"][0]["links"][0]["path"] = ["A", "B", "C"]
    live.create_testbed(scenario)
    with train(live, 1500) as there:
        time.sleep(0.3)
        if how == "by hand":
            by_hand(live, "A", "ip link set to-B down")
        else:
            live.inject({**CUT, "silent": how == "silent"})
        time.sleep(0.6)
    testbed = live.testbed()
    struck_s = (testbed.faults[0].fault if testbed.faults else testbed.incidents[0]).at_s
    struck_s += testbed.coverage.start_time.ToNanoseconds() / 1e9
    assert 1000 * (there[-1].arrived_s - struck_s) == pytest.approx(40, abs=8)
    (blackout,) = testbed.blackouts
    assert blackout.incident == (how != "silent")


@slow
@pytest.mark.parametrize("link", ["AB", "BC"])
def test_a_short_silence_costs_its_length_and_the_links_delay_wherever_it_is(live, link):
    scenario = far(80, 80, networks=[pair(hosts="AC")])
    scenario["networks"][0]["links"][0]["path"] = ["A", "B", "C"]
    live.create_testbed(scenario)
    with train(live, 1200) as there:
        time.sleep(0.3)
        live.inject({**cut(link), "silent": True, "duration_s": 0.04})
    assert 1200 - len(there) == pytest.approx(120, abs=12)
    assert longest_silence_ms(there) == pytest.approx(120, abs=12)


@slow
def test_a_longer_path_is_no_loss_and_a_shorter_one_reorders(live):
    live.create_testbed(far(5, 30, 30, 30, move_back=True))
    incident = live.fail(CUT)
    assert incident.links[0].probes_lost < 2 * 25 and 90 <= incident.outage_ms < 115
    with train(live, 800) as there:
        time.sleep(0.2)
        live.repair(CUT)
    assert paths_of(live.network("red")) == ["AB"]
    assert len(there) == 800 and len(overtaken(there)) == pytest.approx(85, abs=10)
    time.sleep(0.5)
    assert len(live.testbed().blackouts) == 1


@slow
def test_what_was_on_its_way_to_a_crashed_router_counts_as_lost(live):
    live.create_testbed(far(50, 1, 1, 1, networks=[pair(standbys="D")]))
    incident = live.fail(CRASH_B)
    assert incident.links[0].probes_lost >= 50 and incident.predicted_outage_ms == 1


@slow
def test_heartbeats_find_a_silence_as_soon_as_ever_and_nothing_else(live):
    live.create_testbed(far(100, 20, 20, 20, detection={"heartbeat_ms": 20}))
    live.inject(impaired(delay_ms=150, jitter_ms=40))
    time.sleep(0.5)
    live.repair(CUT)
    assert_calm(live)
    incident = live.fail({**CUT, "silent": True})
    assert incident.by_heartbeat and 40 <= incident.detect_ms < 110
    assert incident.predicted_outage_ms == 60 + 60
    live.repair(CUT)
    assert not live.testbed().down.links and len(live.incidents()) == 1


@slow
def test_goodput_is_right_on_paths_of_unlike_delay(live):
    live.create_testbed(far(2, 100, 100, 100, networks=[pair(mbps=8, embedder="split")]))
    assert len(paths_of(live.network("red"))) == 2
    measured = live.measure_bandwidth("red")
    assert measured.links[0].measured_mbps == pytest.approx(7.85, rel=0.05)


@slow
@pytest.mark.fast_machine
def test_tcp_fills_a_long_fast_link(live):
    links = substrate("AB", capacity_mbps=100)
    links["links"][0]["delay_ms"] = 20
    live.create_testbed({"substrate": links, "networks": [pair(mbps=100)]})
    assert 90 < tcp_mbps(live) < 101

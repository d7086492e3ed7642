"""Users' traffic fares the same with the instruments as without, by streams from outside."""

import json
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from random import Random

import pytest
from pytest import approx

from outside.streams import streaming, worst_ms
from support.endpoints import shell
from support.scenarios import CUT, cut, network_of, pair, ring, substrate
from support.system import helpers, need, need_root

pytestmark = pytest.mark.slow

RATES_MBPS = 0.1, 1, 10, 100
SEEDS = range(1, 1 + int(os.environ.get("QUIET_SEEDS", "1")))
BFD = {"routing": "ospf", "timers": {"bfd": True, "bfd_interval_ms": 50}}


def drawn(seed):
    """Give a network for each rate, whose flow takes most of its link. Odd seeds have delay."""
    random, networks = Random(seed), []
    for number, mbps in enumerate(RATES_MBPS):
        mbps = round(mbps * random.uniform(*((1, 2) if mbps < 100 else (0.7, 1))), 2)
        share = (
            random.uniform(0.2, 0.4) if mbps < 1 else random.uniform(0.5, 0.9) * min(1, 20 / mbps)
        )
        size = 100 if mbps < 1 else 1200
        flow = {"name": "f", "a": "a", "b": "b", "rate_mbps": share * mbps, "packet_bytes": size}
        networks.append(pair(f"n{number}", mbps=mbps, flows=[flow], **BFD))
    nodes = substrate("AB", "BC", "CD", "DA", "AE", "EF", "FB", "AC", capacity_mbps=200)
    for link in nodes["links"] if seed % 2 else ():
        link["delay_ms"] = random.choice([0.5, 1, 3])
    return ring(*networks, substrate=nodes), random


def stall(pid, seconds):
    os.kill(pid, signal.SIGSTOP)
    time.sleep(seconds)
    os.kill(pid, signal.SIGCONT)


@pytest.mark.parametrize("seed", SEEDS)
def test_streams_and_bfd_lose_only_what_the_faults_cost(live, seed):
    need_root()
    need("/usr/lib/frr/bfdd")
    scenario, random = drawn(seed)
    live.create_testbed(scenario)
    names, incidents = [each["name"] for each in scenario["networks"]], []
    (sender,) = helpers(live.pid, "goodput_process")
    with (
        streaming(live, *((name, "a", "b") for name in names), interval_ms=10) as gaps,
        ThreadPoolExecutor(1) as thread,
    ):
        for _ in range(2):
            hops = pairwise(live.network("n0").links[0].paths[0].nodes)
            measured = thread.submit(live.fail, cut("".join(random.choice(list(hops)))))
            time.sleep(random.uniform(0.15, 0.25))
            stall(sender, 0.06)  # It then catches up in a burst.
            incidents.append(measured.result())
    zero_s = live.testbed().coverage.start_time.ToNanoseconds() / 1e9 - time.time()
    struck_s = [zero_s + time.monotonic() + each.at_s for each in incidents]
    for key, found in gaps.items():
        for gap in found:
            assert any(abs(gap.first_lost_s - at_s) < 0.05 for at_s in struck_s), (
                key,
                struck_s,
                gap,
            )
    assert worst_ms(gaps) < max(each.link_outage_ms for each in incidents) + 40
    for name in names:
        counters = live.exec(["vtysh", "-c", "show bfd peers counters json"], router=f"{name}/a")
        assert [each["session-down"] for each in json.loads(counters.stdout)] == [0], name
    for incident in incidents:
        for flow in incident.flows:
            assert flow.lost <= 2 + (incident.link_outage_ms + 10) / flow.interval_ms, flow.network
        for link in incident.links:
            assert link.measured_mbps == approx(0.98 * link.bandwidth_mbps, rel=0.1), link.network


@pytest.mark.parametrize("hop", ["AD", "DC"])
def test_the_test_gives_way_where_a_lower_rate_holds_the_link(live, hop):
    flow = {"name": "f", "a": "a", "b": "b", "rate_mbps": 2.5}
    live.create_testbed(ring(pair(flows=[flow])))
    live.inject({"link_impair": {"a": hop[0], "b": hop[1], "rate_mbps": 3}})
    incident = live.fail(CUT)
    before = live.flow("red/f").lost
    (link,) = live.measure_bandwidth("red", offered_mbps=50, duration_s=1).links
    assert [incident.measured_mbps, link.measured_mbps] == approx([2.94] * 2, rel=0.07)
    assert live.flow("red/f").lost == before <= 10


def test_a_test_of_priority_classes_leaves_a_flow_its_share(live):
    flow = {"name": "f", "a": "a", "b": "b", "rate_mbps": 6}
    live.create_testbed(ring(pair(flows=[flow])))
    (link,) = live.measure_bandwidth("red", by_class=True, duration_s=1).links
    assert sum(each.measured_mbps for each in link.classes) == approx(3.7, rel=0.1)
    assert live.flow("red/f").lost == 0


def test_probes_are_not_taken_for_the_users_traffic(live):
    live.create_testbed(ring(pair(mbps=0.5, end_to_end=True)))
    assert live.fail(CUT).measured_mbps == approx(0.49, rel=0.04)


@pytest.mark.parametrize("end", "ab")
def test_the_test_fits_the_mtu_of_either_end(live, end):
    live.create_testbed(ring(pair(mbps=20)))
    shell(live, end, f"ip link set to-{'ba'['ab'.index(end)]} mtu 900")
    assert live.fail(CUT).measured_mbps == approx(19.5, rel=0.03)


def circle(size, **link):
    names = "abcdefghijklmnopqrstuvwxyz"[:size]
    links = [a + b for a, b in pairwise(names + names[0])]
    network = network_of(*links, embedder="shortest-path") | {"end_to_end": True}
    nodes = substrate(*map(str.upper, links), capacity_mbps=100)
    nodes["links"] = [each | link for each in nodes["links"]]
    return ring(network, substrate=nodes, faults=[{**CUT, "at_s": 0.5}])


def test_pairs_over_delayed_links_leave_the_delay_line_to_the_traffic(live):
    live.create_testbed(circle(14, delay_ms=1))
    incident = live.fail(CUT)
    assert incident.measured_mbps == approx(9.8, rel=0.03)
    assert not live.testbed().delay.dropped_packets


def test_every_pair_across_a_cut_is_watched_alike_and_no_slow_one_makes_the_figure(live):
    live.create_testbed(circle(22))
    with streaming(live, ("red", "v", "c")) as gaps:
        incident = live.fail(CUT)
    hit = [each for each in incident.pairs if each.probes_lost]
    assert len({each.probe_interval_ms for each in hit}) == 1
    assert incident.outage_ms == approx(worst_ms(gaps), abs=2 * hit[0].probe_interval_ms)
    assert incident.end_to_end_outage_ms <= incident.link_outage_ms + 2 * hit[0].probe_interval_ms


def test_no_slow_pair_makes_the_figure_of_a_run(live):
    result = live.run_scenario(circle(22))
    assert result.summary.outage_ms == approx(result.incidents[0].outage_ms)
    assert result.summary.worst_blackout_ms == max(each.outage_ms for each in result.blackouts)


def test_a_pair_that_is_added_for_a_fault_is_heard_before_it(live):
    scenario = circle(18, delay_ms=6) | {"pair_probe_interval_ms": 25}
    (incident,) = live.run_scenario(scenario).incidents
    assert len(incident.pairs) > 32 and all(each.HasField("outage_ms") for each in incident.pairs)
    assert incident.end_to_end_outage_ms < incident.link_outage_ms + 100


def test_a_neighbour_that_does_not_answer_arp_darkens_no_other_pair(live):
    line = network_of("ab", "bc", embedder="shortest-path") | {"end_to_end": True}
    live.create_testbed(ring(line))
    # Nobody has this address, and b keeps the packets that wait for it for a minute.
    shell(live, "b", "sysctl -qw net.ipv4.neigh.to-a.mcast_solicit=60")
    shell(live, "b", "sysctl -qw net.ipv4.neigh.to-a.unres_qlen_bytes=50000000")
    shell(live, "b", "ip route replace 10.0.1.1 via 192.0.2.9 dev to-a onlink")
    time.sleep(2)
    dark = {(each.a, each.b) for each in live.testbed().blackouts}
    assert dark == {("a", "b"), ("a", "c")}

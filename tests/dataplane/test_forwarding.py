"""The data plane and its measurements, judged by the system's own tools on each live backend."""

import json
import math
import os
import re
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest

from outside.addresses import address_of
from reknit import local_agent
from reknit.errors import WrongState
from reknit.scenarios.scenario_file import DEMO, load_scenario
from support.kernel import by_hand
from support.scenarios import CRASH_B, CUT, NODE_B, hosts_of, pair, paths_of, ring, substrate
from support.system import eventually, need, replies

pytestmark = pytest.mark.every_backend

LINE = {
    "name": "red",
    "routers": [{"name": name, "host": name.upper()} for name in "abc"],
    "links": [{"a": a, "b": b, "bandwidth_mbps": 10} for a, b in ("ab", "bc")],
    "standbys": [{"name": "s1", "host": "D"}],
}


def reaches(client, source="red/a", target="red/b", *options):
    return replies(client, source, address_of(client, target), *options) == 3


def silent(client, source="red/a", target="red/b"):
    return replies(client, source, address_of(client, target)) == 0


def goodput(client, **options):
    return client.measure_bandwidth("red", **options).links[0].measured_mbps


def packets_sent(client):
    counts = {}
    for node in "ABCD":
        for link in json.loads(by_hand(client, node, "ip -s -j link show type veth")):
            counts[node + link["ifname"].removeprefix("to-")] = link["stats64"]["tx"]["packets"]
    return counts


def busy_links(client):
    client.networks()  # Waits for the clean-up after a recovery.
    before = packets_sent(client)
    assert reaches(client)
    return {link for link, count in packets_sent(client).items() if count > before[link]}


def kill(client, router):
    (pid,) = [each.pid for each in client.testbed().processes if each.router == router]
    os.kill(pid, signal.SIGKILL)


def test_routers_forward_1500_bytes_unfragmented(live):
    live.create_testbed(ring(LINE))
    assert reaches(live, "red/a", "red/c", "-Mdo", "-s1472")
    live.fail(CUT)
    assert reaches(live, "red/c", "red/a", "-Mdo", "-s1472")
    for node in "ABCD":
        names, values = re.findall(r"^Ip: (.*)", by_hand(live, node, "cat /proc/net/snmp"), re.M)
        assert dict(zip(names.split(), values.split(), strict=True))["FragCreates"] == "0"


def test_traffic_takes_the_embedded_path_and_no_other(live):
    detour = [{"a": "a", "b": "b", "bandwidth_mbps": 10, "path": list("ADCB")}]
    live.create_testbed(ring(pair(links=detour)))
    assert busy_links(live) == {"AD", "DC", "CB", "BC", "CD", "DA"}
    live.fail({"node_down": "D"})
    live.repair({"node_down": "D"})
    assert busy_links(live) == {"AB", "BA"}


def test_networks_cannot_reach_each_other_even_with_a_route(live):
    need("ip")
    live.create_testbed(ring(pair(), pair("blue")))
    assert reaches(live) and reaches(live, "blue/a", "blue/b")
    for router, gateway in (("red/a", "172.16.0.2"), ("blue/b", "172.16.0.1")):
        assert not live.exec(
            ["ip", "route", "add", "default", "via", gateway], router=router
        ).stderr
    assert silent(live, "red/a", "blue/b")


@pytest.mark.parametrize("fault", [CUT, NODE_B, CRASH_B], ids=["link", "node", "router"])
def test_each_fault_is_recovered_measured_and_felt_by_no_bystander(live, fault):
    live.create_testbed(ring(pair(standbys="D"), pair("blue", "CD")))
    incident = live.fail(fault)
    assert (incident.affected_links, incident.restored_links, incident.injected) == (1, 1, True)
    assert incident.outage_ms > 0 and incident.probe_interval_ms == 1
    assert 0 < incident.detect_ms + incident.plan_ms + incident.apply_ms <= incident.recovery_ms
    assert 8 < incident.measured_mbps < 10.3
    assert reaches(live)
    (blue,) = [count for count in live.testbed().probes if count.network == "blue"]
    assert blue.sent > 200 and blue.lost == incident.bystander_probes_lost == 0


def test_a_bystanders_loss_would_be_seen(live):
    need("ip")
    pause = [{"name": "slow", "options": {"seconds": 1.5}}]
    links = substrate("AB", "BC", "CD", "DA", "DE", capacity_mbps=100)
    live.create_testbed(ring(pair(), pair("blue", "DE"), substrate=links, recovery=pause))
    script = "sleep .7; ip rule add pref 2 blackhole; sleep .2; ip rule del pref 2"
    with ThreadPoolExecutor() as pool:
        pool.submit(live.exec, ["sh", "-c", script], node="E")
        time.sleep(0.3)
        assert live.fail(CUT).bystander_probes_lost > 100


@pytest.mark.parametrize("pause_s", [0.2, 0.5])
def test_a_link_set_down_by_hand_is_recovered_and_ping_agrees_on_the_outage(live, pause_s):
    need("ping", "ip")
    live.create_testbed(ring(recovery=[{"name": "slow", "options": {"seconds": pause_s}}]))
    command = ["ping", "-Dn", "-i0.01", "-w2", address_of(live, "red/b")]
    with ThreadPoolExecutor() as pool:
        ping = pool.submit(live.exec, command, router="red/a")
        time.sleep(0.5)
        by_hand(live, "B", "ip link set to-A down")
        incident = live.await_incident(1)
    times = [float(time) for time in re.findall(r"\[([\d.]+)\] 64 bytes", ping.result().stdout)]
    longest_ms = 1000 * max(later - earlier for earlier, later in pairwise(times))
    assert incident.outage_ms > 1000 * pause_s
    assert incident.outage_ms == pytest.approx(longest_ms, abs=90)
    assert not incident.injected and not incident.HasField("detect_ms")
    assert paths_of(live.network("red")) == ["ADCB"]


def test_a_node_set_down_by_hand_is_one_incident(live):
    live.create_testbed(ring(LINE))
    by_hand(live, "B", "ip link set group default down")
    assert live.await_incident(1).failed.nodes == ["B"]
    assert reaches(live, "red/a", "red/c") and len(live.incidents()) == 1


def test_a_link_that_flaps_by_hand_gets_its_routes_back(live):
    live.create_testbed(ring(recovery=[]))
    by_hand(live, "A", "printf 'link set to-B down\nlink set to-B up\n' | ip -batch -")
    live.await_incident(1)
    eventually(lambda: paths_of(live.network("red")) == ["AB"])
    assert reaches(live)


@pytest.mark.parametrize("how", ["cut", "sigkill", "node", "partition"])
@pytest.mark.slow
def test_what_is_not_recovered_carries_nothing_until_its_repair(live, how):
    chain = {} if how == "partition" else {"recovery": []}
    live.create_testbed(ring(**chain))
    assert reaches(live) and goodput(live) > 5
    fault = {"sigkill": CRASH_B, "node": NODE_B}.get(how, CUT)
    if how == "sigkill":
        kill(live, "b")
    else:
        live.inject(fault, *[{"link_down": {"a": "C", "b": "D"}}] * (how == "partition"))
    incident = live.await_incident(1)
    assert (incident.affected_links, incident.restored_links) == (1, 0)
    assert incident.HasField("measured_mbps") and incident.measured_mbps == 0
    assert incident.outage_ms == math.inf and not incident.HasField("link_outage_ms")
    assert silent(live) and goodput(live) == goodput(live, reverse=True) == 0
    assert live.testbed().probes[0].lost > 100
    live.repair(fault)
    assert reaches(live) and goodput(live) > 5


def test_a_recovery_that_the_packets_refute_has_an_infinite_outage(live):
    live.create_testbed(ring())
    by_hand(live, "C", "ip rule add pref 2 blackhole")
    incident = live.fail(CUT)
    assert (incident.restored_mbps, incident.measured_mbps) == (10, 0)
    assert incident.outage_ms == incident.link_outage_ms == math.inf
    assert "no probe crossed" in incident.warnings[0]


@pytest.mark.slow
def test_a_rerouted_link_is_held_to_its_bandwidth(live):
    need("iperf3")
    live.create_testbed(ring())
    live.fail(CUT)
    (test,) = live.measure_bandwidth("red", offered_mbps=50, duration_s=2).links
    assert test.offered_mbps > 45 and 9.3 <= test.measured_mbps <= 10.3
    assert 9.3 <= goodput(live, offered_mbps=50, duration_s=2, reverse=True) <= 10.3
    with ThreadPoolExecutor() as pool:
        pool.submit(live.exec, ["iperf3", "-s", "-1"], router="red/b", timeout_s=30)
        eventually(lambda: ":5201" in live.exec(["ss", "-ltn"], router="red/b").stdout)
        command = ["iperf3", "-Juc", address_of(live, "red/b"), "-b50M", "-l1400", "-t3"]
        report = json.loads(live.exec(command, router="red/a").stdout)
    assert 9.3 <= report["end"]["sum_received"]["bits_per_second"] / 1e6 <= 10.3


def test_rate_scale_shrinks_the_emulation_but_not_the_figures(live):
    wide = substrate("AB", capacity_mbps=100_000)
    live.create_testbed({"substrate": wide, "networks": [pair(mbps=10_000)], "rate_scale": 0.001})
    assert 9000 < goodput(live, duration_s=1) < 10_300
    assert "rate 10Mbit" in by_hand(live, "A", "tc class show dev to-B")


@pytest.mark.parametrize("mbps", [0.05, 0.1])
def test_a_slow_link_shows_no_more_than_it_has(live, mbps):
    live.create_testbed(ring(pair(mbps=mbps)))
    assert 0.9 * mbps < live.fail(CUT).measured_mbps < 1.07 * mbps


def test_a_link_too_slow_to_test_has_no_figure(live):
    live.create_testbed(ring(pair(mbps=0.001)))
    incident = live.fail(CUT)
    assert not incident.HasField("measured_mbps") and "slower than" in str(incident.warnings)


def test_an_outage_lasts_until_traffic_is_back_though_a_second_failure_prolongs_it(live):
    live.create_testbed(ring(recovery=["slow"]))
    by_hand(
        live,
        "A",
        "ip link set to-B down; sleep .1; ip link set to-D down; sleep .7; ip link set to-D up",
    )
    incident = live.await_incident(1)
    assert incident.restored_links == 1 and 750 < incident.outage_ms < 2000


def test_a_network_that_leaves_takes_no_other_networks_figures_along(live):
    leaver = pair("blue", lifetime_s=0.201)
    (incident,) = live.run_scenario(ring(pair(), leaver, faults=[{"at_s": 0.2, **CUT}])).incidents
    (red,) = [link for link in incident.links if link.network == "red"]
    assert incident.outage_ms >= red.outage_ms > 0 and red.measured_mbps > 5


def test_repairing_a_node_leaves_a_link_that_was_cut_by_hand(live):
    live.create_testbed(ring())
    by_hand(live, "B", "ip link set to-A down")
    live.inject(NODE_B)
    live.repair(NODE_B)
    assert [(link.a, link.b) for link in live.testbed().down.links] == [("A", "B")]


def test_a_link_of_no_bandwidth_still_carries_packets(live):
    live.create_testbed(ring(pair(mbps=0)))
    assert live.fail(CUT).restored_links == 1
    assert reaches(live)


def test_a_standby_answers_at_the_dead_routers_address(live):
    live.create_testbed(ring(LINE))
    pids, address = (
        {each.router: each.pid for each in live.testbed().processes},
        address_of(live, "red/b"),
    )
    kill(live, "b")
    assert live.await_incident(1).strategies == ["standby-heuristic"]
    assert {each.router: each.pid for each in live.testbed().processes}["b"] == pids["s1"]
    assert hosts_of(live.network("red"))["b"] == "D"
    assert replies(live, "red/a", address) == 3 and reaches(live, "red/c", "red/a")


def test_the_outage_between_routers_that_are_not_neighbours(live):
    live.create_testbed(ring({**LINE, "end_to_end": True}, recovery=["slow"]))
    incident = live.fail(CUT)
    assert [(pair.a, pair.b) for pair in incident.pairs] == [("a", "c")]
    assert incident.end_to_end_outage_ms == pytest.approx(incident.outage_ms, abs=50)
    assert incident.end_to_end_outage_ms > 300
    incident = live.fail(CRASH_B)
    assert incident.end_to_end_outage_ms == math.inf
    assert "did not reach each other again" in str(incident.warnings)


def test_a_router_can_restart_in_place_and_return_to_an_old_host(live):
    routers = [{"name": "a", "host": "A"}, {"name": "b", "host": "B", "locations": ["B", "C"]}]
    live.create_testbed(ring(pair(routers=routers)))
    for fault, host in ((CRASH_B, "B"), (NODE_B, "C"), ({"node_down": "C"}, "B"), (CRASH_B, "B")):
        incident = live.fail(fault)
        assert incident.HasField("outage_ms") and hosts_of(live.network("red"))["b"] == host
        assert reaches(live)
        live.repair(fault)


def test_a_backup_path_takes_over_without_a_plan(live):
    live.create_testbed(ring(pair(embedder="with-backup"), recovery=[]))
    assert busy_links(live) == {"AB", "BA"}
    assert live.fail(CUT).HasField("outage_ms")
    assert "DC" in busy_links(live)


def test_a_split_link_uses_both_paths_and_a_cut_of_one_is_seen(live):
    live.create_testbed(ring(pair(embedder="split"), recovery=["slow"]))
    assert 9 < goodput(live, duration_s=1) < 10.3
    assert live.fail({"link_down": {"a": "C", "b": "D"}}).outage_ms > 300


def test_goodput_is_absent_when_the_link_changes_during_its_test(live):
    live.create_testbed(ring(recovery=[]))
    incident = live.fail({**CUT, "duration_s": 0.1})
    assert not incident.HasField("measured_mbps") and "changed again" in str(incident.warnings)


def test_a_deleted_network_leaves_no_route_class_or_nexthop(live):
    def installed():
        script = "ip route show table all; ip nexthop; for d in /sys/class/net/to-*; do "
        script += "tc class show dev ${d##*/}; done"
        return [sorted(by_hand(live, node, script).splitlines()) for node in "ABCD"]

    live.create_testbed({"substrate": ring()["substrate"]})
    bare = installed()
    live.create_network(LINE)
    assert installed() != bare
    for fault in (CUT, NODE_B):
        live.fail(fault)
        live.repair(fault)
    live.delete_network("red")
    assert installed() == bare and not live.testbed().probes


def test_a_router_that_is_down_runs_no_command(live):
    live.create_testbed(ring(recovery=[]))
    live.inject(CRASH_B)
    with pytest.raises(WrongState, match="red/b is down"):
        live.exec(["true"], router="red/b")


@pytest.mark.slow
def test_the_demo_decides_the_same_with_packets_as_without(live):
    scenario = load_scenario(DEMO)
    scenario.ClearField("duration_s")
    for position, fault in enumerate(scenario.faults):
        fault.at_s = position
    with local_agent("sim") as sim:
        results = [live.run_scenario(scenario), sim.run_scenario(scenario)]
    assert all(each.outage_ms and each.measured_mbps for each in results[0].incidents)
    for network in (network for result in results for network in result.final):
        network.ClearField("plan_ms")
    assert results[0].final == results[1].final
    live_plans, sim_plans = (
        [(i.failed, i.strategies, i.cost) for i in r.incidents] for r in results
    )
    assert live_plans == sim_plans

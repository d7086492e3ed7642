"""A takeover has one gap, however late the agent's threads run. `make takeovers` plays many."""

import contextlib
import json
import math
import os
import re
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import pytest

from outside.streams import streaming
from reknit import local_agent
from support.endpoints import shell
from support.scenarios import CRASH_B, hosts_of, network_of, ring, substrate
from support.system import eventually, need, need_root

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("namespaces")]
TAKEOVERS = int(os.environ.get("TAKEOVERS", "1"))
ROUTERS, LINKS = "abcde", ("ab", "bc", "cd", "de", "ea")
PAIRS = [("red", a, b) for a, b in combinations(ROUTERS, 2)]
AFTERMATH_S = 2
"""For how long the streams go on once no route is held. BFD's slow packets are 1 s apart."""


@pytest.fixture(autouse=True)
def frr():
    need_root()
    need("/usr/lib/frr/bgpd", "vtysh", "ip")


def five_in_a_ring(routing, **more):
    network = network_of(*LINKS, embedder="shortest-path")
    network |= {"routing": routing, "standbys": [{"name": "s1", "host": "F"}], **more}
    if routing != "frr":
        network["timers"] = {"bfd": True}
    wheel = substrate(*map(str.upper, LINKS), "AF", "CF", capacity_mbps=100)
    # Probes run at real-time priority, and those of five agents would starve the daemons.
    return ring(network, substrate=wheel, recovery=["standby-heuristic"], probe_interval_ms=25)


def with_users_bgp():
    scenario = five_in_a_ring("frr")
    for number, router in enumerate(scenario["networks"][0]["routers"], 1):
        peers = [link.replace(router["name"], "") for link in LINKS if router["name"] in link]
        router["addresses"] = [f"192.0.2.{number}/32"]
        router["frr_text"] = "\n".join(
            [
                f"router bgp 6500{number}\n no bgp ebgp-requires-policy",
                *(f" neighbor to-{peer} interface remote-as external" for peer in peers),
                *(f" neighbor to-{peer} bfd 3 100 100" for peer in peers),
                " address-family ipv4 unicast\n  redistribute connected\n",
            ]
        )
    return scenario


def is_holding(client, router):
    return "lookup 77" in shell(client, router, "ip rule")


def has_learnt(client, router):
    routes = json.loads(shell(client, router, "ip -j route"))
    return any(each.get("protocol") in ("ospf", "isis", "bgp") for each in routes)


def second_gaps(client, scenario, interval_ms):
    """Play a takeover. Describe each gap that is not the first of its stream, or outlasts it."""
    client.create_testbed(scenario)
    with streaming(client, *PAIRS, interval_ms=interval_ms) as gaps, ThreadPoolExecutor() as thread:
        began_s = time.monotonic()
        injection = thread.submit(client.inject, CRASH_B)  # It returns long after the takeover.
        eventually(lambda: hosts_of(client.network("red"))["b"] == "F", 60)
        taken_over_s = time.monotonic()
        injection.result()
        eventually(lambda: time.sleep(0.5) or has_learnt(client, "b"), 60)
        eventually(lambda: time.sleep(0.5) or not is_holding(client, "a"), 90)
        time.sleep(AFTERMATH_S)
    found = [
        f"{'>'.join(pair[:: 1 - 2 * way])} {gap.most_ms:.0f} ms at {gap.before_s - began_s:.2f} s"
        for (_, *pair), both in gaps.items()
        for way in (0, 1)
        for earlier, gap in enumerate(each for each in both if each.way == way)
        if earlier or gap.last_lost_s > taken_over_s
    ]
    if found:  # A starved bfdd takes down links that the takeover has not touched.
        said = "".join(shell(client, each, "vtysh -c 'show bfd peers counters'") for each in "de")
        found.append(f"BFD's downs at d and e: {re.findall('down events: ([0-9]+)', said)}")
    client.delete_testbed()
    return found


def check_takeovers(scenarios, agents_each=1, interval_ms=5):
    """Each scenario comes with how often it is played."""

    def play(name, count):
        with local_agent() as client:
            for _ in range(count):
                played.append((name, gaps := second_gaps(client, scenarios[name][0], interval_ms)))
                print(f"{name}: {gaps or 'no second gap'}", flush=True)

    played = []
    shares = [
        (name, len(range(first, count, agents_each)))
        for name, (_, count) in scenarios.items()
        for first in range(min(count, agents_each))
    ]
    with ThreadPoolExecutor(len(shares)) as threads:
        jobs = [threads.submit(play, *share) for share in shares]
    for job in jobs:
        job.result()
    for name in scenarios:
        results = [bool(gaps) for of, gaps in played if of == name]
        print(f"{name}: {sum(results)} of {len(results)} takeovers had a second gap")
    assert not [(name, gaps) for name, gaps in played if gaps]


def test_routes_are_held_though_the_thread_that_reads_them_is_blocked(monkeypatch):
    monkeypatch.setenv("ODD_REPORTS_BLOCKED_S", "1")
    generated = {name: (five_in_a_ring(name), TAKEOVERS) for name in ("ospf", "isis", "bgp")}
    # BFD has by then moved some traffic to another way, which it must not leave too soon.
    late = {**five_in_a_ring("ospf"), "control_delay_ms": 700}
    few = math.ceil(TAKEOVERS / 4)
    check_takeovers({**generated, "ospf, late": (late, few), "frr": (with_users_bgp(), few)})


@pytest.mark.loads_machine
def test_routes_are_held_on_a_machine_with_ten_times_the_work_that_it_can_do():
    with contextlib.ExitStack() as stack:
        for _ in range(10 * len(os.sched_getaffinity(0))):
            spin = ["timeout", str(30 + 20 * max(TAKEOVERS, 10)), "sh", "-c", "while :; do :; done"]
            # Linux may share the processors out by session, and would count all of them as one.
            load = stack.enter_context(subprocess.Popen(spin, start_new_session=True))
            stack.callback(load.terminate)
        # The streams run at real-time priority, so dense ones would add much to the load.
        check_takeovers({"bgp": (five_in_a_ring("bgp"), TAKEOVERS)}, agents_each=5, interval_ms=10)
        assert load.poll() is None, "the load ended before the takeovers did"


def test_a_crashed_routers_daemons_do_not_draw_traffic_while_the_controller_waits(live):
    live.create_testbed({**five_in_a_ring("ospf"), "control_delay_ms": 3500})
    with streaming(live, ("red", "a", "c"), interval_ms=5) as gaps:
        live.inject(CRASH_B)
    assert sorted(gap.way for found in gaps.values() for gap in found) == [0, 1]


def test_generated_bgp_drops_no_session_as_it_starts(live):
    live.create_testbed(five_in_a_ring("bgp", ipv6=True))
    time.sleep(AFTERMATH_S)
    for router in ROUTERS:
        peers = json.loads(shell(live, router, "vtysh -c 'show bgp neighbors json'")).values()
        assert [(each["connectionsEstablished"], each["connectionsDropped"]) for each in peers] == [
            (1, 0)
        ] * 4
        assert {each["peerBfdInfo"]["status"] for each in peers} == {"Up"}

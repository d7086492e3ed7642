"""A network's `mtu` holds, unfragmented, on whatever its packets cross."""

import json
import os
import signal
import sys
import time
from statistics import median

import pytest

from outside.addresses import address_of
from outside.trains import arrivals_of, train
from support.scenarios import CUT, cut, mesh, network_of, pair, ring
from support.system import eventually, helpers, need

slow = pytest.mark.slow
JUMBO, HEADERS = 9000, 28
TRIANGLE = ("ab", "bc", "ca")


def jumbo(network=None, **more):
    return {**(network or pair(**more)), "mtu": JUMBO}


def impaired(**settings):
    return {"link_impair": {"a": "A", "b": "B", **settings}}


def crosses(client, size, network="red"):
    need("ping")
    ping = [
        "ping",
        "-nc1",
        "-W2",
        "-Mdo",
        f"-s{size - HEADERS}",
        address_of(client, f"{network}/b"),
    ]
    return client.exec(ping, router=f"{network}/a").exit_code == 0


def holds(client, network="red"):
    """Ping with the largest packet, and see that no tunnel's packet was cut up on the way."""
    has_crossed = crosses(client, JUMBO, network)
    names, counts = client.exec(["cat", "/proc/net/snmp"], node="B").stdout.splitlines()[:2]
    return has_crossed and counts.split()[names.split().index("ReasmReqds")] == "0"


def queue_limits(client, node):
    need("tc")
    qdiscs = json.loads(client.exec(["tc", "-j", "qdisc"], node=node).stdout)
    return {(q["dev"], q["parent"]): q["options"]["limit"] for q in qdiscs if q["kind"] == "bfifo"}


@pytest.mark.every_backend
def test_a_jumbo_frame_crosses_whole(live):
    live.create_testbed(ring(jumbo()))
    assert holds(live)


@slow
def test_it_holds_through_a_reroute_and_not_a_byte_more(live):
    live.create_testbed(ring(jumbo(), pair("small", mtu=576)))
    live.inject(CUT)
    assert holds(live) and not crosses(live, JUMBO + 1)
    assert crosses(live, 576, "small") and not crosses(live, 577, "small")


@slow
def test_it_holds_on_every_kind_of_path_before_and_after_a_cut(live):
    split = {"name": "simple-gr", "options": {"node_weight": 0}}
    networks = [  # So slow that 50 ms of their rate is less than one packet.
        pair("plain", mbps=1),
        pair("split", mbps=1.4, embedder=split),
        pair("protected", mbps=1, embedder="fbs"),
        pair("shared", mbps=1, embedder="sbs"),
        network_of(*TRIANGLE, name="classes", mbps=1, embedder="covine-fast"),
        network_of(*TRIANGLE, name="detour", mbps=1, embedder="spare-fast"),
    ]
    scenario = mesh(*map(jumbo, networks), reprotect=False)
    assert not live.create_testbed(scenario).refused
    assert all(holds(live, network=each["name"]) for each in networks)
    live.inject(cut("AB"))
    assert live.network("detour").links[0].detour.routers
    assert all(holds(live, network=each["name"]) for each in networks[1:])


@slow
def test_it_holds_on_a_lightpath(live):
    network = jumbo(mbps=100_000, embedder="eon-fast")
    scenario = ring(network, rate_scale=1e-5)
    scenario["substrate"]["defaults"] = {"slots": 48}
    for link in scenario["substrate"]["links"]:
        link["length_km"] = 100
    assert live.create_testbed(scenario).testbed.networks[0].HasField("optical")
    assert holds(live)


@slow
def test_shared_queues_and_a_running_delay_make_room_only_while_it_is_there(live):
    scenario = ring(pair("blue", mbps=0.1))
    scenario["substrate"]["defaults"] = {"capacity_mbps": 1}
    live.create_testbed(scenario)
    live.inject(impaired(rate_mbps=1, delay_ms=2, jitter_ms=1))
    before = queue_limits(live, "B")
    assert sorted(before.values()) == [3000, 3000, 6250, 6250, 6250, 6250]
    live.create_network(jumbo(mbps=0))
    assert holds(live)
    assert sorted(queue_limits(live, "B").values()) == [3000, 3000, 6250, 6250, 18_000, 18_000]
    live.delete_network("red")
    eventually(lambda: queue_limits(live, "B") == before)


@slow
@pytest.mark.parametrize("mbps", [2, 40])
def test_jumbo_frames_get_the_reserved_rate_and_keep_their_delay(live, mbps):
    scenario = ring(jumbo(mbps=mbps))
    scenario["substrate"]["links"][0]["delay_ms"] = 5
    live.create_testbed(scenario)
    interval_ms = 8e-3 * JUMBO / mbps / 1.5
    count = round(700 / interval_ms)
    arrivals = arrivals_of(live, count, interval_ms=interval_ms, size=JUMBO - HEADERS, wait_s=0.2)
    assert 5 <= arrivals[0].delay_ms < 30
    steady = arrivals[len(arrivals) // 4 :]
    took_s = steady[-1].arrived_s - steady[0].arrived_s
    assert 8e-6 * JUMBO * (len(steady) - 1) / took_s == pytest.approx(mbps, rel=0.05)
    assert median(each.delay_ms for each in steady) < 5 + max(50, 16e-3 * JUMBO / mbps) + 10


@slow
def test_a_delay_line_that_stood_still_gives_jumbo_frames_back_in_order(live):
    scenario = ring(jumbo(mbps=50))
    scenario["substrate"]["links"][0]["delay_ms"] = 2
    if live.create_testbed(scenario).testbed.delay.emulated_by == "netem":
        assert holds(live)
        return
    (pid,) = helpers(live.pid, "line_process")
    os.kill(pid, signal.SIGSTOP)
    try:
        with train(live, 10, interval_ms=2, size=JUMBO - HEADERS, wait_s=0.5) as arrivals:
            time.sleep(0.1)
            os.kill(pid, signal.SIGCONT)
    finally:
        os.kill(pid, signal.SIGCONT)
    assert [each.number for each in arrivals] == list(range(10))


@slow
def test_priority_classes_lend_by_their_weights(live):
    """Without the first, the other two share 3 to 1. Packet by packet, it would be 3 to 2."""
    live.create_testbed(mesh(jumbo(network_of(*TRIANGLE, mbps=20, embedder="covine-fast"))))
    flood = (
        "import socket, sys, time\n"
        "sender = socket.socket(type=socket.SOCK_DGRAM)\n"
        "for turn in range(400):\n"
        "    sender.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, 64 * (turn % 2))\n"
        "    sender.sendto(bytes(8972), (sys.argv[1], 9))\n"
        "    time.sleep(0.0015)\n"
    )
    live.exec([sys.executable, "-Sc", flood, address_of(live, "red/b")], router="red/a")
    need("tc")
    qdiscs = json.loads(live.exec(["tc", "-s", "-j", "qdisc"], node="A").stdout)
    low, medium = sorted(each["bytes"] for each in qdiscs if each["kind"] == "bfifo")[-2:]
    assert 2.4 < medium / low < 3.3


@slow
def test_it_holds_between_endpoints_over_ipv6_and_a_delay(live):
    need("ping")
    endpoints = [{"name": "pc1", "router": "a"}, {"name": "pc2", "router": "b"}]
    scenario = ring(jumbo(ipv6=True, endpoints=endpoints))
    scenario["substrate"]["links"][0] |= {"delay_ms": 2, "jitter_ms": 1}
    far = live.create_testbed(scenario).testbed.networks[0].endpoints[1]
    for address, headers in ((far.address, HEADERS), (far.address6, HEADERS + 20)):
        ping = ["ping", "-nc1", "-W2", "-Mdo", f"-s{JUMBO - headers}", address]
        assert live.exec(ping, endpoint="red/pc1").exit_code == 0

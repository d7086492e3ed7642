"""Interface names and addresses that the user chose, and the agent's own out of sight."""

import json

import pytest

from support.endpoints import shell
from support.scenarios import CUT, mesh, network_of, ring
from support.system import eventually, need, replies


@pytest.fixture(autouse=True)
def tools():
    need("ip", "ping")


def named_line(**more):
    """Make a - b - c with a PC behind c. Only the first link is named."""
    first = {
        "a_interface": "eth1",
        "b_interface": "to-c",
        "a_addresses": ["172.16.0.0/31", "2001:db8:1::1/64"],
        "b_addresses": ["172.16.0.1/31", "2001:db8:1::2/64"],
    }
    pc = {
        "name": "pc",
        "router": "c",
        "interface": "ens3",
        "addresses": ["203.0.113.9/24", "2001:db8:9::9/64"],
        "router_addresses": ["203.0.113.1/24", "2001:db8:9::1/64"],
    }
    return {
        "name": "red",
        "ipv6": True,
        "routers": [
            {"name": "a", "host": "A", "addresses": ["192.0.2.1/32", "192.0.2.11/32"]},
            {"name": "b", "host": "B"},
            {"name": "c", "host": "C"},
        ],
        "links": [
            {"a": "a", "b": "b", "bandwidth_mbps": 10, **first},
            {"a": "b", "b": "c", "bandwidth_mbps": 10},
        ],
        "endpoints": [pc, {"name": "bare", "router": "c", "auto_addresses": False}],
        **more,
    }


def addresses(client, member, family=4):
    listed = json.loads(shell(client, member, f"ip -j -{family} address"))
    return {each["ifname"]: [a["local"] for a in each["addr_info"]] for each in listed}


def test_static_routes_serve_named_addresses_and_the_agent_keeps_clear_of_them(live):
    live.create_testbed(ring(named_line()))
    seen = addresses(live, "b")
    assert seen["to-c"] == ["172.16.0.1"] and seen["link1"] == ["172.16.0.5"]
    assert set(addresses(live, "bare")) == {"lo"}
    assert replies(live, "red/pc", "192.0.2.11") == 3
    shell(live, "a", "ip link set eth1 down; ip link set eth1 up")
    eventually(lambda: replies(live, "red/a", "2001:db8:9::9") == 3)
    assert replies(live, "red/b", "2001:db8:1::1") == 3
    assert replies(live, "red/pc", "192.0.2.11") == 3


@pytest.mark.slow
def test_own_routing_sees_nothing_of_the_agent(live):
    live.create_testbed(ring(named_line(routing="none", ipv6=False)))
    assert addresses(live, "b") == {"lo": ["127.0.0.1"], "to-c": ["172.16.0.1"]}
    assert [line.split()[0] for line in shell(live, "b", "ip route").splitlines()] == [
        "172.16.0.0/31"
    ]
    (link_local,) = addresses(live, "c", 6)["to-b"]
    assert replies(live, "red/b", f"{link_local}%link1") == 3
    assert replies(live, "red/pc", "2001:db8:9::1") == 3
    assert live.fail(CUT).HasField("outage_ms"), "the link's probes have returned"


@pytest.mark.slow
def test_a_detour_carries_addresses_that_setup_gave_and_the_goodput_test(live):
    network = network_of("ab", "bc", "ca", embedder="spare-fast") | {"routing": "none"}
    for number, (router, peer) in enumerate(zip(network["routers"], "ba", strict=False), 1):
        given = f"10.1.0.{number}/24", f"2001:db8::{number}/64"
        router["setup"] = [f"ip address add {each} dev to-{peer}" for each in given]
    live.create_testbed(mesh(network, reprotect=False))
    live.fail(CUT)
    assert live.network("red").links[0].detour.routers == ["a", "c", "b"]
    assert replies(live, "red/a", "10.1.0.2") == replies(live, "red/b", "2001:db8::1") == 3
    assert live.measure_bandwidth("red", ["a-b"], duration_s=0.2).links[0].measured_mbps > 1


@pytest.mark.slow
def test_rerouting_takes_hidden_addresses_round(live):
    network = network_of("ab", "bc", "ca", embedder="covine-fast")
    network["links"][0] |= {"a_addresses": ["10.1.0.1/24"], "b_addresses": ["10.1.0.2/24"]}
    live.create_testbed(mesh(network, reprotect=False))
    assert live.fail(CUT).HasField("outage_ms"), "the link's probes have returned"
    assert "dev to-c" in shell(live, "a", "ip route get 240.0.0.2")
    live.repair(CUT)
    assert "dev to-b" in shell(live, "a", "ip route get 240.0.0.2")

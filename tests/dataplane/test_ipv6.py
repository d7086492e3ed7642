"""Both families, from endpoint to endpoint, under each way of routing."""

import contextlib
import json
import socket

import pytest

from reknit import local_agent
from reknit.errors import WrongState
from reknit.kernel.namespaces import Keeper
from support.endpoints import answers, behind, counters, shell
from support.scenarios import CRASH_B, cut, links_under, mesh, network_of, pair, ring
from support.system import eventually, need, need_root, replies

TRIANGLE = ("ab", "bc", "ca")


def assert_nothing_was_discovered(client, members):
    for member in members:
        seen = counters(client, member)
        assert seen["Icmp6OutNeighborSolicits"] == seen["Icmp6OutRouterSolicits"] == 0, member


def protocols(client, router):
    """Say who made the router's IPv6 routes to routers and endpoints that are not its own."""
    listed = json.loads(shell(client, router, "ip -6 -j route show root fd52:0::/32"))
    return sorted(each["protocol"] for each in listed if each["protocol"] != "kernel")


def line(*routings, **more):
    network = network_of("ab", "bc", embedder="shortest-path")
    for router, routing in zip(network["routers"], routings, strict=True):
        router["routing"] = routing
    return behind(network | more, pc="a", mid="b", web="c")


def test_static_routes_are_there_at_once_and_no_neighbour_is_asked_for(live):
    live.create_testbed(ring(line("static", "static", "static")))
    assert answers(live, "pc", "web") == answers(live, "a", "c") == [2, 2]
    shell(live, "a", "ping -c1 -W1 fd52:1::2")
    assert_nothing_was_discovered(live, ["pc", "a", "b", "web"])


def test_a_silenced_namespace_sends_no_ipv6(namespaces):
    need_root()
    with contextlib.closing(Keeper()) as keeper:
        namespace = keeper.create()
        keeper.run_in(namespace, namespace.enable_ipv6)
        with keeper.run_in(
            namespace, lambda: socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        ) as udp:
            udp.settimeout(5)
            udp.bind(("::1", 9))
            namespace.silence()
            with pytest.raises(OSError, match="Invalid argument"):
                udp.sendto(b"lost", ("::1", 9))
            namespace.silence(False)
            udp.sendto(b"heard", ("::1", 9))
            assert udp.recv(9) == b"heard"


def test_a_network_without_it_has_it_off(live):
    live.create_testbed(ring(behind(pair(), ipv6=False, pc="a"), pair("blue", ipv6=True)))
    for member in ("pc", "a"):
        assert shell(live, member, "cat /proc/net/if_inet6") == ""


@pytest.mark.slow
@pytest.mark.parametrize("embedder", ["covine-fast", "spare-fast"], ids=["rerouted", "detour"])
def test_both_families_go_round_a_virtual_link_that_is_down(live, embedder):
    network = behind(network_of(*TRIANGLE, embedder=embedder), pc="a", web="b")
    live.create_testbed(mesh(network, reprotect=False))
    assert "AB" in links_under(live.network("red"))

    def packets_through_c():
        links = json.loads(shell(live, "c", "ip -s -j link show to-b"))
        return links[0]["stats64"]["tx"]["bytes"] // 1400

    live.fail(cut("AB"))
    before = packets_through_c()
    assert answers(live, "pc", "web", "-s1400", 20) == [20, 20]
    assert packets_through_c() >= before + 40
    live.repair(cut("AB"))
    eventually(lambda: answers(live, "pc", "web") == answers(live, "web", "a") == [2, 2])
    assert_nothing_was_discovered(live, "abc")


@pytest.fixture
def frr():
    need_root()
    need("/usr/lib/frr/ospf6d", "vtysh", "ip")


@pytest.mark.containers
def test_static_and_ospf_routers_reach_each_others_endpoints(live, frr):
    live.create_testbed(ring(line("ospf", "ospf", "static")))
    assert protocols(live, "a") == ["ospf", "ospf", "static", "static"]
    assert answers(live, "pc", "web") == answers(live, "pc", "mid") == [2, 2]


@pytest.mark.containers
def test_ospfv3_routes_are_held_through_a_takeover(live, frr):
    standbys = [{"name": "s1", "host": "D"}]
    live.create_testbed(ring(line(*["ospf"] * 3, standbys=standbys, timers={"bfd": True})))
    assert protocols(live, "a") == ["ospf"] * 4
    sessions = json.loads(shell(live, "a", "vtysh -c 'show bfd peers json'"))
    assert {(":" in each["peer"], each["status"]) for each in sessions} == {
        (False, "up"),
        (True, "up"),
    }
    live.inject(CRASH_B)
    eventually(lambda: "77" in shell(live, "a", "ip -6 rule"))
    while "77" in shell(live, "a", "ip -6 rule") or protocols(live, "b") != ["ospf"] * 4:
        for target in ("web", "mid"):  # The agent's goodput test may fill a queue meanwhile.
            assert min(answers(live, "pc", target, "-W0.1", 10)) >= 5
    assert counters(live, "pc")["Icmp6InDestUnreachs"] == 0
    assert answers(live, "pc", "web") == [2, 2]
    assert_nothing_was_discovered(live, "abc")


NO_RULES = """
import errno, socket, struct
from reknit.kernel import netlink

def send(self, messages, tolerate=(), plain=netlink.Netlink.send):
    for each in messages:
        if each[16] == socket.AF_INET6 and each[4] == 34:
            return [struct.pack("=i", -errno.EAFNOSUPPORT)]
        if each[16] == socket.AF_INET6 and each[4] in (32, 33):
            raise netlink.NetlinkError(errno.EAFNOSUPPORT, each[4], "")
    return plain(self, messages, tolerate)

netlink.Netlink.send = send
"""


@pytest.mark.slow
def test_without_rules_for_ipv6_a_users_ipv4_routing_runs(namespaces, tmp_path, monkeypatch):
    """The agent gets the answers of a kernel that was built without IPV6_MULTIPLE_TABLES."""
    (tmp_path / "sitecustomize.py").write_text(NO_RULES)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    network = pair(routing="none")
    network["links"][0] |= {"a_addresses": ["192.0.2.1/24"], "b_addresses": ["192.0.2.2/24"]}
    network["routers"][0]["sysctls"] = {"net.ipv6.conf.all.forwarding": "0"}
    with local_agent() as client:
        client.create_testbed(ring(network))
        client.fail({"router_crash": {"network": "red", "router": "b"}})
        eventually(lambda: replies(client, "red/a", "192.0.2.2") == 3)
        assert "network red has IPv4 alone" in client.testbed().warnings[0]
        with pytest.raises(WrongState, match="IPV6_MULTIPLE_TABLES"):
            client.create_network(pair("blue", ipv6=True))

"""A takeover under the user's own routing, judged by streams from outside."""

import pytest

from outside.streams import streaming, worst_ms
from support.endpoints import shell
from support.scenarios import CRASH_B, ring, substrate
from support.system import eventually, need, need_root, replies

pytestmark = pytest.mark.slow
A_TO_C = "red", "a", "c"


@pytest.fixture(autouse=True)
def tools():
    need("ip", "ping")


def line(routing, a, b, c, **more):
    """Make a - b - c, with two links from a to b, and two standbys."""
    routers = [
        {"name": name, "host": name.upper(), "addresses": [f"192.0.2.{number}/32"], **fields}
        for number, (name, fields) in enumerate(zip("abc", (a, b, c), strict=True), 1)
    ]
    wires = ("a", "eth1", "b", "eth1"), ("a", "eth2", "b", "eth2"), ("b", "eth3", "c", "eth1")
    links = [
        {"name": near, "a": one, "a_interface": near, "b": other, "b_interface": far}
        for one, near, other, far in wires
    ]
    network = {
        "name": "red",
        "routing": routing,
        "routers": routers,
        "links": [{**link, "bandwidth_mbps": 10} for link in links],
        "standbys": [{"name": "s1", "host": "D"}, {"name": "s2", "host": "E"}],
        **more,
    }
    nodes = substrate("AB", "BC", "AD", "CD", "AE", "CE", capacity_mbps=100)
    return ring(network, substrate=nodes)


def is_holding(client, router):
    return "lookup 77" in shell(client, router, "ip rule")


def test_traffic_flows_while_setup_runs_again_and_what_was_added_by_hand_goes(live, tmp_path):
    def ends(*commands):
        return {"setup": list(commands)}

    gate = tmp_path / "gate"
    a = ends(
        "ip address add 10.1.0.1/24 dev eth1",
        "ip address add fe80::1/64 dev eth2",
        "ip route add default nexthop via 10.1.0.2 nexthop via inet6 fe80::2 dev eth2",
    )
    b = ends(
        f"sh -c 'while test -e {gate}; do sleep 0.02; done'",
        "ip address add 10.1.0.2/24 dev eth1",
        "ip address add fe80::2/64 dev eth2",
        "ip address add 10.2.0.2/24 dev eth3",
        "ip address add 2001:db8::2/64 dev eth3",
        "ip nexthop add id 1 via 10.1.0.1 dev eth1",
        "ip nexthop add id 2 via fe80::1 dev eth2",
        "ip nexthop add id 3 group 1/2",
        "ip route add 192.0.2.1 nhid 3",
        "ip route add 192.0.2.0/24 via 10.2.0.3",
        "ip route add blackhole 192.0.2.4",
    )
    c = ends(
        "ip address add 10.2.0.3/24 dev eth1",
        "ip address add 2001:db8::3/64 dev eth1",
        *(f"ip address add 192.0.2.{last}/32 dev lo" for last in (4, 5)),
        "ip address add 198.51.100.1/32 dev lo",
        "ip route add default via 10.2.0.2",
    )
    live.create_testbed(line("none", a, b, c, mounts=[f"{tmp_path}:{tmp_path}"]))
    shell(live, "b", "ip route add 198.51.100.1 via 10.2.0.3")
    assert replies(live, "red/a", "198.51.100.1") == replies(live, "red/c", "2001:db8::2") == 3
    gate.touch()
    with streaming(live, A_TO_C, interval_ms=2) as gaps:
        for _ in range(2):
            host = live.network("red").routers[1].host
            live.inject(CRASH_B)
            eventually(lambda was=host: live.network("red").routers[1].host not in ("", was))
            assert "10.1.0.2" not in shell(live, "b", "ip address")
            for address in ("10.1.0.2", "192.0.2.5", "198.51.100.1"):
                assert replies(live, "red/a", address) == 3
            assert replies(live, "red/c", "2001:db8::2") == 3
            assert replies(live, "red/a", "192.0.2.4") == 0
        gate.unlink()
        eventually(lambda: not is_holding(live, "b"))
    assert len(gaps[A_TO_C]) <= 4 and worst_ms(gaps) < 500, "one each way for each crash"
    assert "nhid 3" in shell(live, "b", "ip route"), "so no command has failed"
    assert replies(live, "red/a", "198.51.100.1") == 0


@pytest.mark.parametrize("holds", [True, False], ids=["held", "not-held"])
def test_neighbours_keep_withdrawn_routes_only_if_held_and_only_while_they_work(
    live, holds, tmp_path
):
    def route(number, peer, interface):
        given = f"ip address add 10.1.0.{number}/24 dev {interface}"
        return {"setup": [given, f"ip route add 192.0.2.{peer} via 10.1.0.{peer}"]}

    gate = tmp_path / "gate"
    a, b = route(1, 2, "eth1"), route(2, 1, "eth1")
    a["setup"].append("ip route add default via 10.1.0.2 dev eth2 onlink metric 9")
    b["setup"].append(f"sh -c 'while test -e {gate}; do sleep 0.02; done'")
    mounts = [f"{tmp_path}:{tmp_path}"]
    live.create_testbed(line("none", a, b, {}, hold_routes=holds, mounts=mounts))
    gate.touch()
    live.inject(CRASH_B)
    eventually(lambda: live.network("red").routers[1].host not in ("", "B"))
    eventually(lambda: is_holding(live, "a" if holds else "b"))
    shell(live, "a", "ip route del 192.0.2.2")
    way = "ip route get 192.0.2.2"
    assert ("dev eth1" in shell(live, "a", way)) == holds
    shell(live, "b", "ip link set eth1 down")
    eventually(lambda: "dev eth2" in shell(live, "a", way), 3)
    assert is_holding(live, "a") == holds


def speaker(number, *interfaces):
    peers = "".join(f" neighbor {each} interface remote-as external\n" for each in interfaces)
    return {
        "frr_text": f"router bgp 6500{number}\n no bgp ebgp-requires-policy\n{peers}"
        " address-family ipv4 unicast\n  redistribute connected\n"
    }


@pytest.mark.slow
def test_bgp_returns_behind_held_routes_without_waiting_for_a_keepalive(live):
    need_root()
    need("/usr/lib/frr/bgpd", "vtysh")
    speakers = speaker(1, "eth1", "eth2"), speaker(2, "eth1", "eth2", "eth3"), speaker(3, "eth1")
    live.create_testbed(line("frr", *speakers))
    with streaming(live, A_TO_C, interval_ms=2) as gaps:
        live.inject(CRASH_B)
        eventually(lambda: is_holding(live, "a"))
        eventually(lambda: not is_holding(live, "a"), 40)
    assert len(gaps[A_TO_C]) <= 2 and worst_ms(gaps) < 500
    assert shell(live, "b", "ip route show 192.0.2.1 proto bgp").count("nexthop") == 2

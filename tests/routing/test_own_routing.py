"""What runs inside routers: users' setup, commands and FRR, and the wait for their routing."""

import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from outside import router_image
from reknit.errors import ReknitError, WrongState
from reknit.routing.frr.frr_config import batch_failure, needed_daemons
from support.endpoints import behind, shell
from support.scenarios import CRASH_B, mesh, pair, ring
from support.system import eventually, need, need_root, replies

OPENING = """\
frr version 10.5.1
frr defaults datacenter
hostname {name}
log syslog
log file /var/log/frr/reknit-test.log
service integrated-vtysh-config
no ipv6 forwarding
interface lo
 ip address 192.0.2.{number}/32
"""
# It has no policy, which only the profile `datacenter` allows.
BGP = """\
router bgp 6500{number}
 neighbor 198.51.100.{peer} remote-as external
 neighbor 198.51.100.{peer} bfd
 neighbor 198.51.100.{peer} timers connect 1
 neighbor 203.0.113.9 remote-as external
 address-family ipv4 unicast
  network 192.0.2.{number}/32
line vty
end
"""


@pytest.fixture
def frr():
    need_root()
    need("/usr/lib/frr/bgpd", "vtysh", "ip")


def own_pair(a, b, **more):
    """Make a network in which a has 198.51.100.1 on eth1, and b the next."""
    network = pair(**more)
    for number, (router, fields) in enumerate(zip(network["routers"], (a, b), strict=True), 1):
        router |= fields
        network["links"][0][f"{router['name']}_interface"] = "eth1"
        network["links"][0][f"{router['name']}_addresses"] = [f"198.51.100.{number}/24"]
    return network


def frr_pair(a, b, **more):
    texts = (
        (OPENING + text).format(name=name, number=number, peer=3 - number)
        for number, (name, text) in enumerate({"a": a, "b": b}.items(), 1)
    )
    return own_pair(*({"frr_text": text} for text in texts), **{"routing": "frr", **more})


def warned(client, words):
    return eventually(lambda: [each for each in client.testbed().warnings if words in each])[0]


@pytest.mark.parametrize(
    ("text", "daemons"),
    [
        ("router ospf6\ninterface e\n ipv6 ospf6 area 0", ["ospf6d"]),
        ("ip route 0.0.0.0/0 e\r\n\trouter  ospf\r\n", ["staticd", "ospfd"]),
        ("router bgp 1\n neighbor x bfd\n! router rip", ["bfdd", "bgpd"]),
        ("interface e\n description router bgp\n ip router isis x\nip router-id 1", ["isisd"]),
    ],
)
def test_a_configuration_gets_the_daemons_that_it_needs(text, daemons):
    assert needed_daemons(text) == daemons


@pytest.mark.parametrize(
    "said",
    [
        "% Configuration failed.\n\nError type: validation\nError description: Too wide\n",
        "[4|mgmtd] sending configuration\nERROR: COMMIT_CONFIG request failed, Error: Too wide\n",
        "% Configuration failed.\n\nToo wide\n[47|mgmtd] done\n",
    ],
    ids=["8", "9", "10"],
)
def test_each_version_says_in_its_own_words_that_a_commit_failed(said):
    assert (batch_failure(said), batch_failure("[47|mgmtd] done")) == ("Too wide", "")


@pytest.mark.every_backend
def test_setup_runs_in_order_and_again_in_a_replacement_and_its_failure_is_clear(live):
    need("ip", "sysctl")
    network = behind(
        pair(), False, pc={"router": "a", "setup": ["ip address add 192.0.2.7 dev lo"]}
    )
    network["routers"][0]["setup"] = ["-exit 4", "ip route add 192.0.2.2 dev to-b"]
    network["routers"][1] |= {
        "sysctls": {"net.ipv4.ip_default_ttl": "70"},
        "setup": [
            "ip address add 192.0.2.2/32 dev to-a",
            "sleep 60 &",
            "sysctl -w net.ipv4.ip_default_ttl=$(($(cat /proc/sys/net/ipv4/ip_default_ttl) + 7))",
        ],
    }
    live.create_testbed(ring(network))
    assert "router red/a: setup command `exit 4` ended with exit code 4" in live.testbed().warnings
    assert "1 received" in shell(live, "pc", "ping -nc1 -W1 192.0.2.7")
    ping = ["ping", "-nc1", "-W0.2", "192.0.2.2"]
    assert "ttl=77" in live.exec(ping, router="red/a").stdout
    shell(live, "b", "sysctl -w net.ipv4.ip_default_ttl=9")
    live.inject(CRASH_B)
    eventually(lambda: "ttl=77" in live.exec(ping, router="red/a").stdout)

    network = pair("blue")
    network["routers"][1]["setup"] = ["true", "echo no luck; exit 3"]
    said = "router blue/b: setup command `echo no luck; exit 3` ended with exit code 3: no luck"
    with pytest.raises(WrongState, match=said):
        live.create_network(network)
    assert [each.name for each in live.networks()] == ["red"]


@pytest.mark.container_backends
def test_a_users_bgp_is_up_with_its_bfd_and_its_addresses_have_names(live, frr):
    embedding = live.create_testbed(ring(frr_pair(BGP, BGP, settle_s=40))).testbed.networks[0]
    assert replies(live, "red/a", "192.0.2.2", "-I", "192.0.2.1") == 3
    (session,) = json.loads(shell(live, "a", "vtysh -c 'show bfd peers json'"))
    assert (session["status"], session["remote-transmit-interval"]) == ("up", 300)
    assert "has settled: a: BGP with 203.0.113.9 has nobody" in warned(live, "203.0.113.9")
    assert [each.address for each in embedding.routers] == ["192.0.2.1", "192.0.2.2"]
    assert "(192.0.2.2)" in shell(live, "a", "ping -c1 -W1 b")


@pytest.mark.slow
def test_rejected_lines_are_named_and_leave_nothing(live, frr):
    live.create_testbed(ring())
    lines = "ip adress 1\nrouter bgp 1\n neighbor 192.0.2.9 shutdown\nexit\n"
    wrong = frr_pair("", f"{lines}ip prefix-list x permit 10.0.0.0/16 le 8", name="blue")
    wrong["routers"][1]["frr_config"] = "b/frr.conf"
    with pytest.raises(WrongState) as error:
        live.create_network(wrong)
    assert str(error.value) == (
        "router blue/b: b/frr.conf:10: FRR rejects `ip adress 1`: % Unknown command; "
        "b/frr.conf:12: FRR rejects `neighbor 192.0.2.9 shutdown`: "
        "% Specify remote-as or peer-group commands first; "
        "b/frr.conf:14: FRR rejects `ip prefix-list x permit 10.0.0.0/16 le 8`: "
        "Invalid prefix range for 10.0.0.0/16: Make sure that mask length <= ge <= le"
    )
    assert [each.name for each in live.networks()] == ["red"]


@pytest.mark.slow
def test_the_wait_outlasts_an_election_is_bounded_and_ends_with_its_network(live, frr):
    def ospf(dead_s):
        timers = f"interface eth1\n ip ospf hello-interval 1\n ip ospf dead-interval {dead_s}\n"
        timers += " ip ospf retransmit-interval 1\n"
        spread = " network 0.0.0.0/0 area 0\n timers lsa min-arrival 0\n"
        # With a static route, neither looks as if it had learnt nothing.
        return f"ip route 203.0.113.0/24 198.51.100.9\n{timers}router ospf\n{spread}"

    def create(network):
        try:
            live.create_network(network)
        except ReknitError as error:
            errors.append(str(error))

    live.create_testbed({**ring(), "networks": []})
    errors = []
    others = (
        frr_pair(ospf(40), ospf(41), name="blue", settle_s=2),
        frr_pair(ospf(40), ospf(40), name="green"),
    )
    threads = [threading.Thread(target=create, args=[each]) for each in others]
    for thread in threads:
        thread.start()
    live.create_network(frr_pair(ospf(4), ospf(4)))
    assert replies(live, "red/a", "192.0.2.2", "-I", "192.0.2.1") == 3
    assert shell(live, "a", "ls /var/log/frr") == "reknit-test.log\n"
    assert not Path("/var/log/frr/reknit-test.log").exists()
    assert "did not settle in 2 s: a: OSPF on eth1 is not up" in warned(live, "blue")
    assert replies(live, "blue/a", "198.51.100.2") == 3
    began_s = time.monotonic()
    live.delete_network("green")
    for thread in threads:
        thread.join()
    assert time.monotonic() - began_s < 3
    assert errors == ["network green was deleted as it arrived"]


@pytest.mark.slow
def test_a_routers_command_makes_its_routes_and_its_end_is_a_crash(live, tmp_path):
    need("ip")
    (tmp_path / "start").write_text(
        "sleep 1.5; ip route replace $FAR via $(cat /run/peer); echo $$ > /run/pid; exec sleep 60"
    )
    routers = (
        {
            "addresses": [f"192.0.2.{own}/32"],
            "env": {"FAR": f"192.0.2.{far}"},
            "setup": [f"echo 198.51.100.{far} > /run/peer"],
        }
        for own, far in ((1, 2), (2, 1))
    )
    program = {"command": ["sh", "/opt/start"], "mounts": [f"{tmp_path}/start:/opt/start:ro"]}
    live.create_testbed(ring(own_pair(*routers, routing="none", **program)))
    assert replies(live, "red/a", "192.0.2.2", "-I", "192.0.2.1") == 3
    assert not live.testbed().warnings and not Path("/run/peer").exists()
    live.exec(["sh", "-c", "kill $(cat /run/pid)"], router="red/b")
    said = [*live.await_incident(1).warnings, *live.testbed().warnings]
    assert "the command of router red/b ended with exit code 143" in said
    eventually(lambda: live.exec(["test", "-s", "/run/pid"], router="red/b").exit_code == 0)
    with pytest.raises(WrongState, match="exit code 1; a router's command must keep running"):
        live.create_network(pair("blue", routing="none", command=["false"]))


@pytest.mark.slow
def test_generated_routing_has_one_path_in_both_families_and_returns(live, frr):
    def check(routing):
        def route(router):
            shown = live.exec(["ip", "-j", "route", "show", "192.0.2.3/32"], router=router).stdout
            return [(each.get("protocol"), "nexthops" in each) for each in json.loads(shown)]

        routers = [{"name": name, "host": name.upper(), "routing": routing} for name in "abcd"]
        routers[2]["addresses"] = ["192.0.2.3/24"]
        links = [{"a": a, "b": b, "bandwidth_mbps": 10} for a, b in ("ab", "bc", "cd", "da", "ae")]
        links[1] |= {"a_addresses": ["198.51.100.0/31"], "b_addresses": ["198.51.100.1/31"]}
        routers.append({"name": "e", "host": "E"})
        network = {"name": routing, routing: {"bfd": True}, "routers": routers, "links": links}
        live.create_network(behind(network, pc="c"))
        assert route(f"{routing}/a") == [(routing, False)]
        for source, target, family in ("e", "pc", "-4"), ("e", "pc", "-6"), ("b", "c", "-6"):
            assert replies(live, f"{routing}/{source}", target, family) == 3
        for source, target, family in ("a", "c", "-4"), ("a", "c", "-6"), ("d", "b", "-4"):
            assert replies(live, f"{routing}/{source}", target, family) == 3
        live.fail({"router_crash": {"network": routing, "router": "b"}})
        eventually(lambda: route(f"{routing}/b") == [(routing, False)])

    live.create_testbed(mesh(recovery=["renovate-fast"]))
    with ThreadPoolExecutor() as threads:
        list(threads.map(check, ["isis", "bgp"]))
    assert not live.testbed().warnings


@pytest.mark.slow
def test_frr_is_found_where_fedora_keeps_it(live, frr, tmp_path):
    moved = {"mounts": ["/usr/lib/frr:/usr/libexec/frr:ro", f"{tmp_path}:/usr/lib/frr"]}
    live.create_testbed(ring(frr_pair("", "", **moved)))
    assert shell(live, "a", "ls /usr/lib/frr") == ""
    assert "192.0.2.1/32" in shell(live, "a", "ip address show lo")


@pytest.mark.container_backends
def test_an_images_own_start_gives_way_to_generated_routing_and_to_an_entrypoint(live, frr, daemon):
    changes = ['ENTRYPOINT ["sh", "-c", "echo > /tmp/began; exec sleep 600"]']
    router_image.make_image(daemon.client, "starts-itself", changes=changes)
    alone = {"image": "starts-itself", "command": ["sleep", "600"], "skip_entrypoint": True}
    network = behind(
        pair(routing="ospf", image="starts-itself"), False, pc={"router": "a", **alone}
    )
    network["endpoints"].append({"name": "usual", "router": "b", "image": "starts-itself"})
    live.create_testbed(ring(network))
    eventually(lambda: shell(live, "usual", "ls /tmp") == "began\n")
    assert [shell(live, each, "ls /tmp") for each in ("a", "pc")] == ["", ""]
    for container in daemon.client.containers.list():
        assert "net_raw" in "".join(container.attrs["HostConfig"]["CapAdd"]).lower()

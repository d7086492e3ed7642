"""Users' own machines: they outlive their routers, run their commands, and know names."""

import hashlib
import json
import os
import subprocess
from pathlib import Path

import pytest

from outside import router_image
from reknit import Client, local_agent
from reknit.dataplane.routers.hosts_file import host_lines
from reknit.errors import ReknitError
from reknit.model import Endpoint, Network, Router
from support.endpoints import answers, behind, counters, shell
from support.scenarios import CRASH_B, CUT, NODE_B, hosts_of, mesh, pair, paths_of, ring
from support.system import REKNIT, descendants, eventually, held_namespaces, need

CRASH_A = {"router_crash": {"network": "red", "router": "a"}}
# The download lasts until the test ends it, so no slow machine lets it finish before the faults.
ENDLESS_FILE = """#!/bin/sh
printf 'Content-Type: application/octet-stream\\r\\n\\r\\n'
for _ in $(busybox seq 1000); do
  test -e /www/enough || busybox head -c 100000 /dev/urandom
done | busybox tee "/www/sent$QUERY_STRING"
"""
DOWNLOADS = """
until curl -sI --noproxy '*' web > /dev/null; do sleep 0.05; done
for v in 4 6; do
  curl -$v -sSN --noproxy '*' -m 90 -o /www/got$v -w '%{remote_ip}' "web/cgi-bin/file?$v" \\
    > /www/peer$v && echo > /www/done$v &
done; wait
"""


def exit_codes(client):
    endpoints = client.network("red").endpoints
    return {each.name: each.exit_code for each in endpoints if each.HasField("exit_code")}


def warning(client, words):
    return eventually(lambda: [each for each in client.testbed().warnings if words in each])[0]


@pytest.mark.slow
@pytest.mark.every_backend
def test_a_download_outlives_a_cut_a_node_and_its_own_router(live, tmp_path):
    need("busybox", "curl")
    (tmp_path / "cgi-bin").mkdir()
    (tmp_path / "cgi-bin/file").write_text(ENDLESS_FILE)
    (tmp_path / "cgi-bin/file").chmod(0o755)
    mounts = [f"{tmp_path}:/www"]
    web = {"router": "b", "command": "busybox httpd -f -h /www", "mounts": mounts}
    pc = {"router": "a", "command": ["sh", "-c", DOWNLOADS], "mounts": mounts}
    network = behind(pair(mbps=40, standbys="DE"), web=web, pc=pc)
    live.create_testbed(mesh(network, recovery=["standby-heuristic", "renovate-fast"]))
    got = [tmp_path / "got4", tmp_path / "got6"]

    def await_progress():
        sizes = {file: file.stat().st_size for file in got}
        eventually(
            lambda: all(file.stat().st_size > size + 100_000 for file, size in sizes.items())
        )

    eventually(lambda: all(file.exists() for file in got))
    for fault in (CUT, NODE_B, CRASH_A):
        before = live.network("red")
        live.inject(fault)
        eventually(lambda: paths_of(live.network("red")) not in ([], paths_of(before)))  # noqa: B023
        await_progress()
    assert sorted(hosts_of(live.network("red")).values()) == ["D", "E"]
    assert exit_codes(live) == {}
    (tmp_path / "enough").touch()
    assert eventually(lambda: exit_codes(live)) == {"pc": 0}
    server = live.network("red").endpoints[0]
    for version, address in (("4", server.address), ("6", server.address6)):
        assert (tmp_path / f"done{version}").exists()
        assert (tmp_path / f"peer{version}").read_text() == address
        checksum = hashlib.sha256((tmp_path / f"sent{version}").read_bytes()).hexdigest()
        assert shell(live, "pc", f"sha256sum /www/got{version}").split()[0] == checksum
    for member in ("pc", "web"):
        seen = counters(live, member)
        refusals = seen["IcmpInDestUnreachs"], seen["Icmp6InDestUnreachs"]
        assert refusals == (0, 0) and seen["Icmp6OutNeighborSolicits"] == 0
    assert answers(live, "a", "web") == [2, 2], "the standby that took over knows the names"


def test_while_its_router_is_down_an_endpoint_has_carrier_and_hears_nothing(live):
    network = behind(pair(mtu=9000), pc="a", one="b", other="b")
    live.create_testbed(ring(network, recovery=[]))
    assert answers(live, "pc", "one", "-Mdo -s8952") == [2, 2]
    live.inject(CRASH_B)
    eventually(lambda: not hosts_of(live.network("red"))["b"])
    assert answers(live, "one", "other", "-W0.05") == [0, 0]
    assert shell(live, "one", "cat /sys/class/net/eth0/carrier") == "1\n"
    seen = counters(live, "one")
    assert (seen["IcmpInMsgs"], seen["Icmp6InDestUnreachs"], seen["IpForwarding"]) == (2, 0, 2)
    live.repair(CRASH_B)
    eventually(lambda: answers(live, "pc", "other") == [2, 2])


def test_a_router_that_restarts_in_place_has_its_endpoints_again(live):
    network = behind(pair(), pc="a", web="b")
    network["routers"][1]["locations"] = ["B"]
    live.create_testbed(ring(network))
    (before,) = [each.pid for each in live.testbed().processes if each.router == "b"]
    live.inject(CRASH_B)
    eventually(lambda: before not in [each.pid for each in live.testbed().processes])
    eventually(lambda: answers(live, "pc", "web") == [2, 2])


@pytest.mark.slow
@pytest.mark.parametrize("interface", ["to-b", "to-pc"])
def test_an_interface_that_is_set_down_and_up_carries_endpoints_again(live, interface):
    live.create_testbed(ring(behind(pair(), pc="a", web="b")))
    shell(live, "a", f"ip link set {interface} down")
    warning(live, f"interface {interface} of router red/a was taken down")
    assert answers(live, "pc", "web", "-W0.05") == [0, 0]
    shell(live, "a", f"ip link set {interface} up")
    eventually(lambda: answers(live, "pc", "web") == [2, 2])
    entries = json.loads(shell(live, "a", f"ip -j neighbour show dev {interface}"))
    assert [entry["state"] for entry in entries] == [["PERMANENT"]] * 3


@pytest.mark.slow
@pytest.mark.every_backend
def test_a_command_that_ends_is_reported_and_its_endpoint_stays(live, tmp_path):
    (tmp_path / "note").write_text("mounted")
    script = "ping -c1 b && busybox head -c 3000000 /dev/zero && echo $WHO $(cat /a/b/note); exit 7"
    pc = {
        "router": "a",
        "command": ["sh", "-c", script],
        "env": {"WHO": "me"},
        "mounts": [f"{tmp_path}:/a/b:ro", f"{tmp_path}/note:/file"],
    }
    need("busybox")
    live.create_testbed(ring(behind(pair(), ipv6=False, pc=pc)))
    said = warning(live, "endpoint red/pc")
    assert said == "the command of endpoint red/pc ended with exit code 7: me mounted"
    assert exit_codes(live) == {"pc": 7}
    script = "echo > /a/b/new; echo $WHO $(ls /a/b /sys/class/net) $(cat /file)"
    assert shell(live, "pc", script) == "me /a/b: note /sys/class/net: eth0 lo mounted\n"
    assert answers(live, "pc", "b") == [2, 0] and not os.path.exists("/a")


@pytest.mark.container_backends
def test_an_image_runs_its_own_command_and_a_missing_one_leaves_nothing(live, daemon):
    changes = ['ENTRYPOINT ["sh", "-c"]', 'CMD ["cat /proc/sys/kernel/hostname; exit 3"]']
    router_image.make_image(daemon.client, "own-command", ["sh", "cat"], changes)
    live.create_testbed(ring(networks=[]))
    lone = {"name": "red", "routers": [{"name": "a"}]}
    with pytest.raises(ReknitError, match=r"endpoint red/bad: .*docker pull absent"):
        live.create_network(behind(lone, good="a", bad={"router": "a", "image": "absent"}))
    eventually(lambda: daemon.containers() == [])
    live.create_network(behind(lone, pc={"router": "a", "image": "own-command"}))
    assert warning(live, "endpoint red/pc").endswith("exit code 3: pc")
    (router,) = live.testbed().processes  # Its own command needs the names without any `exec`.
    eventually(lambda: "\tpc\n" in Path(f"/proc/{router.pid}/root/etc/hosts").read_text())
    live.delete_network("red")
    eventually(lambda: daemon.containers() == [])


@pytest.mark.slow
def test_nothing_is_left_of_a_deleted_network_or_of_one_that_failed(namespaces):
    with local_agent() as client:

        def holdings():
            return len(descendants(client.pid)), len(held_namespaces(client.pid))

        client.create_testbed(ring(pair("blue")))
        before = holdings()
        pc = {"router": "a", "image": "unused", "command": "sh -c 'setsid sleep 60 & sleep 60'"}
        client.create_network(behind(pair(), pc=pc, web="b"))
        assert warning(client, "no containers").endswith("the image of endpoint pc is ignored")
        client.delete_network("red")
        eventually(lambda: holdings() == before)
        bad = {"router": "b", "mounts": ["/etc/passwd:/tmp"]}
        with pytest.raises(ReknitError, match=r"endpoint red/bad: .*one is a folder"):
            client.create_network(behind(pair(), pc=pc, bad=bad))
        eventually(lambda: holdings() == before)
        assert not [each for each in client.testbed().warnings if "exit code" in each]


@pytest.mark.slow
def test_commands_mounts_and_names_need_no_privilege(namespaces, tmp_path_factory):
    need("setpriv")
    folder = tmp_path_factory.mktemp("s")
    (folder / "note").write_text("mounted")
    # Root keeps its files but loses its powers, bar the one that it needs to map itself.
    wrapper = ["setpriv", "--bounding-set=-all,+setfcap"] if os.geteuid() == 0 else []
    serve = [*wrapper, *REKNIT, "serve", "--listen", f"unix:{folder}/a.sock", "--metrics", "off"]
    script = "ping -6 -c1 web && ! touch /a/b/new && cat /a/b/note"
    pc = {"router": "a", "command": ["sh", "-c", script], "mounts": [f"{folder}:/a/b:ro"]}
    with subprocess.Popen(serve, stderr=subprocess.PIPE) as agent:
        try:
            assert b"listening" in agent.stderr.readline()
            with Client(f"{folder}/a.sock") as client:
                client.create_testbed(ring(behind(pair(), pc=pc, web="b")))
                said = warning(client, "endpoint red/pc")
                assert "exit code 0" in said and said.endswith("Read-only file system mounted")
                client.inject(CRASH_B)
                eventually(lambda: answers(client, "web", "pc") == [2, 2])
        finally:
            agent.terminate()


@pytest.mark.slow
def test_a_router_with_a_hundred_endpoints_is_taken_over(live):
    crowd = {f"pc{number}": "b" for number in range(100)}
    live.create_testbed(ring(behind(pair(standbys="D"), web="a", **crowd)))
    live.recover_from(CRASH_B)
    shell(live, "web", "set -e; " + "".join(f"ping -c1 -W2 {name}; " for name in crowd))


def test_routers_know_each_other_without_endpoints_and_the_machine_does_not(live):
    before = Path("/etc/hosts").read_text()
    live.create_testbed(ring())
    assert answers(live, "a", "b") == [2, 0]
    assert Path("/etc/hosts").read_text() == before


def test_what_is_no_host_name_gets_no_line():
    odd = ["x\n10.9.9.9 bank", "two words", "a#b", "-a", "LocalHost", "Zürich", "R1", "y\n"]
    routers = {name: Router(name, address="10.0.1.1") for name in ("r1", *odd)}
    pc = Endpoint("pc.lab", "r1", address="10.0.2.2", address6="fd52::2")
    network = Network("red", routers, {}, endpoints={pc.name: pc})
    assert host_lines(network) == "10.0.1.1\tr1\n10.0.2.2\tpc.lab\nfd52::2\tpc.lab\n"

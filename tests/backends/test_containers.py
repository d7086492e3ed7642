"""What only routers in containers can do, or get wrong."""

import contextlib
import json
import os
import re
import select
import signal
import socket
import socketserver
import subprocess
import threading

import pytest

from outside import private_docker, router_image
from reknit import Client, local_agent
from reknit.errors import NotFound, ReknitError
from support.scenarios import CRASH_B, CUT, hosts_of, pair, ring
from support.system import REKNIT, descendants, eventually, is_running, reknit, replies

pytestmark = pytest.mark.container_backends


def container_of(client, daemon, router):
    (pid,) = [each.pid for each in client.testbed().processes if each.router == router]
    running = daemon.client.containers.list(ignore_removed=True)
    return next(each for each in running if each.attrs["State"]["Pid"] == pid)


def test_each_router_is_a_container_with_no_side_path(live, daemon):
    live.create_testbed(ring(pair(standbys="D")))
    assert len(daemon.containers()) == 4  # Two routers, the standby and a spare.
    prefix = "mn.reknit-" if live.testbed().backend == "containernet" else "reknit-"
    assert container_of(live, daemon, "s1").name.startswith(prefix)
    assert live.exec(["ls", "/sys/class/net"], router="red/a").stdout == "lo\nto-b\n"
    live.delete_testbed()
    assert daemon.containers() == []


@pytest.mark.parametrize("how", ["kill", "stop", "memory"])
def test_an_end_from_outside_is_a_router_crash(live, daemon, how):
    # On SIGUSR1 the router's own process reads an endless line.
    command = ["bash", "-c", "trap exit TERM; trap 'exec tail /dev/zero' USR1; sleep 600 & wait"]
    live.create_testbed(ring(pair(standbys="D", command=command, memory_limit_mb=20)))
    container = container_of(live, daemon, "b")
    events = daemon.client.events(decode=True, filters={"container": container.id})
    {"kill": container.kill, "stop": container.stop, "memory": lambda: container.kill("USR1")}[
        how
    ]()
    incident = live.await_incident(1)
    assert [(each.network, each.router) for each in incident.failed.routers] == [("red", "b")]
    assert hosts_of(live.network("red"))["b"] == "D" and replies(live, "red/a", "10.0.1.2") == 3
    with contextlib.closing(events):
        actions = list(iter(lambda: next(events)["Action"], "destroy"))
    assert ("oom" in actions) == (how == "memory")


def test_a_users_own_router_keeps_its_settings_through_a_takeover(live, daemon, tmp_path):
    router_image.make_image(daemon.client, "mine", ["sh", "cat", "sleep"])
    (tmp_path / "note").write_text("mounted\n")
    own = {
        "image": "mine",
        "command": "sh -c 'echo $WHO $ALL > /tmp/said; sleep 600'",
        "env": {"WHO": "b; touch x"},
        "mounts": [f"{tmp_path}:/data:ro"],
        "cpu_limit": 0.5,
        "memory_limit_mb": 64,
    }
    routers = [{"name": "a", "host": "A"}, {"name": "b", "host": "B", **own}]
    live.create_testbed(ring(pair(routers=routers, standbys="D", env={"ALL": 1})))
    for host in "BD":
        assert hosts_of(live.network("red"))["b"] == host
        said = live.exec(["cat", "/tmp/said", "/data/note"], router="red/b").stdout
        assert said == "b; touch x 1\nmounted\n"
        assert live.exec(["sh", "-c", "echo > /data/new"], router="red/b").exit_code
        limits = container_of(live, daemon, "b").attrs["HostConfig"]
        assert (limits["NanoCpus"], limits["Memory"]) == (5 * 10**8, 64 << 20)
        live.fail(CRASH_B)


def test_names_reach_no_shell(live, tmp_path):
    odd = f"a; touch {tmp_path}/x"
    nodes = {"nodes": [{"name": odd}, {"name": "B"}], "links": [{"a": odd, "b": "B"}]}
    network = {
        "name": "$(touch x)",
        "routing": "ospf",
        "routers": [{"name": odd}, {"name": "`b`"}],
        "links": [{"a": odd, "b": "`b`", "bandwidth_mbps": 1}],
    }
    assert live.create_testbed({"substrate": nodes, "networks": [network]}).testbed.networks
    assert live.exec(["ls", "/x", "/run/frr/x"], router=f"$(touch x)/{odd}").stdout == ""
    assert list(tmp_path.iterdir()) == [] and not os.path.exists("x")


@pytest.mark.parametrize(
    ("settings", "programs", "complaint"),
    [
        ({"image": "absent"}, None, "docker pull absent"),
        ({"image": "no-shell"}, ["cat"], '"sh": executable file not found'),
        ({"image": "no-frr", "routing": "ospf"}, ["sh"], "zebra is missing: install frr"),
        ({"command": ["nonesuch"]}, None, '"nonesuch": executable file not found'),
        ({"command": ["true"]}, None, "ended at once"),
    ],
)
def test_an_unfit_image_is_an_error_and_leaves_nothing(live, daemon, settings, programs, complaint):
    if programs:
        router_image.make_image(daemon.client, settings["image"], programs)
    with pytest.raises(ReknitError, match=complaint):
        live.create_testbed(ring(pair("blue"), pair(**settings)))
    with pytest.raises(NotFound):
        live.testbed()
    assert daemon.containers() == []


def test_a_daemon_that_hangs_costs_a_deadline_and_no_recovery(backend, daemon, monkeypatch):
    monkeypatch.setenv("REKNIT_DOCKER_DEADLINE_S", "4")
    with local_agent(backend) as client:
        client.create_testbed(ring(pair(standbys="D")))
        pids = [each.pid for each in client.testbed().processes]
        daemon.process.send_signal(signal.SIGSTOP)
        try:
            assert client.fail(CRASH_B).HasField("outage_ms")
            with pytest.raises(ReknitError, match="did not answer in 4 s"):
                client.create_network(pair("blue"))
            assert client.delete_testbed() and not any(map(is_running, pids))
        finally:
            daemon.process.send_signal(signal.SIGCONT)
    eventually(lambda: daemon.containers() == [])


def test_a_daemon_that_ends_gives_errors_and_not_figures(backend, monkeypatch):
    with private_docker.private_daemon() as own:
        monkeypatch.setenv("DOCKER_HOST", own.host)
        with local_agent(backend) as client:
            client.create_testbed(ring())
            own.process.terminate()
            own.process.wait(60)
            with pytest.raises(ReknitError, match="cannot be reached"):
                client.create_network(pair("blue"))
            assert client.measure_bandwidth("red").links[0].measured_mbps == 0
            assert client.testbed().warnings and client.delete_testbed()


def test_clean_removes_what_a_killed_agent_left_and_only_that(
    live, daemon, backend, tmp_path_factory
):
    path = tmp_path_factory.mktemp("s") / "agent.sock"
    command = [*REKNIT, "serve", "--backend", backend, "--listen", str(path), "--metrics", "off"]
    stranger = daemon.client.containers.run(
        "reknit-router", "sleep 600", name="mn.reknit-mine", detach=True, network_mode="none"
    )
    try:
        with (
            subprocess.Popen(command, stderr=subprocess.PIPE) as agent,
            Client(str(path)) as client,
        ):
            agent.stderr.readline()
            testbed = client.create_testbed(ring(pair(standbys="D"))).testbed
            pids = descendants(agent.pid) + [each.pid for each in testbed.processes]
            held = {os.readlink(f"/proc/{pid}/ns/net") for pid in pids}
            agent.kill()
        left = set(daemon.containers()) - {stranger.name}
        live.create_testbed(ring())  # Leftovers block no new run.
        others = set(daemon.containers()) - left
        done = reknit("clean")
        assert done.returncode == 0 and len(left) == done.stdout.count("removed container") == 4
        assert set(daemon.containers()) == others and stranger.name in others
        eventually(lambda: not any(map(is_running, pids)))
        assert live.fail(CUT).measured_mbps > 5
        live.delete_testbed()  # The kernel gives the numbers of old namespaces to new ones.
        assert held & namespaces_in_use() == {os.readlink("/proc/self/ns/net")}
    finally:
        stranger.remove(force=True)


def namespaces_in_use():
    links = set()
    for pid in filter(str.isdigit, os.listdir("/proc")):
        with contextlib.suppress(OSError):
            links.add(os.readlink(f"/proc/{pid}/ns/net"))
    return links


def test_the_demo_runs(backend, daemon):
    done = reknit("demo", "--backend", backend, "--json")
    incidents = json.loads(done.stdout)["incidents"]
    assert len(incidents) == 3 and all(each["outage_ms"] > 0 for each in incidents)
    assert daemon.containers() == []


def test_open_files_are_bounded(live, daemon):
    live.create_testbed(ring(pair()))
    for container in daemon.client.containers.list():
        (limit,) = container.attrs["HostConfig"]["Ulimits"]
        assert limit["Name"] == "nofile" and limit["Hard"] <= 100_000
    assert int(live.exec(["sh", "-c", "ulimit -n"], router="red/a").stdout) == limit["Soft"]


class Relay(socketserver.BaseRequestHandler):
    """Passes all on to the daemon, and puts a warning into each answer to a creation."""

    def handle(self):
        with socket.socket(socket.AF_UNIX) as daemon, contextlib.suppress(OSError):
            daemon.connect(self.server.daemon_path)
            ends = {self.request: daemon, daemon: self.request}
            while data := (source := select.select(list(ends), [], [])[0][0]).recv(1 << 16):
                if b'"Warnings":[]' in data:
                    data = data.replace(b'"Warnings":[]', b'"Warnings":["no swap"]')
                    data = re.sub(
                        rb"(?<=Content-Length: )\d+", lambda n: b"%d" % (int(n[0]) + 9), data
                    )
                ends[source].sendall(data)


def test_what_docker_warns_of_is_said_once(backend, daemon, monkeypatch, tmp_path_factory):
    path = tmp_path_factory.mktemp("r") / "docker.sock"
    monkeypatch.setenv("DOCKER_HOST", f"unix://{path}")
    with socketserver.ThreadingUnixStreamServer(str(path), Relay) as relay:
        relay.daemon_path, relay.daemon_threads = daemon.host.removeprefix("unix://"), True
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        with local_agent(backend) as agent:
            warnings = agent.run_scenario(ring(pair())).warnings
        relay.shutdown()
    assert list(warnings) == ["Docker, of a container of reknit-router: no swap"]

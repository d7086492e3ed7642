"""Starting and stopping: privileges, roll-back, and leaving nothing behind."""

import json
import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from outside.trains import round_trips_ms
from reknit import Client, local_agent
from reknit.errors import NotFound, ReknitError
from support.scenarios import CUT, pair, ring
from support.system import (
    REKNIT,
    descendants,
    eventually,
    held_namespaces,
    is_running,
    need,
    reknit,
)

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("namespaces")]


@pytest.fixture
def serve(tmp_path_factory):
    path, started = tmp_path_factory.mktemp("s") / "agent.sock", []

    def start(*wrapper):
        command = [*wrapper, *REKNIT, "serve", "--listen", f"unix:{path}", "--metrics", "off"]
        started.append(subprocess.Popen(command, stderr=subprocess.PIPE))
        assert b"listening" in started[-1].stderr.readline()
        return started[-1], path

    yield start
    for agent in started:
        agent.terminate()
        agent.communicate()


def machine_network():
    names = sorted(line.split(":")[0] for line in Path("/proc/net/dev").read_text().splitlines())
    return names, Path("/proc/net/route").read_text()


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_an_agent_that_ends_leaves_no_process(serve, how):
    before = machine_network()
    agent, path = serve()
    with Client(str(path)) as client:
        client.create_testbed(ring(pair(standbys="D")))
        client.exec(["sh", "-c", "setsid sleep 60 &"], node="A")
    family = descendants(agent.pid)
    assert len(family) > 6 and machine_network() == before
    agent.send_signal(how)
    assert agent.wait(30) == (-how if how == signal.SIGKILL else 0)
    eventually(lambda: not any(map(is_running, family)))
    assert path.exists() == (how == signal.SIGKILL)
    serve()  # The socket of a killed agent is no obstacle.


def test_a_second_agent_does_not_take_a_live_ones_socket(serve):
    _, path = serve()
    done = reknit("serve", "--listen", f"unix:{path}", "--metrics", "off")
    assert done.returncode == 1 and "in use" in done.stderr
    assert reknit("status", "--agent", f"unix:{path}").returncode == 0


@pytest.mark.parametrize("moment", [b"built", b"fault"])
def test_ctrl_c_during_a_run_leaves_nothing(tmp_path_factory, moment):
    folder = tmp_path_factory.mktemp("t")
    scenario = ring(faults=[CUT, {"at_s": 60, "node_down": "C"}], recovery=["loops"])
    scenario["plugin_deadline_s"] = 0.5
    (folder / "s.json").write_text(json.dumps(scenario))
    environment = {**os.environ, "TMPDIR": str(folder)}
    with subprocess.Popen(
        [*REKNIT, "run", folder / "s.json"], stderr=subprocess.PIPE, env=environment
    ) as run:
        assert any(line.startswith(moment) for line in run.stderr)
        family = descendants(run.pid)
        run.send_signal(signal.SIGINT)
        assert b"Traceback" not in run.stderr.read()
    assert run.returncode != 0 and not any(map(is_running, family))
    assert [file.name for file in folder.iterdir()] == ["s.json"]


@pytest.mark.parametrize("spare_files", [12, 30, 45])
def test_a_bring_up_that_fails_halfway_rolls_back(spare_files):
    with local_agent() as client:
        client.plugins()
        family, files = descendants(client.pid), len(os.listdir(f"/proc/{client.pid}/fd"))
        _, most = resource.prlimit(client.pid, resource.RLIMIT_NOFILE)
        resource.prlimit(client.pid, resource.RLIMIT_NOFILE, (files + spare_files, most))
        scenario = ring(*(pair(name) for name in "wxyz"))
        with pytest.raises(ReknitError, match="open files"):
            client.create_testbed(scenario)
        with pytest.raises(NotFound):
            client.testbed()
        assert (descendants(client.pid), held_namespaces(client.pid)) == (family, [])
        resource.prlimit(client.pid, resource.RLIMIT_NOFILE, (most, most))
        client.create_testbed(scenario)
        assert client.fail(CUT).restored_links == 4


def test_no_privilege_is_needed(serve):
    need("setpriv")
    # Root keeps its files but loses its powers, bar the one that it needs to map itself.
    wrapper = ["setpriv", "--bounding-set=-all,+setfcap"] if os.geteuid() == 0 else []
    agent, path = serve(*wrapper)
    assert os.readlink(f"/proc/{agent.pid}/ns/user") != os.readlink("/proc/self/ns/user")
    with Client(str(path)) as client:
        client.create_testbed(ring(pair(standbys="D")))
        assert client.fail({"node_down": "B"}).measured_mbps > 5
        assert client.exec(["ls", "/sys/class/net"], router="red/b").stdout == "lo\nto-a\n"
        client.inject({"link_impair": {"a": "A", "b": "D", "delay_ms": 10}})
        assert 20 <= min(round_trips_ms(client, 5)) < 21


def test_without_namespaces_the_demo_simulates_and_says_why():
    need("unshare")
    # The limit is that of a user namespace of our own, not the machine's.
    lock = 'echo 0 > /proc/sys/user/max_net_namespaces && exec "$@"'
    command = ["unshare", "-Ur", "sh", "-c", lock, "sh", sys.executable, "-m", "reknit", "demo"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 and " ms" not in done.stdout
    assert "Nothing was measured" in done.stdout and "cannot make network namespaces" in done.stdout
    assert "sysctl -w user.max_net_namespaces=10000" in " ".join(done.stdout.split())

"""What only shows on a substrate of hundreds of nodes, or at rates past the machine's."""

import os
import re
import resource
import signal
import subprocess
import threading
from functools import partial
from pathlib import Path

import pytest
import yaml

from reknit import local_agent
from reknit.errors import Exhausted
from support.scenarios import CUT, pair, ring
from support.system import REKNIT, descendants, eventually, held_namespaces, need, need_root, reknit

pytestmark = pytest.mark.slow
LARGE = {
    "substrate": {"generate": {"kind": "random", "nodes": 400}},
    "requests": [{"count": 1, "routers": 2, "bandwidth_mbps": 1}],
}


def test_helpers_work_in_an_agent_with_over_1024_descriptors(live):
    (network,) = live.create_testbed({**LARGE, "detection": {"heartbeat_ms": 100}}).testbed.networks
    assert list(live.capture(f"vn1/{network.links[0].name}", count=5))[-1].packets == 5
    a, b = network.links[0].paths[0].nodes[:2]
    assert live.recover_from({"link_down": {"a": a, "b": b}, "silent": True}).by_heartbeat


def test_an_idle_router_keeps_little_memory_of_its_own(live):
    for process in live.create_testbed(ring()).testbed.processes:
        folder = Path(f"/proc/{process.pid}")
        eventually(lambda folder=folder: (folder / "cmdline").read_text().startswith("sh\0"))
        eventually(lambda folder=folder: (folder / "comm").read_text() == "reknit-router\n")
        assert int((folder / "smaps_rollup").read_text().split("Anonymous:")[1].split()[0]) < 1000


def with_open_files(most):
    return {"preexec_fn": partial(resource.setrlimit, resource.RLIMIT_NOFILE, (most, most))}


def test_the_limit_that_doctor_names_is_enough(namespaces, tmp_path):
    said = reknit("doctor", "--nodes=400", "--routers=3", **with_open_files(1024)).stdout
    needed = int(re.search(r"open files is 1024, and (\d+) are needed", said)[1])
    scenario = {**LARGE, "failures": [{"kind": "node", "count": 1}]}
    (file := tmp_path / "large.yaml").write_text(yaml.safe_dump(scenario))
    starved = reknit("run", file, **with_open_files(1024))
    assert starved.returncode == 1 and "limit on open files" in starved.stderr
    assert "Traceback" not in starved.stderr
    assert reknit("run", file, **with_open_files(needed)).returncode == 0


@pytest.mark.parametrize("nodes", [400, 40])
def test_an_agent_that_ran_out_of_descriptors_is_left_clean_and_at_work(namespaces, nodes):
    requests = [{"count": 50, "routers": 4, "bandwidth_mbps": 1}]
    scenario = {"substrate": {"generate": {"kind": "random", "nodes": nodes}}, "requests": requests}
    with local_agent() as agent:
        resource.prlimit(agent.pid, resource.RLIMIT_NOFILE, (400, 400))
        with pytest.raises(Exhausted, match="open files"):
            agent.create_testbed(scenario)
        assert held_namespaces(agent.pid) == []
        agent.create_testbed(ring())
        assert agent.recover_from(CUT).restored_links == 1


def test_running_out_of_namespaces_names_the_setting(namespaces, tmp_path):
    need("unshare")
    need_root()
    (file := tmp_path / "large.yaml").write_text(yaml.safe_dump(LARGE))
    # The setting belongs to the new user namespace, so the machine's own stays as it is.
    script = 'echo 50 > /proc/sys/user/max_net_namespaces && "$@" doctor && "$@" run ' + str(file)
    command = ["unshare", "--map-root-user", "sh", "-c", script, "sh", *REKNIT]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "sysctl -w user.max_net_namespaces=2003" in done.stdout
    assert done.returncode == 1 and "user.max_net_namespaces" in done.stderr


def test_the_namespaces_that_the_doctor_asks_for_are_enough(namespaces, tmp_path):
    need("unshare")
    need_root()
    (file := tmp_path / "ring.yaml").write_text(yaml.safe_dump(ring(pair())))

    def with_limit(limit, *arguments):
        script = f'echo {limit} > /proc/sys/user/max_net_namespaces && exec "$@"'
        command = ["unshare", "--map-root-user", "sh", "-c", script, "sh", *REKNIT, *arguments]
        return subprocess.run(command, capture_output=True, text=True)

    advice = with_limit(5, "doctor", "--nodes", "4", "--routers", "3").stdout
    done = with_limit(re.search(r"max_net_namespaces=(\d+)", advice)[1], "run", file)
    assert done.returncode == 0, done.stderr


def test_a_rate_past_what_the_processors_carry_has_a_warning(live):
    scenario = ring(pair(mbps=1_000_000))
    scenario["substrate"]["defaults"]["capacity_mbps"] = 2_000_000
    live.create_testbed(scenario)
    incident = live.fail(CUT)
    assert incident.measured_mbps < 0.5 * incident.restored_mbps
    assert "the machine did not keep up with the goodput test of red/a-b" in incident.warnings


def test_an_outage_that_late_probes_stretched_has_a_warning(live_agent, live):
    need("ip")
    live.create_testbed(ring())
    commands = {p: Path(f"/proc/{p}/cmdline").read_text() for p in descendants(live_agent.pid)}
    (prober,) = [pid for pid, command in commands.items() if "probe_process" in command]
    os.kill(prober, signal.SIGSTOP)
    threading.Timer(0.5, os.kill, (prober, signal.SIGCONT)).start()
    live.exec(["ip", "link", "set", "to-B", "down"], node="A")
    incident = live.await_incident(1)
    assert incident.outage_ms > 400
    assert incident.noisy and any("the machine was noisy" in each for each in incident.warnings)

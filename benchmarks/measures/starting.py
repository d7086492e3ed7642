"""How soon a substrate is up, and how soon a command answers."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from unittest import mock

from containers import plain_bring_up_s
from idle_demo import idle_demo
from measures import Row, at_most, beside, faster
from outside import private_docker
from peers import bare_docker
from reknit import load_scenario, local_agent

REKNIT = str(Path(sys.executable).with_name("reknit"))
MININET = Path(__file__).parent.parent / "peers" / "plain_mininet.py"
GERMANY50 = "substrate: {source: sndlib/germany50, defaults: {capacity_mbps: 1000}}"
SETTLING_S = 2
"""The kernel goes on removing namespaces in the background, which would slow the next turn."""


def seconds_of(*command: str) -> float:
    started = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


def mininet_s() -> float:
    # Without PYTHONPATH, where Containernet may stand in for Debian's package.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    command = ["unshare", "--net", sys.executable, str(MININET)]
    done = subprocess.run(command, capture_output=True, check=True, env=environment)
    return float(done.stdout.split()[-1])


def bring_up(turns: int = 7) -> Iterator[Row]:
    inside, whole, theirs = [], [], []
    with local_agent() as agent, tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "germany50.yaml")).write_text(GERMANY50)
        scenario = load_scenario(file)
        for _ in range(turns):
            time.sleep(SETTLING_S)
            started = time.perf_counter()
            agent.create_testbed(scenario)
            inside.append(time.perf_counter() - started)
            agent.delete_testbed()
            time.sleep(SETTLING_S)
            whole.append(seconds_of(REKNIT, "up", "--agent", agent.address, str(file)))
            agent.delete_testbed()
            time.sleep(SETTLING_S)
            theirs.append(mininet_s())
    yield faster(
        "shaped germany50, inside the agent", median(inside), median(theirs), "s", "Mininet", 20
    )
    yield faster("the same by `reknit up`", median(whole), median(theirs), "s", "Mininet", 5)


def containers(turns: int = 3) -> Iterator[Row]:
    """It runs a Docker daemon of its own."""
    if obstacle := private_docker.obstacle() or mininet_lacks_docker():
        print(f"The containers are not measured: {obstacle}", file=sys.stderr)
        return
    times_s: dict[str, list[float]] = {"docker": [], "containernet": [], "plain": [], "bare": []}
    with (
        private_docker.private_daemon() as daemon,
        mock.patch.dict(os.environ, DOCKER_HOST=daemon.host),
    ):
        for _ in range(turns):
            for backend in ("docker", "containernet"):
                with local_agent(backend) as agent:
                    started = time.perf_counter()
                    routers = len(agent.create_testbed(idle_demo()).testbed.processes)
                    times_s[backend].append(time.perf_counter() - started)
                    with_spares = len(daemon.containers())
            times_s["bare"].append(bare_docker.start_s(daemon.client, with_spares))
            times_s["plain"].append(plain_bring_up_s(routers))
    theirs, bare = median(times_s.pop("plain")), median(times_s.pop("bare"))
    for backend, ours in times_s.items():
        yield faster(f"the demo on `{backend}`", median(ours), theirs, "s", "Containernet", 3)
    yield beside(
        f"on `docker`, {with_spares} containers",
        median(times_s["docker"]),
        bare,
        "s",
        "Docker alone",
    )


def mininet_lacks_docker() -> str | None:
    command = [sys.executable, "-c", "from mininet.net import Containernet"]
    is_there = not subprocess.run(command, capture_output=True).returncode
    return None if is_there else "Containernet is not on PYTHONPATH"


def status(turns: int = 30) -> Iterator[Row]:
    ours, theirs = [], []
    with local_agent() as agent:
        agent.create_testbed(idle_demo())
        agent.fail({"node_down": "Frankfurt"})
        for _ in range(turns):
            ours.append(1000 * seconds_of(REKNIT, "status", "--agent", agent.address))
            theirs.append(1000 * seconds_of(sys.executable, "-c", "import grpc"))
    yield at_most(
        "`reknit status` of the demo", median(ours), median(theirs), "ms", "`import grpc`", 2
    )

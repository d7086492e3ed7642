"""How soon a substrate is up, and how soon a command answers."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from idle_demo import idle_demo
from measures import Row, at_most, faster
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

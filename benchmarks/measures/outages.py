"""Outages on germany50: against the floor, and against the 50 ms of carrier protection."""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from idle_demo import idle_demo
from measures import Row, amount, at_most
from outage import percentile, repeat
from reknit import local_agent
from reknit.experiments.generators import generate
from reknit.experiments.scenario_file import from_mapping
from reknit.planning.registry import Registry
from reknit.v1.scenario_pb2 import Fault, Scenario

FLOOR = Path(__file__).parent.parent / "peers" / "bare_reroute.py"
THIRTY_NETWORKS = {
    "seed": 1,
    "substrate": {"source": "sndlib/germany50"},
    "requests": [
        {
            "count": 30,
            "routers": [3, 5],
            "bandwidth_mbps": [5, 20],
            "pinned": True,
            "standby_count": 2,
        }
    ],
}


def link_cut(turns: int = 21) -> Iterator[Row]:
    """Each side builds the demo afresh for each cut, so that neither probes beside the other."""
    demo, pipe = idle_demo(), subprocess.PIPE
    demo.faults[0].at_s = 0
    command = [sys.executable, str(FLOOR)]
    with (
        local_agent() as agent,
        subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as floor,
    ):
        for interval_ms in (1, 0.25):
            demo.probe_interval_ms, ours, theirs = interval_ms, [], []
            for _ in range(turns):
                print(interval_ms, file=floor.stdin, flush=True)
                theirs.append(float(floor.stdout.readline()))
                agent.create_testbed(demo)
                time.sleep(0.2)
                ours.append(agent.recover_from(demo.faults[0]).outage_ms)
                agent.delete_testbed()
            what = f"outage after a link cut, probed every {interval_ms:g} ms"
            yield at_most(what, median(ours), median(theirs), "ms", "a bare script", 2)


def node_failure(rounds: int = 4) -> Iterator[Row]:
    """Fail each node that carries a link, on the same embedding each time."""
    scenario, outages = generate(from_mapping(THIRTY_NETWORKS, Scenario()), Registry()), []
    with local_agent() as agent:
        networks = agent.create_testbed(scenario).testbed.networks
        if len(networks) != 30:
            raise SystemExit(f"only {len(networks)} networks were embedded")
        nodes = {node for each in networks for v in each.links for node in v.paths[0].nodes}
        for node in rounds * sorted(nodes):
            outages += [i.outage_ms for i in repeat(agent, scenario, Fault(node_down=node), 1)]
    tail_ms = percentile(outages, 0.99)
    what = f"outage after a node failure, 30 networks, 99th percentile of {len(outages)}"
    outcome = f"median {amount(median(outages), 'ms')}"
    yield Row(what, amount(tail_ms, "ms"), "", outcome, "under 50 ms", tail_ms < 50)

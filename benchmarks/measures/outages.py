"""Outages on germany50: after a link cut, against the floor, and after node failures."""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from idle_demo import idle_demo
from measures import Row, alone, at_most
from outage import percentile, repeat
from reknit import local_agent
from reknit.planning.registry import Registry
from reknit.scenarios.generators import generate
from reknit.scenarios.scenario_file import from_mapping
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
        demo.probe_interval_ms, theirs = 0.25, []
        ours: dict[bool, list[float]] = {False: [], True: []}
        for _ in range(turns):
            print(demo.probe_interval_ms, file=floor.stdin, flush=True)
            theirs.append(float(floor.stdout.readline()))
            for demo.precompute, outages in ours.items():
                agent.create_testbed(demo)
                time.sleep(0.2)
                outages.append(agent.recover_from(demo.faults[0]).outage_ms)
                agent.delete_testbed()
    for what, outages, most in (
        ("outage after a link cut", ours[False], 2),
        ("the same with `precompute`", ours[True], 1.3),
    ):
        yield at_most(what, median(outages), median(theirs), "ms", "a bare script", most)


def _of_each_node(scenario: Scenario) -> list[float]:
    """Fail each node that carries a link, on the same embedding each time."""
    with local_agent() as agent:
        networks = agent.create_testbed(scenario).testbed.networks
        if len(networks) != 30:
            raise SystemExit(f"only {len(networks)} networks were embedded")
        nodes = {node for each in networks for v in each.links for node in v.paths[0].nodes}
        faults = (Fault(node_down=node) for node in sorted(nodes))
        return [repeat(agent, scenario, fault, 1)[0].outage_ms for fault in faults]


def node_failure(turns: int = 3) -> Iterator[Row]:
    scenario = generate(from_mapping(THIRTY_NETWORKS, Scenario()), Registry())
    outages_ms = [ms for _ in range(turns) for ms in _of_each_node(scenario)]
    what = f"outage after a node failure, 30 networks, 99th percentile of {len(outages_ms)}"
    yield alone(what, percentile(outages_ms, 0.99), "ms")

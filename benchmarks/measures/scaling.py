"""Live substrates of one and of ten regions. A region is 100 random nodes with 10 networks.

The first region is the same in both, so a fault there does the same damage. Routers may move to any
node. Half of the networks have standbys, so both strategies of the default chain are at work.
"""

import itertools
import time
from collections.abc import Iterator
from pathlib import Path
from random import Random
from statistics import median

from measures import Row, amount, at_most
from measures.starting import SETTLING_S
from outage import family, megabytes, repeat
from reknit import local_agent
from reknit.planning.registry import Registry
from reknit.scenarios.generators import generate
from reknit.scenarios.scenario_file import from_mapping
from reknit.v1.scenario_pb2 import Fault, Scenario

REQUESTS = {"count": 5, "routers": [3, 5], "bandwidth_mbps": [5, 20], "pinned": True}
REGION = {
    "substrate": {"generate": {"kind": "random", "nodes": 100}},
    "requests": [REQUESTS, {**REQUESTS, "standby_count": 2}],
}


def region(number: int) -> Scenario:
    drawn = generate(from_mapping({**REGION, "seed": number}, Scenario()), Registry())
    with local_agent("sim") as agent:
        embeddings = agent.create_testbed(drawn).testbed.networks
    prefix = f"r{number}"
    for network, embedding in zip(drawn.networks, embeddings, strict=True):
        network.name = prefix + network.name
        for link, placed in zip(network.links, embedding.links, strict=True):
            link.path.extend(prefix + node for node in placed.paths[0].nodes)
        for each in (*network.routers, *network.standbys):
            each.host = prefix + each.host
    for node in drawn.substrate.nodes:
        node.name = prefix + node.name
    for link in drawn.substrate.links:
        link.a, link.b = prefix + link.a, prefix + link.b
    return drawn


def joined(regions: list[Scenario]) -> Scenario:
    whole, random = Scenario(), Random(1)
    for each in regions:
        whole.MergeFrom(each)
    for pair in itertools.combinations(regions, 2):
        a, b = (random.choice(each.substrate.nodes).name for each in pair)
        whole.substrate.links.add(a=a, b=b)
    return whole


def kernel_mb() -> float:
    """It is the whole machine's, so only a difference on a quiet one means anything."""
    lines = (line.split() for line in Path("/proc/meminfo").read_text().splitlines())
    sizes = {line[0]: int(line[1]) for line in lines}
    return (
        sum(sizes[f"{k}:"] for k in ("SUnreclaim", "Percpu", "PageTables", "VmallocUsed"))
        * 1024
        / 1e6
    )


def measure(scenario: Scenario, faults: list[Fault]) -> dict[str, float]:
    time.sleep(5 * SETTLING_S)
    idle_mb = kernel_mb()
    with local_agent() as agent:
        started = time.perf_counter()
        if refused := agent.create_testbed(scenario).refused:
            raise SystemExit(f"{refused[0].name} was refused: {refused[0].reason}")
        built_s = time.perf_counter() - started
        time.sleep(1)
        all_mb = sum(megabytes(pid, "Pss") for pid in family(agent.pid))
        total_mb = all_mb + kernel_mb() - idle_mb
        incidents = [each for fault in faults for each in repeat(agent, scenario, fault, 1)]
    return {
        "s": built_s,
        "processes": all_mb,
        "total": total_mb,
        "recovery": median(incident.recovery_ms for incident in incidents),
        "damage": sum(incident.affected_links for incident in incidents),
    }


def growth(turns: int = 3) -> Iterator[Row]:
    regions = [region(number) for number in range(10)]
    faults = [Fault(node_down=each.routers[0].host) for each in regions[0].networks]
    scenarios = regions[0], joined(regions)
    runs = [[measure(scenario, faults) for scenario in scenarios] for _ in range(turns)]
    small, large = (
        {name: median(run[size][name] for run in runs) for name in runs[0][0]} for size in (0, 1)
    )
    if small["damage"] != large["damage"]:
        raise SystemExit(f"the faults broke {small['damage']} and {large['damage']} links")
    for what, name, unit, most in (
        ("recovery of the same damage, 1000 nodes", "recovery", "ms", 1.5),
        ("bring-up of 1000 nodes with 100 networks", "s", "s", 12),
        ("its memory, in processes and the kernel", "total", "MB", 12),
    ):
        yield at_most(what, large[name], small[name], unit, "100 nodes", most)
    used_mb = large["processes"]
    yield Row(
        "of that, the agent with its helpers and routers",
        amount(used_mb, "MB"),
        "",
        "",
        "under 1 GB",
        used_mb < 1000,
    )

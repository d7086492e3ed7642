"""Fails one of five OSPF routers in a ring, and gives the outage of the worst pair of routers.

UDP streams from outside the product measure it, beside the agent's own figure. It needs root and
FRR, or a Docker daemon with the router image.
"""

import argparse
import statistics
import time
from itertools import combinations, pairwise

from outside.streams import streaming, worst_ms
from reknit import Client, local_agent
from reknit.cli.terminal import print_table

ROUTERS = "abcde"
WAYS = {
    "takeover, router crash": {},
    "takeover, node failure": {},
    "OSPF with BFD": {"bfd": True, "recovery": []},
    "OSPF alone": {"recovery": []},
}


def scenario(bfd: bool = False, **settings: object) -> dict[str, object]:
    network = {
        "name": "red",
        "routing": "ospf",
        "timers": {"bfd": bfd},
        "standby_count": 1,
        "routers": [{"name": name} for name in ROUTERS],
        "links": [{"a": a, "b": b, "bandwidth_mbps": 10} for a, b in pairwise(ROUTERS + "a")],
    }
    substrate = {"generate": {"kind": "ring", "nodes": 8}}
    return {"substrate": substrate, "networks": [network], **settings}


def outages_ms(agent: Client, way: str, phase: float) -> tuple[float, float]:
    """Without a takeover the router stays down, and only the others count."""
    agent.create_testbed(scenario(**WAYS[way]))
    routers = ROUTERS if way.startswith("takeover") else ROUTERS.replace("b", "")
    fault = {"router_crash": {"network": "red", "router": "b"}}
    if way.endswith("node failure"):
        fault = {"node_down": agent.network("red").routers[1].host}
    pairs = [("red", a, b) for a, b in combinations(routers, 2)]
    with streaming(agent, *pairs, interval_ms=2) as gaps:
        time.sleep(phase)
        incident = agent.fail(fault)
    agent.delete_testbed()
    if any(gap.after_s is None for each in gaps.values() for gap in each):
        raise SystemExit(f"{way}: a pair did not come back: {incident}")
    return worst_ms(gaps), incident.end_to_end_outage_ms


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backend", default="netns")
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--only", default="", help="the ways whose name begins with this")
    arguments, rows = parser.parse_args(), []
    with local_agent(arguments.backend) as agent:
        for way in (each for each in WAYS if each.startswith(arguments.only)):
            # The faults are spread over one hello interval.
            phases = (repeat / arguments.repeats for repeat in range(arguments.repeats))
            outside, own = zip(*(outages_ms(agent, way, phase) for phase in phases), strict=True)
            figures = (
                summary(each) for each in (outside, own) for summary in (statistics.median, max)
            )
            rows.append([way, *(f"{ms:.0f}" for ms in figures)])
    print_table(
        ["Worst pair, ms", ">Median", ">Worst", ">Reported median", ">Reported worst"], rows
    )


if __name__ == "__main__":
    main()

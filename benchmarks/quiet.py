"""Watches links that are idle, and links that are full, for blackouts. There should be none."""

import argparse
import itertools
import time

from idle_demo import idle_demo
from reknit import Client, local_agent
from reknit.cli.terminal import print_table

RING = list(itertools.pairwise("ABCDEA"))


def idle(agent: Client, seconds: float) -> None:
    scenario = idle_demo()
    scenario.networks[0].end_to_end = True
    agent.create_testbed(scenario)
    time.sleep(seconds)


def full(agent: Client, seconds: float) -> None:
    """Every link is reserved whole, and is offered twice that, each way in turn."""
    network = {
        "name": "red",
        "end_to_end": True,
        "routers": [{"name": a, "host": a} for a, _ in RING],
        "links": [{"a": a, "b": b, "bandwidth_mbps": 50} for a, b in RING],
    }
    substrate = {
        "nodes": [{"name": a} for a, _ in RING],
        "links": [{"a": a, "b": b, "capacity_mbps": 50} for a, b in RING],
    }
    agent.create_testbed({"substrate": substrate, "networks": [network], "detection": {}})
    for turn in range(round(seconds / 10)):
        test = agent.measure_bandwidth(
            "red", offered_mbps=100, duration_s=10, reverse=turn % 2 == 1
        )
        if min(link.measured_mbps for link in test.links) < 45:
            raise SystemExit(f"the links were not full: {test}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--only", choices=["idle", "full"])
    arguments, rows = parser.parse_args(), []
    for load in (each for each in (idle, full) if arguments.only in (None, each.__name__)):
        with local_agent() as agent:
            load(agent, 60 * arguments.minutes)
            testbed = agent.testbed()
        counts, coverage = [*testbed.probes, *testbed.pair_probes], testbed.coverage
        figures = (
            len(testbed.blackouts),
            sum(each.sent for each in counts),
            sum(each.lost for each in counts),
            coverage.stalls,
            coverage.longest_stall_ms,
        )
        rows.append([load.__name__, *(f"{figure:,.0f}" for figure in figures)])
    print_table(["Links", ">Blackouts", ">Probes", ">Lost", ">Stalls", ">Longest stall, ms"], rows)


if __name__ == "__main__":
    main()

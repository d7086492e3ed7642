"""Plays a scenario's arrivals through an agent with each unprotected embedder, at two loads."""

import argparse
import statistics

from reknit import Client, load_scenario, local_agent
from reknit.cli.terminal import print_table
from reknit.v1.scenario_pb2 import Scenario


def play(client: Client, workload: Scenario, embedder: str, load: int) -> list[str]:
    scenario = Scenario()
    scenario.CopyFrom(workload)
    for network in scenario.networks:
        network.embedder.name, network.arrive_s = embedder, network.arrive_s / load
    results = client.run_scenario(scenario).initial
    return [
        f"{statistics.fmean(each.accepted for each in results):.1%}",
        f"{sum(each.revenue for each in results) / sum(each.cost for each in results):.3f}",
        f"{statistics.fmean(each.plan_ms for each in results):.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--embedders", nargs="+", default=["grc", "nsvim", "embed-plus"])
    arguments = parser.parse_args()
    workload = load_scenario(arguments.file)
    with local_agent("sim") as client:
        rows = [
            [f"{load}x", embedder, *play(client, workload, embedder, load)]
            for load in (1, 3)
            for embedder in arguments.embedders
        ]
    print_table(["Load", "Embedder", ">Accepted", ">Revenue / cost", ">ms a request"], rows)


if __name__ == "__main__":
    main()

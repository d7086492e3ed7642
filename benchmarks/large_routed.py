"""Cuts a fibre under forty OSPF routers on germany50, with delay, and pings beside it.

It compares the round trips of links that the cut spares, before it and while it is measured.
"""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from statistics import mean, quantiles

import networkx

from reknit import Client, local_agent
from reknit.cli.terminal import print_table
from reknit.v1.result_pb2 import Embedding

SUBSTRATE = {"source": "sndlib/germany50", "delay_from_distance": True}
ROUTERS, BYSTANDERS, PINGS = 40, 3, 250


def network() -> dict[str, object]:
    """Give the forty cities nearest to Kassel a router each, and each fibre between them a link."""
    with local_agent("sim") as agent:
        links = agent.create_testbed({"substrate": SUBSTRATE}).testbed.substrate.links
    graph = networkx.Graph((link.a, link.b) for link in links)
    cities = list(networkx.bfs_tree(graph, "Kassel"))[:ROUTERS]
    return {
        "name": "red",
        "routing": "ospf",
        "routers": [{"name": city, "host": city} for city in cities],
        "links": [{"a": a, "b": b, "bandwidth_mbps": 10} for a, b in graph.subgraph(cities).edges],
    }


def round_trips_ms(agent: Client, red: Embedding, a: str, b: str) -> list[float]:
    address = next(router.address for router in red.routers if router.name == b)
    said = agent.exec(["ping", "-nc", str(PINGS), "-i0.02", address], router=f"red/{a}").stdout
    return [float(ms) for ms in re.findall(r"time=([\d.]+)", said)]


def main() -> None:
    with local_agent() as agent, ThreadPoolExecutor(BYSTANDERS) as pool:
        (red,) = agent.create_testbed(
            {"substrate": SUBSTRATE, "networks": [network()]}
        ).testbed.networks
        hit, *others = red.links
        spared = [(link.a, link.b) for link in others[-BYSTANDERS:]]
        before = list(pool.map(lambda ends: round_trips_ms(agent, red, *ends), spared))
        during = pool.map(lambda ends: round_trips_ms(agent, red, *ends), spared)
        time.sleep(0.2)
        a, b = next(pairwise(hit.paths[0].nodes))
        incident = agent.recover_from({"link_down": {"a": a, "b": b}})
        warnings = [*incident.warnings, *agent.testbed().warnings]
        rows = [
            [
                "-".join(ends),
                *(f"{figure(each):.2f}" for figure in (mean, _p95) for each in (then, now)),
                f"{mean(now) / mean(then):.2f}",
                str(PINGS - len(now)),
            ]
            for ends, then, now in zip(spared, before, during, strict=True)
        ]
    header = ">Mean before", ">during", ">95th before", ">during", ">Ratio of means", ">Lost"
    print_table(["Round trip, ms", *header], rows)
    print(f"Outage {incident.outage_ms:.1f} ms; goodput {incident.measured_mbps:.2f} Mbit/s.")
    print(f"Warnings: {'; '.join(warnings) or 'none'}")


def _p95(values: list[float]) -> float:
    return quantiles(values, n=20)[-1]


if __name__ == "__main__":
    main()

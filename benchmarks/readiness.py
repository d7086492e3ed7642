"""Cuts a link by hand while the agent is busy, and compares its outage with that on an idle one.

OSPF needs root and FRR. With `--backend docker`, a container's start is tried too.
"""

import argparse
import statistics
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

from outside.streams import streaming, worst_ms
from reknit import Client, local_agent
from reknit.cli.terminal import print_table

SOUTH = ["Stuttgart", "Ulm", "Augsburg", "Muenchen", "Nuernberg", "Wuerzburg", "Karlsruhe"]
DISASTER = {"region_down": {"lat": 48.8, "lon": 10.2, "radius_km": 130}}


def network(name: str, hosts: list[str | None], **more: object) -> dict[str, object]:
    routers = [{"name": f"r{n}", "host": host, "cpu": 5} for n, host in enumerate(hosts)]
    ends = [(a, b) for a, b in combinations(range(len(hosts)), 2) if b - a < 4]
    links = [{"a": f"r{a}", "b": f"r{b}", "bandwidth_mbps": 10 + a + 3 * b} for a, b in ends]
    return {"name": name, "routers": routers, "links": links, **more}


def idle(agent: Client) -> Callable[[], object]:
    return lambda: time.sleep(1)


def embedding(agent: Client) -> Callable[[], object]:
    embedder = {"name": "vine-ilp", "options": {"time_limit_s": 4}}
    return lambda: agent.create_network(network("big", [None] * 9, embedder=embedder))


def ospf_arrival(agent: Client) -> Callable[[], object]:
    return lambda: agent.create_network(network("routed", [*SOUTH[:3]], routing="ospf"))


def stage_of_a_repair(agent: Client) -> Callable[[], object]:
    for number in range(6):
        agent.create_network(network(f"south{number}", [*(SOUTH * 2)[number : number + 3]]))
    agent.fail(DISASTER)
    scheduler = {"name": "repair-opt", "options": {"time_limit_s": 2}}
    return lambda: agent.step_repair({"scheduler": scheduler, "node_cpu": 20, "link_mbps": 200})


def container_start(agent: Client) -> Callable[[], object]:
    return lambda: agent.create_network(network("new", [*SOUTH[:4]], standby_count=2))


def outage_ms(agent: Client, prepare: Callable[[Client], Callable[[], object]]) -> float:
    watched = network("watched", ["Flensburg", "Kiel"])
    agent.create_testbed({"substrate": {"source": "sndlib/germany50"}, "networks": [watched]})
    work = prepare(agent)
    time.sleep(0.3)
    pair = "watched", "r0", "r1"
    with streaming(agent, pair, interval_ms=0.5) as gaps, ThreadPoolExecutor(1) as caller:
        busy = caller.submit(work)
        time.sleep(0.4)
        agent.exec(["ip", "link", "set", "to-Kiel", "down"], node="Flensburg")
        if busy.done():
            raise SystemExit(f"{prepare.__name__} was over before the cut: {busy.result()}")
        busy.result()
    agent.delete_testbed()
    return worst_ms(gaps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backend", default="netns")
    parser.add_argument("--rounds", type=int, default=9)
    arguments, outages = parser.parse_args(), defaultdict(list)
    kinds = [idle, embedding, ospf_arrival, stage_of_a_repair]
    kinds = kinds if arguments.backend == "netns" else [idle, container_start]
    with local_agent(arguments.backend) as agent:
        for _ in range(arguments.rounds):  # In turns, so that a noisy spell falls on all.
            for kind in kinds:
                outages[kind.__name__.replace("_", " ")].append(outage_ms(agent, kind))
    usual = statistics.median(outages["idle"])
    print_table(
        ["During", ">Median, ms", ">Worst, ms", ">Median over idle"],
        (
            [
                name,
                f"{(ms := statistics.median(each)):.1f}",
                f"{max(each):.1f}",
                f"{ms / usual:.2f}",
            ]
            for name, each in outages.items()
        ),
    )


if __name__ == "__main__":
    main()

"""Rebuilds Table VI of the standby paper: the heuristic's overhead when a node of germany50 fails.

Ten networks each have a router on the failed node. The paper does not give their sizes or demands,
so those here are ours: 6 to 12 routers, and links of 1 to 10 Mbit/s. What is free on each substrate
link is drawn evenly from 0 to 1000 Mbit/s, as the paper's is from 0 to 1.
"""

import argparse
import time
from random import Random

from reknit.cli.tables import print_table
from reknit.graph import cheapest_route
from reknit.model import (
    Elements,
    Embedding,
    Link,
    Network,
    Node,
    Router,
    Snapshot,
    State,
    Substrate,
    VirtualLink,
    verify_plan,
)
from reknit_plugins.standby import heuristic, optimal
from reknit_plugins.standby.costs import objective
from reknit_plugins.topology import topohub_maps
from renovate import connected_pairs
from summary import interval

PUBLISHED = {
    1.0: {12: "2.54 ± 2.46", 18: "1.89 ± 0.81", 24: "1.64 ± 0.68"},
    0.02: {12: "6.11 ± 4.34", 18: "6.60 ± 1.78", 24: "5.30 ± 1.43"},
    0.0: {12: "11.87 ± 6.39", 18: "16.61 ± 7.20", 24: "18.80 ± 4.96"},
}


def draw_failure(seed: int, standbys: int, shared: bool) -> State:
    """With `shared`, all networks have their standbys on the same hosts."""
    random, germany50 = Random(seed), topohub_maps.load("sndlib/germany50")
    assert germany50
    nodes = [Node(node.name, 0, node.lat, node.lon) for node in germany50.nodes]
    links = [Link(link.a, link.b, random.randint(0, 1000) * 10**6) for link in germany50.links]
    state = State(Substrate.of(nodes, links))
    failed, *others = random.sample(list(state.substrate.nodes), len(nodes))
    while len(state.embeddings) < 10:
        others = others if shared else random.sample(others, len(others))
        count = random.randint(6, 12)
        places = random.sample(others[standbys:], count - 1)
        hosts = {f"r{number}": host for number, host in enumerate([failed, *places])}
        waiting = {f"s{number}": host for number, host in enumerate(others[:standbys])}
        virtual, routes, ledger = {}, {}, state.ledger.fork()
        for a, b in connected_pairs(random, count, count * 3 // 2):
            link = VirtualLink(f"{a}-{b}", f"r{a}", f"r{b}", random.randint(1, 10) * 10**6)
            if route := cheapest_route(ledger, hosts[link.a], hosts[link.b], link.bandwidth_bps):
                virtual[link.name], routes[link.name] = link, route
                ledger.book_route(route)
        network = Network(f"net{len(state.embeddings)}", {r: Router(r) for r in hosts}, virtual)
        state.add(Embedding(network, hosts, routes, waiting))
    state.fail(Elements(nodes=frozenset([failed])))
    return state


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=30)
    parser.add_argument("--shared", action="store_true", help="one set of standby hosts for all")
    given = parser.parse_args()
    runs, rows = given.runs, []
    for cost_weight, published in PUBLISHED.items():
        options = optimal.OptOptions(cost_weight=cost_weight)
        for standbys in published:
            overheads, seconds = [], [0.0, 0.0]
            for seed in range(runs):
                state, plans = draw_failure(seed, standbys, given.shared), []
                for position, selector in enumerate((heuristic, optimal)):
                    started = time.perf_counter()
                    plans.append(selector.recover(Snapshot(state), options, Random(seed)))
                    seconds[position] += time.perf_counter() - started
                    verify_plan(state, plans[-1])
                if plans[1].optimal and len(plans[0].hosts) == len(plans[1].hosts):
                    ours, best = (objective(Snapshot(state), plan, options) for plan in plans)
                    overheads.append(100 * round(ours / best - 1, 9) + 0.0)
            times = [f"{1000 * total / runs:.0f}" for total in seconds]
            row = [f"{cost_weight:g}", str(standbys), interval(overheads, 2), published[standbys]]
            rows.append([*row, str(len(overheads)), *times])
    columns = ["cost_weight", ">Standbys", ">Overhead %", ">Published %", ">Comparable runs"]
    print_table([*columns, ">Heuristic ms", ">Optimum ms"], rows)


if __name__ == "__main__":
    main()

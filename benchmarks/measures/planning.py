"""`renovate-fast` on a large, loaded substrate, against the same algorithm on networkx."""

import time
from collections.abc import Iterator
from random import Random
from statistics import fmean

from measures import Row, faster
from peers import networkx_renovate
from reknit.garbage import without_collection
from reknit.model import Elements, Snapshot, State
from reknit.scenarios.scenario_file import check_scenario, from_mapping
from reknit.v1.scenario_pb2 import Scenario
from reknit_plugins.embedding import shortest_path
from reknit_plugins.recovery import renovate_fast

LARGE = {
    "fill_to": 0.75,
    "routers": [3, 15],
    "links_per_router": 1.5,
    "bandwidth_mbps": [80, 120],
    "pinned": True,
    "radius_hops": 3,
    "location_hops": 1,
}
# Past 77% no more of those fit, so pairs of routers fill the gaps.
PAIRS = {**LARGE, "fill_to": 0.8, "routers": 2, "links_per_router": 0.5, "name": "pair"}
LOADED = {
    "seed": 1,
    "substrate": {"generate": {"kind": "random", "nodes": 1000, "links_per_node": 1.798}},
    "requests": [LARGE, PAIRS],
}


def loaded_state() -> State:
    scenario = check_scenario(from_mapping(LOADED, Scenario()))
    state = State(scenario.testbed.substrate)
    for each in scenario.networks:
        state.add(
            shortest_path.embed(Snapshot(state), each.network, each.embedder.options, Random(0))
        )
    return state


def renovate(failures: int = 100) -> Iterator[Row]:
    loaded, options = loaded_state(), renovate_fast.FastOptions()
    ours, theirs, restored, restored_by_peer = [], [], 0, 0
    for node in Random(1).sample(list(loaded.substrate.nodes), failures):
        state = loaded.outline().build(loaded.substrate)
        state.fail(Elements(nodes=frozenset([node])))
        graph = networkx_renovate.graph_of(snapshot := Snapshot(state))
        with without_collection():
            started = time.perf_counter()
            restored += len(renovate_fast.recover(snapshot, options, Random(0)).routes)
            between = time.perf_counter()
            restored_by_peer += networkx_renovate.recover(graph, snapshot.broken())
            theirs.append(1000 * (time.perf_counter() - between))
        ours.append(1000 * (between - started))
    # They break ties differently, and must otherwise do the same work.
    if abs(restored - restored_by_peer) > 0.03 * restored:
        raise SystemExit(f"we restore {restored} links, and networkx {restored_by_peer}")
    what = "`renovate-fast`, 1000 nodes, 1798 links, 80% load"
    yield faster(what, fmean(ours), fmean(theirs), "ms", "networkx", 20)

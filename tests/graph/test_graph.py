from collections import Counter
from itertools import pairwise
from random import Random

import networkx
import pytest

from reknit.graph import (
    blocking_links,
    cheapest_costs,
    cheapest_path,
    disjoint_paths,
    distances_of,
    flow_paths,
    meeting,
    meeting_points,
    split_route,
    widest_route,
)
from reknit.model import Ledger, Link, Node, Path, Route, Substrate, links_along
from reknit.testing import random_failure, random_state
from support.models import links_down, state_of


def live_graph(state, bps):
    graph = networkx.Graph()
    graph.add_nodes_from(state.substrate.nodes)
    for key, link in state.substrate.links.items():
        if key not in state.ledger.down_links and state.ledger.free_bps[key] >= bps:
            graph.add_edge(*key, weight=link.cost, capacity=state.ledger.free_bps[key])
    return graph


@pytest.mark.parametrize("seed", range(30))
def test_cheapest_paths_equal_networkx(seed):
    state, random = random_state(seed), Random(seed)
    state.fail(random_failure(random, state))
    bps = random.randint(0, 8) * 10**6
    graph = live_graph(state, bps)
    for source in graph:
        expected = networkx.single_source_dijkstra_path_length(graph, source)
        assert cheapest_costs(state.ledger, source, bps) == expected
        for target in graph:
            path = cheapest_path(state.ledger, source, target, bps)
            assert (path is not None) == (target in expected)
            if source != target:
                wall = blocking_links(state.ledger, source, target, bps)
                assert (wall is None) == (path is not None)
                unwalled = networkx.restricted_view(live_graph(state, 0), [], wall or [])
                assert networkx.has_path(unwalled, source, target) == (wall is None)
            if path:
                assert (path[0], path[-1]) == (source, target)
                assert networkx.is_simple_path(graph, path)
                assert state.substrate.cost_along(path) == expected[target]


@pytest.mark.parametrize("seed", range(30))
def test_flows_equal_networkx_and_share_one_capacity_between_directions(seed):
    state, random = random_state(seed), Random(seed)
    state.fail(random_failure(random, state))
    source, *sinks = random.sample(list(state.substrate.nodes), 4)
    demands = {sink: random.randint(1, 25) * 10**6 for sink in sinks}
    paths = flow_paths(state.ledger, source, demands, state.ledger.free_bps.get)
    graph = live_graph(state, 0)
    used, delivered = Counter(), Counter()
    for nodes, amount in paths:
        assert nodes[0] == source and networkx.is_simple_path(graph, nodes)
        delivered[nodes[-1]] += amount
        used.update(dict.fromkeys(links_along(nodes), amount))
    assert all(amount <= state.ledger.free_bps[key] for key, amount in used.items())
    assert delivered <= Counter(demands)
    graph = graph.to_directed()
    graph.add_edges_from((sink, "sink", {"capacity": amount}) for sink, amount in demands.items())
    assert delivered.total() == networkx.maximum_flow_value(graph, source, "sink")


@pytest.mark.parametrize("seed", range(30))
def test_a_flow_takes_the_path_of_a_plain_breadth_first_search(seed):
    random = Random(seed)
    graph = networkx.relabel_nodes(networkx.gnm_random_graph(60, 90, seed), str)
    links = [Link(a, b, 1) for a, b in graph.edges]
    ledger = Ledger(Substrate.of([Node(name, 0) for name in graph], links))
    source, target = random.sample(list(graph), 2)
    plain = networkx.Graph([(link.a, link.b) for link in links])
    plain.add_node(source)
    parents, nodes = dict(networkx.bfs_predecessors(plain, source)), [target]
    while nodes[0] in parents:
        nodes.insert(0, parents[nodes[0]])
    expected = [(tuple(nodes), 1)] * (nodes[0] == source)
    assert flow_paths(ledger, source, {target: 1}, lambda link: 1) == expected


def test_the_widest_route_takes_what_fits_by_the_cheapest_way():
    ledger = state_of({"AB": 3, "AC": 7, "CB": 9, "AD": 7, "DE": 7, "EB": 7, "BZ": 0}).ledger
    assert widest_route(ledger, "A", "B", 10) == Route((Path(tuple("ACB"), 7),), partial=True)
    assert widest_route(ledger, "A", "B", 2) == Route.along("AB", 2)
    assert widest_route(ledger, "A", "Z", 2) is None


def test_a_split_takes_all_of_the_demand_or_nothing():
    ledger = state_of({"AB": 6, "AC": 5, "CB": 5}).ledger
    route = split_route(ledger, "A", "B", 10)
    assert [("".join(path.nodes), path.bps) for path in route.paths] == [("AB", 6), ("ACB", 4)]
    assert split_route(ledger, "A", "B", 12) is None


def test_distance_is_kilometres_with_coordinates_and_hops_without():
    berlin_and_munich = {"B": (52.52, 13.405), "M": (48.137, 11.575)}
    globe = distances_of(state_of({"BM": 1}, coordinates=berlin_and_munich).substrate)
    assert globe.between("B", "M") == pytest.approx(504, abs=2)
    assert globe.round_trip_ms("B", "M") == pytest.approx(5.04, abs=0.02)
    state = state_of({"BM": 1, "MX": 1}, coordinates=berlin_and_munich)
    state.fail(links_down("MX"))
    assert distances_of(state.substrate).between("B", "X") == 2
    assert distances_of(state.substrate).longest == 2


@pytest.mark.parametrize("seed", range(40))
def test_disjoint_paths_are_a_minimum_cost_flow(seed):
    substrate = random_state(seed, requests=0).substrate
    source, target = Random(seed).sample(list(substrate.nodes), 2)
    graph = networkx.DiGraph()
    for (a, b), link in substrate.links.items():
        graph.add_edges_from([(a, b), (b, a)], capacity=1, weight=int(2 * link.cost))
    graph.add_edge("start", source, capacity=3, weight=0)
    flow = networkx.max_flow_min_cost(graph, "start", target)
    trails = disjoint_paths(substrate.hops, source, target, 3)
    links = [key for trail in trails for key in trail.links]
    assert len(trails) == flow["start"][source] and len(set(links)) == len(links)
    assert 2 * sum(substrate.cost_along(t.nodes) for t in trails) == networkx.cost_of_flow(
        graph, flow
    )


@pytest.mark.parametrize("seed", range(60))
def test_meeting_points_come_as_if_every_node_had_been_ranked(seed, monkeypatch):
    monkeypatch.setattr(meeting, "_FIRST_LOOK", 1)
    state, random = random_state(seed), Random(seed)
    state.fail(random_failure(random, state))
    nodes = list(state.substrate.nodes)
    among, barred = random.sample(nodes, random.choice((0, 4))), random.choice(nodes)
    demands = [
        (random.choice(nodes), random.randint(0, 8) * 10**6, random.choice((0, 1, 2.5)))
        for _ in range(random.randint(1, 4))
    ]
    costs = [
        networkx.single_source_dijkstra_path_length(live_graph(state, bps), source)
        for source, bps, _ in demands
    ]
    expected = []
    for node in among or nodes:
        each = [w * to[node] for (*_, w), to in zip(demands, costs, strict=True) if node in to]
        if each and node != barred:
            expected.append((len(demands) - len(each), sum(each), node))
    found = meeting_points(state.ledger, demands, barred.__ne__, among)
    assert list(found) == sorted(expected, key=lambda each: each[:2])


def test_the_best_meeting_point_is_found_without_looking_at_the_whole_map():
    nodes = [Node(str(number), 0) for number in range(5000)]
    line = Substrate.of(nodes, [Link(a.name, b.name, 1) for a, b in pairwise(nodes)])
    asked = []
    demands = [("100", 0, 1), ("104", 0, 1), ("110", 0, 1)]
    found = meeting_points(Ledger(line), demands, lambda node: not asked.append(node))
    assert next(found) == (0, 10, "104") and len(asked) < 100

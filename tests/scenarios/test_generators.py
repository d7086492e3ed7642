"""Drawn substrates, requests and failures."""

import statistics
from collections import Counter
from itertools import combinations, pairwise
from random import Random

import networkx
import pytest

from reknit.errors import InvalidInput
from reknit.planning.registry import Registry
from reknit.scenarios.generators import generate
from reknit.scenarios.generators.graphs import pairs_by_chance, random_pairs
from reknit.scenarios.scenario_file import from_mapping
from reknit.v1.scenario_pb2 import Scenario

REGISTRY = Registry()
GRID = {"generate": {"kind": "grid", "rows": 5, "columns": 6}}
GERMANY = {"source": "sndlib/germany50"}
SMALL = {"count": 20, "routers": [2, 5], "bandwidth_mbps": [1, 9]}


def drawn(substrate=GRID, **fields):
    return generate(from_mapping({"substrate": substrate, **fields}, Scenario()), REGISTRY)


def graph(links):
    return networkx.MultiGraph([(link.a, link.b) for link in links])


@pytest.mark.parametrize(
    ("wanted", "nodes", "links"),
    [
        ({"kind": "random", "nodes": 50, "links_per_node": 1.8}, 50, 90),
        ({"kind": "random", "nodes": 6, "links_per_node": 0}, 6, 5),
        ({"kind": "random", "nodes": 6, "links_per_node": 9}, 6, 15),
        ({"kind": "fat-tree", "arity": 10}, 125, 500),
        ({"kind": "grid", "rows": 3, "columns": 4}, 12, 17),
        ({"kind": "ring", "nodes": 7}, 7, 7),
        ({"kind": "waxman", "nodes": 40, "beta": 1e-6}, 40, 39),
    ],
)
def test_a_substrate_is_connected_and_has_its_size(wanted, nodes, links):
    substrate = drawn({"generate": wanted}).substrate
    simple = networkx.Graph(graph(substrate.links))
    assert (len(substrate.nodes), len(substrate.links), len(simple.edges)) == (nodes, links, links)
    assert networkx.is_connected(simple) and len(simple) == nodes


def test_amounts_are_drawn_for_a_given_map_too():
    links = drawn({**GERMANY, "generate": {"capacity_mbps": [10, 12]}}).substrate.links
    assert len(links) == 88 and {link.capacity_mbps for link in links} == {10, 11, 12}


@pytest.mark.parametrize("connectivity", [1, 2, 3, 4])
def test_a_random_graph_is_as_connected_as_was_asked(connectivity):
    for count in range(connectivity + 1, 12):
        pairs = random_pairs(Random(count), count, 0, connectivity)
        assert networkx.edge_connectivity(networkx.Graph(pairs)) >= connectivity


@pytest.mark.parametrize("count", range(2, 9))
def test_links_drawn_by_chance_are_the_first_draw_that_networkx_finds_connected(count):
    for seed in range(30):
        random, drawn_graph = Random(seed), networkx.empty_graph(count)
        while not networkx.is_connected(drawn_graph):
            pairs = [pair for pair in combinations(range(count), 2) if random.random() < 0.3]
            drawn_graph.clear_edges()
            drawn_graph.add_edges_from(pairs)
        assert pairs_by_chance(Random(seed), count, 0.3, 1) == pairs


def test_the_seed_alone_decides_and_one_field_leaves_the_rest_as_it_was():
    def study(seed=1, **changes):
        requests = [{**SMALL, "pinned": True, **changes}]
        return drawn(seed=seed, requests=requests, failures=[{"kind": "link", "count": 5}])

    assert study() == study() != study(seed=2)
    other = study(embedder="fbs", bandwidth_mbps=[50, 60])
    assert other.faults == study().faults
    assert [n.routers for n in other.networks] == [n.routers for n in study().networks]


def test_arrivals_lifetimes_and_demands_have_their_means():
    wanted = {**SMALL, "count": 1500, "arrivals_per_s": 4, "mean_lifetime_s": 30}
    networks = drawn(requests=[{**wanted, "links_per_router": 1}]).networks
    assert networks[-1].arrive_s == pytest.approx(1500 / 4, rel=0.1)
    assert statistics.fmean(n.lifetime_s for n in networks) == pytest.approx(30, rel=0.1)
    assert {len(n.routers) for n in networks} == {2, 3, 4, 5}
    assert {v.bandwidth_mbps for n in networks for v in n.links} == set(range(1, 10))


def test_hosts_and_locations_stay_within_the_radius():
    scenario = drawn(requests=[{**SMALL, "pinned": True, "locations": 3, "radius_hops": 2}])
    hops = dict(networkx.shortest_path_length(graph(scenario.substrate.links)))
    for network in scenario.networks:
        assert networkx.is_connected(graph(network.links))
        assert all(len(set(r.locations)) == 3 and r.host in r.locations for r in network.routers)
        places = {node for router in network.routers for node in router.locations}
        assert any(all(far[node] <= 2 for node in places) for far in hops.values())


def test_locations_may_be_a_node_beside_the_host_with_its_neighbours():
    scenario = drawn(requests=[{**SMALL, "pinned": True, "location_hops": 1}])
    grid = graph(scenario.substrate.links)
    for router in (router for network in scenario.networks for router in network.routers):
        centres = (router.host, *grid[router.host])
        assert set(router.locations) in [{centre, *grid[centre]} for centre in centres]


@pytest.mark.parametrize("shared", [False, True])
def test_networks_meet_on_a_hub_and_may_share_the_hosts_of_standbys(shared):
    wanted = {"pinned": True, "hub": "Kassel", "standby_count": 6, "shared_standbys": shared}
    networks = drawn(GERMANY, requests=[{**SMALL, **wanted}]).networks
    assert {network.routers[0].host for network in networks} == {"Kassel"}
    assert len({tuple(s.host for s in n.standbys) for n in networks}) == (1 if shared else 20)
    for network in networks:
        hosts = [each.host for each in (*network.routers, *network.standbys)]
        assert len(set(hosts)) == len(network.routers) + 6


def test_a_substrate_is_filled_to_its_utilisation(sim):
    wanted = {"fill_to": 0.4, "routers": 4, "bandwidth_mbps": 50, "pinned": True}
    summary = sim.run_scenario({"substrate": GRID, "requests": [wanted]}).summary
    assert summary.acceptance == 1 and 0.4 <= summary.reserved_cost / (49 * 1000) < 0.44


@pytest.mark.parametrize(("shape", "degrees"), [("star", [1, 1, 1, 1, 4]), ("ring", [2] * 5)])
def test_a_request_has_its_shape(shape, degrees):
    for network in drawn(requests=[{**SMALL, "routers": 5, "shape": shape}]).networks:
        assert sorted(degree for _, degree in graph(network.links).degree) == degrees


def test_an_even_fill_keeps_under_its_ceiling_whatever_the_capacity(sim):
    wanted = {"fill_to": 0.6, "even_to": 0.7, "routers": 3, "bandwidth_mbps": 100, "pinned": True}
    scenario, loads = drawn(requests=[wanted]), Counter()
    for network in sim.run_scenario(scenario).initial:
        assert network.accepted
        loads.update(frozenset(h) for v in network.links for h in pairwise(v.paths[0].nodes))
    assert max(loads.values()) == 7 and loads.total() >= 6 * len(scenario.substrate.links)
    roomy = {**GRID, "defaults": {"capacity_mbps": 10**6}}
    same = drawn(roomy, requests=[{**wanted, "fill_capacity_mbps": 1000}])
    assert same.networks == scenario.networks


def test_the_share_that_survives_is_binomial():
    wanted = {**SMALL, "count": 400, "survive_percent": 40, "survive_steps": 5}
    shares = [n.links[0].survive_percent for n in drawn(requests=[wanted]).networks]
    assert set(shares) <= {0, 20, 40, 60, 80, 100}
    assert statistics.fmean(shares) == pytest.approx(40, abs=3)
    assert statistics.variance(shares) == pytest.approx(100**2 * 0.4 * 0.6 / 5, rel=0.2)


@pytest.mark.parametrize(("ratio", "links"), [(1.4, 70), (2.5, 125)])
def test_a_given_map_gets_or_loses_links(ratio, links):
    before = networkx.Graph(graph(drawn({**GERMANY, "generate": {"cpu": 1}}).substrate.links))
    after = graph(drawn({**GERMANY, "generate": {"links_per_node": ratio}}).substrate.links)
    assert len(after.edges) == links and networkx.edge_connectivity(networkx.Graph(after)) >= 2
    assert sum(before.has_edge(a, b) for a, b, _ in after.edges) == min(links, 88)


def test_routers_may_fail_in_different_networks():
    process = {"kind": "router", "count": 20, "one_per_network": True}
    faults = drawn(requests=[SMALL], failures=[process]).faults
    assert len({fault.router_crash.network for fault in faults}) == 20


@pytest.mark.parametrize("more", [{}, {"one_per_network": True}, {"count": 9, "rate_per_s": 1e3}])
def test_each_router_failure_hits_a_router_that_is_there(sim, more):
    requests = [{**SMALL, "count": 60, "arrivals_per_s": 0.1, "mean_lifetime_s": 40}]
    process = {"kind": "router", "rate_per_s": 0.05, "mean_repair_s": 30, **more}
    result = sim.run_scenario({"substrate": GRID, "requests": requests, "failures": [process]})
    assert len(result.incidents) == len(result.faults) > 8 and not result.warnings


def test_routers_that_crash_together_differ():
    faults = drawn(requests=[SMALL], failures=[{"kind": "router", "count": 40}]).faults
    assert len({(each.router_crash.network, each.router_crash.router) for each in faults}) == 40


@pytest.mark.parametrize("more", [{}, {"count": 500}, {"until_s": 1e9}])
def test_nothing_is_drawn_past_the_end_and_failures_go_on_until_then(sim, more):
    fields = {
        "requests": [{**SMALL, "count": 500, "arrivals_per_s": 0.1}],
        "failures": [{"kind": "link", "rate_per_s": 1, "mean_repair_s": 1, **more}],
    }
    short, long = (drawn(**fields, duration_s=end_s) for end_s in (100, 200))
    assert short.networks[:] == [each for each in long.networks if each.arrive_s < 100] != []
    assert short.faults[:] == [each for each in long.faults if each.at_s < 100]
    assert short.faults[-1].at_s > 95
    result = sim.run_scenario({"substrate": GRID, "duration_s": 100, **fields})
    assert result.summary.window_s == 100


def test_failures_have_their_rate_and_time_to_repair():
    process = {"kind": "node", "rate_per_s": 2, "from_s": 10, "until_s": 1010, "mean_repair_s": 5}
    faults = drawn(failures=[process]).faults
    assert len(faults) == pytest.approx(2000, rel=0.1) and len({f.node_down for f in faults}) == 30
    assert 10 < faults[0].at_s < faults[-1].at_s <= 1010
    assert statistics.fmean(f.duration_s for f in faults) == pytest.approx(5, rel=0.1)


def test_a_region_holds_its_share_and_a_group_leaves_one_node(sim):
    def failed(process):
        return sim.run_scenario({"substrate": GERMANY, "failures": [process]}).incidents[0].failed

    assert len(failed({"kind": "region", "share": 0.2}).nodes) == 10
    links = failed({"kind": "group", "group_size": 3}).links
    assert len(links) == 3 and set.intersection(*({link.a, link.b} for link in links))


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"substrate": {"generate": {"kind": "waxmann"}}}, "did you mean 'waxman'"),
        ({"substrate": {"generate": {"kind": "ring"}}}, "generate.nodes: is required"),
        ({"substrate": {"generate": {"kind": "ring", "nodes": 10**9}}}, "generate.nodes"),
        ({"substrate": {"generate": {"kind": "ring", "nodes": 4, "arity": 4}}}, "has no effect"),
        ({"substrate": {"generate": {"kind": "fat-tree", "arity": 5}}}, "must be even"),
        ({"substrate": {**GERMANY, **GRID}}, "give either this, or a source"),
        ({"requests": [{**SMALL, "routers": [5, 2]}]}, "routers: runs backwards"),
        ({"requests": [{**SMALL, "routers": 31}]}, r"requests\[0\].routers"),
        ({"requests": [{**SMALL, "fill_to": 0.5}]}, "either count or fill_to"),
        ({"requests": [{**SMALL, "hub": "n0.0"}]}, "no effect without `pinned`"),
        ({"requests": [{"fill_to": 0.5, "routers": 2, "bandwidth_mbps": 5000}]}, "no more"),
        ({"failures": [{"kind": "link", "rate_per_s": 1}]}, "needs count or until_s"),
        ({"failures": [{"kind": "link", "rate_per_s": 1, "until_s": 1e9}]}, "over 100000 faults"),
        ({"failures": [{"kind": "region", "share": 0.1}]}, "needs lat and lon"),
        ({"failures": [{"kind": "router"}]}, "no router to fail"),
        ({"duration_s": 5, "failures": [{"kind": "link", "from_s": 5}]}, "from_s: is 5, but the"),
        ({"duration_s": -1, "failures": [{"kind": "link"}]}, "duration_s: must"),
        (
            {"requests": [{**SMALL, "arrivals_per_s": 1}], "failures": [{"kind": "router"}]},
            "too few networks are there at 0 s",
        ),
        ({"failures": [{"kind": "link", "one_per_network": True}]}, "is for the kinds router, "),
        (
            {
                "requests": [SMALL],
                "failures": [{"kind": "router", "count": 21, "one_per_network": True}],
            },
            "only 20 networks",
        ),
        ({"requests": [{**SMALL, "shape": "rings"}]}, "did you mean 'ring'"),
        ({"requests": [{**SMALL, "shape": "star", "connectivity": 2}]}, "no effect on the shape"),
        ({"requests": [{**SMALL, "even_to": 0.9}]}, "needs `fill_to` and `pinned`"),
        ({"requests": [{**SMALL, "fill_capacity_mbps": 9}]}, "without `even_to`"),
        ({"substrate": {**GERMANY, "generate": {"links_per_node": 1}}}, "their second path"),
        ({"substrate": {**GERMANY, "generate": {"links_per_node": 30}}}, "links_per_node"),
    ],
)
def test_bad_input_is_explained(sim, fields, complaint):
    with pytest.raises(InvalidInput, match=complaint):
        sim.run_scenario({"substrate": GRID, **fields})

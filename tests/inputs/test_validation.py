"""Bad requests: each names its field and the nearest valid name, and builds nothing."""

import pytest

from reknit.errors import InvalidInput, NotFound
from reknit.v1.scenario_pb2 import Scenario
from support.scenarios import pair, ring, substrate


def links(**fields):
    return ring(pair(links=[{"a": "a", "b": "b", "bandwidth_mbps": 1, **fields}]))


def recovery(**options):
    return ring(recovery=[{"name": "renovate-fast", "options": options}])


CASES = [
    ({}, "substrate: needs a source"),
    (ring(version=2), "version: this release reads 1"),
    ({"substrate": {"source": "sndlib/germany5"}}, "did you mean 'sndlib/germany50'"),
    ({"substrate": {"source": "sndlib/../sndlib/germany50"}}, "substrate.source: unknown source"),
    ({"substrate": {"nodes": [{"name": "A"}, {"name": "A"}]}}, "nodes[1].name: 'A' is used twice"),
    ({"substrate": {"nodes": [{"name": "A\x1b[2J"}]}}, "control character"),
    ({"substrate": {"nodes": [{"name": "A", "lat": 91, "lon": 0}]}}, "nodes[0].lat: must be"),
    ({"substrate": substrate("AA")}, "links[0]: joins A to itself"),
    (ring(pair(hosts="Ab")), "networks[0].routers[1].host: unknown node 'b'; did you mean 'B'"),
    (ring(pair(hosts="AA")), "routers[1].host: A already hosts a"),
    (ring(pair(standbys="B")), "standbys[0].host: B already hosts b"),
    (ring(pair(), pair()), "networks[1].name: 'red' is used twice"),
    (ring(pair("a/b")), "networks[0].name: must not hold '/'"),
    (ring(pair(embedder="shortest")), "did you mean 'shortest-path'"),
    (ring(pair(mbps=-1)), "links[0].bandwidth_mbps: must be a number from 0"),
    (links(bandwidth_mbps=None), "links[0].bandwidth_mbps: is required"),
    (links(b="c"), "links[0].b: unknown router 'c'"),
    (links(path=["A", "C", "B"]), "path: no link joins A and C; A is linked to B, D"),
    (links(path=["B", "A"]), "path: must start at A"),
    (
        links(bandwith=1),
        "links[0].bandwith: unknown field 'bandwith'; did you mean 'bandwidth_mbps'",
    ),
    (
        ring(recovery=["renovate"]),
        "recovery[0].name: unknown recovery strategy 'renovate'; did you",
    ),
    (
        recovery(modle="fair"),
        "recovery[0].options.modle: unknown option 'modle'; did you mean 'model'",
    ),
    (recovery(model="prio"), "did you mean 'priority'? (valid: fair, priority)"),
    (
        ring(recovery=[{"name": "standby-heuristic", "options": {"threshold": 2}}]),
        "(valid: number above 0 up to 1)",
    ),
    (ring(faults=[{"at_s": 1}]), "faults[0]: needs one of node_down"),
    (ring(faults=[{"link_down": {"a": "A", "b": "C"}}]), "faults[0].link_down: no link joins"),
    (ring(faults=[{"router_crash": {"network": "rad", "router": "a"}}]), "did you mean 'red'"),
    (
        ring(pair(routing="opsf")),
        "networks[0].routing: unknown routing 'opsf'; did you mean 'ospf'",
    ),
    (ring(pair(ospf={"bfd": True})), "networks[0].ospf: has no effect"),
    (ring(pair(image="a; touch x")), "networks[0].image: 'a; touch x' is no image name"),
    (ring(pair(mounts=["/tmp"])), "networks[0].mounts[0]: must be SOURCE:TARGET"),
    (ring(pair(mounts=["/no/such:/x"])), "mounts[0]: /no/such does not exist"),
    (ring(pair(command="echo 'open")), "networks[0].command: no closing quotation"),
    (
        ring(recovery=[{"name": "renovate-opt", "options": {"time_limit_s": 0}}]),
        "(valid: number above 0",
    ),
    (ring(recovery=[{"name": "dyn-recovery", "options": {"model": "fair"}}]), "there is none"),
    (ring(rate_scale=0), "rate_scale: must be a number from"),
]


@pytest.mark.parametrize(("scenario", "complaint"), CASES)
def test_a_bad_scenario_is_refused(sim, scenario, complaint):
    with pytest.raises(InvalidInput) as refusal:
        sim.create_testbed(scenario)
    assert complaint in str(refusal.value)
    with pytest.raises(NotFound):
        sim.testbed()


def test_not_a_number_is_refused_over_grpc_too(sim):
    scenario = Scenario()
    scenario.substrate.nodes.add(name="A", cpu=float("nan"))
    with pytest.raises(InvalidInput, match=r"nodes\[0\].cpu: must be a number"):
        sim.create_testbed(scenario)


def test_problems_come_all_at_once_and_a_flood_of_them_still_arrives(sim):
    with pytest.raises(InvalidInput) as refusal:
        sim.create_testbed(ring(faults=[{"node_down": "ü" * 150}] * 500))
    assert "faults[1].node_down" in str(refusal.value)


def test_one_bad_fault_stops_those_sent_with_it(sim):
    sim.create_testbed(ring())
    with pytest.raises(InvalidInput, match=r"faults\[1\].node_down"):
        sim.inject({"node_down": "B"}, {"node_down": "Z"})
    assert (sim.faults(), sim.incidents()) == ([], [])


def test_a_link_that_is_listed_both_ways_is_one(sim):
    testbed = sim.create_testbed({"substrate": substrate("AB", "BA", capacity_mbps=4)}).testbed
    assert [link.capacity_mbps for link in testbed.substrate.links] == [4]
    assert "listed both ways, counted once" in testbed.warnings[0]


@pytest.mark.parametrize(
    ("source", "nodes", "links"), [("sndlib/germany50", 50, 88), ("topozoo/Abilene", 11, 14)]
)
def test_topohub_maps_come_with_coordinates(sim, source, nodes, links):
    loaded = sim.create_testbed({"substrate": {"source": source}}).testbed.substrate
    assert (len(loaded.nodes), len(loaded.links)) == (nodes, links)
    assert all(25 < node.lat < 56 for node in loaded.nodes)

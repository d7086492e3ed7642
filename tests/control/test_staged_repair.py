"""DamageLogs and their repair, through the agent."""

import json

import pytest

from reknit import load_scenario
from reknit.errors import InvalidInput
from support.pages import ROOT
from support.scenarios import NODE_B, cut, hosts_of, pair, ring, substrate
from support.system import reknit, samples

EXAMPLES = ROOT / "examples"


def on_a_map(**more):
    """The ring as a square of one degree, with A and B on the equator."""
    scenario = ring(recovery=[], **more)
    for node, (lat, lon) in zip(
        scenario["substrate"]["nodes"], ((0, 0), (0, 1), (1, 1), (1, 0)), strict=True
    ):
        node.update(lat=lat, lon=lon)
    return scenario


def down(client):
    failure = client.testbed().down
    return [*failure.nodes, *(link.a + link.b for link in failure.links)]


def line(*networks, **repair):
    """One link of 100 Mbit/s, so that nothing can go round it."""
    return {
        "substrate": substrate("AB", capacity_mbps=100),
        "networks": [pair(f"n{mbps}", mbps=mbps) for mbps in networks],
        "recovery": [],
        "repair": {"link_mbps": 25, **repair},
    }


@pytest.mark.parametrize(
    ("region", "expected"),
    [
        ({"lat": 0, "lon": 0, "radius_km": 50}, ["A"]),
        ({"lat": 0.1, "lon": 0.5, "radius_km": 12}, ["AB"]),
        ({"lat": 0.1, "lon": 0.5, "radius_km": 11}, []),
        ({"lat": 0, "lon": 0.5, "radius_km": 60}, ["A", "B"]),
        ({"lat": 0, "lon": 0, "radius_km": 500, "probability": 0}, []),
    ],
)
def test_a_region_takes_its_nodes_and_the_links_that_cross_it(sim, region, expected):
    sim.create_testbed(on_a_map())
    sim.fail({"region_down": region})
    assert down(sim) == expected
    sim.repair({"region_down": region})
    assert down(sim) == []


def test_a_region_strikes_by_the_seed(sim):
    def struck(seed):
        region = {"lat": 51, "lon": 10, "radius_km": 900, "probability": 0.3}
        scenario = {
            "seed": seed,
            "substrate": {"source": "sndlib/germany50"},
            "faults": [{"region_down": region}],
        }
        return list(sim.run_scenario(scenario).incidents[0].failed.nodes)

    assert struck(1) == struck(1) != struck(2) and 5 < len(struck(1)) < 25


def test_a_group_fails_together_and_may_be_repaired_apart(sim):
    sim.create_testbed(ring())
    incident = sim.fail({"group_down": [{"a": "A", "b": "B"}, {"a": "D", "b": "C"}]})
    assert (len(incident.failed.links), incident.restored_links) == (2, 0)
    assert len(sim.repair(cut("CD")).restored) == 1
    assert down(sim) == ["AB"] and sim.faults()[0].fault.HasField("group_down")
    sim.repair(sim.faults()[0].id)
    assert down(sim) == [] and not sim.faults()


@pytest.mark.parametrize(
    ("more", "complaint"),
    [
        (
            {"faults": [{"region_down": {"lat": 0, "lon": 0, "radius_km": 9}}]},
            "these have none: A, B",
        ),
        ({"faults": [{"region_down": {"lat": 0, "lon": 0}}]}, "radius_km: is required"),
        ({"faults": [{"group_down": {}}]}, "needs links or nodes"),
        (
            {"faults": [{"group_down": {"links": [{"a": "A", "b": "C"}]}}]},
            r"links\[0\]: no link joins",
        ),
        ({"repair": {"node_cpu": 0}}, "repair.node_cpu: a budget of 0 repairs nothing"),
        ({"repair": {"link_mbps": 0}}, "repair.link_mbps: a budget of 0"),
        ({"repair": {"scheduler": "distributed-lode"}}, "did you mean 'distributed-load'"),
        ({"repair": {"embedder": "covine-fast"}}, "cannot remap part of a network"),
    ],
)
def test_bad_input_is_explained(sim, more, complaint):
    with pytest.raises(InvalidInput, match=complaint):
        sim.run_scenario(ring(**more))


def test_each_stage_reports_what_it_gave_and_what_is_whole(sim):
    result = sim.run_scenario({**line(10, 20, 40, every_s=2), "faults": [{"at_s": 1, **cut("AB")}]})
    rows = [
        (s.at_s, s.links[0].mbps, s.restored_networks, s.penalty, s.overhead, s.last)
        for s in result.stages
    ]
    assert rows == [
        (3, 25, 1, 60, 0, False),
        (5, 25, 2, 40, 0, False),
        (7, 25, 3, 0, 0, False),
        (9, 25, 3, 0, 0, True),
    ]
    assert not result.warnings and not result.stages[0].HasField("measured_mbps")


@pytest.mark.parametrize("embedder", ["nsvim", "shortest-path", "grc", "embed-plus", "vine-ilp"])
def test_only_the_broken_part_is_remapped(sim, embedder):
    network = pair(
        hosts="AB", links=[{"a": "a", "b": far, "bandwidth_mbps": 10, "penalty": 3} for far in "bc"]
    )
    network["routers"] = [
        {"name": "a", "host": "A"},
        {"name": "b", "host": "B", "cpu": 50},
        {"name": "c", "host": "D"},
    ]
    sim.create_testbed(ring(network, recovery=[]))
    sim.fail(NODE_B)
    stage = sim.step_repair({"node_cpu": 10, "embedder": embedder, "router_overhead": 5}).stage
    assert hosts_of(sim.network("red")) == {"a": "A", "b": "C", "c": "D"}
    assert (stage.restored_networks, stage.overhead, stage.penalty) == (1, 6, 0)
    assert [(node.name, node.cpu) for node in sim.testbed().lacking_nodes] == [("B", 90)]


def test_stages_are_stepped_published_and_exported(sim):
    before = samples(sim.metrics_url)["reknit_repair_stages_total",]
    sim.create_testbed(line(10, 40))
    assert not sim.step_repair().HasField("stage")
    sim.fail(cut("AB"))
    events = sim.events()
    assert "1 of 2" in reknit("repair", "stage", "--agent", sim.address).stdout
    assert next(e.stage_completed for e in events if e.HasField("stage_completed")).penalty == 40
    metrics = samples(sim.metrics_url)
    assert metrics["reknit_repair_stages_total",] == before + 1
    assert (metrics["reknit_repair_restored_networks",], metrics["reknit_repair_penalty",]) == (
        1,
        40,
    )
    assert "A-B lacks 75 Mbit/s" in reknit("status", "--agent", sim.address).stdout
    assert not sim.create_network(pair("late", mbps=16)).accepted


def test_a_link_mended_in_part_can_fail_again_or_be_repaired_at_once(sim):
    sim.create_testbed(line(10, 40))
    for _ in range(2):
        sim.fail(cut("AB"))
        assert sim.step_repair().stage.restored_networks == 1
        assert sim.testbed().lacking_links[0].mbps == 75 and len(sim.faults()) == 1
    assert [link.network for link in sim.repair(cut("AB")).restored] == ["n40"]
    assert not (sim.testbed().lacking_links or sim.faults() or sim.step_repair().HasField("stage"))


def test_random_budgets_vary_around_their_mean_and_repeat(sim):
    scenario = {**line(link_mbps=4, random_budget=True), "faults": [cut("AB")]}
    budgets = [[stage.budget_mbps for stage in sim.run_scenario(scenario).stages] for _ in range(2)]
    assert budgets[0] == budgets[1] and set(budgets[0]) == {2, 3, 4, 5, 6}


@pytest.mark.parametrize(
    ("scheduler", "nodes", "reason"),
    [
        ("random", "AB", "nothing that works is next to it"),
        ("idle", "B", "idle handed nothing out"),
    ],
)
def test_a_repair_that_cannot_go_on_ends_and_says_so(sim, scheduler, nodes, reason):
    result = sim.run_scenario(
        {**line(10, scheduler=scheduler), "faults": [{"group_down": {"nodes": list(nodes)}}]}
    )
    assert not result.stages and [reason in warning for warning in result.warnings] == [True]


@pytest.mark.parametrize("scheduler", ["selective-degree", "distributed-annealing", "repair-opt"])
def test_the_disaster_example_ends_whole(sim, scheduler):
    scenario = load_scenario(EXAMPLES / "disaster.yaml")
    scenario.repair.scheduler.name = scheduler
    result = sim.run_scenario(scenario)
    assert (
        result.stages[-1].last and result.stages[-1].restored_networks == 3 and not result.warnings
    )
    assert result.stages[0].HasField("optimal") == (scheduler == "repair-opt")


@pytest.mark.slow
@pytest.mark.parametrize("example", ["survivable", "optical", "disaster"])
def test_an_example_delivers_what_it_plans(namespaces, example):
    done = reknit("run", EXAMPLES / f"{example}.yaml", "--json")
    result = json.loads(done.stdout)
    assert done.returncode == 0 and all(network["accepted"] for network in result["initial"])
    last = [*result["incidents"], *result["stages"]][-1]
    assert last["restored_mbps"] and last["measured_mbps"] == pytest.approx(
        last["restored_mbps"], rel=0.1
    )


@pytest.mark.every_backend
def test_measured_bandwidth_climbs_and_a_link_mended_in_part_is_shaped(live):
    scenario = line(5, 10, 20, link_mbps=12)
    scenario["networks"].append(pair("idle", mbps=0))
    live.create_testbed(scenario)
    live.fail(cut("AB"), NODE_B)
    stages = [live.step_repair().stage]
    # What reserves nothing gets all that the link has, which is 12 of its 100 Mbit/s.
    (unreserved,) = live.measure_bandwidth("idle", offered_mbps=20).links
    assert unreserved.measured_mbps == pytest.approx(12, rel=0.08)
    stages += [live.step_repair().stage for _ in range(2)]
    assert [stage.measured_mbps for stage in stages] == pytest.approx([5, 15, 35], rel=0.08)
    live.repair(cut("AB"))
    (unreserved,) = live.measure_bandwidth("idle", offered_mbps=60).links
    assert unreserved.measured_mbps > 50


def triangle(*networks, **more):
    network = substrate("AB", "AC", "BC", capacity_mbps=40)
    for link in network["links"]:
        link["length_km"] = 100
    return {"substrate": network, "networks": list(networks), "recovery": [], **more}


def test_a_link_mended_in_part_stays_down_with_its_node(sim):
    sim.create_testbed(triangle(pair(mbps=10), recovery=["renovate-fast"]))
    sim.fail(cut("AC"), cut("BC"))
    sim.step_repair({"link_mbps": 30, "scheduler": "distributed-degree"})
    sim.fail({"node_down": "C"})
    sim.repair(cut("AC"))
    sim.repair(cut("BC"))
    assert sim.fail(cut("AB")).restored_links == 0
    assert len(sim.repair({"node_down": "C"}).restored) == 1


@pytest.mark.parametrize("scheduler", ["selective-load", "repair-opt"])
def test_an_added_link_is_no_demand_and_holds_no_network_back(sim, scheduler):
    sim.create_testbed(triangle(pair(mbps=30, embedder="covine-fast")))
    assert sim.fail(cut("AC")).affected_links == 0 and not sim.network("red").protected
    incident = sim.fail(cut("AB"))
    assert (incident.affected_mbps, incident.penalty) == (30, 1)
    stage = sim.step_repair({"scheduler": scheduler, "link_mbps": 40}).stage
    assert (stage.affected_mbps, stage.restored_mbps, stage.restored_networks) == (30, 30, 1)
    assert sim.step_repair().stage.last and sim.network("red").protected


def test_a_stage_takes_a_link_off_its_detour(sim):
    network = {
        "name": "red",
        "embedder": "spare-fast",
        "routers": [{"name": name, "host": name.upper()} for name in "abc"],
        "links": [{"a": a, "b": b, "bandwidth_mbps": 10} for a, b in ("ab", "bc", "ca")],
    }
    result = sim.run_scenario(triangle(network, reprotect=False, faults=[cut("AB")], repair={}))
    assert result.final[0].protected


def test_a_stage_counts_what_re_protection_brings_back(sim):
    network = pair(mbps=100_000, embedder="eon-fast")
    network["links"][0]["survive_percent"] = 100
    sim.create_testbed(
        {
            "substrate": {
                "nodes": [{"name": name} for name in "ABCDE"],
                "links": [
                    {"a": a, "b": b, "length_km": km, "capacity_mbps": 1000 if km < 200 else 10}
                    for a, b, km in (
                        *(("A", "B", 100), ("A", "C", 100), ("C", "B", 100)),
                        *(("A", "D", 200), ("D", "B", 200), ("A", "E", 200), ("E", "B", 200)),
                    )
                ],
            },
            "networks": [network],
        }
    )
    sim.fail(*map(cut, ("AB", "AC", "AD", "AE")))
    stage = sim.step_repair({"link_mbps": 500, "scheduler": "distributed-degree"}).stage
    assert (stage.restored_networks, stage.penalty, stage.overhead) == (1, 0, 1)


def test_a_router_that_crashed_earlier_counts_in_a_stage(sim):
    sim.create_testbed(triangle(pair(mbps=30)))
    sim.fail({"router_crash": {"network": "red", "router": "a"}})
    sim.fail(cut("BC"))
    stage = sim.step_repair().stage
    assert (stage.affected_networks, stage.restored_networks, stage.restored_mbps) == (1, 1, 30)


@pytest.mark.parametrize(("grid", "first_slot"), [("flex-at", 3), ("fix-at", 4)])
def test_a_lightpath_whose_slots_were_taken_returns_in_others(sim, grid, first_slot):
    embedder = {"name": "eon-fast", "options": {"grid": grid}}
    scenario = triangle(pair("old", "AC", 100_000, embedder=embedder))
    del scenario["substrate"]["links"][1]
    sim.create_testbed(scenario)
    sim.fail(cut("BC"))
    assert sim.create_network(pair("new", mbps=100_000, embedder="eon-fast")).accepted
    assert len(sim.repair(cut("BC")).restored) == 1
    assert sim.network("old").links[0].paths[0].first_slot == first_slot

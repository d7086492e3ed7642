"""What is repaired of a group or a region is no longer in force."""

import pytest

from reknit.wording import failure_text, fault_text
from support.scenarios import CUT, cut, ring
from support.system import reknit

GROUP = {"group_down": {"links": [{"a": "A", "b": "B"}, {"a": "C", "b": "D"}]}}


def in_force(agent):
    return [fault_text(each.fault) for each in agent.faults()]


def test_a_group_stays_in_force_with_what_is_left_of_it(sim):
    sim.create_testbed(ring())
    sim.fail(GROUP)
    sim.repair(CUT)
    assert in_force(sim) == ["link C-D"]
    assert "Faults in force: link C-D\n" in reknit("status", "--agent", sim.address).stdout
    sim.repair(cut("CD"))
    assert in_force(sim) == []


def test_a_link_that_its_node_holds_down_does_not_shrink_the_group(sim):
    sim.create_testbed(ring())
    sim.fail({"group_down": {"nodes": ["B"], "links": [{"a": "C", "b": "D"}]}})
    sim.repair(CUT)
    assert in_force(sim) == ["node B, link C-D"]
    sim.repair({"node_down": "B"})
    assert in_force(sim) == ["link C-D"]


def test_a_region_is_named_by_what_is_still_down(sim):
    scenario = ring()
    for node, lon in zip(scenario["substrate"]["nodes"], (0, 0.1, 20, 30), strict=True):
        node.update(lat=0, lon=lon)
    sim.create_testbed(scenario)
    assert sim.fail({"region_down": {"lat": 0, "lon": 0, "radius_km": 50}}).failed.nodes == [*"AB"]
    assert in_force(sim) == ["the region within 50 km of 0, 0"]
    sim.repair({"node_down": "A"})
    assert in_force(sim) == ["node B, link A-D"] == [failure_text(sim.testbed().down)]


@pytest.mark.parametrize("link_mbps, stages", [(100, 2), (50, 4)])
def test_a_staged_repair_lifts_each_link_once_it_is_whole(sim, link_mbps, stages):
    sim.create_testbed(ring(repair={"link_mbps": link_mbps}))
    sim.fail(GROUP)
    given = dict.fromkeys(("A-B", "C-D"), 0)
    for _ in range(stages):
        for link in sim.step_repair().stage.links:
            given[f"{link.a}-{link.b}"] += link.mbps
        lacking = ", ".join(f"link {name}" for name, mbps in given.items() if mbps < 100)
        assert in_force(sim) == [lacking] * bool(lacking)
    assert in_force(sim) == []

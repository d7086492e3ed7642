"""Silent, partial and repeated faults: what the controller decides, on the simulator."""

import json

import pytest

from reknit.errors import InvalidInput, NotFound
from support.scenarios import CRASH_B, CUT, NODE_B, cut, hosts_of, mesh, pair, paths_of, ring
from support.system import eventually, reknit

SILENT = {**CUT, "silent": True}
FREEZE_B = {"router_freeze": CRASH_B["router_crash"]}
HEARD = {"detection": {}}


def impaired(**settings):
    return {"link_impair": {"a": "A", "b": "B", **settings}}


@pytest.mark.parametrize("fault", [SILENT, impaired(loss_percent=100, one_way=True)])
def test_only_heartbeats_find_a_silent_link(sim, fault):
    scenario = ring(faults=[fault], expect={"min_restored_ratio": 1})
    blind = sim.run_scenario(scenario)
    assert not blind.incidents and "unnoticed" in blind.warnings[0] and blind.unmet
    (incident,) = sim.run_scenario({**scenario, **HEARD}).incidents
    assert incident.by_heartbeat and incident.restored_links == 1 and incident.failed.links


def test_a_silent_node_is_named_and_returns(sim):
    sim.create_testbed(ring(recovery=[], **HEARD))
    failed = sim.fail({**NODE_B, "silent": True}).failed
    assert (list(failed.nodes), list(failed.links)) == (["B"], [])
    assert not sim.step_repair().HasField("stage")
    assert len(sim.repair(NODE_B).restored) == 1 and not sim.faults()


def test_a_fault_shorter_than_the_detection_passes_unseen(sim):
    faults = [{**SILENT, "duration_s": 0.02}, {**SILENT, "at_s": 1, "duration_s": 0.04}]
    result = sim.run_scenario(ring(faults=faults, **HEARD))
    assert [each.at_s for each in result.incidents] == [1] and len(result.disturbances) == 2


def test_a_link_stays_down_while_its_carrier_or_its_heartbeats_are(sim):
    sim.create_testbed(ring(recovery=[], **HEARD))
    silent, hard = (sim.inject(fault).faults[0].id for fault in (SILENT, CUT))
    assert sim.repair(silent) is None and len(sim.incidents()) == 1
    assert len(sim.repair(hard).restored) == 1


@pytest.mark.parametrize(("hold_down_s", "incidents", "availability"), [(0, 4, 0.8), (2, 1, 0.45)])
def test_hold_down_makes_one_incident_of_a_flapping_link(sim, hold_down_s, incidents, availability):
    flapping = {**CUT, "at_s": 1, "repeat": 4, "period_s": 1}
    scenario = ring(pair(lifetime_s=10), faults=[flapping], recovery=[], hold_down_s=hold_down_s)
    result = sim.run_scenario(scenario)
    assert len(result.incidents) == incidents
    assert result.summary.availability == pytest.approx(availability)


def test_flapping_over_grpc_keeps_one_id_and_ends_by_itself_or_by_a_repair(sim):
    sim.create_testbed(ring(recovery=[]))
    sim.inject({**CUT, "repeat": 3, "period_s": 0.05})
    eventually(lambda: not sim.faults())
    assert len(sim.incidents()) == 3 and not sim.testbed().down.links
    (fault,) = sim.inject({**CUT, "repeat": 1000, "period_s": 0.3, "duration_s": 0.01}).faults
    eventually(lambda: [each.id for each in sim.faults() if each.resting] == [fault.id])
    sim.repair(CUT)
    assert not sim.faults()


@pytest.mark.parametrize(("move_back", "path"), [(False, "ADCB"), (True, "AB")])
def test_a_link_moves_back_only_if_asked(sim, move_back, path):
    result = sim.run_scenario(ring(faults=[{**CUT, "duration_s": 1}], move_back=move_back))
    assert paths_of(result.final[0]) == [path]


def test_moving_back_waits_for_room_and_keeps_a_guarantee(sim):
    sim.create_testbed(mesh(pair(mbps=60, embedder="fbs"), move_back=True))
    first = paths_of(sim.network("red"))
    sim.fail(CUT, cut("BC"))
    sim.repair(CUT)
    assert sim.network("red").protected and paths_of(sim.network("red")) != first
    assert sim.create_network(pair("guest", mbps=60)).accepted
    sim.repair(cut("BC"))
    assert paths_of(sim.network("red")) != first
    sim.delete_network("guest")
    assert paths_of(sim.network("red")) == first and sim.network("red").protected


def test_a_frozen_router_is_reported_and_is_no_incident(sim):
    sim.create_testbed(ring())
    assert sim.fail(FREEZE_B) is None
    assert [router.frozen for router in sim.network("red").routers] == [False, True]
    assert "(frozen)" in reknit("status", "--agent", sim.address).stdout
    sim.fail(NODE_B)
    assert hosts_of(sim.network("red"))["b"] != "B" and not sim.network("red").routers[1].frozen
    assert [each.fault.WhichOneof("kind") for each in sim.faults()] == ["node_down"]


@pytest.mark.parametrize(
    "fault", [CUT, NODE_B, CRASH_B, SILENT, FREEZE_B, impaired(loss_percent=5)]
)
def test_failing_twice_and_repairing_twice_change_nothing(sim, fault):
    sim.create_testbed(ring(recovery=[], **HEARD))
    whole = sim.network("red")
    assert sim.repair(fault) is None
    first, second = sim.inject(fault), sim.inject(fault)
    assert first.faults[0].id == second.faults[0].id and not second.HasField("incident_id")
    sim.repair(fault)
    assert sim.repair(fault) is None and not sim.faults() and sim.network("red") == whole
    with pytest.raises(NotFound, match="no fault 1 is in force"):
        sim.repair(first.faults[0].id)


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        ({"node_down": "Z", "silent": True}, "unknown node 'Z'"),
        ({"link_impair": {"a": "A", "b": "C"}}, "no link joins A and C"),
        ({"router_freeze": {"network": "red", "router": "z"}}, "unknown router 'z'"),
        (impaired(loss_percent=101), "loss_percent: must be a number from 0 to 100"),
        (impaired(rate_mbps=0), "rate_mbps: must be a number from 0.001"),
        ({**CRASH_B, "silent": True}, "silent: is for nodes and links"),
        ({**CUT, "repeat": 3}, "period_s: is required"),
        ({**CUT, "period_s": 3}, "repeat: is required"),
        ({**CUT, "repeat": 3, "period_s": 1, "duration_s": 1}, "less than period_s"),
    ],
)
def test_a_bad_fault_is_refused_with_all_that_came_with_it(sim, fault, complaint):
    sim.create_testbed(ring())
    with pytest.raises(InvalidInput, match=complaint):
        sim.inject(cut("CD"), fault)
    assert not sim.faults()


def test_delay_comes_from_distance_on_request(sim):
    germany = {"source": "sndlib/germany50", "delay_from_distance": True}
    links = sim.run_scenario({"substrate": germany}).substrate.links
    assert all(link.delay_ms == link.length_km / 200 > 0 for link in links)
    with pytest.raises(InvalidInput, match="delay_from_distance: link A-B has no length_km"):
        sim.run_scenario({"substrate": {**ring()["substrate"], "delay_from_distance": True}})


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (
            "link A B --loss 30 --rate 5 --one-way",
            impaired(loss_percent=30, rate_mbps=5, one_way=True),
        ),
        (
            "link A B --delay 5 --jitter 2 --reorder 3 --duplicate 4",
            impaired(
                delay_ms=5, jitter_ms=2, reorder_percent=3, duplicate_percent=4, one_way=False
            ),
        ),
        ("link A B --silent --one-way", impaired(loss_percent=100, one_way=True)),
        ("node B --silent --repeat 2 --period 60", {**NODE_B, "silent": True, "repeat": 2}),
        ("router red/b --freeze", FREEZE_B),
    ],
)
def test_the_command_line_gives_each_kind(sim, arguments, expected):
    def command(*words):
        done = reknit(*words, "--agent", sim.address)
        assert done.returncode == 0, done.stderr
        return done.stdout

    sim.create_testbed(ring())
    command("fail", *arguments.split())
    (active,) = json.loads(command("status", "--json"))["faults"]
    assert not active["fault"].get("link_impair", {}).pop("name", "")
    assert {name: active["fault"][name] for name in expected} == expected
    assert "cleared: " in command("repair", *arguments.partition(" --")[0].split())
    assert not sim.faults()

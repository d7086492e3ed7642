"""The controller's decisions, on the simulator."""

import pytest

from reknit.errors import AlreadyExists, NotFound, WrongState
from support.scenarios import CRASH_B, CUT, NODE_B, hosts_of, pair, paths_of, ring, substrate
from support.system import eventually


def test_a_result_has_planned_figures_and_no_measured_one(sim):
    network = pair(routers=[{"name": "a", "host": "A", "cpu": 2}, {"name": "b", "host": "B"}])
    result = sim.run_scenario(ring(network, faults=[{"at_s": 3600, **CUT}]))
    assert (result.initial[0].revenue, result.initial[0].cost, result.final[0].cost) == (12, 12, 32)
    (incident,) = result.incidents
    assert (incident.affected_mbps, incident.restored_mbps, incident.cost) == (10, 10, 30)
    assert (incident.at_s, incident.strategies) == (3600, ["renovate-plus"])
    for figure in ("detect_ms", "apply_ms", "recovery_ms", "outage_ms", "measured_mbps"):
        assert not incident.HasField(figure)


def test_faults_at_one_time_are_one_incident(sim):
    faults = [{"at_s": 1, **CUT}, {"at_s": 1, "link_down": {"a": "D", "b": "C"}}]
    network = pair(links=[{"a": "a", "b": "b", "bandwidth_mbps": 10, "penalty": 7}])
    (incident,) = sim.run_scenario(ring(network, faults=faults)).incidents
    assert (len(incident.failed.links), incident.restored_links, incident.penalty) == (2, 0, 7)


def test_a_standby_takes_over_and_is_replenished(sim):
    sim.create_testbed(ring(pair(standbys="D")))
    address = sim.network("red").routers[1].address
    assert sim.fail(NODE_B).strategies == ["standby-heuristic"]
    red = sim.network("red")
    assert (red.routers[1].host, red.routers[1].address) == ("D", address)
    assert [(standby.name, standby.host) for standby in red.standbys] == [("s2", "C")]


def test_replenishing_can_be_turned_off(sim):
    chain = [{"name": "standby-heuristic", "options": {"replenish": False}}]
    result = sim.run_scenario(ring(pair(standbys="D"), recovery=chain, faults=[CRASH_B]))
    assert (hosts_of(result.final[0])["b"], list(result.final[0].standbys)) == ("D", [])


@pytest.mark.parametrize("fault", [CUT, NODE_B, CRASH_B])
def test_without_recovery_things_stay_down_until_their_repair(sim, fault):
    sim.create_testbed(ring(recovery=[]))
    assert sim.fail(fault).restored_links == 0
    assert paths_of(sim.network("red")) == []
    assert sim.network("red").routers[1].HasField("host") == (fault is CUT)
    sim.fail({"node_down": "C"})
    assert not sim.repair({"node_down": "C"}).restored
    assert len(sim.repair(fault).restored) == 1
    assert paths_of(sim.network("red")) == ["AB"]
    assert (sim.faults(), len(sim.incidents())) == ([], 2)


def test_any_repair_tries_again_what_is_down(sim):
    sim.create_testbed(ring())
    other = {"link_down": {"a": "C", "b": "D"}}
    assert sim.fail(other).affected_links == 0
    assert sim.fail(CUT).restored_links == 0
    sim.repair(other)
    assert paths_of(sim.network("red")) == ["ADCB"]


def test_capacity_that_a_network_frees_goes_to_what_is_down(sim):
    sim.create_testbed(ring(pair(), pair("blue", "CD", mbps=95)))
    assert sim.fail(CUT).restored_links == 0
    sim.delete_network("blue")
    assert paths_of(sim.network("red")) == ["ADCB"]


def test_an_element_stays_down_while_any_fault_holds_it(sim):
    sim.create_testbed(ring(recovery=[]))
    first, second = sim.inject(CUT), sim.inject({**CUT, "duration_s": 600})
    assert sim.inject(CUT).faults == first.faults
    assert not second.HasField("incident_id")
    sim.fail(NODE_B)
    sim.repair(NODE_B)
    assert sim.repair(first.faults[0].id) is None
    assert [(link.a, link.b) for link in sim.testbed().down.links] == [("A", "B")]
    assert sim.repair(second.faults[0].id).restored
    assert sim.repair(CUT) is None


def test_a_fault_with_a_duration_clears_itself(sim):
    sim.create_testbed(ring(recovery=[]))
    assert sim.fail({**CUT, "duration_s": 0.1}).restored_links == 0
    eventually(lambda: paths_of(sim.network("red")) == ["AB"])


def test_a_recovered_router_can_crash_again(sim):
    sim.create_testbed(ring())
    assert [sim.fail(CRASH_B).restored_links for _ in range(3)] == [1, 1, 1]
    assert sim.faults() == []


def test_protection_acts_before_any_strategy(sim):
    result = sim.run_scenario(ring(pair(embedder="with-backup"), recovery=["raises"], faults=[CUT]))
    assert (result.incidents[0].strategies, result.warnings) == (["protection"], [])
    assert paths_of(result.final[0]) == ["ADCB"]


def test_departures_go_before_arrivals_at_a_tie(sim):
    networks = [
        pair("first", mbps=100, arrive_s=0.1, lifetime_s=0.2),
        pair("early", mbps=100, arrive_s=0.2),
        pair("tied", mbps=100, arrive_s=0.3),
    ]
    line = substrate("AB", capacity_mbps=100)
    result = sim.run_scenario({"substrate": line, "networks": networks})
    assert [network.accepted for network in result.initial] == [True, False, True]
    assert "no path from A to B" in result.initial[1].reason
    assert [network.name for network in result.final] == ["tied"]


def test_a_dry_run_reserves_nothing(sim):
    sim.create_testbed({"substrate": substrate("AB", capacity_mbps=10)})
    assert sim.create_network(pair(), dry_run=True).accepted
    assert sim.networks() == []
    assert sim.create_network(pair()).accepted
    assert not sim.create_network(pair("blue")).accepted


def test_each_wrong_state_has_its_own_error(sim):
    with pytest.raises(NotFound):
        sim.testbed()
    with pytest.raises(WrongState, match="no testbed"):
        sim.inject(CUT)
    sim.create_testbed(ring())
    for attempt in (lambda: sim.create_testbed(ring()), lambda: sim.create_network(pair())):
        with pytest.raises(AlreadyExists):
            attempt()
    with pytest.raises(NotFound, match="did you mean 'red'"):
        sim.network("rde")
    with pytest.raises(WrongState, match="no packets"):
        sim.measure_bandwidth("red")
    assert paths_of(sim.network("red")) == ["AB"]


def test_a_watcher_can_resume_from_a_number(sim):
    stream = sim.events()
    sim.run_scenario(ring(faults=[CUT]))
    events = [next(stream) for _ in range(6)]
    assert [event.WhichOneof("kind") for event in events] == [
        "testbed_created",
        "network_embedded",
        "fault_injected",
        "incident_handled",
        "incident_completed",
        "testbed_deleted",
    ]
    assert next(sim.events(after=events[2].number)) == events[3]

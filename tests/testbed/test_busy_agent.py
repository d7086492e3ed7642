"""Faults strike on time, and are recovered, whatever else the agent is busy with."""

import contextlib
import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from pytest import approx

from outside.streams import streaming, worst_ms
from reknit.errors import WrongState
from support.kernel import by_hand
from support.scenarios import CUT, cut, pair, paths_of, ring, substrate
from support.system import eventually, need, need_root


def pondering(seconds, name="blue", hosts="CD", **more):
    embedder = {"name": "ponders", "options": {"seconds": seconds}}
    return pair(name, hosts, embedder=embedder, **more)


def times_pondered(name):
    log = Path(os.environ["ODD_PLUGINS_LOG"])
    return log.read_text().count(f"pondering {name}\n") if log.exists() else 0


@contextlib.contextmanager
def while_pondering(name, call, *arguments):
    """Make a call on another thread, and give its future once the embedder is at work."""
    before = times_pondered(name)
    with ThreadPoolExecutor(1) as caller:
        outcome = caller.submit(call, *arguments)
        eventually(lambda: times_pondered(name) > before)
        yield outcome


def kinds_until(events, last):
    kinds = []
    while last not in kinds:
        kinds.append(next(events).WhichOneof("kind"))
    return [kind for kind in kinds if "blackout" not in kind]


def run(client, scenario):
    kinds = []
    result = client.run_scenario(scenario, lambda event: kinds.append(event.WhichOneof("kind")))
    return result, kinds


def test_a_cut_by_hand_is_recovered_while_a_network_is_embedded(live):
    live.create_testbed(ring())
    events = live.events()
    with while_pondering("blue", live.create_network, pondering(1.5)) as arrival:
        by_hand(live, "A", "ip link set to-B down")
        assert kinds_until(events, "incident_completed") == [
            "incident_handled",
            "incident_completed",
        ]
    assert arrival.result().accepted and live.await_incident(1).HasField("outage_ms")


def test_a_fault_overtakes_a_request_which_is_then_planned_again(sim):
    sim.create_testbed(ring())
    before = times_pondered("blue")
    with while_pondering("blue", sim.create_network, pondering(0.5, hosts="AB")) as arrival:
        assert sim.fail(CUT).restored_links == 1 and not arrival.done()
    assert paths_of(arrival.result()) == ["ADCB"] and times_pondered("blue") == before + 2
    assert not sim.testbed().warnings


def test_a_request_gets_in_beside_a_link_that_keeps_flapping(sim):
    sim.create_testbed(ring())
    with while_pondering("blue", sim.create_network, pondering(0.2, hosts="AB")) as arrival:
        sim.inject({**CUT, "repeat": 100, "period_s": 0.1, "duration_s": 0.09})
    assert paths_of(arrival.result()) == ["ADCB"]


def test_a_request_that_every_fault_overtakes_is_refused_after_a_few_tries(sim):
    ways = "CDEFGH"
    links = [end + way for way in ways for end in "AB"]
    sim.create_testbed({"substrate": substrate(*links, capacity_mbps=100)})
    tries = times_pondered("blue")
    with while_pondering("blue", sim.create_network, pondering(0.3, hosts="AB")) as arrival:
        for way in ways[:5]:
            eventually(lambda: times_pondered("blue") > tries)  # noqa: B023
            tries += 1
            sim.inject(cut("A" + way))
    assert "failures overtook it in 5 tries" in arrival.result().reason
    assert sim.create_network(pair("blue")).accepted


def test_deleting_the_testbed_does_not_wait_for_an_embedder(sim):
    sim.create_testbed(ring())
    with while_pondering("blue", sim.create_network, pondering(25)) as arrival:
        assert sim.delete_testbed()
        with pytest.raises(WrongState, match="deleted"):
            arrival.result(10)


def test_a_scheduled_cut_strikes_during_an_arrival_and_the_result_says_so(live):
    scenario = ring(pair(), pondering(1.5, arrive_s=0.1), faults=[{**CUT, "at_s": 0.4}])
    result, kinds = run(live, scenario)
    assert kinds.index("incident_completed") < kinds.index("network_embedded", 2)
    assert result.incidents[0].HasField("late_ms") and result.incidents[0].late_ms < 1000
    assert any("came before the arrival of blue" in each for each in result.warnings)


@pytest.mark.parametrize(
    "fault",
    [
        {**cut("CD"), "at_s": 0.1},
        {"router_crash": {"network": "blue", "router": "a"}, "at_s": 0.2},
    ],
    ids=["of the same time", "that names it"],
)
def test_a_fault_that_needs_an_arrival_waits_for_it_and_is_said_to_be_late(live, fault):
    result, _ = run(live, ring(pair(), pondering(0.6, arrive_s=0.1), faults=[fault]))
    (incident,) = result.incidents
    assert [link.network for link in incident.links] == ["blue"]
    assert incident.late_ms >= 500 and any("ms late" in each for each in incident.warnings)


@pytest.mark.containers
def test_a_cut_is_recovered_while_ospf_converges(live):
    need_root()
    need("/usr/lib/frr/ospfd")
    blue = pair("blue", "CD", routing="ospf", timers={"bfd": True}, arrive_s=0.1)
    result, kinds = run(live, ring(pair(), blue, faults=[{**CUT, "at_s": 0.25}]))
    assert kinds.index("incident_handled") < kinds.index("network_embedded", 2)
    assert result.initial[1].accepted and result.incidents[0].HasField("outage_ms")


def test_a_cut_is_recovered_during_a_stage_of_a_repair(live):
    links = substrate("AB", "BC", "CD", "DA", "DE", capacity_mbps=100)
    live.create_testbed(ring(pair(), pair("blue", "DE"), substrate=links))
    live.fail(cut("DE"))
    # The link gets too little for blue to go back as it was, so the embedder is asked.
    repair = {"link_mbps": 5, "embedder": pondering(1.5)["embedder"]}
    with while_pondering("blue", live.step_repair, repair) as stage:
        assert live.recover_from(CUT) and not stage.done()
    assert [(link.a, link.b, link.mbps) for link in stage.result().stage.links] == [("D", "E", 5)]


@pytest.mark.container_backends
def test_a_cut_is_recovered_while_containers_start(live, daemon):
    live.create_testbed(ring())
    blue = pair("blue", "CD")
    for router in blue["routers"]:
        router["env"] = {"NAME": router["name"]}  # No spare container will do.
    events, before = live.events(), len(daemon.containers())
    with ThreadPoolExecutor(1) as caller:
        arrival = caller.submit(live.create_network, blue)
        eventually(lambda: len(daemon.containers()) > before)
        live.inject(CUT)
    assert "incident_handled" in kinds_until(events, "network_embedded")
    assert arrival.result().accepted


def test_a_second_cut_strikes_while_the_controller_waits_to_answer_the_first(live):
    live.create_testbed(ring(control_delay_ms=200))
    with streaming(live, ("red", "a", "b")) as gaps, ThreadPoolExecutor(1) as caller:
        first = caller.submit(live.inject, CUT)
        eventually(lambda: live.faults())
        time.sleep(0.06)
        live.inject({**cut("BC"), "duration_s": 0.18})
        first.result()
        eventually(lambda: paths_of(live.network("red")) == ["ADCB"])
    one, two = live.incidents()
    assert two.at_s - one.at_s < 0.2 and worst_ms(gaps) > 250


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "availability"),
    [
        (
            {"detection": {}, "faults": [{**CUT, "at_s": 0.5, "silent": True, "duration_s": 1.5}]},
            0.25,
        ),
        (
            {
                "hold_down_s": 0.5,
                "faults": [{**CUT, "at_s": 0.5, "duration_s": 0.2}, {**cut("CD"), "at_s": 2}],
            },
            0.65,
        ),
    ],
    ids=["heartbeats", "hold-down"],
)
def test_planned_availability_is_that_of_the_simulator(live, sim, settings, availability):
    for client in (sim, live):
        summary = client.run_scenario(ring(recovery=[], **settings)).summary
        assert summary.availability == approx(availability)


def test_a_stage_counts_the_network_that_returns_after_a_hold_down(live, sim):
    scenario = ring(
        recovery=[], hold_down_s=0.2, repair={"link_mbps": 1000, "every_s": 0.5}, faults=[CUT]
    )
    for client in (sim, live):
        assert [stage.restored_networks for stage in client.run_scenario(scenario).stages] == [1]


@pytest.mark.slow
def test_a_slow_strategy_does_not_leave_the_one_before_without_its_rates(live):
    need("tc")
    chain = ["standby-heuristic", {"name": "slow", "options": {"seconds": 3}}]
    live.create_testbed(ring(pair(standbys="D"), pair("blue"), recovery=chain))
    watch = "until tc class show dev to-D | grep -q 'rate 10Mbit'; do sleep 0.05; done"
    with ThreadPoolExecutor() as pool:
        seen = pool.submit(live.exec, ["timeout", "10", "sh", "-c", watch], node="A")
        time.sleep(0.3)
        assert not seen.done()
        struck_s, injected = time.monotonic(), pool.submit(live.inject, {"node_down": "B"})
        assert seen.result().exit_code == 0
        assert time.monotonic() - struck_s < 2.5 and not injected.done()

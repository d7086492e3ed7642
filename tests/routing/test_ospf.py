"""Real FRR, and the outage between routers that are not neighbours."""

import json
import os
import runpy
import time
from itertools import combinations, pairwise

import pytest

from outside.addresses import address_of
from outside.streams import streaming
from support.pages import ROOT
from support.scenarios import CRASH_B, NODE_B, cut, network_of, ring, substrate
from support.system import eventually, need, need_root, replies

pytestmark = pytest.mark.containers
EXAMPLE = runpy.run_path(ROOT / "examples" / "ospf_crash.py")


@pytest.fixture(autouse=True)
def frr():
    need_root()
    need("/usr/lib/frr/ospfd", "vtysh", "ip")


def line(routings, **more):
    return {
        "name": "red",
        "routers": [
            {"name": name, "host": name.upper(), "routing": routing}
            for name, routing in zip("abc", routings, strict=True)
        ],
        "links": [{"a": a, "b": b, "bandwidth_mbps": 10} for a, b in ("ab", "bc")],
        "standbys": [{"name": "s1", "host": "D"}],
        **more,
    }


def routes(client, router):
    listed = json.loads(client.exec(["ip", "-j", "route"], router=router).stdout)
    return sorted((r["dst"], r["protocol"]) for r in listed if r["dst"].startswith("10."))


@pytest.mark.every_backend
def test_a_standby_takes_over_the_router_id_and_ospf_its_routes(live):
    live.create_testbed(ring(line(["ospf"] * 3)))
    assert routes(live, "red/a") == [("10.0.1.2", "ospf"), ("10.0.1.3", "ospf")]
    incident = live.fail(CRASH_B)
    assert incident.strategies == ["standby-heuristic"] and incident.end_to_end_outage_ms > 0
    eventually(lambda: routes(live, "red/b") == [("10.0.1.1", "ospf"), ("10.0.1.3", "ospf")])
    shown = live.exec(["vtysh", "-c", "show ip ospf neighbor json"], router="red/a").stdout
    assert list(json.loads(shown)["neighbors"]) == [address_of(live, "red/b")]
    assert replies(live, "red/a", address_of(live, "red/c")) == 3
    assert not os.path.exists("/run/frr/ospfd.conf")
    for router in ("red/a", "red/b"):  # Otherwise traffic would wait for ARP, behind a full queue.
        entries = json.loads(live.exec(["ip", "-4", "-j", "neighbour"], router=router).stdout)
        assert {state for entry in entries for state in entry["state"]} == {"PERMANENT"}


@pytest.mark.every_backend
def test_static_and_ospf_routers_reach_each_other(live):
    live.create_testbed(ring(line(["ospf", "ospf", "static"])))
    assert routes(live, "red/a") == [("10.0.1.2", "ospf"), ("10.0.1.3", "static")]
    assert replies(live, "red/c", address_of(live, "red/a")) == 3


@pytest.mark.container_backends
def test_ospf_alone_takes_its_dead_interval_and_bfd_its_three_packets(live):
    outage_ms = EXAMPLE["west_to_east_outage_ms"]
    assert 2900 < outage_ms(live, "OSPF alone", 0.5) < 6000
    assert 150 < outage_ms(live, "OSPF with BFD") < 2500


ROUTERS = "abcde"
PAIRS = [("red", a, b) for a, b in combinations(ROUTERS, 2)]


def five_in_a_ring(bfd=False, **more):
    links = [a + b for a, b in pairwise(ROUTERS + "a")]
    network = network_of(*links, embedder="shortest-path")
    network |= {
        "routing": "ospf",
        "timers": {"bfd": bfd},
        "standbys": [{"name": "s1", "host": "F"}],
    }
    wheel = substrate(*map(str.upper, links), "AF", "CF", capacity_mbps=100)
    return ring(network, substrate=wheel, **{"recovery": ["standby-heuristic"], **more})


def rules(client, router):
    return client.exec(["ip", "rule"], router=f"red/{router}").stdout


def assert_dark_only_during(incident, gaps):
    """Nothing is lost but in the one gap of the takeover."""
    start_s = min(gap.before_s for each in gaps.values() for gap in each)
    latest_s = max(gap.last_lost_s for each in gaps.values() for gap in each)
    assert 1000 * (latest_s - start_s) < incident.recovery_ms + 100


def check_takeover(live, fault, **settings):
    live.create_testbed(five_in_a_ring(**settings))
    before = rules(live, "a")
    with streaming(live, *PAIRS, interval_ms=4) as gaps:
        number = live.inject(fault).incident_id
        eventually(lambda: rules(live, "a") != before)
        show = ["ip", "route", "show", "table", "77", "root", "10.0.0.0/8"]
        held = live.exec(show, router="red/a").stdout
        assert held.count("dev to-b") == 2, "those from before, and none from BFD's first steps"
        eventually(lambda: all(rules(live, router) == before for router in ROUTERS))
        incident = live.await_incident(number)
    assert len(incident.pairs) == 10 and incident.pairs_left_out == 0
    assert incident.end_to_end_outage_ms < incident.recovery_ms + 100
    if any(gaps.values()):
        assert_dark_only_during(incident, gaps)
    assert {protocol for _, protocol in routes(live, "red/b")} == {"ospf"}
    assert "lookup 77" not in live.exec(["ip", "rule"], router="red/a").stdout


@pytest.mark.every_backend
def test_no_pair_is_dark_for_longer_than_the_takeover(live):
    check_takeover(live, CRASH_B)


def test_nor_is_it_when_bfd_has_withdrawn_the_routes_before_the_takeover(live):
    check_takeover(live, NODE_B, bfd=True, control_delay_ms=700)


@pytest.mark.parametrize("is_silent", [False, True], ids=["cut", "silent"])
def test_a_second_fault_is_routed_around_while_routes_are_held(live, is_silent):
    scenario = five_in_a_ring(bfd=True)
    scenario["networks"][0]["links"].append({"a": "c", "b": "e", "bandwidth_mbps": 10})
    scenario["substrate"]["links"].append({"a": "C", "b": "E"})
    live.create_testbed(scenario)
    before = rules(live, "d")
    live.inject(CRASH_B)
    # Its daemons now stand still, and so the routes stay held.
    live.inject({"router_freeze": CRASH_B["router_crash"]})
    live.inject({**cut("DE"), "silent": is_silent})
    eventually(lambda: replies(live, "red/d", address_of(live, "red/e")) == 3, 3)
    assert rules(live, "d") != before
    assert replies(live, "red/a", address_of(live, "red/b"), "-I", address_of(live, "red/a")) == 3


def test_routes_stay_held_for_a_neighbour_that_is_slow_to_answer(live):
    live.create_testbed(ring(line(["ospf"] * 3)))
    live.inject(CRASH_B, {"router_freeze": {"network": "red", "router": "c"}})
    eventually(lambda: ("10.0.1.1", "ospf") in routes(live, "red/b"))
    time.sleep(4)  # Longer than routes that are all there need to be steady.
    assert "10.0.1.3" not in dict(routes(live, "red/a"))
    assert replies(live, "red/a", "10.0.1.3", "-I", "10.0.1.1") == 3


def test_bfd_is_ready_for_a_fault_at_the_start(live):
    result = live.run_scenario(five_in_a_ring(bfd=True, recovery=[], faults=[CRASH_B]))
    assert 150 < result.incidents[0].end_to_end_outage_ms < 1500


def test_a_frozen_router_that_blackholes_its_traffic_misses_the_limit(live):
    fault, limit = {"router_freeze": CRASH_B["router_crash"]}, {"max_outage_ms": 200}
    result = live.run_scenario(five_in_a_ring(faults=[fault], expect=limit))
    dark = {each.a + each.b for each in result.blackouts if not each.ended}
    assert dark == {"ab", "bc", "bd", "be"} and len(result.unmet) >= 4 and not result.incidents


def test_an_unrelated_change_does_not_close_the_window_of_an_incident(live):
    scenario = five_in_a_ring(recovery=["renovate-fast"], move_back=True)
    scenario["networks"][0]["routers"][1]["locations"] = ["B"]
    faults = [{**cut("DE"), "duration_s": 1.2}, {**NODE_B, "at_s": 0.7}]
    result = live.run_scenario({**scenario, "faults": faults})
    assert result.incidents[1].end_to_end_outage_ms > 2900

"""Standbys are chosen by round trips that packets have timed."""

import pytest

from outside.trains import round_trips_ms
from support.scenarios import CRASH_B, hosts_of, pair, substrate
from support.system import eventually

OPTIONS = {"measure_round_trips": True, "round_trip_weight": 1, "distance_weight": 0}


def star():
    """The standby on C is nearer to A than that on D."""
    links = substrate("AB", "AC", "AD")
    for link, delay_ms in zip(links["links"], (4, 2, 6), strict=True):
        link["delay_ms"] = delay_ms
    chain = [{"name": "standby-heuristic", "options": OPTIONS}]
    return {"substrate": links, "networks": [pair(standbys="CD")], "recovery": chain}


def timed(client):
    return {each.a + each.b: each.round_trip_ms for each in client.testbed().round_trips}


@pytest.mark.every_backend
def test_they_agree_with_ping_and_follow_an_impairment(live):
    live.create_testbed(star())
    assert timed(live) == pytest.approx({"AB": 8, "AC": 4, "AD": 12}, abs=1.5)
    assert timed(live)["AB"] == pytest.approx(min(round_trips_ms(live)), abs=1.5)
    live.inject({"link_impair": {"a": "A", "b": "C", "delay_ms": 20}})
    eventually(lambda: timed(live)["AC"] > 40)
    live.fail(CRASH_B)
    assert hosts_of(live.network("red"))["b"] == "D"


@pytest.mark.slow
def test_a_link_is_timed_again_after_its_repair(live):
    live.create_testbed(star())
    live.inject(cut := {"link_down": {"a": "A", "b": "C"}})
    live.repair(cut)
    live.inject({"link_impair": {"a": "A", "b": "C", "delay_ms": 20}})
    eventually(lambda: timed(live)["AC"] > 40)


def test_without_packets_the_planned_times_stand_in(sim):
    result = sim.run_scenario({**star(), "faults": [CRASH_B]})
    assert hosts_of(result.final[0])["b"] == "C" and not result.round_trips
    assert any("no packet has timed 3 links" in text for text in result.warnings)

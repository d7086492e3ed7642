"""A controller that stands on a node, and the outage that the model predicts."""

import math
import time
from itertools import pairwise
from random import Random

import networkx
import pytest

from outside.trains import longest_silence_ms, overtaken, train
from reknit.errors import InvalidInput
from support.kernel import await_wanted
from support.scenarios import (
    CRASH_B,
    CUT,
    NODE_B,
    cut,
    hosts_of,
    network_of,
    pair,
    paths_of,
    substrate,
)

PROTECTED = {"embedder": "fbs"}
DELAYS_MS = {"AB": 10, "BC": 4, "CD": 6, "DA": 8, "DE": 30}


def spur(*networks, node="E", delays_ms=DELAYS_MS, **more):
    """Make the ring A-B-C-D, with E far out beyond D."""
    links = substrate(*delays_ms)
    for link, delay_ms in zip(links["links"], delays_ms.values(), strict=True):
        link["delay_ms"] = delay_ms
    more.setdefault("controller", {"node": node})
    return {"substrate": links, "networks": list(networks) or [pair()], **more}


# The new path A-D-C-B takes 18 ms. From E, A is 38 ms away and B, after the cut, 40.
PREDICTIONS = {
    "nowhere": (spur(node=""), CUT, 18),
    "restoration": (spur(), CUT, 38 + 40 + 18),
    "at an end": (spur(node="A"), CUT, 0 + 18 + 18),
    "control delay": (spur(control_delay_ms=25), CUT, 25 + 96),
    "heartbeats": (spur(detection={}), {**CUT, "silent": True}, 30 + 96),
    "protection": (spur(pair(**PROTECTED)), CUT, 18),
    "takeover": (spur(pair(standbys="C")), NODE_B, 36 + 38 + 14),
    "restart in place": (
        spur(
            {**pair(), "routers": [{"name": "a", "host": "A"}, {"name": "b", "locations": ["B"]}]}
        ),
        CRASH_B,
        40 + 38 + 10,
    ),
}


@pytest.mark.parametrize(("scenario", "fault", "ms"), PREDICTIONS.values(), ids=PREDICTIONS)
def test_the_prediction_is_detection_news_command_and_the_new_path(sim, scenario, fault, ms):
    result = sim.run_scenario({**scenario, "faults": [fault]})
    (incident,) = result.incidents
    assert incident.predicted_outage_ms == result.summary.predicted_outage_ms == ms
    assert incident.links[0].predicted_outage_ms == ms and not incident.HasField("outage_ms")


@pytest.mark.slow
@pytest.mark.parametrize(("scenario", "fault", "ms"), PREDICTIONS.values(), ids=PREDICTIONS)
def test_packets_suffer_what_is_predicted(live, scenario, fault, ms):
    live.create_testbed(scenario)
    with train(live, 900, ends="ba" if "link_down" in fault else "ab") as arrivals:
        time.sleep(0.2)
        incident = live.fail(fault)
    assert (
        incident.predicted_outage_ms == ms and ms - 10 * incident.by_heartbeat <= incident.outage_ms
    )
    assert incident.outage_ms < ms + 25 and incident.measured_mbps > 9.3
    if "link_down" in fault:
        assert longest_silence_ms(arrivals) == pytest.approx(incident.outage_ms, abs=4)
    assert {each.incident for each in live.testbed().blackouts} == {1}
    await_wanted(live, "ACDE" + "B" * (fault is not NODE_B))


def test_processing_is_a_stated_input_and_nothing_restored_has_no_prediction(sim):
    def incident(**more):
        return sim.run_scenario(spur(faults=[CUT], **more)).incidents[0]

    assert incident(controller={"node": "E", "processing_ms": 2.5}).predicted_outage_ms == 98.5
    assert not incident(recovery=[]).HasField("predicted_outage_ms")


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("embedder", ["shortest-path", "fbs"])
def test_the_prediction_agrees_with_networkx_on_random_substrates(sim, seed, embedder):
    random, names = Random(seed), "ABCDEFGH"
    ends = {*pairwise(names + "A"), *(tuple(sorted(random.sample(names[1:], 2))) for _ in range(3))}
    delays_ms = {a + b: random.randint(1, 30) for a, b in sorted(ends)}
    node, scenario = (
        random.choice(names),
        spur(pair(hosts="AE", embedder=embedder), delays_ms=delays_ms),
    )
    sim.create_testbed({**scenario, "controller": {"node": node}, "reprotect": False})
    old = paths_of(sim.network("red"))[0]
    place = random.randrange(len(old) - 1)
    incident = sim.fail(cut(broken := old[place : place + 2]))
    graph = networkx.Graph((*link, {"weight": ms}) for link, ms in delays_ms.items())
    length = lambda path: networkx.path_weight(graph, path, "weight")  # noqa: E731
    last_legs = {"A": length(old[place + 1 :]), "E": length(old[: place + 1])}
    graph.remove_edge(*broken)
    seen = networkx.multi_source_dijkstra_path_length(graph, set(broken))
    away = networkx.single_source_dijkstra_path_length(graph, node)
    word = seen if embedder == "fbs" else {end: seen[node] + away[end] for end in "AE"}
    new_ms = length(paths_of(sim.network("red"))[0])
    expected = max(0, *(word[end] + new_ms - last_legs[end] for end in "AE"))
    assert math.isclose(incident.predicted_outage_ms, expected)


@pytest.fixture(params=["sim", pytest.param("live", marks=pytest.mark.slow)])
def client(request, backend):
    return request.getfixturevalue(request.param)


@pytest.mark.parametrize(
    ("away", "words"), [({"node_down": "E"}, "node E is down"), (cut("DE"), "cut off from A, B")]
)
@pytest.mark.parametrize("precompute", [False, True])
def test_a_controller_that_is_away_recovers_nothing_until_it_is_back(
    client, away, words, precompute
):
    client.create_testbed(spur(pair(), pair("blue", **PROTECTED), precompute=precompute))
    assert not client.fail(away).controller_cut_off
    incident = client.fail(CUT)
    assert incident.controller_cut_off and words in incident.warnings[0]
    assert [link.network for link in incident.links if link.restored] == ["blue"]
    assert paths_of(client.network("red")) == [] and not client.testbed().warnings
    assert [link.network for link in client.repair(away).restored] == ["red"]
    assert paths_of(client.network("red")) == ["ADCB"]
    if client.testbed().probes:
        assert client.measure_bandwidth("red").links[0].measured_mbps > 9.3


def test_it_recovers_its_own_side_of_a_partition_and_places_nothing_beyond(sim):
    links = ("AB", "BC", "CA", "CD", "DE", "EF", "FD")
    networks = pair(), pair("blue", "EF")
    sim.create_testbed(spur(*networks, node="C", delays_ms=dict.fromkeys(links, 1)))
    incident = sim.fail(
        {"group_down": {"links": [cut(each)["link_down"] for each in ("AB", "CD", "EF")]}}
    )
    assert [(link.network, link.restored) for link in incident.links] == [
        ("blue", False),
        ("red", True),
    ]
    sim.fail({"router_crash": {"network": "blue", "router": "a"}})
    assert hosts_of(sim.network("blue")) == {"a": "", "b": "F"}
    sim.repair(cut("CD"))
    assert sim.network("blue").links[0].carried_mbps == 10


@pytest.mark.slow
def test_a_move_back_by_command_loses_nothing(live):
    live.create_testbed(spur(move_back=True))
    live.fail(CUT)
    with train(live, 700) as arrivals:
        time.sleep(0.1)
        live.repair(CUT)
    assert len(arrivals) == 700 and overtaken(arrivals) and arrivals[-1].delay_ms < 15


@pytest.mark.slow
@pytest.mark.parametrize("embedder", ["spare-fast", "covine-fast"])
def test_protection_inside_a_network_waits_for_word_too(live, embedder):
    delays_ms = {"AD": 20, "DB": 5, "BC": 7, "CA": 9, "CE": 50}
    live.create_testbed(
        spur(
            network_of("ab", "bc", "ca", embedder=embedder),
            delays_ms=delays_ms,
            reprotect=False,
            recovery=[],
        )
    )
    incident = live.fail(cut("AD"))
    # From b, word takes 5 ms and the way round 16. From a, 5 ms of the old path still arrive.
    assert incident.predicted_outage_ms == 21 <= incident.outage_ms < 40
    live.repair(cut("AD"))
    time.sleep(0.6)
    assert len(live.testbed().blackouts) == 1


@pytest.mark.slow
def test_faults_quicker_than_the_commands_end_as_planned(live):
    live.create_testbed(spur(pair(standbys="C"), move_back=True))
    live.inject({**CUT, "repeat": 8, "period_s": 0.05})
    live.fail(CRASH_B)
    time.sleep(1)
    await_wanted(live, "ABCDE")
    assert live.measure_bandwidth("red").links[0].measured_mbps > 9.3


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"controller": {"node": "Q"}}, "controller.node"),
        ({"controller": {"processing_ms": -1}}, "controller.processing_ms"),
        ({"substrate": substrate("AB", queue_ms=-1)}, "substrate.defaults.queue_ms"),
        *(
            ({"faults": [{"link_impair": {"a": "A", "b": "B", name: value}}]}, name)
            for name, value in (
                ("jitter_ms", 1e5),
                ("reorder_percent", 101),
                ("duplicate_percent", -1),
            )
        ),
    ],
)
def test_a_bad_value_is_refused_by_name(sim, change, words):
    with pytest.raises(InvalidInput, match=words):
        sim.run_scenario(spur(node="A") | change)

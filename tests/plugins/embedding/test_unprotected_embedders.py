"""The baselines, and embed-plus on a public workload."""

import numpy
import pytest

from reknit import load_scenario
from reknit.plugin import Refused
from reknit_plugins.embedding.grc import rank
from support.models import state_of
from support.pages import ROOT
from support.survival import MBPS, embed, request

WORKLOAD = ROOT.parent / "shared" / "workloads" / "waxman-100.json"


def test_grc_ranks_solve_their_linear_system():
    cpu, links = {"a": 1, "b": 5, "c": 2}, [("a", "b", 10), ("b", "c", 30)]
    shares = numpy.array([[0, 0.25, 0], [1, 0, 1], [0, 0.75, 0]])
    exact = numpy.linalg.solve(numpy.eye(3) - 0.85 * shares, 0.15 * numpy.array([1, 5, 2]) / 8)
    assert list(rank(cpu, links, 0.85).values()) == pytest.approx(list(exact), abs=1e-4)


@pytest.mark.parametrize("name", ["nsvim", "embed-plus", "vine-ilp"])
def test_a_triangle_finds_the_only_triangle_with_room(name):
    links = {**dict.fromkeys(("AB", "AC", "AD", "DE", "EF", "DF"), 10 * MBPS), "BC": MBPS}
    network = request({"a": "D", "b": None, "c": None}, "ab", "bc", "ca")
    if name == "nsvim":  # It looks at one router at a time, and needs the second given too.
        network = request({"a": "D", "b": "E", "c": None}, "ab", "bc", "ca")
    assert set(embed(state_of(links), network, name).hosts.values()) == set("DEF")


@pytest.mark.parametrize("name", ["grc", "nsvim", "embed-plus", "vine-ilp"])
def test_a_refusal_names_the_link(name):
    with pytest.raises(Refused, match="no path from A to B has 10 Mbit/s free for ab"):
        embed(state_of({"AB": MBPS}), request({"a": "A", "b": "B"}, "ab"), name)


@pytest.mark.skipif(not WORKLOAD.exists(), reason="the shared workloads are absent")
@pytest.mark.shared_data
@pytest.mark.slow
def test_embed_plus_takes_the_whole_workload_at_little_more_than_its_revenue(sim):
    scenario = load_scenario(WORKLOAD)
    for network in scenario.networks:
        network.embedder.name = "embed-plus"
    result = sim.run_scenario(scenario)
    assert sum(each.accepted for each in result.initial) >= 990 and not result.final
    assert sum(e.revenue for e in result.initial) / sum(e.cost for e in result.initial) >= 0.96

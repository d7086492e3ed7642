"""The options and figures that exist to follow a paper."""

import pytest

from reknit_plugins.embedding.spare.fast import _linked_enough
from support.models import state_of
from support.scenarios import CUT, cut, hosts_of, mesh, network_of, pair, ring, substrate
from support.survival import request


def test_random_placement_is_the_same_for_every_scheme_and_keeps_to_the_cpu(sim):
    def hosts(name, cpu=0):
        embedder = {"name": name, "options": {"placement": "random"}}
        wanted = {"count": 5, "routers": 2, "bandwidth_mbps": 1, "cpu": cpu, "embedder": embedder}
        result = sim.run_scenario(mesh(requests=[wanted], networks=[]))
        return [tuple(hosts_of(each).values()) for each in result.initial if each.accepted]

    assert hosts("fbs") == hosts("sbs") == hosts("simple-gr") == hosts("simple-op")
    assert len(set(hosts("fbs"))) > 2
    taken = [host for each in hosts("fbs", cpu=60) for host in each]
    assert len(taken) == len(set(taken)) == 4


def test_profit_by_the_objective_is_simples(sim):
    result = sim.run_scenario(ring(pair(embedder="fbs"), price=30))
    # Two paths, split and joined at both ends; two nodes on the way; four links of 10 Mbit/s.
    objective = 0.1 * 2 * 2 * 20 + 0.1 * 2 * 4.5 + 4 * 10
    assert result.summary.objective_profit == pytest.approx(30 * 10 - objective)
    assert (result.summary.path_hops, result.summary.backup_path_hops) == (1, 3)


def test_kept_bandwidth_and_downtime_are_means_over_time(sim):
    faults = [{**CUT, "at_s": 1, "duration_s": 4}, {**cut("CD"), "at_s": 4, "duration_s": 1}]
    network = pair(embedder="fbs", lifetime_s=10)
    result = sim.run_scenario(ring(network, faults=faults, recovery=[], reprotect=False))
    assert result.summary.kept_bandwidth == pytest.approx(3 / 4)
    assert [(each.failed_s, each.present_s) for each in result.downtimes] == [(1, 10)]


def test_the_normalised_penalty_is_that_of_a_link_which_stays_down(sim):
    red, blue = pair(), pair("blue")
    red["links"][0]["penalty"], blue["links"][0]["penalty"] = 3, 8
    summary = sim.run_scenario(ring(red, blue, faults=[CUT], recovery=[])).summary
    assert summary.normalised_penalty == 5.5


@pytest.mark.parametrize(("reroute", "rerouted"), [(False, False), (True, True)])
def test_an_unprotected_network_may_reroute(sim, reroute, rerouted):
    network = network_of("ab", "bc", "ca", embedder="vine-ilp", reroute=reroute)
    (incident,) = sim.run_scenario(mesh(network, faults=[CUT])).incidents
    assert incident.links[0].rerouted == incident.HasField("class_shares") == rerouted


@pytest.mark.parametrize("least", [1, 2])
def test_a_slice_takes_its_least_number_of_paths(sim, least):
    network = network_of("ab", embedder="eon-fast", mbps=200_000, least_paths=least)
    fibres = substrate("AB", "BC", "CA")
    for link in fibres["links"]:
        link["length_km"] = 100
    result = sim.run_scenario({"substrate": fibres, "networks": [network]})
    assert result.optical.disjoint_paths == least


def test_spare_capacity_may_keep_to_hosts_with_enough_links():
    """Of the nodes, A has four links, B and C have three, and D and E two."""
    ledger = state_of(dict.fromkeys(("AB", "AC", "AD", "AE", "BC", "BD", "CE"), 1)).ledger
    network = request(dict.fromkeys("abcd"), "ab", "ac", "ad", "bc", "cd")
    choices = {"a": list("BD"), "b": list("CD"), "c": list("DE"), "d": list("AE")}
    assert _linked_enough(ledger, network, choices) == {**choices, "a": ["B"]}
    contested = {"a": list("BD"), "b": ["B"], "c": list("CE"), "d": ["A"]}
    assert _linked_enough(ledger, network, contested) == {**contested, "c": ["C"]}

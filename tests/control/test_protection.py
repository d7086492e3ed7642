"""What the controller does with protection: using it, reporting it and restoring it."""

import pytest

from support.scenarios import cut, links_under, mesh, network_of, pair, paths_of, ring, substrate
from support.system import reknit, samples

TRIANGLE = ("ab", "bc", "ca")
SCHEMES = {
    **dict.fromkeys(("fbs", "sbs", "simple-gr", "simple-op", "simple-plus"), ("ab",)),
    **dict.fromkeys(("covine-fast", "covine-ilp", "covine-opt"), ("ab", "bc")),
    **dict.fromkeys(
        ("spare-fast", "spare-opt", "spare-max-ilp", "spare-min-ilp", "sn-ilp"), TRIANGLE
    ),
}


def protected(client):
    is_protected = client.network("red").protected
    assert samples(client.metrics_url)["reknit_network_protected", "red"] == is_protected
    return is_protected


def link_in_use(client):
    return client.network("red").links[0].paths[0].nodes[:2]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_two_failures_in_a_row_are_survived_by_protection_alone(sim, scheme):
    sim.create_testbed(mesh(network_of(*SCHEMES[scheme], embedder=scheme)))
    for _ in range(2):
        assert protected(sim)
        incident = sim.fail(cut(link_in_use(sim)))
        assert list(incident.strategies) == ["protection"]
        assert all(link.restored or link.rerouted for link in incident.links)
    assert protected(sim)
    assert not sim.testbed().warnings


@pytest.mark.parametrize("scheme", SCHEMES)
def test_without_reprotection_a_repair_puts_everything_back(sim, scheme):
    sim.create_testbed(mesh(network_of(*SCHEMES[scheme], embedder=scheme), reprotect=False))
    before = sim.network("red")
    for link in links_under(before):
        sim.fail(cut(link))
        assert not protected(sim) and sim.network("red").exposure
        sim.repair(cut(link))
        after = sim.network("red")
        assert after.protected and sorted(paths_of(after)) == sorted(paths_of(before))


def test_a_network_that_cannot_be_protected_again_says_why(sim):
    sim.create_testbed(ring(pair(embedder="fbs"), recovery=[]))
    events = sim.events()
    sim.fail(cut("AB"))
    assert not protected(sim)
    text = next(event.text for event in events if event.HasField("reprotection"))
    assert (
        text
        == "network red stays unprotected: there are no two disjoint paths between A and B for a-b"
    )
    assert "no: link a-b has no path" in reknit("status", "--agent", sim.address).stdout
    assert not sim.repair(cut("AB")).restored
    assert "yes: bandwidth" in reknit("status", "--agent", sim.address).stdout


def test_an_unprotected_network_has_no_guarantee(sim):
    sim.create_testbed(ring())
    assert not protected(sim) and not sim.network("red").HasField("guarantee")


def test_freed_capacity_brings_protection_back(sim):
    hog = pair("hog", "DE", mbps=100)
    scenario = mesh(pair(embedder="fbs"), hog)
    scenario["substrate"] = substrate("AB", "AC", "BC", "AD", "DE", "BE", capacity_mbps=100)
    sim.create_testbed(scenario)
    sim.fail(cut("AB"))
    assert not protected(sim)
    sim.delete_network("hog")
    assert protected(sim) and paths_of(sim.network("red")) == ["ACB", "ADEB"]


@pytest.mark.parametrize("scheme", ["fbs", "simple-gr", "covine-fast", "spare-fast"])
def test_a_router_that_was_moved_is_protected_again(sim, scheme):
    scenario = mesh(network_of(*TRIANGLE, embedder=scheme))
    del scenario["recovery"]
    sim.create_testbed(scenario)
    incident = sim.fail({"node_down": "B"})
    assert incident.restored_links == incident.affected_links
    assert protected(sim)


def test_a_split_link_keeps_what_two_failures_leave(sim):
    sim.create_testbed(mesh(pair(embedder="simple-gr", mbps=300), reprotect=False))
    incident = sim.fail(cut("AB"), cut("AC"))
    assert (incident.partial_links, incident.restored_mbps) == (1, 200)
    assert [link.restored_mbps for link in sim.repair(cut("AC")).restored] == [300]


def test_the_chain_widens_a_link_that_protection_left_short(sim):
    scenario = mesh(
        pair(
            embedder={"name": "simple-gr", "options": {"node_weight": 0, "most_paths": 3}}, mbps=80
        )
    )
    del scenario["recovery"]
    sim.create_testbed(scenario)
    paths = paths_of(sim.network("red"))
    incident = sim.fail(cut(paths[0]), cut(paths[1]))
    assert len(paths) == 3 and incident.restored_mbps == 80


def test_shared_backups_divide_their_pool_fairly(sim):
    networks = [
        pair(name, mbps=mbps, embedder="sbs")
        for name, mbps in (("red", 30), ("thin", 4), ("wide", 20))
    ]
    sim.create_testbed(ring(*networks, recovery=[], reprotect=False))
    assert all(network.links[0].paths[1].shared for network in sim.networks())
    incident = sim.fail(cut("AB"))
    assert {link.network: link.restored_mbps for link in incident.links} == {
        "red": 13,
        "thin": 4,
        "wide": 13,
    }
    sim.delete_network("wide")
    assert samples(sim.metrics_url)["reknit_restored_bandwidth_ratio", "red"] == pytest.approx(
        26 / 30
    )


def test_a_later_failure_that_takes_a_share_affects_the_link_that_loses_it(sim):
    scenario = mesh(pair(embedder="sbs"), pair("blue", "CD", embedder="sbs"), reprotect=False)
    scenario["substrate"] = substrate("AB", "CD", "AE", "CE", "EF", "BF", "DF")
    sim.create_testbed(scenario)
    assert sim.fail(cut("AB")).restored_mbps == 10
    assert {link.network: link.restored_mbps for link in sim.fail(cut("CD")).links} == {
        "red": 5,
        "blue": 5,
    }
    sim.repair(cut("CD"))
    assert sim.network("red").links[0].carried_mbps == 10


def test_a_detour_is_no_work_for_the_chain_and_ends_with_its_carrier(sim):
    sim.create_testbed(
        mesh(
            network_of(*TRIANGLE, embedder="spare-fast"),
            recovery=["renovate-fast"],
            reprotect=False,
        )
    )
    assert list(sim.fail(cut("AB")).strategies) == ["protection"]
    assert list(sim.network("red").links[0].detour.routers) == ["a", "c", "b"]
    incident = sim.fail(cut("BC"))
    assert sorted(link.name for link in incident.links if link.restored) == ["a-b", "b-c"]
    assert list(incident.strategies) == ["renovate-fast"]


def test_a_refused_network_reserves_nothing(sim):
    sim.create_testbed(ring(pair(mbps=1)))
    refused = sim.create_network(
        pair("blue", mbps=99, embedder={"name": "covine-fast", "options": {"k": 2}})
    )
    assert not refused.accepted and "no three disjoint paths between A and B" in refused.reason
    assert sim.create_network(pair("blue", mbps=99, embedder="fbs")).protected

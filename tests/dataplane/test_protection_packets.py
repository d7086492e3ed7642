"""The survivable schemes on the data plane, with no recovery strategy behind them."""

import json
import time
from itertools import permutations

import pytest

from outside.addresses import address_of
from support.scenarios import cut, links_under, mesh, network_of, pair, paths_of, ring, substrate
from support.system import eventually, need, replies

pytestmark = pytest.mark.slow
TRIANGLE, CLIQUE = ("ab", "bc", "ca"), ("ab", "ac", "ad", "bc", "bd", "cd")


def goodputs(client, network="red", **options):
    return [link.measured_mbps for link in client.measure_bandwidth(network, **options).links]


def all_reach_each_other(client):
    routers = [f"red/{router.name}" for router in client.network("red").routers]
    return all(
        replies(client, a, address_of(client, b)) == 3 for a, b in permutations(routers, 2) if a < b
    )


def bytes_sent(client, **place):
    need("ip")
    links = json.loads(client.exec(["ip", "-s", "-j", "link"], **place).stdout)
    return {link["ifname"]: link["stats64"]["tx"]["bytes"] for link in links}


def megabits_while_loaded(client, link, **place):
    before = bytes_sent(client, **place)
    goodputs(client, links=[link])
    return {
        name: (sent - before[name]) * 8e-6 for name, sent in bytes_sent(client, **place).items()
    }


def probes_lost(client):
    return sum(each.lost for each in client.testbed().probes)


@pytest.mark.parametrize(
    "network",
    [
        pair(embedder="fbs"),
        pair(embedder={"name": "simple-gr", "options": {"node_weight": 0, "most_paths": 3}}),
        network_of(*TRIANGLE, embedder="spare-fast"),
    ],
    ids=["fbs", "simple", "spare"],
)
def test_goodput_outlasts_the_cut_of_each_link(live, network):
    live.create_testbed(mesh(network, reprotect=False))
    for link in links_under(live.network("red")):
        incident = live.fail(cut(link))
        assert incident.restored_links == incident.affected_links
        if incident.affected_links:
            assert list(incident.strategies) == ["protection"] and incident.HasField("outage_ms")
            assert 0.9 <= incident.measured_mbps / incident.affected_mbps <= 1.03
        if not incident.affected_links or len(network["links"]) > 1:
            assert all(9 <= mbps <= 10.3 for mbps in goodputs(live))
        assert incident.bystander_probes_lost == 0
        live.repair(cut(link))
        assert live.network("red").protected


def test_a_split_link_uses_its_primaries_evenly_and_not_its_backup(live):
    live.create_testbed(
        mesh(pair(embedder={"name": "simple-gr", "options": {"node_weight": 0}}, mbps=12))
    )
    sent = megabits_while_loaded(live, "a-b", node="A")
    *primaries, backup = (sent[f"to-{path[1]}"] for path in paths_of(live.network("red")))
    assert len(primaries) == 3 and min(primaries) > 1 and backup < 0.01


def test_shared_backups_that_clash_get_fair_shares_and_lend_them(live):
    networks = [
        pair(name, mbps=mbps, embedder="sbs")
        for name, mbps in (("red", 30), ("thin", 4), ("wide", 20))
    ]
    live.create_testbed(ring(*networks, recovery=[], reprotect=False))
    measured = {link.network: link.measured_mbps for link in live.fail(cut("AB")).links}
    assert measured == pytest.approx({"red": 13, "thin": 4, "wide": 13}, rel=0.1)
    assert goodputs(live) == pytest.approx([30], rel=0.1)


@pytest.mark.every_backend
def test_a_detour_crosses_the_routers_of_its_backup_route_at_its_own_rate(live):
    network = network_of(*TRIANGLE, embedder="spare-fast")
    network["links"][0]["bandwidth_mbps"] = 4
    live.create_testbed(mesh(network, reprotect=False))
    live.fail(cut("AB"))
    assert megabits_while_loaded(live, "a-b", router="red/c")["to-b"] > 1
    assert goodputs(live, offered_mbps=20) == pytest.approx([4, 10, 10], rel=0.06)
    assert goodputs(live, offered_mbps=12, reverse=True) == pytest.approx([4, 10, 10], rel=0.06)
    assert replies(live, "red/a", address_of(live, "red/b"), "-Mdo", "-s1472") == 3


@pytest.mark.every_backend
def test_a_dead_router_switches_no_detour(live):
    scenario = mesh(network_of(*TRIANGLE, embedder="spare-fast"), reprotect=False)
    live.create_testbed({**scenario, "recovery": ["slow"]})
    live.fail(cut("AB"))
    incident = live.fail({"router_crash": {"network": "red", "router": "c"}})
    assert [link.outage_ms > 300 for link in incident.links if link.name == "a-b"] == [True]
    live.repair({"router_crash": {"network": "red", "router": "c"}})
    assert all_reach_each_other(live)


def test_a_second_failure_moves_a_detour_to_the_second_backup(live):
    live.create_testbed(mesh(network_of(*CLIQUE, embedder="spare-fast", k=2), reprotect=False))
    live.fail(cut("AB"))
    first = live.network("red").links[0].detour.routers
    incident = live.fail(cut("".join(first[:2]).upper()))
    assert live.network("red").links[0].detour.routers != first
    assert incident.restored_links == incident.affected_links == 2 and incident.HasField(
        "outage_ms"
    )
    assert goodputs(live) == pytest.approx([10] * 6, rel=0.08)


@pytest.mark.parametrize("links", [("ab", "bc"), ("ab", "bc", "cd", "da")], ids=["added", "ring"])
def test_routers_reach_each_other_after_the_cut_of_each_link(live, links):
    live.create_testbed(mesh(network_of(*links, embedder="covine-fast"), reprotect=False))
    for link in links_under(live.network("red")):
        incident = live.fail(cut(link))  # A cut of an added link alone affects nothing.
        assert incident.HasField("outage_ms") == bool(incident.affected_links)
        assert not incident.bystander_probes_lost and all_reach_each_other(live)
        lost = probes_lost(live)
        live.repair(cut(link))
        time.sleep(0.03)
        assert probes_lost(live) == lost


@pytest.mark.every_backend
def test_priority_classes_share_what_a_reroute_leaves(live):
    live.create_testbed(mesh(network_of("ab", "ac", "cb", embedder="covine-fast"), reprotect=False))

    def by_class():
        links = live.measure_bandwidth("red", ["a-b", "a-c"], by_class=True, duration_s=0.5).links
        return [sum(link.classes[rank].measured_mbps for link in links) for rank in range(3)]

    assert by_class() == pytest.approx([4, 6, 10], rel=0.08)
    # Both now take a-c, whose 10 Mbit/s are shared by weights of 6, 3 and 1.
    planned = live.fail(cut("AB")).class_shares
    assert [planned.high, planned.medium, planned.low] == pytest.approx([1, 4.5 / 6, 1.5 / 10])
    assert by_class() == pytest.approx([4, 4.5, 1.5], rel=0.1)


@pytest.mark.parametrize(
    ("scheme", "links"),
    [
        ("fbs", ["ab"]),
        ("sbs", ["ab"]),
        ("simple-plus", ["ab"]),
        ("covine-fast", TRIANGLE),
        ("spare-fast", TRIANGLE),
    ],
)
def test_reprotection_loses_no_probe_and_saves_a_second_failure(live, scheme, links):
    live.create_testbed(mesh(network_of(*links, embedder=scheme)))
    lost = 0
    for _ in range(2):
        incident = live.fail(cut(live.network("red").links[0].paths[0].nodes[:2]))
        assert list(incident.strategies) == ["protection"]
        assert incident.measured_mbps >= 0.9 * incident.affected_mbps
        eventually(lambda: live.network("red").protected)
        time.sleep(0.6)  # Until the paths that were given up are gone.
        lost += sum(link.probes_lost for link in incident.links)
        assert probes_lost(live) == lost
    assert all_reach_each_other(live)


def test_a_deleted_network_leaves_no_class_or_filter(live):
    def shaping():
        need("tc")
        script = (
            "for peer in B C D; do tc class show dev to-$peer; tc filter show dev to-$peer; done"
        )
        return sorted(live.exec(["sh", "-c", script], node="A").stdout.splitlines())

    live.create_testbed(
        {**mesh(reprotect=False), "substrate": substrate("AB", "AC", "AD", "BC", "BD", "CD")}
    )
    before = shaping()
    for scheme in ("sbs", "covine-fast", "spare-fast"):
        live.create_network(network_of(*TRIANGLE, embedder=scheme, name=scheme))
    live.fail(cut("AB"))
    assert len(shaping()) > len(before) + 10
    for network in live.networks():
        live.delete_network(network.name)
    assert shaping() == before

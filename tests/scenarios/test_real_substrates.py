"""Parallel links, risks, bounds, demands and failure rates, as a user meets them."""

import json
import re
from statistics import fmean

import pytest

from outside.addresses import address_of
from reknit.errors import InvalidInput
from reknit.scenarios.generators import generate
from reknit.scenarios.scenario_file import check_scenario, from_mapping, load_scenario
from reknit.v1.scenario_pb2 import Scenario
from support import campaigns
from support.kernel import by_hand
from support.pages import ROOT
from support.scenarios import cut, pair, paths_of, ring, substrate
from support.system import eventually, reknit, replies, samples
from support.topologies import REGISTRY, read

CASES = ROOT.parent / "shared" / "cases" / "substrate"
FIBRES = "A-B", "A-B#2"


def fibres(*networks, delays=(1, 4), **more):
    links = [{"a": "A", "b": "B", "capacity_mbps": 100, "delay_ms": ms} for ms in delays]
    return {
        "substrate": {"nodes": [{"name": "A"}, {"name": "B"}], "links": links},
        "networks": list(networks) or [pair()],
        **more,
    }


def fibre(name):
    return {"a": "B", "b": "A", "name": name}


def taken(network):
    return [list(path.links) for link in network.links for path in link.paths]


def bounded(ms, **more):
    network = pair(**more)
    network["links"][0]["max_delay_ms"] = ms
    return network


def drawn(fields):
    return generate(from_mapping(fields, Scenario()), REGISTRY)


@pytest.mark.shared_data
def test_the_shared_cases(sim, tmp_path):
    if not CASES.exists():
        pytest.skip("../shared/cases is absent")
    assert not sim.run_scenario(load_scenario(CASES / "too-wide.yaml")).initial[0].accepted
    for name in FIBRES:
        scenario = load_scenario(CASES / "two-fibres.yaml")
        scenario.faults.add(link_down=fibre(name))
        result = sim.run_scenario(scenario)
        (incident,), left = result.incidents, [[each] for each in FIBRES if each != name]
        assert result.initial[0].protected and taken(result.final[0]) == left
        assert incident.survived_mbps == incident.affected_mbps
    campaigns.play(CASES / "sbs-campaign.yaml", tmp_path)
    rows = campaigns.table(tmp_path / "runs.csv")
    for load in {(row["requests.bandwidth_mbps"], row["seed"]) for row in rows}:
        alike = [row for row in rows if (row["requests.bandwidth_mbps"], row["seed"]) == load]
        assert min(alike, key=lambda r: float(r["backup_share"]))["requests.embedder.name"] == "sbs"


def test_parallel_links_fail_apart_or_together(sim):
    testbed = sim.create_testbed(fibres()).testbed
    assert [(v.name, v.delay_ms) for v in testbed.substrate.links] == [("A-B", 1), ("A-B#2", 4)]
    assert [node.name for node in testbed.substrate.nodes] == ["A", "B"]
    incident = sim.fail({"link_down": fibre("A-B")})
    assert [link.name for link in incident.failed.links] == ["A-B"]
    (path,) = sim.network("red").links[0].paths
    assert (path.nodes, path.links, path.delay_ms) == (["A", "B"], ["A-B#2"], 4)
    assert incident.links[0].delay_ms == 4
    sim.repair(cut("AB"))
    incident = sim.fail(cut("AB"))
    assert (len(incident.failed.links), incident.restored_links) == (2, 0)
    sim.repair({"link_down": fibre("A-B#2")})
    assert taken(sim.network("red")) == [["A-B#2"]]
    assert [each.fault.group_down.links[0].name for each in sim.faults()] == ["A-B"]
    sim.repair(cut("AB"))
    assert not sim.fail({"node_down": "B"}).failed.links


def test_a_further_link_is_one_hop_hosts_nothing_and_may_be_a_given_path(sim):
    network = pair()
    network["links"][0] |= {"path": ["A", "B"], "path_links": ["A-B#2"]}
    crowd = {"name": "crowd", "routers": [{"name": name} for name in "abc"]}
    result = sim.run_scenario(fibres(network, crowd))
    red, refused = result.initial
    assert (taken(red), red.path_hops, red.cost, red.path_delay_ms) == ([["A-B#2"]], 1, 10, 4)
    assert not refused.accepted


def test_a_staged_repair_gives_a_parallel_link_its_capacity_once(sim):
    scenario = fibres(faults=[cut("AB")], repair={"link_mbps": 150})
    stages = sim.run_scenario(scenario).stages
    given = [(link.name, link.mbps) for stage in stages for link in stage.links]
    assert [sum(mbps for name, mbps in given if name == each) for each in FIBRES] == [100, 100]


@pytest.mark.every_backend
@pytest.mark.parametrize("embedder", ["shortest-path", "fbs"])
def test_cutting_either_fibre_moves_the_packets_to_the_other(live, embedder):
    live.create_testbed(fibres(pair(embedder=embedder), delays=(0, 0)))
    ports = {each.link: each.name for each in live.testbed().interfaces if each.node == "B"}

    def arrived():
        shown = json.loads(by_hand(live, "B", "ip -s -j link"))
        counts = {each["ifname"]: each["stats64"]["rx"]["bytes"] for each in shown}
        return {name: counts[port] for name, port in ports.items()}

    for name, other in (FIBRES, FIBRES[::-1]):
        eventually(lambda: embedder != "fbs" or live.network("red").protected)
        incident = live.fail({"link_down": fibre(name)})
        assert incident.restored_links == incident.affected_links and incident.outage_ms < 1000
        before = arrived()
        assert replies(live, "red/a", address_of(live, "red/b"), "-s1400") == 3
        after = arrived()
        assert after[name] - before[name] < 1400 < 3 * 1400 < after[other] - before[other]
        live.repair({"link_down": fibre(name)})
    assert live.fail(cut("AB")).outage_ms == float("inf")
    assert replies(live, "red/a", address_of(live, "red/b")) == 0


@pytest.mark.packets
def test_each_fibre_has_its_own_delay_silence_and_capture(live):
    live.create_testbed(fibres(delays=(1, 30), detection={}))

    def round_trip_ms():
        done = live.exec(["ping", "-qnc3", "-i0.1", address_of(live, "red/b")], router="red/a")
        return float(done.stdout.split("= ")[-1].split("/")[0])

    assert 2 <= round_trip_ms() < 30
    assert live.fail({"link_down": fibre("A-B"), "silent": True}).failed.links[0].name == "A-B"
    with pytest.raises(InvalidInput, match="choose among A-B, A-B#2"):
        live.capture(("A", "B"))
    stream = live.capture(("B", "A", "A-B#2"), count=2, duration_s=5)
    assert 60 <= round_trip_ms() < 90
    assert max(each.packets for each in stream) == 2


def test_metrics_name_each_fibre(sim, sim_agent):
    sim.create_testbed(fibres())
    sim.fail({"link_down": fibre("A-B")})
    found = samples(sim_agent.metrics_url)
    assert [found["reknit_link_up", "A", "B", name] for name in FIBRES] == [0, 1]
    assert found["reknit_planned_delay_seconds", "a-b", "red"] == 0.004
    assert found["reknit_down", "link"] == 1


def ducted(embedder, *more):
    """A reaches B directly, and by C through the same duct; and by `more`."""
    duct = {"name": "duct", "links": [{"a": "A", "b": "B"}, {"a": "A", "b": "C"}]}
    links = substrate("AB", "AC", "CB", *more) | {"risks": [duct]}
    return {"substrate": links, "networks": [pair(embedder=embedder)], "recovery": []}


@pytest.mark.parametrize("embedder", ["fbs", "sbs", "simple-op", "sn-ilp", "covine-opt"])
def test_two_paths_in_one_duct_are_not_protection(sim, embedder):
    result = sim.run_scenario(ducted(embedder))
    assert not result.initial[0].accepted and "risk" in result.initial[0].reason
    assert not result.warnings


def test_a_guarantee_outlives_a_risk_and_is_then_used_up(sim):
    sim.create_testbed(ducted("fbs", "AD", "DE", "EB"))
    assert paths_of(sim.network("red")) == ["AB", "ADEB"]
    done = reknit("fail", "risk", "duct", "--json", "--agent", sim.address)
    incident = json.loads(done.stdout)
    assert (len(incident["failed"]["links"]), incident["survived_mbps"]) == (2, 10)
    assert sim.faults()[0].fault.risk_down == "duct" and not sim.network("red").protected
    assert "risk duct repaired" in reknit("repair", "risk", "duct", "--agent", sim.address).stdout
    eventually(lambda: sim.network("red").protected)


def test_a_recovery_keeps_the_bound_or_leaves_the_link_down(sim):
    links = substrate("AB", "AC", "CB", "AD", "DE", "EB")
    for link, ms in zip(links["links"], (1, 50, 50, 1, 1, 1), strict=True):
        link["delay_ms"] = ms
    faults = [cut("AB"), cut("DE") | {"at_s": 1}]
    result = sim.run_scenario(
        {"substrate": links, "networks": [bounded(5)], "faults": faults, "expect": {}}
    )
    assert [each.restored_links for each in result.incidents] == [1, 0]
    assert (result.summary.path_delay_ms, result.summary.restored_delay_ms) == (1, 3)
    assert result.verdict == "failed"


def test_a_bound_without_delays_is_said_to_be_idle(sim):
    assert "bounds nothing" in sim.run_scenario(ring(bounded(1))).warnings[0]


def with_risk(**risk):
    return ring() | {"substrate": ring()["substrate"] | {"risks": [risk]}}


@pytest.mark.parametrize(
    ("scenario", "problem"),
    [
        (fibres(bounded(5, embedder="covine-fast")), "cannot plan within a link's max_delay_ms"),
        (fibres(faults=[{"link_down": fibre("west")}]), "link_down.name: unknown link 'west'"),
        (fibres(faults=[{"node_down": "A-B#2"}]), "unknown node"),
        (ring(faults=[{"risk_down": "duct"}]), "unknown risk"),
        (with_risk(name="x"), "needs links or nodes"),
        (with_risk(name="x", links=[{"a": "A", "b": "C"}]), "no link joins A and C"),
        (with_risk(name="x", nodes=["A"], mtbf_h=1), "needs mttr_h"),
        (ring(demands={}), "demands: the substrate has none"),
        (ring(failures=[{"kind": "rates"}], duration_s=9), "needs mtbf_h"),
        (ring(warm_up_s=5, duration_s=5), "warm_up_s: is 5, but"),
        ({"substrate": substrate("AB", cuts_per_1000km_year=1, mttr_h=1)}, "needs length_km"),
        (
            {"substrate": {"source": "sndlib/abilene", "links": [{"a": "ATLAM5", "b": "X"}]}},
            r"substrate.links\[0\].b: unknown node",
        ),
    ],
)
def test_bad_input(scenario, problem):
    with pytest.raises(InvalidInput, match=problem):
        check_scenario(from_mapping(scenario, Scenario()))


def test_nodes_and_links_beside_a_source_change_it_or_add_to_it(tmp_path):
    (path := tmp_path / "map.csv").write_text("a,b,capacity_mbps\nA,B,10\nB,C,20\nB,C,30\n")
    links = [
        {"a": "B", "b": "A", "delay_ms": 2},
        {"a": "C", "b": "B", "name": "B-C#2", "capacity_mbps": 5},
        {"a": "A", "b": "B", "name": "new"},
        {"a": "C", "b": "D"},
    ]
    found = read(path, links=links, nodes=[{"name": "D"}, {"name": "A", "cpu": 7}])
    assert [(node.name, node.cpu) for node in found.nodes if node.cpu != 100] == [("A", 7)]
    assert [(v.name, v.capacity_mbps, v.delay_ms) for v in found.links] == [
        *(("A-B", 10, 2), ("B-C", 20, 0), ("B-C#2", 5, 0), ("new", 1000, 0), ("", 1000, 0))
    ]


def test_fibres_that_are_listed_both_ways_stay_as_many_and_survive_an_export(tmp_path):
    (path := tmp_path / "map.csv").write_text("a,b,gbps\nA,B,1\nA,B,10\nB,A,10\nB,A,1\n")
    assert [link.capacity_mbps for link in read(path).links] == [1000, 10000]
    assert reknit("topology", path, "--export", copy := tmp_path / "map.graphml").returncode == 0
    assert read(copy).links == read(path).links


def test_a_campaign_tries_each_fibre_each_risk_and_one_fibre_more(tmp_path):
    scenario = fibres(pair(mbps=60), pair("blue", mbps=60))
    scenario["substrate"]["risks"] = [{"name": "duct", "links": [{"a": "A", "b": "B"}]}]
    labels = {"link": ["link A-B", "link A-B#2"], "link-pair": ["link A-B, link A-B#2"]}
    for each, faults in (labels | {"risk": ["risk duct"]}).items():
        campaigns.play(campaigns.write(tmp_path, scenario=scenario, each=each), tmp_path / each)
        rows = campaigns.rows(tmp_path / each)
        assert [row["fault"] for row in rows] == faults
        assert {float(row["affected_mbps"]) for row in rows} == {120 / len(faults)}
    assert "link A-B#2" in (tmp_path / "link" / "report.html").read_text()
    scenario = {"substrate": {"source": "sndlib/abilene"}, "demands": {"scale": 1e-5}}
    sweep = {"substrate.links": [[], [{"a": "ATLAM5", "b": "ATLAng", "name": "second"}]]}
    study = campaigns.write(tmp_path, scenario=scenario, each="link", sweep=sweep)
    campaigns.play(study, tmp_path / "more")
    rows = campaigns.rows(tmp_path / "more")
    lossy = [row for row in rows if row["restored_links"] != row["affected_links"]]
    assert [(row["substrate.links"], row["fault"]) for row in lossy] == [
        ("none", "link ATLAM5-ATLAng")
    ]


def test_germany50_plays_every_cut_under_its_demands(tmp_path):
    scenario = {"substrate": {"source": "sndlib/germany50"}, "demands": {}}
    campaigns.play(campaigns.write(tmp_path, scenario=scenario, each="link"), tmp_path / "out")
    rows = campaigns.rows(tmp_path / "out")
    assert len(rows) == 88 and {float(row["accepted"]) for row in rows} == {662}
    assert {float(row["revenue"]) for row in rows} == {2365}  # The sum of SNDlib's matrix.


def test_a_files_demands_become_networks_that_cannot_move(sim, tmp_path):
    (path := tmp_path / "net.txt").write_text(
        "?SNDlib native format\nNODES (\n A\n B\n C\n)\nLINKS (\n"
        " L1 ( A B ) 0 0 0 0 ( )\n L2 ( B C ) 0 0 0 0 ( )\n L3 ( A C ) 0 0 0 0 ( )\n)\n"
        "DEMANDS (\n D1 ( A B ) 1 2.50 UNLIMITED\n D2 ( A B ) 1 4 UNLIMITED\n"
        " D3 ( A C ) 1 0.00 UNLIMITED\n)\n"
    )
    assert "demands: 3," in reknit("topology", path).stdout
    scenario = {"substrate": {"source": str(path)}, "demands": {"scale": 2}}
    result = sim.run_scenario(scenario | {"faults": [{"node_down": "B"}]})
    assert [(each.name, each.revenue) for each in result.initial] == [("A-B", 5), ("A-B#2", 8)]
    assert not result.incidents[0].moves


def test_failures_follow_the_rates():
    links = substrate("AB", "BC", cuts_per_1000km_year=876, mttr_h=2)
    links["links"][0]["length_km"], links["links"][1]["mtbf_h"] = 500, 5
    links["nodes"][0] |= {"mtbf_h": 40, "mttr_h": 1}
    links["risks"] = [{"name": "flood", "nodes": ["C"], "mtbf_h": 10}]
    fields = {"substrate": links, "failures": [{"kind": "rates"}], "duration_s": 3600 * 50_000}
    times = {}
    for fault in drawn(fields).faults:
        name = fault.node_down or fault.risk_down or fault.link_down.a + fault.link_down.b
        times.setdefault(name, []).append((fault.at_s / 3600, fault.duration_s / 3600))
    for name, rate in {"AB": (20, 2), "BC": (5, 2), "A": (40, 1), "flood": (10, 2)}.items():
        steps = zip(times[name], times[name][1:], strict=False)
        working = [then - at - repair for (at, repair), (then, _) in steps]
        assert min(working) >= -1e-6
        assert (fmean(working), fmean(h for _, h in times[name])) == pytest.approx(rate, rel=0.1)


def test_bounds_are_drawn_and_change_nothing_else():
    requests = {"count": 3, "routers": 3, "bandwidth_mbps": [1, 9]}
    plain = drawn(ring(requests=[requests]))
    tight = drawn(ring(requests=[requests | {"max_delay_ms": [2, 4]}]))
    for link in (link for network in tight.networks[1:] for link in network.links):
        assert link.max_delay_ms in (2, 3, 4)
        link.ClearField("max_delay_ms")
    assert tight == plain


def test_the_warm_up_is_out_of_the_figures_and_in_the_verdict(sim):
    networks = pair(), pair("early", mbps=500, arrive_s=1), pair("late", "CD", arrive_s=12)
    faults = [cut("AB") | {"at_s": 8, "duration_s": 4}, cut("CD") | {"at_s": 15, "duration_s": 1}]
    scenario = ring(*networks, faults=faults, recovery=[], duration_s=20, warm_up_s=10)
    result = sim.run_scenario(scenario | {"expect": {"max_outage_ms": 3000, "min_accepted": 0}})
    summary = result.summary
    assert (summary.requests, summary.acceptance, summary.incidents) == (2, 1, 1)
    assert (summary.window_s, summary.failed_networks) == (10, 2)
    assert summary.availability == pytest.approx(1 - (2 + 1) / (10 + 8))
    assert (len(result.incidents), result.verdict) == (2, "failed")


def test_revenue_over_cost_counts_a_shared_backup_once(sim):
    summary = sim.run_scenario(ring(pair(embedder="sbs"), pair("blue", embedder="sbs"))).summary
    assert summary.revenue_to_cost == 20 / (2 * 10 + 3 * 10) and summary.profit == 20 - 50


@pytest.mark.parametrize("seed", range(6))
def test_the_older_features_see_only_real_nodes_and_links(sim, seed):
    links = substrate("AB", "AB", "AB", "BC", "BC", "CD", "DA", "DA", "BE", "ED", capacity_mbps=40)
    for link in links["links"]:
        link |= {"delay_ms": 1, "length_km": 100}
    links["risks"] = [{"name": "duct", "links": [fibre("A-B#2"), {"a": "A", "b": "D"}]}]
    embedder = ("fbs", "sbs", "grc", "embed-plus", "covine-fast", "eon-fast")[seed]
    requests = {"count": 4, "routers": [2, 3], "bandwidth_mbps": 10, "standby_count": 1}
    rates = {"rate_per_s": 0.3, "mean_repair_s": 3}
    result = sim.run_scenario(
        {
            "seed": seed,
            "substrate": links,
            "requests": [requests | {"embedder": embedder}],
            "failures": [rates | {"kind": kind} for kind in ("link", "node", "risk", "group")],
            "faults": [{"at_s": 1, "duration_s": 2, "link_down": fibre("A-B#3"), "silent": True}],
            "controller": {"node": "E"},
            **{"detection": {}, "hold_down_s": 0.5, "move_back": True, "duration_s": 20},
            **({"repair": {"link_mbps": 30}} if seed % 2 else {"precompute": True}),
        }
    )
    assert result.summary.accepted and result.incidents
    assert not [text for text in result.warnings if "plugin" in text]
    assert not re.search(r'\b(a|b|nodes|host|from_host|to_host): "\w-', str(result))

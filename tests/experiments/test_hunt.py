"""`reknit hunt`, against brute force and against a long simulation."""

import json
import signal
import subprocess
from itertools import combinations
from random import Random

import networkx
import pytest

from reknit import assert_survives, hunt, load_scenario
from reknit.errors import InvalidInput
from reknit.experiments.hunt.sets import likeliest_first
from reknit.wording import fault_text
from support.pages import ROOT
from support.scenarios import pair, ring, substrate
from support.system import REKNIT, eventually, need, reknit

SITES = ROOT / "examples" / "sites.yaml"


def fixed(name="red", hosts="AB", **more):
    network = pair(name, hosts, **more)
    for router in network["routers"]:
        router["locations"] = [router["host"]]
    return network


def sets_of(result):
    return {frozenset(map(fault_text, each.faults)) for each in result.findings}


def seeded(seed):
    random = Random(seed)
    links = substrate("AB", "BC", "CD", "DE", "EA", "AC", "BD", "AB")
    for number, link in enumerate(links["links"]):
        link |= {"name": f"f{number}", "capacity_mbps": random.choice([10, 20, 30])}
    duct = [{key: v[key] for key in ("a", "b", "name")} for v in random.sample(links["links"], 2)]
    links["risks"] = [{"name": "duct", "links": duct}]
    networks = [pair(name, random.sample("ABCDE", 2)) for name in ("red", "blue")]
    return {"substrate": links, "networks": networks, "recovery": ["renovate-fast"]}


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "most"), [(1, 1), (2, 2), (3, 3), (4, 3)])
def test_the_findings_are_those_of_brute_force(sim, tmp_path, seed, most):
    scenario = seeded(seed)
    singles = {f"node {name}": {"node_down": name} for name in "ABCDE"}
    singles["risk duct"] = {"risk_down": "duct"}
    for link in scenario["substrate"]["links"]:
        a, b = sorted((link["a"], link["b"]))
        singles[f"link {a}-{b} ({link['name']})"] = {
            "link_down": {"a": a, "b": b, "name": link["name"]}
        }
    for network in ("red", "blue"):
        singles |= {
            f"router {network}/{r}": {"router_crash": {"network": network, "router": r}}
            for r in "ab"
        }
    minimal = set()
    for size in range(1, most + 1):
        for names in map(frozenset, combinations(singles, size)):
            if not any(smaller < names for smaller in minimal):
                faults = [singles[name] for name in names]
                if sim.run_scenario(scenario | {"faults": faults}).timeline[-1].failed_networks:
                    minimal.add(names)
    result = hunt(scenario, tmp_path, faults=most)
    assert result.exhaustive and sets_of(result) == minimal
    assert most == 1 or any(len(each) == most for each in minimal)
    losses = [each.lost_mbps for each in result.findings]
    assert losses == sorted(losses, reverse=True)
    for finding in result.findings:
        assert sim.run_scenario(load_scenario(tmp_path / finding.scenario)).verdict == "failed"


def test_sets_come_once_each_and_the_likeliest_first():
    surprises = sorted(Random(0).uniform(0.1, 5) * n for n in range(1, 9))
    sets = list(likeliest_first(surprises, 3))
    assert sorted(sets) == sorted(s for n in (1, 2, 3) for s in combinations(range(8), n))
    totals = [sum(surprises[at] for at in each) for each in sets]
    assert totals == sorted(totals)


@pytest.mark.slow
def test_the_bounds_on_availability_hold_against_a_long_simulation(sim, tmp_path):
    links = substrate("AB", "BC", "CD", "DA", "AC", "DE", mtbf_h=9, mttr_h=1)
    links["nodes"][2] |= {"mtbf_h": 30}
    scenario = {"substrate": links, "networks": [fixed(), fixed("blue", "BE")]}
    long = scenario | {"failures": [{"kind": "rates"}], "duration_s": 3600 * 15_000}
    played = {e.network: 1 - e.failed_s / e.present_s for e in sim.run_scenario(long).downtimes}
    widths = []
    for most in (1, 3):
        bounds = hunt(scenario, tmp_path, faults=most).availability
        assert len(bounds) == 2
        for each in bounds:  # The simulation's own error is about 0.004.
            assert each.least - 0.01 <= played[each.network] <= each.most + 0.01
        widths.append(bounds[0].most - bounds[0].least)
    assert widths[1] < 0.005 < 0.05 < widths[0]


def slow_way_round():
    scenario = ring(fixed())
    scenario["networks"][0]["links"][0]["max_delay_ms"] = 2
    for link in scenario["substrate"]["links"]:
        link["delay_ms"] = 1
    return scenario


def thin_way_round():
    scenario = ring(fixed(mbps=60))
    scenario["substrate"]["links"][2]["capacity_mbps"] = 40
    return scenario


@pytest.mark.parametrize(
    ("scenario", "kind", "cause", "remedy"),
    [
        (
            ring(fixed()) | {"substrate": substrate("AB")},
            "link",
            "disconnected",
            "add a fibre from A to B",
        ),
        (slow_way_round(), "link", "delay", "add a fibre from A to B"),
        (thin_way_round(), "link", "capacity", "double the capacity of link C-D"),
        (ring(fixed()), "node", "no host", "give red/"),
        (ring(fixed(), recovery=[]), "link", "strategy", "recover with the default strategies"),
    ],
)
def test_each_cause_has_its_remedy(tmp_path, scenario, kind, cause, remedy):
    result = hunt(scenario, tmp_path, faults=1, kinds=[kind], advise=True, workers=1)
    assert {(each.cause, *each.networks) for each in result.findings} == {(cause, "red")}
    assert result.advice[0].change.startswith(remedy) and not result.advice[-1].findings_left
    assert_survives(tmp_path / result.advice[-1].scenario, faults=1, kinds=[kind], workers=1)


@pytest.mark.slow
def test_the_advice_for_nobel_germany_removes_every_double_cut(tmp_path):
    def double_cuts(links):
        edges = [(link.a, link.b, key) for key, link in enumerate(links)]
        left = (
            networkx.MultiGraph((*e, {}) for e in edges if e not in cut)
            for cut in combinations(edges, 2)
        )
        return sum(len(graph) < 17 or not networkx.is_connected(graph) for graph in left)

    done = reknit("hunt", SITES, "--kinds", "link", "--advise", "--json", "--out", tmp_path)
    result = json.loads(done.stdout)
    links = load_scenario(tmp_path / result["advice"][-1]["scenario"]).substrate.links
    assert done.returncode == 1 and len(result["findings"]) == double_cuts(links[:26]) == 10
    assert result["advice"][-1]["findings_left"] == double_cuts(links) == 0
    risks = [each["probability"] * each["lost_mbps"] for each in result["findings"]]
    assert risks == sorted(risks, reverse=True) and (tmp_path / "plots" / "weak-spots.svg").exists()


def test_a_hunt_that_runs_out_of_time_says_so_and_is_no_pass(tmp_path):
    result = hunt(ring(), tmp_path, budget_s=1e-9, workers=1)
    assert not (result.exhaustive or result.findings) and "budget ran out" in result.notes[0]
    with pytest.raises(AssertionError, match="not exhaustive"):
        assert_survives(ring(), tmp_path, budget_s=1e-9, workers=1)


def test_the_assertion_names_the_faults_and_their_file_and_names_stay_text(tmp_path):
    odd = "<b>1e3: 'x'</b>"
    scenario = ring(fixed(odd.replace("/", "")))
    scenario["networks"][0]["attributes"] = {"code": "1e3"}
    with pytest.raises(AssertionError, match=r"link A-B and link B-C: .*findings/\d.yaml"):
        assert_survives(scenario, tmp_path, kinds=["link"], workers=1)
    assert "<b>1e3" not in (tmp_path / "report.html").read_text()
    assert load_scenario(tmp_path / "findings" / "1.yaml").networks[0].attributes["code"] == "1e3"
    assert not hunt(scenario, tmp_path, faults=1, kinds=["link"], workers=1).findings
    assert not [*tmp_path.glob("findings/*")] and (tmp_path / "earlier/1/findings/1.yaml").exists()


@pytest.mark.parametrize(
    ("scenario", "options", "problem"),
    [
        (ring(pair(mbps=500), expect={}), {}, "does not pass on sim even with no faults"),
        (ring(), {"kinds": ["partition"]}, "partition needs packets"),
        (ring(), {"kinds": ["lnik"]}, "did you mean 'link'"),
        (ring(), {"kinds": ["risk"]}, "nothing to strike"),
        (ring(), {"faults": 0}, "--faults"),
        (ring(), {"budget_s": float("nan")}, "--budget-s"),
        (ring(), {"advise": True, "backend": "netns"}, "--advise"),
    ],
)
def test_bad_input(tmp_path, scenario, options, problem):
    with pytest.raises(InvalidInput, match=problem):
        hunt(scenario, tmp_path, workers=1, **options)


def test_a_folder_of_something_else_is_left_alone(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InvalidInput, match="something else"):
        hunt(ring(), tmp_path)


@pytest.mark.slow
def test_it_resumes_after_ctrl_c_even_on_dask(tmp_path, dask):
    journal, words = (
        tmp_path / "trials.jsonl",
        [SITES, "--faults", "3", "--kinds", "link", "--out", tmp_path],
    )
    first = subprocess.Popen([*REKNIT, "hunt", *map(str, words), "--workers", "1"])
    eventually(lambda: journal.exists() and journal.read_bytes().count(b"\n") > 100, 60)
    first.send_signal(signal.SIGINT)
    assert first.wait(20) == 130
    before = journal.read_bytes()
    result = json.loads(reknit("hunt", *words, "--json", "--scheduler", dask.address).stdout)
    assert result["exhaustive"] and journal.read_bytes().startswith(before)
    assert before.count(b"\n") < journal.read_bytes().count(b"\n") == result["tried"] + 1


@pytest.mark.slow
@pytest.mark.timeout(240)
def test_with_packets_it_finds_a_bug_that_takes_two_faults(namespaces, tmp_path):
    need("ping")
    network = pair(endpoints=[{"name": n, "router": "a"} for n in ("pc", "db1", "db2", "idle")])
    either = "ping -qc1 -W0.05 db1 || ping -qc1 -W0.05 db2"
    check = {
        "name": "either",
        "where": "red/pc",
        "command": either,
        "every_s": 0.05,
        "max_failing_s": 0.15,
    }
    scenario = ring(network, checks=[check], duration_s=1.5)
    result = hunt(scenario, tmp_path, backend="netns", kinds=["endpoint"], budget_s=15)
    (finding,) = result.findings
    assert sets_of(result) == {frozenset(f"crashed endpoint red/db{n}" for n in "12")}
    assert (finding.cause, finding.replays, result.exhaustive) == ("measured", 5, False)
    assert finding.reproduced >= 4 and (tmp_path / "plots" / "schedule-1.svg").exists()

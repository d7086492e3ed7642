"""What was released keeps working. The files in released/v1 are added to, and never edited."""

import json
import shutil

import pytest
from google.protobuf import json_format

from reknit import Client
from reknit.cli.output import to_json
from reknit.v1.result_pb2 import Result
from support import interfaces
from support.agents import serving
from support.pages import ROOT

RELEASED = ROOT / "tests" / "released"
V1 = RELEASED / "v1"
MEASURED = V1 / "803d50e"
"""A run with packets, flows and blackouts, as that commit stored it."""
RUNS = sorted(file.stem for file in V1.glob("results/*.json"))


def lost(stored, now, where="result"):
    """List what a stored document says and a new one does not."""
    if isinstance(stored, dict) and isinstance(now, dict):
        return [each for k, v in stored.items() for each in lost(v, now.get(k), f"{where}.{k}")]
    if isinstance(stored, list) and isinstance(now, list) and len(stored) == len(now):
        return [each for pair in zip(stored, now, strict=True) for each in lost(*pair, where)]
    return [] if stored == now else [where]


def stored_result(name):
    return json_format.Parse((V1 / "results" / f"{name}.json").read_text(), Result())


def test_every_released_name_is_still_there():
    released = interfaces.released()
    assert len(released) > 700 and sorted(released - interfaces.names()) == []


def test_a_release_adds_only_the_python_names_that_the_docs_show():
    shown = {
        "command reknit run --out",
        "python reknit.Client.fail(fault at 1)",
        "python reknit.graph.cheapest_route",
        "python reknit.model.Draft.routable_links",
        "python reknit.model.Path.pool",
    }
    hidden = {"python reknit.model.Outline.build", "python reknit.model.Draft.host_filter"}
    assert interfaces.documented(shown | hidden) == shown


@pytest.mark.parametrize("name", RUNS)
def test_a_result_opens_whole(name):
    stored = json.loads((V1 / "results" / f"{name}.json").read_text())
    assert stored["incidents"] and lost(stored, json.loads(to_json(stored_result(name)))) == []


@pytest.mark.parametrize("name", RUNS)
def test_a_scenario_asks_for_what_it_did(sim, name):
    def asked(result):
        networks = [
            (n.name, n.accepted, n.revenue, [v.name for v in n.links if not v.added])
            for n in result.initial
        ]
        return networks, [(incident.at_s, incident.failed) for incident in result.incidents[:1]]

    assert asked(sim.run_scenario(V1 / "scenarios" / f"{name}.yaml")) == asked(stored_result(name))


@pytest.mark.parametrize("folder", [V1, MEASURED])
def test_a_journal_gives_its_incidents_whole(tmp_path, folder):
    state = shutil.copytree(folder / "state", tmp_path / "state")
    events = map(json.loads, (state / "events.jsonl").read_text().splitlines())
    stored = [each["incident_completed"] for each in events if "incident_completed" in each]
    options = "--backend", "sim", "--listen", f"unix:{tmp_path}/a", "--state", state
    with serving(*options) as agent, Client(agent.address) as client:
        now = [json.loads(to_json(each)) for each in client.incidents()]
    assert stored[-1]["failed"]["nodes"] == ["B"] and lost(stored, now) == []


def test_a_measured_result_opens_whole_and_its_scenario_runs(sim):
    text = (MEASURED / "result.json").read_text()
    stored = json_format.Parse(text, Result())
    assert stored.blackouts and lost(json.loads(text), json.loads(to_json(stored))) == []
    now = sim.run_scenario(MEASURED / "dark.yaml")
    assert [each.failed for each in now.incidents] == [each.failed for each in stored.incidents]

"""`reknit topology`, `reknit validate` and `reknit schema`."""

import json
import re
import shutil
from xml.etree import ElementTree

import jsonschema
import networkx
import pytest
import yaml

from reknit import load_scenario
from reknit.errors import InvalidInput
from reknit.v1.scenario_pb2 import Scenario
from support.pages import ROOT
from support.system import reknit
from support.topologies import FIXTURES, links, places, read

MISTAKES = """\
substrate:
  nodes: [{name: NO}, {name: 010}, {name: on, cpu: .nan}]
  links:
    - {a: NO, b: 10}
    - {a: NO, b: on, capacity_mbps: -5}
networks:
  - name: red
    name: blue
    routers: [{name: a}, {name: b}]
    links:
      - {a: a, b: b, bandwith_mbps: 5}
      - {a: a, b: b, bandwidth_mbps: 2,5}
recovery: [renovate-fst]
"""


def test_topology_prints_a_substrate_a_line():
    done = reknit("topology", FIXTURES / "zoo.graphml", "sndlib/germany50", "--json")
    zoo, germany = map(json.loads, done.stdout.splitlines())
    assert (len(zoo["links"]), len(germany["links"]), germany["warnings"]) == (4, 88, [])
    assert done.stderr == f"warning: {zoo['warnings'][0]}\n"


def test_topology_sums_up_and_lists():
    summary = reknit("topology", FIXTURES / "header.csv").stdout
    assert "3 nodes and 3 links, in 1 part" in summary and "100 to 10000 Mbit/s" in summary
    assert reknit("topology", "--list", "germany").stdout.split() == [
        "sndlib/germany50",
        "sndlib/nobel-germany",
    ]


def test_topology_names_every_bad_source_and_its_own_options(tmp_path):
    (tmp_path / "links.csv").write_text("from,to,bw\nA,B,1e9\n")
    done = reknit("topology", "links.csv", "link.csv", "sndlib/germany5", "--json", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    for advice in ("give --capacity-unit", "mean 'links.csv'", "mean 'sndlib/germany50'"):
        assert advice in done.stderr


def test_an_export_reads_back_the_same_and_a_drawing_names_the_nodes(tmp_path):
    source, copy, drawing = FIXTURES / "quirks.gml", tmp_path / "t.graphml", tmp_path / "t.svg"
    assert reknit("topology", source, "--export", copy, "--draw", drawing).returncode == 0
    assert (links(read(copy)), places(read(copy))) == (links(read(source)), places(read(source)))
    assert networkx.read_graphml(copy).nodes["Tønder"] == {"cpu": 4, "lat": 54.95, "lon": 8.87}
    assert "Twin#8" in ElementTree.parse(drawing).getroot().itertext()
    assert "would replace" in reknit("topology", copy, "--export", copy).stderr


def test_a_source_is_relative_to_its_scenario_and_never_read_by_the_agent(sim, tmp_path):
    (tmp_path / "maps").mkdir()
    shutil.copy(FIXTURES / "header.csv", tmp_path / "maps")
    (path := tmp_path / "s.yaml").write_text("substrate: {source: maps\\header.csv}")
    result = sim.run_scenario(path)
    assert [node.name for node in result.substrate.nodes] == ["Zürich", "NO", "010"]
    assert result.warnings == ["header.csv: Notes ignored"]
    with pytest.raises(InvalidInput, match="unknown source"):
        sim.create_testbed(Scenario(substrate={"source": str(FIXTURES / "header.csv")}))


def test_all_mistakes_come_at_once_and_none_twice(tmp_path):
    (path := tmp_path / "s.yaml").write_text(MISTAKES)
    with pytest.raises(InvalidInput) as refusal:
        load_scenario(path)
    expected = [
        r"2: substrate.nodes\[2\].cpu: must be a finite number",
        r"4: substrate.links\[0\].b: unknown node '10'; did you mean '010'",
        r"5: substrate.links\[1\].capacity_mbps: must be a number from 0",
        r"8: networks\[0\].name: is given twice",
        r"11: .*bandwith_mbps: unknown field .* did you mean 'bandwidth_mbps'",
        r"12: .*write numbers as 2.5",
        r"13: recovery\[0\].name: .* did you mean 'renovate-fast'",
    ]
    for pattern, line in zip(expected, str(refusal.value).splitlines(), strict=True):
        assert re.match(f"{path}:{pattern}", line)


def test_validate_tells_the_kinds_apart_and_goes_on_after_a_bad_file(tmp_path):
    (bad := tmp_path / "s.yaml").write_text("substrate: {source: sndlib/abilene}\nprice: -1\n")
    examples = ROOT / "examples"
    files = examples / "ring.yaml", examples / "campaign.yaml", FIXTURES / "node-link.json"
    done = reknit("validate", bad, *files)
    assert done.returncode == 2 and f"error: {bad}:2: price" in done.stderr
    assert re.findall(r": a (\w+) of", done.stdout) == ["scenario", "campaign", "topology"]
    assert reknit("validate", files[0]).returncode == 0


@pytest.mark.parametrize("kind", ["scenario", "campaign"])
def test_the_stored_schema_is_fresh(kind):
    done = reknit("schema", kind, env={"PATH": ""})  # Without the tests' own plugins.
    stored = (ROOT / "schemas" / f"{kind}.json").read_text()
    assert json.loads(done.stdout) == json.loads(stored), "run `make schemas`"
    jsonschema.Draft7Validator.check_schema(json.loads(done.stdout))


def test_each_example_points_at_a_schema_that_accepts_it():
    for path in (ROOT / "examples").rglob("*.yaml"):
        target = re.match(r"# yaml-language-server: \$schema=(.*)", path.read_text())[1]
        schema = json.loads((path.parent / target).read_text())
        jsonschema.Draft7Validator(schema).validate(yaml.safe_load(path.read_text()))


def test_the_schema_finds_mistakes_and_explains_fields():
    schema = json.loads((ROOT / "schemas" / "scenario.json").read_text())
    scenario = yaml.safe_load(MISTAKES)
    scenario["recovery"] = [{"name": "renovate-fast", "options": {"model": "unfair"}}]
    errors = jsonschema.Draft7Validator(schema).iter_errors(scenario)
    assert {error.json_path for error in errors} == {
        "$.substrate.links[1].capacity_mbps",
        "$.networks[0].links[0]",
        "$.networks[0].links[1]",
        "$.recovery[0]",
    }
    assert "revenue" in schema["properties"]["price"]["description"]

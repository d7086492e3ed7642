import json
import re

import pytest

from reknit import load_scenario
from reknit.errors import InvalidInput
from support.pages import ROOT

EXAMPLES = sorted((ROOT / "examples").glob("[!c]*.yaml"))
NAMES = "substrate:\n  nodes: [{name: NO}, {name: on}, {name: 010}, {name: 1.50}, {name: Zürich}]\n"


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "s.yaml").write_bytes(text.encode(encoding))
        return tmp_path / "s.yaml"

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_names_stay_as_typed_in_utf_8_and_utf_16(file, encoding):
    nodes = load_scenario(file(NAMES.replace("\n", "\r\n"), encoding)).substrate.nodes
    assert [node.name for node in nodes] == ["NO", "on", "010", "1.50", "Zürich"]


def test_a_code_page_is_not_guessed(file):
    with pytest.raises(InvalidInput, match=r"s.yaml:2: byte 0xfc is not UTF-8"):
        load_scenario(file(NAMES, "cp1252"))


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32"])
def test_wide_characters_without_the_mark_of_utf_16_are_refused(file, encoding):
    with pytest.raises(InvalidInput, match=r"s.yaml:1: .*UTF-32, or UTF-16 without .*as UTF-8"):
        load_scenario(file("seed: 1\n", encoding))


def test_json_with_tabs_and_escapes(file):
    text = json.dumps({"rateScale": 1e-2, "networks": [{"name": "🙂 \\ud83d"}]}, indent="\t")
    scenario = load_scenario(file(text))
    assert (scenario.rate_scale, scenario.networks[0].name) == (0.01, "🙂 \\ud83d")


def test_an_empty_recovery_list_is_not_a_missing_one(file):
    assert load_scenario(file("recovery: []")).HasField("recovery")
    assert not load_scenario(file("seed: 1")).HasField("recovery")


def test_anchors_and_merges(file):
    text = "networks:\n- &red {name: red, standby_count: 2}\n- {<<: *red, name: blue}\n"
    blue = load_scenario(file(text)).networks[1]
    assert (blue.name, blue.standby_count) == ("blue", 2)


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 30))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "s.yaml: is empty"),
        ("- 1", "s.yaml:1: must be a mapping"),
        ("seed: 1\nseed: 2", "s.yaml:2: seed: is given twice"),
        ("seed: 1.5", "seed: must be a whole number"),
        ("rate_scale: .nan", "rate_scale: must be a finite number"),
        ("rate_scale: 0,5", "must be a finite number like 2.5, not '0,5'"),
        ("recovery:\n", "recovery: is empty; write []"),
        ("networks: {name: red}", "networks: must be a list"),
        ("faults:\n- node_down: A\n  link_down: {a: A}", "s.yaml:3: faults[0].link_down: cannot"),
        ("substrate:\n\tsource: x", "indent with spaces"),
        ("seed: 1\n---\nseed: 2", "single document"),
        ("networks: &n [*n]", "alias *n"),
        ("- " * 100_000, "nest"),
        (BOMB, "by aliases"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_file_is_refused(file, text, complaint):
    with pytest.raises(InvalidInput, match=re.escape(complaint)):
        load_scenario(file(text))


def test_the_agents_complaints_get_line_numbers(sim, file):
    text = "substrate:\n  nodes: [{name: A}]\nfaults:\n  - at_s: 1\n    node_down: a\n"
    with pytest.raises(InvalidInput, match=r"s.yaml:5: faults\[0\].node_down: unknown node 'a'"):
        sim.run_scenario(file(text))


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_each_example_embeds_and_recovers(sim, example):
    result = sim.run_scenario(example)
    assert all(network.accepted for network in result.initial)
    assert bool(result.incidents) != (example.name == "sites.yaml")  # A hunt gives it its faults.
    assert not result.unmet

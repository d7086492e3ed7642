"""Files saved in other ways, damaged at random, or made to exhaust the reader."""

import gzip
import os
import re
from random import Random

import pytest

from reknit import limits
from reknit.errors import InvalidInput
from reknit.scenarios.scenario_file import check_scenario, load_scenario, open_scenario
from reknit.v1.scenario_pb2 import Link, Network, Node, Scenario
from support.pages import ROOT
from support.topologies import FIXTURES, REGISTRY, links, places, read

SAMPLES = sorted(FIXTURES.iterdir())
SCENARIOS = sorted((ROOT / "examples").glob("[!c]*.yaml"))
SAVINGS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "empty rows": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "title": lambda text: f"Our backbone in 2026\n\n{text}".encode(),
    "upper case": lambda text: text.upper().encode(),
    "decimal commas": lambda text: re.sub(
        r"(?<![\w:./])(\d+)\.(\d+)(?![\w:./])", r"\1,\2", text
    ).encode(),
}
PIECES = [
    *'[]{}()<>",;:#&*!|\t\n\0-',
    "1e999",
    "nan",
    "-1",
    "9" * 5000,
    "\ud800",
    "٣",
    "²",
    "&#0;",
    "\x85",
]


def content(substrate):
    return str((links(substrate), places(substrate), [n.cpu for n in substrate.nodes])).casefold()


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_file_saved_again_gives_the_same_or_says_why_not(tmp_path, saving):
    refused = []
    for sample in SAMPLES:
        text = sample.read_text()
        if saving == "decimal commas" and sample.suffix == ".csv":
            text = re.sub(",(?! )", ";", text)
        (path := tmp_path / sample.name).write_bytes(SAVINGS[saving](text))
        try:
            assert content(read(path)) == content(read(sample)), sample.name
        except InvalidInput as error:
            assert re.search(rf"{sample.name}(:\d+)?: ", str(error))
            refused.append(sample.suffix)
    strict = {".graphml", ".xml", ".json", ".n2p", ".mn", ".yml"}
    may_refuse = {
        "utf-16 without a mark": {each.suffix for each in SAMPLES},
        "code page": {each.suffix for each in SAMPLES if not each.read_bytes().isascii()},
        "title": {*strict, ".adjlist", ".list", ".as-rel"},
        "upper case": strict,
        "decimal commas": strict,
    }
    assert set(refused) <= may_refuse.get(saving, set())


def damaged(random, text, others):
    for _ in range(random.randint(1, 4)):
        start = random.randrange(len(text) + 1)
        end = start + random.choice([0, 1, 3, 20, 200])
        other = random.choice(others)
        at = random.randrange(len(other))
        pieces = "", random.choice(PIECES), text[start:end] * 2, other[at : at + 60]
        text = text[:start] + random.choice(pieces) + text[end:]
    return text.encode(errors="surrogatepass")


def rounds(usual):
    """`make fuzz` asks for many more."""
    return usual * int(os.environ.get("FUZZ_FACTOR", "1"))


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_a_damaged_topology_is_read_or_explained(tmp_path, sample):
    texts, path = [each.read_text() for each in SAMPLES], tmp_path / sample.name
    formats = [name for name, each in REGISTRY.strategies.items() if hasattr(each, "parse")]
    formats.remove("dot")  # Graphviz parses that, in a process of its own.
    for seed in range(rounds(200)):
        path.write_bytes(
            damaged(random := Random(f"{sample.name}/{seed}"), sample.read_text(), texts)
        )
        try:
            assert read(path, format=random.choice(formats) if seed % 5 == 0 else "").nodes
        except InvalidInput as error:
            is_explained = str(error).startswith(f"substrate.source: {path}")
            assert is_explained and "plugin failed" not in str(error), (seed, str(error))


@pytest.mark.parametrize("sample", SCENARIOS, ids=lambda path: path.name)
def test_a_damaged_scenario_is_read_or_explained(tmp_path, sample):
    texts, path = [each.read_text() for each in SCENARIOS], tmp_path / sample.name
    for seed in range(rounds(30)):
        path.write_bytes(damaged(Random(f"{sample.name}/{seed}"), sample.read_text(), texts))
        try:
            with open_scenario(path) as scenario:
                assert check_scenario(scenario).testbed.substrate.nodes
        except InvalidInput as error:
            assert str(error).startswith(str(path)), (seed, str(error))


ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
CROWD = "{" + " ".join(f"n{n}" for n in range(710)) + "}"


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (
            lambda: f'<!DOCTYPE graphml [<!ENTITY e0 "x">{ENTITIES}]><graphml>&e9;</graphml>',
            "entities",
        ),
        (lambda: '<!DOCTYPE graphml [<!ENTITY e SYSTEM "t">]><graphml>&e;</graphml>', "entities"),
        (lambda: "<graphml>" + "<a>" * 10**5, "nested deeper than 40"),
        (lambda: "<graphml>" + "<a/>" * limits.MOST_VALUES, "over 5,000,000 tags"),
        (lambda: "graph [" + "a [" * 10**5, "40 levels"),
        (lambda: '{"nodes":' + "[" * 10**5, "nested too deeply"),
        (lambda: '{"uid": 1, "from_node":' + "[" * 50 + "]" * 50 + "}", "over 40 levels"),
        (lambda: "graph " + "{" * 10**5, "nested deeper than 40"),
        (lambda: "topology:\n  nodes: " + "[" * 50 + "]" * 50, "nested deeper than 40"),
        (lambda: "node n1 {\n" * 10**5, "over 40 levels"),
        (lambda: "999999999 1 1\n2\n0 1 1Gbps 1ms 0\n", "at most 100,000 nodes"),
        (lambda: "999999999\n1\n0 1 5\n", "announces 999999999"),
        (lambda: f"graph {{ {CROWD} -- {CROWD.upper()} }}", "over 500,000 links"),
        (lambda: "a b\n" * (limits.MOST_VALUES + 1), "over 5,000,000 lines"),
        (lambda: "".join(f"a{n} b{n}\n" for n in range(50_001)), "over 100,000 nodes"),
        (lambda: " " * (limits.LARGEST_FILE_BYTES + 1), "larger than 64 MiB"),
    ],
)
def test_a_file_past_a_limit_is_refused(tmp_path, make, complaint):
    (path := tmp_path / "t").write_text(make())
    with pytest.raises(InvalidInput, match=complaint):
        read(path)


def test_a_compressed_file_past_the_limit_is_refused(text):
    with pytest.raises(InvalidInput, match="unpacked, is larger than 64 MiB"):
        text(gzip.compress(bytes(limits.LARGEST_FILE_BYTES + 1), 1))


@pytest.mark.parametrize(
    ("field", "entries"),
    [
        ("substrate.nodes", lambda s: s.substrate.nodes.extend([Node()] * 100_001)),
        ("substrate.links", lambda s: s.substrate.links.extend([Link()] * 500_001)),
        ("networks", lambda s: s.networks.extend([Network()] * 200_001)),
    ],
)
def test_the_same_limits_guard_grpc(sim, field, entries):
    entries(scenario := Scenario())
    with pytest.raises(InvalidInput, match=f"{field}: has .* entries, and the limit is"):
        sim.run_scenario(scenario)


@pytest.mark.slow
def test_ten_thousand_nodes_run_on_the_simulator(sim, tmp_path):
    rows = (f"n{n},n{(n + step) % 10_000}" for n in range(10_000) for step in (1, 100))
    (tmp_path / "large.csv").write_text("\n".join(rows))
    (path := tmp_path / "large.yaml").write_text(
        "substrate: {source: large.csv}\n"
        "requests: [{count: 10, routers: 4, bandwidth_mbps: 5, pinned: true, hub: n0}]\n"
        "faults: [{node_down: n0}]\n"
    )
    result = sim.run_scenario(load_scenario(path))
    assert len(result.substrate.nodes) == 10_000 and result.summary.recovery_efficiency == 1

"""What each format gives, and what is said about it."""

import bz2
import csv
import gzip
import itertools
import json
import lzma
from random import Random

import networkx
import pytest

from reknit.errors import InvalidInput
from support.pages import ROOT
from support.topologies import FIXTURES, links, places, read

PUBLIC = ROOT.parent / "shared" / "topologies"
_ = None
QUIRKS = {
    "zoo.graphml": (
        {
            "Zürich-Bern": (10000, _, _),
            "Zürich-Bern#2": (2500, _, _),
            "Bern~None#2": (1000, _, _),
            "None#2~None#3": (155, _, _),
        },
        {"Zürich": (47.37, 8.54), "Bern": (46.95, 7.45)},
        ["1 parallel link", "1 self-loop", "2 nodes with a shared", "1 link without a capacity"],
    ),
    "yed.graphml": (
        {"core one~edge": (100, _, _), "n1~edge": (10000, _, _)},
        {},
        ["1 group dropped", "1 name put on one line", "capacity has no unit"],
    ),
    "quirks.gml": (
        {
            'Tønder-"T" & R&region': (40, 50.5, _),
            'Tønder-"T" & R&region#2': (1000, _, _),
            "Twin#8~Twin#9": (1000, _, _),
        },
        {"Tønder": (54.95, 8.87), "Twin#8": (55.25, 10.5), "Twin#9": (55.75, 11.5)},
        [
            "1 node without coordinates",
            "1 position on a drawing",
            "3 nodes given the default CPU",
            "disconnected: 2 parts",
        ],
    ),
    "sndlib.txt": (
        {"at1.at~ch1.ch": (2500, _, _), "ch1.ch~de1.de": (1000, _, _)},
        {"at1.at": (48.21, 16.37), "ch1.ch": (46.2, 6.14), "de1.de": (50.11, 8.68)},
        ["1 link listed both ways"],
    ),
    "sndlib.xml": (
        {"N1~N2": (622, _, _), "N2~N3": (1000, _, _)},
        {},
        ["3 positions on a drawing", "1 demand without"],
    ),
    "node-link.json": (
        {
            "Köln-Bonn": (1000, 25.4, _),
            "Köln-Bonn#2": (2500, 25.4, _),
            "Bonn~Trier": (100, 113.8, _),
        },
        {"Köln": (50.94, 6.96), "Bonn": (50.73, 7.1), "Trier": (49.75, 6.64)},
        ["1 parallel link"],
    ),
    "header.csv": (
        {"Zürich~NO": (10000, _, 1.5), "NO~010": (2500, _, _), "010~Zürich": (100, _, 12)},
        {},
        ["Notes ignored"],
    ),
    "bare.csv": (
        {"north~east": (1200, _, _), "east~south": (80.5, _, _), "south~north": (40, _, _)},
        {},
        ["column 3 was taken as the capacity", "column 4 ignored"],
    ),
    "networkx.edgelist": ({"1~2": (20, _, _), "2~3": (1000, _, _)}, {}, ["1 link weight"]),
    "plane.brite": ({"1~0": (0.25, 37.5, 0.125), "2~1": (10, 51.5, _)}, {}, []),
    "grid.alt": (
        {"T:0.0~S:0.0/0.0": (1000, 16, _), "S:0.0/0.0~S:0.0/0.1": (1000, 15, _)},
        {},
        ["length has no unit"],
    ),
    "repetita.graph": (
        {"0_Oslo~1_Bergen": (2500, _, 1.5), "1_Bergen~2_Hub": (100, _, 0.02)},
        {"0_Oslo": (59.91, 10.75), "1_Bergen": (60.39, 5.32)},
        ["1 link with two capacities, given the smaller"],
    ),
    "weights.intra": (
        {"San+Jose,+CA12~Reno,+NV7": (1000, _, _), "Rome,+Italy1~Rome,+Italy2": (1000, _, _)},
        {},
        ["4 link weights ignored", "disconnected"],
    ),
    "latencies.intra": (
        {"San+Jose,+CA12~Reno,+NV7": (1000, _, 4), "Rome,+Italy1~Rome,+Italy2": (1000, _, 1.5)},
        {},
        ["2 links listed both ways"],
    ),
    "routers.cch": ({"San+Jose,+CA12~Reno,+NV7": (1000, _, _)}, {}, ["1 router of other"]),
    "indexed.csv": (
        {"0~1": (1000, _, _), "0~2": (1000, _, _), "1~2": (1000, _, _), "2~3": (1000, _, _)},
        {},
        ["column 1 only counts up, and was taken as an index"],
    ),
    "counted.txt": (
        {"1~2": (1000, 1050, _), "2~3": (1000, 87.5, _), "3~1": (1000, 600, _)},
        {},
        ["taken as kilometres (else give columns a,b,capacity)", "disconnected: 2 parts"],
    ),
    "labelled.csv": (
        {"Ulm~Hof": (1000, 280.5, _), "Hof~Jena": (1000, 1, _), "Jena~Kiel": (1000, 410, _)},
        {},
        ["1 link in one direction only"],
    ),
    "hpcc.txt": (
        {"0~2": (100000, _, 0.001), "1~2": (25000, _, 0.5)},
        {},
        ["1 error rate dropped"],
    ),
    "inet.txt": ({"0~1": (1000, 500, _), "0~2": (1000, 13, _)}, {}, ["3 positions on a drawing"]),
    "neighbours.list": (
        {"a~b": (1000, _, _), "a~c": (1000, _, _), "a~d": (1000, _, _), "c~d": (1000, _, _)},
        {},
        ["disconnected: 2 parts"],
    ),
    "multiline.adjlist": ({"a~b": (40, _, _), "a~c": (1000, 7.5, _)}, {}, ["1 link weight"]),
    "caida.as-rel": (
        {"174~3356": (1000, _, _), "174~64500": (1000, _, _)},
        {},
        ["2 links without"],
    ),
    "gnpy.json": (
        {"Ulm~Hof": (1000, 130.125, _)},
        {"Ulm": (48.4, 9.99), "Hof": (50.31, 11.91)},
        ["1 line with an open end dropped"],
    ),
    "layers.n2p": (
        {"Ulm~Hof": (40000, 280.5, _), "Hof~Jena": (1000, 75, _)},
        {"Ulm": (48.4, 9.99), "Hof": (50.31, 11.91), "Jena": (50.93, 11.59)},
        ["the layer 'fibre' was read"],
    ),
    "miniedit.mn": (
        {"web~s1": (10, _, 5), "s1~h2": (1000, _, 0.25)},
        {},
        ["loss settings were dropped", "1 link without a capacity"],
    ),
    "core.xml": ({"r1~lan": (54, _, 20), "r1~r2": (0.512, _, _)}, {}, ["2 positions on a drawing"]),
    "canvases.imn": ({"left~lan": (1000, _, _), "right~left": (2, _, 1.5)}, {}, ["1 link without"]),
    "lab.conf": (
        {"r1~A": (1000, _, _), "r2~A": (1000, _, _), "pc~A": (1000, _, _), "r1~r2": (1000, _, _)},
        {},
        ["1 collision domain with one device dropped"],
    ),
    "lab.clab.yml": (
        {"no-010": (1000, _, _), "no-010#2": (1000, _, _), "010~pc": (1000, _, _)},
        {},
        ["2 links to the outside dropped", "1 parallel link"],
    ),
    "vineyard.txt": ({"0~1": (82.5, 6.75, _), "1~2": (50, 7.5, _)}, {}, ["taken as Mbit/s"]),
}


@pytest.mark.parametrize("name", sorted(path.name for path in FIXTURES.iterdir()))
def test_each_quirk(name):
    substrate, (expected_links, expected_places, remarks) = read(FIXTURES / name), QUIRKS[name]
    assert (links(substrate), places(substrate)) == (expected_links, expected_places)
    assert [each for each in remarks if each not in " ".join(substrate.warnings)] == []
    assert sum(warning.startswith(name) for warning in substrate.warnings) == bool(remarks)


def test_cpu_is_carried_over():
    assert [node.cpu for node in read(FIXTURES / "yed.graphml").nodes] == [8, 8, 2]
    assert [node.cpu for node in read(FIXTURES / "vineyard.txt").nodes] == [61.5, 59.25, 78]


@pytest.mark.shared_data
@pytest.mark.slow
def test_the_public_files_give_their_counts_and_carry_a_network(sim):
    if not PUBLIC.exists():
        pytest.skip("../shared/topologies is absent")
    with (PUBLIC / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        substrate = read(PUBLIC / row["file"])
        graph = networkx.Graph((link.a, link.b) for link in substrate.links)
        graph.add_nodes_from(node.name for node in substrate.nodes)
        parts = networkx.number_connected_components(graph)
        counts = len(substrate.nodes), len(graph.edges), parts, len(places(substrate))
        names = "nodes", "links", "components", "nodes_with_coordinates"
        assert counts == tuple(int(row[name]) for name in names), row["file"]
        widest = max(substrate.links, key=lambda link: link.capacity_mbps)
        network = {
            "name": "n",
            "routers": [{"name": "a", "host": widest.a}, {"name": "b", "host": widest.b}],
            "links": [{"a": "a", "b": "b", "bandwidth_mbps": 0.001}],
        }
        fields = {"networks": [network], "faults": [{"node_down": widest.a}]}
        result = sim.run_scenario({"substrate": {"source": str(PUBLIC / row["file"])}, **fields})
        assert (result.summary.accepted, result.summary.affected_links) == (1, 1), row["file"]
    assert len(rows) == 27


@pytest.mark.parametrize("seed", range(10))
def test_what_networkx_writes_is_read_back(text, seed):
    random = Random(seed)
    names = random.sample(
        ["NO", "010", "1e3", "Zürich", "a&b", "<c>", "x.y", "東京", "n'1", "to"], 7
    )
    graph = networkx.Graph()
    for a, b in random.sample(list(itertools.combinations(names, 2)), 12):
        graph.add_edge(
            a, b, capacity_mbps=random.randint(1, 9999) / 4, delay_ms=random.randint(0, 9)
        )
    expected = {frozenset(ends): (*data.values(),) for *ends, data in graph.edges(data=True)}
    for lines in (
        networkx.generate_graphml(graph),
        networkx.generate_gml(graph),
        networkx.generate_edgelist(graph),
        [json.dumps(networkx.node_link_data(graph, edges=random.choice(["links", "edges"])))],
    ):
        found = text("\n".join(lines)).links
        assert {frozenset((v.a, v.b)): (v.capacity_mbps, v.delay_ms) for v in found} == expected


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("A B\nB C\n", {}, [1000, 1000]),
        ("A B 2,5\nB C 10\n", {}, [2.5, 10]),
        ("A B 2.5\nB  C 1 Gbps # spare\n", {}, [2.5, 1000]),
        ("# src dst delay bw\nA B 1 5\nB C 2 6\n", {}, [5, 6]),
        ('"","V1","V2","capacity"\n"1","A","B",5\n"2","B","C",6\n', {}, [5, 6]),
        ("Origen,Destino\nA,B\nB,C\n", {}, [1000, 1000]),
        ("0,1,2\nA,B,5\nB,C,6\n", {}, [5, 6]),
        ("from,to,bw (gigabits per second)\nA,B,5\nB,C,6\n", {}, [5000, 6000]),
        ("3 2\nA B 5\nB C 6\n", {"columns": ["a", "b", "capacity"]}, [5, 6]),
        ("3 2\nA B 5\nB C 6\n", {"capacity_unit": "Gbit/s"}, [5000, 6000]),
        ("3\n2\nA B 5Gbps\nB C 6Gbps\n", {}, [5000, 6000]),
        ("3,2\nfrom,to,bw\nA,B,5\nB,C,6\n", {}, [5, 6]),
        ("0,A,B,5\n1,B,C,6\n", {}, [5, 6]),
        ("link,n1,n2,bw\nL7,A,B,5\nL3,B,C,6\n", {}, [5, 6]),
        ("A\tB 5\nB C\t6\n", {}, [5, 6]),
        ("A B\t5\nB C\t6\n", {}, [5, 6]),
        ("A\tB\t5\nB C 6\n", {}, [5, 6]),
        ("A B 5\nB\tC\t6\n", {}, [5, 6]),
        ("A\tB\t5\nB\tC 6\n", {}, [5, 6]),
        (",A,B,C\nA,,5,\nB,5,,6\nC,,6,\n", {"columns": ["a", "b", "capacity"]}, [5, 6]),
        ("Gbps,A,B,C\nA,,5,\nB,5,,6\nC,,6,\n", {}, [5000, 6000]),
        ("A B C\n0 5Mbps 0\n0 0 6Mbps\n0 0 0\n", {}, [5, 6]),
        ("My network\n\nA,B,5\nB,C,6\n", {}, [5, 6]),
        ("Links, as of May\nSite A,Site B,Mbps\nA,B,5\nB,C,6\n", {}, [5, 6]),
        ("Here,There,bw\nA,B,5\nB,C,6\n", {}, [5, 6]),
        (",speed,Unit,TO NODE,From Node\n0,5,Gbps,B,A\n1,6,kbit/s,C,B\n", {}, [5000, 0.006]),
        (",,,\n,src,dst,bw\n,A,B,5\n,B,C,6\n,,,\n", {}, [5, 6]),
        ("sep=;\nfrom;to;bw\nA;B;1.000\nB;C;2,5\n", {}, [1000, 2.5]),
        ('from,to,bw\nA,B,"1,000"\nB,C,2.5\n', {}, [1000, 2.5]),
        ("from;to;bw\nA;B;1.000\nB;C;2\n", {"decimal_mark": "."}, [1, 2]),
        ("from,to,bw\nA,B,1e9\nB,C,5e7\n", {"capacity_unit": "bit/s"}, [1000, 50]),
        ("A,B,x,5\nB,C,y,6\n", {"columns": ["a", "b", "note", "gbps"]}, [5000, 6000]),
        ("from,to,weight\nA,B,5\nB,C,6\n", {"columns": ["a", "b", "bw"]}, [5, 6]),
        ("A,B\nB,A\nB,C\nC,B\n", {"defaults": {"capacity_mbps": 7}}, [7, 7]),
        (
            '{"nodes":[{"name":"A"},{"name":"B"},{"name":"C"}],"links":[{"source":0,"target":1},{"source":1,"target":"C"}]}',
            {},
            [1000, 1000],
        ),
    ],
)
def test_the_ways_to_list_two_links(text, content, options, expected):
    found = text(content, **options).links
    assert [(v.a + v.b, v.capacity_mbps) for v in found] == [
        *zip(("AB", "BC"), expected, strict=True)
    ]


def test_nodes_named_like_a_header_stay_nodes(text):
    assert list(links(text("a,b\nb,c\nc,a\n"))) == ["a~b", "b~c", "c~a"]
    assert list(links(text("node1 node2 5\nnode3 node4 5\n"))) == ["node1~node2", "node3~node4"]
    assert list(links(text("a,b\nx,y\ny,z\n"))) == ["x~y", "y~z"]


def test_an_amount_that_is_not_read_is_named(text):
    gml = "graph [ node [ id 1 capacity 4 ] node [ id 2 ] edge [ source 1 target 2 %s ] ]"
    substrate = text(gml % 'propagation_delay_ms 3 distance 900 distanceUnits "meters"')
    assert (
        links(substrate) == {"1~2": (1000, 0.9, 3)} and "capacity ignored" in substrate.warnings[0]
    )


GRAPHML = (
    '<?xml version="1.0" encoding="%s"?>\n<graphml><graph>\n<node id="Łódź"/><node id="Kraków"/>\n'
    '<edge source="Łódź" target="Kraków"/></graph></graphml>'
)


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        ("Łódź,Kraków\r\n".encode("cp1250"), "cp1250"),
        ("Łódź,Kraków\r\n".encode("cp852"), "cp852"),
        ("Łódź,Kraków\r\n".encode("utf-16-be"), "utf-16-be"),
        ("Łódź,Kraków\r\n".encode("utf-16"), ""),
        ("Łódź,Kraków\r\n".encode("utf-8-sig"), "cp1250"),
        ((GRAPHML % "ISO-8859-2").encode("iso-8859-2"), ""),
        ((GRAPHML % "windows-1250").encode("cp1250"), ""),
        ((GRAPHML % "ISO-8859-1").encode("utf-8-sig"), ""),
        ((GRAPHML % "UTF-8").encode("utf-16"), ""),
        ((GRAPHML % "UTF-8").encode("cp1250"), "cp1250"),
    ],
)
def test_a_mark_outranks_the_given_encoding_and_that_a_declaration(text, content, encoding):
    assert list(links(text(content, encoding=encoding))) == ["Łódź~Kraków"]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("a,b\nŁódź,Kraków\n".encode("cp1250"), "t:2: byte 0xa3 is not UTF-8"),
        ("Zürich,Bern\n".encode("cp1252"), "t:1: byte 0xfc is not UTF-8"),
        (b"\xef\xbb\xbfa,b\nGen\xe8ve,Bern\n", "t:2: byte 0xe8 is not UTF-8"),
        ("A,B\n".encode("utf-16-le"), "t:1: .* UTF-16 without a byte-order mark"),
        ('{"nodes": ["Łódź"], "links": []}'.encode("cp1250"), "t:1: byte 0xa3 is not UTF-8"),
        ((GRAPHML % "UTF-8").encode("cp1250"), "t:3: is not XML"),
        ((GRAPHML % "UTF-16").encode(), "t:1: is not XML"),
        ((GRAPHML % "Shift_JIS").encode(), "t:1: is not XML: unknown encoding"),
        ((GRAPHML % "Morse").encode(), "t:1: is not XML: unknown encoding"),
    ],
)
def test_an_encoding_is_never_guessed(text, content, complaint):
    with pytest.raises(InvalidInput, match=f"{complaint}.*give its encoding"):
        text(content)


@pytest.mark.parametrize("name", ["cp9999", "zlib", "idna"])
def test_an_unknown_encoding_is_refused(text, name):
    with pytest.raises(InvalidInput, match=f"substrate.encoding: '{name}' is no encoding"):
        text("A,B\n", encoding=name)


def test_a_lab_that_cannot_run_is_still_a_substrate(text, monkeypatch):
    monkeypatch.setenv("SPINE", "s1")
    substrate = text(
        "topology:\n"
        "  nodes:\n"
        "    ${SPINE}: {kind: nokia_srlinux, startup-config: '{{ .ShortName }}.cfg'}\n"
        "    l1: {kind: ceos, binds: [gone:/mnt]}\n"
        "  links:\n"
        "  - endpoints: [s1:ethernet-1/1, l1:eth1]\n"
        "  - {type: vxlan, endpoint: {node: l1, interface: eth2}, vni: 7}\n"
    )
    assert list(links(substrate)) == ["s1~l1"] and "1 link to the outside" in substrate.warnings[0]


def test_a_format_can_be_forced(text):
    content = "Rome,+Italy1 Rome,+Italy2 5\n"
    assert links(text(content)) == {"Rome,+Italy1~Rome,+Italy2": (1000, _, _)}
    with pytest.raises(InvalidInput, match="holds no `graph"):
        text(content, format="gml")
    with pytest.raises(InvalidInput, match="did you mean 'graphml'"):
        text(content, format="grapml")


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("", "t: is empty"),
        (b"PK\x03\x04", "save it as CSV"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is not text"),
        ("Москва,Тверь\n".encode("cp1251"), "t:1: byte 0xcc is not UTF-8; give its encoding"),
        ("Zürich,Bern\n".encode() + b"Gen\xe8ve,Bern\n", "t:2: byte 0xe8 is not UTF-8"),
        ('// From the lab\n{"nodes": [], "links": []}', "t:1: is not JSON"),
        ("<html></html>", "is in none of these formats"),
        ("substrate:\n  source: x\n", "in no topology format"),
        ("from;to;bw\nA;B;1.000\n", "t:2: bw is '1.000', which may or may not mean thousands"),
        ("from,to,bw\nA,B,2,5\n", "t:2: has 4 cells, for 3 columns"),
        ("from,to,bw\nA,B,5\nB,,6\n", "t:3: a link needs two ends"),
        ("from,to,bw,km\n,A,5,70\n,B,6,80\n,C,7,90\n", "t:2: a link needs two ends"),
        ("to,bw,km\nA,5,70\nB,6,80\nC,7,90\n", "has no column of targets, but 'bw' in"),
        ("from,to,bw\nA,B,-5\n", "t:2: bw must be a number from 0"),
        ("from,to,bw\nA,B,inf\n", "t:2: bw must be a number"),
        ("from,to,bw\nA,B,10 MB/s\n", "may mean bytes"),
        ("from,to,bw\nA,B,10 pigeons\n", "unknown unit 'pigeons'"),
        ("from,to,bw\nA,B,1000000000\n", "too large for Mbit/s; give capacity_unit"),
        ("from,to,bw,speed\nA,B,1,2\n", "two columns for capacity_mbps"),
        ("A,B,1O0\nB,C,5\n", "t:1: capacity must be a number"),
        ("Reno Boise 11\nSalt Lake Boise 6\nBoise Omaha 8\n", "t:2: .*quote names"),
        ("New York Reno {'bw': 5}\nReno Omaha {'bw': 6}\n", "t:1: .*quote names"),
        ("1 A\n2 B\n#\n1 2\n", "looks like TGF"),
        ("# A\nB 1\n# B\nC 2\n", "looks like LGL"),
        ("p edge 3 2\ne 1 2\ne 2 3\n", "looks like DIMACS"),
        ("graph net {\n A -- B\n B -- ]\n}", "t:3: is not DOT"),
        ("0 1 1 0 0\n1 0 0 1 0\n1 0 0 0 1\n0 1 0 0 1\n", "no square of numbers: 4 rows"),
        ("4\n0 1 1\n1 0 0\n1 0 0\n", "announces 4 nodes and lists 3"),
        ("4\n5\n1 2 7\n2 3 8\n3 4 9\n", "t:1: announces 4 and 5, but lists 4 nodes and 3 links"),
        ("4 4\n1 2 7\n2 3 8\n3 4 9\n", "t:1: announces 4 and 4, .* give columns"),
        ("4 9\n1 2\n2 3\n3 4\n", "t:1: announces 4 and 9"),
        ("2\n3\nA B 7\nB C 8\nC A 9\n", "announces 2 and 3, but lists 3 nodes"),
        ("0 1 2\n1 2 3\n2 3 4\n", "may be an index; give columns index,a,b or else"),
        ("A B 0\nB C 1\nC D 2\nA D 3\n", "counts up from 0; give columns a,b,index"),
        ("0 1 2 3\n1 4 5\n2 6\n", "give format adjlist"),
        ("r1[0]=A\nr1[0]=B\n", "t:2: r1.0. is given twice"),
        ("topology:\n  nodes: {a: }\n  links:\n  - endpoints: [a:e1, b:e1]\n", "t:4: .*node 'b'"),
        ("topology:\n  nodes:\n{{- range $i := seq 1 3 }}\n", "t:3: is a template"),
        ("name,lat,lon\nA,1.5,2.5\n", "a table of nodes"),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ]\n]", "t:3: node '1' is declared twice"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ]\n]", "t:3: .*unknown node '2'"),
        ('graph [\nnode [ id 1 label "A ]\n]', "t:2: a quote is not closed"),
        ("graph [\nnode [ id 1 ] ]\nnode [ id 2 ]\n]", "t:3: a `]` too many"),
        ('{"nodes": [1], "links": [],\n"nodes": [2]}', "'nodes' is given twice"),
        ('{"nodes": [1],\n"links": [}', "t:2: is not JSON"),
    ],
)
def test_a_bad_file_is_explained(text, content, complaint):
    with pytest.raises(InvalidInput, match=complaint):
        text(content)


@pytest.mark.parametrize(
    "name",
    [
        "zoo.graphml",
        "quirks.gml",
        "node-link.json",
        "plane.brite",
        "repetita.graph",
        "vineyard.txt",
        "counted.txt",
        "inet.txt",
        "labelled.csv",
        "multiline.adjlist",
        "canvases.imn",
    ],
)
def test_a_file_that_is_cut_short_is_refused(text, name):
    with pytest.raises(InvalidInput, match=r"announces|ends early|cut short|not JSON|no square"):
        text("".join((FIXTURES / name).read_text().splitlines(keepends=True)[:-1]))


def test_a_lone_link_to_node_0_is_no_line_of_counts(tmp_path):
    (path := tmp_path / "links.csv").write_text("north,0\n")
    assert [(link.a, link.b) for link in read(path).links] == [("north", "0")]


def test_a_gt_itm_file_with_fewer_links_than_it_announces_loads_and_says_so(text):
    substrate = text("".join((FIXTURES / "grid.alt").read_text().splitlines(keepends=True)[:-1]))
    assert len(substrate.links) == 1 and "announces 2 links and lists 1" in substrate.warnings[0]


def test_the_points_of_a_drawing_are_not_called_off_the_globe(text):
    nodes = "".join(f"node [ id {n} pos {n}00.5 pos 7 lon {n}00.5 lat 300 ]" for n in (4, 5))
    (warning,) = text(f"graph [ {nodes} edge [ source 4 target 5 ] ]").warnings
    assert "2 positions on a drawing, ignored" in warning and "globe" not in warning


def test_names_with_spaces_stay_whole_between_tabs(text):
    assert list(links(text("Core\tRouter 1\nCore\tRouter 2\n"))) == [
        "Core~Router 1",
        "Core~Router 2",
    ]
    assert list(links(text("New York\tReno\t5\nReno\tSan Jose\t6\n"))) == [
        "New York~Reno",
        "Reno~San Jose",
    ]


def test_a_layer_of_net2plan_can_be_named():
    assert list(links(read(FIXTURES / "layers.n2p", ":IP"))) == ["Ulm~Jena"]
    with pytest.raises(InvalidInput, match="unknown layer 'MPLS'"):
        read(FIXTURES / "layers.n2p", ":MPLS")
    with pytest.raises(InvalidInput, match="no topology plugin reads"):
        read(FIXTURES / "bare.csv", ":IP")


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_a_compressed_file_is_unpacked(text, packer):
    packed = packer.compress((FIXTURES / "caida.as-rel").read_bytes())
    assert links(text(packed)) == QUIRKS["caida.as-rel"][0]
    with pytest.raises(InvalidInput, match="damaged or cut short"):
        text(packed[:-12])


@pytest.mark.shared_data
def test_the_public_files_of_other_kinds_give_their_counts_and_lengths():
    if not PUBLIC.exists():
        pytest.skip("../shared/topologies is absent")
    with (PUBLIC / "unread" / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        kind = row["file"].partition("/")[0]
        hint = {"columns": ["a", "b", "length"]} if kind == "matrix" else {}
        substrate = read(PUBLIC / "unread" / row["file"], **hint)
        counts = len(substrate.nodes), len({frozenset((v.a, v.b)) for v in substrate.links})
        assert counts == (int(row["nodes"]), int(row["links"])), row["file"]
        has_lengths = kind in ("inet", "matrix", "km-edges", "xlsx", "gnpy-json", "n2p")
        assert {link.HasField("length_km") for link in substrate.links} == {has_lengths}, kind
        if kind not in ("hpcc", "n2p", "core", "dot"):
            assert {link.capacity_mbps for link in substrate.links} == {1000}, row["file"]
    assert len(rows) == 21

"""Random graphs, written as other programs write them, are read right or refused with a hint."""

import io
import json
import re
import zipfile
from pathlib import Path
from random import Random

import networkx
import numpy
import openpyxl
import pytest

from reknit import limits
from reknit.errors import InvalidInput
from support.topologies import links, places, read

_ = None


IN_KM = {"columns": ["a", "b", "length"]}


def drawn(seed):
    random = Random(seed)
    size = random.choice([5, 6, 9, 14])
    graph = networkx.connected_watts_strogatz_graph(size, 4, 0.4, seed=seed)
    name = random.choice([str, lambda n: str(n + 1), "r{}".format, lambda n: chr(65 + n)])
    graph = networkx.relabel_nodes(graph, name)
    for a, b in graph.edges:
        graph[a][b]["km"] = random.randint(8, 4000) / 4
    return random, graph


def lengths(substrate):
    return {frozenset((v.a, v.b)): v.length_km for v in substrate.links}


def expected(graph, has_lengths=True):
    return {frozenset(ends): km * has_lengths for *ends, km in graph.edges(data="km")}


def table(rows, delimiter):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("seed", range(40))
def test_lists_with_an_index_or_under_counts(text, seed):
    random, graph = drawn(seed)
    delimiter, counts = random.choice(" ,;\t"), (len(graph), len(graph.edges))
    numbered = [(n, *ends) for n, ends in enumerate(graph.edges, random.randint(0, 1))]
    assert lengths(text(table(numbered, delimiter))) == expected(graph, False)
    if all(name.isdecimal() for name in graph):
        numpy.savetxt(saved := io.StringIO(), numpy.array(numbered, float))
        assert len(text(saved.getvalue()).nodes) == len(graph)
    measured = list(graph.edges(data="km"))
    for preamble in (
        [counts],
        [counts[:1], counts[1:]],
        [counts[:1]],
        [("Nodes:", counts[0]), ("Links:", counts[1])],
        [("Backbone",), counts],
    ):
        assert lengths(text(table(preamble + measured, delimiter))) == expected(graph), preamble
    both = [(n, *link) for n, link in enumerate(measured)]
    assert lengths(text(table([counts, *both], delimiter))) == expected(graph)
    assert lengths(text(table([counts, *graph.edges], delimiter))) == expected(graph, False)
    with pytest.raises(InvalidInput, match="announces"):
        text(table([counts, *measured[:-1]], delimiter))


@pytest.mark.parametrize("seed", range(40))
def test_a_plain_list_keeps_its_capacities_even_where_its_first_end_counts_up(text, seed):
    random = Random(seed)
    graph = random.choice([networkx.cycle_graph, networkx.path_graph, networkx.star_graph])(12)
    base, rates = random.randint(0, 1), random.choice([[1], [10], [1, 2, 3], [10, 40, 100]])
    rows = [(b + base, a + base, random.choice(rates)) for a, b in graph.edges]
    rows = sorted(random.choice([rows, [(a, b, rate) for b, a, rate in rows]]))
    found = text(table(rows, random.choice(" ,;\t"))).links
    assert [(int(v.a), int(v.b), v.capacity_mbps) for v in found] == rows


@pytest.mark.parametrize("seed", range(40))
def test_matrices(text, seed):
    random, graph = drawn(seed)
    delimiter, names = random.choice(" ,;\t"), list(graph)
    none = random.choice([0, "inf", -1, "-", 99999, "" if delimiter in ",;" else "0.0"])
    cells = networkx.to_numpy_array(graph, weight="km").tolist()
    cells = [
        [km or (none if a != b else 0) for b, km in enumerate(row)] for a, row in enumerate(cells)
    ]
    labelled = [[name, *row] for name, row in zip(names, cells, strict=True)]
    for rows in (
        [["", *names], *labelled],
        [["node", *names], *labelled],
        [["", *names], *labelled[::-1]],
        [names, *cells],
        labelled,
    ):
        assert lengths(text(table(rows, delimiter), **IN_KM)) == expected(graph), rows
        with pytest.raises(InvalidInput, match=r"its amounts are; give .*columns a,b,capacity"):
            text(table(rows, delimiter))
    numbered = networkx.relabel_nodes(graph, {name: str(n) for n, name in enumerate(names)})
    lower = [row[: at + 1] for at, row in enumerate(cells)]
    for rows in (cells, [[len(graph)], *cells], [["Distances"], *cells], lower):
        assert lengths(text(table(rows, delimiter), **IN_KM)) == expected(numbered), rows
    numpy.savetxt(saved := io.StringIO(), networkx.to_numpy_array(graph), delimiter=delimiter)
    assert lengths(text(saved.getvalue())) == expected(numbered, False)


@pytest.mark.parametrize("seed", range(20))
def test_adjacency_lists(text, seed):
    random, graph = drawn(seed)
    networkx.write_adjlist(graph, saved := io.BytesIO(), delimiter=random.choice(" ,\t"))
    mutual = [(f"{node}:", *graph[node]) for node in graph]
    for content in (
        saved.getvalue(),
        "\n".join(networkx.generate_adjlist(graph)),
        table(mutual, " "),
    ):
        assert lengths(text(content)) == expected(graph, False)
    networkx.write_multiline_adjlist(graph, saved := io.BytesIO())
    for content in (saved.getvalue(), "\n".join(networkx.generate_multiline_adjlist(graph))):
        assert lengths(text(content)) == expected(graph)


def test_dot_with_defaults_ports_subgraphs_and_comments(text):
    substrate = text(
        """/* a } in a comment */ // graph x {
        graph "net 1" {
          edge [bw="1 Gbps"]; node [shape=box]
          "Zürich":e1 -- "x:y":e2:n -- 3 [length=12.5]
          subgraph cluster { edge [bw=40]; 3 -- {a b} }
          3 [label="Bern", lat=46.95, lon=7.45]
          a -- b [bw="", label="10 Mbps"]
          lonely [label=<<b>html</b>>]
        }"""
    )
    assert links(substrate) == {
        "Zürich~x:y": (1000, 12.5, _),
        "x:y~Bern": (1000, 12.5, _),
        "Bern~a": (40, _, _),
        "Bern~b": (40, _, _),
        "a~b": (10, _, _),
    }
    assert places(substrate) == {"Bern": (46.95, 7.45)} and substrate.nodes[-1].name == "lonely"


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def test_a_workbook_of_links_and_nodes(text):
    nodes = [
        ["Our sites"],
        ["ID", "Name", "Lat", "Lon"],
        [1, "Ulm", 48.4, 9.99],
        [2, "Hof", 50.3, 11.9],
    ]
    rows = [[], [_, "From", "To", "Gbps", "km"], [_, 1, 2, 1.125, "280,5"]]
    substrate = text(workbook(Demands=[["From", "To"], [2, 3]], Nodes=nodes, Links=rows))
    assert links(substrate) == {"Ulm~Hof": (1125, 280.5, _)}
    assert places(substrate) == {"Ulm": (48.4, 9.99), "Hof": (50.3, 11.9)}
    with pytest.raises(InvalidInput, match="sheet 'Links', row 4: km must be a number"):
        text(workbook(Links=[*rows, [_, 2, 1, 1, "far"]]))
    with pytest.raises(InvalidInput, match="names 3, which the sheet 'Nodes' lacks"):
        text(workbook(Nodes=nodes, Links=[*rows, [_, 2, 3]]))


def test_of_two_sheets_one_must_be_named(text):
    content = workbook(Old=[["A", "B", 5]], New=[["km", "A", "B"], ["A", 0, 7.5], ["B", 7.5, 0]])
    assert links(text(content, ":New")) == {"A~B": (1000, 7.5, _)}
    with pytest.raises(InvalidInput, match="on the sheets Old, New; name one"):
        text(workbook(Old=[["A", "B", 5]], New=[["A", "C", 5]]))


def test_gnpys_amplifier_sites_are_part_of_a_link(text):
    sites = [["City", "Type"], ["Ulm", "ROADM"], ["hut", "ILA"], ["shed"], ["Hof", "ROADM"]]
    spans = [["Ulm", "hut", 80], ["shed", "hut", 70, "SSMF", 71], ["shed", "Hof", 60.5]]
    header = ["Node A", "Node Z", "Distance (km)", "Fiber type", "Distance (km)"]
    substrate = text(workbook(Nodes=sites, Links=[[_, _, "east"], header, *spans]))
    assert lengths(substrate) == {frozenset(("Ulm", "Hof")): 210.5} and len(substrate.nodes) == 2


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (
            "</sheetData>",
            lambda: " " * limits.LARGEST_FILE_BYTES,
            "unpacked, is larger than 64 MiB",
        ),
        ("</sheetData>", lambda: "<a>" * 50, "nested deeper than 40"),
        ("<worksheet", lambda: '<!DOCTYPE w [<!ENTITY e "x">]>', "entities"),
        (
            "</sheetData>",
            lambda: '<row r="999999"><c r="XFD999999"><v>1</v></c></row>',
            "2 GiB|cells",
        ),
    ],
)
def test_the_limits_hold_inside_a_workbook(text, old, new, complaint):
    whole, saved = zipfile.ZipFile(io.BytesIO(workbook(Links=[["A", "B"]]))), io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name in whole.namelist():
            content = whole.read(name).decode()
            archive.writestr(
                name, content.replace(old, new() + old) if "sheet2" in name else content
            )
    with pytest.raises(InvalidInput, match=complaint):
        text(saved.getvalue())


def test_jitter_and_queues_come_from_columns_of_their_own_names(text):
    (link,) = text("a,b,delay_ms,jitter_ms,queue_ms\nA,B,5,2,7\n").links
    assert (link.delay_ms, link.jitter_ms, link.queue_ms) == (5, 2, 7)


def test_the_hint_for_a_small_matrix_settles_it(text):
    with pytest.raises(InvalidInput, match="give format matrix, and give columns a,b,capacity"):
        text(matrix := "0,40,0\n40,0,25\n0,25,0\n")
    substrate = text(matrix, format="matrix", columns=["a", "b", "capacity"])
    assert links(substrate) == {"0~1": (40, _, _), "1~2": (25, _, _)}


@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods"])
def test_an_error_cell_is_refused_as_in_csv(ending):
    """LibreOffice saved these, with `=1/0` in row 3."""
    with pytest.raises(InvalidInput, match="row 3: capacity must be a number, not '#DIV/0!'"):
        read(Path(__file__).with_name(f"error.{ending}"))


def test_gnpys_blank_type_and_distance_have_its_defaults(text):
    sites = [["City", "Type"], ["Ulm", "ROADM"], ["hut"], ["Hof", "ROADM"]]
    spans = [["Node A", "Node Z", "Distance (km)"], ["Ulm", "hut", 35], ["hut", "Hof"]]
    assert lengths(text(workbook(Nodes=sites, Links=spans))) == {frozenset(("Ulm", "Hof")): 115}
    # Without GNPy's types it is an ordinary table.
    plain = text(workbook(Nodes=[row[:1] for row in sites], Links=spans))
    assert links(plain) == {"Ulm~hut": (1000, 35, _), "hut~Hof": (1000, _, _)}


def test_gnpys_types_may_have_their_modules_name(text):
    clean = (Path(__file__).parents[2] / "topologies/gnpy.json").read_text()
    prefixed = re.sub(r'("type": *")', r"\1gnpy-network-topology:", clean)
    assert prefixed != clean and links(text(prefixed)) == {"Ulm~Hof": (1000, 130.125, _)}


@pytest.mark.parametrize(
    "header", ["Switch;Connected To", "Local device;Peer device", "name;neighbor"]
)
def test_a_list_may_say_what_each_device_is_connected_to(text, header):
    assert list(links(text(f"{header};Room\np;q;hall\nq;r;attic\n"))) == ["p~q", "q~r"]


def test_a_number_on_a_link_is_read_or_named(text):
    link = {"source": "p", "target": "q", "key": 0, "LinkFwdCap": 12, "Durchsatz": 7, "kind": "x"}
    substrate = text(json.dumps({"nodes": ["p", "q"], "links": [link]}))
    assert (
        links(substrate) == {"p~q": (12, _, _)} and "; durchsatz ignored" in substrate.warnings[0]
    )


def test_imunes_saves_json(text):
    nodes = {
        f"n{at}": {"type": "router", "name": name} for at, name in enumerate(["p", "q r", "s"])
    }
    nodes |= {"n3": {"type": "pseudo", "mirror": "n4"}, "n4": {"type": "pseudo", "mirror": "n3"}}
    joined = {
        "l0": {"peers": "n0 n1", "bandwidth": "64000", "delay": 2500},
        "l1": {"peers": ["n3", "n1"]},
        "l2": {"peers": ["n4", "n2"], "bandwidth": 0},
    }
    substrate = text(json.dumps({"options": {}, "nodes": nodes, "links": joined}, indent=1))
    assert links(substrate) == {"p~q r": (0.064, _, 2.5), "s~q r": (1000, _, _)}


def test_net2plans_anycast_nodes_are_no_part_of_the_map(text):
    substrate = text(
        """<network version="6">
        <node id="1" name="ANYCASTORIGIN," xCoord="0" yCoord="0">
          <tag value="$$$TAGNODE_INDICATIONVIRTUALORIGINNODE"/></node>
        <node id="2" name="p" xCoord="1" yCoord="1"/><node id="3" name="q" xCoord="2" yCoord="1"/>
        <layer id="4" name="IP" linkCapacityUnitsName="">
          <link id="5" originNodeId="1" destinationNodeId="2" capacity="1.7E308"/>
          <link id="6" originNodeId="2" destinationNodeId="3" capacity="40.0" lengthInKm="9"/>
        </layer></network>"""
    )
    assert links(substrate) == {"p~q": (40_000, 9, _)} and len(substrate.nodes) == 2

"""The formats of topology files, in the order in which they are tried."""

from collections.abc import Callable
from functools import partial

from reknit.plugin import TopologyFile, TopologyFormat, hookimpl
from reknit.v1.scenario_pb2 import Substrate
from reknit_plugins.topology import (
    adjacency,
    as_relations,
    brite,
    dot,
    gml,
    graphml,
    gt_itm,
    node_link,
    ns3,
    repetita,
    rocketfuel,
    sndlib,
    vineyard,
)
from reknit_plugins.topology.labs import containerlab, core, kathara, miniedit
from reknit_plugins.topology.optical import gnpy, net2plan
from reknit_plugins.topology.sketch import Sketch
from reknit_plugins.topology.tabular import text, workbook

_FORMATS: tuple[
    tuple[str, Callable[[TopologyFile], bool], Callable[[Sketch, TopologyFile], None], str], ...
] = (
    ("xlsx", workbook.recognises, workbook.parse, "A workbook: .xlsx, .xls or .ods, GNPy's too."),
    ("graphml", graphml.recognises, graphml.parse, "GraphML, as from the Topology Zoo or yEd."),
    ("net2plan", net2plan.recognises, net2plan.parse, "Net2Plan's .n2p files."),
    ("core-xml", core.recognises_xml, core.parse_xml, "The XML of the emulator CORE."),
    ("sndlib-xml", sndlib.recognises_xml, sndlib.parse_xml, "SNDlib's XML format."),
    ("gnpy", gnpy.recognises, gnpy.parse, "GNPy's JSON."),
    ("miniedit", miniedit.recognises, miniedit.parse, "MiniEdit's .mn files."),
    ("imn", core.recognises_imn, core.parse_imn, "The .imn files of CORE and IMUNES."),
    ("dot", dot.recognises, dot.parse, "Graphviz's DOT."),
    ("containerlab", containerlab.recognises, containerlab.parse, "A lab of containerlab."),
    ("node-link", node_link.recognises, node_link.parse, "JSON with nodes and links."),
    ("gml", gml.recognises, gml.parse, "GML, as from the Topology Zoo, TopoHub or Virne."),
    ("sndlib", sndlib.recognises_native, sndlib.parse_native, "SNDlib's native format."),
    ("brite", brite.recognises, brite.parse, "The output of BRITE."),
    ("gt-itm", gt_itm.recognises, gt_itm.parse, "GT-ITM's .alt files."),
    ("repetita", repetita.recognises, repetita.parse, "Repetita's .graph files."),
    ("kathara", kathara.recognises, kathara.parse, "The lab.conf of Kathará or Netkit."),
    ("rocketfuel", rocketfuel.recognises, rocketfuel.parse, "Rocketfuel's .cch and .intra files."),
    ("as-rel", as_relations.recognises, as_relations.parse, "CAIDA's AS relations."),
    ("hpcc", ns3.recognises_hpcc, ns3.parse_hpcc, "The topologies of HPCC's ns-3, and its forks."),
    ("inet", ns3.recognises_inet, ns3.parse_inet, "The output of Inet."),
    ("vineyard", vineyard.recognises, vineyard.parse, "The substrates of ViNEYard."),
    (
        "multiline-adjlist",
        adjacency.recognises_multiline,
        adjacency.parse_multiline,
        "Each node with its degree, then a line for each neighbour.",
    ),
    ("adjlist", adjacency.recognises, adjacency.parse, "A node and its neighbours on each line."),
    ("matrix", lambda file: False, partial(text.parse, is_matrix=True), "An adjacency matrix."),
    ("csv", text.recognises, text.parse, "A table: a link a row, or a matrix."),
)
_UNMARKED = ("as-rel", "hpcc", "inet", "vineyard", "multiline-adjlist", "adjlist", "matrix", "csv")
"""They are told by their shape alone, so a third party's format is asked first."""


def _sketching(
    parse: Callable[[Sketch, TopologyFile], None],
) -> Callable[[TopologyFile], Substrate]:
    def read(file: TopologyFile) -> Substrate:
        parse(sketch := Sketch(file), file)
        return sketch.substrate()

    return read


@hookimpl
def reknit_topology_formats() -> list[TopologyFormat]:
    return [
        TopologyFormat(
            name,
            recognises,
            _sketching(parse),
            summary=summary,
            last_resort=name in _UNMARKED,
            has_parts=name in ("xlsx", "net2plan"),
            reads_xml=name in ("graphml", "net2plan", "core-xml", "sndlib-xml"),
        )
        for name, recognises, parse, summary in _FORMATS
    ]

"""BRITE. Its lengths are km, its delays ms and its bandwidths Mbit/s; its plane is no map."""

from reknit.plugin import TopologyFile
from reknit_plugins.topology.lines import columns, has_line, sections
from reknit_plugins.topology.sketch import Sketch

_HEADINGS = {"Nodes": r"Nodes ?: ?\( ?(\d{1,9})", "Edges": r"Edges ?: ?\( ?(\d{1,9})"}


def recognises(file: TopologyFile) -> bool:
    return has_line(file.head, r"Topology:\s*\(\s*\d+\s+Nodes")


def parse(sketch: Sketch, file: TopologyFile) -> None:
    nodes, edges = sections(sketch, file.text, _HEADINGS)
    for what, section in (("node", nodes), ("link", edges)):
        sketch.expect(what, int(section.heading[1]), len(section.lines))
    for line in nodes.lines:
        sketch.node(line.number, line.words[0])
    sketch.amounts.units.setdefault("capacity_mbps", "Mbit/s")
    for line in edges.lines:
        _, a, b, km, ms, mbps = columns(sketch, line, "id from to length delay bandwidth")
        amounts = {"length_km": km, "delay_ms": ms, "bandwidth": mbps}
        # Links between autonomous systems have a delay of -1.
        stated = {name: text for name, text in amounts.items() if text.rstrip("0.,") != "-1"}
        sketch.link(line.number, a, b, stated)

"""Net2Plan's .n2p files, of any version. Of several layers, the lowest is the substrate."""

import re

from reknit.errors import unknown
from reknit.plugin import TopologyFile
from reknit_plugins.topology.quantities import UNITS, squeezed
from reknit_plugins.topology.sketch import Sketch
from reknit_plugins.topology.xml_tree import Element, has_tag, read_xml

_ANYCAST = re.compile("TAGNODE_INDICATIONVIRTUAL(ORIGIN|DESTINATION)NODE")
"""The library NIW adds two such nodes, and links them to every other."""
_UNSTATED = re.compile(r"0*[.,]?0*|.*E308|Infinity", re.IGNORECASE)


def recognises(file: TopologyFile) -> bool:
    return has_tag(file.head, "network") and bool(re.search(r"(?i)\sxCoord=", file.head))


def parse(sketch: Sketch, file: TopologyFile) -> None:
    root = read_xml(sketch, file.xml or file.text)
    anycast = set[str]()
    for position, node in enumerate(root.within("node")):
        fields = node.attributes
        if any(_ANYCAST.search(tag.attributes.get("value", "")) for tag in node.each("tag")):
            anycast.add(fields.get("id", ""))
            continue
        place = {"lon": fields.get("xcoord", ""), "lat": fields.get("ycoord", "")}
        sketch.node(node.line, fields.get("id", str(position)), fields.get("name", ""), place)
    sketch.doubt_positions()
    layer = _layer(sketch, root, file.part)
    unit = layer.attributes.get("linkcapacityunitsname", "")
    if anycast and not unit and "capacity_mbps" not in sketch.amounts.units:  # NIW has its own.
        unit = "slots" if layer.attributes.get("name") == "WDM" else "Gbps"
    amount = _amount(sketch, unit)
    for link in layer.within("link"):
        fields = link.attributes
        capacity = fields.get("capacity") or fields.get("linkcapacityinerlangs", "")
        amounts = {
            amount: "" if _UNSTATED.fullmatch(capacity) else capacity,
            "length_km": fields.get("lengthinkm") or fields.get("linklengthinkm", ""),
        }
        ends = fields.get("originnodeid", ""), fields.get("destinationnodeid", "")
        if anycast.isdisjoint(ends):
            sketch.link(link.line, *ends, amounts)
    sketch.dropped(len(anycast), "pseudo-node", "for anycast")


def _layer(sketch: Sketch, root: Element, wanted: str) -> Element:
    layers = {each.attributes.get("name", ""): each for each in root.within("layer")}
    if wanted:
        if wanted not in layers:
            raise sketch.error("", f"has an {unknown('layer', wanted, layers)}")
        return layers[wanted]
    carried = {
        link
        for tag in ("layercouplingdemand", "layercouplingmulticastdemand")
        for each in root.within(tag)
        for name in ("upperlayerlinkid", "upperlayerlinkids")
        for link in each.attributes.get(name, "").split()
    }
    linked = [layer for layer in root.within("layer") if any(layer.each("link"))]
    if not linked:
        return root
    lowest = min(
        linked, key=lambda layer: any(e.attributes.get("id") in carried for e in layer.each("link"))
    )
    if len(linked) > 1:
        name = lowest.attributes.get("name", "")[:40]
        sketch.notes.append(f"the layer {name!r} was read (for another, give FILE:LAYER)")
    return lowest


def _amount(sketch: Sketch, unit: str) -> str:
    """Say what a layer's capacities are, by the unit that its author typed."""
    if "slot" in unit.lower():
        return "slots"
    if "capacity_mbps" in sketch.amounts.units or not unit.strip():
        return "capacity"
    if squeezed(unit) in UNITS["capacity_mbps"]:
        return f"capacity ({unit})"
    return f"capacity in {unit}"  # Reported as ignored.

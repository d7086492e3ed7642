"""SNDlib's native and XML formats. A link has its pre-installed capacity; 0 means not stated."""

from reknit.plugin import TopologyFile
from reknit_plugins.numbers import is_number
from reknit_plugins.topology.lines import Line, columns, has_line, lines_of
from reknit_plugins.topology.sketch import Sketch
from reknit_plugins.topology.xml_tree import has_tag, read_xml

_SECTIONS = "META", "NODES", "LINKS", "DEMANDS"
_UNITS = {f"{prefix}BITPERSEC": f"{prefix}bit/s" for prefix in ("", "K", "M", "G")}


def recognises_native(file: TopologyFile) -> bool:
    return has_line(file.head, r"(\?SNDlib native|NODES[ \t]*\([ \t]*$)")


def recognises_xml(file: TopologyFile) -> bool:
    return has_tag(file.head, "networkStructure")


def parse_native(sketch: Sketch, file: TopologyFile) -> None:
    parts = _parts(sketch, file.text.replace("(", " ( ").replace(")", " ) "))
    meta = {line.words[0].lower(): line.words[-1] for line in parts.get("META", ())}
    _take_unit(sketch, meta.get("unit", ""))
    for line in parts["NODES"]:
        lon, lat = columns(sketch, line, "id ( x y")[2:] if len(line.words) > 3 else ("", "")
        sketch.node(line.number, line.words[0], "", {"lon": lon.rstrip(","), "lat": lat})
    sketch.doubt_positions()
    for line in parts["LINKS"]:
        _, _, a, b, bracket, capacity = columns(sketch, line, "id ( source target ) capacity")
        if bracket != ")":
            raise sketch.error(line.number, "expected `id ( source target ) capacity`")
        sketch.link(line.number, a, b, {"name": line.words[0], **_capacity(capacity)})
    for line in parts.get("DEMANDS", ()):
        _, _, a, b, _, _, amount, *_ = *line.words, *[""] * 7  # id ( source target ) unit value
        sketch.demand(a, b, amount)


def parse_xml(sketch: Sketch, file: TopologyFile) -> None:
    root = read_xml(sketch, file.xml or file.text)
    _take_unit(sketch, root.text_of("unit"))
    for nodes in root.within("nodes"):
        for node in nodes.each("node"):
            position = {"lon": node.text_of("x"), "lat": node.text_of("y")}
            sketch.node(node.line, node.attributes.get("id", ""), "", position)
        kind = nodes.attributes.get("coordinatestype", "").lower()
        if kind == "pixel":
            sketch.drop_positions()
        elif kind != "geographical":
            sketch.doubt_positions()
    for link in (link for links in root.within("links") for link in links.each("link")):
        installed = next((m.text_of("capacity") for m in link.each("preinstalledmodule")), "")
        attributes = {"name": link.attributes.get("id", ""), **_capacity(installed)}
        sketch.link(link.line, link.text_of("source"), link.text_of("target"), attributes)
    for each in (each for demands in root.within("demands") for each in demands.each("demand")):
        sketch.demand(*map(each.text_of, ("source", "target", "demandvalue")))


def _parts(sketch: Sketch, text: str) -> dict[str, list[Line]]:
    parts: dict[str, list[Line]] = {}
    current: list[Line] | None = None
    for line in lines_of(text):
        name = line.words[0].upper()
        if current is None and line.words[1:] == ["("] and name in _SECTIONS:
            current = parts.setdefault(name, [])
        elif line.words == [")"]:
            current = None
        elif current is not None:
            current.append(line)
    if current is None and "LINKS" in parts and "NODES" in parts:
        return parts
    raise sketch.error("", "lacks a whole NODES, LINKS or DEMANDS section; it may be cut short")


def _take_unit(sketch: Sketch, unit: str) -> None:
    sketch.amounts.units.setdefault("capacity_mbps", _UNITS.get(unit.upper(), ""))


def _capacity(text: str) -> dict[str, str]:
    return {} if is_number(text) and not text.strip("0.,") else {"capacity": text}

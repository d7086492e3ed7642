"""Repetita. Its bandwidths are kbit/s and its delays microseconds."""

from collections.abc import Iterator

from reknit.plugin import TopologyFile
from reknit_plugins.topology.lines import Section, columns, has_line, sections
from reknit_plugins.topology.sketch import Sketch

_HEADINGS = {"NODES": r"NODES (\d{1,9})$", "EDGES": r"EDGES (\d{1,9})$"}


def recognises(file: TopologyFile) -> bool:
    return has_line(file.head, r"NODES[ \t]+\d+\s+label\s")


def parse(sketch: Sketch, file: TopologyFile) -> None:
    nodes, edges = sections(sketch, file.text, _HEADINGS)
    sketch.amounts.units.setdefault("capacity_mbps", "kbit/s")
    sketch.amounts.units["delay_ms"] = "us"
    for index, (number, row) in enumerate(_rows(sketch, "node", nodes)):
        position = {"lon": row.get("x", ""), "lat": row.get("y", "")}
        sketch.node(number, str(index), row.get("label", ""), position)
    sketch.doubt_positions()
    for number, row in _rows(sketch, "link", edges):
        sketch.link(number, row.get("src", ""), row.get("dest", ""), {**row, "label": ""})


def _rows(sketch: Sketch, what: str, section: Section) -> Iterator[tuple[int, dict[str, str]]]:
    lines = section.lines[1:]
    sketch.expect(what, int(section.heading[1]), len(lines))
    header = [word.lower() for word in section.lines[0].words] if lines else []
    for line in lines:
        if len(line.words) > len(header):
            raise sketch.error(line.number, "has more columns than its header")
        yield line.number, dict(zip(header, columns(sketch, line, " ".join(header)), strict=True))

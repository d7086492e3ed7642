"""Saves a substrate as a drawing, or as GraphML."""

import os
from pathlib import Path

from reknit.errors import InvalidInput
from reknit.experiments.saving import keep_earlier_file, save
from reknit.model import Substrate
from reknit.records.describe import names_of, substrate_message
from reknit.v1.scenario_pb2 import Link, Node


def save_topology(
    substrate: Substrate, source: str, draw: Path | None, export: Path | None
) -> list[Path]:
    """Write nothing unless all that was asked for can be made. List the earlier files kept."""
    if draw and draw.suffix.lower() != ".svg":
        raise InvalidInput(f"--draw: draws SVG, so {draw} must end in .svg")
    if export and export.suffix.lower() not in (".graphml", ".xml", ""):
        raise InvalidInput(f"--export: writes GraphML, so {export} must end in .graphml")
    texts = {}
    for option, path, make in (("draw", draw, _drawing), ("export", export, _graphml)):
        if path and os.path.realpath(path) == os.path.realpath(source):
            raise InvalidInput(f"--{option}: would replace {source} itself")
        if path:
            texts[path] = make(substrate)
    kept = []
    for path, text in texts.items():
        if not (path.is_file() and path.read_bytes() == text.encode(errors="backslashreplace")):
            kept.append(keep_earlier_file(path))
            save(path, text)
    return list(filter(None, kept))


def _graphml(substrate: Substrate) -> str:
    import networkx  # It is slow to import.

    message, graph = (
        substrate_message(substrate),
        (networkx.MultiGraph if substrate.junctions else networkx.Graph)(),
    )
    for node in message.nodes:
        graph.add_nodes_from([(node.name, _data(node, "name"))])
    for link in message.links:
        graph.add_edges_from([(link.a, link.b, _data(link, "a", "b"))])
    lines = networkx.generate_graphml(graph, named_key_ids=True)
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', *lines, ""])


def _data(element: Node | Link, *but: str) -> dict[str, object]:
    """GraphML has no lists or mappings, so attributes that are such are left out."""
    fields = dict(element.attributes.items()) | {f.name: v for f, v in element.ListFields()}
    return {
        name: v
        for name, v in fields.items()
        if name not in but and isinstance(v, str | int | float)
    }


def _drawing(substrate: Substrate) -> str:
    from reknit.experiments.report import maps
    from reknit.experiments.report.plots import Plot

    message = substrate_message(substrate)
    if not maps.can_draw(message):
        problem = f"{len(message.nodes)} nodes are too many; use --export, and a graph editor"
        raise InvalidInput(f"--draw: {problem}")
    mbps: dict[maps.Element, float] = {names_of(v): v.capacity_mbps for v in message.links}
    most, plot = max(mbps.values(), default=0), Plot("", "")
    places = maps.lay_out(message)
    return maps.draw_map(plot, message, places, "Capacity (Mbit/s)", mbps, most, (), "Blues").svg

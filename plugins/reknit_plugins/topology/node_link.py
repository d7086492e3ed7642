"""Node-link JSON, as networkx, TopoHub, D3 and `reknit topology --json` write it."""

import re
from typing import Any

from reknit.model import Node
from reknit.model.geography import great_circle_km
from reknit.plugin import TopologyFile
from reknit_plugins.topology.json_tree import Object, objects, read_json, texts_of
from reknit_plugins.topology.sketch import Sketch

_ENDS = (("source", "target"), ("from", "to"), ("a", "b"), ("src", "dst"))


def recognises(file: TopologyFile) -> bool:
    return bool(re.search(r'\A\s*(\{\s*["}]|\[\s*[{\[])|"nodes"\s*:', file.head))


def parse(sketch: Sketch, file: TopologyFile) -> None:
    root = read_json(sketch, file.text)
    if "nodes" not in root or root.keys().isdisjoint(("links", "edges")):
        raise sketch.error("", "is JSON without `nodes` and `links` at its top")
    kind = "links" if "links" in root else "edges"
    nodes, links = (list(objects(sketch, root, name, name == "nodes")) for name in ("nodes", kind))
    if isinstance(graph := root.get("graph"), dict):
        sketch.take_units(_texts(graph))
    sketch.is_multigraph = root.get("multigraph") is True and not root.get("directed")
    keys = [_texts(node).get("id") or _texts(node).get("name", "") for _, node in nodes]
    by_position = not any(type(node.get("id")) is int for _, node in nodes) and not any(
        key.isdecimal() for key in keys
    )
    ends = []
    for place, link in links:
        names = next((pair for pair in _ENDS if pair[0] in link), _ENDS[0])
        a, b = (_key(link.get(name), keys if by_position else []) for name in names)
        sketch.link(place, a, b, _texts(link))
        ends.append((a, b, link.get("dist")))
    _read_demands(sketch, root)
    points: dict[str, Any] = dict(zip(keys, (node.get("pos") for _, node in nodes), strict=True))
    is_map = _lengths_fit(points, ends)
    for key, (place, node) in zip(keys, nodes, strict=True):
        texts = {**_texts(node), "pos": ""} if "pos" in node else _texts(node)
        if is_map and _is_point(points[key]):
            texts = {"lon": str(points[key][0]), "lat": str(points[key][1]), **texts}
        sketch.node(place, key, texts.get("name") or texts.get("label", ""), texts)


def _read_demands(sketch: Sketch, root: Object) -> None:
    """Read our own list, or TopoHub's rows, which are in `graph`."""
    own, graph = root.get("demands"), root.get("graph")
    for each in own if isinstance(own, list) else ():
        texts = texts_of(each) if isinstance(each, dict) else {}
        sketch.demand(*(texts.get(name, "") for name in ("a", "b", "mbps")))
    rows = graph.get("demands") if isinstance(graph, dict) else None
    for a, row in rows.items() if isinstance(rows, dict) else ():
        for b, amount in texts_of(row).items() if isinstance(row, dict) else ():
            sketch.demand(a, b, amount)


def _texts(fields: Object) -> dict[str, str]:
    """An id may be a list, as in the grids of networkx."""
    texts = texts_of(fields.get("attributes")) | texts_of(fields)
    return {**texts, "id": _key(fields["id"], [])} if "id" in fields else texts


def _key(end: object, by_position: list[str]) -> str:
    if isinstance(end, dict):
        end = end.get("id", end.get("name"))
    if type(end) is int and 0 <= end < len(by_position):
        return by_position[end]
    parts = end if isinstance(end, list) else [end]
    return ".".join(str(part) for part in parts if isinstance(part, str | int | float))


def _is_point(value: Any) -> bool:
    are_numbers = isinstance(value, list) and all(isinstance(v, int | float) for v in value)
    return are_numbers and len(value) == 2 and abs(value[0]) <= 180 and abs(value[1]) <= 90


def _lengths_fit(points: dict[str, Any], ends: list[tuple[str, str, Any]]) -> bool:
    """A `pos` is a longitude and a latitude only if the links' `dist` bear that out."""
    fitting = 0
    for a, b, km in ends:
        if (
            isinstance(km, int | float)
            and 0 < km < 1e9
            and all(_is_point(points.get(n)) for n in (a, b))
        ):
            far_km = great_circle_km(*(Node(n, 0, points[n][1], points[n][0]) for n in (a, b))) or 0
            fitting += abs(far_km - km) < 0.1 * km
    return 2 * fitting > len(ends)

"""GNPy. Its ROADMs are the nodes, and a chain of fibres and amplifiers between two is a link."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

from reknit.errors import unknown
from reknit.plugin import TopologyFile
from reknit_plugins.topology.json_tree import Object, as_object, objects, read_json, texts_of
from reknit_plugins.topology.sketch import Sketch

_Elements = Mapping[str, tuple[str, Object]]


def recognises(file: TopologyFile) -> bool:
    is_json = file.head.lstrip().startswith("{")
    return is_json and bool(re.search('"from_node"', file.text) and re.search('"uid"', file.text))


def parse(sketch: Sketch, file: TopologyFile) -> None:
    if not (root := _network(read_json(sketch, file.text))):
        raise sketch.error("", "is JSON without GNPy's `elements` and `connections`")
    elements: dict[str, tuple[str, Object]] = {}
    for place, element in objects(sketch, root, "elements"):
        if (uid := texts_of(element).get("uid", "")) in elements:
            raise sketch.error(place, f"{uid[:40]!r} is declared twice")
        elements[uid] = place, element
    onward = _connections(sketch, root, elements)
    roadms, sites = (set(_of_type(elements, kind)) for kind in ("roadm", "transceiver"))
    # A transceiver is a site of its own only at the end of a line with no ROADM.
    local = {b for a in roadms for b in onward[a]} | {a for a in sites if roadms & onward[a].keys()}
    sites = roadms | (sites - local)
    for uid in (uid for uid in elements if uid in sites):
        place, element = elements[uid]
        location = texts_of(as_object(element.get("metadata")).get("location"))
        label = location.get("city") or re.sub(r"(?i)^(roadm|trx)[ _](?=.)", "", uid)
        sketch.node(place, uid, label, location)
    sketch.doubt_positions()
    ends = sites.union(_of_type(elements, "transceiver"))
    passed, loose = set[str](), 0
    for start, uid in ((a, b) for a in elements if a in sites for b in onward[a]):
        lengths: list[float] = []
        while uid and uid not in ends:
            place, element = elements[uid]
            if uid in passed or len(onward[uid]) > 1:
                raise sketch.error(place, f"the line branches at {uid[:40]!r}, which is no ROADM")
            passed.add(uid)
            params = texts_of(element.get("params"))
            length = (
                f"{params['length']} {params.get('length_units', 'km')}"
                if "length" in params
                else ""
            )
            lengths += sketch.amounts_at(place, {"length": length}).values()
            uid = next(iter(onward[uid]), "")
        loose += not uid
        if uid in sites:
            km = sketch.amounts.written(sum(lengths)) if lengths else ""
            sketch.link(elements[start][0], start, uid, {"length_km": km})
    sketch.dropped(loose, "line", "with an open end")


def _network(value: Object) -> Object:
    """The YANG form and the API wrap it."""
    if "elements" in value and "connections" in value:
        return value
    return next(filter(None, (_network(as_object(each)) for each in value.values())), {})


def _of_type(elements: _Elements, kind: str) -> Iterator[str]:
    """In the YANG form a type follows its module's name and a colon."""
    types = ((uid, str(each.get("type")).rpartition(":")[2]) for uid, (_, each) in elements.items())
    return (uid for uid, name in types if name.lower() == kind)


def _connections(sketch: Sketch, root: Object, elements: _Elements) -> dict[str, dict[str, None]]:
    onward = defaultdict[str, dict[str, None]](dict)
    for place, connection in objects(sketch, root, "connections"):
        a, b = (texts_of(connection).get(end, "") for end in ("from_node", "to_node"))
        for end in (end for end in (a, b) if end not in elements):
            raise sketch.error(place, f"names an {unknown('element', end[:80], elements)}")
        onward[a][b] = None
    return onward

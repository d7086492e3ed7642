"""GraphML, as the Topology Zoo, networkx and yEd write it."""

from collections import defaultdict

from reknit.plugin import TopologyFile
from reknit_plugins.topology.quantities import meaning_of
from reknit_plugins.topology.sketch import Sketch
from reknit_plugins.topology.xml_tree import Element, has_tag, read_xml

# Every element gets a copy of the defaults.
_MOST_DEFAULTS, _LONGEST_DEFAULT = 20, 100


def recognises(file: TopologyFile) -> bool:
    return has_tag(file.head, "graphml")


def parse(sketch: Sketch, file: TopologyFile) -> None:
    root = read_xml(sketch, file.xml or file.text).children[0]
    if not (graphs := list(root.each("graph"))):
        raise sketch.error(root.line, "holds no <graph>")
    if len(graphs) > 1:
        sketch.notes.append(f"only the first of {len(graphs)} graphs was read")
    graph, keys = graphs[0], _Keys(root)
    sketch.take_units(keys.attributes(graph))
    ends = set[str]()
    for edge in graph.within("edge"):
        a, b = (edge.attributes.get(end, "") for end in ("source", "target"))
        sketch.link(edge.line, a, b, keys.attributes(edge))
        ends.update((a, b))
    groups = 0
    for node in graph.within("node"):
        key, attributes = node.attributes.get("id", ""), keys.attributes(node)
        if any(node.each("graph")) and key not in ends:
            groups += 1
        else:
            sketch.node(
                node.line, key, attributes.get("label") or attributes.get("name", ""), attributes
            )
    sketch.dropped(groups, "group")
    sketch.dropped(len([*graph.within("hyperedge")]), "hyperedge")


class _Keys:
    def __init__(self, root: Element) -> None:
        self._names: dict[str, str] = {}
        self._defaults: defaultdict[str, dict[str, str]] = defaultdict(dict)
        for key in root.each("key"):
            given = key.attributes
            name = self._names[given.get("id", "")] = _name(
                given.get("attr.name", given.get("id", ""))
            )
            default, owner = key.text_of("default"), given.get("for", "all").lower()
            if default and (meaning_of(name) or "unit" in name.lower()):
                for tag in ("node", "edge", "graph") if owner == "all" else (owner,):
                    if len(self._defaults[tag]) < _MOST_DEFAULTS:
                        self._defaults[tag][name] = default[:_LONGEST_DEFAULT]

    def attributes(self, element: Element) -> dict[str, str]:
        found = {}
        for data in element.each("data"):
            key = data.attributes.get("key", "")
            if data.text:
                found[self._names.get(key) or _name(key)] = data.text
            elif drawn := next((e.text for e in data.within(f"{element.tag}label") if e.text), ""):
                found.setdefault("label", drawn)
        defaults = self._defaults[element.tag]
        return {**found, **{name: text for name, text in defaults.items() if name not in found}}


def _name(name: str) -> str:
    return name.lower() if name.lower() in ("label", "name") else name

"""MiniEdit's .mn files. Hosts and switches are nodes, and controllers are not."""

import re

from reknit.plugin import TopologyFile
from reknit_plugins.topology.json_tree import objects, read_json, texts_of
from reknit_plugins.topology.mininet_topo import dropped_settings
from reknit_plugins.topology.sketch import Sketch

_PREFIXES = {"hosts": "h", "switches": "s", "stations": "sta", "aps": "ap"}


def recognises(file: TopologyFile) -> bool:
    is_json = file.head.lstrip().startswith("{")
    keys = ('"hosts"', '"switches"', '"links"', '"(opts|number)"')
    return (
        is_json
        and all(re.search(rf"{key}\s*:", file.text) for key in keys)
        and ('"nodes"' not in file.text)
    )


def parse(sketch: Sketch, file: TopologyFile) -> None:
    root, settings = read_json(sketch, file.text), []
    for kind, prefix in _PREFIXES.items():
        for place, node in objects(sketch, root, kind):
            numbered = prefix + texts_of(node).get("number", "")
            sketch.node(place, texts_of(node.get("opts")).get("hostname") or numbered)
    sketch.is_multigraph, sketch.amounts.units["delay_ms"] = True, "us"  # As for `tc`.
    for place, link in objects(sketch, root, "links"):
        settings.append(options := texts_of(link.get("opts")))
        a, b = (texts_of(link).get(end, "") for end in ("src", "dest"))
        amounts = {"bw (Mbit/s)": options.get("bw", ""), "delay": options.get("delay", "")}
        sketch.link(place, a, b, amounts)
    sketch.notes += dropped_settings(settings)

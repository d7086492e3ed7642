"""CORE's XML, and the .imn of CORE and IMUNES. Switches and wireless networks are nodes too."""

import re
from collections.abc import Iterator

from reknit.limits import DEEPEST_NESTING
from reknit.plugin import TopologyFile
from reknit_plugins.numbers import is_number, read_number
from reknit_plugins.topology.json_tree import as_object, read_json
from reknit_plugins.topology.lines import has_line, lines_of
from reknit_plugins.topology.sketch import Place, Sketch
from reknit_plugins.topology.xml_tree import has_tag, read_xml

_Block = tuple[Place, str, str, dict[str, list[str]]]
"""Its place, kind and id, and the words of its settings."""


def recognises_xml(file: TopologyFile) -> bool:
    return has_tag(file.head, "scenario") and any(
        has_tag(file.head, tag) for tag in ("devices", "networks")
    )


def parse_xml(sketch: Sketch, file: TopologyFile) -> None:
    """Its coordinates are those of the canvas, spread over a few streets."""
    root = read_xml(sketch, file.xml or file.text)
    for group, tag in (("devices", "device"), ("networks", "network")):
        for node in (node for each in root.within(group) for node in each.each(tag)):
            drawn = {"pos": ""} if any(node.each("position")) else {}
            fields = node.attributes
            sketch.node(node.line, fields.get("id", ""), fields.get("name", ""), drawn)
    sketch.is_multigraph = True
    for link in (link for each in root.within("links") for link in each.each("link")):
        options = next((each.attributes for each in link.each("options")), {})
        a, b = (
            link.attributes.get(now) or link.attributes.get(once, "")
            for now, once in (("node1", "node_one"), ("node2", "node_two"))
        )
        sketch.is_multigraph &= options.get("unidirectional") != "1"
        amounts = _amounts(*(options.get(name, "").split() for name in ("bandwidth", "delay")))
        sketch.link(link.line, a, b, amounts)


def recognises_imn(file: TopologyFile) -> bool:
    if _is_json(file):
        return bool(re.search(r'"nodes"\s*:\s*\{\s*"\w+"\s*:\s*\{', file.text)) and (
            '"peers"' in file.text or file.name.lower().endswith(".imn")
        )
    return has_line(file.head, r"node n\d+ \{")


def _is_json(file: TopologyFile) -> bool:
    return file.head.lstrip().startswith("{")


def parse_imn(sketch: Sketch, file: TopologyFile) -> None:
    blocks = list((_json_blocks if _is_json(file) else _blocks)(sketch, file.text))
    sketch.is_multigraph = True
    # A link between two canvases is drawn as two halves, each to a pseudo node.
    mirrors = {
        key: "".join(settings.get("mirror", ()))
        for _, kind, key, settings in blocks
        if kind == "node" and "".join(settings.get("type", ())).lower() == "pseudo"
    }
    halves: dict[str, str] = {}
    for line, kind, key, settings in blocks:
        if kind == "node" and key not in mirrors:
            sketch.node(line, key, " ".join(settings.get("hostname", ())))
        elif kind == "link":
            if len(ends := settings.get("nodes", [])) != 2:
                raise sketch.error(line, "a link needs two ends")
            a, b = sorted(ends, key=mirrors.__contains__)
            if b in mirrors and mirrors[b] not in halves:
                halves[b] = a
                continue
            amounts = _amounts(settings.get("bandwidth", []), settings.get("delay", []))
            sketch.link(line, a, halves[mirrors[b]] if b in mirrors else b, amounts)


def _json_blocks(sketch: Sketch, text: str) -> Iterator[_Block]:
    """IMUNES saves JSON since its version 3."""
    root, renamed = read_json(sketch, text), {"name": "hostname", "peers": "nodes"}
    for kind in ("node", "link"):
        for key, fields in as_object(root.get(f"{kind}s")).items():
            settings = {
                renamed.get(name, name): [*map(str, value)]
                if isinstance(value, list)
                else str(value).split()
                for name, value in as_object(fields).items()
                if not isinstance(value, dict)
            }
            settings["nodes"] = [each.lower() for each in settings.get("nodes", ())]  # As keys are.
            yield f"{kind} {key[:40]}", kind, key, settings


def _blocks(sketch: Sketch, text: str) -> Iterator[_Block]:
    depth, block, section = 0, None, ""
    for number, words in lines_of(text):
        joined, name = " ".join(words), words[0].lower()
        if not depth and (opening := re.fullmatch(r"(\w+) (\S+) \{", joined)):
            block = number, opening[1].lower(), opening[2], dict[str, list[str]]()
        elif block and (depth == 1 or (section, name) == ("network-config", "hostname")):
            block[3].setdefault(name, re.findall(r"[^{}\s]+", joined)[1:])
        section = name if depth == 1 else section
        depth += joined.count("{") - joined.count("}")
        if not 0 <= depth <= DEEPEST_NESTING:
            raise sketch.error(number, f"has a `}}` too many, or over {DEEPEST_NESTING} levels")
        if block and not depth:
            yield block
            block = None
    if depth:
        raise sketch.error(block[0] if block else "", "is not closed; the file may be cut short")


def _amounts(bandwidths: list[str], delays: list[str]) -> dict[str, str]:
    """Each direction may have its own, of which the worse counts. 0 means not stated."""

    def value(text: str) -> float:
        return read_number(text, ".") if is_number(text) and "," not in text else -1

    rates, times = ([each for each in both if value(each)] for both in (bandwidths, delays))
    return {
        "bandwidth (bit/s)": min(rates, key=value, default=""),
        "delay (us)": max(times, key=value, default=""),
    }

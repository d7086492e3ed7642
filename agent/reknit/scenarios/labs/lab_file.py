"""Reads a containerlab file, with environment variables put in as containerlab does."""

import os
import re
from collections.abc import Collection
from pathlib import Path

from reknit.errors import InvalidInput
from reknit.limits import LARGEST_MTU
from reknit.plugin import LabGraph
from reknit.scenarios.labs.lab import MOST_NODES, Lab
from reknit.scenarios.labs.links import read_ends, read_links
from reknit.scenarios.labs.nodes import read_nodes
from reknit.scenarios.labs.values import Remarks, Value
from reknit.scenarios.yaml_tree import compose

_PARTS = ("defaults", "kinds", "groups", "nodes", "links")
NETLAB = (
    "has no `topology`. If it is for netlab, give the clab.yml that `netlab create -p clab` "
    "renders from it. That has no addresses or routing: bind each router's frr.conf, as "
    "`netlab collect` saves it from the running lab"
)
_TEMPLATE = r"\{\{-? *[.$a-z/]"
_TEMPLATE_LOGIC = r"\{\{-? *(range|if|\$)"
"""Only these parts of a template can change the graph."""


def read_containerlab(path: Path, text: str) -> Lab:
    """Raise InvalidInput, with file and line, for all that cannot run."""
    root = _parse(text, str(path), _TEMPLATE)
    topology, remarks = root["topology"], root.remarks
    if not 0 < len(topology["nodes"].fields()) <= MOST_NODES:
        topology.refuse(f"a containerlab lab has from 1 to {MOST_NODES:,} `nodes` in `topology`")
        remarks.raise_any()
    for place, read in ((root, ("name", "topology")), (topology, _PARTS)):
        for key, value in place.fields().items():
            if key == "mgmt":
                value.warn("the management network is left out")
            elif value and key not in read and not key.startswith("x-"):  # Those hold anchors.
                value.warn(f"`{key[:60]}` is ignored")
    name = root["name"].text() or path.name.partition(".")[0]
    nodes = read_nodes(topology, name, path.parent)
    links = read_links(topology["links"], nodes)
    remarks.raise_any()
    return Lab(name, nodes, links, remarks, LARGEST_MTU)


def read_graph(text: str, origin: str) -> LabGraph:
    """Read only the nodes and links, for a substrate. The nodes may be of any kind."""
    topology = _parse(text, origin, _TEMPLATE_LOGIC)["topology"]
    nodes, links, outside = topology["nodes"].fields(), [], 0
    for place in topology["links"].items():
        _, ends = read_ends(place, nodes)
        if len(ends) == 2:
            links.append((place.line, ends[0].node, ends[1].node))
        else:
            outside += 1
    topology.remarks.raise_any()
    return LabGraph([(node.line, name) for name, node in nodes.items()], links, outside)


def _parse(text: str, origin: str, template: str) -> Value:
    for number, line in enumerate(text.split("\n"), 1):
        if re.search(template, line.partition("#")[0]):
            problem = "is a template; give the file that containerlab renders from it"
            raise InvalidInput(f"{origin}:{number}: {problem}")
    root = Value(compose(with_variables(text), origin), "the lab", 1, Remarks(origin))
    if not root["topology"] and root["nodes"] and is_netlab(root.fields()):
        raise InvalidInput(f"{origin}: {NETLAB}")
    nodes = root["topology"]["nodes"]
    for place in (root, nodes, *(each for each in nodes.fields().values() if not each.is_list)):
        for key in _PARTS if place is root else ["links"]:
            if place[key] and (place is root or place[key].is_list):
                place[key].refuse(f"`{key}` belongs directly under `topology`; check its indent")
    root.remarks.raise_any()
    return root


def is_netlab(keys: Collection[str]) -> bool:
    """Tell one from a containerlab lab that has lost its `topology`, and which has a `name`."""
    return "name" not in keys or any(
        key.partition(".")[0] in ("provider", "module", "plugin", "addressing") or "." in key
        for key in keys
    )


_NAME = r"[A-Za-z_]\w{0,200}"
_DEFAULT = r"(?:[^{}\n]|\{[^{}\n]{0,200}\}){0,1000}"
_USE = re.compile(rf"\$(?:\$|({_NAME})|\{{({_NAME})(?:(:?)([-=+])({_DEFAULT}))?\}})", re.ASCII)


def with_variables(text: str) -> str:
    """One that is unset and has no default stays, for a node's shell to expand."""
    return _USE.sub(_value, text).encode(errors="replace").decode()


def _value(use: re.Match[str]) -> str:
    bare, braced, colon, operator, other = use.groups()
    if not (bare or braced):
        return "$"
    value = os.environ.get(bare or braced)
    if not operator:
        return use[0] if value is None else value
    is_set = bool(value) if colon else value is not None
    if operator == "+":
        return with_variables(other) if is_set else ""
    return (value or "") if is_set else with_variables(other)

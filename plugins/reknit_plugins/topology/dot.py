"""DOT, by Graphviz's own parser. Ports are passed over, and subgraphs flattened."""

import re
import sys
from typing import Any

from reknit.limits import DEEPEST_NESTING, MOST_LINKS, MOST_NODES, MOST_VALUES
from reknit.plugin import TopologyFile
from reknit_plugins.topology import child_process
from reknit_plugins.topology.sketch import Sketch

_COMMENT = r"/\*.*?(?:\*/|\Z)|//[^\n]*+|^#[^\n]*+"
_QUOTED = r'"(?:[^"\\]++|\\.)*+"?'
_START = re.compile(
    rf"(?>\s++|{_COMMENT})*+(strict\s++)?(di)?graph\b\s*+({_QUOTED}|[^\s{{\[]*+)"
    rf"(?>\s++|{_COMMENT})*+\{{",
    re.IGNORECASE | re.MULTILINE | re.DOTALL,
)
_BRACE = re.compile(rf"{_COMMENT}|{_QUOTED}|[{{}}]", re.MULTILINE | re.DOTALL)


def recognises(file: TopologyFile) -> bool:
    return bool(_START.match(file.head))


def parse(sketch: Sketch, file: TopologyFile) -> None:
    _check_size(sketch, file.text)
    try:
        graph = child_process.run(__name__, file.text.encode())
    except ValueError as error:
        if syntax := re.search(r"syntax error in line (\d+)(.*)", str(error)):
            problem = syntax[2].strip() or "it ends early"
            raise sketch.error(int(syntax[1]), f"is not DOT: {problem}") from None
        raise sketch.error("", str(error)) from None
    sketch.take_units(graph["attributes"])
    sketch.is_multigraph = not graph["is_directed"]
    for name, attributes in graph["nodes"]:
        # A number is no name. Any other label is decoration, often with addresses in it.
        label = attributes.get("label", "") if re.fullmatch(r"n?\d+", name) else ""
        is_plain = not re.search(r"[\\<|]", label)
        sketch.node(f"node {name[:40]!r}", name, label * is_plain, attributes)
    for a, b, attributes in graph["links"]:
        sketch.link(f"link {a[:40]!r} to {b[:40]!r}", a, b, attributes)


def _check_size(sketch: Sketch, text: str) -> None:
    if sum(map(text.count, "={,")) > MOST_VALUES:
        raise sketch.error("", f"holds over {MOST_VALUES:,} values")
    depth = graphs = 0
    for token in _BRACE.finditer(text):
        graphs += token[0] == "{" and not depth
        depth += (token[0] == "{") - (token[0] == "}")
        if not 0 <= depth <= DEEPEST_NESTING:
            problem = f"is nested deeper than {DEEPEST_NESTING} levels"
            line = text.count("\n", 0, token.start()) + 1
            raise sketch.error(line, problem if depth > 0 else "has a `}` too many")
    sketch.notes += ["only the first graph was read"] * (graphs > 1)


def _stated(element: Any) -> dict[str, str]:
    """Include what `node [...]` and `edge [...]` have set."""
    return {name.lower(): value for name, value in element.attr.items() if value}


def main() -> None:
    """Parse in a process of its own: Graphviz prints its errors, and knows no limits."""
    end = child_process.begin()
    import pygraphviz

    graph = pygraphviz.AGraph()
    try:
        graph.from_string(sys.stdin.buffer.read())
    except pygraphviz.DotError:
        end(problem="")
    graph.encoding = "utf-8"  # Whatever its `charset` says, the text has been decoded.
    for what, count, most in (
        ("nodes", graph.number_of_nodes(), MOST_NODES),
        ("links", links := pygraphviz.graphviz.agnedges(graph.handle), MOST_LINKS),
        ("values", links * len(graph.edge_attr.keys()), MOST_VALUES),
    ):
        if count > most:
            end(problem=f"has over {most:,} {what}, the most that Reknit takes")
    end(
        answer={
            "is_directed": graph.is_directed(),
            "attributes": dict(graph.graph_attr.items()),
            "nodes": [(node, _stated(node)) for node in graph.nodes_iter()],
            "links": [(*link, _stated(link)) for link in graph.edges_iter()],
        }
    )

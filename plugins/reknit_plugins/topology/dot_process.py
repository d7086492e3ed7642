"""The process in which Graphviz parses a file. It prints its errors, and knows no limits."""

import sys
from typing import Any

from reknit.limits import MOST_LINKS, MOST_NODES, MOST_VALUES
from reknit_plugins.topology import child_process


def _stated(element: Any) -> dict[str, str]:
    """Include what `node [...]` and `edge [...]` have set."""
    return {name.lower(): value for name, value in element.attr.items() if value}


def main() -> None:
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


if __name__ == "__main__":
    main()

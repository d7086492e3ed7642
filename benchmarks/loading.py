"""Times reading a topology file and validating it, at 1 to 10 times the largest Zoo map."""

import io
import json
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterable
from pathlib import Path
from random import Random

import networkx
import openpyxl

from reknit.cli.terminal import print_table
from reknit.inputs import Problems
from reknit.inputs.substrates import read_substrate
from reknit.planning.registry import Registry
from reknit.scenarios.generators.graphs import random_pairs
from reknit.scenarios.topology_file import read_topology
from reknit.v1.scenario_pb2 import Substrate

NODES, LINKS, SCALES = 754, 899, (1, 10)
"""Those of Kdl."""


def sndlib(graph: networkx.Graph) -> Iterable[str]:
    yield "NODES ("
    yield from (f"n{n} ( {at['Longitude']} {at['Latitude']} )" for n, at in graph.nodes.items())
    yield ")\nLINKS ("
    yield from (f"L{a}_{b} ( n{a} n{b} ) 9920.00 0 0 0 ( )" for a, b in graph.edges)
    yield ")"


def gnpy(graph: networkx.Graph) -> Iterable[str]:
    elements: list[object] = [{"uid": f"r{n}", "type": "Roadm"} for n in graph]
    elements += [{"uid": f"{a}-{b}", "params": {"length": 80}} for a, b in graph.edges]
    hops = [hop for a, b in graph.edges for hop in ((f"r{a}", f"{a}-{b}"), (f"{a}-{b}", f"r{b}"))]
    connections = [{"from_node": a, "to_node": b} for a, b in hops]
    yield json.dumps({"elements": elements, "connections": connections})


def matrix(graph: networkx.Graph) -> Iterable[str]:
    """Its cells grow as the others' links do, and so its nodes by the root."""
    size = round((20 * len(graph)) ** 0.5)
    return (",".join("5km" if abs(a - b) == 1 else "0" for b in range(size)) for a in range(size))


def workbook(graph: networkx.Graph) -> bytes:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in (("from", "to", "km"), *((a, b, 80) for a, b in graph.edges)):
        sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def framed(top: str, node: str, middle: str, link: str, end: str = "") -> "Writer":
    """Fill a line in for each node `n`, and for each link `i` from `a` to `b`."""
    return lambda graph: [
        top.format(nodes=len(graph), links=len(graph.edges)),
        *(node.format(n=n) for n in graph if node),
        middle,
        *(link.format(i=i, a=a, b=b) for i, (a, b) in enumerate(graph.edges)),
        end,
    ]


Writer = Callable[[networkx.Graph], Iterable[str] | bytes]
WRITERS: dict[str, Writer] = {
    "graphml": networkx.generate_graphml,
    "gml": networkx.generate_gml,
    "node-link": lambda graph: [json.dumps(networkx.node_link_data(graph, edges="links"))],
    "sndlib": sndlib,
    "csv": lambda graph: ["from,to,mbps", *(f"n{a},n{b},10000" for a, b in graph.edges)],
    "indexed": framed("", "", "", "{i},{a},{b}"),
    "counted": framed("{nodes} {links}", "", "", "{a} {b} 80"),
    "matrix": matrix,
    "adjlist": networkx.generate_adjlist,
    "multiline-adjlist": networkx.generate_multiline_adjlist,
    "hpcc": framed("{nodes} 1 {links}", "", "0", "{a} {b} 100Gbps 1ms 0"),
    "inet": framed("{nodes} {links}", "{n} 5 7", "", "{a} {b} 80"),
    "as-rel": framed("", "", "", "{a}|{b}|-1"),
    "dot": framed("graph {{", "", "", "{a} -- {b} [km=80]", "}"),
    "xlsx": workbook,
    "gnpy": gnpy,
    "net2plan": framed(
        "<network>",
        '<node id="{n}" xCoord="1" yCoord="2"/>',
        "<layer>",
        '<link originNodeId="{a}" destinationNodeId="{b}"/>',
        "</layer></network>",
    ),
    "core-xml": framed(
        "<scenario><devices>",
        '<device id="{n}"/>',
        "</devices><links>",
        '<link node1="{a}" node2="{b}"/>',
        "</links></scenario>",
    ),
    "imn": framed("", "node n{n} {{\n}}", "", "link l{i} {{\nnodes {{n{a} n{b}}}\n}}"),
    "miniedit": lambda graph: [
        json.dumps(
            {
                "hosts": [],
                "switches": [{"number": n} for n in graph],
                "links": [{"src": f"s{a}", "dest": f"s{b}"} for a, b in graph.edges],
            }
        )
    ],
    "kathara": framed("", "", "", "r{a}[{i}]=L{i}\nr{b}[{i}]=L{i}"),
    "containerlab": framed(
        "topology:\n nodes:", "  r{n}:", " links:", '  - endpoints: ["r{a}:e{i}", "r{b}:e{i}"]'
    ),
}


def draw(scale: int) -> networkx.Graph:
    random, graph = Random(scale), networkx.Graph()
    for node in range(scale * NODES):
        place = {"Latitude": random.uniform(25, 49), "Longitude": random.uniform(-120, -70)}
        graph.add_node(node, Country="United States", Internal=1, **place)
    pairs = random_pairs(random, scale * NODES, scale * LINKS, 1)
    graph.add_edges_from(pairs, LinkLabel="10 Gbps", LinkSpeedRaw=1e10)
    return graph


def load(path: Path, registry: Registry) -> float:
    started, message = time.perf_counter(), Substrate(source=str(path))
    read_topology(message, path, "", registry)
    with Problems() as problems:
        read_substrate(problems, message, registry)
    return time.perf_counter() - started


def main() -> None:
    registry, graphs, rows = Registry(), [draw(scale) for scale in SCALES], []
    with tempfile.TemporaryDirectory() as folder:
        for name, write in WRITERS.items():
            paths, megabytes = [Path(folder, str(scale)) for scale in SCALES], []
            for path, graph in zip(paths, graphs, strict=True):
                content = write(graph)
                path.write_bytes(
                    content if isinstance(content, bytes) else "\n".join(content).encode()
                )
                tracemalloc.start()
                load(path, registry)
                megabytes.append(tracemalloc.get_traced_memory()[1] / 1e6)
                tracemalloc.stop()
            rounds = [[1000 * load(path, registry) for path in paths] for _ in range(3)]
            for unit, values in (("ms", list(map(min, *rounds))), ("MB", megabytes)):
                growth = f"{values[-1] / values[0]:.1f}"
                rows.append([name, unit, *(f"{value:.1f}" for value in values), growth])
    print_table(["Format", "", *(f">{scale}x" for scale in SCALES), ">Growth"], rows)


if __name__ == "__main__":
    main()

"""Draws substrates."""

import math
from collections.abc import Callable
from copy import copy
from itertools import product
from random import Random

from reknit.inputs import Problems
from reknit.inputs.substrates import RATE_FIELDS, read_substrate
from reknit.planning.registry import Registry
from reknit.records.describe import names_of, substrate_message
from reknit.scenarios.generators.graphs import random_pairs
from reknit.scenarios.generators.ranges import draw_attributes, read_span
from reknit.v1.scenario_pb2 import Link, Node, Substrate, SubstrateGenerator

FIELD = "substrate.generate"
_MOST_NODES, _MOST_WAXMAN_NODES, _MOST_LINKS = 20_000, 3000, 500_000
_Links = list[tuple[str, str]]


def draw_substrate(
    problems: Problems, given: Substrate, registry: Registry, seed: str
) -> Substrate:
    wanted, drawn = given.generate, Substrate(defaults=given.defaults, risks=given.risks)
    is_given = bool(given.source or given.nodes or given.links)
    if is_given and wanted.kind:
        problems.add(f"{FIELD}.kind", "give either this, or a source, or nodes and links")
    elif not is_given:
        problems.known(f"{FIELD}.kind", "kind", wanted.kind, _KINDS)
    problems.raise_any()
    takes = ("links_per_node",) if is_given else _KINDS[wanted.kind][1]
    for name in sorted({name for _, names in _KINDS.values() for name in names} - set(takes)):
        if wanted.HasField(name):
            kind = (
                f"{wanted.kind}, which takes {', '.join(takes)}" if not is_given else "a given map"
            )
            problems.add(f"{FIELD}.{name}", f"has no effect on {kind}")
    if is_given:
        bare = copy(given)
        for name in RATE_FIELDS.keys() - {"mttr_h"}:  # They apply once the lengths are drawn.
            bare.defaults.ClearField(name)
        drawn = substrate_message(read_substrate(problems, bare, registry)[0])
        for name in filter(given.defaults.HasField, RATE_FIELDS):
            setattr(drawn.defaults, name, getattr(given.defaults, name))
        if wanted.HasField("links_per_node"):
            drawn.defaults.CopyFrom(given.defaults)
            _relink(problems, wanted, drawn, Random(f"{seed}/links"))
    else:
        links = _KINDS[wanted.kind][0](problems, wanted, Random(f"{seed}/links"))
        names = sorted({name for link in links for name in link}, key=lambda n: (len(n), n))
        drawn.nodes.extend(Node(name=name) for name in names)
        drawn.links.extend(Link(a=a, b=b) for a, b in links)
    drawn.delay_from_distance = given.delay_from_distance
    for name in ("cpu", "capacity_mbps", "delay_ms", "length_km"):
        if span := read_span(problems, FIELD, wanted, name):
            random = Random(f"{seed}/{name}")
            for element in drawn.nodes if name == "cpu" else drawn.links:
                setattr(element, name, span.draw(random))
    for name, elements in (("node_attributes", drawn.nodes), ("link_attributes", drawn.links)):
        draw_attributes(problems.attributes(wanted, FIELD, name), elements, f"{seed}/{name}")
    return drawn


def _relink(
    problems: Problems, wanted: SubstrateGenerator, drawn: Substrate, random: Random
) -> None:
    """Add links, or remove those that nothing names and whose ends keep two disjoint paths."""
    import networkx  # It is slow to import.

    names = [node.name for node in drawn.nodes]
    most = min(_MOST_LINKS / max(1, len(names)), (len(names) - 1) / 2)
    ratio = problems.amount(wanted, FIELD, "links_per_node", 0, most=most)
    problems.raise_any()
    count, graph = round(ratio * len(names)), networkx.Graph((v.a, v.b) for v in drawn.links)
    while len(drawn.links) < count:
        a, b = random.sample(names, 2)
        if not graph.has_edge(a, b):
            graph.add_edge(a, b)
            drawn.links.add(a=a, b=b)
    left = len(drawn.links)
    for link in random.sample(list(drawn.links), left):
        if link.name or any(names_of(link) in map(names_of, risk.links) for risk in drawn.risks):
            continue
        if left > count and networkx.edge_connectivity(graph, link.a, link.b, cutoff=3) > 2:
            graph.remove_edge(link.a, link.b)
            drawn.links.remove(link)
            left -= 1
    if left > count:
        lack = f"below {left / len(names):.2f}, some nodes would lose their second path"
        problems.add(f"{FIELD}.links_per_node", lack)


def _size(problems: Problems, wanted: SubstrateGenerator, name: str, least: int, most: int) -> int:
    if not wanted.HasField(name):
        problems.add(f"{FIELD}.{name}", f"is required for {wanted.kind}")
    size = int(problems.amount(wanted, FIELD, name, least, least, most))
    problems.raise_any()
    return size


def _numbered(pairs: list[tuple[int, int]]) -> _Links:
    return [(f"n{a}", f"n{b}") for a, b in pairs]


def _random(problems: Problems, wanted: SubstrateGenerator, random: Random) -> _Links:
    nodes = _size(problems, wanted, "nodes", 2, _MOST_NODES)
    ratio = problems.amount(wanted, FIELD, "links_per_node", 1.8, most=_MOST_LINKS / nodes)
    return _numbered(random_pairs(random, nodes, round(ratio * nodes), 2 if ratio >= 1 else 1))


def _waxman(problems: Problems, wanted: SubstrateGenerator, random: Random) -> _Links:
    """Link points of a square by a chance that falls with distance, then join what is apart."""
    import networkx  # It is slow to import.

    nodes = _size(problems, wanted, "nodes", 2, _MOST_WAXMAN_NODES)
    beta = problems.amount(wanted, FIELD, "beta", 0.5, 1e-9, 1)
    alpha = problems.amount(wanted, FIELD, "alpha", 0.2, 1e-9, 1)
    graph = networkx.waxman_graph(nodes, beta, alpha, seed=random)
    parts = sorted(map(sorted, networkx.connected_components(graph)), key=len, reverse=True)
    places = graph.nodes.data("pos")
    for part in parts[1:]:
        graph.add_edge(
            *min(product(part, parts[0]), key=lambda p: math.dist(places[p[0]], places[p[1]]))
        )
    if graph.number_of_edges() > _MOST_LINKS:
        problems.add(FIELD, f"gives over {_MOST_LINKS} links; lower nodes, alpha or beta")
    return _numbered(sorted(graph.edges))


def _fat_tree(problems: Problems, wanted: SubstrateGenerator, random: Random) -> _Links:
    """Make the switches: core, aggregation and edge."""
    if (arity := _size(problems, wanted, "arity", 2, 64)) % 2:
        problems.add(f"{FIELD}.arity", f"must be even, not {arity}")
    links = []
    for pod, upper, other in product(range(arity), range(arity // 2), range(arity // 2)):
        links += [(f"a{pod}.{upper}", f"e{pod}.{other}"), (f"a{pod}.{upper}", f"c{upper}.{other}")]
    return links


def _grid(problems: Problems, wanted: SubstrateGenerator, random: Random) -> _Links:
    rows = _size(problems, wanted, "rows", 1, _MOST_NODES // 2)
    columns = _size(problems, wanted, "columns", 1 + (rows == 1), _MOST_NODES // rows)
    return [
        (f"n{row}.{column}", f"n{row + down}.{column + 1 - down}")
        for row, column, down in product(range(rows), range(columns), (0, 1))
        if row + down < rows and column + 1 - down < columns
    ]


def _ring(problems: Problems, wanted: SubstrateGenerator, random: Random) -> _Links:
    nodes = _size(problems, wanted, "nodes", 3, _MOST_NODES)
    return _numbered([(node, (node + 1) % nodes) for node in range(nodes)])


_KINDS: dict[
    str, tuple[Callable[[Problems, SubstrateGenerator, Random], _Links], tuple[str, ...]]
] = {
    "random": (_random, ("nodes", "links_per_node")),
    "waxman": (_waxman, ("nodes", "alpha", "beta")),
    "fat-tree": (_fat_tree, ("arity",)),
    "grid": (_grid, ("rows", "columns")),
    "ring": (_ring, ("nodes",)),
}

"""Reads a substrate, from its nodes and links or from a topology plugin."""

from dataclasses import replace
from typing import Any

from reknit.errors import InvalidInput, unknown
from reknit.graph.distance import FIBRE_KM_PER_MS
from reknit.inputs.problems import Problems
from reknit.limits import LONGEST_DELAY_MS, MOST_JITTER_MS, MOST_LINKS, MOST_NODES, MOST_SLOTS
from reknit.model import Link, LinkKey, Node, Substrate, length_km, link_key, to_bps, to_millicpu
from reknit.model.substrate import USUAL_QUEUE_MS
from reknit.planning.registry import Registry
from reknit.plugin import TopologySource
from reknit.v1 import scenario_pb2

DEFAULT_CAPACITY_MBPS, DEFAULT_CPU, DEFAULT_SLOTS = 1000.0, 100.0, 320
READING_FIELDS = ("format", "encoding", "capacity_unit", "decimal_mark", "columns")


def read_substrate(
    problems: Problems, message: scenario_pb2.Substrate, registry: Registry
) -> tuple[Substrate, list[str]]:
    """Return the substrate, and a warning for each kind of thing that was changed in it."""
    defaults, field = message.defaults, "substrate.defaults"
    cpu = problems.amount(defaults, field, "cpu", DEFAULT_CPU)
    usual = scenario_pb2.Link(
        capacity_mbps=problems.amount(defaults, field, "capacity_mbps", DEFAULT_CAPACITY_MBPS),
        slots=int(problems.amount(defaults, field, "slots", DEFAULT_SLOTS, most=MOST_SLOTS)),
        queue_ms=problems.amount(defaults, field, "queue_ms", USUAL_QUEUE_MS, 0, LONGEST_DELAY_MS),
    )
    field, warnings, by_distance = "substrate", list[str](), message.delay_from_distance
    for name in (name for name in READING_FIELDS if getattr(message, name)):
        problems.add(f"substrate.{name}", "is for a source that is a file, which the client reads")
    if message.source:
        if message.nodes or message.links:
            problems.add("substrate.source", "give either a source, or nodes and links")
            problems.raise_any()
        message, field = _load(problems, message.source, registry), "substrate.source"
    elif not message.nodes:
        problems.add("substrate", "needs a source, or nodes and links")
    problems.at_most(f"{field}.nodes", message.nodes, MOST_NODES)
    problems.at_most(f"{field}.links", message.links, MOST_LINKS)
    warnings += message.warnings
    nodes: dict[str, Node] = {}
    for position, node in enumerate(message.nodes):
        at = f"{field}.nodes[{position}]"
        if node.HasField("lat") != node.HasField("lon"):
            problems.add(at, "give both lat and lon, or neither")
        if problems.new_name(f"{at}.name", node.name, nodes):
            nodes[node.name] = Node(
                node.name,
                to_millicpu(problems.amount(node, at, "cpu", cpu)),
                problems.amount(node, at, "lat", None, -90, 90),
                problems.amount(node, at, "lon", None, -360, 360),
            )
    links: dict[LinkKey, Link] = {}
    merged = 0
    for position, each in enumerate(message.links):
        if link := _read_link(problems, f"{field}.links[{position}]", each, nodes, usual):
            merged += link.key in links
            links[link.key] = _merge(links[link.key], link) if link.key in links else link
    if merged:
        warnings.append(f"{merged} parallel substrate links were merged, adding their capacities")
    substrate = Substrate.of(nodes.values(), links.values())
    if by_distance:
        substrate = _with_delays(problems, substrate)
    if len(sizes := part_sizes(substrate)) > 1:
        apart = (
            f"the substrate is disconnected: {len(sizes)} parts, the largest of {max(sizes)} nodes"
        )
        warnings += [apart] * (apart not in warnings)
    return substrate, warnings


def _with_delays(problems: Problems, substrate: Substrate) -> Substrate:
    links = dict(substrate.links)
    for key in (key for key, link in substrate.links.items() if link.delay_ms is None):
        if (km := length_km(substrate, key)) is None:
            lack = f"link {key[0]}-{key[1]} has no length_km, and its nodes no coordinates"
            problems.add("substrate.delay_from_distance", lack)
            break
        links[key] = replace(links[key], delay_ms=km / FIBRE_KM_PER_MS)
    return Substrate.of(substrate.nodes.values(), links.values())


def part_sizes(substrate: Substrate) -> list[int]:
    sizes, seen = [], set[str]()
    for start in (node for node in substrate.nodes if node not in seen):
        seen.add(start)
        part = [start]
        for node in part:
            fresh = [hop.node for hop in substrate.hops[node] if hop.node not in seen]
            seen.update(fresh)
            part += fresh
        sizes.append(len(part))
    return sizes


def read_link_key(
    problems: Problems, field: str, ends: Any, substrate: Substrate
) -> LinkKey | None:
    """Check that `a` and `b` of a message are the ends of a link."""
    key = link_key(ends.a, ends.b)
    if problems.known_ends(field, "node", ends, substrate.nodes) and key not in substrate.links:
        problems.add(field, no_link(substrate, ends.a, ends.b))
    return key if key in substrate.links else None


def no_link(substrate: Substrate, a: str, b: str) -> str:
    neighbours = sorted(hop.node for hop in substrate.hops[a])
    return f"no link joins {a} and {b}; {a} is linked to {', '.join(neighbours[:20]) or 'nothing'}"


def _load(problems: Problems, source: str, registry: Registry) -> scenario_pb2.Substrate:
    readers = [each for each in registry.of_kind(TopologySource).values() if not each.reads_files]
    for reader in readers:
        try:
            if (loaded := reader.load(source)) is not None:
                return loaded
        except Exception as error:
            raise InvalidInput(f"substrate.source: {reader.name}: {error}") from error
    known = [name for reader in readers for name in reader.known()]
    problems.add("substrate.source", unknown("source", source, known))
    return scenario_pb2.Substrate()


def _read_link(
    problems: Problems,
    field: str,
    message: scenario_pb2.Link,
    nodes: dict[str, Node],
    usual: scenario_pb2.Link,
) -> Link | None:
    link = Link(
        message.a,
        message.b,
        to_bps(problems.amount(message, field, "capacity_mbps", usual.capacity_mbps)),
        problems.amount(message, field, "cost", 1.0),
        problems.amount(message, field, "length_km", None),
        problems.amount(message, field, "delay_ms", None),
        int(problems.amount(message, field, "slots", usual.slots, most=MOST_SLOTS)),
        problems.amount(message, field, "jitter_ms", 0.0, most=MOST_JITTER_MS),
        problems.amount(message, field, "queue_ms", usual.queue_ms, most=LONGEST_DELAY_MS),
    )
    is_known = problems.known_ends(field, "node", link, nodes)
    if is_known and link.a == link.b:
        problems.add(field, f"joins {link.a} to itself")
    return link if is_known and link.a != link.b else None


def _merge(first: Link, second: Link) -> Link:
    """Add the capacities. The cheaper link gives the rest."""
    cheaper = second if second.cost < first.cost else first
    return replace(cheaper, capacity_bps=first.capacity_bps + second.capacity_bps)

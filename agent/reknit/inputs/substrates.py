"""Reads a substrate, from its nodes and links or from a topology plugin."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

from reknit.errors import InvalidInput, unknown
from reknit.graph.distance import FIBRE_KM_PER_MS
from reknit.inputs.problems import Problems
from reknit.limits import (
    LARGEST_AMOUNT,
    LONGEST_DELAY_MS,
    MOST_JITTER_MS,
    MOST_LINKS,
    MOST_NODES,
    MOST_SLOTS,
)
from reknit.model import (
    Elements,
    FailureRate,
    Hop,
    Link,
    LinkKey,
    Node,
    Risk,
    Substrate,
    length_km,
    link_key,
    to_bps,
    to_millicpu,
)
from reknit.model.geography import great_circle_km
from reknit.model.substrate import USUAL_QUEUE_MS, named
from reknit.planning.registry import Registry
from reknit.plugin import TopologySource
from reknit.v1 import scenario_pb2
from reknit.wording import counted

DEFAULT_CAPACITY_MBPS, DEFAULT_CPU, DEFAULT_SLOTS = 1000.0, 100.0, 320
READING_FIELDS = ("format", "encoding", "capacity_unit", "decimal_mark", "columns")


RATE_FIELDS = {"mtbf_h": 1e-9, "mttr_h": 1e-9, "cuts_per_1000km_year": 0}
"""With the least that each may be."""
_HOURS_A_YEAR = 8760


def read_substrate(
    problems: Problems, given: scenario_pb2.Substrate, registry: Registry
) -> tuple[Substrate, list[str]]:
    """Return the substrate, and a warning for each kind of thing that was changed in it."""
    defaults, field = given.defaults, "substrate.defaults"
    cpu = problems.amount(defaults, field, "cpu", DEFAULT_CPU)
    usual = scenario_pb2.Link(
        capacity_mbps=problems.amount(defaults, field, "capacity_mbps", DEFAULT_CAPACITY_MBPS),
        slots=int(problems.amount(defaults, field, "slots", DEFAULT_SLOTS, most=MOST_SLOTS)),
        queue_ms=problems.amount(defaults, field, "queue_ms", USUAL_QUEUE_MS, 0, LONGEST_DELAY_MS),
        **_read_rates(problems, field, defaults),
    )
    for name in (name for name in READING_FIELDS if getattr(given, name)):
        problems.add(f"substrate.{name}", "is for a source that is a file, which the client reads")
    message, field = given, "substrate"
    if given.source:
        message, field = copy(load_source(problems, given.source, registry)), "substrate.source"
        amend(problems, message, given)
    elif not given.nodes:
        problems.add("substrate", "needs a source, or nodes and links")
    problems.at_most(f"{field}.nodes", message.nodes, MOST_NODES)
    problems.at_most(f"{field}.links", message.links, MOST_LINKS)
    warnings, nodes = list(message.warnings), dict[str, Node]()
    for position, each in enumerate(message.nodes):
        node = _read_node(problems, at := f"{field}.nodes[{position}]", each, cpu, usual)
        if each.HasField("lat") != each.HasField("lon"):
            problems.add(at, "give both lat and lon, or neither")
        if problems.new_name(f"{at}.name", node.name, nodes):
            nodes[node.name] = node
    links, names = list[Link](), defaultdict[LinkKey, set[str]](set)
    for position, entry in enumerate(message.links):
        if link := _read_link(problems, at := f"{field}.links[{position}]", entry, nodes, usual):
            links.append(link)
            if link.name and problems.new_name(f"{at}.name", link.name, names[link.key]):
                names[link.key].add(link.name)
    substrate = Substrate.of(nodes.values(), links)
    if substrate.junctions and (twice := _ways_back(links)):
        substrate = Substrate.of(nodes.values(), (v for v in links if v not in twice))
        text = f"{counted(len(twice), 'link')} listed both ways, counted once"
        warnings.append(f"{text}; give two links names to keep them apart")
    if given.delay_from_distance:
        substrate = _with_delays(problems, substrate)
    substrate = substrate.with_risks(_read_risks(problems, given, substrate, usual))
    if len(sizes := part_sizes(substrate)) > 1:
        apart = (
            f"the substrate is disconnected: {len(sizes)} parts, the largest of {max(sizes)} nodes"
        )
        warnings += [apart] * (apart not in warnings)
    return substrate, warnings


def amend(
    problems: Problems, loaded: scenario_pb2.Substrate, given: scenario_pb2.Substrate
) -> None:
    """Change and add to a source's nodes and links, by those that were given beside it."""
    if not (loaded.nodes and (given.nodes or given.links)):
        return
    # Read first, so that a problem has the place at which the user wrote it.
    usual = scenario_pb2.Link(mttr_h=1)
    nodes = {each.name: each for each in loaded.nodes}
    for position, node in enumerate(given.nodes):
        _read_node(problems, at := f"substrate.nodes[{position}]", node, 0, usual)
        if node.name in nodes:
            nodes[node.name].MergeFrom(node)
        elif problems.new_name(f"{at}.name", node.name, ()):
            loaded.nodes.append(node)
    known = {each.name: Node(each.name, 0, 0, 0) for each in loaded.nodes}
    between = defaultdict[LinkKey, list[tuple[Link, scenario_pb2.Link]]](list)
    bare = named(Link(each.a, each.b, 0, name=each.name) for each in loaded.links)
    for link, each in zip(bare, loaded.links, strict=True):
        between[link.key].append((link, each))
    for position, entry in enumerate(given.links):
        _read_link(problems, f"substrate.links[{position}]", entry, known, usual)
        near = between[link_key(entry.a, entry.b)]
        if not (meant := [each for link, each in near if entry.name in ("", link.label)]):
            loaded.links.append(entry)
        for each in meant:
            kept = scenario_pb2.Link(a=each.a, b=each.b)
            each.MergeFrom(entry)
            each.MergeFrom(kept)
    problems.raise_any()


def _ways_back(links: Sequence[Link]) -> set[Link]:
    """Find each link that only repeats another from its far end. It would protect nothing."""
    counts, first = Counter(links), dict[LinkKey, str]()
    return {
        link
        for link in links
        if first.setdefault(link.key, link.a) != link.a
        and not link.name
        and counts[link] == counts[replace(link, a=link.b, b=link.a)]
    }


def _with_delays(problems: Problems, substrate: Substrate) -> Substrate:
    links = dict(substrate.real_links)
    for key in (key for key, link in substrate.real_links.items() if link.delay_ms is None):
        if (km := length_km(substrate, key)) is None:
            lack = f"link {substrate.text(key)} has no length_km, and its nodes no coordinates"
            problems.add("substrate.delay_from_distance", lack)
            break
        links[key] = replace(links[key], delay_ms=km / FIBRE_KM_PER_MS)
    return substrate.with_links(links.values())


def part_sizes(substrate: Substrate) -> list[int]:
    sizes, seen = [], set[str]()
    for start in (node for node in substrate.real_nodes if node not in seen):
        seen.add(start)
        part = [start]
        for node in part:
            fresh = [hop.node for hop in substrate.hops[node] if hop.node not in seen]
            seen.update(fresh)
            part += fresh
        sizes.append(sum(node in substrate.real_nodes for node in part))
    return sizes


def read_hops(problems: Problems, field: str, ends: Any, substrate: Substrate) -> list[Hop]:
    """Give the first hop from `a` of each link that a message means by `a`, `b` and `name`."""
    if not problems.known_ends(field, "node", ends, substrate.real_nodes):
        return []
    if not (hops := substrate.hops_between(ends.a, ends.b)):
        near = ", ".join(sorted(set(substrate.neighbours(ends.a)))[:20]) or "nothing"
        problems.add(field, f"no link joins {ends.a} and {ends.b}; {ends.a} is linked to {near}")
    elif ends.name:
        by_name = {substrate.real_links[substrate.whole(hop.link)].label: hop for hop in hops}
        is_known = problems.known(f"{field}.name", "link", ends.name, by_name)
        return [by_name[ends.name]] if is_known else []
    return hops


def read_links(problems: Problems, field: str, ends: Any, substrate: Substrate) -> Elements:
    hops = read_hops(problems, field, ends, substrate)
    return Elements(links=frozenset(substrate.whole(hop.link) for hop in hops))


def read_group(problems: Problems, field: str, message: Any, substrate: Substrate) -> Elements:
    if not (message.links or message.nodes):
        problems.add(field, "needs links or nodes")
    nodes = frozenset(
        node
        for position, node in enumerate(message.nodes)
        if problems.known(f"{field}.nodes[{position}]", "node", node, substrate.real_nodes)
    )
    links = (
        read_links(problems, f"{field}.links[{position}]", ends, substrate).links
        for position, ends in enumerate(message.links)
    )
    return Elements(nodes, frozenset[LinkKey]().union(*links))


def _read_risks(
    problems: Problems,
    given: scenario_pb2.Substrate,
    substrate: Substrate,
    usual: scenario_pb2.Link,
) -> Iterable[Risk]:
    problems.at_most("substrate.risks", given.risks, MOST_LINKS)
    risks: dict[str, Risk] = {}
    for position, risk in enumerate(given.risks if substrate.nodes else ()):
        group = read_group(problems, at := f"substrate.risks[{position}]", risk, substrate)
        if problems.new_name(f"{at}.name", risk.name, risks):
            rate = _rate(problems, at, _read_rates(problems, at, risk), usual)
            risks[risk.name] = Risk(risk.name, group.nodes, group.links, rate)
    return risks.values()


def _read_rates(problems: Problems, field: str, message: Any) -> dict[str, Any]:
    """Give those of the fields about failure rates that a message has."""
    given = [name for name in RATE_FIELDS if hasattr(message, name) and message.HasField(name)]
    if "mtbf_h" in given and "cuts_per_1000km_year" in given:
        problems.add(field, "give either mtbf_h or cuts_per_1000km_year")
    return {name: problems.amount(message, field, name, 1.0, RATE_FIELDS[name]) for name in given}


def _rate(
    problems: Problems, field: str, rates: Mapping[str, float], usual: scenario_pb2.Link
) -> FailureRate | None:
    if "mtbf_h" not in rates:
        return None
    if not (mttr_h := rates.get("mttr_h", usual.mttr_h)):
        problems.add(field, "has a failure rate, so it or substrate.defaults needs mttr_h")
        problems.raise_any()
    return FailureRate(rates["mtbf_h"], mttr_h)


def _read_node(
    problems: Problems, field: str, message: scenario_pb2.Node, cpu: float, usual: scenario_pb2.Link
) -> Node:
    return Node(
        message.name,
        to_millicpu(problems.amount(message, field, "cpu", cpu)),
        problems.amount(message, field, "lat", None, -90, 90),
        problems.amount(message, field, "lon", None, -360, 360),
        _rate(problems, field, _read_rates(problems, field, message), usual),
        problems.attributes(message, field),
    )


def load_source(problems: Problems, source: str, registry: Registry) -> scenario_pb2.Substrate:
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
        message.name,
        attributes=problems.attributes(message, field),
    )
    is_known = problems.known_ends(field, "node", link, nodes)
    if is_known and link.a == link.b:
        problems.add(field, f"joins {link.a} to itself")
    if not is_known or link.a == link.b:
        return None
    rates = _read_rates(problems, field, message)
    if rates.keys() <= {"mttr_h"}:
        rates = _read_rates(problems, field, usual) | rates
    if cuts := rates.get("cuts_per_1000km_year"):
        km = link.length_km
        if km is None and (km := great_circle_km(nodes[link.a], nodes[link.b])) is None:
            problems.add(field, "needs length_km, or nodes with coordinates, to be cut by length")
            problems.raise_any()
        rates |= {"mtbf_h": min(LARGEST_AMOUNT, _HOURS_A_YEAR * 1000 / cuts / km)} if km else {}
    return replace(link, rate=rate) if (rate := _rate(problems, field, rates, usual)) else link

"""Reads faults, and the names of routers."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from random import Random

from reknit.inputs.breakages import BREAKAGES
from reknit.inputs.problems import Problems
from reknit.inputs.specs import FaultSpec
from reknit.inputs.substrates import read_group, read_links
from reknit.limits import LONGEST_DELAY_MS, MOST_FAULTS, MOST_JITTER_MS
from reknit.model import (
    Direction,
    Elements,
    Impairment,
    Network,
    Node,
    RouterKey,
    Substrate,
    to_bps,
)
from reknit.model.breakage import Breakage
from reknit.model.geography import km_to_line
from reknit.v1 import scenario_pb2
from reknit.wording import listed

Members = Mapping[str, Collection[str]]
"""The names of each network's routers and standbys."""


def read_fault(
    problems: Problems,
    field: str,
    message: scenario_pb2.Fault,
    substrate: Substrate,
    members: Members,
    networks: Mapping[str, Network],
    random: Random | None = None,
) -> FaultSpec:
    """Check and convert a fault. Without `random`, a region means everything in it."""
    kind, target = message.WhichOneof("kind"), Elements()
    disturbs, impairs = Elements(), dict[Direction, Impairment]()
    at, breaks = f"{field}.{kind}", dict[str, Breakage]()
    written = message if kind in ("region_down", "group_down", "risk_down") else None
    if kind == "node_down":
        problems.known(at, "node", message.node_down, substrate.real_nodes)
        target = Elements(nodes=frozenset([message.node_down]))
    elif kind == "link_down":
        target = read_links(problems, at, message.link_down, substrate)
        if any(substrate.real_links[key].name for key in target.links):
            written = scenario_pb2.Fault(link_down=message.link_down)
    elif kind == "risk_down":
        if problems.known(at, "risk", message.risk_down, substrate.risks):
            risk = substrate.risks[message.risk_down]
            target = Elements(risk.nodes, risk.links)
    elif kind == "router_crash":
        router = read_router_name(problems, at, message.router_crash, members)
        target = Elements(routers=frozenset([router]))
    elif kind == "region_down":
        target = _read_region(problems, at, message.region_down, substrate, random)
    elif kind == "group_down":
        target = read_group(problems, at, message.group_down, substrate)
    elif kind == "link_impair":
        disturbs, impairs = _read_impairment(problems, at, message.link_impair, substrate)
    elif kind == "router_freeze":
        router = read_router_name(problems, at, message.router_freeze, members)
        disturbs = Elements(routers=frozenset([router]))
    elif kind in BREAKAGES:
        part = getattr(message, kind)
        if problems.known(f"{at}.network", "network", part.network, networks):
            breaks[part.network] = BREAKAGES[kind](problems, at, part, networks[part.network])
    else:
        kinds = (each.name for each in message.DESCRIPTOR.oneofs_by_name["kind"].fields)
        problems.add(field, f"needs one of {', '.join(kinds)}")
    if message.silent and (target.routers or disturbs or breaks):
        problems.add(f"{field}.silent", "is for nodes and links that go down")
    elif message.silent:
        target, disturbs, impairs = Elements(), target, _silence(target, substrate)
    repeat, period_s, duration_s = _read_repetition(problems, field, message)
    return FaultSpec(
        target,
        problems.amount(message, field, "at_s", 0.0),
        duration_s,
        message if disturbs or breaks else written,
        disturbs,
        impairs,
        repeat,
        period_s,
        breaks,
    )


def flaps(fault: FaultSpec) -> Iterator[FaultSpec]:
    """Spell a fault out as each of its strikes."""
    for number in range(fault.repeat):
        at_s = round(fault.at_s + number * fault.period_s, 9) if fault.period_s else fault.at_s
        yield replace(fault, at_s=at_s, repeat=1, period_s=None)


def _read_repetition(
    problems: Problems, field: str, message: scenario_pb2.Fault
) -> tuple[int, float | None, float | None]:
    repeat = int(problems.amount(message, field, "repeat", 1, 1, MOST_FAULTS))
    period_s = problems.amount(message, field, "period_s", None, least=0.001)
    half_s = period_s and period_s / 2
    duration_s = problems.amount(message, field, "duration_s", half_s, least=1e-9)
    if repeat > 1 and not message.HasField("period_s"):
        problems.add(f"{field}.period_s", "is required with repeat")
    if period_s and not message.HasField("repeat"):
        problems.add(f"{field}.repeat", "is required with period_s")
    if period_s and duration_s and duration_s >= period_s:
        problems.add(f"{field}.duration_s", f"must be less than period_s, which is {period_s:g}")
    return repeat, period_s, duration_s


def _read_impairment(
    problems: Problems, field: str, message: scenario_pb2.LinkImpairment, substrate: Substrate
) -> tuple[Elements, dict[Direction, Impairment]]:
    """Read an impairment. One that sets nothing only names a link to be cleared."""
    mbps = problems.amount(message, field, "rate_mbps", None, least=0.001)
    impairment = Impairment(
        problems.amount(message, field, "loss_percent", 0, most=100) / 100,
        None if mbps is None else to_bps(mbps),
        problems.amount(message, field, "delay_ms", 0, most=LONGEST_DELAY_MS),
        problems.amount(message, field, "jitter_ms", 0, most=MOST_JITTER_MS),
        problems.amount(message, field, "reorder_percent", 0, most=100) / 100,
        problems.amount(message, field, "duplicate_percent", 0, most=100) / 100,
        problems.amount(message, field, "corrupt_percent", 0, most=100) / 100,
    )
    if impairment.corrupt == 1:  # No checksum lets any of it pass.
        impairment = replace(impairment, loss=1, corrupt=0)
    links, directions = read_links(problems, field, message, substrate), list[Direction]()
    for link in map(substrate.links.__getitem__, sorted(links.links)):
        there = (link.a, link.b) if link.a == message.a else (link.b, link.a)
        directions += [there] if message.one_way else [there, (there[1], there[0])]
    return links, dict.fromkeys(directions, impairment)


def _silence(elements: Elements, substrate: Substrate) -> dict[Direction, Impairment]:
    nodes = sorted(elements.nodes & substrate.nodes.keys())
    links = sorted(elements.links | substrate.links_of(nodes))
    directions = [*((node, node) for node in nodes), *links, *((b, a) for a, b in links)]
    return dict.fromkeys(directions, Impairment(loss=1))


def _read_region(
    problems: Problems,
    field: str,
    message: scenario_pb2.Region,
    substrate: Substrate,
    random: Random | None,
) -> Elements:
    for name in ("lat", "lon", "radius_km"):
        if not message.HasField(name):
            problems.add(f"{field}.{name}", "is required")
    lat = problems.amount(message, field, "lat", 0, -90, 90)
    lon = problems.amount(message, field, "lon", 0, -360, 360)
    centre, radius_km = Node("", 0, lat, lon), problems.amount(message, field, "radius_km", 0)
    probability, nodes = (
        problems.amount(message, field, "probability", 1, most=1),
        substrate.real_nodes,
    )
    if unplaced := [name for name, node in nodes.items() if node.lat is None]:
        problems.add(
            field, f"needs lat and lon for every node, and these have none: {listed(unplaced)}"
        )
        return Elements()

    def strikes(a: str, b: str) -> bool:
        is_inside = km_to_line(centre, nodes[a], nodes[b]) <= radius_km
        return is_inside and (random is None or random.random() < probability)

    return Elements(
        frozenset(node for node in nodes if strikes(node, node)),
        frozenset(key for key, link in substrate.real_links.items() if strikes(*link.key)),
    )


def read_router_name(
    problems: Problems, field: str, message: scenario_pb2.RouterName, members: Members
) -> RouterKey:
    if problems.known(f"{field}.network", "network", message.network, members):
        problems.known(f"{field}.router", "router", message.router, members[message.network])
    return message.network, message.router

"""Reads the faults that lie inside one network."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

from reknit.inputs.problems import Problems
from reknit.model import Network
from reknit.model.breakage import Breakage
from reknit.v1.scenario_pb2 import EndpointName, Partition, VirtualLinkEnds


def _crash(problems: Problems, field: str, message: EndpointName, network: Network) -> Breakage:
    problems.known(f"{field}.endpoint", "endpoint", message.endpoint, network.endpoints)
    return Breakage(crashed=frozenset([message.endpoint]))


def _freeze(problems: Problems, field: str, message: EndpointName, network: Network) -> Breakage:
    return Breakage(frozen=_crash(problems, field, message, network).crashed)


def _unplug(problems: Problems, field: str, message: VirtualLinkEnds, network: Network) -> Breakage:
    links = [n for n, v in network.links.items() if {v.a, v.b} == {message.a, message.b}]
    if message.link:
        if message.a or message.b:
            problems.add(f"{field}.link", "cannot be given together with a and b")
        problems.known(f"{field}.link", "virtual link", message.link, network.links)
        links = [message.link]
    elif problems.known_ends(field, "router", message, network.routers) and not links:
        problems.add(field, f"no virtual link joins {message.a} and {message.b}")
    return Breakage(unplugged=frozenset(links))


def _partition(problems: Problems, field: str, message: Partition, network: Network) -> Breakage:
    members, side_of = {*network.endpoints, *network.routers}, dict[str, int]()
    if len(message.sides) < 2:
        problems.add(f"{field}.sides", "needs two sides or more, such as [[db], [pc, db2]]")
    elif message.one_way and len(message.sides) > 2:
        problems.add(f"{field}.one_way", "needs exactly two sides")
    for number, side in enumerate(message.sides):
        at = f"{field}.sides[{number}]"
        if not side.values:
            problems.add(at, "is empty")
        for value in side.values:
            if not value.HasField("string_value"):
                problems.add(at, "must list names, as text")
            elif problems.known(at, "endpoint or router", name := value.string_value, members):
                first = side_of.setdefault(name, number)
                if first != number:
                    problems.add(at, f"{name} is on two sides")
    for name, endpoint in network.endpoints.items():
        if endpoint.router in side_of:
            side_of.setdefault(name, side_of[endpoint.router])
    blocked = (
        (a, b)
        for a, b in itertools.permutations(side_of, 2)
        if side_of[a] < side_of[b] or (side_of[a] > side_of[b] and not message.one_way)
    )
    return Breakage(blocked=frozenset(blocked))


BREAKAGES: Mapping[str | None, Callable[[Problems, str, Any, Network], Breakage]] = {
    "endpoint_crash": _crash,
    "endpoint_freeze": _freeze,
    "virtual_link_down": _unplug,
    "partition": _partition,
}
"""The reader of each kind of fault."""

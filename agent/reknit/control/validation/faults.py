"""Reads faults, and the names of routers."""

from collections.abc import Collection, Mapping

from reknit.control.specs import FaultSpec
from reknit.control.validation.problems import Problems
from reknit.control.validation.substrates import read_link_key
from reknit.model import Elements, RouterKey, Substrate
from reknit.v1 import scenario_pb2

Members = Mapping[str, Collection[str]]
"""The names of each network's routers and standbys."""


def read_fault(
    problems: Problems,
    field: str,
    message: scenario_pb2.Fault,
    substrate: Substrate,
    members: Members,
) -> FaultSpec:
    kind, target = message.WhichOneof("kind"), Elements()
    if kind == "node_down":
        problems.known(f"{field}.node_down", "node", message.node_down, substrate.nodes)
        target = Elements(nodes=frozenset([message.node_down]))
    elif kind == "link_down":
        ends = message.link_down
        if key := read_link_key(problems, f"{field}.link_down", ends.a, ends.b, substrate):
            target = Elements(links=frozenset([key]))
    elif kind == "router_crash":
        router = read_router_name(problems, f"{field}.router_crash", message.router_crash, members)
        target = Elements(routers=frozenset([router]))
    else:
        kinds = (each.name for each in message.DESCRIPTOR.oneofs_by_name["kind"].fields)
        problems.add(field, f"needs one of {', '.join(kinds)}")
    return FaultSpec(
        target,
        problems.amount(message, field, "at_s", 0.0),
        problems.amount(message, field, "duration_s", None, least=1e-9),
    )


def read_router_name(
    problems: Problems, field: str, message: scenario_pb2.RouterName, members: Members
) -> RouterKey:
    if problems.known(f"{field}.network", "network", message.network, members):
        problems.known(f"{field}.router", "router", message.router, members[message.network])
    return message.network, message.router

"""Reads the timers of a network's generated routing configuration."""

from reknit.inputs.problems import Problems
from reknit.model import Timers
from reknit.routing.protocols import PROTOCOLS
from reknit.v1 import scenario_pb2

_FORMER_FIELDS = ("ospf", "isis", "bgp")
"""Stored scenarios may have the timers under their protocol's name, which then goes first."""


def read_timers(problems: Problems, field: str, network: scenario_pb2.Network) -> Timers | None:
    used = sorted({network.routing, *(each.routing for each in network.routers)} & PROTOCOLS.keys())
    if len(used) > 1:
        problems.add(f"{field}.routing", f"{' and '.join(used)} mix only by your own `frr_config`")
    given = "timers"
    for name in filter(network.HasField, _FORMER_FIELDS):
        given = name
        if name not in used:
            problems.add(f"{field}.{name}", f"has no effect unless a router has `routing: {name}`")
    if not used:
        if network.HasField("timers"):
            names = ", ".join(PROTOCOLS)
            problems.add(f"{field}.timers", f"has no effect unless `routing` is one of {names}")
        return None
    field, message = f"{field}.{given}", getattr(network, given)
    hello_s = int(problems.amount(message, field, "hello_s", 1, 1, 600))
    least_dead_s = PROTOCOLS[used[0]].least_dead_s(hello_s)
    dead_s = int(problems.amount(message, field, "dead_s", 4 * hello_s, least_dead_s, 3600))
    bfd_ms = int(problems.amount(message, field, "bfd_interval_ms", 100, 10, 60_000))
    if message.HasField("bfd_interval_ms") and not message.bfd:
        problems.add(f"{field}.bfd_interval_ms", "has no effect without `bfd: true`")
    return Timers(hello_s, dead_s, bfd_ms if message.bfd else None)

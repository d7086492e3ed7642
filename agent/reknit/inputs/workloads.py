"""Reads what routers run. Each field of a network is the default for its routers."""

import re
from dataclasses import replace

from reknit.inputs.problems import Problems
from reknit.model import Timers, Workload
from reknit.routing.protocols import PROTOCOLS
from reknit.v1 import scenario_pb2

_ROUTINGS = ("static", *PROTOCOLS, "frr", "none")
_IMAGE = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.:/@-]{0,400}")
_MOUNT = re.compile(r"/[^:\0]*:/[^:\0]+(:r[ow])?")
_LEAST_MEMORY_MB = 6  # Docker's.
_FORMER_FIELDS = ("ospf", "isis", "bgp")
"""Stored scenarios may have the timers under their protocol's name, which then goes first."""


class Workloads:
    def __init__(self, problems: Problems, field: str, network: scenario_pb2.Network) -> None:
        self._problems = problems
        self._timers = read_timers(problems, field, network)
        self.of_network = self._read(field, network, Workload())

    def of_router(self, field: str, router: scenario_pb2.Router) -> Workload:
        return self._read(field, router, self.of_network)

    def _read(
        self, field: str, message: scenario_pb2.Network | scenario_pb2.Router, default: Workload
    ) -> Workload:
        problems = self._problems
        program = read_program(problems, field, message, default)
        memory_mb = problems.amount(message, field, "memory_limit_mb", None, _LEAST_MEMORY_MB)
        workload = replace(
            program,
            cpu_limit=problems.amount(message, field, "cpu_limit", default.cpu_limit, 0.01, 1024),
            memory_limit_bytes=round(memory_mb * 2**20)
            if memory_mb
            else default.memory_limit_bytes,
        )
        routing = message.routing
        if isinstance(message, scenario_pb2.Router) and (message.frr_config or message.frr_text):
            routing = routing or "frr"
        if not (routing and problems.known(f"{field}.routing", "routing", routing, _ROUTINGS)):
            return workload
        timers = self._timers if routing in PROTOCOLS else None
        return replace(workload, routing=routing, timers=timers)


def read_program(
    problems: Problems,
    field: str,
    message: scenario_pb2.Network | scenario_pb2.Router | scenario_pb2.Endpoint,
    default: Workload,
) -> Workload:
    """Read the image, the command, its environment and its mounts."""
    if message.image and (not _IMAGE.fullmatch(message.image) or ".." in message.image):
        problems.add(f"{field}.image", f"{message.image[:100]!r} is no image name")
    if any("\0" in word for word in message.command):
        problems.add(f"{field}.command", "holds a null character")
    for name, value in message.env.items():
        if not name or "=" in name or "\0" in name + value:
            problems.add(f"{field}.env", f"{name[:100]!r} cannot be set")
    for position, mount in enumerate(message.mounts):
        if not _MOUNT.fullmatch(mount):
            problem = "must be SOURCE:TARGET or SOURCE:TARGET:ro, with absolute paths"
            problems.add(f"{field}.mounts[{position}]", problem)
    by_target = {
        mount.split(":")[1]: mount for mount in (*default.mounts, *message.mounts) if ":" in mount
    }
    return replace(
        default,
        image=message.image or default.image,
        command=tuple(message.command) or default.command,
        env=tuple(sorted({**dict(default.env), **message.env}.items())),
        mounts=tuple(by_target.values()),
        skips_entrypoint=not isinstance(message, scenario_pb2.Network) and message.skip_entrypoint,
    )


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

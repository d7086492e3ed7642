"""A virtual network as it was requested."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from reknit.model.frozen import Caching, FrozenMap
from reknit.model.units import to_cpu, to_mbps

USUAL_MTU = 1500
USUAL_SETTLE_S, USUAL_READY_S = 120.0, 60.0
_LEAST_SETTLING_S, _LEAST_PATIENCE_S = 2, 5
_BGP_PATIENCE_S = 200
"""It holds a silent session for 180 s by default."""
_PROTOCOL = re.compile(r"^[ \t]*router[ \t]+(\w+)", re.MULTILINE)


@dataclass(frozen=True)
class Timers:
    """Those of a generated routing configuration."""

    hello_s: int = 1
    dead_s: int = 4
    bfd_interval_ms: int | None = None


@dataclass(frozen=True)
class Workload:
    """What a router runs. Only a process with the same workload can take its place."""

    image: str = ""
    command: tuple[str, ...] = ()
    env: tuple[tuple[str, str], ...] = ()
    mounts: tuple[str, ...] = ()
    cpu_limit: float | None = None
    memory_limit_bytes: int | None = None
    routing: str = "static"
    """Or the name of a protocol, or "frr" or "none"."""
    timers: Timers | None = None
    """It has these if its configuration is generated."""
    skips_entrypoint: bool = False

    @property
    def needs_container(self) -> bool:
        return replace(self, routing="static", timers=None) != Workload()

    @property
    def is_static(self) -> bool:
        return self.routing == "static"

    @property
    def runs_frr(self) -> bool:
        return self.routing not in ("static", "none")

    @property
    def is_own(self) -> bool:
        """Say whether the user, and not the agent, decides its routes."""
        return self.routing in ("frr", "none")


@dataclass(frozen=True)
class FrrConfig:
    file: str
    """What errors call it."""
    text: str
    daemons: tuple[str, ...] = ()
    """Those that are wanted, whether or not the text needs them."""
    profile: str = ""
    modules: tuple[str, ...] = ()
    """Each as DAEMON:MODULE."""
    may_reject: bool = False
    commands_before: int | None = None
    """How many of its router's setup commands run before it starts. None means all."""


@dataclass(frozen=True)
class Setup:
    """What makes a process one router or endpoint, where its workload would suit many."""

    commands: tuple[str, ...] = ()
    sysctls: tuple[tuple[str, str], ...] = ()
    frr: FrrConfig | None = None


@dataclass(frozen=True)
class Port:
    """What a user has said of one end of a link."""

    name: str = ""
    addresses: tuple[str, ...] = ()
    """Each as ADDRESS/LENGTH."""


@dataclass(frozen=True)
class Router:
    name: str
    millicpu: int = 0
    host: str | None = None
    """Where it must start. It binds the first embedding only."""
    locations: tuple[str, ...] = ()
    """Where it may ever be. Empty means anywhere."""
    address: str = ""
    workload: Workload = Workload()
    address6: str = ""
    """Each is the first of `addresses` in its family; or else the agent's choice, if it has one."""
    addresses: tuple[str, ...] = ()
    """Those that the user named, each as ADDRESS/LENGTH."""
    setup: Setup = Setup()
    attributes: Mapping[str, Any] = field(default_factory=FrozenMap, hash=False)

    def may_run_on(self, node: str) -> bool:
        return not self.locations or node in self.locations


@dataclass(frozen=True)
class Endpoint:
    """A user's machine behind a router."""

    name: str
    router: str
    workload: Workload = Workload()
    address: str = ""
    address6: str = ""
    """With `auto_addresses`, in a /30 and a /64 in which the router has the address just before.

    Otherwise they are the first of its port's, and may be empty.
    """
    setup: Setup = Setup()
    port: Port = Port()
    router_port: Port = Port()
    auto_addresses: bool = True
    at: str = ""
    """The node with which it dies and returns."""
    ready: str = ""
    ready_timeout_s: float = USUAL_READY_S


@dataclass(frozen=True)
class Flow:
    name: str
    a: str
    b: str
    is_tcp: bool = False
    rate_bps: int | None = None
    """Of payload. None is as fast as TCP can."""
    packet_bytes: int | None = None
    """Of payload. None leaves it to TCP."""
    dscp: int = 0
    ip_version: int = 4

    @property
    def header_bytes(self) -> int:
        """Count the IP header and the next one, which for TCP has timestamps."""
        return (20 if self.ip_version == 4 else 40) + (32 if self.is_tcp else 8)


@dataclass(frozen=True)
class VirtualLink(Caching):
    name: str
    a: str
    b: str
    bandwidth_bps: int
    penalty: float = 1.0
    path: tuple[str, ...] = ()
    """The nodes it must start on. Empty leaves that to the embedder."""
    survive_percent: float = 0.0
    ports: tuple[Port, Port] = (Port(), Port())
    """In `a` and in `b`."""
    max_delay_ms: float | None = None
    """For each of its paths and backup routes."""
    attributes: Mapping[str, Any] = field(default_factory=FrozenMap, hash=False)

    @cached_property
    def survive_bps(self) -> int:
        """What must be left of it after any one link failure."""
        return math.ceil(self.bandwidth_bps * Fraction(str(self.survive_percent)) / 100)

    def other_end(self, router: str) -> str:
        return self.b if router == self.a else self.a


@dataclass(frozen=True)
class Network(Caching):
    name: str
    routers: Mapping[str, Router]
    links: Mapping[str, VirtualLink]
    standbys: Mapping[str, str | None] = field(default_factory=FrozenMap)
    """The host of each standby, or None where the standby selector is to choose it."""
    standby_workload: Workload = Workload()
    end_to_end: bool = False
    """Whether its routers probe each other too, over their own routes."""
    endpoints: Mapping[str, Endpoint] = field(default_factory=FrozenMap)
    flows: Mapping[str, Flow] = field(default_factory=FrozenMap)
    ipv6: bool = False
    mtu: int = USUAL_MTU
    auto_addresses: bool = True
    """Whether routers and links that name no addresses get the agent's."""
    holds_routes: bool = True
    settle_s: float = USUAL_SETTLE_S
    claimed: tuple[str, ...] = ()
    """Every prefix that its user has named anywhere. The agent's addresses keep out of them."""
    shares_folder: bool = True
    carrier_hold_ms: float | None = None
    """A link that has had no path for this long loses its carrier. None means never."""
    arrive_s: float = 0.0
    """On the clock of `Snapshot.now_s`."""
    lifetime_s: float | None = None
    """None means that it stays until it is deleted."""
    attributes: Mapping[str, Any] = field(default_factory=FrozenMap, hash=False)

    def __post_init__(self) -> None:
        for name in ("routers", "links", "standbys", "endpoints", "flows"):
            object.__setattr__(self, name, FrozenMap(getattr(self, name)))

    def router_of(self, member: str) -> str:
        """Name the router that an endpoint stands behind. A router gives its own name."""
        return self.endpoints[member].router if member in self.endpoints else member

    def may_change_macs(self, member: str) -> bool:
        found = self.endpoints.get(member) or self.routers[member]
        return bool(found.setup.commands) and not self.auto_addresses

    def address_of(self, member: str, ip_version: int = 4) -> str:
        found = self.endpoints.get(member) or self.routers[member]
        return found.address if ip_version == 4 else found.address6

    @cached_property
    def bandwidth_bps(self) -> int:
        return sum(link.bandwidth_bps for link in self.links.values())

    @cached_property
    def is_bounded(self) -> bool:
        """Say whether any link has a bound on its delay."""
        return any(link.max_delay_ms is not None for link in self.links.values())

    @cached_property
    def settling_s(self) -> int:
        """How long after a failure its routing may still change. It is 0 for static routes."""
        timers = filter(None, (router.workload.timers for router in self.routers.values()))
        least_s = _LEAST_SETTLING_S * self.has_own_routing
        return max([least_s, *(each.dead_s + 2 * each.hello_s for each in timers)])

    @cached_property
    def is_static(self) -> bool:
        """Say whether the agent gives every router its routes."""
        return all(router.workload.is_static for router in self.routers.values())

    @cached_property
    def has_own_routing(self) -> bool:
        """If so, its timers are unknown, and `settling_s` is only the least."""
        return any(router.workload.is_own for router in self.routers.values())

    @cached_property
    def patience_s(self) -> float:
        """How long a user's own routing may take to find a way round what stays down."""
        texts = [each.setup.frr.text for each in self.routers.values() if each.setup.frr]
        protocols = {name for text in texts for name in _PROTOCOL.findall(text)}
        programs = (each.workload for each in self.routers.values())
        if protocols or any(w.routing == "none" and (w.command or w.image) for w in programs):
            return max(self.settle_s, _BGP_PATIENCE_S * ("bgp" in protocols))
        return _LEAST_PATIENCE_S * self.has_own_routing

    @property
    def millicpu(self) -> int:
        return sum(router.millicpu for router in self.routers.values())

    @property
    def revenue(self) -> float:
        return to_cpu(self.millicpu) + to_mbps(self.bandwidth_bps)

    def pinned(self, hosts: Mapping[str, str]) -> "Network":
        """Make the request for this network on these hosts, by any paths."""
        return replace(
            self,
            routers={name: replace(each, host=hosts[name]) for name, each in self.routers.items()},
            links={name: replace(each, path=()) for name, each in self.links.items()},
            standbys={},
        )

"""A virtual network as it was requested."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

from reknit.model.frozen import FrozenMap
from reknit.model.units import to_cpu, to_mbps

USUAL_MTU = 1500


@dataclass(frozen=True)
class Ospf:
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
    ospf: Ospf | None = None

    @property
    def needs_container(self) -> bool:
        return self != Workload(ospf=self.ospf)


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

    def may_run_on(self, node: str) -> bool:
        return not self.locations or node in self.locations


@dataclass(frozen=True)
class Endpoint:
    """A user's machine behind a router, which has the addresses just before its own."""

    name: str
    router: str
    workload: Workload = Workload()
    address: str = ""
    """In a /30 of its own."""
    address6: str = ""
    """In a /64 of its own."""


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
class VirtualLink:
    name: str
    a: str
    b: str
    bandwidth_bps: int
    penalty: float = 1.0
    path: tuple[str, ...] = ()
    """The nodes it must start on. Empty leaves that to the embedder."""
    survive_percent: float = 0.0

    @cached_property
    def survive_bps(self) -> int:
        """What must be left of it after any one link failure."""
        return math.ceil(self.bandwidth_bps * Fraction(str(self.survive_percent)) / 100)

    def other_end(self, router: str) -> str:
        return self.b if router == self.a else self.a


@dataclass(frozen=True)
class Network:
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

    def __post_init__(self) -> None:
        for name in ("routers", "links", "standbys", "endpoints", "flows"):
            object.__setattr__(self, name, FrozenMap(getattr(self, name)))

    def router_of(self, member: str) -> str:
        """Name the router that an endpoint stands behind. A router gives its own name."""
        return self.endpoints[member].router if member in self.endpoints else member

    def address_of(self, member: str, ip_version: int = 4) -> str:
        found = self.endpoints.get(member) or self.routers[member]
        return found.address if ip_version == 4 else found.address6

    @cached_property
    def bandwidth_bps(self) -> int:
        return sum(link.bandwidth_bps for link in self.links.values())

    @cached_property
    def settling_s(self) -> int:
        """How long after a failure its routing may still change. It is 0 for static routes."""
        timers = (router.workload.ospf for router in self.routers.values())
        return max((ospf.dead_s + 2 * ospf.hello_s for ospf in timers if ospf), default=0)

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

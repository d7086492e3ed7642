"""Where a network is: the host of each router and the paths of each virtual link."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from reknit.model.frozen import FrozenMap
from reknit.model.network import Network, VirtualLink
from reknit.model.substrate import LinkKey, Substrate, links_along
from reknit.model.units import to_cpu, to_mbps


@dataclass(frozen=True)
class Spectrum:
    """Contiguous 12.5 GHz slots, the same on every link of a path."""

    first_slot: int
    slots: int
    modulation: str = ""
    fec_percent: float = 0.0

    @property
    def mask(self) -> int:
        return ((1 << self.slots) - 1) << self.first_slot


@dataclass(frozen=True)
class Path:
    nodes: tuple[str, ...]
    """From the host of the virtual link's `a` to the host of its `b`."""
    bps: int
    """What the path reserves on each of its links, spare capacity included."""
    backup: bool = False
    pool: str | None = None
    """Backups that name one pool share a reservation, the largest of them, where they meet."""
    spectrum: Spectrum | None = None

    @cached_property
    def links(self) -> tuple[LinkKey, ...]:
        return tuple(links_along(self.nodes))

    def __reduce__(self) -> tuple[Any, ...]:
        # Without the cached links: the verifier must work them out for itself.
        return Path, (self.nodes, self.bps, self.backup, self.pool, self.spectrum)


@dataclass(frozen=True)
class Route:
    """How one virtual link is carried."""

    paths: tuple[Path, ...]
    spare_bps: int = 0
    backups: tuple[tuple[str, ...], ...] = ()
    """Ways over other virtual links, as routers from `a` to `b`, in order of use."""
    partial: bool = False
    """It holds less than the link's bandwidth. Only a recovery may settle for that."""

    @classmethod
    def along(cls, nodes: Sequence[str], bps: int) -> "Route":
        """Make a route of one unprotected path."""
        return cls((Path(tuple(nodes), bps),))

    @property
    def bps(self) -> int:
        return sum(path.bps for path in self.paths)

    def active(self, demand_bps: int) -> list[Path]:
        """List the paths that carry traffic: the primaries, then backups until it all fits."""
        paths = [path for path in self.paths if not path.backup]
        for path in self.paths:
            if path.backup and (not paths or sum(p.bps for p in paths) < demand_bps):
                paths.append(path)
        return paths

    def cost(self, substrate: Substrate) -> float:
        return sum(to_mbps(path.bps) * substrate.cost_along(path.nodes) for path in self.paths)


@dataclass(frozen=True)
class Embedding:
    """A router that is down has no entry in `hosts`, and a link that is down none in `routes`."""

    network: Network
    hosts: Mapping[str, str]
    routes: Mapping[str, Route]
    standbys: Mapping[str, str] = field(default_factory=FrozenMap)
    added: tuple[VirtualLink, ...] = ()
    """Links that the embedder added, each parallel to a requested one."""
    former_hosts: Mapping[str, str] = field(default_factory=FrozenMap)
    """Where each router that is down was last."""
    former_routes: Mapping[str, Route] = field(default_factory=FrozenMap)
    optimal: bool | None = None
    gap: float | None = None

    def __post_init__(self) -> None:
        for name in ("hosts", "routes", "standbys", "former_hosts", "former_routes"):
            value = getattr(self, name)
            if type(value) is not FrozenMap:
                object.__setattr__(self, name, FrozenMap(value))

    @property
    def name(self) -> str:
        return self.network.name

    @property
    def links(self) -> Mapping[str, VirtualLink]:
        """The requested links, then the added ones."""
        if not self.added:
            return self.network.links
        return {**self.network.links, **{link.name: link for link in self.added}}

    @property
    def whole(self) -> bool:
        return len(self.hosts) == len(self.network.routers) and len(self.routes) == len(self.links)

    def down_routers(self) -> list[str]:
        return [name for name in self.network.routers if name not in self.hosts]

    def down_links(self) -> list[VirtualLink]:
        return [link for name, link in self.links.items() if name not in self.routes]

    def links_of(self, router: str) -> list[VirtualLink]:
        return [link for link in self.links.values() if router in (link.a, link.b)]

    def paths(self) -> Iterator[Path]:
        for route in self.routes.values():
            yield from route.paths

    def carried_bps(self, link: VirtualLink) -> int:
        """Say how much of a link's demand has a reservation now."""
        route = self.routes.get(link.name)
        return min(link.bandwidth_bps, route.bps) if route else 0

    def cost(self, substrate: Substrate) -> float:
        millicpu = sum(self.network.routers[name].millicpu for name in self.hosts)
        return to_cpu(millicpu) + sum(route.cost(substrate) for route in self.routes.values())

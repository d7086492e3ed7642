"""Where a network is: the host of each router and the route of each virtual link."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Literal

from reknit.model.frozen import Caching, FrozenMap
from reknit.model.network import Network, VirtualLink
from reknit.model.route import Path, Route
from reknit.model.routing import LinksAt, Way, links_at, routed_way, routers_along
from reknit.model.substrate import Substrate
from reknit.model.units import to_cpu

GuaranteeKind = Literal["bandwidth", "path", "connectivity", "share"]


@dataclass(frozen=True)
class Guarantee:
    """What holds after any `failures` links or risks fail, before any plugin has planned.

    bandwidth: every virtual link keeps its bandwidth, on its own paths or over other links.
    path: every virtual link has a path, though shared backups may have to divide theirs.
    connectivity: every router reaches every other.
    share: every virtual link keeps its `survive_percent`.
    """

    kind: GuaranteeKind
    failures: int = 1


@dataclass(frozen=True)
class Embedding(Caching):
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
    guarantee: Guarantee | None = None
    """What the embedder claims. The verifier holds it to that."""
    class_weights: tuple[float, ...] = ()
    """How the high, medium and low traffic classes share a full link. Empty means one class."""
    optical: bool = False
    """Every path is a lightpath. Only strategies that say they know spectrum see it as broken."""
    objective: float | None = None
    """What the embedder minimises, where that is not the cost."""
    planned_by: str = ""
    """The strategy whose answer this is, if an exact model fell back on it."""
    routes_around: bool = False
    """Its routers route around dead links, even without a guarantee of connectivity."""
    figures: Mapping[str, float] = field(default_factory=dict)
    """The strategy's own. A result has the mean of each, as STRATEGY.KEY."""

    def __post_init__(self) -> None:
        for name in ("hosts", "routes", "standbys", "former_hosts", "former_routes"):
            value = getattr(self, name)
            if type(value) is not FrozenMap:
                object.__setattr__(self, name, FrozenMap(value))

    @property
    def name(self) -> str:
        return self.network.name

    @cached_property
    def links(self) -> Mapping[str, VirtualLink]:
        """The requested links, then the added ones."""
        if not self.added:
            return self.network.links
        return FrozenMap({**self.network.links, **{link.name: link for link in self.added}})

    @property
    def whole(self) -> bool:
        carried = len(self.routes) + len(self.detours)
        return len(self.hosts) == len(self.network.routers) and carried == len(self.links)

    @property
    def is_intact(self) -> bool:
        """Say whether it has all that was requested, whatever has become of its protection."""
        return not (self.needs_remapping or self.lacking_bps)

    @property
    def needs_remapping(self) -> bool:
        return bool(self.former_hosts or self.missing_links())

    @cached_property
    def lacking_bps(self) -> int:
        """How much of the requested bandwidth has no reservation."""
        return sum(v.bandwidth_bps - self.carried_bps(v) for v in self.network.links.values())

    @cached_property
    def detours(self) -> Mapping[str, Way]:
        """The backup route in use by each link without paths: its first that is up and has room."""
        detours: dict[str, Way] = {}
        used: Counter[str] = Counter()
        for name, former in self.former_routes.items():  # In the order in which they failed.
            if not former.backups:
                continue
            bps = self.links[name].bandwidth_bps
            for way in self.ways(name, former):
                routes = self.routes
                if all(c in routes and used[c] + bps <= routes[c].spare_bps for c in way):
                    detours[name] = way
                    used.update(dict.fromkeys(way, bps))
                    break
        return detours

    @property
    def reroutes(self) -> bool:
        """Say whether the controller routes around dead links. A protocol does so itself."""
        if not (self.routes_around or (self.guarantee and self.guarantee.kind == "connectivity")):
            return False
        return self.network.is_static

    @cached_property
    def rerouted(self) -> Mapping[str, Way]:
        """The way that routing gives the traffic of each link that is down. It reserves nothing."""
        if not self.former_routes or not self.reroutes:
            return {}
        live = self.live_links_at()
        ways = {link.name: routed_way(live, link.a, link.b) for link in self.down_links()}
        return {name: way for name, way in ways.items() if way}

    def live_links_at(self) -> LinksAt:
        live = (v for name, v in self.links.items() if name in self.routes or name in self.detours)
        return links_at(self.network.routers, live)

    def ways(self, link: str, route: Route) -> list[Way]:
        """Give the links of each backup route. One that meets a router twice is of no use."""
        ways = route.backup_links or [
            tuple(self._joining(*ends, but=link) for ends in pairwise(routers))
            for routers in route.backups
        ]
        return [w for w, rs in zip(ways, route.backups, strict=True) if len(set(rs)) == len(rs)]

    def passes_traffic(self, link: str) -> bool:
        return link in self.routes or link in self.detours or link in self.rerouted

    def down_routers(self) -> list[str]:
        return [name for name in self.network.routers if name not in self.hosts]

    def down_links(self) -> list[VirtualLink]:
        """List the links that have neither a route nor a backup route that works."""
        links = self.links.items()
        return [
            link for name, link in links if name not in self.routes and name not in self.detours
        ]

    def missing_links(self) -> list[VirtualLink]:
        """List the requested links that are down, and for which no added link stands in."""
        down = self.down_links() if self.former_routes else ()
        return [v for v in down if v.name in self.network.links and not self.has_stand_in(v)]

    def links_of(self, router: str) -> list[VirtualLink]:
        return [link for link in self.links.values() if router in (link.a, link.b)]

    def paths(self) -> Iterator[Path]:
        for route in self.routes.values():
            yield from route.paths

    def carried_bps(self, link: VirtualLink) -> int:
        """Say how much of a link's demand has a reservation now."""
        if route := self.routes.get(link.name):
            return min(link.bandwidth_bps, route.usable_bps)
        return link.bandwidth_bps if link.name in self.detours or self.has_stand_in(link) else 0

    def has_stand_in(self, link: VirtualLink) -> bool:
        """Say whether a requested link's traffic has an added, parallel link to itself."""
        way, requested = self.rerouted.get(link.name, ()), self.network.links
        if len(way) != 1 or way[0] in requested:
            return False
        first = next((name for name in requested if self.rerouted.get(name) == way), None)
        return first == link.name and self.routes[way[0]].usable_bps >= link.bandwidth_bps

    def cost(self, substrate: Substrate) -> float:
        millicpu = sum(self.network.routers[name].millicpu for name in self.hosts)
        return to_cpu(millicpu) + sum(route.cost(substrate) for route in self.routes.values())

    def _joining(self, a: str, b: str, but: str) -> str:
        return next(v.name for v in self.links_of(a) if v.other_end(a) == b and v.name != but)


Walk = tuple[str, ...]
"""From the host of the link's `a` to that of its `b`. It may meet a node twice."""


def walks(embedding: Embedding, name: str, substrate: Substrate) -> list[Walk]:
    """Give one for each path in use. Over other links, it takes the slowest path of each."""
    link = embedding.links[name]
    if route := embedding.routes.get(name):
        return [path.nodes for path in route.active(link.bandwidth_bps)]
    way = embedding.detours.get(name) or embedding.rerouted.get(name) or ()
    walk: Walk = ()
    for carrier, router in zip(way, routers_along(embedding.links, link.a, way), strict=False):
        part = max(walks(embedding, carrier, substrate), key=substrate.delay_along)
        part = part if router == embedding.links[carrier].a else part[::-1]
        walk += part[bool(walk) :]
    return [walk] if walk else []

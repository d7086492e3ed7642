"""The physical network: nodes, and undirected full-duplex links."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from reknit.model.frozen import Caching, FrozenMap

LinkKey = tuple[str, str]
USUAL_QUEUE_MS = 50.0


def link_key(a: str, b: str) -> LinkKey:
    """Name a link by its ends, the same in either direction."""
    return (a, b) if a < b else (b, a)


def links_along(nodes: Sequence[str]) -> list[LinkKey]:
    return [(a, b) if a < b else (b, a) for a, b in pairwise(nodes)]


@dataclass(frozen=True)
class Node:
    name: str
    millicpu: int
    lat: float | None = None
    lon: float | None = None


@dataclass(frozen=True)
class Link:
    a: str
    b: str
    capacity_bps: int
    cost: float = 1.0
    length_km: float | None = None
    delay_ms: float | None = None
    slots: int = 0
    jitter_ms: float = 0.0
    queue_ms: float = USUAL_QUEUE_MS

    @property
    def key(self) -> LinkKey:
        return link_key(self.a, self.b)


class Hop(NamedTuple):
    """One way out of a node."""

    node: str
    link: LinkKey
    cost: float


@dataclass(frozen=True, eq=False)
class Substrate(Caching):
    nodes: Mapping[str, Node]
    links: Mapping[LinkKey, Link]
    hops: Mapping[str, tuple[Hop, ...]] = field(repr=False)

    @classmethod
    def of(cls, nodes: Iterable[Node], links: Iterable[Link]) -> "Substrate":
        by_name = FrozenMap((node.name, node) for node in nodes)
        by_key = FrozenMap((link.key, link) for link in links)
        hops: dict[str, list[Hop]] = {name: [] for name in by_name}
        for key, link in by_key.items():
            hops[link.a].append(Hop(link.b, key, link.cost))
            hops[link.b].append(Hop(link.a, key, link.cost))
        return cls(by_name, by_key, FrozenMap((name, tuple(out)) for name, out in hops.items()))

    @cached_property
    def positions(self) -> Mapping[str, int]:
        """Each node's place in `nodes`, by which to break ties."""
        return FrozenMap((name, position) for position, name in enumerate(self.nodes))

    @cached_property
    def has_delay(self) -> bool:
        return any(link.delay_ms or link.jitter_ms for link in self.links.values())

    def links_of(self, nodes: Iterable[str]) -> frozenset[LinkKey]:
        return frozenset(hop.link for node in nodes for hop in self.hops[node])

    def delay_along(self, nodes: Sequence[str]) -> float:
        """Sum the one-way delays of a path, in milliseconds."""
        return sum(self.links[key].delay_ms or 0.0 for key in links_along(nodes))

    def cost_along(self, nodes: Sequence[str]) -> float:
        """Sum the link costs of a path: what one Mbit/s costs on it."""
        return sum(self.links[key].cost for key in links_along(nodes))

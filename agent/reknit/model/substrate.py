"""The physical network: nodes, undirected full-duplex links, and what fails together.

It is always a simple graph. A further link between two nodes is two halves, joined by a junction:
a node that hosts nothing and never fails. The first half has the link's cost, length and delay,
and its key stands for the whole link. Users see only `real_nodes` and `real_links`.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from reknit.model.frozen import Caching, FrozenMap
from reknit.wording import link_text

LinkKey = tuple[str, str]
USUAL_QUEUE_MS = 50.0
DELAY_SLACK_MS = 1e-6
"""Keeps rounding from putting 0.1 + 0.2 ms past a bound of 0.3."""


def link_key(a: str, b: str) -> LinkKey:
    """Name a link by its ends, the same in either direction."""
    return (a, b) if a < b else (b, a)


def links_along(nodes: Sequence[str]) -> list[LinkKey]:
    return [(a, b) if a < b else (b, a) for a, b in pairwise(nodes)]


class FailureRate(NamedTuple):
    mtbf_h: float
    """From a repair to the next failure."""
    mttr_h: float


@dataclass(frozen=True)
class Node:
    name: str
    millicpu: int
    lat: float | None = None
    lon: float | None = None
    rate: FailureRate | None = None
    attributes: Mapping[str, Any] = field(default_factory=FrozenMap, hash=False)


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
    name: str = ""
    """In a substrate, it is empty only if the link's nodes say which it is."""
    rate: FailureRate | None = None
    attributes: Mapping[str, Any] = field(default_factory=FrozenMap, hash=False)

    @property
    def key(self) -> LinkKey:
        return link_key(self.a, self.b)

    @property
    def label(self) -> str:
        return self.name or f"{self.a}-{self.b}"


@dataclass(frozen=True)
class Risk:
    """Nodes and links that fail together."""

    name: str
    nodes: frozenset[str] = frozenset()
    links: frozenset[LinkKey] = frozenset()
    rate: FailureRate | None = None


Cause = LinkKey | str
"""One failure that a guarantee counts: a link's key, or a risk's name."""


def named(links: Iterable[Link]) -> list[Link]:
    """Name the parallel links that have no name, by their places among their kind."""
    links, places = list(links), dict[LinkKey, list[int]]()
    for place, link in enumerate(links):
        places.setdefault(link.key, []).append(place)
    for together in (each for each in places.values() if len(each) > 1):
        first, taken = links[together[0]], {links[place].name for place in together}
        for number, place in enumerate(together, 1):
            while not links[place].name:
                name = f"{first.a}-{first.b}" + f"#{number}" * (number > 1)
                links[place] = replace(links[place], name="" if name in taken else name)
                taken.add(name)
                number += 1
    return links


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
    real_nodes: Mapping[str, Node] = field(repr=False)
    real_links: Mapping[LinkKey, Link] = field(repr=False)
    junctions: Mapping[str, LinkKey] = field(repr=False)
    """With the key of the link that each is in."""
    risks: Mapping[str, Risk] = field(default_factory=FrozenMap)

    @classmethod
    def of(
        cls, nodes: Iterable[Node], links: Iterable[Link], risks: Iterable[Risk] = ()
    ) -> "Substrate":
        real_nodes = FrozenMap((node.name, node) for node in nodes)
        by_name, by_key = dict(real_nodes), dict[LinkKey, Link]()
        real_links, junctions = dict[LinkKey, Link](), dict[str, LinkKey]()
        for link in named(links):
            if (key := link.key) not in by_key:
                by_key[key] = real_links[key] = link
                continue
            name, far = link_text(link.a, link.b, link.name), by_name[link.b]
            while name in by_name:
                name += "'"
            # With less than no CPU, even a router that needs none does not fit.
            by_name[name] = Node(name, -1, far.lat, far.lon)
            first = replace(link, b=name)
            second = Link(name, link.b, link.capacity_bps, 0, 0, 0, link.slots, 0, link.queue_ms)
            by_key |= {first.key: first, second.key: second}
            real_links[first.key], junctions[name] = link, first.key
        hops: dict[str, list[Hop]] = {name: [] for name in by_name}
        for key, link in by_key.items():
            hops[link.a].append(Hop(link.b, key, link.cost))
            hops[link.b].append(Hop(link.a, key, link.cost))
        return cls(
            FrozenMap(by_name),
            FrozenMap(by_key),
            FrozenMap((name, tuple(out)) for name, out in hops.items()),
            real_nodes,
            FrozenMap(real_links),
            FrozenMap(junctions),
        ).with_risks(risks)

    def with_risks(self, risks: Iterable[Risk]) -> "Substrate":
        return replace(self, risks=FrozenMap((risk.name, risk) for risk in risks))

    def with_links(self, links: Iterable[Link]) -> "Substrate":
        """Put changed links in place of `real_links`, in the same order."""
        return Substrate.of(self.real_nodes.values(), links, self.risks.values())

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

    def is_within(self, nodes: Sequence[str], max_delay_ms: float | None) -> bool:
        return max_delay_ms is None or self.delay_along(nodes) <= max_delay_ms + DELAY_SLACK_MS

    def hop_count(self, nodes: Sequence[str]) -> int:
        """Count the real links of a path."""
        return len(nodes) - 1 - sum(node in self.junctions for node in nodes)

    def whole(self, key: LinkKey) -> LinkKey:
        """Give the key in `real_links` of a link, or of either half of one."""
        return self.junctions.get(key[0]) or self.junctions.get(key[1]) or key

    def halves(self, key: LinkKey) -> list[LinkKey]:
        """List all that a real link is made of, given any of that."""
        return [hop.link for end in key if end in self.junctions for hop in self.hops[end]] or [key]

    def real_links_along(self, nodes: Sequence[str]) -> list[Link]:
        return [self.real_links[key] for key in links_along(nodes) if key in self.real_links]

    def neighbours(self, node: str) -> list[str]:
        """List the real node at the far end of each of a node's links."""
        links = (self.real_links[self.whole(hop.link)] for hop in self.hops[node])
        return [link.b if link.a == node else link.a for link in links]

    def hops_between(self, a: str, b: str) -> list[Hop]:
        """List the first hop of each real link from one node to another."""
        return [hop for hop, far in zip(self.hops[a], self.neighbours(a), strict=True) if far == b]

    def text(self, key: LinkKey) -> str:
        link = self.real_links.get(whole := self.whole(key))
        return link_text(link.a, link.b, link.name) if link and link.name else link_text(*whole)

    @cached_property
    def cuts(self) -> Mapping[str, frozenset[LinkKey]]:
        """The links that each risk takes down, with those of its nodes."""
        return {name: risk.links | self.links_of(risk.nodes) for name, risk in self.risks.items()}

    @cached_property
    def _risks_on(self) -> Mapping[LinkKey, list[str]]:
        found: dict[LinkKey, list[str]] = {}
        for name, keys in self.cuts.items():
            for key in keys:
                found.setdefault(key, []).append(name)
        return found

    def risks_of(self, links: Iterable[LinkKey]) -> list[str]:
        """Name the risks that would take any of these links down."""
        if not self.risks:
            return []
        return list(dict.fromkeys(name for key in links for name in self._risks_on.get(key, ())))

    def causes(self, links: Sequence[LinkKey]) -> list[Cause]:
        """List each single failure that would break a path."""
        return [*links, *self.risks_of(links)]

    def sharing_fate(self, links: Sequence[LinkKey]) -> frozenset[LinkKey]:
        """Give all that can fail together with any of these links, and so protects none."""
        return frozenset(links).union(*(self.cuts[name] for name in self.risks_of(links)))

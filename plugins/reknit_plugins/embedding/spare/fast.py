"""The heuristic of section 3.4 of Shahriar's thesis: backups, spare capacity and paths together."""

from random import Random
from typing import Literal

from pydantic import Field

from reknit.model import Embedding, Ledger, Network, Snapshot, VirtualLink, Way
from reknit.plugin import Options, Refused
from reknit_plugins.embedding.apart import Apart
from reknit_plugins.embedding.growth import Growth
from reknit_plugins.embedding.hosts import Choices, can_match, host_choices, no_room_apart, starts
from reknit_plugins.embedding.spare.backups import (
    cheapest_ways,
    require_possible,
    spare_embedding,
    spare_for,
)
from reknit_plugins.embedding.spare.reconfigure import along_a_cycle, multiplexed

_UNMAPPED_HOPS = 3.0
"""The paper's sigma: what a link is thought to cost until it has a path."""
_SHARING = {"fallback": (True, False), "never": (True,), "always": (False,)}


class FastOptions(Options):
    k: int = Field(1, ge=1, le=2, description="How many substrate links may fail together.")
    reconfigure: bool = Field(True, description="Look for less spare capacity afterwards.")
    hosts_by_degree: bool = Field(
        False, description="Keep routers off hosts that have fewer links than they do."
    )
    short_backups: Literal["fallback", "never", "always"] = Field(
        "fallback", description="When to take the shortest backup routes, which share less."
    )


def embed(snapshot: Snapshot, network: Network, options: FastOptions, random: Random) -> Embedding:
    ledger, k = snapshot.ledger(), options.k
    choices = host_choices(ledger, network, k + 1)
    require_possible(ledger, network, choices, k)
    if options.hosts_by_degree:
        choices = _linked_enough(ledger, network, choices)
    for tie_breaker in starts(choices, random):
        # Short backups share less capacity, but need fewer disjoint paths.
        for shares in _SHARING[options.short_backups]:
            attempt = _Attempt(ledger.fork(), network, choices, k, shares, tie_breaker)
            hosts = attempt.grow()
            if (
                routes := attempt.apart.settle(ledger, hosts, attempt.growth.routes, random)
            ) is None:
                continue
            paths = {name: route.paths[0].nodes for name, route in routes.items()}
            spare = spare_for(network, attempt.backups, k)
            embedding = spare_embedding(network, hosts, paths, attempt.backups, spare, k)
            if not options.reconfigure:
                return embedding
            return (
                along_a_cycle(ledger, embedding)
                if k == 1
                else multiplexed(embedding, k, ledger.substrate)
            )
    raise Refused(no_room_apart(ledger, network.links.values(), hosts, k + 1))


def _linked_enough(ledger: Ledger, network: Network, choices: Choices) -> Choices:
    """A router's links back each other up, so most must leave its host by a link of their own.

    Where no host has that many, it keeps the best-linked.
    """
    kept = dict(choices)
    for router, nodes in choices.items():
        degrees = {n: sum(ledger.is_up(h.link) for h in ledger.hops[n]) for n in nodes}
        links = sum(router in (link.a, link.b) for link in network.links.values())
        kept[router] = [n for n in nodes if degrees[n] >= min(links, max(degrees.values()))]
        if not can_match(kept, set()):
            kept[router] = nodes
    return kept


class _Attempt:
    """Algorithm 5. Pairs of links that must be apart take the place of its shared risk groups."""

    def __init__(
        self,
        ledger: Ledger,
        network: Network,
        choices: Choices,
        k: int,
        shares: bool,
        random: Random | None,
    ) -> None:
        self._network, self._k, self._shares = network, k, shares
        self.apart = Apart(network.links.values())
        self.growth = Growth(ledger, network.links.values(), choices, self.apart.join, random)
        self.backups: dict[str, list[Way]] = {}
        self._guests: dict[str, list[VirtualLink]] = {name: [] for name in network.links}

    def grow(self) -> dict[str, str]:
        growth = self.growth
        growth.book_given_paths(self._network.links.values())
        while growth.waiting:
            router = growth.next_router(lambda name: len(growth.links[name]))  # Algorithm 4.
            for link in sorted(growth.links[router], key=lambda link: -link.bandwidth_bps):
                if link.name not in self.backups:  # Each link once, not from both of its ends.
                    self._back_up(link)
            growth.place(router)
        return growth.hosts

    def _back_up(self, link: VirtualLink) -> None:
        """Lines 5 to 22."""
        ways = cheapest_ways(
            self._network, link, self._k, lambda carrier: self._weight(link, carrier)
        )
        self.backups[link.name] = ways
        self.apart.separate([(link.name,), *ways])
        for carrier in (carrier for way in ways for carrier in way):
            self.apart.separate(
                [(link.name,), tuple(guest.name for guest in self._guests[carrier])]
            )
            self.apart.widths[carrier] += self._increase(link, carrier)
            self._guests[carrier].append(link)

    def _increase(self, link: VirtualLink, carrier: str) -> int:
        """Give how much more spare capacity a carrier needs for one more guest: (3.28)."""
        widest = sorted((guest.bandwidth_bps for guest in self._guests[carrier]), reverse=True)
        return max(0, link.bandwidth_bps - (widest[self._k - 1] if len(widest) >= self._k else 0))

    def _weight(self, link: VirtualLink, carrier: VirtualLink) -> float:
        """Algorithm 6. A path without room is dear, not barred, since it may still be moved."""
        if not self._shares:
            return 1 + len(self._guests[carrier.name]) / len(self._guests)
        ledger, route = self.growth.ledger, self.growth.routes.get(carrier.name)
        increase_bps, cost = self._increase(link, carrier.name), _UNMAPPED_HOPS
        if route:
            (path,) = route.paths
            unbooked_bps = self.apart.widths[carrier.name] + increase_bps - path.bps
            is_full = any(ledger.free_bps[key] < unbooked_bps for key in path.links)
            cost = ledger.substrate.cost_along(path.nodes) * (100 if is_full else 1)
        return 1 + increase_bps * cost

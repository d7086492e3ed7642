"""The objective (6) of Khan, Shahriar, Ahmed and Boutaba, SiMPLE: Survivability in Multi-Path Link
Embedding."""

from dataclasses import replace
from typing import Literal

from pydantic import Field

from reknit.graph import Priced
from reknit.model import Embedding, Hop, Ledger, LinkKey, Route, Snapshot, to_mbps
from reknit.plugin import Options

_MOST_SCARCITY = 1000


class ObjectiveOptions(Options):
    placement: Literal["near", "random"] = Field(
        "near", description="Of routers that have no host. The paper draws them at random."
    )
    node_weight: float = Field(0.1, ge=0, le=1e6, description="w_N: of splitting and switching.")
    delay_weight: float = Field(0.1, ge=0, le=1e6, description="w_E: of 1 ms, against 1 Mbit/s.")
    split_cost: float = Field(10, ge=0, le=1e6, description="For each path, at each end.")
    join_cost: float = Field(10, ge=0, le=1e6, description="For each path, at each end.")
    switching_cost: float = Field(4.5, ge=0, le=1e6, description="At each node on the way.")


class CostOptions(ObjectiveOptions):
    most_paths: int = Field(5, ge=2, le=16, description="For one virtual link.")


BANDWIDTH_ONLY = CostOptions(most_paths=2, node_weight=0, delay_weight=0)


def path_bps(bandwidth_bps: int, count: int) -> int:
    """Give the rate of each of `count` paths, so that any one may fail."""
    return -(-bandwidth_bps // (count - 1))


class Costs:
    """It remembers prices, so the ledger must not change while it is in use."""

    def __init__(self, ledger: Ledger, options: ObjectiveOptions) -> None:
        self.ledger, self._options = ledger, options
        self._links: dict[LinkKey, tuple[float, float, float]] = {}
        self._nodes: dict[str, float] = {}

    def splitting(self, count: int) -> float:
        """(3), weighted."""
        options = self._options
        return options.node_weight * 2 * count * (options.split_cost + options.join_cost)

    def switching(self, node: str) -> float:
        """One term of (4), weighted."""
        if node not in self._nodes:
            ledger, options = self.ledger, self._options
            scarcity = _scarcity(ledger.substrate.nodes[node].millicpu, ledger.free_millicpu[node])
            is_real = node in ledger.substrate.real_nodes
            self._nodes[node] = options.node_weight * options.switching_cost * scarcity * is_real
        return self._nodes[node]

    def carrying(self, key: LinkKey, bps: int) -> float:
        """One term of (5), with the link's cost as a factor."""
        per_mbps, delay, _ = self._links.get(key) or self._terms(key)
        return per_mbps * _priced_mbps(bps) + delay

    def of_route(self, route: Route) -> float:
        return self.splitting(len(route.paths)) + sum(
            sum(map(self.switching, path.nodes[1:-1]))
            + sum(self.carrying(key, path.bps) for key in path.links)
            for path in route.paths
        )

    def room(self, bps: int, barred: frozenset[LinkKey], pool: str | None = None) -> Priced:
        """Price the links on which a path fits. Each bears half of its nodes' switching.

        A shared backup pays only for what it adds to its pool, so it seeks the others' company.
        """
        ledger, links, mbps = self.ledger, self._links, _priced_mbps(bps)

        def price(node: str, hop: Hop) -> float | None:
            key = hop.link
            shared_bps = ledger.pool_bps(key, pool) if pool else 0
            if ledger.free_bps[key] + shared_bps < bps or key in barred:
                return None
            per_mbps, delay, switching = links.get(key) or self._terms(key)
            return (
                per_mbps * (_priced_mbps(bps - shared_bps) if shared_bps else mbps)
                + delay
                + switching
            )

        return Priced(ledger, price)

    def _terms(self, key: LinkKey) -> tuple[float, float, float]:
        link = self.ledger.substrate.links[key]
        terms = self._links[key] = (
            _scarcity(link.capacity_bps, self.ledger.free_bps[key]) * link.cost,
            self._options.delay_weight * (link.delay_ms or 0),
            (self.switching(link.a) + self.switching(link.b)) / 2,
        )
        return terms


def objective(snapshot: Snapshot, embedding: Embedding, options: ObjectiveOptions) -> float:
    """(6), at the scarcities from before the request."""
    return sum(map(Costs(snapshot.ledger(), options).of_route, embedding.routes.values()))


def with_objective(
    snapshot: Snapshot, embedding: Embedding, options: ObjectiveOptions
) -> Embedding:
    return replace(embedding, objective=objective(snapshot, embedding, options))


def _scarcity(capacity: int, free: int) -> float:
    return min(_MOST_SCARCITY, max(1, capacity) / max(1, free))


def _priced_mbps(bps: int) -> float:
    """A rate of 0 still prefers few hops."""
    return to_mbps(max(1000, bps))

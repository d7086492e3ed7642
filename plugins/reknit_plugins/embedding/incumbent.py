"""Keeps an exact model that runs out of time from doing worse than its heuristic."""

from collections.abc import Callable
from dataclasses import replace
from random import Random
from typing import Any

from reknit.model import Embedding, Network, Snapshot, to_mbps
from reknit.plugin import Refused
from reknit.solver import gap_of
from reknit_plugins.embedding.program import OutOfTime

Embed = Callable[[Snapshot, Network, Any, Random], Embedding]
Price = Callable[[Snapshot, Embedding, Any], float]


def reserved_cost(snapshot: Snapshot, embedding: Embedding, options: object = None) -> float:
    """Price the bandwidth that an embedding takes from the ledger: shared backups count once."""
    before, after, links = snapshot.ledger(), snapshot.ledger(), snapshot.substrate.links
    after.book(embedding)
    used = dict.fromkeys(key for path in embedding.paths() for key in path.links)
    return sum(
        to_mbps(before.free_bps[key] - after.free_bps[key]) * links[key].cost for key in used
    )


def no_worse_than(name: str, heuristic: Embed, exact: Embed, price: Price = reserved_cost) -> Embed:
    """The strategy `name` must give solutions of the exact model, whose objective is `price`."""

    def embed(snapshot: Snapshot, network: Network, options: object, random: Random) -> Embedding:
        best, timeout = None, OutOfTime()
        try:
            if (best := exact(snapshot, network, options, random)).optimal:
                return best
        except OutOfTime as error:
            timeout = error
        try:
            other = heuristic(snapshot, network, options, random)
        except Refused:
            if best:
                return best
            raise timeout from None
        bound, other_cost = timeout.bound, price(snapshot, other, options)
        if best:
            if other_cost >= (cost := price(snapshot, best, options)):
                return best
            bound = 0.0 if best.gap is None else max(0.0, cost * (1 - best.gap))
        return replace(other, optimal=False, gap=gap_of(other_cost, bound), planned_by=name)

    return embed

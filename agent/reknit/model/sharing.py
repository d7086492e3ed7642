"""What shared backups get when several of one pool carry traffic at once."""

from collections import Counter
from collections.abc import Iterable

from reknit.model.embedding import Embedding
from reknit.model.failure import VirtualLinkKey
from reknit.model.ledger import Ledger
from reknit.model.route import Path

_Member = tuple[VirtualLinkKey, int]
"""A virtual link, and the position of one of its paths."""


def fair_shares(
    ledger: Ledger, embeddings: Iterable[Embedding]
) -> dict[VirtualLinkKey, tuple[int, ...]]:
    """Give `Route.shares` for each link with a shared path: empty if it gets all that it asks."""
    rates: dict[VirtualLinkKey, list[int]] = {}
    members: dict[_Member, Path] = {}
    for embedding in embeddings:
        for name, route in embedding.routes.items():
            if route.lost and any(path.pool is not None for path in route.paths):
                key = embedding.name, name
                active = route.active(embedding.links[name].bandwidth_bps)
                rates[key] = [path.bps if path in active else 0 for path in route.paths]
                for position, path in enumerate(route.paths):
                    if path.pool is not None and path in active:
                        members[key, position] = path
    squeezed = set()
    for (key, position), bps in _max_min(ledger, members).items():
        if bps < rates[key][position]:
            rates[key][position] = bps
            squeezed.add(key)
    return {key: tuple(each) if key in squeezed else () for key, each in rates.items()}


def _max_min(ledger: Ledger, members: dict[_Member, Path]) -> dict[_Member, int]:
    """Raise all rates together. Each stops when it is met, or when one of its pools is full."""
    pools = {
        member: [(key, path.pool or "") for key in path.links] for member, path in members.items()
    }
    left = {pool: ledger.pool_bps(*pool) for each in pools.values() for pool in each}
    shares: dict[_Member, int] = {}
    while pools:
        users = Counter(pool for each in pools.values() for pool in each)
        limits = {
            member: min(members[member].bps, *(left[pool] // users[pool] for pool in each))
            for member, each in pools.items()
        }
        level = min(limits.values())
        for member in [member for member, limit in limits.items() if limit == level]:
            shares[member] = level
            for pool in pools.pop(member):
                left[pool] -= level
    return shares

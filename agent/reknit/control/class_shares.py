"""What rerouting leaves of each priority class: section 2.6.5 of Shahriar's thesis."""

from collections import Counter
from collections.abc import Iterable, Sequence

from reknit.model import Embedding, Way
from reknit.v1.result_pb2 import ClassShares

_MIX = (0.2, 0.3, 0.5)


def class_shares(affected: Iterable[tuple[Embedding, str]]) -> ClassShares | None:
    """Give the share of each class that gets through the tightest link on its way."""
    offered_bps, through_bps, loads = 0, [0.0, 0.0, 0.0], dict[str, Counter[str]]()
    for embedding, name in affected:
        if not (embedding.class_weights and embedding.reroutes):
            continue
        if embedding.name not in loads:
            loads[embedding.name] = _loads_bps(embedding)
        bps, load_bps = embedding.links[name].bandwidth_bps, loads[embedding.name]
        hops = [
            _shares(load_bps[hop], embedding.links[hop].bandwidth_bps, embedding.class_weights)
            for hop in _way(embedding, name)
        ]
        offered_bps += bps
        for position, shares in enumerate(zip(*hops, strict=True)):
            through_bps[position] += bps * min(shares)
    if not offered_bps:
        return None
    high, medium, low = (bps / offered_bps for bps in through_bps)
    return ClassShares(high=high, medium=medium, low=low)


def _way(embedding: Embedding, link: str) -> Way:
    return (link,) if link in embedding.routes else embedding.rerouted.get(link, ())


def _loads_bps(embedding: Embedding) -> Counter[str]:
    loads = Counter[str]()
    for name, link in embedding.network.links.items():
        loads.update(dict.fromkeys(_way(embedding, name), link.bandwidth_bps))
    return loads


def _shares(load_bps: int, capacity_bps: float, weights: Sequence[float]) -> list[float]:
    """Divide a link by weight. What one class does not need goes to the others."""
    shares, weight_left = [1.0, 1.0, 1.0], sum(weights)
    for position in sorted(range(3), key=lambda each: _MIX[each] / weights[each]):
        if wanted_bps := _MIX[position] * load_bps:
            bps = min(wanted_bps, capacity_bps * weights[position] / weight_left)
            shares[position], capacity_bps = bps / wanted_bps, capacity_bps - bps
        weight_left -= weights[position]
    return shares

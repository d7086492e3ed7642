"""Ranks nodes by how cheaply they reach several others, and looks no farther than it is asked."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from reknit.graph.paths import Search
from reknit.model import Ledger

_FIRST_LOOK, _GROWTH = 64, 3
_FEW_NODES = 24


class Meeting(NamedTuple):
    missed: int
    """How many of the demands cannot reach the node at all."""
    cost: float
    """Of the others, each alone on its cheapest path."""
    node: str


def _small_component(ledger: Ledger, start: str, bps: int) -> list[str] | None:
    """List all that a node reaches, if that is little."""
    hops, free, down = ledger.hops, ledger.free_bps, ledger.down_links
    reached = [start]
    for node in reached:
        for neighbour, link, _ in hops[node]:
            if free[link] >= bps and neighbour not in reached and link not in down:
                reached.append(neighbour)
        if len(reached) > _FEW_NODES // 2:
            return None
    return reached


def meeting_points(
    ledger: Ledger,
    demands: Sequence[tuple[str, int, float]],
    admits: Callable[[str], bool],
    among: Sequence[str] = (),
) -> Iterator[Meeting]:
    """Yield the admitted nodes that any demand reaches: those that most reach first, then by cost.

    A demand is a node, the bit/s that its path must have free, and a weight for that path's cost.
    Ties go by the order of `among` or, if that is empty, of the substrate's nodes. The ledger must
    not change meanwhile.
    """
    spreads = {(node, bps): Search(ledger, node, bps) for node, bps, _ in demands}
    order = {node: at for at, node in enumerate(among)} or ledger.substrate.positions
    if 0 < len(among) <= _FEW_NODES:
        # A search for a node that is walled in would cover all the rest, to no end.
        admitted = [node for node in among if node in ledger.hops and admits(node)]
        rates = {bps for _, bps in spreads}
        components = {
            bps: {node: _small_component(ledger, node, bps) for node in admitted} for bps in rates
        }
        for (source, bps), spread in spreads.items():
            near = {node for node, own in components[bps].items() if own is None or source in own}
            spread.sought = near or {source}
    passed: set[str] = set()
    count = _FIRST_LOOK
    while True:
        for spread in spreads.values():
            spread.settle(count)
        views = [(w, spreads[n, bps].costs, spreads[n, bps].radius) for n, bps, w in demands]
        unseen = [weight * radius for weight, _, radius in views if radius is not None]
        # The best that a node could do which some search has yet to come to.
        doubt = len(views) - len(unseen), sum(unseen)
        sure = []
        for node in (
            set().union(*(s.costs.keys() & order.keys() for s in spreads.values())) - passed
        ):
            if not admits(node):
                passed.add(node)
                continue
            missed, cost, is_sure = 0, 0.0, True
            for weight, costs, radius in views:
                if node in costs:
                    cost += weight * costs[node]
                elif radius is None:
                    missed += 1
                else:
                    cost, is_sure = cost + weight * radius, False
            if is_sure:
                sure.append((missed, cost, order[node], node))
            elif (missed, cost) < doubt:
                doubt = missed, cost
        for missed, cost, _, node in sorted(sure):
            if (missed, cost) >= doubt:
                break
            passed.add(node)
            yield Meeting(missed, cost, node)
        if not unseen or (among and passed.issuperset(among)):
            return
        count *= _GROWTH

"""A beam search over placements, on arrays: each step extends all of them to all nodes at once."""

from collections.abc import Iterator, Set
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from reknit.graph import cheapest_costs
from reknit.model import Ledger, LinkKey, Network, Substrate, links_at
from reknit_plugins.embedding.hosts import Choices

Numbers = NDArray[np.float32]
Indexes = NDArray[np.intp]

_MOST_CELLS = 400_000
_UNREACHABLE = 1e9
_ROOM_WEIGHT = 0.02
_DENSE = 1.8
"""Links for each router."""


class SubstrateArrays:
    """The live substrate as arrays. Costs are in units of the mean link's."""

    def __init__(self, substrate: Substrate, down_links: Set[LinkKey]) -> None:
        self.nodes = list(substrate.nodes)
        self.number = {node: number for number, node in enumerate(self.nodes)}
        self.links = [key for key in substrate.links if key not in down_links]
        ends = np.array([[self.number[n] for n in key] for key in self.links], np.intp).reshape(
            -1, 2
        )
        self.tails, self.heads = ends.T.ravel(), ends[:, ::-1].T.ravel()
        self._empty = Ledger(substrate)
        self._empty.down_links = down_links
        self._unit = (
            sum(substrate.links[key].cost for key in self.links) / max(1, len(self.links)) or 1.0
        )
        self._rows: dict[int, Numbers] = {}

    def distances(self, sources: Indexes) -> Numbers:
        for source in sources.tolist():
            if source not in self._rows:
                costs = cheapest_costs(self._empty, self.nodes[source], 0)
                row = [costs[n] / self._unit if n in costs else _UNREACHABLE for n in self.nodes]
                self._rows[source] = np.array(row, np.float32)
        return np.array([self._rows[source] for source in sources.tolist()])


@lru_cache(maxsize=2)
def arrays_of(substrate: Substrate, down_links: frozenset[LinkKey]) -> SubstrateArrays:
    return SubstrateArrays(substrate, down_links)


def placements(
    ledger: Ledger, network: Network, choices: Choices, width: int
) -> Iterator[dict[str, str]]:
    """Yield hosts for all routers by an estimate of bandwidth times distance, the least first."""
    arrays = arrays_of(ledger.substrate, frozenset(ledger.down_links))
    size = len(arrays.nodes)
    width = max(1, min(width, _MOST_CELLS // size))
    free_bps = np.tile(np.array([ledger.free_bps[key] for key in arrays.links], float), 2)
    room = np.bincount(arrays.tails, free_bps, size)
    # Among equals, a dense network takes the nodes with most room, and a sparse one leaves them.
    is_dense = len(network.links) >= _DENSE * len(network.routers)
    leaning = room / max(1.0, room.max()) * (-_ROOM_WEIGHT if is_dense else _ROOM_WEIGHT)
    links, widest = links_at(network.routers, network.links.values()), _widest(network)
    order = _order(network, choices)
    hosts, scores = np.zeros((1, 0), np.intp), np.zeros(1, np.float32)
    for step, router in enumerate(order):
        needed_bps = sum(link.bandwidth_bps for link in links[router])
        allowed = np.zeros(size, bool)
        allowed[[arrays.number[node] for node in choices[router]]] = True
        own = np.where(allowed & (room >= needed_bps), leaning, np.inf)
        table = scores[:, None] + own.astype(np.float32)
        for link in links[router]:
            if (other := link.other_end(router)) in order[:step]:
                reach = _reach(arrays, hosts[:, order.index(other)], free_bps < link.bandwidth_bps)
                table += max(1, link.bandwidth_bps) / widest * reach
        table[np.arange(len(hosts))[:, None], hosts] = np.inf
        cells = table.ravel()
        best = (
            np.argpartition(cells, width)[:width] if width < cells.size else np.arange(cells.size)
        )
        best = np.sort(best[cells[best] < np.inf])
        if not best.size:
            return
        hosts, scores = np.column_stack((hosts[best // size], best % size)), cells[best]
    for position in np.argsort(scores, kind="stable").tolist():
        nodes = (arrays.nodes[number] for number in hosts[position])
        yield dict(zip(order, nodes, strict=True))


def _reach(arrays: SubstrateArrays, sources: Indexes, is_full: NDArray[np.bool_]) -> Numbers:
    """Give the distances from each source, with one more hop to a neighbour whose link is full."""
    distinct, positions = np.unique(sources, return_inverse=True)
    rows, row_of = arrays.distances(distinct), np.full(len(arrays.nodes), -1)
    row_of[distinct] = np.arange(len(distinct))
    arcs = is_full & (row_of[arrays.tails] >= 0)
    rows[row_of[arrays.tails[arcs]], arrays.heads[arcs]] += 1
    return rows[positions]


def _widest(network: Network) -> int:
    return max([1, *(link.bandwidth_bps for link in network.links.values())])


def _order(network: Network, choices: Choices) -> list[str]:
    """Take those without a choice, then each time the one with most bandwidth to those before."""
    links = links_at(network.routers, network.links.values())
    totals = {name: sum(1 + link.bandwidth_bps for link in each) for name, each in links.items()}
    pulls, order = dict.fromkeys(links, 0), []
    while pulls:
        is_scarce = {name: len(choices[name]) < len(links) for name in pulls}
        order.append(max(pulls, key=lambda name: (is_scarce[name], pulls[name], totals[name])))
        del pulls[order[-1]]
        for link in links[order[-1]]:
            if (other := link.other_end(order[-1])) in pulls:
                pulls[other] += 1 + link.bandwidth_bps
    return order

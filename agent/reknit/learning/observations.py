"""What a policy sees when it is to place one router."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from reknit.graph import cheapest_costs
from reknit.model import Ledger, Network, Router, Snapshot, Substrate

Observation = dict[str, NDArray[np.float32]]
Mask = NDArray[np.bool_]
_LONGEST_LOG_S = 20


@dataclass(frozen=True)
class Decision:
    """One router to place. It is valid until it is answered."""

    snapshot: Snapshot
    ledger: Ledger
    """With all that has been decided in this call."""
    network: Network
    router: Router
    hosts: Mapping[str, str]
    """Of the network's routers that have one."""
    is_displaced: bool
    mask: Mask
    """Whether it may go to each of the substrate's `real_nodes`."""


class _Arrays:
    """What never changes about a substrate."""

    def __init__(self, substrate: Substrate) -> None:
        self.nodes = list(substrate.real_nodes)
        self.number = {node: number for number, node in enumerate(self.nodes)}
        self.keys, links = list(substrate.real_links), substrate.real_links.values()
        self.ends = np.array(
            [self.number[v.a] for v in links] + [self.number[v.b] for v in links], int
        )
        self.most_millicpu = max(1, *(node.millicpu for node in substrate.real_nodes.values()))
        self.most_bps = max(1.0, self.at_nodes([link.capacity_bps for link in links]).max())
        self._empty = Ledger(substrate)
        self.distances = cache(self._distances)

    def at_nodes(self, of_links: list[int]) -> NDArray[np.float64]:
        return np.bincount(self.ends, of_links * 2, len(self.nodes)).astype(float)

    def _distances(self, source: str) -> NDArray[np.float64]:
        """Give the cost to each node over whole and idle links, as a share of the farthest's."""
        costs = cheapest_costs(self._empty, source, 0)
        farthest = max(costs.values()) or 1
        return np.array([costs.get(node, farthest) / farthest for node in self.nodes])


_arrays_of = lru_cache(maxsize=4)(_Arrays)


def observe(decision: Decision) -> Observation:
    """Give `nodes`, a row for each real node, and `router`. Every value is from 0 to 1."""
    ledger, network, router = decision.ledger, decision.network, decision.router
    arrays, hosts, down = _arrays_of(ledger.substrate), decision.hosts, ledger.down_links
    links = [link for link in network.links.values() if router.name in (link.a, link.b)]
    ties = [
        (hosts[r], max(1, v.bandwidth_bps))
        for v in links
        if (r := v.other_end(router.name)) in hosts
    ]
    free_bps = [0 if down and not ledger.is_up(k) else ledger.free_bps[k] for k in arrays.keys]
    nodes = np.zeros((len(arrays.nodes), 5), np.float32)
    nodes[:, 0] = decision.mask
    nodes[:, 1] = [ledger.free_millicpu[node] / arrays.most_millicpu for node in arrays.nodes]
    nodes[:, 2] = arrays.at_nodes(free_bps) / arrays.most_bps
    tied_bps = sum(bps for _, bps in ties)
    for host, bps in ties:
        nodes[:, 3] += bps / tied_bps * arrays.distances(host)
    nodes[[arrays.number[host] for host in hosts.values()], 4] = 1
    left_s = network.arrive_s + (network.lifetime_s or math.inf) - decision.snapshot.now_s
    own = [
        router.millicpu / arrays.most_millicpu,
        sum(link.bandwidth_bps for link in links) / arrays.most_bps,
        len(ties) / max(1, len(links)),
        len(hosts) / len(network.routers),
        decision.is_displaced,
        math.log1p(max(0, left_s)) / _LONGEST_LOG_S,
    ]
    return {"nodes": nodes.clip(0, 1), "router": np.array([min(1, v) for v in own], np.float32)}

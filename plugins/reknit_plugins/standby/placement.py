"""Chooses where standbys wait. The paper takes their places as given, so this rule is ours."""

from collections import Counter
from random import Random

from reknit.model import Embedding, Snapshot
from reknit_plugins.standby.costs import StandbyOptions, replacement_cost

_UNCOVERED = 1e6


def place(
    snapshot: Snapshot, embedding: Embedding, count: int, options: StandbyOptions, random: Random
) -> list[str]:
    """Add, one at a time, the host that most lowers the cost of replacing each router.

    A router that no standby could replace counts most. Hosts that already have as many standbys as
    one recovery may take there come last.
    """
    ledger, substrate = snapshot.ledger(), snapshot.substrate
    where = {**embedding.former_hosts, **embedding.hosts}
    others = (each for name, each in snapshot.embeddings.items() if name != embedding.name)
    crowd = Counter(host for each in others for host in each.standbys.values())
    needs = []
    for name, router in embedding.network.routers.items():
        links = embedding.links_of(name)
        neighbours = [where[link.other_end(name)] for link in links]
        needs.append((router, neighbours, sum(link.bandwidth_bps for link in links)))

    def costs_at(node: str) -> list[float]:
        room_bps = options.threshold * ledger.free_bps_at(node)
        return [
            replacement_cost(snapshot, options, embedding, router.name, node, neighbours)
            + _UNCOVERED / 2 * (bps >= room_bps)
            if router.may_run_on(node) and ledger.can_host(node, router.millicpu)
            else _UNCOVERED
            for router, neighbours, bps in needs
        ]

    taken = {*embedding.hosts.values(), *embedding.standbys.values()}
    costs = {node: costs_at(node) for node in substrate.real_nodes if node not in taken}
    costs = {node: each for node, each in costs.items() if min(each) < _UNCOVERED}
    best = [_UNCOVERED] * len(needs)
    for host in embedding.standbys.values():
        best = list(map(min, best, costs_at(host)))

    def merit(node: str) -> tuple[bool, float, float]:
        is_crowded = crowd[node] >= options.limit_of(node)
        return is_crowded, sum(map(min, best, costs[node])), sum(costs[node])

    chosen: list[str] = []
    while costs and len(chosen) < count:
        chosen.append(min(costs, key=merit))
        best = list(map(min, best, costs.pop(chosen[-1])))
    return chosen

"""Global resource capacity: Gong, Wen, Zhu and Lee, INFOCOM 2014.

Routers and nodes are ranked as PageRank ranks pages, and matched in that order.
"""

from collections.abc import Mapping, Sequence
from random import Random

from pydantic import Field

from reknit.model import Embedding, Network, Snapshot
from reknit.plugin import Options
from reknit_plugins.embedding.hosts import Nearness, host_choices
from reknit_plugins.embedding.shortest_path import route_links

_CONVERGED = 1e-5


class GrcOptions(Options):
    damping: float = Field(0.85, ge=0, le=0.99, description="The neighbours' weight in a rank.")


def embed(snapshot: Snapshot, network: Network, options: GrcOptions, random: Random) -> Embedding:
    ledger = snapshot.ledger()
    choices = host_choices(ledger, network)
    nodes = [node for node in ledger.substrate.real_nodes if node not in ledger.down_nodes]
    links = ledger.substrate.real_links.items()
    free_bps = [(*link.key, ledger.free_bps[key]) for key, link in links if ledger.is_up(key)]
    node_ranks = rank({n: ledger.free_millicpu[n] for n in nodes}, free_bps, options.damping)
    router_ranks = rank(
        {name: router.millicpu for name, router in network.routers.items()},
        [(link.a, link.b, link.bandwidth_bps) for link in network.links.values()],
        options.damping,
    )
    hosts, nearness = dict[str, str](), Nearness(ledger, network)
    for router in sorted(router_ranks, key=lambda name: -router_ranks[name]):
        nodes = sorted(choices.pop(router), key=lambda n: -node_ranks[n])
        hosts[router] = nearness.first(router, nodes, choices, hosts)
    return Embedding(network, hosts, route_links(ledger, network, hosts))


def rank(
    millicpu: Mapping[str, int], links: Sequence[tuple[str, str, int]], damping: float
) -> dict[str, float]:
    """Solve r = (1 - d) c + d M r, where M shares a vertex's rank out by its links' bandwidth."""
    total = sum(millicpu.values())
    own = {name: cpu / total if total else 1 / len(millicpu) for name, cpu in millicpu.items()}
    bandwidth = dict.fromkeys(millicpu, 0)
    for a, b, bps in links:
        bandwidth[a] += bps
        bandwidth[b] += bps
    ranks = own
    while True:
        per_bps = {name: damping * ranks[name] / (bps or 1) for name, bps in bandwidth.items()}
        earlier, ranks = ranks, {name: (1 - damping) * share for name, share in own.items()}
        for a, b, bps in links:
            ranks[a] += bps * per_bps[b]
            ranks[b] += bps * per_bps[a]
        if sum(abs(ranks[name] - earlier[name]) for name in ranks) < _CONVERGED:
            return ranks

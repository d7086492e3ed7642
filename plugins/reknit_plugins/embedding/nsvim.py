"""NSVIM, as a reconstruction.

Pourvali et al. (Computer Communications, 2017) say of it only that it maps a router together with
its links, in one stage, and aims at the least cost.
"""

from collections.abc import Mapping
from random import Random

from reknit.graph import cheapest_route
from reknit.model import Embedding, Ledger, Network, Route, Snapshot, VirtualLink
from reknit.plugin import Options, Refused
from reknit_plugins.embedding.growth import Growth
from reknit_plugins.embedding.hosts import host_choices, require_paths


def embed(snapshot: Snapshot, network: Network, options: Options, random: Random) -> Embedding:
    choices = host_choices(snapshot.ledger(), network)
    growth = Growth(snapshot.ledger(), network.links.values(), choices, join)
    growth.book_given_paths(network.links.values())
    while growth.waiting:
        if not growth.place(router := growth.next_router()):
            require_paths(snapshot.ledger(), growth.links[router], choices, 1)
            lack = "room" + " and short enough paths" * network.is_bounded
            raise Refused(f"no host was found with {lack} for the links of router {router}")
    return Embedding(network, growth.hosts, growth.routes)


def join(
    ledger: Ledger, link: VirtualLink, source: str, target: str, routes: Mapping[str, Route]
) -> Route | None:
    return cheapest_route(ledger, source, target, link.bandwidth_bps, link.max_delay_ms)

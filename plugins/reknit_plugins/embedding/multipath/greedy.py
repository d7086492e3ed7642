"""SiMPLE-GR (Algorithm 1 of Khan et al.), and its baselines: full and shared backup."""

from collections.abc import Callable
from random import Random
from typing import Any

from reknit.model import Embedding, Guarantee, Network, Plan, Snapshot
from reknit.plugin import Embedder, Options, Refused, hookimpl
from reknit_plugins.embedding.multipath.costs import (
    BANDWIDTH_ONLY,
    CostOptions,
    ObjectiveOptions,
    with_objective,
)
from reknit_plugins.embedding.multipath.placement import with_placement
from reknit_plugins.embedding.multipath.protect import protect
from reknit_plugins.embedding.multipath.splitting import Splitter, one_by_one
from reknit_plugins.embedding.shortest_path import place_routers

SHARED_POOL = "sbs"


def embed_on_hosts(snapshot: Snapshot, network: Network, splitter: Splitter) -> Embedding:
    """The paper takes the hosts as given. Others are chosen with no regard to backups."""
    ledger, routes = snapshot.ledger(), {}
    hosts = place_routers(ledger, network, least_links=2)
    for link in sorted(network.links.values(), key=lambda v: (not v.path, -v.bandwidth_bps)):
        if not (route := splitter.route(ledger, link, hosts[link.a], hosts[link.b])):
            raise Refused(splitter.obstacle(ledger, link, hosts[link.a], hosts[link.b]))
        routes[link.name] = route
        ledger.book_route(route)
    guarantee = Guarantee("path" if splitter.pool else "bandwidth")
    return Embedding(network, hosts, routes, guarantee=guarantee)


def _scheme(
    name: str, summary: str, options: type[Options], splitter: Callable[[Any], Splitter]
) -> Embedder:
    @with_placement
    def embed(
        snapshot: Snapshot, network: Network, options: ObjectiveOptions, random: Random
    ) -> Embedding:
        found = embed_on_hosts(snapshot, network, splitter(options))
        return with_objective(snapshot, found, options)

    def protect_again(
        snapshot: Snapshot, embedding: Embedding, options: Options, random: Random
    ) -> Plan:
        return protect(snapshot, embedding, splitter(options))

    return Embedder(name, embed, protect_again, summary=summary, options=options, stateless=True)


@hookimpl
def reknit_embedders() -> list[Embedder]:
    return [
        _scheme(
            "simple-gr",
            "Splits each link over disjoint paths, any one of which may fail. Greedy.",
            CostOptions,
            lambda options: Splitter(options, one_by_one),
        ),
        _scheme(
            "fbs",
            "Gives each link a disjoint backup path with all of its bandwidth.",
            ObjectiveOptions,
            lambda _: Splitter(BANDWIDTH_ONLY, one_by_one),
        ),
        _scheme(
            "sbs",
            "Gives each link a disjoint backup path, whose bandwidth all backups share.",
            ObjectiveOptions,
            lambda _: Splitter(BANDWIDTH_ONLY, one_by_one, SHARED_POOL),
        ),
    ]

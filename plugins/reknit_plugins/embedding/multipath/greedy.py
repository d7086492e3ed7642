"""SiMPLE-GR (Algorithm 1 of Khan et al.), and its baselines: full and shared backup."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from random import Random
from typing import Any, TypeVar

from reknit.model import Embedding, Guarantee, Network, Plan, Snapshot
from reknit.plugin import Options, Refused
from reknit_plugins.embedding.hosts import Nearness, host_choices
from reknit_plugins.embedding.multipath.costs import (
    BANDWIDTH_ONLY,
    ObjectiveOptions,
    with_objective,
)
from reknit_plugins.embedding.multipath.splitting import Splitter, one_by_one, protect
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


Given = TypeVar("Given", bound=ObjectiveOptions)
_Embed = Callable[[Snapshot, Network, Given, Random], Embedding]


def with_placement(embed: _Embed[Given]) -> _Embed[Given]:
    """Add the random node mapping of the paper's evaluation."""

    def place(snapshot: Snapshot, network: Network, options: Given, random: Random) -> Embedding:
        if options.placement == "near":
            return embed(snapshot, network, options, random)
        choices, hosts = host_choices(snapshot.ledger(), network, 2), dict[str, str]()
        nodes, nearness = list(snapshot.substrate.real_nodes), Nearness(snapshot.ledger(), network)
        for router in network.routers:
            # The order does not depend on the load, so schemes that are compared draw alike.
            order, allowed = random.sample(nodes, len(nodes)), set(choices.pop(router))
            hosts[router] = nearness.first(
                router, filter(allowed.__contains__, order), choices, hosts
            )
        pinned = replace(network.pinned(hosts), links=network.links)
        return replace(embed(snapshot, pinned, options, random), network=network)

    return place


@dataclass(frozen=True)
class Scheme:
    """Embeds and protects with the splitter that it makes of the options."""

    splitter: Callable[[Any], Splitter]

    def embed(
        self, snapshot: Snapshot, network: Network, options: ObjectiveOptions, random: Random
    ) -> Embedding:
        found = embed_on_hosts(snapshot, network, self.splitter(options))
        return with_objective(snapshot, found, options)

    def protect(
        self, snapshot: Snapshot, embedding: Embedding, options: Options, random: Random
    ) -> Plan:
        return protect(snapshot, embedding, self.splitter(options))


SIMPLE_GR = Scheme(lambda options: Splitter(options, one_by_one))
FULL_BACKUP = Scheme(lambda _: Splitter(BANDWIDTH_ONLY, one_by_one))
SHARED_BACKUP = Scheme(lambda _: Splitter(BANDWIDTH_ONLY, one_by_one, SHARED_POOL))

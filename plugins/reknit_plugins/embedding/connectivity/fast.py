"""CoViNE-fast: Algorithms 1 to 3 of chapter 2 of Shahriar's thesis."""

from dataclasses import replace
from random import Random

from reknit.model import Embedding, Ledger, Network, Plan, Snapshot
from reknit.plugin import Refused
from reknit_plugins.embedding.apart import Apart
from reknit_plugins.embedding.connectivity.conflicts import augment
from reknit_plugins.embedding.connectivity.options import (
    CovineOptions,
    connected_embedding,
    require_possible,
)
from reknit_plugins.embedding.growth import Growth
from reknit_plugins.embedding.hosts import Choices, host_choices, no_room_apart, starts


def embed(
    snapshot: Snapshot, network: Network, options: CovineOptions, random: Random
) -> Embedding:
    ledger = snapshot.ledger()
    choices = host_choices(ledger, network, options.k + 1)
    require_possible(ledger, network, choices, options.k)
    apart = augment(ledger, network.links.values(), choices, options.k)
    for tie_breaker in starts(choices, random):
        growth = _grow(ledger.fork(), apart, choices, tie_breaker)
        if (routes := apart.settle(ledger, growth.hosts, growth.routes, random)) is not None:
            return connected_embedding(network, growth.hosts, apart.links.values(), routes, options)
    raise Refused(no_room_apart(ledger, network.links.values(), growth.hosts, options.k + 1))


def _grow(ledger: Ledger, apart: Apart, choices: Choices, random: Random | None) -> Growth:
    """Algorithm 2. Where it would give up, it goes on and leaves those links to be settled."""
    growth = Growth(ledger, apart.links.values(), choices, apart.join, random)
    growth.book_given_paths(apart.links.values())
    sizes = {name: len(others) for name, others in apart.conflicts.items()}
    urgency = {r: sum(sizes[link.name] for link in links) for r, links in growth.links.items()}
    while growth.waiting:
        router = growth.next_router(urgency.__getitem__)
        growth.place(router, sorted(growth.links[router], key=lambda link: -sizes[link.name]))
    return growth


def protect(
    snapshot: Snapshot, embedding: Embedding, options: CovineOptions, random: Random
) -> Plan:
    """Route the links that are down, and move as few of the others as it takes."""
    ledger, choices = snapshot.ledger(), {r: [host] for r, host in embedding.hosts.items()}
    for route in embedding.routes.values():
        ledger.release_route(route)
    links = [replace(link, path=()) for link in embedding.links.values()]
    require_possible(ledger, embedding.network, choices, options.k)
    # With the links that were added before, it needs no others.
    apart = augment(ledger, links, choices, options.k)
    routes = apart.settle(ledger, embedding.hosts, embedding.routes, random)
    if routes is None:
        raise Refused(no_room_apart(ledger, links, embedding.hosts, options.k + 1))
    changed = (name for name, route in routes.items() if route != embedding.routes.get(name))
    return Plan(routes={(embedding.name, name): routes[name] for name in changed})

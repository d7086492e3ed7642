"""The random node mapping of SiMPLE's evaluation."""

from collections.abc import Callable
from dataclasses import replace
from random import Random
from typing import TypeVar

from reknit.model import Embedding, Network, Snapshot
from reknit_plugins.embedding.hosts import can_match, host_choices
from reknit_plugins.embedding.multipath.costs import ObjectiveOptions

Given = TypeVar("Given", bound=ObjectiveOptions)
_Embed = Callable[[Snapshot, Network, Given, Random], Embedding]


def with_placement(embed: _Embed[Given]) -> _Embed[Given]:
    def place(snapshot: Snapshot, network: Network, options: Given, random: Random) -> Embedding:
        if options.placement == "near":
            return embed(snapshot, network, options, random)
        choices, hosts = host_choices(snapshot.ledger(), network, 2), dict[str, str]()
        for router in network.routers:
            # The order does not depend on the load, so schemes that are compared draw alike.
            nodes = random.sample(list(snapshot.substrate.nodes), len(snapshot.substrate.nodes))
            taken = set(hosts.values())
            free = set(choices.pop(router)) - taken
            hosts[router] = next(n for n in nodes if n in free and can_match(choices, taken | {n}))
        pinned = replace(network.pinned(hosts), links=network.links)
        return replace(embed(snapshot, pinned, options, random), network=network)

    return place

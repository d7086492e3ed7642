"""SiMPLE with disjoint paths by minimum-cost flow, and hosts chosen together with them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from random import Random

from reknit.graph import Priced
from reknit.model import Embedding, Guarantee, Ledger, Network, Route, Snapshot, VirtualLink
from reknit.plugin import Refused
from reknit_plugins.embedding.growth import Growth
from reknit_plugins.embedding.hosts import Choices, host_choices, starts
from reknit_plugins.embedding.multipath.costs import CostOptions, Costs, with_objective
from reknit_plugins.embedding.multipath.greedy import embed_on_hosts
from reknit_plugins.embedding.multipath.splitting import Nodes, Splitter, one_by_one, together

_TRIALS = 4
_MOST_EFFORT = 100_000
"""Virtual links times substrate links. A larger request gets no search for hosts."""


def embed(snapshot: Snapshot, network: Network, options: CostOptions, random: Random) -> Embedding:
    """Take the best of a few attempts. One is `simple-gr`'s, so this is never the worse."""
    costs, choices = Costs(snapshot.ledger(), options), host_choices(snapshot.ledger(), network, 2)
    found: list[Embedding] = []
    refusals: list[Refused] = []

    def attempt(function: Callable[..., Embedding], *arguments: object) -> None:
        try:
            found.append(replace(function(snapshot, *arguments), network=network))
            found.sort(key=lambda embedding: sum(map(costs.of_route, embedding.routes.values())))
        except Refused as refusal:
            refusals.append(refusal)

    attempt(embed_on_hosts, network, Splitter(options, one_by_one))
    is_small = len(network.links) * len(snapshot.substrate.links) <= _MOST_EFFORT
    if not found:
        attempt(embed_on_hosts, network, Splitter(options, _quickly))
    if is_small and any(len(nodes) > 1 for nodes in choices.values()):
        for tie_breaker in starts(choices, random):
            attempt(_grow, network, options, choices, tie_breaker)
    if is_small:
        pinned = replace(network.pinned(found[0].hosts), links=network.links) if found else network
        attempt(embed_on_hosts, pinned, Splitter(options, together))
    if not found:
        raise refusals[-1]
    return with_objective(snapshot, found[0], options)


def _quickly(room: Priced, source: str, target: str, count: int) -> list[Nodes]:
    paths = one_by_one(room, source, target, count)
    return paths if len(paths) == count else together(room, source, target, count)


def _grow(
    snapshot: Snapshot,
    network: Network,
    options: CostOptions,
    choices: Choices,
    random: Random | None,
) -> Embedding:
    splitter, costs = Splitter(options, _quickly), Costs(snapshot.ledger(), options)

    def join(
        ledger: Ledger, link: VirtualLink, a: str, b: str, _: Mapping[str, Route]
    ) -> Route | None:
        return splitter.route(ledger, link, a, b)

    growth = Growth(snapshot.ledger(), network.links.values(), choices, join, random)
    while growth.waiting:
        router = growth.next_router()
        if not growth.place(router, None, lambda _, route: costs.of_route(route), _TRIALS):
            raise Refused(f"no host was found with disjoint paths for the links of router {router}")
    return Embedding(network, growth.hosts, growth.routes, guarantee=Guarantee("bandwidth"))

"""The cheapest unprotected embedding: the thesis's ViNE-ILP, which is CoViNE with k = 0."""

from dataclasses import replace
from random import Random

from pydantic import Field

from reknit.model import Embedding, Network, Route, Snapshot
from reknit.plugin import Refused
from reknit.solver import ExactOptions
from reknit_plugins.embedding import embed_plus
from reknit_plugins.embedding.connectivity.options import CovineOptions
from reknit_plugins.embedding.hosts import require_paths
from reknit_plugins.embedding.program import EmbeddingProgram, no_worse_than


class VineOptions(ExactOptions):
    reroute: bool = Field(
        False, description="Route around dead virtual links, in three priority classes."
    )


def embed(snapshot: Snapshot, network: Network, options: ExactOptions, random: Random) -> Embedding:
    program = EmbeddingProgram(snapshot.ledger(), network, options)
    require_paths(program.ledger, network.links.values(), program.choices, 1)
    walks = {name: program.path(link) for name, link in network.links.items()}
    solution = program.solve(
        "the links do not all fit at once, on any hosts and paths"
        + " within their bounds" * network.is_bounded
    )
    routes = {
        name: Route.along(program.paths(solution, walk)[0], walk.link.bandwidth_bps)
        for name, walk in walks.items()
    }
    return Embedding(
        network, program.hosts(solution), routes, optimal=solution.optimal, gap=solution.gap
    )


def _heuristic(
    snapshot: Snapshot, network: Network, options: ExactOptions, random: Random
) -> Embedding:
    return embed_plus.embed(snapshot, network, embed_plus.PlusOptions(), random)


def best(snapshot: Snapshot, network: Network, options: VineOptions, random: Random) -> Embedding:
    if options.reroute and network.is_bounded:
        raise Refused("with `reroute`, routers take any way round, whatever its max_delay_ms")
    found = no_worse_than("embed-plus", _heuristic, embed)(snapshot, network, options, random)
    if not options.reroute:
        return found
    return replace(found, routes_around=True, class_weights=CovineOptions().class_weights)

"""SiMPLE-OP: the integer program of section III-B of Khan et al., over all paths and hosts."""

from dataclasses import dataclass
from itertools import pairwise, product
from random import Random

from reknit.model import (
    Embedding,
    Guarantee,
    Network,
    Path,
    Route,
    Snapshot,
    Substrate,
    VirtualLink,
    link_key,
)
from reknit.plugin import Refused
from reknit.solver import ExactOptions
from reknit_plugins.embedding.hosts import require_paths
from reknit_plugins.embedding.multipath import plus
from reknit_plugins.embedding.multipath.costs import (
    CostOptions,
    Costs,
    objective,
    path_bps,
    with_objective,
)
from reknit_plugins.embedding.multipath.greedy import with_placement
from reknit_plugins.embedding.multipath.splitting import Splitter, protected_route, together
from reknit_plugins.embedding.program import Arc, EmbeddingProgram, Walk, added, no_worse_than


class OptimalOptions(CostOptions, ExactOptions):
    pass


@dataclass(frozen=True)
class _Split:
    """One number of paths that a link may have."""

    chosen: int
    bps: int
    walks: list[Walk]


def embed(
    snapshot: Snapshot, network: Network, options: OptimalOptions, random: Random
) -> Embedding:
    program = EmbeddingProgram(snapshot.ledger(), network, options, least_links=2)
    ledger, choices, splitter = program.ledger, program.choices, Splitter(options, together)
    require_paths(ledger, network.links.values(), choices, 2, bps=0)
    for link in network.links.values():
        ends = (*choices[link.a], *choices[link.b])
        if (
            len(ends) == 2
            and _is_plain(ledger.substrate, link)
            and not splitter.route(ledger, link, *ends)
        ):
            raise Refused(splitter.obstacle(ledger, link, *ends))
    splits = {name: _add_link(program, link, options) for name, link in network.links.items()}
    solution = program.solve(
        "the links' disjoint paths do not all fit at once"
        + ", within their bounds" * network.is_bounded
        + ", sharing no risk" * bool(ledger.substrate.risks)
    )
    routes = {}
    for name, link in network.links.items():
        split = next(each for each in splits[name] if solution.is_set(each.chosen))
        taken = (nodes for walk in split.walks for nodes in program.paths(solution, walk))
        paths = [link.path] * bool(link.path) + sorted(taken, key=ledger.substrate.cost_along)
        routes[name] = protected_route(paths, split.bps)
    found = Embedding(
        network,
        program.hosts(solution),
        routes,
        optimal=solution.optimal,
        gap=solution.gap,
        guarantee=Guarantee("bandwidth"),
    )
    return with_objective(snapshot, found, options)


def _is_plain(substrate: Substrate, link: VirtualLink) -> bool:
    """Say whether one flow can stand for all of a link's paths."""
    return not substrate.risks and link.max_delay_ms is None


def _paths_apart(
    program: EmbeddingProgram, link: VirtualLink, arcs: list[Arc], count: int, chosen: int
) -> list[Walk]:
    if _is_plain(substrate := program.ledger.substrate, link):
        return [program.walk(link, arcs, count, chosen)]
    walks = [program.walk(link, arcs, 1, chosen) for _ in range(count)]
    for key in walks[0].links():
        program.require(added(*(walk.uses(key) for walk in walks)), most=1)
    for one, other in pairwise(walks):  # Any order of them is the same solution.
        lengths = (
            dict.fromkeys(walk.arcs.values(), sign) for walk, sign in ((one, 1), (other, -1))
        )
        program.require(added(*lengths), most=0)
    for keys in substrate.cuts.values():
        runs_it = [program.binary() for _ in walks]
        program.require(dict.fromkeys(runs_it, 1), most=1)
        for (walk, runs), key in product(zip(walks, runs_it, strict=True), sorted(keys)):
            program.require({**walk.uses(key), runs: -1}, most=0)
    return walks


def _add_link(program: EmbeddingProgram, link: VirtualLink, options: CostOptions) -> list[_Split]:
    ledger, splits = program.ledger, []
    costs, given = Costs(ledger, options), ledger.substrate.sharing_fate(Path(link.path, 0).links)
    degree = min(max(len(ledger.hops[n]) for n in program.choices[r]) for r in (link.a, link.b))
    for count in range(2, min(degree, options.most_paths) + 1):
        bps = path_bps(link.bandwidth_bps, count)
        if not ledger.fits(Path(link.path, bps)):
            continue
        chosen = program.binary()
        arcs = [arc for arc in program.open_arcs(bps) if link_key(*arc) not in given]  # (9)
        walks = _paths_apart(program, link, arcs, count - bool(given), chosen)  # (11), (12)
        program.cost[chosen] += costs.splitting(count)
        for walk in walks:
            program.reserve(walk.arcs, bps, priced=False)  # (8)
            for arc, variable in walk.arcs.items():
                program.cost[variable] += costs.carrying(link_key(*arc), bps) + costs.switching(
                    arc[1]
                )
            for node, variable in walk.targets.items():  # The last node switches nothing.
                program.cost[variable] -= walk.count * costs.switching(node)
        if given:
            program.reserve(dict.fromkeys(pairwise(link.path), chosen), bps, priced=False)
            program.cost[chosen] += costs.of_route(Route.along(link.path, bps)) - costs.splitting(1)
        splits.append(_Split(chosen, bps, walks))
    program.require({split.chosen: 1 for split in splits}, 1, 1)
    return splits


embed_or_plus = with_placement(no_worse_than("simple-plus", plus.embed, embed, objective))

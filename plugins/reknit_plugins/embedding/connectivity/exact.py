"""CoViNE-ILP and CoViNE-opt: sections 2.5.2 and 2.3 of Shahriar's thesis."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import combinations, islice, pairwise
from random import Random

from reknit.model import (
    Embedding,
    LinkKey,
    Network,
    Route,
    Snapshot,
    VirtualLink,
    exposure,
    first_links,
    links_at,
)
from reknit.solver import ExactOptions, Solution, Terms
from reknit_plugins.embedding.connectivity import fast
from reknit_plugins.embedding.connectivity.conflicts import augment
from reknit_plugins.embedding.connectivity.options import (
    CovineOptions,
    connected_embedding,
    parallels,
    require_possible,
)
from reknit_plugins.embedding.program import EmbeddingProgram, Walk, added, no_worse_than, scaled

_ALL_CUTS_UP_TO = 7
"""Routers. A larger network gets a cut's constraints when a solution breaks them."""


class ExactCovineOptions(CovineOptions, ExactOptions):
    pass


def embed_ilp(
    snapshot: Snapshot, network: Network, options: ExactCovineOptions, random: Random
) -> Embedding:
    program = EmbeddingProgram(snapshot.ledger(), network, options, options.k + 1)
    require_possible(program.ledger, network, program.choices, options.k)
    apart = augment(program.ledger, network.links.values(), program.choices, options.k)
    walks = {name: program.path(link) for name, link in apart.links.items()}
    for clique in _cliques(apart.conflicts):
        for key in program.ledger.substrate.links:
            program.require(added(*(walks[name].uses(key) for name in clique)), most=1)  # (2.19)
    solution = program.solve("the conflicting links have no disjoint paths with room")
    return _read(program, solution, network, walks.values(), options)


def _cliques(conflicts: Mapping[str, set[str]]) -> Iterator[list[str]]:
    """Cover the conflicts with sets of links that all conflict: fewer, and tighter, constraints."""
    covered: set[frozenset[str]] = set()
    for one, other in combinations(conflicts, 2):
        if other in conflicts[one] and frozenset((one, other)) not in covered:
            clique = [one, other]
            for name in conflicts:
                if conflicts[name].issuperset(clique):
                    clique.append(name)
            covered.update(map(frozenset, combinations(clique, 2)))
            yield clique


def embed_opt(
    snapshot: Snapshot, network: Network, options: ExactCovineOptions, random: Random
) -> Embedding:
    program = EmbeddingProgram(snapshot.ledger(), network, options, options.k + 1)
    require_possible(program.ledger, network, program.choices, options.k)
    cuts = _Cuts(program, network, options.k)
    for side in _first_sides(network):
        cuts.require(side)
    is_all_priced = all(program.cost[v] for walk in cuts.walks for v in walk.arcs.values())
    fewest = {} if is_all_priced else dict.fromkeys(cuts.chosen.values(), 1.0)
    solution = program.solve(
        f"no paths with room keep the network connected through {options.k} failures",
        fewest,
        mend=cuts.mend,
    )
    return _read(program, solution, network, cuts.present(solution), options)


class _Cuts:
    """Requires that whichever k substrate links fail, a link across each cut is left."""

    def __init__(self, program: EmbeddingProgram, network: Network, k: int) -> None:
        self._program, self._network, self._k = program, network, k
        self.walks = [program.path(link) for link in network.links.values()]
        self.chosen: dict[str, int] = {}
        """For each link that may be added, whether it is."""
        for link in network.links.values():
            extras = list(islice(parallels(link, [*network.links, *self.chosen]), k))
            for extra in extras:
                self.chosen[extra.name] = program.binary()
                self.walks.append(program.path(extra, self.chosen[extra.name]))
            for one, following in pairwise(extras):
                program.require(
                    {self.chosen[one.name]: 1, self.chosen[following.name]: -1}, least=0
                )
        self._one = program.continuous(1)
        program.require({self._one: 1}, 1, 1)
        self._required: set[frozenset[str]] = set()
        self._intact: dict[tuple[str, frozenset[LinkKey]], int] = {}

    def present(self, solution: Solution) -> list[Walk]:
        return [w for w in self.walks if solution.is_set(self.chosen.get(w.link.name, self._one))]

    def require(self, side: frozenset[str]) -> None:
        """Give a cut k + 1 links (2.2), of which any one failure leaves k."""
        if side in self._required:
            return
        self._required.add(side)
        walks = self._across(side)
        links = added(*map(self._exists, walks))
        self._program.require(links, least=self._k + 1)
        for key in self._program.ledger.substrate.links:
            lost = added(*(walk.uses(key) for walk in walks))
            self._program.require(added(links, scaled(lost, -1)), least=self._k)

    def mend(self, solution: Solution) -> bool:
        """Add the constraints that a solution breaks, and say whether there were any."""
        network, walks = self._network, self.present(solution)
        embedding = _read(self._program, solution, network, walks, CovineOptions(k=self._k))
        if not exposure(embedding):
            return False
        risks = {w.link: set(embedding.routes[w.link.name].paths[0].links) for w in walks}
        keys, partings = sorted(set().union(*risks.values())), list[frozenset[LinkKey]]()
        for count in range(self._k + 1):
            for failed in map(frozenset, combinations(keys, count)):
                left = (link for link, path in risks.items() if failed.isdisjoint(path))
                side = _side(network, left, next(iter(network.routers)))
                if len(side) < len(network.routers):
                    partings.append(failed)
                    self.require(side)
                    if count > 1:
                        self._outlast(side, failed)
            if partings:
                break
        return True

    def _outlast(self, side: frozenset[str], failed: frozenset[LinkKey]) -> None:
        program, left = self._program, {}
        for walk in self._across(side):
            if (walk.link.name, failed) not in self._intact:
                intact = self._intact[walk.link.name, failed] = program.continuous(1)
                for key in sorted(failed):
                    program.require(
                        added({intact: 1}, walk.uses(key), scaled(self._exists(walk), -1)), most=0
                    )
            left[self._intact[walk.link.name, failed]] = 1.0
        program.require(left, least=self._k + 1 - len(failed))

    def _across(self, side: frozenset[str]) -> list[Walk]:
        return [walk for walk in self.walks if (walk.link.a in side) != (walk.link.b in side)]

    def _exists(self, walk: Walk) -> Terms:
        return {self.chosen.get(walk.link.name, self._one): 1}


def _side(network: Network, links: Iterable[VirtualLink], router: str) -> frozenset[str]:
    return frozenset((router, *first_links(links_at(network.routers, links), router)))


def _first_sides(network: Network) -> Iterator[frozenset[str]]:
    """Yield one side of each cut to start with: both sides are connected, or one is one router."""
    first, *others = everyone = list(network.routers)
    if len(everyone) > _ALL_CUTS_UP_TO:
        yield from (frozenset([router]) for router in everyone)
        return
    for count in range(len(others)):
        for side in (frozenset((first, *more)) for more in combinations(others, count)):
            uncut = [v for v in network.links.values() if (v.a in side) == (v.b in side)]
            beyond = next(router for router in others if router not in side)
            if len(_side(network, uncut, first) | _side(network, uncut, beyond)) == len(everyone):
                yield side


def _read(
    program: EmbeddingProgram,
    solution: Solution,
    network: Network,
    walks: Iterable[Walk],
    options: CovineOptions,
) -> Embedding:
    links = {walk.link: program.paths(solution, walk)[0] for walk in walks}
    routes = {link.name: Route.along(nodes, link.bandwidth_bps) for link, nodes in links.items()}
    embedding = connected_embedding(network, program.hosts(solution), links, routes, options)
    return replace(embedding, optimal=solution.optimal, gap=solution.gap)


embed_ilp_or_fast = no_worse_than("covine-fast", fast.embed, embed_ilp)
embed_opt_or_fast = no_worse_than("covine-fast", fast.embed, embed_opt)

"""Opt-ILP, Max-ILP and Min-ILP: section 3.3 of Shahriar's thesis."""

from collections import defaultdict
from dataclasses import replace
from itertools import combinations, permutations
from random import Random

from pydantic import Field

from reknit.model import Embedding, Network, Snapshot, VirtualLink, Way
from reknit.solver import ExactOptions, Solution, Terms
from reknit_plugins.embedding.program import EmbeddingProgram, added, no_worse_than, scaled
from reknit_plugins.embedding.spare import fast
from reknit_plugins.embedding.spare.backups import (
    cheapest_ways,
    require_possible,
    spare_embedding,
    spare_for,
)
from reknit_plugins.embedding.spare.reconfigure import multiplexed


class SingleOptions(ExactOptions):
    k: int = Field(1, ge=1, le=1, description="This model is for one failure.")


class MaxOptions(ExactOptions):
    k: int = Field(1, ge=1, le=2, description="How many substrate links may fail together.")


class _Model:
    """Paths, backup routes and spare capacity. Each variant says how much spare is needed."""

    def __init__(
        self, snapshot: Snapshot, network: Network, options: SingleOptions | MaxOptions
    ) -> None:
        self.network, self.k = network, options.k
        program = self.program = EmbeddingProgram(snapshot.ledger(), network, options, self.k + 1)
        require_possible(program.ledger, network, program.choices, self.k)
        self.units = {
            name: v.bandwidth_bps // program.unit_bps for name, v in network.links.items()
        }
        self.walks = {name: program.path(link) for name, link in network.links.items()}
        self.spare = {name: program.continuous() for name in network.links}
        self.ways = {
            name: [self._add_way(v) for _ in range(self.k)] for name, v in network.links.items()
        }
        """For each link and each of its backups: whether that takes each other link."""
        self._apart: dict[frozenset[str], int] = {}
        for name, ways in self.ways.items():
            for carrier in ways[0]:
                program.require(self.takes(name, carrier), most=1)  # (3.26)
                self.separate(name, carrier, self.takes(name, carrier), 1)  # (3.15)
                self.cover(carrier, scaled(self.takes(name, carrier), self.units[name]))
            for first, second in combinations(ways, 2):
                for one, other in permutations(first, 2):
                    self.separate(one, other, added(first[one], second[other]), 2)  # (3.27)

    def takes(self, guest: str, carrier: str) -> Terms:
        return added(*(way[carrier] for way in self.ways[guest]))

    def others(self, carrier: str) -> list[str]:
        return [name for name in self.network.links if name != carrier]

    def cover(self, carrier: str, need: Terms) -> None:
        self.program.require(added({self.spare[carrier]: 1}, scaled(need, -1)), least=0)

    def separate(self, one: str, other: str, condition: Terms, threshold: int) -> None:
        """Keep two links' paths apart if `condition` reaches `threshold`."""
        program, pair = self.program, frozenset((one, other))
        if pair not in self._apart:
            apart = self._apart[pair] = program.binary()
            for key in self.walks[one].links():
                uses = added(self.walks[one].uses(key), self.walks[other].uses(key))
                program.require({**uses, apart: 1}, most=2)
        program.require({**condition, self._apart[pair]: -1}, most=threshold - 1)

    def solve(self, at_once: int | None, lack: str) -> Embedding:
        """`at_once` guests of a link fail together at most, or with None all of them."""
        program, network = self.program, self.network
        for name in network.links:
            widths = sorted((self.units[other] for other in self.others(name)), reverse=True)
            self._carry_spare(name, sum(widths[:at_once]))
        solution = program.solve(f"{lack}, with room for the spare capacity")
        paths = {name: program.paths(solution, walk)[0] for name, walk in self.walks.items()}
        backups = {name: self._read_ways(solution, link) for name, link in network.links.items()}
        spare = spare_for(network, backups, at_once)
        embedding = spare_embedding(network, program.hosts(solution), paths, backups, spare, self.k)
        return replace(embedding, optimal=solution.optimal, gap=solution.gap)

    def _add_way(self, link: VirtualLink) -> dict[str, Terms]:
        """(3.5)"""
        program, takes = self.program, dict[str, Terms]()
        balances: defaultdict[str, dict[int, float]] = defaultdict(dict)
        for other in map(self.network.links.__getitem__, self.others(link.name)):
            there, back = program.binary(), program.binary()
            takes[other.name] = {there: 1, back: 1}
            balances[other.a].update({there: 1, back: -1})
            balances[other.b].update({there: -1, back: 1})
        for router, balance in balances.items():
            supply = (router == link.a) - (router == link.b)
            program.require(balance, supply, supply)
        return takes

    def _carry_spare(self, name: str, most: int) -> None:
        """Reserve a link's spare along its path. As a flow, it is tighter than (3.18)."""
        program, walk = self.program, self.walks[name]
        flows = {arc: program.continuous(most) for arc in walk.arcs}
        for arc, flow in flows.items():
            program.require({flow: 1, walk.arcs[arc]: -most}, most=0)
        sources, targets = (
            program.spread(r, self.spare[name], most) for r in (walk.link.a, walk.link.b)
        )
        program.conserve(flows, sources, targets)
        program.reserve(flows, program.unit_bps)  # (3.19), (3.20)

    def _read_ways(self, solution: Solution, link: VirtualLink) -> list[Way]:
        def read(takes: dict[str, Terms]) -> Way:
            taken = {name: 1.0 for name, terms in takes.items() if any(map(solution.is_set, terms))}
            return cheapest_ways(self.network, link, 1, lambda other: taken.get(other.name))[0]

        return sorted(map(read, self.ways[link.name]), key=len)


def embed_opt(
    snapshot: Snapshot, network: Network, options: SingleOptions, random: Random
) -> Embedding:
    """Each link's spare covers the guests that any one substrate link takes down: (3.1)."""
    model = _Model(snapshot, network, options)
    program = model.program
    for carrier in network.links:
        for key in program.ledger.substrate.links:
            need = {}
            for guest in model.others(carrier):
                if uses := model.walks[guest].uses(key):
                    rerouted = program.continuous(1)
                    program.require(
                        added(uses, model.takes(guest, carrier), {rerouted: -1}), most=1
                    )
                    need[rerouted] = model.units[guest]
            model.cover(carrier, need)
    found = model.solve(None, "no paths keep each link apart from a backup route")
    return multiplexed(found, 1, snapshot.substrate.with_risks(()))  # The model knows no risks.


def embed_max(
    snapshot: Snapshot, network: Network, options: MaxOptions, random: Random
) -> Embedding:
    """The guests of a link never fail together (3.22), so they share its spare (3.21, 3.28)."""
    model = _Model(snapshot, network, options)
    for carrier in network.links:
        for one, other in combinations(model.others(carrier), 2):
            model.separate(
                one, other, added(model.takes(one, carrier), model.takes(other, carrier)), 2
            )
            if options.k == 2:
                widths = (scaled(model.takes(g, carrier), model.units[g]) for g in (one, other))
                model.cover(carrier, added(*widths))
    return model.solve(
        options.k, "there are too few disjoint paths for the links that share a backup route"
    )


def embed_min(
    snapshot: Snapshot, network: Network, options: SingleOptions, random: Random
) -> Embedding:
    """Each guest has spare capacity of its own: (3.23)."""
    model = _Model(snapshot, network, options)
    for carrier in network.links:
        widths = (scaled(model.takes(g, carrier), model.units[g]) for g in model.others(carrier))
        model.cover(carrier, added(*widths))
    return model.solve(None, "no paths keep each link apart from a backup route")


def _heuristic(
    snapshot: Snapshot, network: Network, options: MaxOptions, random: Random
) -> Embedding:
    # For two failures, Algorithm 7 goes below (3.28).
    return fast.embed(
        snapshot, network, fast.FastOptions(k=options.k, reconfigure=options.k == 1), random
    )


embed_opt_or_fast = no_worse_than("spare-fast", _heuristic, embed_opt)
embed_max_or_fast = no_worse_than("spare-fast", _heuristic, embed_max)

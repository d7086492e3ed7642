"""The integer program of section 5.3 of Shahriar's thesis.

It is first solved without saying where in the spectrum each lightpath lies. If that answer fits,
it is the optimum; only otherwise is there a variable for each first slot.
"""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import gcd
from random import Random

from reknit import solver
from reknit.model import Embedding, Ledger, LinkKey, Network, Path, Snapshot, VirtualLink
from reknit.plugin import Refused
from reknit.solver import ExactOptions, Program, Solution
from reknit_plugins.embedding.optical import fast
from reknit_plugins.embedding.optical.candidates import (
    Candidate,
    Split,
    candidates_of,
    first_fit,
    hosts_for,
    lightpath,
    optical_embedding,
    route_of,
)
from reknit_plugins.embedding.optical.options import OpticalOptions
from reknit_plugins.embedding.program import OutOfTime, no_worse_than

_MOST_STARTS = 400_000
_Lightpaths = list[tuple[str, Path]]


class IlpOptions(OpticalOptions, ExactOptions):
    pass


def embed(snapshot: Snapshot, network: Network, options: IlpOptions, random: Random) -> Embedding:
    ledger, deadline = snapshot.ledger(), time.monotonic() + options.time_limit_s
    hosts = hosts_for(ledger, network)
    model = _Model(ledger, options)
    for link in network.links.values():
        model.add(link, candidates_of(ledger, link, hosts, options))
    model.share_spectrum()
    solution = model.solve(deadline)
    if (lightpaths := model.fitted(solution)) is None:
        model.place_in_spectrum()
        lightpaths = model.placed(solution := model.solve(deadline))
    routes = {
        name: route_of(link, (path for of, path in lightpaths if of == name))
        for name, link in network.links.items()
    }
    embedding = optical_embedding(network, hosts, routes)
    return replace(embedding, optimal=solution.optimal, gap=solution.gap)


class _Model(Program):
    def __init__(self, ledger: Ledger, options: IlpOptions) -> None:
        super().__init__()
        self._ledger, self._options = ledger, options
        self._unit = gcd(*(mode.bps for mode in options.modes))
        self._counts: dict[int, tuple[str, Split]] = {}
        """How many lightpaths of one mode a link has on one path."""
        self._starts: dict[int, tuple[str, Path]] = {}

    def add(self, link: VirtualLink, candidates: Sequence[Candidate]) -> None:
        options, rates = self._options, dict[Candidate, dict[int, float]]()
        for candidate in candidates:
            rates[candidate] = {}
            for mode in candidate.modes:
                if self._ledger.free_starts(candidate.links, mode.slots, options.step):
                    count = self.integer(options.most_splits)
                    self._counts[count] = link.name, (candidate, mode)
                    rates[candidate][count] = mode.bps // self._unit
            most = options.most_splits if options.split_on_path else 1
            self.require(
                dict.fromkeys(rates[candidate], 1), float(candidate.nodes == link.path), most
            )

        def without(key: LinkKey | None) -> dict[int, float]:
            avoiding = (terms for each, terms in rates.items() if key not in each.links)
            return {count: rate for terms in avoiding for count, rate in terms.items()}

        self.require(without(None), least=-(-max(1, link.bandwidth_bps) // self._unit))  # (5.2)
        self.require(dict.fromkeys(without(None), 1), most=options.most_splits)  # (5.3)
        for key in (
            sorted({key for each in candidates for key in each.links}) if link.survive_bps else ()
        ):
            self.require(without(key), least=-(-link.survive_bps // self._unit))  # (5.7)

    def share_spectrum(self) -> None:
        widths: defaultdict[LinkKey, dict[int, float]] = defaultdict(dict)
        for count, (_, (candidate, mode)) in self._counts.items():
            for key in sorted(candidate.links):
                widths[key][count] = mode.slots
        for key, terms in widths.items():
            used = self._ledger.used_slots[key].bit_count()
            self.require(terms, most=self._ledger.substrate.links[key].slots - used)

    def place_in_spectrum(self) -> None:
        """A variable for each first slot makes contiguity (5.4, 5.6) hold by itself."""
        users: defaultdict[tuple[LinkKey, int], list[int]] = defaultdict(list)
        for count, (name, (candidate, mode)) in self._counts.items():
            starts = self._ledger.free_starts(candidate.links, mode.slots, self._options.step)
            terms = {count: -1}
            for first in (slot for slot in range(starts.bit_length()) if starts >> slot & 1):
                terms[variable := self.binary()] = 1
                path = lightpath((candidate, mode), first, self._options.step)
                self._starts[variable] = name, path
                for key in path.links:
                    for slot in range(first, first + mode.slots, self._options.step):
                        users[key, slot].append(variable)
            self.require(terms, 0, 0)
            if len(self._starts) > _MOST_STARTS:
                raise OutOfTime("it is too large to place in the spectrum within the time limit")
        for variables in users.values():
            self.require(dict.fromkeys(variables, 1), most=1)  # (5.5)

    def solve(self, deadline: float) -> Solution:
        """Minimise (5.8), and among equals the rate."""
        splits = {count: split for count, (_, split) in self._counts.items()}
        epsilon = 1 / (
            1 + self._options.most_splits * len({name for name, _ in self._counts.values()})
        )
        slots = {at: mode.slots * each.hops + epsilon for at, (each, mode) in splits.items()}
        rates = {at: mode.bps / self._unit for at, (_, mode) in splits.items()}
        solution = self.minimise(slots, rates, time_limit_s=deadline - time.monotonic())
        if solution.infeasible:
            lack = f"{self._options.most_splits} or fewer lightpaths for each link"
            raise Refused(f"infeasible: the candidate paths have no spectrum or reach for {lack}")
        if solution.values is None:
            # Less the part of the objective that counts lightpaths.
            raise OutOfTime.after(self._options.time_limit_s, solution.bound - 1)
        return solution

    def fitted(self, solution: Solution) -> _Lightpaths | None:
        values = solution.values or ()
        chosen = [each for count, each in self._counts.items() for _ in range(round(values[count]))]
        paths = first_fit(self._ledger, [split for _, split in chosen], self._options.step)
        if paths is None:
            return None
        return [(name, path) for (name, _), path in zip(chosen, paths, strict=True)]

    def placed(self, solution: Solution) -> _Lightpaths:
        return [each for variable, each in self._starts.items() if solution.is_set(variable)]


def _slot_usage(snapshot: Snapshot, embedding: Embedding, options: object) -> float:
    return sum(
        path.spectrum.slots * snapshot.substrate.hop_count(path.nodes)
        for path in embedding.paths()
        if path.spectrum
    )


def prepare(snapshot: Snapshot, options: IlpOptions) -> None:
    solver.load()
    fast.prepare(snapshot, options)


embed_or_fast = no_worse_than("eon-fast", fast.embed, embed, _slot_usage)

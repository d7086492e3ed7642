"""A figure's mean over the runs of a point, and its difference from another point's.

Runs of one seed share a workload, so a seed's mean is one sample. With a single seed, each run is.
No run is left out for being bad.
"""

import math
from collections.abc import Collection, Iterator, Mapping

from reknit.experiments.campaign.figures import NINES, OF_THE_WINDOW
from reknit.experiments.campaign.folder import Folder
from reknit.experiments.campaign.intervals import Curve, Estimate, Mean, Pairs, nines, straight
from reknit.experiments.campaign.records import Record
from reknit.experiments.campaign.study import Study

UNKNOWN = Estimate(math.nan)
_NEEDS_EQUAL = {
    **dict.fromkeys(("cost", "reserved_cost", "slot_usage", "embedding_objective"), "accepted"),
    **dict.fromkeys(("recovery_cost", "recovery_objective"), "restored_links"),
}


def curve_of(name: str) -> Curve:
    return nines if name == NINES else straight


def averaged(record: Record) -> Mapping[str, float]:
    """Give what a run adds to each mean, before its curve. NaN is for what it cannot tell."""
    figures: dict[str, float] = record["figures"]
    if "availability" in figures:
        return figures | {NINES: figures["availability"]}
    return figures if "window_s" in figures else figures | dict.fromkeys(OF_THE_WINDOW, math.nan)


class Average:
    def __init__(self, name: str, has_interval: bool) -> None:
        self._curve, self._has_interval = curve_of(name), has_interval
        self.runs = self.never_back = self.unknown = self._open = 0
        """`runs` have the figure, and in `never_back` of them it is infinite."""
        self.samples, self._total = Mean(), 0.0

    def add(self, value: float) -> None:
        if math.isnan(value):
            self.unknown += 1
            return
        self.runs += 1
        self._open += 1
        if value == math.inf:
            self.never_back += 1
        else:
            self._total += value

    def end_sample(self) -> None:
        if self._open:
            self.samples.add(self._total / self._open)
            self._open, self._total = 0, 0.0

    @property
    def estimate(self) -> Estimate:
        """The runs that cannot tell their availability are the worst, so the rest have no mean."""
        if self.never_back:
            return Estimate(math.inf)
        if self.unknown or not self.runs:
            return UNKNOWN
        found = self.samples.estimate(self._curve)
        return found if self._has_interval else Estimate(found.value)


class Comparison:
    """Compares one figure between two points. Its samples are those of an `Average`."""

    def __init__(self, name: str, has_interval: bool) -> None:
        self._curve, self._has_interval = curve_of(name), has_interval
        self.runs = self.unknown = self.never_back = self.other_never_back = 0
        self.pairs = Pairs()
        """Of the runs in which both came back."""
        self._losses, self._is_uneven = Mean(), False
        """By what share of its runs this side came back less often."""
        self._own = self._other = 0.0
        self._finite = self._open = self._lost = 0

    def add(self, own: float, other: float) -> None:
        if math.isnan(own) or math.isnan(other):
            self.unknown += 1
            return
        self.runs += 1
        self._open += 1
        if math.inf in (own, other):
            self.never_back += own == math.inf
            self.other_never_back += other == math.inf
            self._lost += (own > other) - (own < other)
            self._is_uneven |= own != other
        else:
            self._own += own
            self._other += other
            self._finite += 1

    def end_sample(self) -> None:
        if self._finite:
            self.pairs.add(self._own / self._finite, self._other / self._finite)
        if self._open:
            self._losses.add(self._lost / self._open)
        self._own = self._other = self._finite = self._open = self._lost = 0

    @property
    def samples(self) -> int:
        return self._losses.count

    @property
    def difference(self) -> Estimate:
        if self.unknown or not self.runs or (self.never_back and self.other_never_back):
            return UNKNOWN
        if self.never_back or self.other_never_back:
            return Estimate(math.inf if self.never_back else -math.inf)
        return self._shown(self.pairs.difference(self._curve))

    @property
    def change(self) -> Estimate:
        """The difference, as a share of the other side's mean."""
        if not math.isfinite(self.difference.value):
            return self.difference
        return self._shown(self.pairs.change(self._curve) or UNKNOWN)

    @property
    def excess(self) -> Estimate:
        """What a ranking goes by: how often traffic came back, and if that is even, the figure."""
        if self.unknown or not self.runs:
            return UNKNOWN
        return self._losses.estimate() if self._is_uneven else self.pairs.difference()

    def _shown(self, found: Estimate) -> Estimate:
        return found if self._has_interval else Estimate(found.value)


def compare(
    study: Study, folder: Folder, point: int, other: int, names: Collection[str]
) -> dict[str, Comparison]:
    has_interval = not (study.is_census(point) and study.is_census(other))
    found = {name: Comparison(name, has_interval) for name in names}
    for seed in range(len(study.seeds)):
        for pairs in paired_runs(study, folder, point, other, seed):
            for name, pair in pairs.items():
                if comparison := found.get(name):
                    comparison.add(*pair)
                    if len(study.seeds) == 1:
                        comparison.end_sample()
        for comparison in found.values():
            comparison.end_sample()
    return found


def paired_runs(
    study: Study, folder: Folder, point: int, other: int, seed: int
) -> Iterator[dict[str, tuple[float, float]]]:
    """What is refused or stays down costs nothing, so costs are compared only on equal terms."""
    for numbers in zip(study.numbers(point, seed), study.numbers(other, seed), strict=False):
        one, two = map(folder.record, numbers)
        if not (one["error"] or two["error"]) and one["fault"] == two["fault"]:
            own, others = averaged(one), averaged(two)
            unequal = {
                n for n, count in _NEEDS_EQUAL.items() if own.get(count) != others.get(count)
            }
            yield {n: (v, others[n]) for n, v in own.items() if n in others and n not in unequal}

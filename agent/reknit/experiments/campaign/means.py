"""A figure's mean over the runs of a point. No run is left out for being bad.

Runs of one seed share a workload, so a seed's mean is one sample. With a single seed, each run is.
"""

import math
from collections.abc import Mapping

from reknit.experiments.campaign.figures import NINES, OF_THE_WINDOW
from reknit.experiments.campaign.intervals import Curve, Estimate, Mean, nines, straight
from reknit.experiments.campaign.records import Record

UNKNOWN = Estimate(math.nan)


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

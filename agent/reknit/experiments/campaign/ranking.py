"""Finds the best of the points that are compared, where the runs show one."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from reknit.experiments.campaign.figures import figure_of
from reknit.experiments.campaign.intervals import Estimate
from reknit.experiments.campaign.means import UNKNOWN, Comparison, compare
from reknit.experiments.campaign.statistics import Findings

_TIMINGS = ("plan_ms", "embed_ms")
_ROUNDING = 1e-9
_SHORTCUTS = {
    "acceptance": "accepts fewer requests",
    "recovery_efficiency": "restores a smaller share of links",
}
_OF_RESTORED_LINKS = {
    *("recovery_cost", "cost_per_restored_link", "recovery_objective", "plan_ms"),
    *("recovery_ms", "link_outage_ms", "predicted_outage_ms"),
}
"""Restoring fewer links makes these look better, and accepting fewer requests most others too."""


class Standing(NamedTuple):
    figure: str
    leaders: list[int]
    """The point that leads, then those which it is not shown to beat."""
    obstacle: str = ""
    """Why no point can be called the best, whatever the figures say."""
    is_tie: bool = False
    shortcuts: Sequence[str] = ()
    """What the leader does less of than another point."""
    fewest_pairs: int | None = None
    """Set if a comparison lacks some of the leader's runs."""


def standings(
    findings: Findings, rivals: Sequence[int], names: Sequence[str]
) -> Iterator[Standing]:
    """A point is the best if it beats each rival in pairs, by more than the interval."""
    ranking = _Ranking(findings, rivals, names)
    for name in names:
        if figure_of(name).better and any(name in findings.points[at].means for at in rivals):
            yield ranking.standing(name)


class _Ranking:
    def __init__(self, findings: Findings, rivals: Sequence[int], names: Sequence[str]) -> None:
        self._findings, self._study = findings, findings.study
        self._rivals, self._names = rivals, {*names, *_SHORTCUTS}
        self._compared = lru_cache(maxsize=256)(self._compare)

    def standing(self, name: str) -> Standing:
        leader = self._rivals[0]
        for rival in self._rivals[1:]:
            lead = self._lead(rival, leader, name).value
            if lead > _ROUNDING or name not in self._findings.points[leader].means:
                leader = rival
        leads = {at: self._lead(leader, at, name) for at in self._rivals if at != leader}
        close = [at for at, lead in leads.items() if not _is_shown(lead)]
        is_tie = all(
            abs(leads[at].value) <= _ROUNDING >= (leads[at].half_width or 0) for at in close
        )
        shortcuts = [
            text
            for other, text in _SHORTCUTS.items()
            if other == "acceptance" != name or name in _OF_RESTORED_LINKS
            if any(self._lead(leader, at, other).value < -_ROUNDING for at in leads)
        ]
        obstacle = ""
        if any(self._findings.points[at].errors for at in self._rivals):
            obstacle = "some runs had an error"
        elif any(math.isnan(lead.value) for lead in leads.values()):
            obstacle = "not all have it in the same runs"
        elif name in _TIMINGS and len(self._study.seeds) == 1:
            obstacle = "a time needs several seeds"  # The runs of one share the machine's mood.
        pairs = min(found.runs if (found := self._pairs(leader, at, name)) else 0 for at in leads)
        fewest = pairs if pairs < self._findings.points[leader].runs else None
        return Standing(name, [leader, *close], obstacle, bool(close) and is_tie, shortcuts, fewest)

    def _lead(self, point: int, other: int, name: str) -> Estimate:
        """By how much a point is better. Where nothing is left to chance, its interval is 0."""
        study, is_turned = self._study, point < other
        value, width = found.excess if (found := self._pairs(point, other, name)) else UNKNOWN
        is_exact = study.backend == "sim" and study.is_census(point) and study.is_census(other)
        return Estimate(
            value * figure_of(name).better * (-1) ** is_turned, 0 if is_exact else width
        )

    def _pairs(self, point: int, other: int, name: str) -> Comparison | None:
        return self._compared(max(point, other), min(point, other)).get(name)

    def _compare(self, point: int, other: int) -> dict[str, Comparison]:
        if self._study.baseline_of(point) == other:
            return self._findings.points[point].comparisons
        return compare(self._study, self._findings.folder, point, other, self._names)


def _is_shown(lead: Estimate) -> bool:
    return lead.half_width is not None and lead.value > lead.half_width + _ROUNDING

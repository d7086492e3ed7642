"""What a report says of a campaign, gathered in memory that does not grow with the runs."""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import accumulate

from reknit.experiments.campaign.figures import FIGURES
from reknit.experiments.campaign.folder import Folder
from reknit.experiments.campaign.intervals import Mean
from reknit.experiments.campaign.means import Average, Comparison, averaged, compare
from reknit.experiments.campaign.records import Record, Remarks, is_noisy
from reknit.experiments.campaign.study import Study

VERDICTS = ("failed", "inconclusive", "passed")
TIME_STEPS = 240
_BINS_PER_DECADE = 200
_MOST_FAILURES, _MOST_PREDICTIONS = 20_000, 500
_LEVELS = {"unmet": "not met", "unchecked": "unchecked", "warnings": "warning", "notes": "note"}

Failed = tuple[tuple[str, ...], tuple[tuple[str, ...], ...], tuple[tuple[str, str], ...]]
"""Nodes, links and routers."""


@dataclass
class Point:
    runs: int = 0
    errors: int = 0
    """Those of the runs that count in no mean."""
    replayed: int = 0
    replays: int = 0
    """The runs that were played again for the machine's noise, and the tries that this replaced."""
    noisy: int = 0
    """The runs that count although they are marked."""
    verdicts: Counter[str] = field(default_factory=Counter)
    means: dict[str, Average] = field(default_factory=dict)
    """Of the figures that some run has."""
    comparisons: dict[str, Comparison] = field(default_factory=dict)
    """With the baseline."""
    outages: Counter[float] = field(default_factory=Counter)
    """In milliseconds, rounded to about 1%."""
    predictions: list[list[float]] = field(default_factory=list)
    """The first few incidents' predicted and measured outage."""
    carried: list[float] = field(default_factory=list)
    whole_by_stage: list[Mean] = field(default_factory=list)
    planned_by: Counter[str] = field(default_factory=Counter)
    """The runs in which an exact model gave the answer of each other strategy."""

    @property
    def fallbacks(self) -> str:
        return ", ".join(f"{name} in {runs}" for name, runs in self.planned_by.most_common())


class Findings:
    def __init__(self, study: Study, folder: Folder, most_drawn: int) -> None:
        """Series are gathered only if there are at most `most_drawn` points."""
        self.study, self.folder = study, folder
        self.points = [Point() for _ in study.points]
        self.errors = self.fell_back = self._most_stages = 0
        self.verdicts, self.remarks = Counter[str](), Remarks()
        self.versions: defaultdict[str, set[str]] = defaultdict(set)
        self.damage: dict[Failed, tuple[Mean, Mean]] = {}
        """The Mbit/s that each failure affected and left down, on the first run's substrate."""
        self.scenario, self._end_s = "", 0.0
        for position, point in enumerate(self.points):
            self._gather(position, point)
        own = {name for point in self.points for name in point.means} - FIGURES.keys()
        self.figures = [*FIGURES, *sorted(own)]
        """The names of the built-in figures, and then of those that checks reported."""
        self.twins = self._twins()
        margin_s = self._end_s / 20 or 1.0
        span_s = self._end_s + 2 * margin_s
        self.times_s = [span_s * step / TIME_STEPS - margin_s for step in range(TIME_STEPS + 1)]
        for position, point in enumerate(self.points if len(self.points) <= most_drawn else ()):
            self._gather_series(position, point)

    @property
    def verdict(self) -> str:
        """Of all the runs. One that had an error fails them."""
        return worst_verdict([*self.verdicts, *["failed"] * bool(self.errors)])

    def _twins(self) -> str:
        """Say if two points have the same scenario, so that a swept field had no effect."""
        study, first = self.study, dict[str, int]()
        for point in range(len(study.points)):
            numbers = study.numbers(point, 0)
            name = self.folder.record(numbers[0])["scenario"] if numbers else ""
            if name and first.setdefault(name, point) != point:
                pairs = zip(study.keys, study.labels(first[name]), study.labels(point), strict=True)
                swept = ", ".join(f"{key} = {a} and {b}" for key, a, b in pairs if a != b)
                return f"{swept} give the same scenario"
        return ""

    def sound(self, point: int) -> Iterator[Record]:
        numbers = (n for at in range(len(self.study.seeds)) for n in self.study.numbers(point, at))
        return (record for record in map(self.folder.record, numbers) if not record["error"])

    def _gather(self, position: int, point: Point) -> None:
        study = self.study
        means = {name: Average(name, not study.is_census(position)) for name in FIGURES}
        for seed in range(len(study.seeds)):
            for record in map(self.folder.record, study.numbers(position, seed)):
                self._note(record)
                point.runs += 1
                point.replayed += "replaced" in record
                point.replays += len(record.get("replaced", ()))
                point.noisy += is_noisy(record)
                if record["error"]:
                    point.errors += 1
                    continue
                point.verdicts.update(filter(None, [record["verdict"]]))
                point.planned_by.update(record.get("planned_by", ()))
                self.fell_back += "planned_by" in record
                for name, value in averaged(record).items():
                    if name not in means:  # A check's own.
                        means[name] = Average(name, not study.is_census(position))
                    means[name].add(value)
                    if len(study.seeds) == 1:
                        means[name].end_sample()
                point.outages.update(map(_binned, record["outages_ms"]))
                if len(point.predictions) < _MOST_PREDICTIONS:
                    point.predictions += record["predictions_ms"]
            for mean in means.values():
                mean.end_sample()
        point.means = {name: mean for name, mean in means.items() if mean.runs or mean.unknown}
        self.errors += point.errors
        self.verdicts += point.verdicts
        if (baseline := study.baseline_of(position)) is not None:
            point.comparisons = compare(study, self.folder, position, baseline, point.means)

    def _note(self, record: Record) -> None:
        self.remarks.add("error", record["run"], [record["error"]])
        for part, level in _LEVELS.items():
            texts = (text for text in record.get(part, ()) if text != record["error"])
            self.remarks.add(level, record["run"], texts)
        for name, version in record["versions"].items():
            self.versions[name].add(version)
        if record["error"]:
            return
        self.scenario = self.scenario or record["scenario"]
        self._end_s = max(self._end_s, record["end_s"])
        self._most_stages = max(self._most_stages, len(record["whole_by_stage"]))
        if record["scenario"].partition("-")[0] == self.scenario.partition("-")[0]:
            for nodes, links, routers, *amounts in record["damage"]:
                key = tuple(nodes), tuple(map(tuple, links)), tuple(map(tuple, routers))
                if key in self.damage or len(self.damage) < _MOST_FAILURES:
                    for mean, mbps in zip(
                        self.damage.setdefault(key, (Mean(), Mean())), amounts, strict=True
                    ):
                        mean.add(mbps)

    def _gather_series(self, position: int, point: Point) -> None:
        """Most runs change at a few times only, so each adds its steps, and not its whole curve."""
        totals, counts = [0.0] * (TIME_STEPS + 2), [0] * (TIME_STEPS + 2)
        point.whole_by_stage = [Mean() for _ in range(self._most_stages)]
        for record in self.sound(position):
            before = None
            for at, (at_s, share) in enumerate(record["carried"]):
                step = bisect_left(self.times_s, at_s) if at else 0
                totals[step] += (share or 0) - (before or 0)
                counts[step] += (share is not None) - (before is not None)
                before = share
            for stage, mean in enumerate(
                point.whole_by_stage if (whole := record["whole_by_stage"]) else ()
            ):
                mean.add(whole[min(stage, len(whole) - 1)])
        running = zip(accumulate(totals), accumulate(counts), self.times_s, strict=False)
        point.carried = [total / count if count else math.nan for total, count, _ in running]


def worst_verdict(verdicts: Collection[str]) -> str:
    return next((each for each in VERDICTS if each in verdicts), "")


def _binned(outage_ms: float) -> float:
    if outage_ms in (0, math.inf):
        return outage_ms
    return float(10 ** (round(math.log10(outage_ms) * _BINS_PER_DECADE) / _BINS_PER_DECADE))

"""What a report says of a campaign, gathered in memory that does not grow with the runs.

Runs of one seed share a workload, so a seed's mean is one sample. With a single seed, each run is.
"""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import accumulate

from reknit.experiments.campaign.folder import Folder
from reknit.experiments.campaign.intervals import Change, Mean
from reknit.experiments.campaign.records import Record
from reknit.experiments.campaign.study import Study

TIME_STEPS = 240
_BINS_PER_DECADE = 200
_MOST_PROBLEMS, _MOST_FAILURES, _MOST_PREDICTIONS = 20, 20_000, 500
_NEEDS_EQUAL = {
    **dict.fromkeys(("cost", "reserved_cost", "slot_usage", "embedding_objective"), "accepted"),
    **dict.fromkeys(("recovery_cost", "recovery_objective"), "restored_links"),
}

Failed = tuple[tuple[str, ...], tuple[tuple[str, str], ...], tuple[tuple[str, str], ...]]
"""Nodes, links and routers."""


@dataclass
class Point:
    runs: int = 0
    means: defaultdict[str, Mean] = field(default_factory=lambda: defaultdict(Mean))
    changes: defaultdict[str, Change] = field(default_factory=lambda: defaultdict(Change))
    """Over the baseline, as a share of it."""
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
        self._study, self._folder = study, folder
        self.points = [Point() for _ in study.points]
        self.errors = self.unmet = self.warned = self.fell_back = self._most_stages = 0
        self.first_error = ""
        self.problems: Counter[str] = Counter()
        self.versions: defaultdict[str, set[str]] = defaultdict(set)
        self.damage: dict[Failed, tuple[Mean, Mean]] = {}
        """The Mbit/s that each failure affected and left down, on the first run's substrate."""
        self.scenario, self._end_s = "", 0.0
        for position, point in enumerate(self.points):
            self._gather(position, point)
        self.twins = self._twins()
        margin_s = self._end_s / 20 or 1.0
        span_s = self._end_s + 2 * margin_s
        self.times_s = [span_s * step / TIME_STEPS - margin_s for step in range(TIME_STEPS + 1)]
        for position, point in enumerate(self.points if len(self.points) <= most_drawn else ()):
            self._gather_series(position, point)

    def _twins(self) -> str:
        """Say if two points have the same scenario, so that a swept field had no effect."""
        study, first = self._study, dict[str, int]()
        for point in range(len(study.points)):
            numbers = study.numbers(point, 0)
            name = self._folder.record(numbers[0])["scenario"] if numbers else ""
            if name and first.setdefault(name, point) != point:
                pairs = zip(study.keys, study.labels(first[name]), study.labels(point), strict=True)
                swept = ", ".join(f"{key} = {a} and {b}" for key, a, b in pairs if a != b)
                return f"{swept} give the same scenario"
        return ""

    def sound(self, point: int) -> Iterator[Record]:
        numbers = (
            n for at in range(len(self._study.seeds)) for n in self._study.numbers(point, at)
        )
        return (record for record in map(self._folder.record, numbers) if not record["error"])

    def changes_by_run(self, point: int, name: str) -> Iterator[float]:
        study, record = self._study, self._folder.record
        if (baseline := study.baseline_of(point)) is None:
            return
        for seed in range(len(study.seeds)):
            numbers = zip(study.numbers(point, seed), study.numbers(baseline, seed), strict=False)
            for own, other in ((record(a), record(b)) for a, b in numbers):
                pairs = () if own["error"] else _paired(own, other)
                yield from (a / b - 1 for figure, a, b in pairs if figure == name and b > 0)

    def _gather(self, position: int, point: Point) -> None:
        study, baseline = self._study, self._study.baseline_of(position)
        for seed in range(len(study.seeds)):
            samples = defaultdict(Mean) if len(study.seeds) > 1 else point.means
            totals: defaultdict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
            others = range(0) if baseline is None else study.numbers(baseline, seed)
            for offset, record in enumerate(
                map(self._folder.record, study.numbers(position, seed))
            ):
                self._note(record)
                if record["error"]:
                    continue
                point.runs += 1
                point.planned_by.update(record.get("planned_by", ()))
                self.fell_back += "planned_by" in record
                for name, value in record["figures"].items():
                    samples[name].add(value)
                point.outages.update(map(_binned, record["outages_ms"]))
                if len(point.predictions) < _MOST_PREDICTIONS:
                    point.predictions += record.get("predictions_ms", ())
                for name, own, other in (
                    _paired(record, self._folder.record(others[offset]))
                    if offset < len(others)
                    else ()
                ):
                    if samples is point.means:
                        point.changes[name].add(own, other)
                        continue
                    totals[name][0] += own
                    totals[name][1] += other
            for name, mean in samples.items() if samples is not point.means else ():
                point.means[name].add(mean.mean)
            for name, (own, other) in totals.items():
                point.changes[name].add(own, other)

    def _note(self, record: Record) -> None:
        self.errors += bool(record["error"])
        self.unmet += bool(record.get("unmet"))
        self.warned += bool(record.get("warnings"))
        for text in filter(None, dict.fromkeys([record["error"], *record.get("warnings", ())])):
            if text in self.problems or len(self.problems) < _MOST_PROBLEMS:
                self.problems[text] += 1
        for name, version in record["versions"].items():
            self.versions[name].add(version)
        if record["error"]:
            self.first_error = self.first_error or record["error"]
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


def _binned(outage_ms: float) -> float:
    return float(
        10 ** (round(math.log10(max(outage_ms, 1e-3)) * _BINS_PER_DECADE) / _BINS_PER_DECADE)
    )


def _paired(record: Record, baseline: Record) -> Iterable[tuple[str, float, float]]:
    """What is refused or stays down costs nothing, so costs are compared only on equal terms."""
    if baseline["error"] or baseline["fault"] != record["fault"]:
        return []
    own, other = record["figures"], baseline["figures"]
    unequal = {name for name, count in _NEEDS_EQUAL.items() if own.get(count) != other.get(count)}
    return [(name, own[name], other[name]) for name in own if name in other and name not in unequal]

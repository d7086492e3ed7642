"""The tables of a campaign that the terminal and the report both show."""

import itertools
import math
from collections.abc import Callable, Collection, Sequence

from reknit.experiments.campaign.figures import NINES, OF_THE_WINDOW, figure_of
from reknit.experiments.campaign.ranking import standings
from reknit.experiments.campaign.records import Remark
from reknit.experiments.campaign.statistics import VERDICTS, Findings, Point
from reknit.experiments.campaign.sweep import label, named_value
from reknit.experiments.report import cells
from reknit.tables.layout import Table
from reknit.wording import counted

DIRECTIONS = {1: "higher", -1: "lower", 0: ""}
MOST_ROWS = 500


class Overview:
    def __init__(self, findings: Findings) -> None:
        self.findings, self.study = findings, findings.study
        self.metrics = self._metrics()
        ends = zip(self.study.keys, self.study.labels(0), self.study.labels(-1), strict=True)
        self._keys = [key for key, first, last in ends if first != last]
        """The swept fields that vary."""
        self._standings = [
            (rivals[0], standing)
            for rivals in self.study.rivals()[:MOST_ROWS]
            for standing in standings(findings, rivals, self.metrics)
        ]

    @property
    def baseline(self) -> str:
        return ", ".join(f"{key} = {label(value)}" for key, value in self.study.baseline.items())

    @property
    def scope(self) -> str:
        """Say how far a comparison holds."""
        if len(self.study.seeds) > 1:
            return ""
        return "With one seed, this holds for one workload only: give `seeds` to try others."

    def name(self, point: int, but: Collection[str] = ()) -> str:
        """Name a point by the swept values that vary."""
        labels = zip(self._keys, self._labels(point), strict=True)
        return ", ".join(named_value(key, text) for key, text in labels if key not in but)

    def means(self, names: Sequence[str], most: int = MOST_ROWS) -> Table:
        words: dict[str, Callable[[Point], str]] = {}
        if self.findings.verdicts:
            words["Verdicts"] = cells.verdicts_text
        if self.findings.fell_back:
            words["Fell back on"] = lambda point: point.fallbacks
        if any(point.replays or point.noisy for point in self.findings.points):
            words["Noise"] = cells.noise_text
        return Table(
            [*self._keys, *words, "Runs", *(figure_of(name).heading for name in names)],
            [
                [
                    *self._labels(at),
                    *(text(point) for text in (*words.values(), cells.runs_text)),
                    *(cells.mean_text(name, point) for name in names),
                ]
                for at, point in enumerate(self.findings.points[:most])
            ],
            len(self._keys) + len(words),
        )

    def differences(self, names: Sequence[str], most: int = MOST_ROWS) -> Table:
        study, points = self.study, self.findings.points
        compared = (at for at in range(len(points)) if study.baseline_of(at) is not None)
        return Table(
            [*self._keys, *(figure_of(name).heading.replace("(%)", "(points)") for name in names)],
            [
                [*self._labels(at), *(cells.difference_text(name, points[at]) for name in names)]
                for at in itertools.islice(compared, most)
            ],
            len(self._keys),
        )

    def best(self, names: Sequence[str], most: int = MOST_ROWS) -> Table:
        fixed = [key for key in self.study.keys if key not in self.study.baseline]
        rows = [
            [
                self.name(baseline, self.study.baseline),
                figure_of(each.figure).heading,
                DIRECTIONS[figure_of(each.figure).better],
                cells.standing_text(each, [self._quoted(at, fixed) for at in each.leaders]),
            ]
            for baseline, each in self._standings
            if each.figure in names
        ][:most]
        first = 0 if any(row[0] for row in rows) else 1
        header = ["With", "Figure", "Better", "Best"][first:]
        return Table(header, [row[first:] for row in rows], len(header))

    def alerts(self) -> list[str]:
        findings = self.findings
        counts = (
            (findings.errors, "failed with an error, and no mean counts them"),
            (findings.fell_back, "had an exact model give another strategy's answer"),
            (
                sum(point.noisy for point in findings.points),
                "had a noisy machine in every try, and the means count the last try",
            ),
        )
        alerts = [f"{counted(count, 'run')} {text}" for count, text in counts if count]
        return alerts + [findings.twins] * bool(findings.twins)

    def replays(self) -> str:
        """Say how often noise had runs played again, if it did."""
        runs = counted(sum(point.replayed for point in self.findings.points), "run")
        replays = sum(point.replays for point in self.findings.points)
        text = f"The machine's noise had {runs} played again, {counted(replays, 'time')} in all."
        return text * bool(replays)

    def verdict(self) -> str:
        """Count the runs by their verdict, after that of them all. Without `expect` it is empty."""
        counts = self.findings.verdicts
        if not counts:
            return ""
        parts = [f"{counts[each]} {each}" for each in VERDICTS if counts[each]]
        parts += [f"{self.findings.errors} had an error"] * bool(self.findings.errors)
        return f"{self.findings.verdict}: of {counted(self.study.runs, 'run')}, {', '.join(parts)}"

    def remarks(self, most: int) -> list[tuple[str, list[Remark], int]]:
        """Give each level's most frequent remarks, and how many other kinds it has."""
        levels = []
        for level in ("error", "not met", "unchecked", "warning", "note"):
            found = self.findings.remarks.of(level)
            if level == "note" and not self._misses_availability():
                found = [each for each in found if "duration_s" not in each.text]
            levels.append((level, found[:most], max(0, len(found) - most)))
        return levels

    def _labels(self, point: int) -> list[str]:
        labels = zip(self.study.keys, self.study.labels(point), strict=True)
        return [text for key, text in labels if key in self._keys]

    def _quoted(self, point: int, but: Collection[str]) -> str:
        """A name of several values must stand out in a list."""
        return f"[{name}]" if ", " in (name := self.name(point, but)) else name

    def _misses_availability(self) -> bool:
        """Runs of `each` end with their failure, so only one who asks expects it of them."""
        campaign = self.study.campaign
        asked = {*self.metrics, *(name for plot in campaign.plots for name in plot.y)}
        return not (asked.isdisjoint(OF_THE_WINDOW) and (campaign.each or campaign.metrics))

    def _metrics(self) -> list[str]:
        """Unless the campaign names them, those headline figures that say something."""
        study, points = self.study, self.findings.points
        telling = {
            name
            for point in points
            for name, mean in point.means.items()
            if mean.runs and mean.estimate.value != (math.inf if name == NINES else 0)
        }
        headlines = [
            name
            for name in self.findings.figures
            if figure_of(name).is_headline and name in telling
        ]
        names = list(study.campaign.metrics) or headlines
        # An embedder that refuses the hard requests looks better in most other figures.
        shares = {p.means["acceptance"].estimate.value for p in points if "acceptance" in p.means}
        if len(shares) > 1 or (shares and any("embedder" in key for key in study.baseline)):
            names.insert(0, "acceptance")
        return list(dict.fromkeys(names))

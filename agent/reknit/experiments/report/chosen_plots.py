"""The plots that a campaign asks for."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from reknit.experiments.campaign.figures import (
    DISTRIBUTIONS,
    WEIGHED_BY,
    Figure,
    at_stage,
    figure_of,
)
from reknit.experiments.campaign.intervals import Estimate, Mean
from reknit.experiments.campaign.means import UNKNOWN, averaged, curve_of, paired_runs
from reknit.experiments.campaign.plot_specs import STAGE, PlotSpec, position
from reknit.experiments.campaign.statistics import Findings
from reknit.experiments.campaign.sweep import named_value
from reknit.experiments.report import cells, plots
from reknit.experiments.report.overview import DIRECTIONS
from reknit.experiments.report.page import Section
from reknit.experiments.report.plots import Plot


def chosen_plots(findings: Findings) -> Section | None:
    drawn = {spec.message.name: _Drawing(findings, spec).draw() for spec in findings.study.plots}
    empty = [name for name, plot in drawn.items() if not plot]
    text = f"No run has the figures of {', '.join(empty)}." * bool(empty)
    return Section("Plots", text, plots=list(filter(None, drawn.values()))) if drawn else None


class _Drawing:
    def __init__(self, findings: Findings, spec: PlotSpec) -> None:
        study = findings.study
        self._study, self._findings, self._spec = study, findings, spec
        self._doubts: dict[str, str] = {}
        self._wanted = wanted = spec.message
        self._points = [
            point
            for point in range(len(study.points))
            if all(
                text in spec.kept[key]
                for key, text in zip(study.keys, study.labels(point), strict=True)
            )
        ]
        figure = figure_of(wanted.y[0])
        self._figure = Figure(f"{figure.title}, change", "%") if wanted.change else figure

    def draw(self) -> Plot | None:
        wanted, heading = self._wanted, self._figure.heading
        caption = f"{(wanted.title or self._figure.title).rstrip('.')}."
        if len(directions := {figure_of(name).better for name in wanted.y}) == 1 and any(
            directions
        ):
            caption += f" {DIRECTIONS[directions.pop()].capitalize()} is better."
        if others := {n for at in self._points for n in self._findings.points[at].planned_by}:
            caption += f" Exact models gave some answers of {', '.join(sorted(others))}."
        name = f"chosen/{wanted.name}"
        if not wanted.x:
            weights = self._distributions()
            share = f"{WEIGHED_BY.get(wanted.y[0], 'Runs')} with at most this (%)"
            labels = wanted.x_label or heading, weights, wanted.y_label or share
            plot = Plot(name, caption + cells.doubts_text(self._doubts))
            return plots.distributions(plot, *labels) if weights else None
        series = self._by_stage() if wanted.x == STAGE else self._by_sweep()
        estimates = [each for points in series.values() for each in points.values()]
        if all(math.isnan(each.value) for each in estimates):
            return None
        caption += " With 95% intervals." * any(each.half_width for each in estimates)
        plot = Plot(name, caption + cells.doubts_text(self._doubts))
        return plots.lines(
            plot, wanted.x_label or wanted.x, wanted.y_label or heading, series, wanted.log
        )

    def _lines(self) -> Iterator[tuple[str, int, str, float]]:
        """Yield each line's label with a point on it, its figure and that figure's scale."""
        study, wanted = self._study, self._wanted
        for point in self._points:
            if wanted.change and study.baseline_of(point) is None:
                continue
            parts = [
                named_value(key, text)
                for key, text in zip(study.keys, study.labels(point), strict=True)
                if key != wanted.x and len(self._spec.kept[key]) > 1
            ]
            for name in wanted.y:
                label = ", ".join(parts + [figure_of(name).title] * (len(wanted.y) > 1))
                yield label, point, name, 100 if wanted.change else figure_of(name).scale

    def _by_sweep(self) -> dict[str, dict[float, Estimate]]:
        series = defaultdict[str, dict[float, Estimate]](dict)
        column = self._study.keys.index(self._wanted.x)
        for label, point, name, scale in self._lines():
            found = self._findings.points[point]
            x = self._spec.x_scale * (position(self._study.points[point][column]) or 0)
            if self._wanted.change:
                estimate = pairs.change if (pairs := found.comparisons.get(name)) else UNKNOWN
                doubt = cells.difference_doubt(name, found)
            else:
                estimate = mean.estimate if (mean := found.means.get(name)) else UNKNOWN
                doubt = cells.mean_doubt(name, found)
            series[label][x] = estimate.times(scale)
            self._doubts[f"{label} at {x:g}".lstrip()] = doubt
        return series

    def _by_stage(self) -> dict[str, dict[float, Estimate]]:
        """Each run is one sample."""
        series = defaultdict[str, dict[float, Estimate]](dict)
        for label, point, name, scale in self._lines():
            stages = max((len(run.get(name, ())) for run in self._findings.sound(point)), default=0)
            means = [Mean() for _ in range(stages)]
            for values in filter(None, (run.get(name) for run in self._findings.sound(point))):
                for stage, mean in enumerate(means):
                    mean.add(at_stage(name, values, stage))
            for stage, mean in enumerate(means, 1):
                width = None if self._study.is_census(point) else mean.half_width
                series[label][stage * self._spec.x_scale] = Estimate(mean.mean, width).times(scale)
            self._count(label, point, means[0].count if means else 0)
        return series

    def _distributions(self) -> dict[str, Counter[float]]:
        series = defaultdict[str, Counter[float]](Counter)
        for label, point, name, scale in self._lines():
            runs = 0
            for weighed in self._weighed(point, name):
                runs += 1
                for value, weight in weighed:
                    series[label][float(f"{scale * self._spec.x_scale * value:.3g}")] += weight
            self._count(label, point, runs)
        return series

    def _weighed(self, point: int, name: str) -> Iterator[Sequence[tuple[float, int]]]:
        """Yield the values and weights of each run that has the figure."""
        runs = self._findings.sound(point)
        if name in DISTRIBUTIONS:
            return (run.get(name, ()) for run in runs if "window_s" in run["figures"])
        curve = curve_of(name)
        values = (curve(v)[0] for v in (averaged(run).get(name, math.nan) for run in runs))
        known = self._changes(point, name) if self._wanted.change else values
        return ([(value, 1)] for value in known if not math.isnan(value))

    def _changes(self, point: int, name: str) -> Iterator[float]:
        study, curve = self._study, curve_of(name)
        baseline = study.baseline_of(point) or 0
        for seed in range(len(study.seeds)):
            for pairs in paired_runs(study, self._findings.folder, point, baseline, seed):
                own, other = (curve(each)[0] for each in pairs.get(name, (math.nan, math.nan)))
                if own == other:
                    yield 0
                elif other > 0:
                    yield own / other - 1
                elif other == 0 and own > 0:
                    yield math.inf

    def _count(self, label: str, point: int, runs: int) -> None:
        total = self._findings.points[point].runs
        self._doubts[label] = f"{runs} of {total} runs" * (runs < total)

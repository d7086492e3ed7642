"""The plots that a campaign asks for."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from reknit.experiments.campaign.figures import FIGURES, Figure
from reknit.experiments.campaign.intervals import Change, Mean
from reknit.experiments.campaign.plot_specs import STAGE, PlotSpec, position
from reknit.experiments.campaign.series import BY_STAGE, DISTRIBUTIONS, WEIGHED_BY, at_stage
from reknit.experiments.campaign.statistics import Findings
from reknit.experiments.campaign.study import Study
from reknit.experiments.campaign.sweep import named_value
from reknit.experiments.report import plots
from reknit.experiments.report.page import Section
from reknit.experiments.report.plots import Estimate, Plot

_FIGURES = {**FIGURES, **BY_STAGE, **DISTRIBUTIONS}


def chosen_plots(study: Study, findings: Findings) -> Section | None:
    drawn = {spec.message.name: _Drawing(study, findings, spec).draw() for spec in study.plots}
    empty = [name for name, plot in drawn.items() if not plot]
    text = f"No run has the figures of {', '.join(empty)}." * bool(empty)
    return Section("Plots", text, plots=list(filter(None, drawn.values()))) if drawn else None


class _Drawing:
    def __init__(self, study: Study, findings: Findings, spec: PlotSpec) -> None:
        self._study, self._findings, self._spec = study, findings, spec
        self._wanted = wanted = spec.message
        self._points = [
            point
            for point in range(len(study.points))
            if all(
                text in spec.kept[key]
                for key, text in zip(study.keys, study.labels(point), strict=True)
            )
        ]
        figure = _FIGURES[wanted.y[0]]
        self._figure = Figure(f"{figure.title}, change", "%") if wanted.change else figure

    def draw(self) -> Plot | None:
        wanted, heading = self._wanted, self._figure.heading
        caption = f"{(wanted.title or self._figure.title).rstrip('.')}."
        caption += " With 95% intervals." * bool(wanted.x)
        if others := {n for at in self._points for n in self._findings.points[at].planned_by}:
            caption += f" Exact models gave some answers of {', '.join(sorted(others))}."
        plot = Plot(f"chosen/{wanted.name}", caption)
        if not wanted.x:
            weights = self._distributions()
            share = f"{WEIGHED_BY.get(wanted.y[0], 'Runs')} with at most this (%)"
            labels = wanted.x_label or heading, weights, wanted.y_label or share
            return plots.distributions(plot, *labels) if weights else None
        series = self._by_stage() if wanted.x == STAGE else self._by_sweep()
        axes = wanted.x_label or wanted.x, wanted.y_label or heading
        return plots.lines(plot, *axes, series, wanted.log) if series else None

    def _lines(self) -> Iterator[tuple[str, int, str, float]]:
        """Yield each line's label with a point on it, its figure and that figure's scale."""
        study, wanted = self._study, self._wanted
        for point in self._points:
            parts = [
                named_value(key, text)
                for key, text in zip(study.keys, study.labels(point), strict=True)
                if key != wanted.x and len(self._spec.kept[key]) > 1
            ]
            for name in wanted.y:
                label = ", ".join(parts + [_FIGURES[name].title] * (len(wanted.y) > 1))
                yield label, point, name, 100 if wanted.change else _FIGURES[name].scale

    def _by_sweep(self) -> dict[str, dict[float, Estimate]]:
        series = defaultdict[str, dict[float, Estimate]](dict)
        column = self._study.keys.index(self._wanted.x)
        for label, point, name, scale in self._lines():
            found = self._findings.points[point]
            if mean := (found.changes if self._wanted.change else found.means).get(name):
                x = self._spec.x_scale * (position(self._study.points[point][column]) or 0)
                series[label][x] = _estimate(mean, scale)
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
                series[label][stage * self._spec.x_scale] = _estimate(mean, scale)
        return series

    def _distributions(self) -> dict[str, Counter[float]]:
        series = defaultdict[str, Counter[float]](Counter)
        for label, point, name, scale in self._lines():
            for value, weight in self._weighed(point, name):
                series[label][float(f"{scale * self._spec.x_scale * value:.3g}")] += weight
        return series

    def _weighed(self, point: int, name: str) -> Iterator[tuple[float, int]]:
        if self._wanted.change:
            yield from ((change, 1) for change in self._findings.changes_by_run(point, name))
            return
        for run in self._findings.sound(point):
            if name in DISTRIBUTIONS:
                yield from run.get(name, ())
            elif name in run["figures"]:
                yield run["figures"][name], 1


def _estimate(mean: Mean | Change, scale: float) -> Estimate:
    return scale * mean.mean, scale * (mean.half_width or 0)

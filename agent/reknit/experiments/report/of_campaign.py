"""The report of a campaign."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from reknit.experiments.campaign.confirming import confirmed
from reknit.experiments.campaign.figures import FIGURES
from reknit.experiments.campaign.folder import Folder, resolved_scenario
from reknit.experiments.campaign.intervals import Mean
from reknit.experiments.campaign.plot_specs import MOST_DRAWN
from reknit.experiments.campaign.statistics import Failed, Findings, Point
from reknit.experiments.campaign.study import Study
from reknit.experiments.campaign.sweep import label, named_value
from reknit.experiments.report import maps, plots, predictions
from reknit.experiments.report.chosen_plots import chosen_plots
from reknit.experiments.report.page import Section, Table, number, write_page
from reknit.experiments.report.plots import Estimate, Plot
from reknit.model import LinkKey
from reknit.wording import counted, listed

FELL_BACK = "Fell back on"
_MOST_ROWS, _COLUMNS_A_TABLE, _WORST_SHOWN = 500, 6, 10


def write_report(study: Study, saved: Folder, findings: Findings) -> None:
    report, folder = _Report(study, findings), saved.path
    sections = [
        chosen_plots(study, findings),
        report.means(),
        report.changes(),
        report.outages(),
        report.predictions(),
        predictions.longest(study, saved) if report.has_predictions(folder) else None,
        report.over_time(),
        report.damage(folder),
        report.problems(),
        report.versions(),
    ]
    each = f", one for each {study.campaign.each} failure" * bool(study.campaign.each)
    runs, seeds = counted(study.runs, "run"), counted(len(study.seeds), "seed")
    lead = f"{runs} on {study.backend}{each}, with {seeds}."
    if study.backend == "sim":
        but = ", but for the runs that were confirmed" * any(confirmed(folder))
        lead += f" Nothing was measured with packets{but}."
    alerts = [
        f"{counted(count, 'run')} {text}"
        for count, text in (
            (findings.errors, "failed. No mean counts them."),
            (findings.unmet, "missed an expectation."),
            (findings.fell_back, "had an exact model give another strategy's answer."),
        )
        if count
    ]
    alerts += [f"{findings.twins}."] * bool(findings.twins)
    write_page(folder, study.title, lead, alerts, [section for section in sections if section])


def shown_metrics(study: Study, findings: Findings) -> list[str]:
    """Unless the campaign names them, those headline figures that are not zero throughout."""
    present = {name for point in findings.points for name, mean in point.means.items() if mean.mean}
    headlines = [name for name, figure in FIGURES.items() if figure.is_headline and name in present]
    return list(study.campaign.metrics) or headlines


def estimate_text(name: str, means: Mapping[str, Mean]) -> str:
    if name not in means:
        return ""
    scale, mean = FIGURES[name].scale, means[name]
    return number(scale * mean.mean, scale * (mean.half_width or 0))


class _Report:
    def __init__(self, study: Study, findings: Findings) -> None:
        self._study, self._findings = study, findings
        self._metrics = shown_metrics(study, findings)
        self._named = {
            ", ".join(self._parts(at)) or "all runs": p for at, p in enumerate(findings.points)
        }

    def means(self) -> Section:
        study = self._study
        sample = (
            "The mean of a seed's runs is one sample"
            if len(study.seeds) > 1
            else "With one seed, each run is one sample"
        )
        text = f"Means with 95% intervals (Student's t). {sample}."
        text += " A run without a figure does not count towards it."
        rows = dict(enumerate(self._findings.points[:_MOST_ROWS]))
        if len(study.points) > _MOST_ROWS:
            text += f" These are the first {_MOST_ROWS} points; summary.csv has all."
        tables = list(
            self._tables(rows, lambda name, point: estimate_text(name, point.means), "heading")
        )
        return Section(
            "Means", text, tables, [plot for name in self._metrics if (plot := self._plot(name))]
        )

    def changes(self) -> Section | None:
        def cell(name: str, point: Point) -> str:
            if not (change := point.changes.get(name)):
                return ""
            width = f" ± {100 * change.half_width:.1f}" if change.half_width else ""
            return f"{100 * change.mean:+.1f}{width}%"

        rows = {
            at: point
            for at, point in enumerate(self._findings.points[:_MOST_ROWS])
            if point.changes
        }
        if not rows:
            return None
        baseline = ", ".join(
            f"{key} = {label(value)}" for key, value in self._study.baseline.items()
        )
        text = f"The change from {baseline}, on the same seeds and failures."
        text += " Costs count only where as many requests were accepted, or links restored."
        return Section("Against the baseline", text, list(self._tables(rows, cell, "title")))

    def outages(self) -> Section | None:
        measured = {name: point.outages for name, point in self._named.items() if point.outages}
        if not measured:
            return None
        rows = [
            [
                name,
                str(counts.total()),
                *(number(_percentile(counts, share)) for share in (0.5, 0.95, 1)),
            ]
            for name, counts in list(measured.items())[:_MOST_ROWS]
        ]
        table = Table(
            ["", "Incidents", "Median (ms)", "95th percentile (ms)", "Longest (ms)"], rows
        )
        section = Section(
            "Outage", "The longest probe gap of each incident, to within 1%.", [table]
        )
        if len(measured) <= MOST_DRAWN:
            plot = Plot("outage", "The distribution of the measured outage.")
            section.plots.append(plots.distributions(plot, "Outage (ms)", measured))
        return section

    def predictions(self) -> Section | None:
        series = {name: each.predictions for name, each in self._named.items() if each.predictions}
        return predictions.against_measured(series) if len(series) <= MOST_DRAWN else None

    def has_predictions(self, folder: Path) -> bool:
        """Finding the longest reads every run once more."""
        means = (point.means.get("predicted_outage_ms") for point in self._findings.points)
        return any(mean and mean.mean for mean in means) or any(confirmed(folder))

    def over_time(self) -> Section | None:
        times_s, section = self._findings.times_s, Section("Over time")
        carried = {
            n: (times_s, [100 * share for share in p.carried])
            for n, p in self._named.items()
            if p.carried and p.runs
        }
        if carried:
            plot = Plot(
                "bandwidth",
                "The share of the requested bandwidth that is reserved, as a mean of the runs.",
            )
            section.plots.append(plots.steps(plot, "Bandwidth reserved (%)", carried))
        staged = {
            name: {
                float(at): (100 * mean.mean, 0.0) for at, mean in enumerate(point.whole_by_stage, 1)
            }
            for name, point in self._named.items()
            if point.whole_by_stage and point.whole_by_stage[0].count
        }
        if staged:
            plot = Plot("stages", "The mean share of the broken networks that are whole again.")
            section.plots.append(plots.lines(plot, "Stage", "Networks whole again (%)", staged))
        return section if section.plots else None

    def damage(self, folder: Path) -> Section | None:
        damage = {
            failed: (hit.mean, lost.mean)
            for failed, (hit, lost) in self._findings.damage.items()
            if hit.mean
        }
        if not damage:
            return None
        worst = sorted(damage, key=lambda failed: damage[failed][::-1], reverse=True)
        rows = [
            [_failed_text(failed), *map(number, damage[failed])] for failed in worst[:_WORST_SHOWN]
        ]
        table = Table(["Failure", "Affected (Mbit/s)", "Not restored (Mbit/s)"], rows)
        section = Section(
            "The most damaging failures",
            "Means over all points together, and the seeds that have the first run's substrate.",
            [table],
        )
        substrate = resolved_scenario(folder, self._findings.scenario).substrate
        if not maps.can_draw(substrate):
            return section
        places = maps.lay_out(substrate)
        for part, (name, heading) in enumerate(
            (("affected", "Affected"), ("unrestored", "Not restored"))
        ):
            amounts: defaultdict[str | LinkKey, float] = defaultdict(float)
            for failed, figures in damage.items():
                for element in (*failed[0], *failed[1]):
                    amounts[element] = max(amounts[element], figures[part])  # type: ignore[index]
            if most := max(amounts.values(), default=0):
                plot = Plot(
                    f"map-{name}",
                    f"{heading} bandwidth, in the worst failure of each node and link.",
                )
                section.plots.append(
                    maps.draw_map(plot, substrate, places, f"{heading} (Mbit/s)", amounts, most)
                )
        return section

    def problems(self) -> Section | None:
        rows = [[text, str(count)] for text, count in self._findings.problems.most_common()]
        text = "The first few that differ. runs.csv has those of each run."
        return (
            Section("Errors and warnings", text, [Table(["Message", "Runs"], rows)])
            if rows
            else None
        )

    def versions(self) -> Section:
        parts = (
            f"{name} {' and '.join(sorted(each))}" for name, each in self._findings.versions.items()
        )
        return Section(
            "Made with", f"{', '.join(parts)}. To repeat a run: reknit run FOLDER --number N."
        )

    def _parts(self, point: int, but: int | None = None) -> list[str]:
        """Name a point by the swept values that vary."""
        study = self._study
        return [
            named_value(key, text)
            for at, (key, text) in enumerate(zip(study.keys, study.labels(point), strict=True))
            if at != but and study.points[0][at] != study.points[-1][at]
        ]

    def _tables(
        self, rows: Mapping[int, Point], cell: Callable[[str, Point], str], heading: str
    ) -> Iterator[Table]:
        study, marks = self._study, bool(self._findings.fell_back)
        for start in range(0, len(self._metrics), _COLUMNS_A_TABLE):
            names = self._metrics[start : start + _COLUMNS_A_TABLE]
            yield Table(
                [*study.keys, *[FELL_BACK] * marks, "Runs"]
                + [getattr(FIGURES[name], heading) for name in names],
                [
                    [*study.labels(at), *[p.fallbacks] * marks, str(p.runs)]
                    + [cell(name, p) for name in names]
                    for at, p in rows.items()
                ],
                len(study.keys) + marks,
            )

    def _plot(self, name: str) -> Plot | None:
        """Draw lines along the numeric field with the most values, or else bars."""
        study, figure = self._study, FIGURES[name]
        estimates: dict[int, Estimate] = {
            at: (figure.scale * mean.mean, figure.scale * (mean.half_width or 0))
            for at, point in enumerate(self._findings.points)
            if (mean := point.means.get(name))
        }
        if len(set(estimates.values())) < 2 and not (estimates and study.campaign.metrics):
            return None
        plot, columns = (
            Plot(name, f"{figure.title}, with 95% intervals."),
            list(zip(*study.points, strict=True)),
        )
        numeric = [
            at
            for at, values in enumerate(columns)
            if all(type(v) in (int, float) for v in values) and len(set(values)) > 2
        ]
        if not numeric:
            by_name = {
                ", ".join(self._parts(at)) or "all runs": each for at, each in estimates.items()
            }
            return plots.bars(plot, figure.heading, by_name) if len(by_name) <= MOST_DRAWN else None
        axis = max(numeric, key=lambda at: len(set(columns[at])))
        series: defaultdict[str, dict[float, Estimate]] = defaultdict(dict)
        for at, each in estimates.items():
            series[", ".join(self._parts(at, axis))][study.points[at][axis]] = each
        return (
            plots.lines(plot, study.keys[axis], figure.heading, series)
            if len(series) <= MOST_DRAWN
            else None
        )


def _percentile(counts: Mapping[float, int], share: float) -> float:
    left = share * sum(counts.values())
    return next(value for value in sorted(counts) if (left := left - counts[value]) <= 1e-9)


def _failed_text(failed: Failed) -> str:
    nodes, links, routers = failed
    parts = [f"node {node}" for node in nodes] + [f"link {a}-{b}" for a, b in links]
    return listed(parts + [f"router {network}/{router}" for network, router in routers])

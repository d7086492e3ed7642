"""The report of a campaign."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from zlib import crc32

from reknit.experiments.campaign.confirming import confirmed
from reknit.experiments.campaign.figures import figure_of
from reknit.experiments.campaign.folder import resolved_scenario
from reknit.experiments.campaign.intervals import Estimate
from reknit.experiments.campaign.means import UNKNOWN
from reknit.experiments.campaign.plot_specs import MOST_DRAWN
from reknit.experiments.campaign.statistics import Failed
from reknit.experiments.report import cells, maps, plots, predictions
from reknit.experiments.report.chosen_plots import chosen_plots
from reknit.experiments.report.overview import DIRECTIONS, MOST_ROWS, Overview
from reknit.experiments.report.page import Section, write_page
from reknit.experiments.report.plots import Plot
from reknit.tables.layout import Table
from reknit.wording import counted, link_text, listed, number

_COLUMNS_A_TABLE, _WORST_SHOWN, _REMARKS_A_LEVEL = 5, 10, 20
_ARROWS = {1: "\N{NO-BREAK SPACE}↑", -1: "\N{NO-BREAK SPACE}↓", 0: ""}


def write_report(overview: Overview) -> None:
    study, findings, saved = overview.study, overview.findings, overview.findings.folder
    report, folder = _Report(overview), saved.path
    sections = [
        report.best(),
        report.remarks(),
        chosen_plots(findings),
        report.means(),
        report.differences(),
        report.outages(),
        report.predictions(),
        predictions.longest(study, saved) if report.has_predictions(folder) else None,
        report.over_time(),
        report.damage(folder),
        report.versions(),
    ]
    each = f", one for each {study.campaign.each} failure" * bool(study.campaign.each)
    runs, seeds = counted(study.runs, "run"), counted(len(study.seeds), "seed")
    lead = f"{runs} on {study.backend}{each}, with {seeds}."
    if study.backend == "sim":
        but = ", but for the runs that were confirmed" * any(confirmed(folder))
        lead += f" Nothing was measured with packets{but}."
    lead = f"{lead} {overview.replays()}".rstrip()
    alerts = [f"{text}." for text in overview.alerts()]
    if verdict := overview.verdict():
        if findings.verdict == "passed":
            lead += f" Verdict: {verdict}."
        else:
            alerts.insert(0, f"Verdict: {verdict}.")
    write_page(folder, study.title, lead, alerts, [section for section in sections if section])


class _Report:
    def __init__(self, overview: Overview) -> None:
        self._overview, self._study, self._findings = overview, overview.study, overview.findings
        self._metrics = overview.metrics
        self._named = {
            overview.name(at) or "all runs": p for at, p in enumerate(self._findings.points)
        }

    def best(self) -> Section | None:
        if not (table := self._overview.best(self._metrics)).rows:
            return None
        text = "The best beats each of the others on the same seeds and failures, by more than the"
        text += f" 95% interval of their difference. {self._overview.scope}"
        return Section("Which is best", text, [table])

    def means(self) -> Section:
        study = self._study
        text = "Means with 95% intervals (Student's t). The mean of a seed's runs is one sample."
        if all(map(study.is_census, range(len(study.points)))):
            text = "These are all the runs of one workload, so their means have no interval."
        elif len(study.seeds) == 1:
            text = "Means with 95% intervals (Student's t). With one seed, each run is one sample."
        text += " Where only some runs have a figure, n counts them."
        text += " Higher is better for ↑, and lower for ↓."
        if len(study.points) > MOST_ROWS:
            text += f" These are the first {MOST_ROWS} points; summary.csv has all."
        drawn = [plot for name in self._metrics if (plot := self._plot(name))]
        return Section("Means", text, self._tables(self._overview.means), drawn)

    def differences(self) -> Section | None:
        if not self._study.baseline:
            return None
        text = f"The difference from {self._overview.baseline}, on the same seeds and failures."
        text += " Costs count only where as many requests were accepted, or links restored."
        return Section("Against the baseline", text, self._tables(self._overview.differences))

    def outages(self) -> Section | None:
        measured = {name: point.outages for name, point in self._named.items() if point.outages}
        if not measured:
            return None
        rows = [
            [
                *(name, str(counts.total()), str(counts[math.inf])),
                *(_percentile(counts, share) for share in (0.5, 0.95, 1)),
            ]
            for name, counts in list(measured.items())[:MOST_ROWS]
        ]
        times = "Median (ms)", "95th percentile (ms)", "Longest (ms)"
        table = Table(["", "Incidents", "Never came back", *times], rows)
        text = "The longest that any traffic was dark in each incident, to within 1%."
        section = Section("Outage", text, [table])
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
        return any(mean and mean.estimate.value for mean in means) or any(confirmed(folder))

    def over_time(self) -> Section | None:
        times_s, section = self._findings.times_s, Section("Over time")
        carried = {
            n: (times_s, [100 * share for share in p.carried])
            for n, p in self._named.items()
            if p.carried and p.runs > p.errors
        }
        if carried:
            plot = Plot(
                "bandwidth",
                "The share of the requested bandwidth that is reserved, as a mean of the runs.",
            )
            section.plots.append(plots.steps(plot, "Bandwidth reserved (%)", carried))
        staged = {
            name: {
                float(at): Estimate(100 * mean.mean)
                for at, mean in enumerate(point.whole_by_stage, 1)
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
            amounts: defaultdict[maps.Element, float] = defaultdict(float)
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

    def remarks(self) -> Section | None:
        rows = []
        for level, remarks, more in self._overview.remarks(_REMARKS_A_LEVEL):
            rows += [[level, str(each), f"{each.runs:,}", str(each.first_run)] for each in remarks]
            rows += [[level, f"and {counted(more, 'other')}", "", ""]] * bool(more)
        text = "Messages that differ only in their numbers are one line. runs.csv has each run's."
        table = Table(["", "Message", "Runs", "First run"], rows, 2)
        return Section("Errors and warnings", text, [table]) if rows else None

    def versions(self) -> Section:
        parts = (
            f"{name} {' and '.join(sorted(each))}" for name, each in self._findings.versions.items()
        )
        return Section(
            "Made with", f"{', '.join(parts)}. To repeat a run: reknit run FOLDER --number N."
        )

    def _tables(self, table_of: Callable[[Sequence[str]], Table]) -> list[Table]:
        tables = []
        for start in range(0, max(1, len(self._metrics)), _COLUMNS_A_TABLE):
            table = table_of(names := self._metrics[start : start + _COLUMNS_A_TABLE])
            marks = [""] * (len(table.header) - len(names))
            marks += (_ARROWS[figure_of(name).better] for name in names)
            header = [heading + mark for heading, mark in zip(table.header, marks, strict=True)]
            tables.append(replace(table, header=header))
        return tables

    def _plot(self, name: str) -> Plot | None:
        """Draw lines along the numeric field with the most values, or else bars."""
        study, figure, points = self._study, figure_of(name), self._findings.points
        estimates = [
            p.means[name].estimate.times(figure.scale) if name in p.means else UNKNOWN
            for p in points
        ]
        known = {each for each in estimates if not math.isnan(each.value)}
        if not any(math.isfinite(each.value) for each in known) or (
            len(known) < 2 and not study.campaign.metrics
        ):
            return None
        caption = figure.title + ", with 95% intervals" * any(each.half_width for each in known)
        caption += f"; {DIRECTIONS[figure.better]} is better." if figure.better else "."
        doubts = {label: cells.mean_doubt(name, point) for label, point in self._named.items()}
        # A check's figure may have any name, which a file may not.
        file = name if re.fullmatch(r"\w[\w.-]{0,99}", name) else f"figure-{crc32(name.encode())}"
        plot = Plot(file, caption + cells.doubts_text(doubts))
        columns = list(zip(*study.points, strict=True))
        numeric = [
            at
            for at, values in enumerate(columns)
            if all(type(v) in (int, float) for v in values) and len(set(values)) > 2
        ]
        if not numeric:
            by_name = {self._overview.name(at) or "all runs": e for at, e in enumerate(estimates)}
            return plots.bars(plot, figure.heading, by_name) if len(by_name) <= MOST_DRAWN else None
        axis = max(numeric, key=lambda at: len(set(columns[at])))
        series: defaultdict[str, dict[float, Estimate]] = defaultdict(dict)
        for at, each in enumerate(estimates):
            series[self._overview.name(at, [study.keys[axis]])][study.points[at][axis]] = each
        return (
            plots.lines(plot, study.keys[axis], figure.heading, series)
            if len(series) <= MOST_DRAWN
            else None
        )


def _percentile(counts: Mapping[float, int], share: float) -> str:
    left = share * sum(counts.values())
    found = next(value for value in sorted(counts) if (left := left - counts[value]) <= 1e-9)
    return "never came back" if found == math.inf else number(found)


def _failed_text(failed: Failed) -> str:
    nodes, links, routers = failed
    parts = [f"node {node}" for node in nodes] + [f"link {link_text(*link)}" for link in links]
    return listed(parts + [f"router {network}/{router}" for network, router in routers])

"""A campaign's CSV files, and its runs as JUnit cases."""

import csv
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from reknit.experiments.campaign.confirming import confirmed
from reknit.experiments.campaign.failures import failure_label
from reknit.experiments.campaign.folder import Folder
from reknit.experiments.campaign.statistics import Findings
from reknit.experiments.campaign.study import Study
from reknit.experiments.junit import Case, judged
from reknit.experiments.saving import saving

_LISTS = ("unmet", "warnings", "planned_by", "unchecked")


def write_runs(findings: Findings) -> None:
    study, folder, names = findings.study, findings.folder, findings.figures

    def rows() -> Iterable[Sequence[object]]:
        for point, values in enumerate(study.points):
            cells = _cells(values, study.labels(point))
            for number in range(
                study.numbers(point, 0).start, study.numbers(point, len(study.seeds) - 1).stop
            ):
                record = folder.record(number)
                figures = record.get("figures", {})
                yield [
                    *(record["run"], record["seed"], failure_label(record["fault"]), *cells),
                    *(figures.get(name) for name in names),
                    record["error"],
                    *("; ".join(record.get(part, ())) for part in _LISTS),
                    record.get("verdict"),
                    len(record.get("replaced", ())),
                ]

    header = ["run", "seed", "fault", *study.keys, *names, "error", *_LISTS, "verdict", "replays"]
    _write(folder.path / "runs.csv", header, rows())


def write_summary(findings: Findings) -> None:
    def rows() -> Iterable[Sequence[object]]:
        for at, point in enumerate(findings.points):
            cells = _cells(study.points[at], study.labels(at))
            for name, mean in point.means.items():
                if mean.runs:
                    pairs = point.comparisons.get(name)
                    paired = pairs and (*pairs.change, pairs.samples, *pairs.difference)
                    yield [
                        *(*cells, name, mean.samples.count, *mean.estimate),
                        *(paired or [None] * 5),
                        *(point.runs, mean.runs, mean.never_back, pairs and pairs.runs),
                    ]

    study = findings.study
    header = [
        *(*study.keys, "metric", "samples", "mean", "half_width_95"),
        *("change", "change_half_width_95", "change_samples"),
        *("difference", "difference_half_width_95"),
        *("runs", "runs_with_figure", "never_came_back", "paired_runs"),
    ]
    _write(findings.folder.path / "summary.csv", header, rows())


def cases_of(study: Study, folder: Folder) -> Iterator[Case]:
    """Give a JUnit case for each run, and for each that was confirmed with packets."""
    for record in itertools.chain(map(folder.record, range(study.runs)), confirmed(folder.path)):
        job = study.job(record["run"] - 1)
        swept = map("{} = {}".format, study.keys, study.labels(job.point))
        parts = failure_label(record["fault"]), *swept, f"seed {job.seed}"
        name = f"run {record['run']}" + f" on {record.get('backend')}" * ("backend" in record)
        name += f": {', '.join(parts)}"
        if record["error"]:
            yield Case(name, "error", [record["error"]])
        else:
            yield judged(name, record["verdict"], record["unmet"], record.get("unchecked", ()))


def _cells(values: Sequence[object], labels: Sequence[str]) -> list[object]:
    return [v if type(v) in (int, float) else text for v, text in zip(values, labels, strict=True)]


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with saving(path) as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe goes before it."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.12g}".replace("inf", "Infinity")
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value

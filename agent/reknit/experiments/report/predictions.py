"""The parts of a report that set the predicted outage beside the measured one."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from reknit.experiments.campaign.confirming import OUTAGES, confirmed, doubts_of, longest_predicted
from reknit.experiments.campaign.failures import failure_label
from reknit.experiments.campaign.folder import Folder
from reknit.experiments.campaign.records import Record
from reknit.experiments.campaign.study import Study
from reknit.experiments.report import plots
from reknit.experiments.report.page import Section
from reknit.experiments.report.plots import Plot
from reknit.tables.layout import Table
from reknit.wording import number

Pairs = Sequence[Sequence[float]]
"""Each has an incident's predicted outage, then its measured one."""

_LONGEST_SHOWN = 10
_TITLE = "Predicted against measured"


def against_measured(series: Mapping[str, Pairs]) -> Section | None:
    """Without delay or a stated processing time, every prediction is 0 and says nothing."""
    if not any(predicted for pairs in series.values() for predicted, _ in pairs):
        return None
    text = "Each point is an incident. The prediction is planned: it counts the controller's"
    text += " processing_ms, and not the time that this machine took."
    return Section(_TITLE, text, plots=[_plot("prediction", series)])


def longest(study: Study, folder: Folder) -> Section | None:
    checks = [each for each in confirmed(folder.path) if each["run"] in range(1, study.runs + 1)]
    worst = longest_predicted(study, folder, _LONGEST_SHOWN)
    if not checks and not (worst and worst[0]["figures"]["predicted_outage_ms"]):
        return None
    played = {each["run"] for each in checks}
    records = [*checks, *({**r, "backend": study.backend} for r in worst if r["run"] not in played)]
    records.sort(key=lambda each: -_figures(each).get("predicted_outage_ms", 0))
    header = ["Run", "Failure", *study.keys, "On", "Doubts", "Predicted (ms)", "Measured (ms)"]
    header.append("Measured, any traffic (ms)")
    table = Table(header, [_row(study, each) for each in records], len(header) - 3)
    text = "The prediction is planned, and is of the restored links."
    text += " reknit campaign --confirm N plays the longest with packets."
    section = Section("The longest predicted outages", text, [table])
    if pairs := [pair for each in checks for pair in each.get("predictions_ms", ())]:
        section.plots.append(_plot("confirmed", {"confirmed": pairs}))
    return section


def _figures(record: Record) -> Any:
    return record.get("figures", {})


def _row(study: Study, record: Record) -> list[str]:
    figures = _figures(record)
    return [
        str(record["run"]),
        failure_label(record["fault"]),
        *study.labels(study.job(record["run"] - 1).point),
        record["backend"],
        "; ".join(doubts_of(record)),
        *(_outage_text(figures.get(name)) for name in OUTAGES),
    ]


def _outage_text(ms: float | None) -> str:
    return "" if ms is None else "never came back" if ms == math.inf else number(ms)


def _plot(name: str, series: Mapping[str, Pairs]) -> Plot:
    plot = Plot(name, "On the line, the two are equal.")
    labels = "Predicted outage, planned (ms)", "Outage of restored links, measured (ms)"
    return plots.beside_the_diagonal(plot, *labels, series)

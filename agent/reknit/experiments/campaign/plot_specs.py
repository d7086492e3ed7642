"""Checks the plots that a campaign asks for, and finds the points that each one shows."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from google.protobuf import json_format

from reknit.experiments.campaign.figures import BY_STAGE, DISTRIBUTIONS, FIGURES
from reknit.experiments.campaign.sweep import label
from reknit.inputs import Problems
from reknit.inputs.problems import plain
from reknit.v1.campaign_pb2 import Campaign, CampaignPlot

STAGE = "stage"
MOST_DRAWN = 24
"""Lines of a plot. More than this cannot be told apart."""

_FILE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,99}")
_Sweep = Mapping[str, Sequence[Any]]


@dataclass(frozen=True)
class PlotSpec:
    message: CampaignPlot
    kept: Mapping[str, Sequence[str]]
    """The labels of the values that it shows, for every swept field."""
    x_scale: float


def position(value: Any) -> float | None:
    """Give a swept number, or the middle of a swept range."""
    ends = value if isinstance(value, list) and len(value) == 2 else [value]
    return fmean(ends) if all(type(end) in (int, float) for end in ends) else None


def read_plots(problems: Problems, campaign: Campaign, sweep: _Sweep) -> list[PlotSpec]:
    specs, names = [], set[str]()
    for at, plot in enumerate(campaign.plots):
        field = f"plots[{at}]"
        if not _FILE_NAME.fullmatch(plot.name):
            problems.add(f"{field}.name", "is required, of letters, digits, '.', '-' and '_'")
        elif plot.name.lower() in names:
            problems.add(f"{field}.name", f"{plot.name!r} is used twice")
        names.add(plot.name.lower())
        _check_axes(problems, field, plot, sweep)
        if plot.change and all(len(values) == 1 for values in sweep.values()):
            problems.add(f"{field}.change", "needs a `sweep` with values to compare")
        kept, lines = _kept(problems, f"{field}.where", plot, sweep), len(plot.y)
        for key, labels in kept.items():
            lines *= 1 if key == plot.x else len(labels)
        if lines > MOST_DRAWN:
            problems.add(field, f"has {lines} lines; keep at most {MOST_DRAWN} with `where`")
        specs.append(PlotSpec(plot, kept, problems.amount(plot, field, "x_scale", 1, 1e-9)))
    return specs


def _check_axes(problems: Problems, field: str, plot: CampaignPlot, sweep: _Sweep) -> None:
    known = FIGURES if plot.x else {**FIGURES, **DISTRIBUTIONS}
    if plot.x == STAGE:
        known = BY_STAGE
    elif plot.x and problems.known(f"{field}.x", "swept field", plot.x, sweep):
        positions = {position(value) for value in sweep[plot.x]}
        if None in positions or len(positions) < len(sweep[plot.x]):
            problems.add(f"{field}.x", "must have numbers, or ranges with different middles")
    if not plot.y:
        problems.add(f"{field}.y", "is required")
    for name in (each for each in plot.y if "." not in each or plot.x == STAGE):
        if problems.known(f"{field}.y", "figure", name, known) and name not in FIGURES:
            if plot.change:
                problems.add(f"{field}.change", f"is not known for {name}")
            if name in DISTRIBUTIONS and len(plot.y) > 1:
                problems.add(f"{field}.y", f"{name} needs a plot of its own")


def _kept(
    problems: Problems, field: str, plot: CampaignPlot, sweep: _Sweep
) -> dict[str, list[str]]:
    kept = {key: [label(value) for value in values] for key, values in sweep.items()}
    for key, value in plain(json_format.MessageToDict(plot.where)).items():
        if problems.known(f"{field}.{key}", "swept field", key, sweep):
            is_one = label(value) in kept[key] or not isinstance(value, list)
            wanted = [label(each) for each in ([value] if is_one else value)]
            for text in wanted:
                problems.known(f"{field}.{key}", "swept value", text, kept[key])
            kept[key] = wanted
    return kept

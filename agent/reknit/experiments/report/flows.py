"""The parts of a run's report about its flows and its bandwidth over time."""

import math
from collections.abc import Iterable, Sequence

from matplotlib.axes import Axes

from reknit.experiments.report.page import Section
from reknit.experiments.report.plots import COLOURS, Plot, drawing, sheet, short
from reknit.tables.recovery import Mark, marks
from reknit.tables.traffic import FLOWS, IMPACTS, Passage, passages
from reknit.v1.result_pb2 import FlowTrace, Moment, Result
from reknit.wording import flow_impact_text, flow_name, harm, occasions

MOST_ROWS, MOST_PLOTS = 200, 8
"""In each section."""
_CLOCK = "Time on the scenario's clock (s)"
_MOST_MARKS = 200
_MARK_STYLES = {"fault": ("fault", "#c62828", "--"), "repair": ("end or repair", COLOURS[2], ":")}


def totals(result: Result) -> Section | None:
    if not result.flows:
        return None
    worst = {flow_name(impact): harm(impact) for _, impact in reversed(_worst_first(result))}
    flows = sorted(
        result.flows,
        key=lambda f: (f.outage_ms, worst.get(flow_name(f), ()), f.lost, bool(f.warnings)),
        reverse=True,
    )
    text = (
        "Measured over the life of each, worst first. Rates are of payload, and delay is one way."
    )
    section = Section("Flows", text, [FLOWS.table(flows, MOST_ROWS)])
    moments, traced = marks_of(result), [each for each in flows if each.trace.rate_mbps]
    for position, flow in enumerate(traced[:MOST_PLOTS], 1):
        caption = f"{flow_name(flow)}, in steps of {1000 * flow.trace.step_s:g} ms."
        plot = Plot(f"flow-{position}", caption + "".join(f" Warning: {w}." for w in flow.warnings))
        section.plots.append(rate_and_delay(plot, flow_name(flow), flow.trace, moments))
    section.text += _left_out_text(len(traced))
    return section


def impacts(result: Result) -> Section | None:
    if not occasions(result.incidents, result.repairs):
        return None
    section = Section("Flows through faults and repairs", "No flow suffered anything.")
    if not (hurt := _worst_first(result)):
        return section
    section.text = "Measured, worst first. A flow that suffered nothing has no row."
    section.tables = [IMPACTS.table(hurt, MOST_ROWS)]
    moments, traced = marks_of(result), [each for each in hurt if each.impact.trace.rate_mbps]
    for position, (occasion, impact) in enumerate(traced[:MOST_PLOTS], 1):
        harmed = flow_impact_text([impact]) or "; ".join([flow_name(impact), *impact.warnings])
        caption = f"After {occasion.text}: {harmed}. Steps are {1000 * impact.trace.step_s:g} ms."
        title = f"{flow_name(impact)}: {occasion.text}"
        plot = Plot(f"flow-impact-{position}", caption)
        section.plots.append(rate_and_delay(plot, title, impact.trace, moments, occasion.at_s))
    section.text += _left_out_text(len(traced))
    return section


def _worst_first(result: Result) -> list[Passage]:
    hurt = passages(occasions(result.incidents, result.repairs))
    return sorted(hurt, key=Passage.harm, reverse=True)


def marks_of(result: Result) -> list[Mark]:
    return marks(result.faults, result.incidents, result.repairs)


def _left_out_text(plots: int) -> str:
    return f" The worst {MOST_PLOTS} of {plots} are plotted." * (plots > MOST_PLOTS)


def rate_and_delay(
    plot: Plot, title: str, trace: FlowTrace, marks: Iterable[Mark], zero_s: float | None = None
) -> Plot:
    """With `zero_s`, time is in milliseconds from then."""

    def place(at_s: float) -> float:
        return at_s if zero_s is None else 1000 * (at_s - zero_s)

    edges = [place(trace.at_s + at * trace.step_s) for at in range(len(trace.rate_mbps) + 1)]
    seen = [(place(at_s), kind) for at_s, kind, _ in marks if edges[0] <= place(at_s) <= edges[-1]]
    # A step in which nothing arrived has no delay.
    delays_ms = [each or math.nan for each in trace.delay_ms]
    with sheet(plot, height=3.8) as figure:
        above, below = figure.subplots(2, sharex=True)
        for axes, label, values, most in (
            (above, "Rate (Mbit/s)", list(trace.rate_mbps), max(trace.rate_mbps)),
            (below, "Delay (ms)", delays_ms, max(trace.delay_ms, default=0)),
        ):
            steps = [*values, *values[-1:]]
            axes.step(edges[: len(steps)], steps, where="post", color=COLOURS[0], linewidth=1.2)
            top = 1.1 * most or 1
            axes.set(ylabel=label, xlim=(edges[0], edges[-1]), ylim=(-0.03 * top, top))
            axes.grid(alpha=0.3)
            _mark(axes, seen, top)
        above.set_title(short(title, 60), loc="left", fontsize=10)
        is_whole = zero_s is None
        below.set_xlabel(_CLOCK if is_whole else "Time since then (ms)")
        if seen:
            figure.legend(handles=above.collections, loc="outside lower center", ncols=2)
    return plot


def bandwidth(plot: Plot, timeline: Sequence[Moment], marks: Sequence[Mark], end_s: float) -> Plot:
    moments, times_s = [*timeline, timeline[-1]], [*(each.at_s for each in timeline), end_s]
    requested = [each.requested_mbps for each in moments]
    reserved, top = [each.carried_mbps for each in moments], 1.1 * max(requested) or 1
    with drawing(plot) as axes:
        axes.step(times_s, requested, where="post", color=COLOURS[0], label="requested")
        axes.step(times_s, reserved, "--", where="post", color=COLOURS[4], label="reserved")
        if len(marks) <= _MOST_MARKS:  # More would hide the curves.
            _mark(axes, [(each.at_s, each.kind) for each in marks], top)
        axes.set(xlabel=_CLOCK, ylabel="Bandwidth (Mbit/s)", ylim=(-0.03 * top, top))
        axes.grid(alpha=0.3)
        axes.figure.legend(loc="outside lower center", ncols=4)
    return plot


def _mark(axes: Axes, seen: Sequence[tuple[float, str]], top: float) -> None:
    for kind, (name, colour, dash) in _MARK_STYLES.items():
        if places := [x for x, each in seen if each == kind]:
            axes.vlines(places, -top, top, colour, dash, label=name, linewidth=1)  # type: ignore[arg-type]

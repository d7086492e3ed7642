"""A flow's rate above its delay, with the faults and repairs marked."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from reknit.experiments.report.plots import COLOURS, Plot, sheet, short
from reknit.v1.result_pb2 import FlowTrace

_MARK_STYLES = {"fault": ("#c62828", "--"), "repair": (COLOURS[2], ":")}


class Mark(NamedTuple):
    at_s: float
    kind: str


def rate_and_delay(
    plot: Plot, title: str, trace: FlowTrace, marks: Iterable[Mark], zero_s: float | None = None
) -> Plot:
    """With `zero_s`, time is in milliseconds from then."""

    def place(at_s: float) -> float:
        return at_s if zero_s is None else 1000 * (at_s - zero_s)

    edges = [place(trace.at_s + at * trace.step_s) for at in range(len(trace.rate_mbps) + 1)]
    seen = [(place(at_s), kind) for at_s, kind in marks if edges[0] <= place(at_s) <= edges[-1]]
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
            for kind, (colour, dash) in _MARK_STYLES.items():
                if places := [x for x, each in seen if each == kind]:
                    axes.vlines(places, -top, top, colour, dash, label=kind, linewidth=1)
        above.set_title(short(title, 60), loc="left", fontsize=10)
        is_whole = zero_s is None
        below.set_xlabel("Time on the scenario's clock (s)" if is_whole else "Time since then (ms)")
        if seen:
            figure.legend(handles=above.collections, loc="outside lower center", ncols=2)
    return plot

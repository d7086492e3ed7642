"""Plots as SVG. Labels are users' text, and are never read as mathematics."""

import contextlib
import io
import itertools
import math
import textwrap
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from reknit.experiments.campaign.intervals import Estimate

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#882255")
_MARKERS, _DASHES = "os^vDPX*", ("-", "--", ":")
_ON_THE_EDGE = " A hollow mark on the edge is infinite."
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "reknit",
    "text.parse_math": False,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 7),
    "legend.frameon": False,
}


@dataclass
class Plot:
    name: str
    caption: str
    svg: str = ""


@contextlib.contextmanager
def drawing(plot: Plot, width: float = 5.6, height: float = 3.5) -> Iterator[Axes]:
    with sheet(plot, width, height) as figure:
        yield figure.add_subplot()


@contextlib.contextmanager
def sheet(plot: Plot, width: float = 5.6, height: float = 3.5) -> Iterator[Figure]:
    with rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.simplefilter("ignore")  # The browser has the glyphs that our font lacks.
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        figure.savefig(
            text := io.StringIO(), format="svg", metadata={"Date": None, "Creator": None}
        )
    plot.svg = text.getvalue()


def short(label: str, width: int = 34) -> str:
    return "\n".join(
        textwrap.wrap(label, width, max_lines=3, placeholder="…", break_on_hyphens=False)
    )


def bars(plot: Plot, heading: str, estimates: Mapping[str, Estimate]) -> Plot:
    with drawing(plot, height=1.1 + 0.42 * len(estimates)) as axes:
        means, widths = _drawable(estimates.values())
        axes.barh(range(len(means)), means, 0.6, xerr=widths, color=COLOURS[0], capsize=3)
        axes.set_yticks(range(len(means)), [short(label) for label in estimates])
        axes.set_ylim(len(means) - 0.5, -0.5)
        across = axes.get_yaxis_transform()
        for at, (mean, _) in enumerate(estimates.values()):
            if math.isinf(mean):  # Without a bar it would look like the least.
                axes.axhspan(at - 0.3, at + 0.3, color=COLOURS[0], alpha=0.3, linewidth=0)
                axes.text(0.99, at, "infinite →", ha="right", va="center", transform=across)
            elif math.isnan(mean):
                axes.text(0.01, at, "unknown", va="center", transform=across)
        axes.set(xlabel=heading, xlim=_possible(axes.get_xlim(), heading, means))
        axes.grid(axis="x", alpha=0.3)
    return plot


def lines(
    plot: Plot,
    x_label: str,
    y_label: str,
    series: Mapping[str, Mapping[float, Estimate]],
    is_logarithmic: bool = False,
) -> Plot:
    with _chart(plot, x_label, y_label, list(series)) as axes:
        for points, style in zip(series.values(), _styles(), strict=False):
            xs = sorted(points)
            axes.errorbar(xs, *_drawable(map(points.__getitem__, xs)), ms=4, capsize=3, **style)
            _mark_infinite(plot, axes, [(x, points[x].value) for x in xs], style)
        if all(float(x).is_integer() for points in series.values() for x in points):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        drawn = _drawable(each for points in series.values() for each in points.values())[0]
        if is_logarithmic and (positive := [mean for mean in drawn if mean > 0]):
            axes.set(yscale="log", ylim=(min(positive) / 3, max(positive) * 3))
            axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
            axes.yaxis.set_minor_formatter(NullFormatter())
        else:
            axes.set_ylim(_possible(axes.get_ylim(), y_label, drawn))
    return plot


def steps(
    plot: Plot, y_label: str, series: Mapping[str, tuple[Sequence[float], Sequence[float]]]
) -> Plot:
    with _chart(plot, "Time on the scenario's clock (s)", y_label, list(series)) as axes:
        for (xs, ys), style in zip(series.values(), _styles(), strict=False):
            axes.step(xs, ys, where="post", **{**style, "marker": ""})
    return plot


def distributions(
    plot: Plot,
    x_label: str,
    series: Mapping[str, Counter[float]],
    y_label: str = "Incidents with at most this (%)",
) -> Plot:
    finite = [x for counts in series.values() for x in counts if math.isfinite(x)] or [0, 1]
    least, most = min(finite), max(finite)
    with _chart(plot, x_label, y_label, list(series)) as axes:
        for counts, style in zip(series.values(), _styles(), strict=False):
            xs = sorted(filter(math.isfinite, counts))
            shares = [
                100 * seen / counts.total()
                for seen in itertools.accumulate(map(counts.__getitem__, xs))
            ]
            xs, shares = [*xs[:1], *xs], [0] * bool(xs) + shares
            if counts[math.inf]:
                xs, shares = [*(xs or [least]), most], [*(shares or [0]), *(shares[-1:] or [0])]
            axes.step(xs, shares, where="post", **{**style, "marker": ""})
        if any(counts[math.inf] for counts in series.values()):
            plot.caption += " What a curve lacks of 100% is infinite."
            axes.set_ylim(-3, 103)
        if most > 20 * least > 0:
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
            axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
            axes.xaxis.set_minor_formatter(NullFormatter())
        elif least >= 0:
            axes.set_xlim(left=0)
    return plot


def beside_the_diagonal(
    plot: Plot, x_label: str, y_label: str, series: Mapping[str, Sequence[Sequence[float]]]
) -> Plot:
    with _chart(plot, x_label, y_label, list(series)) as axes:
        for points, style in zip(series.values(), _styles(), strict=False):
            style.update(linestyle="", markersize=4, alpha=0.7)
            axes.plot(*zip(*points, strict=True), **style)
            _mark_infinite(plot, axes, points, style)
        values = (value for points in series.values() for each in points for value in each)
        most = 1.05 * max(filter(math.isfinite, values))
        axes.add_collection(
            LineCollection([[(0, 0), (most, most)]], colors="#999999", linewidths=1)
        )
        axes.set(xlim=(0, most), ylim=(0, most))
    return plot


def _drawable(estimates: Iterable[Estimate]) -> tuple[list[float], list[float]]:
    """Give the means and their half-widths. What is not finite leaves a gap."""
    pairs = [(v, width or 0) if math.isfinite(v) else (math.nan, 0) for v, width in estimates]
    return [mean for mean, _ in pairs], [width for _, width in pairs]


def _mark_infinite(
    plot: Plot, axes: Axes, points: Iterable[Sequence[float]], style: Mapping[str, Any]
) -> None:
    """Put them on the upper edge, or the lower."""
    if edges := [(x, float(y > 0)) for x, y in points if math.isinf(y)]:
        xs, ys = zip(*edges, strict=True)
        marks = {"color": style["color"], "marker": style["marker"], "facecolor": "none"}
        axes.scatter(xs, ys, transform=axes.get_xaxis_transform(), clip_on=False, **marks)
        axes.update_datalim([(x, 0) for x in xs], updatey=False)
        plot.caption += _ON_THE_EDGE * (_ON_THE_EDGE not in plot.caption)


def _possible(span: tuple[float, float], label: str, means: Sequence[float]) -> tuple[float, float]:
    """Start an axis at 0, and keep a wide interval from stretching it past 100%."""
    is_share = label.endswith("(%)") and not any(mean > 100 for mean in means)
    least = span[0] if any(mean < 0 for mean in means) else 0
    return least, min(span[1], 103) if is_share else span[1]


def _styles() -> Iterator[dict[str, Any]]:
    for dash, (colour, marker) in itertools.product(_DASHES, zip(COLOURS, _MARKERS, strict=True)):
        yield {"color": colour, "marker": marker, "linestyle": dash}


@contextlib.contextmanager
def _chart(plot: Plot, x_label: str, y_label: str, labels: Sequence[str]) -> Iterator[Axes]:
    is_named = len(labels) > 1
    with drawing(plot, height=3.3 + is_named * 0.24 * ((len(labels) + 1) // 2)) as axes:
        yield axes
        axes.set(xlabel=x_label, ylabel=y_label)
        axes.grid(alpha=0.3)
        if is_named:
            handles: Any = axes.containers or axes.lines
            axes.figure.legend(
                handles,
                [f" {short(label)}" for label in labels],
                loc="outside lower center",
                ncols=2,
            )

"""Draws a substrate, with an amount on its nodes and links."""

import cmath
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from statistics import fmean

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.transforms import Bbox

from reknit.experiments.report.plots import Plot, drawing, short
from reknit.records.describe import names_of
from reknit.v1.scenario_pb2 import Substrate

_MOST_DRAWN, _MOST_LAID_OUT = 5000, 499
"""Beyond the second, a layout would need SciPy."""

_MOST_LABELS = 60
_IDLE, _FAILED = "#c4c8cc", "#c62828"
Element = str | tuple[str, ...]
"""A node, or what `names_of` gives for a link."""
Places = Mapping[str, tuple[float, float]]


def can_draw(substrate: Substrate) -> bool:
    return 0 < len(substrate.nodes) <= (_MOST_DRAWN if _is_map(substrate) else _MOST_LAID_OUT)


def _is_map(substrate: Substrate) -> bool:
    return 2 * sum(node.HasField("lat") for node in substrate.nodes) > len(substrate.nodes)


def _on_the_map(substrate: Substrate) -> Places:
    """A node without coordinates goes near the middle of its neighbours."""
    placed = [node for node in substrate.nodes if node.HasField("lat")]
    squeeze = math.cos(math.radians(fmean(node.lat for node in placed)))
    places = {node.name: complex(node.lon * squeeze, node.lat) for node in placed}
    middle = sum(places.values()) / len(places)
    step = max(abs(place - middle) for place in places.values()) / 12 or 1
    neighbours = defaultdict(list)
    for link in substrate.links:
        neighbours[link.a].append(link.b)
        neighbours[link.b].append(link.a)
    reached = list(places)
    for turn, name in enumerate(itertools.chain(reached, (n.name for n in substrate.nodes))):
        for each in (name, *neighbours[name]):
            if each not in places:
                near = [places[n] for n in neighbours[each] if n in places] or [middle]
                aside = cmath.rect(step / len(near), 2.4 * (turn + len(places)))
                places[each] = sum(near) / len(near) + aside
                reached.append(each)
    return {name: (place.real, place.imag) for name, place in places.items()}


def lay_out(substrate: Substrate) -> Places:
    nodes = substrate.nodes
    if _is_map(substrate):
        return _on_the_map(substrate)
    import networkx  # It is slow to import.

    graph = networkx.Graph()
    graph.add_nodes_from(node.name for node in nodes)
    graph.add_edges_from((link.a, link.b) for link in substrate.links)
    return {
        name: (x, y)
        for name, (x, y) in networkx.spring_layout(graph, seed=0, iterations=200).items()
    }


def draw_map(
    plot: Plot,
    substrate: Substrate,
    places: Places,
    heading: str,
    amounts: Mapping[Element, float],
    most: float,
    failed: Collection[Element] = (),
    palette: str = "YlOrRd",
) -> Plot:
    """What has no amount is grey, and what has `failed` is marked in red."""
    shades = colormaps[palette].from_list("", colormaps[palette]([0.25, 0.5, 0.75, 1.0]))  # type: ignore[attr-defined]
    scale = ScalarMappable(Normalize(0, most or 1), shades)

    def colour(element: Element) -> object:
        return shades(amounts[element] / (most or 1)) if amounts.get(element) else _IDLE

    def weight(element: Element) -> float:
        return min(1, amounts.get(element, 0) / (most or 1))

    with drawing(plot, 6.4, 6.4) as axes:
        lines = _lines(substrate, places)
        keys = sorted(lines, key=weight)
        axes.add_collection(
            LineCollection(
                [lines[key] for key in keys],
                colors=[_FAILED if key in failed else colour(key) for key in keys],
                linewidths=[1.6 if key in failed else 1 + 2.5 * weight(key) for key in keys],
                linestyles=[":" if key in failed else "-" for key in keys],
            )
        )
        xs, ys = zip(*places.values(), strict=True)
        sizes, colours = [22 + 170 * weight(node) for node in places], list(map(colour, places))
        axes.scatter(xs, ys, sizes, colours, edgecolors="#555555", linewidths=0.5, zorder=2)  # type: ignore[arg-type]
        for node in (node for node in places if node in failed):
            axes.scatter(*places[node], 130, _FAILED, marker="X", zorder=3)
        axes.set_aspect("equal", "datalim")
        axes.margins(0.07)
        axes.set_axis_off()
        axes.figure.colorbar(
            scale, ax=axes, label=heading, location="bottom", shrink=0.6, aspect=35
        )
        _label(axes, places, sorted(places, key=lambda n: (n not in failed, -weight(n))))
    return plot


def _lines(substrate: Substrate, places: Places) -> dict[Element, list[tuple[float, float]]]:
    """Bend each further link between two nodes aside, to the left and the right in turn."""
    lines, earlier = dict[Element, list[tuple[float, float]]](), Counter[tuple[str, ...]]()
    for key in map(names_of, substrate.links):
        start, end, count = complex(*places[key[0]]), complex(*places[key[1]]), earlier[key[:2]]
        bend = (start + end) / 2 + (end - start) * 0.12j * math.ceil(count / 2) * (-1) ** count
        lines[key] = [(point.real, point.imag) for point in (start, *[bend] * bool(count), end)]
        earlier[key[:2]] += 1
    return lines


def _label(axes: Axes, places: Places, nodes: Sequence[str]) -> None:
    """Name nodes in this order, each on the first side where its name covers no other."""
    FigureCanvasAgg(axes.figure)  # type: ignore[arg-type]  # Or each label would make a renderer.
    axes.figure.draw_without_rendering()  # type: ignore[union-attr]
    taken: list[Bbox] = []
    for node in nodes[:_MOST_LABELS]:
        for right, up in ((1, 1), (-1, 1), (1, -1), (-1, -1)):
            text = axes.annotate(
                short(node, 20),
                places[node],
                (4 * right, 3 * up),
                textcoords="offset points",
                size=7,
                ha="left" if right > 0 else "right",
                va="bottom" if up > 0 else "top",
                in_layout=False,
                bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.3},
            )
            if not (box := text.get_window_extent()).count_overlaps(taken):
                taken.append(box)
                break
            text.remove()

"""Rocketfuel: router maps (.cch), and the inferred weights and latencies (.intra)."""

import re
from itertools import islice
from pathlib import PurePath

from reknit.plugin import TopologyFile
from reknit_plugins.numbers import is_number
from reknit_plugins.topology.lines import columns, has_line, lines_of
from reknit_plugins.topology.sketch import Sketch

_ROUTER = r"\d+[ \t]+@\S+[^\n]{0,80}->"


def recognises(file: TopologyFile) -> bool:
    """Its routers are named as in `San+Jose,+CA4062`."""
    rows = [line.words for line in islice(lines_of(file.head), 200)]
    links = [row for row in rows if len(row) == 3 and is_number(row[2])]
    numbered = [row for row in links if row[0][-1].isdigit() and row[1][-1].isdigit()]
    is_named = any(",+" in row[0] for row in numbered) or file.name.endswith(".intra")
    return has_line(file.head, _ROUTER) or (is_named and 2 * len(numbered) > len(rows))


def parse(sketch: Sketch, file: TopologyFile) -> None:
    if has_line(file.head, _ROUTER):
        _parse_map(sketch, file)
        return
    third = "delay_ms" if "latenc" in PurePath(file.name).name.lower() else "weight"
    for line in lines_of(file.text):
        if not sketch.labels and not (len(line.words) == 3 and is_number(line.words[2])):
            sketch.notes[:] = ["the lines above the first link were skipped"]
            continue
        a, b, amount = columns(sketch, line, f"from to {third}")
        sketch.bare_link(line.number, a, b, {third: amount})


def _parse_map(sketch: Sketch, file: TopologyFile) -> None:
    """Read lines of `id @place ... -> <neighbour> {-outsider} =name`."""
    outsiders = 0
    for line in lines_of(file.text):
        text = " ".join(line.words)
        if re.match(_ROUTER, text):
            key = line.words[0]
            sketch.node(line.number, key, f"{line.words[1][1:]}{key}")
            for neighbour in re.findall(r"<(\d+)>", text):
                sketch.link(line.number, key, neighbour)
        elif re.match(r"-\d+ =", text):
            outsiders += 1
        elif sketch.labels:
            raise sketch.error(line.number, "expected `id @place ... -> <neighbour> ...`")
    sketch.dropped(outsiders, "router", "of other networks")

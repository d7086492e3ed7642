"""Tells a first column that numbers the rows from one that holds an end of each link."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from reknit_plugins.topology.lines import counts_in
from reknit_plugins.topology.quantities import squeezed
from reknit_plugins.topology.sketch import Sketch
from reknit_plugins.topology.tabular.headers import Row, is_amount

_INDEX_NAME = re.compile(r"(link|edge|row)?(id|index|idx|no|nr|num|number|name|)|unnamed0")
_NUMBERED = re.compile(r"(\D{0,20})([0-9]{1,9})\D?")
_FLOAT = re.compile(r"\d{1,9}(\.\d{0,20})?(e\+?0?\d)?", re.IGNORECASE)
_BEYOND_CHANCE = 6


def is_index_name(name: str) -> bool:
    return bool(_INDEX_NAME.fullmatch(squeezed(name)))


def has_index(sketch: Sketch, rows: Sequence[Row]) -> bool:
    """In a ring or a tree the first end counts up too, so the other columns must settle it."""
    if len(rows) < 2 or any(len(cells) < 3 for _, cells in rows):
        return False
    if not _counts_up(_whole(cells[0]) for _, cells in rows):
        return False
    body = [[*map(_whole, cells[:3])] for _, cells in rows]
    plain, indexed = shape_of(body), shape_of(body, 1)
    seconds, thirds = ({cells[at] for cells in body} for at in (1, 2))
    if not any(map(is_amount, thirds)):
        return not any(map(is_amount, seconds)) and not seconds.isdisjoint(thirds)
    if not (numbers := counts_in([*seconds | thirds])):
        return False
    recur = len(thirds) > 1 and 2 * len(thirds & seconds) > len(thirds)
    may_be_plain = plain.parts == 1 and not plain.loops and "0" not in thirds
    if may_be_plain and _steps(body, 1) in ({1}, {-1}) and len(_steps(body, 2)) > 1:
        return False
    may_be_indexed = indexed.parts == 1 and not indexed.loops and 2 * indexed.repeats < len(body)
    are_dense = max(numbers) <= len(numbers)
    if may_be_indexed and (recur or are_dense) and not may_be_plain:
        return True
    if may_be_indexed and recur and len(body) > max(_BEYOND_CHANCE, indexed.nodes):
        return True
    if (may_be_plain and not (may_be_indexed and recur)) or not (recur or plain.loops):
        return False
    raise sketch.error(
        rows[0][0],
        "column 1 counts up, and may be an index; give columns index,a,b or else a,b,capacity",
    )


def _whole(cell: str) -> str:
    """NumPy and pandas save whole numbers as 3.0, or as 3.000e+00."""
    if _FLOAT.fullmatch(cell) and (number := float(cell)).is_integer():
        return str(int(number))
    return cell


def _counts_up(cells: Iterable[str]) -> bool:
    pairs = pairwise(map(_NUMBERED.fullmatch, cells))
    return all(a and b and a[1] == b[1] and int(a[2]) < int(b[2]) for a, b in pairs)


def _steps(body: Sequence[Sequence[str]], at: int) -> set[int]:
    """Give how far a column is from the first. The far ends of a chain or a ring keep step."""
    numbers = [counts_in([cells[0], cells[at]]) for cells in body[:-1]]
    return {b - a for a, b in numbers} if all(numbers) else set()


class Shape(NamedTuple):
    nodes: int
    parts: int
    loops: int
    repeats: int
    """The rows whose two ends, in that order, an earlier row has too."""


def shape_of(rows: Sequence[Sequence[str]], first: int = 0) -> Shape:
    """Take the column `first` and the next for the ends."""
    pairs = [(cells[first], cells[first + 1]) for cells in rows]
    neighbours: dict[str, list[str]] = {}
    for a, b in pairs:
        neighbours.setdefault(a, []).append(b)
        neighbours.setdefault(b, []).append(a)
    nodes, parts = len(neighbours), 0
    while neighbours:
        parts, reached = parts + 1, neighbours.popitem()[1]
        while reached:
            reached += neighbours.pop(reached.pop(), ())
    return Shape(nodes, parts, sum(a == b for a, b in pairs), len(pairs) - len(set(pairs)))

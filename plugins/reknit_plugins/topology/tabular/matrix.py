"""Adjacency matrices, with or without labels. A link is there if either direction has it."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from reknit.plugin import TopologyFile, counted
from reknit_plugins.numbers import decimal_mark
from reknit_plugins.topology.amounts import UNSTATED, stated_amount
from reknit_plugins.topology.lines import counts_in
from reknit_plugins.topology.quantities import UNITS, meaning_of, split_unit, squeezed
from reknit_plugins.topology.sketch import Sketch
from reknit_plugins.topology.tabular.headers import MOST_TITLE_ROWS, Row, is_amount, named_ends

_NO_LINK = re.compile(r"[+-]?0*[.,]?0*(e[+-]?\d+)?|-1([.,]0*)?|[+-]?inf\w*|∞|false", re.IGNORECASE)
_ONE = re.compile(r"1([.,]0*)?(e\+?0+)?|true|x", re.IGNORECASE)
_FOR_INFINITY = re.compile(r"(9{3,}|10{5,}|2147483647|65535)([.,]0*)?|1e\+?\d+", re.IGNORECASE)


class Matrix(NamedTuple):
    names: list[str]
    rows: list[Row]
    """Without their labels. Empty cells at the end may be missing."""
    corner: str = ""


def find_matrix(sketch: Sketch, rows: list[Row], is_told: bool) -> Matrix | None:
    """Look for a square at the end of the rows. A title or a count may stand above it."""
    for start in range(min(MOST_TITLE_ROWS, len(rows) - 1)):
        above = [cells for _, cells in rows[:start]]
        if start and len(above[-1]) > 2 and any(map(is_amount, above[-1][2:])):
            break
        for matrix in _readings(rows[start:]):
            if _is_borne_out(matrix, is_told):
                counts = counts_in(above[-1]) if above else []
                sketch.expect("node", counts[0] if counts else len(matrix.names), len(matrix.names))
                return matrix
    _refuse_broken(sketch, rows, is_told)
    return None


def read_matrix(sketch: Sketch, file: TopologyFile, matrix: Matrix, doubts_points: bool) -> None:
    for name, (line, _) in zip(matrix.names, matrix.rows, strict=True):
        sketch.bare_node(line, name)
    cells = _links(matrix)
    cells = {(a, b): cell for (a, b), cell in cells.items() if a != b or is_amount(cell)}
    uses = Counter(cell for (a, b), cell in cells.items() if a != b)
    infinity, notes = _infinity(uses), []
    amount = _amount(sketch, file, matrix, [c for c in cells.values() if c != infinity])
    if "99" in infinity or (infinity and amount.startswith("length")):
        sketch.notes.append(f"{infinity} was taken for no link")
        cells = {ends: cell for ends, cell in cells.items() if cell != infinity}
    numbers = (split_unit(cell)[0] for cell in cells.values())
    sketch.amounts.mark = file.decimal_mark or decimal_mark(numbers)
    sketch.amounts.doubts_points = doubts_points
    for (a, b), cell in cells.items():
        sketch.link(matrix.rows[a][0], matrix.names[a], matrix.names[b], {amount: cell})
    one_way, size = sum((b, a) not in cells for a, b in cells), len(matrix.names)
    if 0 < one_way < sum(a != b for a, b in cells):
        notes.append(f"{counted(one_way, 'link')} in one direction only, kept")
    pairs = {frozenset((a, b)) for a, b in cells if a != b}
    if size > 4 and len(pairs) == math.comb(size, 2):
        notes.append("every pair is linked, as in a table of distances or of traffic")
    sketch.notes += notes
    meaning = meaning_of(amount)
    sketch.columns = [f"a matrix of {meaning.field if meaning else 'links'}"]


def _readings(rows: list[Row]) -> Iterator[Matrix]:
    """With labels on both sides, on the left, on top, and with none."""
    top, below = rows[0][1], rows[1:]
    labels = [cells[0] for _, cells in below]
    across = top[-len(labels) :]
    if {*across} == {*labels} and len(top) <= len(rows) == len({*labels}) + 1:
        corner, by_label = top[0] * (len(top) == len(rows)), dict(zip(labels, below, strict=True))
        # A symmetric matrix with no labels begins its rows as it does its columns, too.
        if _are_labels(labels) or (counts_in(labels) and not is_amount(corner) and corner != "-"):
            yield Matrix(across, [(by_label[n][0], by_label[n][1][1:]) for n in across], corner)
    widest = max(len(cells) for _, cells in rows)
    firsts = [top[0], *labels]
    if widest == len(rows) + 1 and not named_ends(top) and _are_labels(firsts):
        yield Matrix(firsts, [(line, cells[1:]) for line, cells in rows])
    if len(top) == len(below) == widest and not named_ends(top) and _are_labels(top):
        yield Matrix(top, below)
    if widest == len(rows):
        yield Matrix([str(number) for number in range(len(rows))], rows)


def _are_labels(cells: Sequence[str]) -> bool:
    if numbers := counts_in(cells):
        return numbers == [*range(min(numbers[0], 1), min(numbers[0], 1) + len(cells))]
    return len(set(cells)) == len(cells) and not any(map(is_amount, cells))


def _is_borne_out(matrix: Matrix, is_told: bool) -> bool:
    """A list of links may be square by chance, but has no empty diagonal, and is not symmetric."""
    size = len(matrix.names)
    if size < 2 or any(len(cells) > size for _, cells in matrix.rows):
        return False
    cells = _links(matrix)
    kinds = set(cells.values())
    if not cells or not all(is_amount(cell) or _ONE.fullmatch(cell) for cell in kinds):
        return is_told
    is_symmetric = all(cells.get((b, a)) == cell for (a, b), cell in cells.items())
    is_binary, is_empty = all(map(_ONE.fullmatch, kinds)), all(a != b for a, b in cells)
    if is_told or (size > 2 and (is_empty or is_binary)):
        return True
    is_labelled = not counts_in(matrix.names)
    return is_symmetric and (size > 3 or (is_labelled and is_empty))


def _links(matrix: Matrix) -> dict[tuple[int, int], str]:
    kinds = {cell for _, cells in matrix.rows for cell in cells}
    blank = {cell for cell in kinds if _NO_LINK.fullmatch(cell) or cell.casefold() in UNSTATED}
    return {
        (a, b): cell
        for a, (_, cells) in enumerate(matrix.rows)
        for b, cell in enumerate(cells)
        if cell not in blank
    }


def _infinity(uses: Counter[str]) -> str:
    """Find the like of 9999, which some programs want where there is no link."""
    values = {
        cell: float(cell)
        for cell in uses
        if re.fullmatch(r"\d{1,30}(\.\d{0,20})?(e[+-]?\d\d?)?", cell, re.ASCII)
    }
    if len(values) < 2:
        return ""
    second, largest = sorted(values, key=values.__getitem__)[-2:]
    is_far_above = values[largest] > 10 * values[second]
    is_common = 4 * uses[largest] > uses.total() and "99" in largest
    return largest if _FOR_INFINITY.fullmatch(largest) and (is_far_above or is_common) else ""


def _amount(sketch: Sketch, file: TopologyFile, matrix: Matrix, cells: list[str]) -> str:
    if not file.columns:
        if all(map(_ONE.fullmatch, cells)):
            return ""
        if meaning_of(matrix.corner):
            return matrix.corner
        unit = squeezed(split_unit(cells[0])[1])
        for field in (f for f in ("length_km", "delay_ms", "capacity_mbps") if unit in UNITS[f]):
            return field.partition("_")[0]
    if amount := stated_amount(file):
        return amount
    # Three names of columns would make a list of links of so small a matrix.
    hint = "give format matrix, and " * (len(matrix.names) <= 3) + "give columns a,b,capacity"
    problem = "is a matrix that does not say what its amounts are"
    raise sketch.error("", f"{problem}; {hint}, or a,b,length or a,b,delay or a,b,weight")


def _refuse_broken(sketch: Sketch, rows: list[Row], is_told: bool) -> None:
    """Read as a list of links, a matrix that lacks a row or has a slip would give nonsense."""
    wide = [cells for _, cells in rows if len(cells) > 3]
    is_alike = is_told
    words = {cell for cell in rows[0][1] if cell and not is_amount(cell)}
    for side in (0, -1):
        is_alike |= len(words & {cells[side] for _, cells in rows[1:]}) > 2
    for down, across in ((0, 0), (1, 0), (0, 1), (1, 1)):
        steps = enumerate(wide[down:], across)
        diagonal = [cells[at] for at, cells in steps if at < len(cells)]
        is_alike |= len(diagonal) > 3 and all(c and _NO_LINK.fullmatch(c) for c in diagonal)
    if is_alike and (is_told or not any(map(named_ends, wide[:1]))):
        size = f"{counted(len(rows), 'row')} of up to {max(len(cells) for _, cells in rows)} cells"
        advice = "" if is_told else "; give columns if it is a list of links"
        raise sketch.error("", f"looks like a matrix, but is no square of numbers: {size}{advice}")

"""Decides what a table is: a matrix, or a list of links."""

from collections.abc import Sequence

from reknit.plugin import TopologyFile
from reknit_plugins.topology.sketch import Sketch
from reknit_plugins.topology.tabular.edge_list import read_links
from reknit_plugins.topology.tabular.headers import MOST_TITLE_ROWS, Row, named_ends
from reknit_plugins.topology.tabular.matrix import find_matrix, read_matrix


def read_table(
    sketch: Sketch, file: TopologyFile, rows: list[Row], delimiter: str, is_matrix: bool = False
) -> None:
    if not rows:
        raise sketch.error("", "holds no links")
    rows, widest = _without_margin(rows), max(len(cells) for _, cells in rows)
    # Whoever names every column has a list of links.
    is_list = not is_matrix and len(file.columns) >= max(2, widest)
    if not is_list and (matrix := find_matrix(sketch, rows, is_matrix)):
        read_matrix(sketch, file, matrix, doubts_points=delimiter == ";")
    else:
        read_links(sketch, file, rows, delimiter)


def _without_margin(rows: Sequence[Row]) -> list[Row]:
    """Drop the empty columns to the left of a table, and the empty cells that end each row."""
    margin = min(next(at for at, cell in enumerate(cells) if cell) for _, cells in rows[-3:])
    margin *= all(not any(cells[:margin]) for _, cells in rows[MOST_TITLE_ROWS:])
    headers = (named_ends(cells) for _, cells in rows[:MOST_TITLE_ROWS])
    if margin and any(ends and min(ends) < margin for ends in headers):
        margin = 0  # The column has a name, so its values are missing.
    trimmed = []
    for line, cells in rows:
        last = max(at for at, cell in enumerate(cells) if cell)
        trimmed.append(
            (line, cells[margin : last + 1] if not any(cells[:margin]) else cells[: last + 1])
        )
    return trimmed

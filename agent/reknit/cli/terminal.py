"""Prints tables with rich. Cells are plain text, never markup, and are folded but never cut."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from itertools import zip_longest

import rich.table
from rich.cells import cell_len
from rich.console import Console, JustifyMethod
from rich.text import Text

from reknit.tables.layout import Table, labelled, tone_of

_GAP, _PIPE_WIDTH = 2, 200
_NARROWEST_WORDS, _NARROWEST = 12, 4


def show(table: Table, legend: bool = False, gap: bool = True) -> None:
    """Print a table, if it has rows. Details for which there is no room go beneath their row."""
    if not table.rows:
        return
    header, widths = table.header, _widths([table.header, *table.rows])
    kept = list(range(len(header)))
    for heading in reversed(table.details):
        if _total([widths[at] for at in kept]) > _room():
            kept.remove(header.index(heading))
    notes = []
    for row, lines in zip(table.rows, table.notes or [()] * len(table.rows), strict=True):
        moved = (at for at, cell in enumerate(row) if at not in kept and tone_of(cell) != "faint")
        details = ", ".join(labelled(header[at], row[at]) for at in moved)
        shares_line = bool(lines and not tone_of(lines[0]))
        first = "; ".join(filter(None, (details, *lines[:shares_line])))
        notes.append([first] * bool(first) + [*lines[shares_line:]])
    print(end="\n" * gap)
    columns = [">" * (at >= table.text_columns) + header[at] for at in kept]
    print_table(columns, ([row[at] for at in kept] for row in table.rows), notes)
    print_lines(table.footer)
    if legend and table.meanings:
        names = [heading.partition("\n")[0] for heading in table.meanings]
        width = max(map(len, names)) + _GAP
        print()
        for name, meaning in zip(names, table.meanings.values(), strict=True):
            _print_wrapped(meaning, name.ljust(width), " " * width)


def print_lines(*lines: str) -> None:
    for line in filter(None, lines):
        print(line)


def print_table(
    columns: Sequence[str], rows: Iterable[Sequence[str]], notes: Iterable[Sequence[str]] = ()
) -> None:
    """Print rows, with notes beneath each. A column whose name starts with > holds figures."""
    header, *body = cells = [[name.lstrip(">") for name in columns], *rows]
    widths = _narrowed(_widths(cells), [not name.startswith(">") for name in columns])
    console = Console(width=_total(widths) + _GAP, height=1)

    def print_row(row: Sequence[str]) -> None:
        """Each row is a table of its own, since no cell of rich could hold a note across it."""
        grid = rich.table.Table(box=None, show_header=False, padding=(0, _GAP, 0, 0))
        for name, width in zip(columns, widths, strict=True):
            side: JustifyMethod = "right" if name.startswith(">") else "left"
            grid.add_column(width=width, justify=side, overflow="fold")
        grid.add_row(*map(Text, row))
        for line in console.render_lines(grid):
            print("".join(segment.text for segment in line).rstrip())

    print_row(header)
    print(("─" if sys.stdout.encoding == "utf-8" else "-") * _total(widths))
    indent = " " * (min(widths[0], _NARROWEST) + _GAP)
    for row, lines in zip_longest(body, notes, fillvalue=()):
        print_row(row)
        for line in lines:
            _print_wrapped(line, indent, indent + " " * _GAP)


def _narrowed(widths: list[int], are_words: Sequence[bool]) -> list[int]:
    """Fit the columns into the room. Figures are folded last, and only on a terminal."""
    words = [at for at, is_word in enumerate(are_words) if is_word]
    others = range(len(widths)) if sys.stdout.isatty() else ()
    for among, narrowest in ((words, _NARROWEST_WORDS), (others, _NARROWEST)):
        while _total(widths) > _room() and any(widths[at] > narrowest for at in among):
            widths[max(among, key=widths.__getitem__)] -= 1
    return widths


def _room() -> int:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else _PIPE_WIDTH


def _widths(rows: Sequence[Sequence[str]]) -> list[int]:
    return [
        max(cell_len(line) for cell in column for line in cell.split("\n"))
        for column in zip(*rows, strict=True)
    ]


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _print_wrapped(text: str, first: str, rest: str) -> None:
    room = max(_room(), _NARROWEST_WORDS + len(rest))
    print(
        textwrap.fill(
            text, room, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
        )
    )

"""Sets text in columns. Loading rich's tables would take a quarter of a client command's time."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from rich.cells import cell_len, chop_cells

from reknit.tables.layout import Table, labelled, tone_of

_GAP, _PIPE_WIDTH = "  ", 200
_NARROWEST_WORDS, _NARROWEST = 12, 4
"""Words are folded first, since a folded number is hard to read."""


def show(table: Table, legend: bool = False, gap: bool = True) -> None:
    """Print a table, if it has rows. Details for which there is no room go beneath their row."""
    if not table.rows:
        return
    header, widths = table.header, _widths([table.header, *table.rows])
    kept = list(range(len(header)))
    for heading in reversed(table.details):
        if sum(widths[at] + len(_GAP) for at in kept) - len(_GAP) > _room():
            kept.remove(header.index(heading))
    notes = []
    for row, lines in zip(table.rows, table.notes, strict=True):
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
        width = max(map(len, names)) + len(_GAP)
        print()
        for name, meaning in zip(names, table.meanings.values(), strict=True):
            _print_wrapped(meaning, name.ljust(width), " " * width)


def print_lines(*lines: str) -> None:
    for line in filter(None, lines):
        print(line)


def print_table(
    columns: Sequence[str], rows: Iterable[Sequence[str]], notes: Iterable[Sequence[str]] = ()
) -> None:
    """Print cells as they are, folded to fit. A column whose name starts with > is set right."""
    table = [[name.lstrip(">") for name in columns], *rows]
    widths, gaps = _widths(table), len(_GAP) * (len(columns) - 1)
    words = [at for at, name in enumerate(columns) if not name.startswith(">")]
    for among, narrowest in ((words, _NARROWEST_WORDS), (range(len(columns)), _NARROWEST)):
        while sum(widths) + gaps > _room() and any(widths[at] > narrowest for at in among):
            widths[max(among, key=widths.__getitem__)] -= 1
    indent = " " * (min(widths[0], _NARROWEST) + len(_GAP))
    for row, lines in zip_longest(table, [(), *notes], fillvalue=()):
        for parts in zip_longest(*map(_folded, row, widths), fillvalue=""):
            print(_GAP.join(map(_padded, parts, widths, columns)).rstrip())
        if row is table[0]:
            print(("─" if sys.stdout.encoding == "utf-8" else "-") * (sum(widths) + gaps))
        for line in lines:
            _print_wrapped(line, indent, indent + _GAP)


def _room() -> int:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else _PIPE_WIDTH


def _widths(rows: Sequence[Sequence[str]]) -> list[int]:
    return [
        max(cell_len(line) for cell in column for line in cell.split("\n"))
        for column in zip(*rows, strict=True)
    ]


def _print_wrapped(text: str, first: str, rest: str) -> None:
    room = max(_room(), _NARROWEST_WORDS + len(rest))
    print(
        textwrap.fill(
            text, room, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
        )
    )


def _folded(cell: str, width: int) -> list[str]:
    folded = []
    for line in cell.split("\n"):
        for part in [line] if cell_len(line) <= width else textwrap.wrap(line, width):
            folded += chop_cells(part, width) or [""]  # Some characters are two cells wide.
    return folded


def _padded(text: str, width: int, column: str) -> str:
    padding = " " * (width - cell_len(text))
    return padding + text if column.startswith(">") else text + padding

"""Splits a text into rows and cells: CSV as spreadsheets save it, and lists parted by spaces."""

import re
from itertools import islice

from reknit.limits import MOST_LINKS, MOST_VALUES
from reknit.plugin import TopologyFile
from reknit_plugins.numbers import is_number
from reknit_plugins.tables import find_delimiter, split_lines
from reknit_plugins.topology.quantities import meaning_of
from reknit_plugins.topology.sketch import Sketch
from reknit_plugins.topology.tabular.headers import Row, is_amount, lettered_ends, named_ends
from reknit_plugins.topology.tabular.index_column import shape_of
from reknit_plugins.topology.tabular.table import read_table

_OTHER_FORMATS = {
    "DOT with something before its graph": r"^ *(strict )?(di)?graph\b[^\n{]{0,80}\{",
    "Pajek": r"^\*vertices\b",
    "DIMACS": r"^p (edge|edges|col|sp|max|min) \d+ \d+",
    "TGF": r"^\w[^\n]{0,200}\n#\n\w",
    "LGL": r"\A# \S{1,80}\n\w[^\n,;\t]{0,200}\n(\w[^\n]{0,200}\n){0,99}# \S{1,80}\n",
}


def recognises(file: TopologyFile) -> bool:
    return not (file.head.lstrip().startswith("<") and re.search(r"</|/>|<\?xml", file.head))


def parse(sketch: Sketch, file: TopologyFile, is_matrix: bool = False) -> None:
    if sum(map(file.text.count, ",;\t| ")) > 2 * MOST_VALUES:
        raise sketch.error("", f"holds over {MOST_VALUES:,} values")
    for name, pattern in _OTHER_FORMATS.items():
        if re.search(pattern, file.head, re.IGNORECASE | re.MULTILINE):
            raise sketch.error("", f"looks like {name}, which is not read; save it as GraphML")
    rows = _rows(file, delimiter := find_delimiter(file.head))
    may_be_spaced = delimiter == "\t" and _mixes_spaces_in(rows)
    if may_be_spaced and _fits_better(spaced := _rows(file, " "), rows):
        rows, delimiter = spaced, " "
    if delimiter == " ":
        for line in (line for line, cells in rows if any(c[:1] == "{" for c in cells[3:])):
            raise sketch.error(line, "has more than two names; quote names that hold spaces")
    read_table(sketch, file, rows, delimiter, is_matrix)


def _rows(file: TopologyFile, delimiter: str) -> list[Row]:
    lines = split_lines(file.name, _with_header_uncommented(file.text), delimiter)
    rows = list(islice(lines, MOST_LINKS + 100))
    return [(line, _with_data_joined(cells)) for line, cells in rows] if delimiter == " " else rows


def _mixes_spaces_in(rows: list[Row]) -> bool:
    return any(" " in cell and not is_amount(cell) for _, cells in rows for cell in cells[:3])


def _fits_better(spaced: list[Row], tabbed: list[Row]) -> bool:
    """Names that hold spaces make no network when they are split; nor do ends that are not."""
    with_tabs = next((at for at, (_, cells) in enumerate(tabbed) if len(cells) > 1), 0)
    start = min(with_tabs + 1, len(tabbed) - 1)  # A title or a header proves nothing.
    new, old = ([cells for _, cells in rows[start:]] for rows in (spaced, tabbed))
    if not new or any(len(cells) < 2 or (cells[2:] and cells[2][:1].isalpha()) for cells in new):
        return False
    if any(len(cells) < 2 for cells in old):
        return True
    if new == old:
        first = tabbed[start - 1][1]
        return len(spaced[start - 1][1]) == len(new[0]) != len(first)
    if len(spaced[start - 1][1]) == len(new[0]) and len(tabbed[start - 1][1]) > 1:
        new, old = [spaced[start - 1][1], *new], [tabbed[start - 1][1], *old]
    split, whole = shape_of(new), shape_of(old)
    return all(now <= then for now, then in zip(split[1:], whole[1:], strict=True))


def _with_header_uncommented(text: str) -> str:
    """NumPy writes its header as the last comment above the rows."""
    if above := re.match(r"(?:#[^\n]*\n){0,20}#([^\n]{1,500})\n", text):
        words = re.split(r"[,;|\s]+", above[1].strip())
        if named_ends(words[:2]) or (lettered_ends(words[:2]) and any(map(meaning_of, words[2:]))):
            return text[: above.start(1) - 1] + text[above.start(1) :]
    return text


def _with_data_joined(cells: list[str]) -> list[str]:
    """Keep `{'weight': 3}` and `10 Gbps` in one cell, and drop a comment at the end."""
    if "#" in cells:
        cells = cells[: cells.index("#")]
    if len(cells) > 2 and cells[2].startswith("{"):
        return [*cells[:2], " ".join(cells[2:])]
    joined = cells[:3]
    for cell in cells[3:]:
        is_unit = cell.replace("/", "").isalpha() and cell.casefold() not in ("inf", "nan", "x")
        if is_number(joined[-1]) and is_unit:
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined

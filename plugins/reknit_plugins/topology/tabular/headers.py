"""Finds the header of a table of links, or decides that it has none."""

import re
from collections import Counter
from collections.abc import Sequence

from reknit.plugin import TopologyFile
from reknit_plugins.numbers import is_number
from reknit_plugins.topology.amounts import UNSTATED
from reknit_plugins.topology.quantities import meaning_of, split_unit, squeezed
from reknit_plugins.topology.sketch import Sketch

Row = tuple[int, list[str]]
MOST_TITLE_ROWS = 20
ADVICE = "quote names that hold spaces, and start a title with #"
_PAIRS = {
    "source": ("target", "destination", "dest", "dst", "sink"),
    "src": ("dst", "dest", "destination", "tgt", "target"),
    "from": ("to",),
    "start": ("end",),
    "origin": ("destination",),
    "von": ("nach",),
    "quelle": ("ziel",),
}
_NOUNS = r"node|site|city|router|switch|host|end|endpoint|vertex|device|pop|location|v(?=\d)"
_NEIGHBOUR = r"(connect(ed|s)?|link(ed|s)?|attached)(to|with)|neighbou?r|peer|remote"
_LETTERS = {"a": ("b", "z"), "u": ("v",), "1": ("2",), "i": ("j",)}


def named_ends(cells: Sequence[str]) -> tuple[int, int] | None:
    """Find two columns such as `source` and `target`, or `Device` and `Connected to`."""
    words = [
        re.sub(rf"^({_NOUNS})(?=.)|(?<=.)({_NOUNS}|id|name)+$", "", squeezed(cell[:60]))
        for cell in cells
    ]
    near = (
        at for at, word in enumerate(words) if re.fullmatch(f"{_NOUNS}|name|local|source", word)
    )
    far = (at for at, word in enumerate(words) if re.fullmatch(_NEIGHBOUR, word))
    return _pair(words, _PAIRS) or next(zip(near, far, strict=False), None)


def lettered_ends(cells: Sequence[str]) -> tuple[int, int] | None:
    """Find two such as `a` and `b`, or `Node1` and `Node2`. Nodes are named like that too."""
    return _pair([re.sub(_NOUNS, "", squeezed(cell[:60])) for cell in cells], _LETTERS)


def is_amount(cell: str) -> bool:
    return is_number(split_unit(cell)[0])


def is_header(cells: Sequence[str], rest: Sequence[Sequence[str]]) -> bool:
    """Say whether a row names the columns of the rows beneath it."""
    if named_ends(cells):
        return True
    if any(is_amount(cell) or "{" in cell for cell in cells[2:]):
        return False
    if any(meaning_of(cell) for cell in cells[2:]):
        return True
    names = {cell for row in rest for cell in row[:2]}
    if not names.isdisjoint(cells[:2]) or not rest or all(map(is_number, cells[:2])):
        return False
    for at, cell in enumerate(cells[2:], 2):
        is_word = cell.casefold() not in UNSTATED and not cell[0].isdigit()
        if is_word and all(at < len(row) and is_amount(row[at]) for row in rest[:20]):
            return True
    # An unknown header is likelier than a first link that lies apart from all others.
    is_apart = len(rest) > 1 and len(names) < 2 * len(rest) and all(c.isalpha() for c in cells)
    return bool(lettered_ends(cells)) or is_apart or all(map(is_number, names))


def split_header(
    sketch: Sketch, file: TopologyFile, rows: list[Row]
) -> tuple[list[str], list[Row]]:
    """Give the columns' names, if the file or its user has, and the rows that are links."""
    body = [cells for _, cells in rows]
    for at, cells in enumerate(body[:MOST_TITLE_ROWS]):
        rest = body[at + 1 :]
        is_wide = len(cells) >= max(2, min(map(len, rest[-20:]), default=2))
        is_clear = named_ends(cells) or any(map(meaning_of, cells[2:]))
        is_title = not (is_wide or is_clear) or (rest and named_ends(rest[0]))
        if not is_title and is_header(cells, rest):
            if not (file.columns or named_ends(cells) or lettered_ends(cells)):
                sketch.notes.append(f"line {rows[at][0]} was taken as a header")
            return list(file.columns or cells), rows[at + 1 :]
        if cells == [*map(str, range(len(cells)))] and rest and not is_number(rest[0][0]):
            continue  # The header that pandas makes up.
        if _is_link(cells, rest):
            break
        if {cell for row in rest for cell in row[:2]}.intersection(
            c for c in cells if c and not is_number(c)
        ) and not any(map(named_ends, rest[:3])):
            raise sketch.error(rows[at][0], f"is no link, but names a node; {ADVICE}")
    else:
        raise sketch.error("", "is in no topology format that Reknit knows")
    if at:
        sketch.notes.append(f"what comes before line {rows[at][0]} was skipped as a title")
    return list(file.columns), rows[at:]


def _is_link(cells: Sequence[str], rest: Sequence[Sequence[str]]) -> bool:
    """Tell the first link from a title."""
    if len(cells) < 2 or not all(cells[:2]) or any(map(named_ends, rest[:3])):
        return False
    names = {cell for row in rest for cell in row[:2]}
    width = Counter(map(len, rest)).most_common(1)[0][0] if rest else len(cells)
    has_amount = len(cells) > 2 and (cells[2][:1] in "{" or cells[2][0].isdigit())
    may_be_indexed = len(cells) == width and cells[0][-1].isdecimal()
    is_like_the_rest = has_amount or may_be_indexed or len(cells) == width == 2
    return is_like_the_rest or not names.isdisjoint(cells[:2]) or not rest


def _pair(words: Sequence[str], pairs: dict[str, tuple[str, ...]]) -> tuple[int, int] | None:
    for first, seconds in pairs.items():
        for second in seconds:
            if first in words and second in words:
                return words.index(first), words.index(second)
    return None

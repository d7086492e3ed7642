"""A link a row."""

from collections import Counter
from collections.abc import Sequence

from reknit.plugin import TopologyFile, listed
from reknit_plugins.numbers import decimal_mark
from reknit_plugins.topology.amounts import LINK_FIELDS, UNSTATED, stated_amount
from reknit_plugins.topology.lines import counts_in, written_attributes
from reknit_plugins.topology.quantities import UNITS, meaning_of, split_unit, squeezed
from reknit_plugins.topology.sketch import Sketch
from reknit_plugins.topology.tabular.headers import (
    ADVICE,
    MOST_TITLE_ROWS,
    Row,
    is_amount,
    lettered_ends,
    named_ends,
    split_header,
)
from reknit_plugins.topology.tabular.index_column import has_index, is_index_name
from reknit_plugins.topology.tabular.preamble import split_preamble

_MOST_COLUMNS = 200


def read_links(sketch: Sketch, file: TopologyFile, rows: list[Row], delimiter: str) -> None:
    _refuse_other_tables(sketch, rows)
    preamble, rows = split_preamble(rows, bool(file.columns))
    header, rows = split_header(sketch, file, rows)
    header = header or _guessed_header(sketch, file, rows, has_counts=bool(preamble))
    ends = named_ends(header) or lettered_ends(header) or _unnamed_ends(sketch, file, header, rows)
    used = _used_columns(sketch, header, ends)
    amounts = (split_unit(cells[at])[0] for _, cells in rows for at in used if at < len(cells))
    sketch.amounts.mark = file.decimal_mark or decimal_mark(amounts)
    sketch.amounts.doubts_points = delimiter == ";"
    for line, cells in rows:
        if cells[: len(header)] == header and named_ends(header):  # Two tables, pasted together.
            continue
        if len(cells) > len(header):
            advice = "; quote what holds a comma" * (delimiter == ",")
            raise sketch.error(line, f"has {len(cells)} cells, for {len(header)} columns{advice}")
        cells += [""] * (len(header) - len(cells))
        if not (cells[ends[0]] and cells[ends[1]]):
            raise sketch.error(line, "a link needs two ends; remove any totals, units and notes")
        attributes = {header[at]: cells[at] for at in used}
        if cells[-1].startswith("{"):  # The attributes that networkx writes.
            attributes = written_attributes(cells[-1])
        others = {header[at]: cell for at, cell in enumerate(cells) if at not in (*used, *ends)}
        sketch.bare_link(line, cells[ends[0]], cells[ends[1]], attributes, others)
    for name in preamble.unlisted_nodes(sketch, len(rows)) if preamble else ():
        sketch.bare_node("", name)


def _guessed_header(
    sketch: Sketch, file: TopologyFile, rows: Sequence[Row], has_counts: bool
) -> list[str]:
    header = ["index", "a", "b"] if has_index(sketch, rows) else ["a", "b"]
    at, width = len(header), max(len(cells) for _, cells in rows)
    sketch.notes += ["column 1 only counts up, and was taken as an index"] * (at == 3)
    stated = [cells[at] for _, cells in rows if len(cells) > at and cells[at][:1] != "{"]
    has_amounts = any(map(is_amount, stated))
    for line, cells in rows if has_amounts else ():
        if len(cells) > at + 1 and cells[at].isalpha() and cells[at].casefold() not in UNSTATED:
            raise sketch.error(line, f"has {cells[at][:40]!r} in column {at + 1}; {ADVICE}")
    if stated and not has_amounts:
        problem = f"has no header, and no numbers in column {at + 1}; give columns"
        raise sketch.error(rows[0][0], problem)
    if not has_counts:
        _refuse_other_lists(sketch, rows, stated)
    amount = "capacity"
    notes = [f"there is no header, so column {at + 1} was taken as the capacity"]
    unit = squeezed(split_unit(stated[0])[1]) if stated else ""
    if unit in UNITS["delay_ms"] or unit in ("km", "mi"):
        amount, notes = "delay" if unit in UNITS["delay_ms"] else "length", []
    elif has_counts and not unit:
        amount, advice = stated_amount(file) or "length_km", "else give columns a,b,capacity"
        notes = [f"column {at + 1}, under counts, was taken as kilometres ({advice})"]
        notes *= not stated_amount(file)
    sketch.notes += notes * bool(stated)
    return [*header, amount, *(f"column {n}" for n in range(at + 2, width + 1))][: max(at, width)]


def _unnamed_ends(
    sketch: Sketch, file: TopologyFile, header: Sequence[str], rows: Sequence[Row]
) -> tuple[int, int]:
    may_be_end = len(header) > 2 and not meaning_of(header[2])
    is_index = not header[0] or (
        may_be_end and (is_index_name(header[0]) or (not file.columns and has_index(sketch, rows)))
    )
    return (1, 2) if is_index else (0, 1)


def _refuse_other_lists(sketch: Sketch, rows: Sequence[Row], amounts: list[str]) -> None:
    """Refuse numbers that are likelier to be something else than capacities."""
    if len(amounts) > 2 and counts_in(amounts) == [*range(len(rows))]:
        raise sketch.error(rows[0][0], "has a column that counts up from 0; give columns a,b,index")
    widths = {len(cells) for _, cells in rows}
    if len(widths) > 1 and max(widths) > 3 and len({cells[0] for _, cells in rows}) == len(rows):
        numbers = counts_in([*{cell for _, cells in rows for cell in cells}])
        if numbers and max(numbers) <= len(numbers):
            advice = "give format adjlist if so, or else give columns"
            raise sketch.error("", f"may list each node's neighbours; {advice}")


def _refuse_other_tables(sketch: Sketch, rows: Sequence[Row]) -> None:
    top, last = rows[0][1], rows[-1][1]
    for line, cells in rows[:MOST_TITLE_ROWS]:
        fields = {meaning.field for cell in cells if (meaning := meaning_of(cell))}
        if {"lat", "lon"} <= fields and not (named_ends(cells) or lettered_ends(cells)):
            raise sketch.error(line, "looks like a table of nodes; give one row for each link")
    if any(len(cells) > _MOST_COLUMNS for _, cells in rows):
        raise sketch.error("", f"has over {_MOST_COLUMNS} columns")
    if (top[0].endswith(":") and not counts_in(top[1:])) or last[0].endswith(":"):
        raise sketch.error("", "is in no topology format that Reknit knows")


def _used_columns(sketch: Sketch, header: Sequence[str], ends: tuple[int, int]) -> list[int]:
    if len(header) <= max(ends):
        raise sketch.error("", "columns must name both ends of a link")
    for name in (header[at] for at in ends if meaning_of(header[at])):
        lack = f"has no column of {'targets' if name == header[ends[1]] else 'sources'}"
        raise sketch.error("", f"{lack}, but {name[:40]!r} in its place; add one, or give columns")
    used, ignored = [], []
    for at, name in enumerate(header):
        meaning = meaning_of(name)
        if at not in ends and (
            (meaning and meaning.field in LINK_FIELDS) or "unit" in name.lower()
        ):
            used.append(at)
        elif at not in ends and name not in ("", "index"):
            ignored.append(name[:30])
        if at in ends:
            sketch.columns.append("ab"[ends.index(at)])
        elif at in used:
            sketch.columns.append(meaning.field if meaning else "unit")
        else:
            sketch.columns.append(f"{name[:30]} (ignored)".strip())
    fields = Counter(meaning.field for at in used if (meaning := meaning_of(header[at])))
    if twice := [field for field, count in fields.items() if count > 1]:
        raise sketch.error("", f"has two columns for {twice[0]}; rename one, or give columns")
    if ignored:
        sketch.notes.append(f"{listed(ignored)} ignored")
    return used

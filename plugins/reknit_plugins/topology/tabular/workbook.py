"""Workbooks of Excel and LibreOffice: a sheet of links or a matrix, and perhaps one of nodes."""

import io
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from reknit.errors import unknown
from reknit.limits import LARGEST_FILE_BYTES, MOST_VALUES
from reknit.plugin import TopologyFile, counted, listed
from reknit_plugins.topology import child_process
from reknit_plugins.topology.quantities import meaning_of, squeezed
from reknit_plugins.topology.sketch import Sketch
from reknit_plugins.topology.tabular.headers import MOST_TITLE_ROWS, Row, lettered_ends, named_ends
from reknit_plugins.topology.tabular.table import read_table
from reknit_plugins.topology.xml_tree import read_xml

_Sheet = tuple[str, int, int, Callable[[], object]]
"""Its name, its first row, its size, and what gives its rows."""
_OF_LINKS = re.compile(r"link|edge|topolog|adjacen|fib(er|re)|span|kante", re.IGNORECASE)
_OF_NODES = re.compile(r"\W*(nodes?|vertices|sites|cities|routers|knoten)\W*", re.IGNORECASE)
_NODE_KEYS = ("id", "nodeid", "name", "node", "nodename", "city", "site", "label")
_GNPY_TYPES, _GNPY_KM = {"ROADM", "ILA", "FUSED"}, "80"
_ERRORS_AS_TEXT = {
    rb"""(<(?:\w+:)?c\s[^<>]*?\bt=["'])e(?=["'])""": rb"\1str",
    rb'(office:string-value="" )?calcext:value-type="error"': b"",
}
"""For .xlsx and .ods. Calamine would read `#REF!` as an empty cell, which states nothing."""


def recognises(file: TopologyFile) -> bool:
    return bool(file.workbook)


def parse(sketch: Sketch, file: TopologyFile) -> None:
    sheets = _sheets(sketch, file)
    nodes = [name for name in sheets if _OF_NODES.fullmatch(name) and name != file.part][:1]
    name = _sheet_of_links(sketch, file, {n: rows for n, rows in sheets.items() if n not in nodes})
    rows, is_gnpy = _with_one_direction(sheets[name])
    named = {cell for _, cells in rows for cell in cells[:3]}
    kinds = _read_nodes(sketch, nodes[0], sheets[nodes[0]], named) if nodes else {}
    # Other tables begin with `Node A` and `Node Z` too.
    is_gnpy &= not _GNPY_TYPES.isdisjoint(kinds.values()) or any(
        {"city", "region", "type"} <= {*map(squeezed, cells)}
        for each in nodes
        for _, cells in sheets[each][:MOST_TITLE_ROWS]
    )
    if is_gnpy and [*map(squeezed, rows[0][1][2:3])] == ["distancekm"]:
        blanks = [cells for _, cells in rows[1:] if not cells[2]]
        for cells in blanks:
            cells[2] = _GNPY_KM
        given = f"{counted(len(blanks), 'link')} without a distance, given GNPy's {_GNPY_KM} km"
        sketch.notes += [given] * bool(blanks)
    sketch.within = f"sheet {name[:40]!r}"
    read_table(sketch, replace(file, workbook=b""), rows, "")
    if kinds and (strangers := [key for key in sketch.labels if key not in kinds]):
        raise sketch.error("", f"names {listed(strangers)}, which the sheet {nodes[0]!r} lacks")
    if is_gnpy:
        # As in GNPy, a site on a line that is not called a ROADM is an amplifier.
        sketch.is_multigraph = True
        sketch.bypass([key for key, kind in kinds.items() if kind != "ROADM"], "amplifier site")
    sketch.notes += [f"the sheet {name!r} was read"] * (len(sheets) > 1 + len(nodes))


def _sheets(sketch: Sketch, file: TopologyFile) -> dict[str, list[Row]]:
    def text(cell: object) -> str:
        return sketch.amounts.written(cell) if isinstance(cell, float) else str(cell).strip()

    if not file.workbook:
        raise sketch.error("", "is no workbook")
    if file.workbook.startswith(b"PK"):
        _check_archive(sketch, file.workbook)
    try:
        raw = child_process.run(__name__, file.workbook)
    except ValueError as error:
        raise sketch.error("", str(error)) from None
    sheets = {}
    for name, (first, values) in raw.items():
        rows = ((line, [*map(text, cells)]) for line, cells in enumerate(values, first))
        if kept := [(n, cells) for n, cells in rows if any(cells) and cells[0][:2] != "# "]:
            sheets[name] = kept
    return sheets


def _check_archive(sketch: Sketch, content: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(each.file_size for each in archive.infolist()) > LARGEST_FILE_BYTES:
                raise sketch.error("", f"unpacked, is larger than {LARGEST_FILE_BYTES >> 20} MiB")
            for each in archive.infolist():
                if each.filename.endswith((".xml", ".rels")) and each.file_size:
                    sketch.within = each.filename[:80]
                    with archive.open(each) as member:
                        read_xml(sketch, member.read(each.file_size), only_check=True)
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, UnicodeError) as error:
        problem = f"is a damaged workbook ({str(error)[:80]}); save it as CSV"
        raise sketch.error("", problem) from None
    sketch.within = ""


def _sheet_of_links(sketch: Sketch, file: TopologyFile, sheets: dict[str, list[Row]]) -> str:
    if file.part and file.part not in sheets:
        raise sketch.error("", f"has an {unknown('sheet', file.part, sheets)}")
    names = (
        [file.part] * bool(file.part)
        or [name for name in sheets if name.strip().lower() in ("links", "edges")]
        or [name for name in sheets if _OF_LINKS.search(name)]
        or [
            name
            for name, rows in sheets.items()
            if any(named_ends(c) for _, c in rows[:MOST_TITLE_ROWS])
        ]
        or [name for name, rows in sheets.items() if any(any(cells[1:]) for _, cells in rows)]
    )
    if len(names) != 1:
        problem = f"has links on the sheets {listed(names)}; name one, as FILE:SHEET"
        raise sketch.error("", problem if names else "holds no links")
    return names[0]


def _header_row(rows: list[Row]) -> int | None:
    top = enumerate(cells for _, cells in rows[:MOST_TITLE_ROWS])
    return next((at for at, cells in top if named_ends(cells) or lettered_ends(cells)), None)


def _with_one_direction(rows: list[Row]) -> tuple[list[Row], bool]:
    """GNPy has its columns twice, the second time for the way back. Keep the ends and a length."""
    at = _header_row(rows)
    header = [*map(squeezed, rows[at][1])] if at is not None else []
    if header[:2] != ["nodea", "nodez"]:
        return rows, False
    is_twice = header.count(header[2]) > 1 if len(header) > 2 else False
    return [(line, cells[:3] if is_twice else cells) for line, cells in rows[at:]], True


def _read_nodes(sketch: Sketch, sheet: str, rows: list[Row], named: set[str]) -> dict[str, str]:
    """Return the `Type` of each."""
    sketch.within = f"sheet {sheet!r}"
    top = [[*map(squeezed, cells)] for _, cells in rows[:MOST_TITLE_ROWS]]
    at = next((at for at, names in enumerate(top) if {*names} & {*_NODE_KEYS}), None)
    if at is None:
        sketch.notes.append(f"the sheet {sheet!r} has no column `name`, and was ignored")
        return {}
    header, names = rows[at][1], top[at]
    # The links may name their ends by any of these.
    keys = [names.index(key) for key in _NODE_KEYS if key in names]
    key = max(keys, key=lambda key: sum(cells[key] in named for _, cells in rows[at + 1 :]))
    label = next((each for each in keys if "id" in names[key] and "id" not in names[each]), key)
    kinds = {}
    for line, cells in rows[at + 1 :]:
        amounts = {name: cell for name, cell in zip(header, cells, strict=True) if meaning_of(name)}
        others = {header[at]: cell for at, cell in enumerate(cells) if at not in (key, label)}
        sketch.node(line, cells[key], cells[label], amounts, others)
        kinds[next(reversed(sketch.labels))] = (
            cells[names.index("type")].upper() if "type" in names else ""
        )
    sketch.doubt_positions()
    return kinds


def _archive_sheets(content: bytes) -> Iterator[_Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(copy, "w") as new:
        for name in dict.fromkeys(old.namelist()):
            data = old.read(name)
            for pattern, text in _ERRORS_AS_TEXT.items() if name.endswith(".xml") else ():
                data = re.sub(pattern, text, data)
            new.writestr(name, data)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(copy.getvalue()))
    for name in (s.name for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet):
        sheet = workbook.get_sheet_by_name(name)
        read = partial(sheet.to_python, skip_empty_area=True)
        yield name, 1 + (sheet.start or (0, 0))[0], sheet.height * sheet.width, read


def _xls_sheets(content: bytes) -> Iterator[_Sheet]:
    import xlrd

    def values(sheet: Any) -> list[list[object]]:
        words = {xlrd.XL_CELL_ERROR: xlrd.error_text_from_code, xlrd.XL_CELL_BOOLEAN: [False, True]}
        return [
            [words[c.ctype][c.value] if c.ctype in words else c.value for c in row] for row in sheet
        ]

    for sheet in xlrd.open_workbook(file_contents=content, logfile=io.StringIO()):
        yield sheet.name, 1, sheet.nrows * sheet.ncols, partial(values, sheet)


def main() -> None:
    """Read in a process of its own: a stray cell can make a reader ask for gigabytes."""
    end, content = child_process.begin(), sys.stdin.buffer.read()
    sheets, cells = {}, 0
    try:
        for name, first, size, read in (_archive_sheets if content[:2] == b"PK" else _xls_sheets)(
            content
        ):
            if (cells := cells + size) > MOST_VALUES:
                end(problem=f"holds over {MOST_VALUES:,} cells")
            sheets[name] = [first, read()]
    except Exception as error:  # For a damaged file, xlrd raises whatever it runs into.
        end(problem=f"is no workbook ({str(error)[:80]}); unpack it, or save it as CSV")
    end(answer=sheets)

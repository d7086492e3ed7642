"""Reads a CSV as spreadsheets save it: any delimiter, decimal commas, blank rows, a title."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from reknit_plugins.numbers import read_number


@dataclass(frozen=True)
class Row:
    place: str
    cells: dict[str, str]
    delimiter: str

    def fail(self, problem: str) -> ValueError:
        return ValueError(f"{self.place}: {problem}")

    def text(self, column: str) -> str:
        if not self.cells.get(column):
            raise self.fail(f"{column} is empty")
        return self.cells[column]

    def number(self, column: str) -> float:
        text = self.text(column)
        try:
            return read_number(text, doubts_points=self.delimiter == ";")
        except ValueError as error:
            raise self.fail(f"{column} {error}") from None


def read_rows(name: str, text: str, columns: Collection[str]) -> list[Row]:
    """Give the rows beneath the first line that names all of `columns`, in any order or case."""
    delimiter, nearest = find_delimiter(text), list[str]()
    lines = split_lines(name, text, delimiter)
    for _, cells in lines:
        header = [re.sub(r"[\s-]+", "_", cell.lower()) for cell in cells]
        if all(column in header for column in columns):
            if twice := [column for column in columns if header.count(column) > 1]:
                raise ValueError(f"{name}: has two columns named {twice[0]}")
            return [_row(f"{name}:{line}", header, cells, delimiter) for line, cells in lines]
        nearest = max(nearest, [column for column in columns if column in header], key=len)
    missing = ", ".join(column for column in columns if column not in nearest)
    raise ValueError(f"{name}: has no header line with the columns {missing}")


def find_delimiter(text: str) -> str:
    """Give the delimiter that a `sep=` line names, or else that most lines have, or a space."""
    if told := re.match(r'"?sep=([,;\t|])', text, re.IGNORECASE):
        return told[1]
    start = text[:65536].split("\n")[:500]
    lines = [re.sub(r'"[^"]*"|\{[^{}]*\}', "_", line).strip(" ") for line in start]
    lines = [line for line in lines if line.strip() and line[0] not in "#%"]
    for delimiter in ";\t|,":
        having = [delimiter in line.strip() for line in lines]
        if 2 * sum(having) > len(lines) or (0 < len(lines) < 6 and having[-1]):
            # In `a b 2,5` the comma is a decimal one.
            is_decimal = all(re.fullmatch(r"([^\s,]+\s+){2}[\d\s,]+", line) for line in lines[-3:])
            if delimiter == "," and is_decimal and "," not in lines[0].split()[0]:
                return " "
            return delimiter
    return " "


def split_lines(name: str, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Give the cells of each row that is neither empty nor a comment, with its line."""
    lines = io.StringIO(text, newline=None)
    spaced = (" ".join(line.split()) for line in lines) if delimiter == " " else lines
    reader = csv.reader(spaced, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells) and not cells[0].lower().startswith(("#", "% ", "%%", "sep=")):
                yield reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"{name}:{reader.line_num}: {error}") from error


def _row(place: str, header: list[str], cells: list[str], delimiter: str) -> Row:
    named = max(position for position, column in enumerate(header, 1) if column)
    if any(cells[named:]):
        raise ValueError(f"{place}: has more cells than the header has columns")
    return Row(place, dict(zip(header, cells, strict=False)), delimiter)

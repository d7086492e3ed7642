"""How messages become rows of text."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, Self, TypeVar

from reknit.wording import duration_text

Item = TypeVar("Item")


class Toned(str):
    """Text that is "good", "warn", "bad", or "faint" where it tells nothing new."""

    tone: str

    def __new__(cls, text: str, tone: str) -> Self:
        toned = super().__new__(cls, text)
        toned.tone = tone
        return toned


ABSENT = Toned("-", "faint")


def tone_of(text: str) -> str:
    return text.tone if isinstance(text, Toned) else "" if text else "faint"


def labelled(heading: str, cell: str) -> str:
    """Say a cell outside its column, such as "offered 5 Mbit/s"."""
    name, _, unit = heading.partition("\n")
    return f"{name.lower()} {cell} {unit}".rstrip()


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    """A second line of a heading is its unit."""
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    """The others are set right."""
    notes: Sequence[Sequence[str]] = ()
    """For each row, the lines that go beneath it."""
    meanings: Mapping[str, str] = field(default_factory=dict)
    """By heading."""
    details: Sequence[str] = ()
    """The headings of the columns that give way, last first, where there is little room."""
    footer: str = ""


class Row(NamedTuple):
    cells: list[str]
    notes: list[str]


@dataclass(frozen=True)
class Column(Generic[Item]):
    heading: str
    cell: Callable[[Item], str]
    meaning: str = ""
    is_detail: bool = False


@dataclass(frozen=True)
class Layout(Generic[Item]):
    words: Sequence[Column[Item]]
    figures: Sequence[Column[Item]] = ()
    notes: Callable[[Item], Iterable[str]] = lambda item: ()

    def row(self, item: Item) -> Row:
        cells = [column.cell(item) for column in (*self.words, *self.figures)]
        return Row(cells, list(filter(None, self.notes(item))))

    def of_rows(self, rows: Sequence[Row], footer: str = "") -> Table:
        """Leave out the columns that tell nothing, such as the measured ones of a simulation."""
        columns = {
            at: column
            for at, column in enumerate((*self.words, *self.figures))
            if any(tone_of(row.cells[at]) != "faint" for row in rows)
        }
        return Table(
            [column.heading for column in columns.values()],
            [[row.cells[at] for at in columns] for row in rows],
            sum(at < len(self.words) for at in columns),
            [row.notes for row in rows],
            {column.heading: column.meaning for column in columns.values() if column.meaning},
            [column.heading for column in columns.values() if column.is_detail],
            footer,
        )

    def table(
        self,
        items: Iterable[Item],
        most: int | None = None,
        harm: Callable[[Item], Any] | None = None,
    ) -> Table:
        """Of too many items the worst by `harm` stay, or else the first. They keep their order."""
        every = list(items)
        ranked = list(range(len(every)))
        if harm:
            ranked.sort(key=lambda at: harm(every[at]), reverse=True)
        rows = [self.row(every[at]) for at in sorted(ranked[:most])]
        footer = f"These are the {'worst' if harm else 'first'} {len(rows):,} of {len(every):,}."
        return self.of_rows(rows, footer * (len(rows) < len(every)))


def time_cell(ms: float) -> str:
    return Toned(duration_text(ms), "bad") if math.isinf(ms) else duration_text(ms)


def given(name: str, text: Callable[[float], str] = time_cell) -> Callable[[Any], str]:
    """Make the cell of a field that may be absent."""
    return lambda message: text(getattr(message, name)) if message.HasField(name) else ABSENT


def faint_if(is_dull: bool, text: str) -> str:
    return Toned(text, "faint") if is_dull else text


def warning_notes(warnings: Iterable[str]) -> list[str]:
    return [Toned(f"warning: {text}", "warn") for text in warnings]

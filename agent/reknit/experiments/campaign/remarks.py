"""Groups what the runs had to say, so that what many said is one line."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

_MOST_KINDS = 1000
_NUMBER = re.compile(r"\d+(?:[.,]\d+)*")


def kind_of(text: str) -> str:
    """Messages are of one kind if they differ only in their numbers."""
    return _NUMBER.sub("0", text)


@dataclass
class Remark:
    level: str
    text: str
    first_run: int
    runs: int = 0
    varies: bool = False

    def __str__(self) -> str:
        return self.text + ", and the like" * self.varies


class Remarks:
    """Counts messages by level and kind. Each level has its own limit, so no error is lost."""

    def __init__(self) -> None:
        self._levels: dict[str, dict[str, Remark]] = {}

    def add(self, level: str, run: int, texts: Iterable[str]) -> None:
        kinds, counted = self._levels.setdefault(level, {}), set[str]()
        for text in filter(None, texts):
            if (kind := kind_of(text)) in kinds or len(kinds) < _MOST_KINDS:
                remark = kinds.setdefault(kind, Remark(level, text, run))
                remark.runs += kind not in counted
                remark.varies |= text != remark.text
                counted.add(kind)

    def of(self, level: str) -> list[Remark]:
        """Put the most frequent first."""
        return sorted(self._levels.get(level, {}).values(), key=lambda remark: -remark.runs)

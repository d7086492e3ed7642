"""Collects what a lab has and its network lacks, as one line for each thing."""

from reknit.errors import InvalidInput
from reknit.limits import LARGEST_FILE_BYTES

_MOST_LINES, _MOST_NAMES = 30, 3
_LEAST_SPENT = 100
_Said = dict[str, tuple[int, dict[str, None]]]
"""Each text's first line in the file, and the nodes that it concerns."""


class Remarks:
    def __init__(self, origin: str) -> None:
        self.origin = origin
        self._warnings: _Said = {}
        self._refusals: _Said = {}
        self._spent = 0

    def warn(self, line: int, text: str, node: str = "") -> None:
        """Note what the lab works without."""
        self._warnings.setdefault(self.spend(text), (line, {}))[1][node] = None

    def refuse(self, line: int, text: str, node: str = "") -> None:
        """Note what it needs. Reading goes on, so that the user hears of all at once."""
        self._refusals.setdefault(text, (line, {}))[1][node] = None

    def spend(self, text: str) -> str:
        """Count what is read. Each node reads the defaults again, so a small lab can be huge."""
        self._spent += len(text) + _LEAST_SPENT
        if self._spent > LARGEST_FILE_BYTES:
            problem = f"is larger than {LARGEST_FILE_BYTES >> 20} MiB, with each node written out"
            raise InvalidInput(f"{self.origin}: {problem}")
        return text

    def warnings(self) -> list[str]:
        return self._lines(self._warnings)

    def raise_any(self) -> None:
        if self._refusals:
            raise InvalidInput("\n".join(self._lines(self._refusals)))

    def _lines(self, said: _Said) -> list[str]:
        ordered = sorted(said.items(), key=lambda each: each[1][0])
        lines = [
            " ".join(f"{self.origin}:{line}: {_subject(list(nodes))}{text}".splitlines())
            for text, (line, nodes) in ordered[:_MOST_LINES]
        ]
        more = len(said) - len(lines)
        return lines + [f"{self.origin}: and {more} more"] * bool(more)


def _subject(nodes: list[str]) -> str:
    names = [name[:60] for name in nodes if name]
    if len(names) > _MOST_NAMES + 1:
        names[_MOST_NAMES:] = [f"and {len(names) - _MOST_NAMES} more"]
    return f"{', '.join(names)}: " if names else ""

"""A lab's YAML, read as the type that each key should have. Names stay as typed."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import yaml

from reknit.errors import InvalidInput
from reknit.limits import LARGEST_FILE_BYTES

_NULL, _MERGE = "tag:yaml.org,2002:null", "tag:yaml.org,2002:merge"


_MOST_LINES, _MOST_NAMES = 30, 3
_LEAST_SPENT = 100
_Said = dict[str, tuple[int, dict[str, None]]]
"""Each text's first line in the file, and the nodes that it concerns."""


class Remarks:
    """Collects what a lab has and its network lacks, as one line for each thing."""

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


@dataclass(frozen=True)
class Value:
    """One that is absent, or has the wrong type, reads as empty. The latter is also refused."""

    node: yaml.Node | None
    key: str
    line: int
    remarks: Remarks

    def __bool__(self) -> bool:
        return self.node is not None and self.node.tag != _NULL and bool(self.node.value)

    def __getitem__(self, key: str) -> "Value":
        return self._by_key.get(key, Value(None, key, self.line, self.remarks))

    @cached_property
    def _by_key(self) -> dict[str, "Value"]:
        return self.fields()

    @property
    def is_text(self) -> bool:
        return isinstance(self.node, yaml.ScalarNode)

    @property
    def is_list(self) -> bool:
        return isinstance(self.node, yaml.SequenceNode)

    def text(self) -> str:
        return self.remarks.spend(self._held(yaml.ScalarNode, "a single value") or "")

    def items(self) -> list["Value"]:
        return [
            self._child(each, self.key, each) for each in self._held(yaml.SequenceNode, "a list")
        ]

    def fields(self) -> dict[str, "Value"]:
        own: dict[str, Value] = {}
        merged: dict[str, Value] = {}
        for key, node in self._held(yaml.MappingNode, "a mapping"):
            name = self._child(key, f"a key of {self.key}", key).text()
            value = self._child(node, name, key)
            if key.tag == _MERGE:
                for source in value.items() if value.is_list else [value]:
                    merged = source.fields() | merged
            elif name in own:
                value.refuse(f"`{name[:60]}` is given twice")
            else:
                own[name] = value
        return merged | own

    def warn(self, text: str, node: str = "") -> None:
        self.remarks.warn(self.line, text, node)

    def refuse(self, text: str, node: str = "") -> None:
        self.remarks.refuse(self.line, text, node)

    def _child(self, node: yaml.Node, key: str, start: yaml.Node) -> "Value":
        return Value(node, key, start.start_mark.line + 1, self.remarks)

    def _held(self, kind: type[yaml.Node], words: str) -> Any:
        if self and isinstance(self.node, kind):
            return self.node.value
        if self:
            self.refuse(f"`{self.key[:60]}` must be {words} here")
        return []

"""A lab's YAML, read as the type that each key should have. Names stay as typed."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import yaml

from reknit.scenarios.labs.remarks import Remarks

_NULL, _MERGE = "tag:yaml.org,2002:null", "tag:yaml.org,2002:merge"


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

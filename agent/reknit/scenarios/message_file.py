"""Reads YAML or JSON into a protobuf message, and remembers the line of each field.

The schema, not YAML, decides each value's type. So a node named `NO` or `010` keeps its name.
"""

import contextlib
import difflib
import re
import shlex
from collections.abc import Callable, Iterator
from typing import Any, cast

import yaml
from google.protobuf import json_format
from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.message import Message

from reknit.errors import InvalidInput, unknown
from reknit.scenarios.yaml_tree import compose

ONE_OR_MANY = ("setup", "addresses", "a_addresses", "b_addresses", "router_addresses", "y")
"""Lists for which a file may give one string."""
_MOST_SHOWN = 50

_NULL, _MERGE = "tag:yaml.org,2002:null", "tag:yaml.org,2002:merge"
_NUMBER = re.compile(r"[-+]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_BOOLEANS = {"true": True, "false": False}


class MessageFile:
    def __init__(
        self, text: str, origin: str, message: Message, check: Callable[[], object] | None = None
    ) -> None:
        """Fill `message`, or raise InvalidInput with every problem. `origin` names the file.

        If there are any, `check` is asked for those of the part that could be read too.
        """
        self._origin = origin
        self._lines: dict[str, int] = {}
        self._problems: list[str] = []
        self._failed: list[str] = []
        root = compose(text, origin)
        fields = self._message(root, cast(Descriptor, message.DESCRIPTOR), "")
        if not self._problems:
            json_format.ParseDict(fields, message)
            return
        if check and isinstance(root, yaml.MappingNode):
            with contextlib.suppress(json_format.ParseError):
                json_format.ParseDict(fields, message)
                self._add_problems_of(check)
        raise InvalidInput("\n".join(dict.fromkeys(self._problems)))

    def _add_problems_of(self, check: Callable[[], object]) -> None:
        try:
            check()
        except InvalidInput as error:
            for problem in str(error).splitlines():
                field = problem.partition(": ")[0]
                if not any(_overlap(field, failed) for failed in self._failed):
                    self._problems.append(self.locate(problem))
        start = len(self._origin) + 1
        self._problems.sort(key=lambda text: int(f"0{re.split('[^0-9]', text[start:])[0]}"))

    def locate(self, problems: str) -> str:
        """Put the file and line before each `field: problem` that the agent reported."""
        located = []
        for problem in problems.splitlines():
            field = problem.partition(": ")[0]
            while field and field not in self._lines:
                field = field[: max(field.rfind("."), field.rfind("["), 0)]
            line = f":{self._lines[field]}" if field else ""
            is_option = problem.startswith("--")
            located.append(problem if is_option else f"{self._origin}{line}: {problem}")
        return "\n".join(located)

    def _fail(self, node: yaml.Node, field: str, problem: str) -> None:
        prefix = f"{self._origin}:{node.start_mark.line + 1}: {field}{field and ': '}"
        self._problems.append(prefix + problem)
        self._failed.append(field)
        if len(self._problems) >= _MOST_SHOWN:
            raise InvalidInput(
                "\n".join([*self._problems, f"stopped after {_MOST_SHOWN} problems"])
            )

    def _entries(self, node: yaml.Node, field: str) -> dict[str, tuple[yaml.Node, yaml.Node]]:
        """Give a mapping's key and value nodes by name, with `<<` merged in."""
        if not isinstance(node, yaml.MappingNode):
            self._fail(node, field, "must be a mapping of fields")
            return {}
        own: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        merged: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        for key, value in node.value:
            if key.tag == _MERGE:
                for source in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    merged = {**self._entries(source, field), **merged}
            elif not isinstance(key, yaml.ScalarNode):
                self._fail(key, field, "has a key that is not text")
            elif key.value in own:
                self._fail(key, _join(field, key.value), "is given twice")
            else:
                own[key.value] = key, value
        return {**merged, **own}

    def _items(self, node: yaml.Node, field: str) -> Iterator[tuple[yaml.Node, str]]:
        if not isinstance(node, yaml.SequenceNode):
            self._fail(node, field, "must be a list")
            return
        for position, item in enumerate(node.value):
            self._lines[f"{field}[{position}]"] = item.start_mark.line + 1
            yield item, f"{field}[{position}]"

    def _message(self, node: yaml.Node, schema: Descriptor, field: str) -> Any:
        if schema.name == "ListValue":
            return [self._untyped(item, at) for item, at in self._items(node, field)]
        if schema.name == "Struct":
            return self._untyped_mapping(node, field)
        if schema.name == "Strategy" and isinstance(node, yaml.ScalarNode):
            return {"name": node.value}
        if schema.name == "Group" and isinstance(node, yaml.SequenceNode):
            links = schema.fields_by_name["links"]
            return {
                "links": [
                    self._value(v, links, at) for v, at in self._items(node, f"{field}.links")
                ]
            }
        if schema.name == "Range" and not isinstance(node, yaml.MappingNode):
            ends = node.value if isinstance(node, yaml.SequenceNode) else [node, node]
            if len(ends) != 2:
                return self._fail(node, field, "must be a number, [min, max] or {min, max, step}")
            return {
                name: self._value(end, schema.fields[0], field)
                for name, end in zip(("min", "max"), ends, strict=True)
            }
        fields: dict[str, Any] = {}
        chosen: dict[str, str] = {}
        entries = self._entries(node, field)
        for name, (key, value) in entries.items():
            described = schema.fields_by_name.get(name) or schema.fields_by_camelcase_name.get(name)
            if described is None:
                problem = unknown("field", name, schema.fields_by_name)
                if name.isdigit() and value.tag == _NULL:
                    problem = "a comma ends a value; write numbers as 2.5 and 1000"
                self._fail(key, _join(field, name), problem)
                # Reading it as what was meant keeps one slip from causing many complaints.
                meant = difflib.get_close_matches(name.lower()[:99], schema.fields_by_name, 1, 0.75)
                if not meant or meant[0] in entries or meant[0] in fields:
                    continue
                described = schema.fields_by_name[meant[0]]
                is_single = not (described.is_repeated or described.message_type)
                if is_single and not isinstance(value, yaml.ScalarNode):
                    continue
            if described.name == "scenario" and isinstance(value, yaml.ScalarNode):
                described = schema.fields_by_name.get("scenario_file", described)
            at = _join(field, described.name)
            self._lines[at] = key.start_mark.line + 1
            if value.tag == _NULL:
                if described.message_type and described.message_type.name == "ListValue":
                    self._fail(key, at, "is empty; write [] for none, or leave it out")
                continue
            group = described.containing_oneof.name if described.containing_oneof else at
            if group in chosen:
                self._fail(key, at, f"cannot be given together with {chosen[group]}")
            chosen[group] = name
            if described.message_type and described.message_type.GetOptions().map_entry:
                fields[described.name] = self._text_mapping(value, at)
            elif described.name == "sides":
                fields["sides"] = [self._names(*each) for each in self._items(value, at)]
            elif _is_argv(described) and isinstance(value, yaml.ScalarNode):
                fields[described.name] = self._words(value, at)
            elif described.name in ONE_OR_MANY and isinstance(value, yaml.ScalarNode):
                fields[described.name] = [value.value]
            elif described.is_repeated:
                items = self._items(value, at)
                fields[described.name] = [self._item(v, described, place) for v, place in items]
            else:
                fields[described.name] = self._value(value, described, at)
        return fields

    def _item(self, node: yaml.Node, described: FieldDescriptor, field: str) -> Any:
        """Hold the place of one that could not be read, so that the others keep their numbers."""
        value = self._value(node, described, field)
        return (
            ("" if described.type == FieldDescriptor.TYPE_STRING else 0) if value is None else value
        )

    def _value(self, node: yaml.Node, described: FieldDescriptor, field: str) -> Any:
        if described.message_type:
            return self._message(node, described.message_type, field)
        if not isinstance(node, yaml.ScalarNode):
            return self._fail(node, field, "must be a single value, not a list or a mapping")
        if described.type == FieldDescriptor.TYPE_STRING:
            return node.value
        text = node.value.strip()
        if described.type == FieldDescriptor.TYPE_BOOL:
            if text.lower() not in _BOOLEANS:
                self._fail(node, field, f"must be true or false, not {text[:40]!r}")
            return _BOOLEANS.get(text.lower())
        if not _NUMBER.fullmatch(text) or abs(number := float(text)) == float("inf"):
            return self._fail(node, field, f"must be a finite number like 2.5, not {text[:40]!r}")
        if described.type == FieldDescriptor.TYPE_DOUBLE:
            return number
        if not number.is_integer() or not -(2**31) <= number < 2**31:
            return self._fail(node, field, f"must be a whole number of 32 bits, not {text[:40]}")
        return int(number)

    def _text_mapping(self, node: yaml.Node, field: str) -> dict[str, str]:
        entries = {name: value for name, (_, value) in self._entries(node, field).items()}
        for name, value in entries.items():
            if not isinstance(value, yaml.ScalarNode):
                self._fail(value, _join(field, name), "must be a single value")
        return {name: value.value for name, value in entries.items()}

    def _names(self, node: yaml.Node, field: str) -> list[str]:
        """Read a list of names, or one name."""
        names = (
            [(node, field)] if isinstance(node, yaml.ScalarNode) else [*self._items(node, field)]
        )
        for name, at in names:
            if not isinstance(name, yaml.ScalarNode):
                self._fail(name, at, "must be a name")
        return [name.value for name, _ in names if isinstance(name, yaml.ScalarNode)]

    def _words(self, node: yaml.ScalarNode, field: str) -> list[str]:
        """Split a command as a shell would, without running one."""
        try:
            return shlex.split(node.value)
        except ValueError as error:
            self._fail(node, field, str(error).lower())
            return []

    def _untyped_mapping(self, node: yaml.Node, field: str) -> dict[str, Any]:
        fields = {}
        for name, (key, value) in self._entries(node, field).items():
            self._lines[_join(field, name)] = key.start_mark.line + 1
            fields[name] = self._untyped(value, _join(field, name))
        return fields

    def _untyped(self, node: yaml.Node, field: str) -> Any:
        if isinstance(node, yaml.MappingNode):
            return self._untyped_mapping(node, field)
        if isinstance(node, yaml.SequenceNode):
            return [self._untyped(item, at) for item, at in self._items(node, field)]
        if node.tag == _NULL:
            return None
        if getattr(node, "style", None):
            return node.value
        if _NUMBER.fullmatch(node.value) and abs(float(node.value)) != float("inf"):
            return float(node.value)
        return _BOOLEANS.get(node.value.lower(), node.value)


def _is_argv(field: FieldDescriptor) -> bool:
    """A check's `command` is no list of words: a shell reads it."""
    return field.name == "command" and field.is_repeated


def _join(field: str, name: str) -> str:
    return f"{field}.{name}" if field else name


def _overlap(one: str, other: str) -> bool:
    """Say whether a field is another, lies within it, or holds it as its own value."""
    is_within = re.match(rf"{re.escape(other)}($|[.\[])", one) is not None
    return is_within or other.rpartition(".")[0] == one != ""

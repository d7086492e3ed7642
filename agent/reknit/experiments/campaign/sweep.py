"""Sets a field of a scenario, named as in `requests[0].embedder.options.k`.

A list without an index means each of its entries.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from google.protobuf import struct_pb2
from google.protobuf.descriptor import Descriptor
from google.protobuf.message import Message

from reknit.errors import InvalidInput, unknown
from reknit.scenarios.scenario_file import fill
from reknit.v1.scenario_pb2 import Scenario

_Step = tuple[str, int | None]
_STEP = re.compile(r"([^.\[\]]+)(?:\[(\d{1,9}|\*)\])?")
_OF_STRATEGIES = {"recovery", "embedder", "scheduler"}


def set_field(scenario: Scenario, key: str, value: Any) -> None:
    """Raise InvalidInput if the key names no field, or the value is not of its type."""
    matches = [_STEP.fullmatch(part) for part in key.split(".")]
    if not all(matches):
        raise InvalidInput("is no name of a field, such as networks[0].embedder")
    steps = [(m[1], int(m[2]) if m[2] and m[2] != "*" else None) for m in matches if m]
    if steps[0][0] in ("seed", "version"):
        raise InvalidInput("cannot be swept; the campaign's `seeds` vary the seed")
    _set(scenario, steps, value)


def overlap(one: str, other: str) -> bool:
    """Say whether two keys set one field, as `networks.name` and `networks[0].name` do."""
    ones, others = (_STEP.findall(key.replace("[*]", "")) for key in (one, other))
    return len(ones) == len(others) and all(
        a == b and (i == j or "" in (i, j)) for (a, i), (b, j) in zip(ones, others, strict=True)
    )


def usual_baseline(sweep: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
    """Compare strategies if they are swept, or else names, or else numbers: each with the first."""
    varied = [key for key, values in sweep.items() if len(values) > 1]
    strategies = [key for key in varied if _OF_STRATEGIES & set(re.findall(r"\w+", key))]
    names = [key for key in varied if not all(map(_is_amount, sweep[key]))]
    return {key: sweep[key][0] for key in sorted(strategies or names or varied)}


def _is_amount(value: Any) -> bool:
    ends = value if isinstance(value, list) and value else [value]
    return all(type(end) in (int, float) for end in ends)


def label(value: Any) -> str:
    """Spell a swept value as briefly as a file would."""
    if isinstance(value, list):
        parts = [label(each) for each in value]
        if parts and all(type(each) is list and str in map(type, each) for each in value):
            return " | ".join(parts)  # The sides of a partition.
        are_numbers = all(isinstance(each, int | float) for each in value)
        return (
            " to ".join(parts) if are_numbers and len(parts) == 2 else " + ".join(parts) or "none"
        )
    if isinstance(value, dict):
        is_strategy = "name" in value and set(value) <= {"name", "options"}
        fields = (value.get("options") or {}) if is_strategy else value
        inner = (
            ", ".join(f"{name}={label(fields[name])}" for name in sorted(fields))
            if isinstance(fields, dict)
            else ""
        )
        return (
            f"{label(value['name'])}{f'({inner})' * bool(inner)}" if is_strategy else f"{{{inner}}}"
        )
    if value is None or isinstance(value, bool):
        return {None: "default", True: "true", False: "false"}[value]
    return str(value)


def named_value(key: str, text: str) -> str:
    """A bare number needs its field's name."""
    is_named = any(map(str.isalpha, text.replace(" to ", ""))) and text not in ("true", "false")
    return text if is_named else f"{key.rpartition('.')[2]} {text}"


def _set(message: Any, steps: Sequence[_Step], value: Any) -> None:
    (name, index), rest = steps[0], steps[1:]
    if isinstance(message, struct_pb2.Struct):
        if rest:
            _set(message.get_or_create_struct(name), rest, value)
        else:
            message[name] = value
        return
    fields = message.DESCRIPTOR.fields_by_name
    if name not in fields:
        raise InvalidInput(unknown("field", name, fields))
    field = fields[name]
    kind: Descriptor | None = field.message_type
    is_list = field.is_repeated or (kind is not None and kind.name == "ListValue")
    if index is not None and not is_list:
        raise InvalidInput(f"{name} is no list")
    if not rest and index is None:
        _replace(message, name, value)
    elif kind is None or kind.GetOptions().map_entry:
        raise InvalidInput(f"{name} can only be swept as a whole")
    elif not is_list:
        _set(getattr(message, name), rest, value)
    else:
        for entry in _entries(message, name, index):
            if isinstance(entry, struct_pb2.Value):
                _set_strategy(entry, rest, value)
            elif rest:
                _set(entry, rest, value)
            else:
                entry.CopyFrom(getattr(_parsed(message, name, [value]), name)[0])


def _entries(message: Any, name: str, index: int | None) -> Sequence[Any]:
    held = getattr(message, name)
    entries = held.values if isinstance(held, struct_pb2.ListValue) else held
    if len(entries) <= (index or 0):
        raise InvalidInput(f"the scenario's {name} has {len(entries) or 'no'} entries written out")
    return list(entries) if index is None else [entries[index]]


def _set_strategy(entry: struct_pb2.Value, steps: Sequence[_Step], value: Any) -> None:
    if not steps:
        entry.CopyFrom(_parsed(Scenario(), "recovery", [value]).recovery.values[0])
        return
    if steps[0][0] not in ("name", "options"):
        raise InvalidInput(unknown("field", steps[0][0], ("name", "options")))
    if entry.HasField("string_value"):
        entry.struct_value.update({"name": entry.string_value})
    _set(entry.struct_value, steps, value)


def _replace(message: Message, name: str, value: Any) -> None:
    message.ClearField(name)
    if value is not None:
        message.MergeFrom(_parsed(message, name, value))


def _parsed(like: Any, name: str, value: Any) -> Any:
    fill({name: value}, parsed := type(like)())
    return parsed

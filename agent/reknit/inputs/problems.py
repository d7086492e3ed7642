"""Collects all that is wrong with a request, so that the user hears it at once."""

import math
import unicodedata
from collections.abc import Collection, Mapping, Sized
from types import TracebackType
from typing import Any, TypeVar

from google.protobuf import json_format

from reknit.errors import InvalidInput, unknown
from reknit.limits import LARGEST_AMOUNT, LONGEST_COMMAND_BYTES, LONGEST_NAME
from reknit.model.frozen import FrozenMap

Default = TypeVar("Default")

_MOST_SHOWN = 50
_NO_ATTRIBUTES = FrozenMap[str, Any]()


class Problems:
    """Use it in a `with` block, which raises InvalidInput at its end if anything was added."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def __enter__(self) -> "Problems":
        return self

    def __exit__(self, kind: type | None, error: object, trace: TracebackType | None) -> None:
        if kind is None:
            self.raise_any()

    def raise_any(self) -> None:
        if self.lines:
            raise InvalidInput("\n".join(self.lines))

    def add(self, field: str, problem: str) -> None:
        self.lines.append(f"{field}: {problem}" if field else problem)
        if len(self.lines) >= _MOST_SHOWN:
            self.lines.append(f"stopped after {_MOST_SHOWN} problems")
            self.raise_any()

    def amount(
        self,
        message: Any,
        field: str,
        name: str,
        default: Default,
        least: float = 0,
        most: float = LARGEST_AMOUNT,
    ) -> float | Default:
        """Read a number of a message, or give `default` if it is unset or out of range."""
        if message.DESCRIPTOR.fields_by_name[name].has_presence and not message.HasField(name):
            return default
        value: float = getattr(message, name)
        if math.isfinite(value) and least <= value <= most:
            return value
        problem = f"must be a number from {least:g} to {most:g}, not {value:g}"
        self.add(f"{field}.{name}".lstrip("."), problem)
        return default

    def attributes(self, message: Any, field: str, name: str = "attributes") -> Mapping[str, Any]:
        if not message.HasField(name):
            return _NO_ATTRIBUTES
        try:
            return FrozenMap(plain(json_format.MessageToDict(getattr(message, name))))
        except (ValueError, json_format.Error):
            self.add(f"{field}.{name}", "holds a number that is not finite")
            return _NO_ATTRIBUTES

    def at_most(self, field: str, entries: Sized, most: int) -> None:
        """Refuse too many entries at once, before any of them is read."""
        if len(entries) > most:
            self.add(field, f"has {len(entries):,} entries, and the limit is {most:,}")
            self.raise_any()

    def new_name(self, field: str, name: str, taken: Collection[str]) -> bool:
        """Check a name that is being declared."""
        if not name.strip():
            self.add(field, "is required")
        elif len(name) > LONGEST_NAME:
            self.add(field, f"is longer than {LONGEST_NAME} characters")
        elif any(unicodedata.category(character) == "Cc" for character in name):
            self.add(field, f"{name!r} holds a control character")
        elif name in taken:
            self.add(field, f"{name!r} is used twice")
        else:
            return True
        return False

    def script(self, field: str, text: str) -> None:
        """Check a command for `sh -c`."""
        if "\0" in text:
            self.add(field, "holds a null character")
        elif len(text.encode()) > LONGEST_COMMAND_BYTES:
            self.add(field, f"is longer than {LONGEST_COMMAND_BYTES:,} bytes")

    def known_ends(self, field: str, kind: str, message: Any, valid: Collection[str]) -> bool:
        """Check the names `a` and `b` of a message, and report both."""
        known = [self.known(f"{field}.{end}", kind, getattr(message, end), valid) for end in "ab"]
        return all(known)

    def known(self, field: str, kind: str, name: str, valid: Collection[str]) -> bool:
        """Check a name that refers to something."""
        if name not in valid:
            self.add(field, unknown(kind, name[:LONGEST_NAME], valid) if name else "is required")
        return name in valid


def plain(value: Any) -> Any:
    """Make whole numbers ints: a Struct has only floats."""
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return [plain(each) for each in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value

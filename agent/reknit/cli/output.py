"""Results go to standard output; progress and warnings go to standard error."""

import json
import sys
from collections.abc import Iterable

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"warning: {warning}")


def to_json(message: Message, indent: int | None = 2) -> str:
    """Spell out zeros and empty lists, so that only what was not measured is absent."""
    fields = MessageToDict(
        message, always_print_fields_with_no_presence=True, preserving_proto_field_name=True
    )
    return json.dumps(fields, indent=indent)

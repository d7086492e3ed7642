"""Parses YAML or JSON into nodes that know their lines, within the limits on size."""

import contextlib
import json
import re
from typing import Any

import yaml

from reknit.errors import InvalidInput
from reknit.limits import DEEPEST_NESTING, MOST_ALIASED_VALUES, MOST_VALUES

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_SURROGATE_PAIR = re.compile(r"(?<!\\)((?:\\\\)*)(\\ud[89ab]\w\w\\ud[c-f]\w\w)", re.IGNORECASE)


def compose(text: str, origin: str) -> yaml.Node:
    try:
        _check_size(text := _as_yaml(text), origin)
        root: yaml.Node | None = yaml.compose(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        problem = ", ".join(filter(None, (error.context, error.problem)))
        near = text.split("\n")[max(0, line - 2) : line]
        if "\t" in "".join(near[-1:]):
            problem += " (indent with spaces, not tabs)"
        elif "\xa0" in "".join(near):
            problem += " (there is a no-break space here; use a plain one)"
        raise InvalidInput(f"{origin}:{line}: not YAML or JSON: {problem}") from error
    except yaml.YAMLError as error:
        problem = str(error).splitlines()[0]
        raise InvalidInput(f"{origin}: not YAML or JSON: {problem}") from error
    if root is None:
        raise InvalidInput(f"{origin}: is empty")
    return root


def _check_size(text: str, origin: str) -> None:
    """Refuse what would overflow the stack, or the memory once aliases are expanded."""
    anchored: dict[str | None, tuple[int, int]] = {}
    opened: list[list[Any]] = []  # Each open collection's anchor, first value and depth.
    values = aliased = 0
    for event in yaml.parse(text, _Loader):
        depth, problem = 0, None
        if isinstance(event, yaml.CollectionStartEvent):
            anchored.pop(event.anchor, None)
            opened.append([event.anchor, values, 0])
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, first, inner_depth = opened.pop()
            depth = inner_depth + 1
            anchored[anchor] = values - first, depth
        elif isinstance(event, yaml.ScalarEvent):
            anchored[event.anchor] = 1, 0
            values += 1
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchored:
                problem = f"alias *{event.anchor} names nothing that is complete before it"
            size, depth = anchored.get(event.anchor, (0, 0))
            values, aliased = values + size, aliased + size
        if opened:
            opened[-1][2] = max(opened[-1][2], depth)
        if len(opened) + depth > DEEPEST_NESTING:
            problem = f"is nested deeper than {DEEPEST_NESTING} levels"
        elif values > MOST_VALUES or aliased > MOST_ALIASED_VALUES:
            problem = f"holds over {MOST_VALUES} values, or {MOST_ALIASED_VALUES} by aliases"
        if problem and event.start_mark:
            raise InvalidInput(f"{origin}:{event.start_mark.line + 1}: {problem}")


def top_level_keys(text: str) -> set[str]:
    """Give those that come before any error."""
    keys, depth, is_key = set(), 0, True
    with contextlib.suppress(yaml.YAMLError):
        for event in yaml.parse(_as_yaml(text), _Loader):
            if depth == 1 and isinstance(event, yaml.NodeEvent):
                if is_key and isinstance(event, yaml.ScalarEvent):
                    keys.add(event.value)
                is_key = not is_key
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > DEEPEST_NESTING or "substrate" in keys or "scenario" in keys:
                break
    return keys


def _as_yaml(text: str) -> str:
    """Rewrite, line for line, the two things that JSON allows and the YAML parser does not."""
    if not text.lstrip().startswith("{"):
        return text
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return text
    return _SURROGATE_PAIR.sub(lambda m: m[1] + json.loads(f'"{m[2]}"'), text).replace("\t", " ")

"""Puts environment variables into a lab's text, as containerlab does before it parses it."""

import os
import re

_NAME = r"[A-Za-z_]\w{0,200}"
_DEFAULT = r"(?:[^{}\n]|\{[^{}\n]{0,200}\}){0,1000}"
_USE = re.compile(rf"\$(?:\$|({_NAME})|\{{({_NAME})(?:(:?)([-=+])({_DEFAULT}))?\}})", re.ASCII)


def with_variables(text: str) -> str:
    """One that is unset and has no default stays, for a node's shell to expand."""
    return _USE.sub(_value, text).encode(errors="replace").decode()


def _value(use: re.Match[str]) -> str:
    bare, braced, colon, operator, other = use.groups()
    if not (bare or braced):
        return "$"
    value = os.environ.get(bare or braced)
    if not operator:
        return use[0] if value is None else value
    is_set = bool(value) if colon else value is not None
    if operator == "+":
        return with_variables(other) if is_set else ""
    return (value or "") if is_set else with_variables(other)

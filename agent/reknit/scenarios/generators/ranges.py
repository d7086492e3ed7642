"""Amounts that are drawn evenly from a range."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from random import Random
from typing import Any

from reknit.inputs.problems import Problems
from reknit.limits import LARGEST_AMOUNT


@dataclass(frozen=True)
class Span:
    least: float
    most: float
    step: float = 0

    def draw(self, random: Random) -> float:
        if self.step:
            return self.least + self.step * random.randint(
                0, math.floor((self.most - self.least) / self.step + 1e-9)
            )
        return round(random.uniform(self.least, self.most), 6)


def read_span(
    problems: Problems,
    field: str,
    message: Any,
    name: str,
    least: float = 0,
    most: float = LARGEST_AMOUNT,
) -> Span | None:
    """Between whole numbers, only whole numbers are drawn."""
    if not message.HasField(name):
        return None
    given, field = getattr(message, name), f"{field}.{name}"
    low, high = (problems.amount(given, field, end, least, least, most) for end in ("min", "max"))
    if low > high:
        problems.add(field, f"runs backwards, from {low:g} to {high:g}")
    are_whole = float(low).is_integer() and float(high).is_integer()
    return Span(low, max(low, high), problems.amount(given, field, "step", float(are_whole)))


def draw_attributes(wanted: Mapping[str, Any], elements: Sequence[Any], seed: str) -> None:
    """Draw each pair of numbers as a range, and copy any other value."""
    for name, value in wanted.items():
        random = Random(f"{seed}/{name}")
        is_range = isinstance(value, list) and len(value) == 2
        is_range = is_range and all(type(end) in (int, float) for end in value)
        span = Span(min(value), max(value), {*map(type, value)} == {int}) if is_range else None
        for element in elements:
            element.attributes[name] = span.draw(random) if span else value

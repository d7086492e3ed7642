"""Reads the amounts among a node's or a link's attributes."""

import contextlib
import re
from collections.abc import Collection, Mapping
from typing import Any

from reknit.limits import LARGEST_AMOUNT, MOST_SLOTS
from reknit.plugin import TopologyFile
from reknit_plugins.numbers import decimal_mark, is_number, read_number
from reknit_plugins.topology.quantities import (
    OUR_UNITS,
    factor,
    meaning_of,
    sounds_like_an_amount,
    split_unit,
)

NODE_FIELDS = ("cpu", "lat", "lon", "mtbf_h", "mttr_h")
LINK_FIELDS = (
    "capacity_mbps",
    "length_km",
    "delay_ms",
    "cost",
    "slots",
    "jitter_ms",
    "queue_ms",
    "mtbf_h",
    "mttr_h",
)
UNSTATED = ("", "-", "?", "n/a", "#n/a", "na", "nan", "none", "null", "unknown")
_STRUCTURE = (
    "",
    "id",
    "index",
    "key",
    "name",
    "label",
    "source",
    "target",
    "from",
    "to",
    "a",
    "b",
    "src",
    "dst",
)
_LIKELIEST_MBPS = 1e7


class Amounts:
    def __init__(self, file: TopologyFile) -> None:
        self.mark, self.doubts_points = file.decimal_mark, False
        if not self.mark and re.search(r"\s\d+,\d+\s", file.head):
            self.mark = decimal_mark(file.head.split())
        self.units = {"capacity_mbps": file.capacity_unit} if file.capacity_unit else {}
        """For amounts that come with none."""
        self.assumed: set[str] = set()
        self.unread: dict[str, None] = {}

    def read(self, attributes: Mapping[str, str], fields: Collection[str]) -> dict[str, float]:
        """Of two attributes for one field, the first with a unit in its name counts."""
        chosen: dict[str, tuple[str, str, str]] = {}
        for name, text in attributes.items():
            meaning = meaning_of(name)
            if not (meaning and meaning.field in fields):
                is_amount = "cpu" not in fields and is_number(split_unit(text.strip())[0])
                if text and sounds_like_an_amount(name, is_amount):
                    self.unread[name[:30]] = None
            elif text.strip().casefold() not in UNSTATED:
                earlier = chosen.get(meaning.field)
                if earlier is None or (meaning.unit and not earlier[2]):
                    chosen[meaning.field] = name, text.strip(), meaning.unit
        amounts = {}
        for field, (name, text, unit) in chosen.items():
            try:
                amounts[field] = self._amount(field, text, unit or _unit_beside(attributes, name))
            except ValueError as error:
                advice = "; give decimal_mark" * ("thousands" in str(error))
                raise ValueError(f"{name[:40]} {error}{advice}") from None
        return amounts

    def others(self, attributes: Mapping[str, str], fields: Collection[str]) -> dict[str, Any]:
        """Keep for plugins what is neither an amount of ours nor a name."""
        kept = {
            name: self._typed(text.strip())
            for name, text in attributes.items()
            if text.strip()
            and name.casefold() not in _STRUCTURE
            and not ((meaning := meaning_of(name)) and meaning.field in fields)
        }
        return {"attributes": kept} if kept else {}

    def _typed(self, text: str) -> object:
        with contextlib.suppress(ValueError):
            if not re.match(r"0\d", text):  # Such as a postcode.
                return read_number(text, self.mark, self.doubts_points)
        return {"true": True, "false": False}.get(text.lower(), text)

    def written(self, value: float) -> str:
        """Write a number so that it is read back as it is, and never as thousands."""
        text = f"{value:.15g}"
        return (text + "0" * (text[-4:-3] == "." and "e" not in text)).replace(
            ".", self.mark or "."
        )

    def _amount(self, field: str, text: str, unit: str) -> float:
        digits, own_unit = split_unit(text) if field in OUR_UNITS else (text, "")
        value = read_number(digits if is_number(digits) else text, self.mark, self.doubts_points)
        if field in ("lat", "lon"):
            return value
        if unit := own_unit or unit or self.units.get(field, ""):
            value = float(f"{value * factor(field, unit):.15g}")
        elif field == "capacity_mbps" and value >= _LIKELIEST_MBPS:
            raise ValueError(
                f"is {text}, with no unit and too large for Mbit/s; give capacity_unit"
            )
        elif field in OUR_UNITS:
            self.assumed.add(field)
        most = MOST_SLOTS if field == "slots" else LARGEST_AMOUNT
        if not 0 <= value <= most or (field == "slots" and value % 1):
            kind = "whole number" if field == "slots" else "number"
            raise ValueError(f"must be a {kind} from 0 to {most:g}, not {text}")
        return value


def _unit_beside(attributes: Mapping[str, str], name: str) -> str:
    """Find the like of `LinkSpeedUnits`, or a column `Unit`."""
    own = name.casefold()
    names = [f"{own}{gap}unit{plural}" for gap in ("", "_", " ") for plural in ("", "s")]
    if (meaning := meaning_of(name)) and meaning.field == "capacity_mbps":
        names += ["unit", "units"]
    return next((text.strip() for key, text in attributes.items() if key.casefold() in names), "")


def stated_amount(file: TopologyFile) -> str:
    """Name the one amount of a file that names none, if its user has."""
    return file.columns[-1] if file.columns else "capacity" * bool(file.capacity_unit)

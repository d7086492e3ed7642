"""Tells from a column's or an attribute's name what it holds, and converts its unit to ours."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_RATES = {
    prefix + unit: factor
    for prefix, factor in _PREFIXES.items()
    for unit in ("", "b", "bps", "bs", "bit", "bits", "bitss", "bitps", "bitsec", "bitssec", "be")
    if prefix + unit
}
_RATES |= {
    f"{word}bit{rest}": _PREFIXES[word[:1]]
    for word in ("", "kilo", "mega", "giga", "tera")
    for rest in ("", "s", "ss", "persecond", "spersecond")
}


def _spelled(factors: Mapping[str, float]) -> dict[str, float]:
    return {
        word + s: each
        for words, each in factors.items()
        for word in words.split()
        for s in ("s", "")
    }


UNITS: Mapping[str, Mapping[str, float]] = {
    "capacity_mbps": _RATES,
    "length_km": {"km": 1, "m": 1e-3, "mi": 1.609344}
    | _spelled({"kilometer kilometre": 1, "meter metre": 1e-3, "mile": 1.609344}),
    "delay_ms": {"ms": 1, "s": 1e3, "us": 1e-3, "μs": 1e-3, "ns": 1e-6}
    | _spelled({"msec millisecond": 1, "sec second": 1e3, "usec microsecond": 1e-3}),
}
OUR_UNITS = {"capacity_mbps": "Mbit/s", "length_km": "km", "delay_ms": "ms"}

_WORDS = {
    "capacity_mbps": "capacity bandwidth bw speed rate datarate cap fwdcap kapazität bandbreite",
    "length_km": "length distance dist länge",
    "delay_ms": "delay latency latenz",
    "jitter_ms": "jitterms",
    "queue_ms": "queuems",
    "mtbf_h": "mtbfh",
    "mttr_h": "mttrh",
    "cost": "cost",
    "slots": "slots",
    "cpu": "cpu cpucapacity",
    "lat": "lat latitude",
    "lon": "lon lng long longitude",
}
_FIELDS = {word: field for field, words in _WORDS.items() for word in words.split()}
_ALONE = {
    "km": "length_km",
    "kbps": "capacity_mbps",
    "mbps": "capacity_mbps",
    "gbps": "capacity_mbps",
}
_NO_AMOUNT = (
    r"^max_|(units?|label|name|width|size)$|(^|[\W_]|link|edge)(id|key|index)$"
    r"|^(source|target|from|to|a|b|src|dst|weight|)$"
)
_BYTES = re.compile(r"(?<![A-Za-z])[kKMGT]?i?B(/s|ps|ytes?)")


class Meaning(NamedTuple):
    field: str
    unit: str
    """As it was written. Empty if the name gives none."""


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


@lru_cache(maxsize=1024)
def meaning_of(name: str) -> Meaning | None:
    """Understand names such as `bw`, `LinkSpeed`, `Delay(ms)` and `capacity_gbps`."""
    plain = re.sub(r"^(link|edge|node|propagation|prop|fiber|fibre|oneway)+", "", squeezed(name))
    if plain in _ALONE:
        return Meaning(_ALONE[plain], plain)
    if plain == "speedraw":  # The Topology Zoo's.
        return Meaning("capacity_mbps", "bit/s")
    if plain in _FIELDS:
        return Meaning(_FIELDS[plain], "")
    bracketed = re.fullmatch(r"([^(\[]*)[(\[]([^)\]]*)[)\]]\s*", name)
    if bracketed and (inner := meaning_of(bracketed[1])):
        return Meaning(inner.field, bracketed[2].strip() if inner.field in UNITS else "")
    for word, field in _FIELDS.items():
        unit = plain.removeprefix(word).removeprefix("in")
        if plain.startswith(word) and unit in UNITS.get(field, ()):
            return Meaning(field, found[0] if (found := _BYTES.search(name)) else unit)
    return None


@lru_cache(maxsize=1024)
def sounds_like_an_amount(name: str, is_a_links_number: bool) -> bool:
    """Any number on a link may be one, unless it tells which link it is, or how to draw it."""
    if re.search(_NO_AMOUNT, name := name.lower()):
        return False
    words = "capacity|cap$|bandwidth|speed|delay|latency|length|distance|cpu"
    return is_a_links_number or bool(re.search(words, name))


def factor(field: str, unit: str) -> float:
    if field == "capacity_mbps" and _BYTES.search(unit):
        raise ValueError(f"is in {unit}, which may mean bytes; write it as bits, such as Mbit/s")
    if squeezed(unit) not in UNITS.get(field, ()):
        hint = f"; use one such as {OUR_UNITS[field]}" if field in OUR_UNITS else ""
        raise ValueError(f"has the unknown unit {unit[:20]!r}{hint}")
    return UNITS[field][squeezed(unit)]


def split_unit(text: str) -> tuple[str, str]:
    """Part `2.5 Gbit/s` into its number and its unit."""
    start = len(text)
    while start and (text[start - 1].isalpha() or text[start - 1] == "/"):
        start -= 1
    number = text[:start].strip()
    return (number, text[start:]) if number[-1:].isdigit() else (text, "")

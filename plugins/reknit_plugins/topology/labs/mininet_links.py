"""The settings of Mininet's links."""

import re
from collections.abc import Iterable, Mapping

_MS_PER_UNIT = {"s": 1000, "sec": 1000, "ms": 1, "msec": 1, "us": 0.001, "usec": 0.001, "": 0.001}
_NOT_EMULATED = ("jitter", "loss", "max_queue_size")


def dropped_settings(links: Iterable[Mapping[str, object]], but: str = "") -> list[str]:
    dropped = sorted({name for each in links for name in _NOT_EMULATED if each.get(name)} - {but})
    return [f"the links' {', '.join(dropped)} settings were dropped"] * bool(dropped)


def milliseconds(delay: object) -> float:
    """Read a time as `tc` does, for which a bare number is microseconds."""
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([a-z]*)\s*", str(delay).lower())
    if not match or match[2] not in _MS_PER_UNIT:
        raise ValueError(f"delay {delay!r} is no time like '5ms'")
    return float(match[1]) * _MS_PER_UNIT[match[2]]

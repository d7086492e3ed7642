"""Plays a run again while the machine's noise has marked it. No figure or verdict has a say."""

from collections.abc import Callable

from reknit.experiments.campaign.records import Record

_KEPT_FIGURES = ("noise_ms", "outage_ms", "link_outage_ms")


def is_noisy(record: Record) -> bool:
    """A run with an error counts in no mean, and another try must not hide the error."""
    return not record["error"] and bool(record["figures"].get("noisy_incidents"))


def replayed(play: Callable[[], Record], most_replays: int) -> Record:
    """Give the first try without a mark, or else the last, with what the others showed."""
    replaced: list[Record] = []
    while is_noisy(record := play()) and len(replaced) < most_replays:
        replaced.append(record)
    for number, each in enumerate(replaced, 1):
        figures = {name: each["figures"][name] for name in _KEPT_FIGURES if name in each["figures"]}
        record.setdefault("replaced", []).append({**figures, "verdict": each["verdict"]})
        # A verdict allows for noise, so what a try did not meet has another cause.
        if unmet := [f"in replaced try {number}, {text}" for text in each["unmet"]]:
            record |= {"verdict": "failed", "unmet": [*record.get("unmet", ()), *unmet]}
    return record

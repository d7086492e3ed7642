"""Moves the runs that other code played out of a campaign's folder, into one like it."""

import contextlib
import itertools
import json
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from reknit.experiments.campaign.versions import other_code
from reknit.experiments.saving import saving

MANIFEST, JOURNAL, SCENARIOS, CONFIRMED = "campaign.json", "runs.jsonl", "scenarios", "confirmed"
_MADE_FROM_RUNS = ("runs.csv", "summary.csv", "report.html", "plots")


class SetAside(NamedTuple):
    runs: int
    path: Path
    reason: str


def set_aside(folder: Path, journal: BinaryIO) -> SetAside | None:
    """Move the stale runs, if any. The journal is replaced last, so a crash loses no run."""

    def lines(are_stale: bool) -> Iterator[bytes]:
        journal.seek(0)
        return (line for line in journal if bool(_reason(line)) == are_stale)

    checks = [file for file in folder.glob(f"{CONFIRMED}/*.json") if _reason(file.read_bytes())]
    if not (first := next(itertools.chain(lines(True), map(Path.read_bytes, checks)), None)):
        return None
    places = (folder / "set-aside" / str(number) for number in itertools.count(1))
    aside, runs = next(place for place in places if not place.exists()), 0
    aside.mkdir(parents=True)
    shutil.copy(folder / MANIFEST, aside)
    if (folder / SCENARIOS).exists():
        shutil.copytree(folder / SCENARIOS, aside / SCENARIOS)
    with (aside / JOURNAL).open("wb") as stale:
        for line in lines(True):
            stale.write(line)
            runs += 1
    for file in (*checks, *filter(Path.exists, (folder / name for name in _MADE_FROM_RUNS))):
        (moved := aside / file.relative_to(folder)).parent.mkdir(exist_ok=True)
        file.rename(moved)
    with saving(folder / JOURNAL) as kept:
        kept.writelines(line.decode(errors="replace") for line in lines(False))
    return SetAside(runs + len(checks), aside, _reason(first))


def _reason(line: bytes) -> str:
    """A line that a crash tore is no run."""
    with contextlib.suppress(ValueError, LookupError, TypeError, AttributeError):
        return "; ".join(other_code(json.loads(line)["versions"]))
    return ""

"""Plays the runs with the longest predicted outage again, with packets."""

import contextlib
import heapq
import json
from collections.abc import Callable, Iterator
from pathlib import Path

from pydantic import BaseModel, PositiveInt, ValidationError

from reknit.experiments.campaign.folder import Folder, refuse_other_code
from reknit.experiments.campaign.records import Record
from reknit.experiments.campaign.setting_aside import CONFIRMED
from reknit.experiments.campaign.study import Study
from reknit.experiments.campaign.worker import Batch, Worker
from reknit.experiments.saving import save
from reknit.wording import counted

OUTAGES = ("predicted_outage_ms", "link_outage_ms", "outage_ms")
"""The first predicts the second. The third also counts what was not restored."""


class _Confirmation(BaseModel):
    """What is read back of a run's record."""

    run: PositiveInt
    backend: str
    fault: list[str]
    error: str
    figures: dict[str, float] = {}
    predictions_ms: list[tuple[float, float]] = []
    verdict: str = ""
    unmet: list[str] = []
    unchecked: list[str] = []
    warnings: list[str] = []
    replaced: list[Record] = []


def longest_predicted(study: Study, folder: Folder, count: int) -> list[Record]:
    records = (folder.record(number) for number in range(study.runs))
    predicted = (r for r in records if not r["error"] and "predicted_outage_ms" in r["figures"])
    return heapq.nlargest(count, predicted, key=lambda r: r["figures"]["predicted_outage_ms"])


def confirm(
    study: Study, folder: Folder, count: int, backend: str, note: Callable[[str], None]
) -> None:
    """Each is saved as it finishes, and is not played again on the same backend."""
    done = {record["run"] for record in confirmed(folder.path) if record["backend"] == backend}
    wanted = [record["run"] for record in longest_predicted(study, folder, count)]
    if not wanted:
        note("no run restored a link, so none has an outage to confirm")
    with contextlib.closing(Worker(backend, True)) as worker:
        for run in (run for run in wanted if run not in done):
            note(f"confirming run {run} on {backend}")
            job = study.job(run - 1)
            scenario = study.scenario(job.point).SerializeToString(deterministic=True)
            (finished,) = worker.play(Batch(scenario, [job], frozenset(), study.replays))
            refuse_other_code(finished.line)
            record = {**json.loads(finished.line), "backend": backend}
            save(folder.path / CONFIRMED / f"{run}-{backend}.json", json.dumps(record) + "\n")


def doubts_of(record: Record) -> list[str]:
    parts = (text for part in ("unmet", "unchecked", "warnings") for text in record.get(part, ()))
    replays = len(record.get("replaced", ()))
    again = f"it was played again {counted(replays, 'time')}, for the machine's noise" * bool(
        replays
    )
    return list(dict.fromkeys(filter(None, [record["error"], *parts, again])))


def confirmed(folder: Path) -> Iterator[Record]:
    """Pass over a file that is damaged, so that its run is played again."""
    for file in sorted(folder.glob(f"{CONFIRMED}/*.json")):
        with contextlib.suppress(OSError, ValidationError):
            yield _Confirmation.model_validate_json(file.read_bytes()).model_dump()

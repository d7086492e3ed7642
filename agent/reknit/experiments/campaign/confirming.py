"""Plays the runs with the longest predicted outage again, with packets."""

import contextlib
import heapq
import json
from collections.abc import Callable, Iterator
from pathlib import Path

from reknit.experiments.campaign.folder import Folder
from reknit.experiments.campaign.records import Record
from reknit.experiments.campaign.study import Study
from reknit.experiments.campaign.worker import Batch, Worker
from reknit.experiments.saving import save

FOLDER = "confirmed"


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
            (finished,) = worker.play(Batch(scenario, [job], frozenset()))
            record = {**json.loads(finished.line), "backend": backend}
            save(folder.path / FOLDER / f"{run}-{backend}.json", json.dumps(record) + "\n")


def confirmed(folder: Path) -> Iterator[Record]:
    """Pass over a file that is damaged, so that its run is played again."""
    for file in sorted(folder.glob(f"{FOLDER}/*.json")):
        with contextlib.suppress(ValueError, TypeError):
            if {"run", "backend", "fault", "error"} <= set(record := json.loads(file.read_bytes())):
                yield dict(record)

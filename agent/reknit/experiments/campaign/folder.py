"""A campaign's folder: what it is for, a line for each finished run, and the resolved scenarios."""

import contextlib
import fcntl
import json
import threading
from array import array
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from google.protobuf import json_format
from google.protobuf.message import Message

from reknit.errors import InvalidInput, ReknitError, WrongState
from reknit.experiments.campaign.failures import faults_of
from reknit.experiments.campaign.records import Record, from_line
from reknit.experiments.campaign.setting_aside import (
    JOURNAL,
    MANIFEST,
    SCENARIOS,
    SetAside,
    set_aside,
)
from reknit.experiments.campaign.study import Study, resolve
from reknit.experiments.campaign.versions import changes_since, other_code
from reknit.experiments.campaign.worker import Finished
from reknit.experiments.saving import append, keep_earlier_files, save
from reknit.limits import FORMAT_VERSION
from reknit.v1.scenario_pb2 import Scenario


class Folder:
    """Saves and reads runs. It keeps only their offsets in memory, and any thread may add one."""

    def __init__(self, path: Path, study: Study) -> None:
        self.path, self._study = path, study
        self._adding, self._open_files = threading.Lock(), contextlib.ExitStack()
        self.set_aside: SetAside | None = None
        try:
            self._claim()
            self._open_journal()
            self.set_aside = set_aside(path, self._journal)
            if self.set_aside:
                self._open_journal()
        except OSError as error:
            self.close()
            raise InvalidInput(f"--out: cannot use {path}: {error.strerror}") from error
        self._starts = array("q", [-1]) * study.runs
        self.done = self._size = 0
        self._read_journal()

    def has(self, number: int) -> bool:
        return self._starts[number] >= 0

    def add(self, finished: Finished) -> None:
        refuse_other_code(finished.line)
        if finished.scenario_text is not None:
            file = self.path / SCENARIOS / f"{finished.scenario_name}.json"
            if not file.exists():
                save(file, finished.scenario_text)
        if finished.files:
            own = self.path / "runs" / str(finished.number + 1)
            keep_earlier_files(own, [*own.glob("logs"), *own.glob("files")])
            for path, data in finished.files.items():
                append(own, path, data)
        with self._adding:
            try:
                self._journal.write(finished.line.encode() + b"\n")
                self._journal.flush()
            except OSError as error:
                raise ReknitError(
                    f"cannot write {self.path / JOURNAL}: {error.strerror}"
                ) from error
            self._starts[finished.number], self._size = self._size, self._journal.tell()
            self.done += 1

    def record(self, number: int) -> Record:
        self._journal.seek(self._starts[number])
        return from_line(self._journal.readline())

    def close(self) -> None:
        self._open_files.close()

    def _open_journal(self) -> None:
        self._journal = self._open_files.enter_context((self.path / JOURNAL).open("a+b"))
        try:
            fcntl.flock(self._journal, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            self.close()
            raise WrongState(f"another `reknit campaign` is writing to {self.path}") from None

    def _claim(self) -> None:
        study, manifest = self._study, self.path / MANIFEST
        if manifest.exists():
            if change := self._first_change():
                raise InvalidInput(
                    f"--out: {self.path} holds a different campaign ({change}); give another folder"
                )
            return
        for name in (JOURNAL, "runs.csv", "summary.csv", "report.html"):
            if (self.path / name).exists():
                raise InvalidInput(
                    f"--out: {self.path} holds a {name} of something else; give another folder"
                )
        self.path.mkdir(parents=True, exist_ok=True)
        campaign = json_format.MessageToDict(study.campaign, preserving_proto_field_name=True)
        fields = {"version": FORMAT_VERSION, "fingerprint": study.fingerprint, "runs": study.runs}
        save(
            manifest,
            json.dumps({**fields, "backend": study.backend, "campaign": campaign}, indent=2) + "\n",
        )

    def _first_change(self) -> str | None:
        """Give None if the folder has this campaign's fingerprint, or else say what differs."""
        try:
            manifest = json.loads((self.path / MANIFEST).read_bytes())
            if manifest["fingerprint"] == self._study.fingerprint:
                return None
            changes = differences(self._study, manifest, self._saved_scenarios())
            return next(changes, "its scenario or a file that it reads has changed")
        except (ValueError, LookupError, TypeError, FileNotFoundError, json_format.ParseError):
            return "or its files are damaged"

    def _saved_scenarios(self) -> Iterator[tuple[int, Scenario]]:
        """Give each saved scenario once, with the number of a run that had it."""
        with (self.path / JOURNAL).open("rb") as journal:
            runs = {
                json.loads(line)["scenario"]: number
                for line in journal
                if (number := _number_of(line)) is not None and 0 <= number < self._study.runs
            }
        return ((n, resolved_scenario(self.path, name)) for name, n in runs.items() if name)

    def _read_journal(self) -> None:
        """A line that a crash tore is passed over, so its run is played again."""
        self._journal.seek(0)
        line = b"\n"
        for line in self._journal:
            number = _number_of(line)
            if number is not None and 0 <= number < len(self._starts):
                self.done += not self.has(number)
                self._starts[number] = self._size
            self._size += len(line)
        if not line.endswith(b"\n"):
            self._size += self._journal.write(b"\n")
            self._journal.flush()


def refuse_other_code(line: str) -> None:
    if changes := other_code(json.loads(line)["versions"]):
        raise WrongState(
            f"a worker played other code than this command has ({changes[0]}). After an edit, give "
            "the command again; a cluster's workers need the same Reknit and plugins"
        )


def _number_of(line: bytes) -> int | None:
    try:
        return int(json.loads(line)["run"]) - 1
    except (ValueError, KeyError, TypeError):
        return None


def resolved_scenario(folder: Path, name: str) -> Scenario:
    return json_format.Parse((folder / SCENARIOS / f"{name}.json").read_bytes(), Scenario())


def saved_run(folder: Path, run: int) -> tuple[Scenario, str, list[str]]:
    """Give the scenario that repeats a run, the backend that it had, and the code that changed."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        backend = manifest["backend"]
        if not 1 <= run <= manifest["runs"]:
            raise InvalidInput(f"--number: must be from 1 to {manifest['runs']}")
        with (folder / JOURNAL).open("rb") as journal:
            record = next(
                (json.loads(line) for line in journal if _number_of(line) == run - 1), None
            )
        if not record or not record["scenario"]:
            raise InvalidInput(f"--number: {folder} has no scenario saved for run {run}")
        scenario = resolved_scenario(folder, record["scenario"])
    except (OSError, ValueError, KeyError, json_format.ParseError) as error:
        raise InvalidInput(
            f"--number: {folder} is no campaign's folder, or is damaged: {error}"
        ) from error
    scenario.seed = record["seed"]
    for network in scenario.networks:
        network.share_folder = False
    scenario.faults.extend(faults_of(record["fault"], scenario) if record["fault"] else ())
    return scenario, backend, changes_since(record["versions"])


def differences(
    study: Study, manifest: Mapping[str, Any], saved: Iterable[tuple[int, Scenario]]
) -> Iterator[str]:
    """Name the fields that differ. `saved` has runs' numbers with their scenarios."""
    then, now = manifest["campaign"], _fields(study.campaign)
    yield from _between("backend", manifest["backend"], study.backend)
    for name in ("each", "sample", "seeds", "sweep", "replays"):
        yield from _between(name, then.get(name), now.get(name))
    for number, scenario in saved:
        job = study.job(number)
        resolved, _ = resolve(study.scenario(job.point), job.seed, study.registry)
        yield from _between("scenario", _fields(scenario), _fields(resolved))
    yield from _between("the number of runs", manifest["runs"], study.runs)


def _fields(message: Message) -> dict[str, Any]:
    return json_format.MessageToDict(message, preserving_proto_field_name=True)


def _between(field: str, then: Any, now: Any) -> Iterator[str]:
    if then == now:
        return
    if isinstance(then, dict) and isinstance(now, dict):
        for name in then | now:
            yield from _between(f"{field}.{name}", then.get(name), now.get(name))
    elif isinstance(then, list) and isinstance(now, list) and any(type(v) is dict for v in then):
        yield from _between(f"the length of {field}", len(then), len(now))
        for position, both in enumerate(zip(then, now, strict=False)):
            yield from _between(f"{field}[{position}]", *both)
    else:
        was, is_now = ("not set" if v is None else json.dumps(v)[:80] for v in (then, now))
        yield f"{field} was {was}, and is {is_now}"

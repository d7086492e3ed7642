"""Plays trials on a campaign's workers, and keeps each outcome, so that a hunt can be resumed."""

import fcntl
import hashlib
import json
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from reknit.errors import InvalidInput, WrongState
from reknit.experiments.campaign.driver import Player
from reknit.experiments.campaign.records import Record
from reknit.experiments.campaign.study import Job
from reknit.experiments.campaign.versions import versions
from reknit.experiments.campaign.worker import Batch
from reknit.v1.scenario_pb2 import Fault, Scenario

JOURNAL = "trials.jsonl"
Faults = Sequence[Fault]


class Journal:
    """Outcomes by a digest of the code, the scenario and the faults, so that none is stale."""

    def __init__(self, folder: Path) -> None:
        path, self._adding = folder / JOURNAL, threading.Lock()
        for name in ("runs.jsonl", "result.json", "report.html", "hunt.json", "findings", "advice"):
            if (folder / name).exists() and not path.exists():
                raise InvalidInput(
                    f"--out: {folder} holds a {name} of something else; give another folder"
                )
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._file = path.open("a+b")
        except OSError as error:
            raise InvalidInput(f"--out: cannot use {folder}: {error.strerror}") from error
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            self._file.close()
            raise WrongState(f"another hunt is writing to {folder}") from None
        self._file.seek(0)
        lines = self._file.readlines()
        # A line that a crash tore is passed over, so its trial is played again.
        self.outcomes = {line[:32]: line[33:] for line in lines if line.endswith(b"}\n")}
        self._file.write(b" \n" * bool(lines and not lines[-1].endswith(b"\n")))

    def add(self, key: bytes, line: bytes) -> None:
        with self._adding:
            self._file.write(b"%b %b\n" % (key, line))
            self._file.flush()

    def close(self) -> None:
        self._file.close()


class Trials:
    def __init__(
        self,
        backend: str,
        players: Sequence[Player],
        journal: Journal,
        on_progress: Callable[[], None],
    ) -> None:
        self._players, self._journal, self._on_progress = players, journal, on_progress
        self._code = repr((backend, versions())).encode()
        self._threads = ThreadPoolExecutor(len(players), "hunt")
        self.width, self.count = len(players), 0

    def play(
        self, scenario: Scenario, trials: Sequence[Faults], turns: Sequence[int] = ()
    ) -> list[Record]:
        """Give each trial's outcome. One with another of `turns` is played anew."""
        whole = scenario.SerializeToString(deterministic=True)
        base, jobs, keys = hashlib.md5(self._code + whole, usedforsecurity=False), [], []
        for number, faults in enumerate(trials):
            trial, digest = Scenario(faults=faults).SerializeToString(), base.copy()
            digest.update(b"%d " % (turns[number] if turns else 0) + trial)
            keys.append(digest.hexdigest().encode())
            if keys[-1] not in self._journal.outcomes:
                jobs.append(Job(number, 0, scenario.seed, (), trial))
        lines = [self._journal.outcomes.get(key) for key in keys]

        def keep_busy(position: int) -> None:
            if own := jobs[position :: self.width]:
                for finished in self._players[position].play(Batch(whole, own, frozenset(), 0)):
                    line = lines[finished.number] = finished.line.encode()
                    if line.startswith(b'{"error":""'):  # An error may not happen again.
                        self._journal.add(keys[finished.number], line)

        list(self._threads.map(keep_busy, range(self.width)))
        self.count += len(trials)
        self._on_progress()
        return [json.loads(line or "") for line in lines]

    def close(self) -> None:
        for player in self._players:
            player.interrupt()
        self._threads.shutdown()
        for player in self._players:
            player.close()

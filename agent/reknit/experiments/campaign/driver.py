"""Hands a campaign's missing runs to its workers, and saves each as it finishes."""

import itertools
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

from reknit.experiments.campaign.cluster import RemoteWorker
from reknit.experiments.campaign.folder import Folder
from reknit.experiments.campaign.study import Job, Study
from reknit.experiments.campaign.worker import Batch, Worker
from reknit.records.observers import observers
from reknit.v1.result_pb2 import Event

Player = Worker | RemoteWorker

_BATCH_S, _LARGEST_BATCH = 0.25, 500


class _Batcher:
    """Gives each player a range of runs, as neighbours share their scenario and its embeddings.

    One that has finished takes half of the longest range that is left.
    """

    def __init__(self, study: Study, folder: Folder, players: int) -> None:
        self._study, self._folder, self._lock = study, folder, threading.Lock()
        runs = study.runs
        self._ranges = [
            range(runs * n // players, runs * (n + 1) // players) for n in range(players)
        ]

    def next_batch(self, player: int, most: int) -> tuple[bytes, list[Job]] | None:
        with self._lock:
            jobs: list[Job] = []
            while not jobs and self._refill(player):
                own = self._ranges[player]
                for number in own:
                    job = None if self._folder.has(number) else self._study.job(number)
                    if len(jobs) == most or (job and jobs and job.point != jobs[0].point):
                        break
                    jobs += [job] if job else []
                    self._ranges[player] = range(number + 1, own.stop)
            if not jobs:
                return None
            return self._study.scenario(jobs[0].point).SerializeToString(deterministic=True), jobs

    def _refill(self, player: int) -> bool:
        if not self._ranges[player]:
            longest = max(self._ranges, key=len)
            half = len(longest) // 2
            self._ranges[self._ranges.index(longest)] = longest[:half]
            self._ranges[player] = longest[half:]
        return bool(self._ranges[player])


class _Observers:
    """Calls the plugins' observers here: in a `sim` worker they would share strategies' state."""

    def __init__(self, study: Study) -> None:
        self._observers, self._lock = observers(study.registry.manager), threading.Lock()
        self._numbers = itertools.count(1)

    def notify(self, events: Sequence[bytes]) -> None:
        with self._lock:
            for event in map(Event.FromString, events):
                event.number = next(self._numbers)
                for observer in self._observers:
                    observer(event)


def play_missing(
    study: Study, folder: Folder, players: Sequence[Player], on_progress: Callable[[], None]
) -> None:
    batcher, listeners = _Batcher(study, folder, len(players)), _Observers(study)

    def keep_busy(position: int) -> None:
        size, known = 1, frozenset[str]()
        while batch := batcher.next_batch(position, size):
            started_s = time.monotonic()
            for finished in players[position].play(Batch(*batch, known, study.replays)):
                folder.add(finished)
                listeners.notify(finished.events)
            known = frozenset([finished.scenario_name])
            fitting = len(batch[1]) * _BATCH_S / (time.monotonic() - started_s)
            size = max(1, min(int(fitting), 4 * size, _LARGEST_BATCH))

    with ThreadPoolExecutor(len(players), "campaign") as threads:
        busy = {threads.submit(keep_busy, position) for position in range(len(players))}
        try:
            while busy:
                ended, busy = wait(busy, 0.25, FIRST_EXCEPTION)
                for each in ended:
                    each.result()
                on_progress()
        finally:
            for player in players:
                player.interrupt()
            threads.shutdown()
            for player in players:
                player.close()

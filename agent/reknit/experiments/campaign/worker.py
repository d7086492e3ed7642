"""A campaign's side of a worker process, on this machine or on a Dask worker."""

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from typing import NamedTuple

from reknit.errors import ReknitError, WrongState
from reknit.experiments.campaign.records import record_of, to_line
from reknit.experiments.campaign.study import Job
from reknit.kernel.helper_process import Helper

_PROCESS = "reknit.experiments.campaign.worker_process"
_STOP_GRACE_S = 60


@dataclass(frozen=True)
class Batch:
    """Some runs of one point."""

    scenario: bytes
    jobs: Sequence[Job]
    known: Set[str]
    """Resolved scenarios that are saved already."""
    replays: int


class Finished(NamedTuple):
    number: int
    line: str
    scenario_name: str = ""
    scenario_text: str | None = None
    events: Sequence[bytes] = ()
    """On `sim`, if a plugin observes them."""
    files: Mapping[str, bytes] = {}
    """What its commands left in REKNIT_OUT, and its logs unless it passed."""


class Worker:
    def __init__(self, backend: str, takes_turns: bool) -> None:
        self._settings = backend, takes_turns
        self._helper: Helper | None = None
        self._is_closed = False

    def play(self, batch: Batch) -> Iterator[Finished]:
        """Yield a row for each run. One that ends the process twice gets that as its error."""
        done, suspect = 0, None
        while done < len(batch.jobs):
            channel = self._started().channels[0]
            try:
                channel.tell("play", replace(batch, jobs=batch.jobs[done:]))
                while done < len(batch.jobs):
                    yield channel.receive()[0]
                    done += 1
            except (EOFError, OSError):
                code = self._stop()
                if suspect == done and not self._is_closed:
                    error = f"the worker process ended during this run, twice (exit code {code})"
                    job = batch.jobs[done]
                    yield Finished(job.number, to_line(record_of(job, error=error)))
                    done += 1
                else:
                    suspect = done

    def interrupt(self) -> None:
        """Make `play` end soon. Any thread may."""
        self._is_closed = True
        if helper := self._helper:
            helper.channels[1].close()

    def close(self) -> None:
        self._stop()

    def _started(self) -> Helper:
        if self._is_closed:
            raise WrongState("the campaign was stopped")
        if self._helper is None:
            # A fixed hash seed makes plugins repeat; more threads would only take others' cores.
            environment = {"PYTHONHASHSEED": "0", "OPENBLAS_NUM_THREADS": "1"}
            self._helper = helper = Helper(_PROCESS, 2, environment)
            try:
                obstacle = helper.channels[0].ask("start", *self._settings)
            except (EOFError, OSError):
                obstacle = ReknitError("a worker process ended as it started")
            if obstacle:
                self._stop()
                raise obstacle
        return self._helper

    def _stop(self) -> int | None:
        helper, self._helper = self._helper, None
        if helper is None:
            return None
        helper.stop(_STOP_GRACE_S)
        return helper.process.returncode

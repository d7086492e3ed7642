"""Plays batches on a Dask cluster. Each of its threads keeps a worker process."""

import contextlib
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from typing import Any

from reknit.errors import InvalidInput, ReknitError, Unavailable, WrongState
from reknit.experiments.campaign.worker import Batch, Finished, Worker

_CONNECT_S, _WAIT_FOR_WORKERS_S, _POLL_S = 10, 60, 0.005
_kept = threading.local()


def _play(campaign: str, backend: str, takes_turns: bool, batch: Batch) -> list[Finished]:
    if getattr(_kept, "campaign", None) != campaign:  # A new one may bring new plugins.
        if hasattr(_kept, "worker"):
            _kept.worker.close()
        _kept.campaign, _kept.worker = campaign, Worker(backend, takes_turns)
    return list(_kept.worker.play(batch))


class RemoteWorker:
    """Plays batches on one Dask worker. If that is lost, Dask gives the batch to another."""

    def __init__(self, client: Any, address: str, backend: str, takes_turns: bool) -> None:
        self._client, self._address = client, address
        self._settings = client.id, backend, takes_turns
        self._stopped = threading.Event()

    def play(self, batch: Batch) -> Iterator[Finished]:
        try:
            future = self._client.submit(
                _play,
                *self._settings,
                batch,
                pure=False,
                workers=[self._address],
                allow_other_workers=True,
            )
            # Not `result(timeout)`: a timeout cancels the gathering that all threads share.
            while not self._stopped.wait(_POLL_S):
                if future.done():
                    return iter(list[Finished](future.result()))
        except ReknitError:
            raise
        except BaseException as error:  # Dask's cancellations are no Exception.
            raise Unavailable(f"the Dask cluster failed: {error!r}") from error
        raise WrongState("the campaign was stopped")

    def interrupt(self) -> None:
        self._stopped.set()

    def close(self) -> None:
        """Its process stays for the next campaign, and ends with the Dask worker."""


@contextlib.contextmanager
def remote_workers(address: str, backend: str, takes_turns: bool) -> Iterator[list[RemoteWorker]]:
    """Give one for each thread that the cluster has now."""
    try:
        from distributed import Client
    except ImportError:
        raise WrongState(
            "--scheduler needs Dask: pip install '.[dask]' in Reknit's folder"
        ) from None
    try:
        client: Any = Client(address, timeout=_CONNECT_S, set_as_default=False)  # type: ignore[no-untyped-call]
    except ValueError as error:
        raise InvalidInput(f"--scheduler: {error}") from error
    except OSError as error:
        raise Unavailable(f"no Dask scheduler answers at {address}") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_S)
        except TimeoutError:
            raise Unavailable(f"the Dask scheduler at {address} has no workers") from None
        threads = client.nthreads()
        yield [
            RemoteWorker(client, at, backend, takes_turns)
            for at in threads
            for _ in range(threads[at])
        ]


def players_for(
    backend: str, workers: int | None, scheduler: str | None, most: int = 1024
) -> contextlib.AbstractContextManager[Sequence[Worker | RemoteWorker]]:
    """Give a cluster's workers, or local ones: by default one a core on sim, and else one."""
    takes_turns = (workers or 1) == 1
    if scheduler:
        return remote_workers(scheduler, backend, takes_turns)
    count = min(workers or (cores() if backend == "sim" else 1), most)
    return contextlib.nullcontext([Worker(backend, takes_turns) for _ in range(count)])


def cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1

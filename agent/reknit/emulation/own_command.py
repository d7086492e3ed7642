"""Runs a user's command in an endpoint or a router, and keeps the end of its output."""

import os
import signal
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import BinaryIO

from reknit.backends.base import Command, Outcome, RunningCommand
from reknit.emulation.logs import Tail

_CHUNK_BYTES = 65536
_LAST_WORDS_S = 0.2
"""What it left running may hold its output open for ever."""

Start = Callable[[Sequence[int]], RunningCommand]
"""Starts a command on three descriptors."""


def _silence() -> BinaryIO:
    """Open a pipe for both reading and writing. Whoever reads it waits for ever."""
    reading, writing = os.pipe()
    with open(reading, "rb"), open(writing, "wb"):
        return open(f"/proc/self/fd/{reading}", "r+b", buffering=0)


def shell_command(script: str) -> Command:
    """Its errors join its output at the source, so that they keep their order in a container."""
    return Command(("sh", "-c", f"exec 2>&1; {script}"), os.curdir)


def start_own_command(
    start: Start, log: Tail, on_end: Callable[[int, str], None], has_input: bool = False
) -> RunningCommand:
    """Start a command. `on_end` gets its exit code and the end of its output, on another thread.

    With `has_input` its input stays open, as a container's does, so that a bare shell lives on.
    """
    (output, its_end), own = os.pipe(), Tail()

    def read() -> None:
        with open(output, "rb", buffering=0) as stream:
            while data := stream.read(_CHUNK_BYTES):
                own.add(data)
                log.add(data)

    def await_end() -> None:
        exit_code = running.wait()
        reader.join(_LAST_WORDS_S)
        on_end(exit_code, own.text())

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    with open(its_end, "wb"), _silence() if has_input else open(os.devnull, "rb") as nothing:
        running = start((nothing.fileno(), its_end, its_end))
    threading.Thread(target=await_end, daemon=True).start()
    return running


def run_own_command(start: Start, log: Tail, timeout_s: float) -> Outcome:
    """Wait for a command, and kill it when its time is up."""
    ended, own = Future[Outcome](), Tail()
    running = start_own_command(
        start, own, lambda code, said: ended.set_result(Outcome(code, said, False))
    )
    try:
        outcome = ended.result(timeout_s)
    except TimeoutError:  # Its end is not awaited: in a frozen container it would not come.
        running.signal(signal.SIGKILL)
        outcome = Outcome(128 + signal.SIGKILL, own.text(), True)
    log.add(outcome.output.encode())
    return outcome

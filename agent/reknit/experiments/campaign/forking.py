"""Does work in a copy of this process, so that nothing which it changes lasts."""

import os
import pickle
import random
import sys
from collections.abc import Callable
from typing import TypeVar, cast

Outcome = TypeVar("Outcome")


def in_a_fork(work: Callable[[], Outcome]) -> Outcome:
    """If the copy ends without an answer, this process ends too, with the same exit code."""
    _flush()
    luck, (reading, writing) = random.getstate(), os.pipe()
    if (child := os.fork()) == 0:
        code = 1
        try:
            os.close(reading)
            random.setstate(luck)  # A fork seeds it anew, though a plugin may have seeded it.
            with open(writing, "wb") as pipe:
                pickle.dump(work(), pipe)
            _flush()
            code = 0
        finally:
            os._exit(code)
    os.close(writing)
    with open(reading, "rb") as pipe:
        try:  # Not to the pipe's end, which a plugin's own children may hold open.
            outcome = cast(Outcome, pickle.load(pipe))
        except (EOFError, pickle.UnpicklingError):
            code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            os._exit(code if code >= 0 else 128 - code)
    os.waitpid(child, 0)
    return outcome


def _flush() -> None:
    sys.stdout.flush()
    sys.stderr.flush()

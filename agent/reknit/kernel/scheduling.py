"""Keeps the probes and the controller out of each other's way. It touches only our own tasks."""

import contextlib
import os
from collections.abc import Iterator

_CONTROLLER_NICENESS, _FIRST_NICENESS = -10, -20


def put_first() -> None:
    """Let the calling thread act on time while the controller has their processor."""
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, 0, _FIRST_NICENESS)


def for_probes() -> set[int]:
    """Choose the probes' processor by pid, so that agents side by side spread over a machine."""
    allowed = sorted(os.sched_getaffinity(0))
    return {allowed[os.getpid() % len(allowed)]}


def beside(probes: set[int]) -> set[int]:
    """Choose where the delay line runs: with the probes, unless there are processors to spare."""
    others = sorted(os.sched_getaffinity(0) - probes)
    return {others[os.getpid() % len(others)]} if len(others) > 2 else probes


@contextlib.contextmanager
def apart_from(probe_pid: int, chosen: set[int]) -> Iterator[None]:
    """Give the probe process its chosen processor, and the calling thread the others.

    Probes run at real-time priority, so a recovery that shared their processor would be stretched
    by the very thing that measures it. Priorities rise only where this user may raise them.
    """
    allowed, niceness = os.sched_getaffinity(0), os.getpriority(os.PRIO_PROCESS, 0)
    with contextlib.suppress(OSError):
        if len(allowed) > 1:
            os.sched_setaffinity(probe_pid, chosen)
            os.sched_setaffinity(0, allowed - chosen)
        os.setpriority(os.PRIO_PROCESS, 0, min(niceness, _CONTROLLER_NICENESS))
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, allowed)
            os.setpriority(os.PRIO_PROCESS, 0, niceness)

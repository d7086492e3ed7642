"""Reads from the kernel how long tasks ran and waited for a processor, and what the host stole."""

import contextlib
import os
import time
from collections.abc import Iterable

_STEAL_COLUMN, _SCHEDULER_CLOCK = 8, 2


def ran_ns(pids: Iterable[int]) -> dict[int, int]:
    """Give the processor time of each process that is there, with all of its threads."""
    ran = {}
    for pid in pids:
        with contextlib.suppress(OSError):  # The clock is that of clock_getcpuclockid(3).
            ran[pid] = time.clock_gettime_ns(~pid << 3 | _SCHEDULER_CLOCK)
    return ran


def waited_ns(threads: Iterable[int]) -> dict[int, int]:
    """Give how long each thread was ready to run while another had its processor."""
    waited = {}
    for thread in threads:
        with contextlib.suppress(OSError), open(f"/proc/{thread}/schedstat", "rb", 0) as file:
            waited[thread] = int(file.read(100).split()[1])
    return waited


def stolen_ns() -> dict[int, int]:
    """Give how long a hypervisor has held each processor back, in steps of 10 ms."""
    stolen, tick_ns = {}, 10**9 // os.sysconf("SC_CLK_TCK")
    with contextlib.suppress(OSError), open("/proc/stat", "rb") as file:
        for line in file:
            if not line.startswith(b"cpu"):
                break
            if (columns := line.split())[0] != b"cpu":
                stolen[int(columns[0][3:])] = int(columns[_STEAL_COLUMN]) * tick_ns
    return stolen

"""Marks containers with the agent that made them, so that a dead agent's can be told apart."""

import os
from pathlib import Path

LABEL = "reknit.owner"


def _identity(pid: int) -> str:
    """A pid alone is reused. With the boot and the start time it names one process for good."""
    boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    state, *fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    if state == "Z":
        raise ProcessLookupError(pid)
    return f"{boot}/{os.stat('/proc/self/ns/pid').st_ino}/{pid}/{fields[18]}"


def this_agent() -> str:
    return _identity(os.getpid())


def is_dead(owner: str) -> bool:
    """Say whether an owner has ended. One that this process cannot see may well be alive."""
    parts, ours = owner.split("/"), this_agent().split("/")
    if len(parts) != len(ours) or not parts[2].isdecimal():
        return False
    if parts[0] != ours[0]:
        return True
    try:
        return parts[1] == ours[1] and _identity(int(parts[2])) != owner
    except (FileNotFoundError, ProcessLookupError):
        return parts[1] == ours[1]

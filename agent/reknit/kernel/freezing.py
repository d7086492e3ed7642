"""Tells whether a process is frozen, whoever froze it."""

import contextlib
from pathlib import Path

_CGROUPS = Path("/sys/fs/cgroup")


def is_frozen(pid: int) -> bool:
    """Say whether it was sent SIGSTOP, or its cgroup is frozen, as by `docker pause`."""
    with contextlib.suppress(OSError):
        if Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "T":
            return True
        for line in Path(f"/proc/{pid}/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            version_1 = "freezer" in controllers
            file = f"{controllers}{group}/freezer.state" if version_1 else f".{group}/cgroup.freeze"
            with contextlib.suppress(OSError):
                if (version_1 or not controllers) and (_CGROUPS / file).read_text().strip() in (
                    "1",
                    "FROZEN",
                ):
                    return True
    return False

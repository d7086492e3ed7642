"""Finds, signals and inspects the processes that the starter began, with their descendants."""

import contextlib
import os
import signal
import time
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

MARK = "REKNIT_STARTER"
"""A variable that they inherit. It tells them from strangers once their starter has died."""


def members(mark: str | None = None) -> list[int]:
    """List this process's descendants; with a mark, also those who bear it, and theirs."""
    children = _children()
    roots = {*children[os.getpid()], *(_marked(children, mark) if mark else ())}
    return _with_descendants(children, roots)


def end_marked(mark: str) -> None:
    for _ in range(100):
        children = _children()
        if not (marked := _with_descendants(children, _marked(children, mark))):
            return
        kill(marked)
        time.sleep(0.01)


def members_in(inode: int, mark: str | None) -> set[int]:
    """Pick the members that are in one network namespace."""
    found = set()
    for pid in members(mark):
        with contextlib.suppress(OSError):
            found.update([pid] * (os.stat(f"/proc/{pid}/ns/net").st_ino == inode))
    return found


def kill_beside(first_pid: int) -> None:
    """Kill all but the first process of a PID namespace, also those that fork meanwhile."""

    def namespace_of(pid: int | str) -> int | None:
        with contextlib.suppress(OSError):
            return os.stat(f"/proc/{pid}/ns/pid").st_ino
        return None

    inode, done = namespace_of(first_pid), {first_pid}
    while inode not in (None, namespace_of("self")):
        children = _children()
        inside = {pid for pids in children.values() for pid in pids if namespace_of(pid) == inode}
        if not (fresh := set(_with_descendants(children, inside)) - done):
            return
        kill(fresh)
        done |= fresh


def kill(pids: Iterable[int], number: int = signal.SIGKILL) -> None:
    for pid in pids:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.kill(pid, number)


def _children() -> defaultdict[int, list[int]]:
    children = defaultdict(list)
    for entry in filter(str.isdigit, os.listdir("/proc")):
        with contextlib.suppress(OSError, IndexError), open(f"/proc/{entry}/stat", "rb") as stat:
            children[int(stat.read().rpartition(b")")[2].split()[1])].append(int(entry))
    return children


def _marked(children: dict[int, list[int]], mark: str) -> set[int]:
    marked, wanted = set(), f"{MARK}={mark}".encode()
    for pid in (pid for pids in children.values() for pid in pids if pid != os.getpid()):
        with contextlib.suppress(OSError):
            if wanted in Path(f"/proc/{pid}/environ").read_bytes().split(b"\0"):
                marked.add(pid)
    return marked


def _with_descendants(children: defaultdict[int, list[int]], roots: set[int]) -> list[int]:
    found = list(roots)
    for pid in found:
        found += [child for child in children[pid] if child not in roots]
    return found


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
                is_freezer = version_1 or not controllers
                if is_freezer and (_CGROUPS / file).read_text().strip() in ("1", "FROZEN"):
                    return True
    return False

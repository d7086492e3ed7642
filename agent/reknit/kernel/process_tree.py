"""Finds and signals the processes that the starter began, and all that they began in turn."""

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


def namespace_of(pid: int) -> int | None:
    try:
        return os.stat(f"/proc/{pid}/ns/net").st_ino
    except OSError:
        return None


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

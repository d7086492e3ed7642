"""Copies of the system's small files, for views that are made without root.

Overlayfs lets a user change only what the user owns. These copies lie over the originals.
"""

import contextlib
import fcntl
import os
import shutil
from collections import deque
from pathlib import Path

_SETTINGS = "/etc"
_OTHERS = "/var", "/run", "/tmp", "/opt", "/srv", "/usr/local"
_MOST_SETTINGS, _MOST_OTHERS, _MOST_IN_A_FOLDER, _MOST_BYTES = 5000, 1000, 200, 1 << 18
_OPAQUE = "user.overlay.overlay.opaque"
"""Spelt so that it passes through one overlay, and holds in the next."""


def are_needed() -> bool:
    """Say whether this process is in a user namespace that knows only its own user."""
    return Path("/proc/self/uid_map").read_text().split()[2:] == ["1"]


def made_in(folder: Path) -> Path:
    """Give the root of the copies. The first to ask makes them."""
    with (folder / "copies.lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not lock.seek(0, os.SEEK_END):
            _copy(folder / "copies", [_SETTINGS], _MOST_SETTINGS, _MOST_SETTINGS)
            _copy(folder / "copies", list(_OTHERS), _MOST_OTHERS, _MOST_IN_A_FOLDER)
            for own in (os.path.realpath(os.curdir), os.path.realpath(os.path.expanduser("~"))):
                (folder / f"copies{own}").parent.mkdir(parents=True, exist_ok=True)
            lock.write("made")
    return folder / "copies"


def copy_if_small(file: Path, copy: Path) -> bool:
    with contextlib.suppress(OSError):
        if file.stat().st_size <= _MOST_BYTES:
            shutil.copy2(file, copy)
            return True
    return False


def _copy(root: Path, folders: list[str], most: int, most_in_a_folder: int) -> None:
    """Take what lies nearest to the top first."""
    waiting = deque(each for each in map(Path, folders) if not each.is_symlink())
    while waiting and most > 0:
        path, most = waiting.popleft(), most - 1
        copy = root / path.relative_to("/")
        with contextlib.suppress(OSError):
            if path.is_symlink():
                copy.symlink_to(path.readlink())
            elif path.is_file():
                copy_if_small(path, copy)
            elif path.is_dir():
                copy.mkdir(parents=True, exist_ok=True)
                copy.chmod(path.stat().st_mode | 0o700)
                if not os.access(path, os.X_OK):
                    os.setxattr(copy, _OPAQUE, b"y")
                elif len(entries := sorted(path.iterdir())) <= most_in_a_folder:
                    waiting += filter(_is_foreign, entries)


def _is_foreign(path: Path) -> bool:
    status = path.lstat()
    return (status.st_uid, status.st_gid) != (os.geteuid(), os.getegid())

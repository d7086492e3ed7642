"""The folders on disk that hold what routers and endpoints write."""

import contextlib
import os
import shutil
import stat
import tempfile
from pathlib import Path

from reknit.backends.docker import owner
from reknit.errors import WrongState
from reknit.kernel import owned_copies


def user_folder() -> Path:
    """Prefer /var/tmp, since /tmp is often in memory."""
    usual = "/var/tmp" if os.access("/var/tmp", os.W_OK) else tempfile.gettempdir()
    user = os.geteuid()
    if owned_copies.are_needed():
        user = int(Path("/proc/self/uid_map").read_text().split()[1])
    return Path(os.environ.get("REKNIT_SCRATCH") or usual).resolve() / f"reknit-files-{user}"


def create() -> Path:
    """Make a testbed's folder, named after this agent."""
    (parent := user_folder()).mkdir(mode=0o700, exist_ok=True)
    if not _is_private(parent):
        raise WrongState(f"{parent} is not this user's alone; set REKNIT_SCRATCH to another place")
    return Path(tempfile.mkdtemp(prefix=f"{owner.this_agent().replace('/', '+')}.", dir=parent))


def sweep() -> list[Path]:
    """Remove the folders of dead agents, and list them."""
    if not _is_private(parent := user_folder()):
        return []
    dead = [each for each in parent.iterdir() if owner.is_dead(each.stem.replace("+", "/"))]
    for folder in dead:
        remove(folder)
    return [folder for folder in dead if not folder.exists()]


def remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    # What is left is closed to its owner, as overlayfs leaves its work folders.
    for parent, folders, _ in os.walk(folder):
        for each in (Path(parent, name) for name in folders):
            with contextlib.suppress(OSError):
                if not each.is_symlink():
                    each.chmod(0o700)
    shutil.rmtree(folder, ignore_errors=True)


def _is_private(folder: Path) -> bool:
    try:
        status = folder.lstat()
    except OSError:
        return False
    return status.st_uid == os.geteuid() and status.st_mode & ~0o7000 == stat.S_IFDIR | 0o700

"""Gives a process a root of its own: a copy-on-write view of the machine's files.

Only its binds are written through. What cannot be overlaid is shown read-only.
"""

import contextlib
import itertools
import os
import shutil
from pathlib import Path
from typing import NamedTuple

from reknit.kernel import mounts, owned_copies, syscalls

_ROOT, _OLD_ROOT = Path("/"), Path("/dev/.machine")
_KERNELS = Path("/proc"), Path("/sys"), Path("/dev")
_LEFT_OUT = "autofs", "nsfs"
_DEVICES = "null", "zero", "full", "random", "urandom", "tty", "ptmx", "pts", "fuse", "net/tun"
_STREAMS = {"fd": "", "stdin": "/0", "stdout": "/1", "stderr": "/2"}
_MACHINE_WIDE = "proc/sys", "proc/sysrq-trigger", "proc/irq", "proc/bus", "sys"
_OF_ITS_NETWORK = "proc/sys/net", "sys/devices/virtual/net"
_TEMPORARY = "/tmp", "/var/tmp", "/run"
_EXPECTED = {"/run": "lock", "/var/log": "*"}
"""The folders in these that services count on."""
_MOST_IN_MEMORY = "256m"


class Bind(NamedTuple):
    source: str
    target: str
    """It need not exist."""
    is_writable: bool = True


class View(NamedTuple):
    folder: Path
    """Holds all that is written. Its parent holds the testbed's other views."""
    hidden: Path
    """The folder of every agent's views."""
    emptied: tuple[str, ...] = ()
    """Folders, if the machine has them."""
    blanks: tuple[str, ...] = ()
    """Empty files in those."""
    binds: tuple[Bind, ...] = ()


def enter(view: View) -> str:
    """Move a new PID namespace's first process into a view. Return what that lacks, if anything."""
    os.umask(0o022)
    mounts.make_private()
    tree = _Tree(view.folder)
    binds = sorted(view.binds, key=lambda each: Path(each.target).parts)
    # Opened first, since the machine's root is about to go.
    sources = [os.open(each.source, os.O_PATH) for each in binds]
    places = _Places(os.open(view.folder, os.O_PATH))
    tree.show_machine()
    _add_kernel_files(tree.root, view.folder)
    (tree.root / _OLD_ROOT.relative_to(_ROOT)).mkdir()
    syscalls.pivot_root(tree.root, tree.root / _OLD_ROOT.relative_to(_ROOT))
    os.chdir(_ROOT)
    for folder in (*_TEMPORARY * bool(tree.lack), *view.emptied):
        places.empty(Path(folder), _EXPECTED.get(folder, ""))
    for blank in map(Path, view.blanks):
        if blank.parent.is_dir():
            blank.touch()
    for descriptor, each in zip(sources, binds, strict=True):
        places.bind(Path(f"/proc/self/fd/{descriptor}"), Path(each.target), each.is_writable)
    places.empty(view.hidden)
    syscalls.detach(_OLD_ROOT)
    _OLD_ROOT.rmdir()
    return tree.lack


class _Tree:
    """The machine's files, put together again under `root`."""

    def __init__(self, folder: Path) -> None:
        self.root, self._layers, self._copies = (folder / n for n in ("root", "layers", "copies"))
        self._folder, self._mounts, self._numbers = folder, mounts.table(), itertools.count()
        self._options = ",userxattr" * owned_copies.are_needed()
        for each in (self.root, self._layers, self._copies):
            each.mkdir()
        self.lack = ""

    def show_machine(self) -> None:
        if not self._can_overlay():
            mounts.create("tmpfs", self._layers, f"size={_MOST_IN_MEMORY}")
            self.lack = "the kernel gives no overlayfs, so only temporary folders can be written"
            if self._can_overlay():
                place = self._folder.parents[2]
                self.lack = f"overlayfs cannot write to {place}, so changed files stay in memory"
        if self._options:
            copies = owned_copies.made_in(self._folder.parent)
            with contextlib.suppress(OSError):  # One layer may not lie in another, as these would.
                mounts.overlay([copies, self.root], self._copies, None, self._options)
        if self._overlay(_ROOT, self.root):
            self._show_mounts(_ROOT)
        else:
            mounts.bind(self.root, self.root)
            self._show_entries(_ROOT)

    def _can_overlay(self) -> bool:
        (trial := self._layers / "trial").mkdir()
        return self._overlay(trial, trial)

    def _show(self, path: Path) -> None:
        """One that this user cannot read, or that has just gone, is left empty."""
        place = self.root / path.relative_to(_ROOT)
        with contextlib.suppress(OSError):
            if path in _KERNELS or self._mounts.get(path) in _LEFT_OUT:
                place.mkdir(exist_ok=True)
            elif path.is_symlink():
                place.symlink_to(path.readlink())
            elif path.is_dir():
                self._show_folder(path, place)
            elif path.is_file() and not owned_copies.copy_if_small(path, place):
                _make_like(path, place)
                _bind_read_only(path, place)

    def _show_folder(self, path: Path, place: Path) -> None:
        """Without root, the kernel neither overlays nor binds a folder that holds a mount."""
        place.mkdir(exist_ok=True)
        if not os.access(path, os.X_OK):
            return
        if self._overlay(path, place) or _bind_read_only(path, place):
            self._show_mounts(path)
        else:
            shutil.copymode(path, place)
            self._show_entries(path)

    def _show_entries(self, folder: Path) -> None:
        for entry in folder.iterdir():
            self._show(entry)

    def _show_mounts(self, folder: Path) -> None:
        """Show those that lie on a folder's own file system. Each shows its own in turn."""
        for point in self._mounts:
            if point != folder and point.is_relative_to(folder):
                between = itertools.takewhile(lambda each: each != folder, point.parents)
                if not any(each in self._mounts or each in _KERNELS for each in between):
                    self._show(point)

    def _overlay(self, path: Path, place: Path) -> bool:
        upper, work = (self._layers / str(next(self._numbers)) for _ in range(2))
        upper.mkdir()
        work.mkdir()
        shutil.copymode(path, upper)
        with contextlib.suppress(OSError):
            os.chown(upper, (status := path.stat()).st_uid, status.st_gid)
        copies = self._copies / path.relative_to(_ROOT)
        lower = [*[copies] * bool(self._options and copies.is_dir()), path]
        try:
            mounts.overlay(lower, place, (upper, work), self._options)
        except OSError:
            return False
        return True


def _bind_read_only(path: Path, place: Path) -> bool:
    try:
        mounts.bind(path, place, with_submounts=False)
    except OSError:
        return False
    try:
        mounts.set_writable(place, False)
    except OSError:
        syscalls.detach(place)
        raise
    return True


def _add_kernel_files(root: Path, folder: Path) -> None:
    """Give it no disk, and none of the kernel's settings but those of its network."""
    for each in ("dev/net", "dev/shm"):
        (folder / each).mkdir(parents=True)
    (folder / "dev/shm").chmod(0o1777)
    mounts.bind(folder / "dev", root / "dev")
    for name in _DEVICES:
        if (device := Path("/dev", name)).exists():
            _make_like(device, root / "dev" / name)
            mounts.bind(device, root / "dev" / name)
    for name, number in _STREAMS.items():
        (root / "dev" / name).symlink_to(f"/proc/self/fd{number}")
    mounts.create("proc", root / "proc")
    with contextlib.suppress(PermissionError):  # Without root, not if parts of it are covered.
        mounts.create("sysfs", root / "sys")
    for name in (*_MACHINE_WIDE, *_OF_ITS_NETWORK):
        if (root / name).exists():
            mounts.bind(root / name, root / name)
            mounts.set_writable(root / name, name in _OF_ITS_NETWORK)


class _Places:
    """Mounts things in the view. It never makes a mount point in a folder of the machine's."""

    def __init__(self, folder_fd: int) -> None:
        self._folder, self._numbers = Path(f"/proc/self/fd/{folder_fd}"), itertools.count()
        self._written_through: list[Path] = []

    def empty(self, folder: Path, kept: str = "") -> None:
        """The folders in it that match `kept` stay, without their content."""
        if folder.is_dir():
            inner = [each for each in folder.glob(kept) if each.is_dir()] if kept else []
            self._cover(folder, 0o1777)
            for each in inner:
                each.mkdir()
                each.chmod(0o1777)

    def bind(self, source: Path, target: Path, is_writable: bool) -> None:
        place = target.resolve()
        if not place.exists():
            self._make_mount_point(source, place)
        mounts.bind(source, place)
        self._written_through.append(place)
        if not is_writable:
            mounts.set_writable(place, False)

    def _make_mount_point(self, source: Path, place: Path) -> None:
        nearest = next(each for each in place.parents if each.exists())
        if not any(map(nearest.is_relative_to, self._written_through)):
            with contextlib.suppress(OSError):
                return _make_like(source, place)
        self._make_writable(nearest)
        return _make_like(source, place)

    def _make_writable(self, folder: Path) -> None:
        """Cover a folder with a new one, in which each of its entries is mounted again."""
        covered = Path(f"/proc/self/fd/{os.open(folder, os.O_PATH)}")
        self._cover(folder, folder.stat().st_mode)
        for entry in covered.iterdir():
            if entry.is_symlink():
                (folder / entry.name).symlink_to(entry.readlink())
            elif entry.exists():
                _make_like(entry, folder / entry.name)
                mounts.bind(entry, folder / entry.name)

    def _cover(self, folder: Path, mode: int) -> None:
        (cover := self._folder / f"cover-{next(self._numbers)}").mkdir()
        cover.chmod(mode)
        mounts.bind(cover, folder)


def _make_like(source: Path, place: Path) -> None:
    if not place.exists():
        place.parent.mkdir(parents=True, exist_ok=True)
        place.mkdir() if source.is_dir() else place.touch()

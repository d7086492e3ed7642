"""Changes one process's view of the files. Nothing here writes to the machine's own."""

import os
from pathlib import Path
from typing import NamedTuple

from reknit.kernel import syscalls

_READ_ONLY, _REMOUNT, _BIND, _RECURSIVE, _SLAVE = 0x1, 0x20, 0x1000, 0x4000, 0x80000
_LOCKED = os.ST_NOSUID | os.ST_NODEV | os.ST_NOEXEC
"""Without root, a remount must repeat these."""
_SCRATCH, _NETWORK_SETTINGS = "/sys", "/proc/sys/net"
_CLONE_FS = 0x200


class View(NamedTuple):
    """How a router's files differ from the machine's."""

    emptied: tuple[str, ...] = ()
    """Folders, if the machine has them."""
    blanks: tuple[str, ...] = ()
    """Empty files in those."""
    binds: tuple[str, ...] = ()
    """Each as SOURCE:TARGET, perhaps with :ro. A target need not exist."""


def make_private() -> None:
    """From here on, nothing that this process mounts shows on the machine. Call it first."""
    syscalls.unshare(syscalls.CLONE_NEWNS)
    syscalls.mount(b"none", b"/", None, _RECURSIVE | _SLAVE)


def empty(folder: str) -> None:
    syscalls.mount(b"tmpfs", os.fsencode(folder), b"tmpfs", 0)


def replace_text(path: str, text: str) -> None:
    empty(_SCRATCH)
    try:
        Path(_SCRATCH, "text").write_text(text)
        _bind(f"{_SCRATCH}/text", path)
    finally:
        syscalls.detach(os.fsencode(_SCRATCH))


def open_network_settings(mount_namespace_fd: int) -> None:
    """Make a container's /proc/sys/net writable. The calling thread stays inside, so must end."""
    syscalls.unshare(_CLONE_FS)
    syscalls.setns(mount_namespace_fd, syscalls.CLONE_NEWNS)
    _bind(_NETWORK_SETTINGS, _NETWORK_SETTINGS)
    syscalls.mount(b"none", os.fsencode(_NETWORK_SETTINGS), None, _REMOUNT | _BIND | _LOCKED)


def take_on(view: View) -> None:
    make_private()
    specs = sorted((bind.split(":") for bind in view.binds), key=lambda spec: Path(spec[1]).parts)
    # Opened first: one mount may cover the source of the next.
    sources = [os.open(spec[0], os.O_PATH) for spec in specs]
    for folder in filter(os.path.isdir, view.emptied):
        empty(folder)
    for blank in map(Path, view.blanks):
        if blank.parent.is_dir():
            blank.touch()
    for descriptor, (_, target, *mode) in zip(sources, specs, strict=True):
        source, place = f"/proc/self/fd/{descriptor}", Path(os.path.realpath(target))
        if not place.exists():
            _make_writable_copy(next(each for each in place.parents if each.exists()))
            place.parent.mkdir(parents=True, exist_ok=True)
            _make_like(source, place)
        _bind(source, str(place))
        if mode == ["ro"]:
            flags = _REMOUNT | _BIND | _READ_ONLY | os.statvfs(place).f_flag & _LOCKED
            syscalls.mount(b"none", bytes(place), None, flags)


def _bind(source: str, target: str) -> None:
    syscalls.mount(os.fsencode(source), os.fsencode(target), None, _BIND | _RECURSIVE)


def _make_like(source: str, place: Path) -> None:
    if os.path.isdir(source):
        place.mkdir()
    else:
        place.touch()


def _make_writable_copy(folder: Path) -> None:
    """Cover a folder with one in memory, in which each of its entries is mounted again."""
    names, mode = os.listdir(folder), folder.stat().st_mode
    covered = f"/proc/self/fd/{os.open(folder, os.O_PATH)}"
    empty(str(folder))
    # A process's root stays beneath what is mounted on it, and only `..` leads up there.
    cover = Path("/..") if folder == folder.parent else folder
    if os.listdir(cover):
        raise OSError(f"cannot cover {folder}, to make a mount's target there")
    cover.chmod(mode)
    for name in names:
        if os.path.islink(entry := f"{covered}/{name}"):
            (cover / name).symlink_to(os.readlink(entry))
        elif os.path.exists(entry):
            _make_like(entry, cover / name)
            _bind(entry, str(cover / name))
    if cover != folder:
        os.chroot(cover)

"""Mounts that only one mount namespace sees. Nothing here writes to the machine's files."""

import contextlib
import os
import re
from collections.abc import Sequence
from pathlib import Path

from reknit.kernel import syscalls

_READ_ONLY, _REMOUNT, _BIND, _RECURSIVE, _SLAVE = 0x1, 0x20, 0x1000, 0x4000, 0x80000
_LOCKED = os.ST_NOSUID | os.ST_NODEV | os.ST_NOEXEC
"""Without root, a remount must repeat these."""
_NETWORK_SETTINGS = Path("/proc/sys/net")
_CLONE_FS = 0x200


def table() -> dict[Path, str]:
    """Give the type of each mount point's file system."""
    lines = map(bytes.split, Path("/proc/self/mounts").read_bytes().splitlines())
    return {Path(_unescape(point)): kind.decode() for _, point, kind, *_ in lines}


def _unescape(point: bytes) -> str:
    return os.fsdecode(re.sub(rb"\\([0-7]{3})", lambda code: bytes([int(code[1], 8)]), point))


def make_private() -> None:
    """From here on, nothing that this process mounts shows on the machine. Call it first."""
    syscalls.unshare(syscalls.CLONE_NEWNS)
    syscalls.mount("none", "/", "", _RECURSIVE | _SLAVE)


def create(kind: str, target: Path, options: str = "") -> None:
    """Mount a new file system of the kernel's, such as proc."""
    syscalls.mount(kind, target, kind, _LOCKED * (kind != "tmpfs"), options)


def bind(source: Path, target: Path, with_submounts: bool = True) -> None:
    syscalls.mount(source, target, "", _BIND | _RECURSIVE * with_submounts)


def set_writable(point: Path, is_writable: bool) -> None:
    flags = _REMOUNT | _BIND | os.statvfs(point).f_flag & _LOCKED
    syscalls.mount("none", point, "", flags | _READ_ONLY * (not is_writable))


def overlay(
    lower: Sequence[Path], target: Path, changes: tuple[Path, Path] | None, options: str
) -> None:
    """Stack folders, the topmost first. `changes` has the upper folder and the work folder."""
    with contextlib.ExitStack() as stack:

        def named(folder: Path) -> str:
            """A name may hold commas and colons, and a descriptor's never does."""
            stack.callback(os.close, descriptor := os.open(folder, os.O_PATH))
            return f"/proc/self/fd/{descriptor}"

        layers = f"lowerdir={':'.join(map(named, lower))}"
        if changes:
            # Unless it is volatile, each unmount waits for all of the disk's writes.
            layers += f",upperdir={named(changes[0])},workdir={named(changes[1])},volatile"
        syscalls.mount("overlay", target, "overlay", 0, layers + options)


def open_network_settings(mount_namespace_fd: int) -> None:
    """Make a container's /proc/sys/net writable. The calling thread stays inside, so must end."""
    syscalls.unshare(_CLONE_FS)
    syscalls.setns(mount_namespace_fd, syscalls.CLONE_NEWNS)
    bind(_NETWORK_SETTINGS, _NETWORK_SETTINGS)
    set_writable(_NETWORK_SETTINGS, True)

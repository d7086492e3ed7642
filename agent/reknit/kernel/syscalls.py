"""The system calls that Python 3.11 does not wrap, or that builds such as conda's leave out."""

import contextlib
import ctypes
import os
import signal

Place = str | os.PathLike[str]

CLONE_NEWNS = 0x00020000
CLONE_NEWUTS = 0x04000000
CLONE_NEWIPC = 0x08000000
CLONE_NEWUSER = 0x10000000
CLONE_NEWPID = 0x20000000
CLONE_NEWNET = 0x40000000
PR_SET_PDEATHSIG = 1
PR_SET_TIMERSLACK = 29
PR_SET_CHILD_SUBREAPER = 36

_PIDFD_SEND_SIGNAL, _PIDFD_OPEN, _CLOSE_RANGE = 424, 434, 436
"""The same on x86, Arm, PowerPC, RISC-V and s390."""

_CLOSE_ON_EXEC, _DETACH = 1, 2

_libc = ctypes.CDLL(None, use_errno=True)


def _check(name: str, result: int) -> int:
    if result < 0:
        number = ctypes.get_errno()
        raise OSError(number, f"{name}: {os.strerror(number)}")
    return result


def _syscall(name: str, *arguments: int) -> int:
    return _check(name, _libc.syscall(*map(ctypes.c_long, arguments)))


def pidfd_open(pid: int) -> int:
    return _syscall("pidfd_open", _PIDFD_OPEN, pid, 0)


def pidfd_kill(pidfd: int) -> None:
    """Send SIGKILL to a process, unless it has ended."""
    with contextlib.suppress(ProcessLookupError):
        _syscall("pidfd_send_signal", _PIDFD_SEND_SIGNAL, pidfd, signal.SIGKILL, 0, 0)


def memfd_create(name: str) -> int:
    return _check("memfd_create", _libc.memfd_create(name.encode(), _CLOSE_ON_EXEC))


def close_from(first: int) -> None:
    """Without close_range, `os.closerange` tries each number, and there may be a billion."""
    try:
        _syscall("close_range", _CLOSE_RANGE, first, 0x7FFFFFFF, 0)
    except OSError:
        for descriptor in map(int, os.listdir("/proc/self/fd")):
            if descriptor >= first:
                with contextlib.suppress(OSError):
                    os.close(descriptor)


def unshare(flags: int) -> None:
    _check("unshare", _libc.unshare(flags))


def setns(descriptor: int, kind: int) -> None:
    _check("setns", _libc.setns(descriptor, kind))


def prctl(option: int, value: int | bytes) -> None:
    argument = ctypes.c_ulong(value) if isinstance(value, int) else value
    zero = ctypes.c_ulong(0)
    _check("prctl", _libc.prctl(option, argument, zero, zero, zero))


def mount(source: Place, target: Place, kind: str, flags: int, options: str = "") -> None:
    names = map(os.fsencode, (source, target, kind))
    _check(f"mount {target}", _libc.mount(*names, ctypes.c_ulong(flags), options.encode() or None))


def detach(target: Place) -> None:
    _check("umount", _libc.umount2(os.fsencode(target), _DETACH))


def pivot_root(new_root: Place, put_old: Place) -> None:
    _check("pivot_root", _libc.pivot_root(os.fsencode(new_root), os.fsencode(put_old)))

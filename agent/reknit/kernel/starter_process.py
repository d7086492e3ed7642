"""The process that forks routers and commands into namespaces, and ends them all in the end.

It is small and has no threads, so it forks quickly and safely. It adopts whatever its children
leave running, so even after SIGKILL of the agent nothing keeps a namespace alive. If it is killed
itself, the commands that it runs end with it, and the routers live on for its successor.
"""

import contextlib
import fcntl
import os
import select
import signal
import socket
import termios
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple, NoReturn

from reknit.kernel import file_view, mounts, process_tree, syscalls
from reknit.kernel.helper_process import Channel, WithDescriptors

READY = "ready:"
_WAITING_SHELL = "/bin/sh", ("sh", "-c", "printf reknit-router >/proc/self/comm; read -r _")
_RESET_SIGNALS = signal.SIGCHLD, signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGPIPE
_ENCLOSURE = syscalls.CLONE_NEWNET | syscalls.CLONE_NEWNS | syscalls.CLONE_NEWPID
_ENCLOSURE |= syscalls.CLONE_NEWIPC


class Launch(NamedTuple):
    argv: tuple[str, ...]
    directory: str
    terminal: bool
    hostname: str
    env: tuple[tuple[str, str], ...]
    is_enclosed: bool
    """It runs in a router or an endpoint, and not in a node."""


class Children:
    """Each public method serves one request, and is given the descriptors that came with it."""

    def __init__(self) -> None:
        self._status_fds: dict[int, int] = {}
        self._mark: str | None = None
        """Set in a successor, which finds what it inherits by this."""
        self._parking: int | None = None

    def inherit(self) -> None:
        self._mark = os.environ[process_tree.MARK]

    def hold(self, namespace_fd: int, lifeline: int) -> WithDescriptors:
        """Start a process that only lives in a namespace, and give its pidfd."""
        # Spawning is quicker than a fork, but this process must enter the namespace itself.
        if self._parking is None:  # In a user namespace there is no way back to the machine's.
            syscalls.unshare(syscalls.CLONE_NEWNET)
            self._parking = os.open("/proc/self/ns/net", os.O_RDONLY)
        syscalls.setns(namespace_fd, syscalls.CLONE_NEWNET)
        closings = [(os.POSIX_SPAWN_CLOSE, descriptor) for descriptor in (1, 2)]
        try:
            pid = os.posix_spawn(
                *_WAITING_SHELL,
                os.environ,
                file_actions=[(os.POSIX_SPAWN_DUP2, lifeline, 0), *closings],
                setsigdef=_RESET_SIGNALS,
            )
        finally:
            syscalls.setns(self._parking, syscalls.CLONE_NEWNET)
        return WithDescriptors(pid, [syscalls.pidfd_open(pid)])

    def enclose(self, view: file_view.View, namespace_fd: int, lifeline: int) -> WithDescriptors:
        """Start the first process of a PID namespace. A pipe tells when it has made the view."""

        def enter() -> None:
            syscalls.setns(namespace_fd, syscalls.CLONE_NEWNET)
            syscalls.unshare(syscalls.CLONE_NEWPID | syscalls.CLONE_NEWIPC)

        reading, writing = os.pipe()
        with open(reading, "rb"), open(writing, "wb"):
            pid = _fork_inside(enter, partial(_become_first, view, lifeline, writing))
            return WithDescriptors(pid, [syscalls.pidfd_open(pid), os.dup(reading)])

    def run(self, fields: tuple[object, ...], place_fd: int, *stdio: int) -> WithDescriptors:
        """Start a command beside an enclosure's first process, or in a node's namespace."""
        launch = Launch._make(fields)
        with contextlib.suppress(OSError):  # Entering a view leads to its root.
            launch = launch._replace(directory=os.path.abspath(launch.directory))
        kinds = _ENCLOSURE if launch.is_enclosed else syscalls.CLONE_NEWNET
        enter = partial(syscalls.setns, place_fd, kinds)
        pid = _fork_inside(enter, partial(_become_command, launch, stdio))
        status_read, self._status_fds[pid] = os.pipe()
        return WithDescriptors(pid, [status_read])

    def signal(self, pid: int, number: int) -> None:
        if pid in self._status_fds:  # Not yet reaped, so the id is still that command's.
            try:
                os.killpg(pid, number)
            except ProcessLookupError:  # It has not made its group yet.
                os.kill(pid, number)

    def freeze(self, frozen: bool, namespace_fd: int) -> None:
        """Stop or continue a namespace's processes, also those that fork as they are signalled."""
        inode, signalled = os.fstat(namespace_fd).st_ino, set[int]()
        while fresh := process_tree.members_in(inode, self._mark) - signalled:
            process_tree.kill(fresh, signal.SIGSTOP if frozen else signal.SIGCONT)
            signalled |= fresh
            if not frozen:
                break

    def end_all(self) -> None:
        while descendants := process_tree.members():
            process_tree.kill(descendants)
            with contextlib.suppress(ChildProcessError):
                os.wait()
            self.reap()
        if self._mark:
            process_tree.end_marked(self._mark)

    def reap(self) -> None:
        with contextlib.suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                pid, code = ended[0], os.waitstatus_to_exitcode(ended[1])
                if (status_fd := self._status_fds.pop(pid, None)) is not None:
                    with contextlib.suppress(BrokenPipeError):
                        os.write(status_fd, b"%d" % (128 - code if code < 0 else code))
                    os.close(status_fd)


def _fork_inside(enter: Callable[[], None], child: Callable[[], NoReturn]) -> int:
    """Start a child in other namespaces, and adopt it.

    Only new processes join a PID namespace, and there is no way back, so a go-between enters it.
    """
    ours, theirs = socket.socketpair()
    with ours, theirs:
        if (go_between := os.fork()) == 0:
            try:
                ours.close()
                _default_signals()
                enter()
                if (pid := os.fork()) == 0:
                    # Until it is adopted, its parent's death would be the wrong one.
                    theirs.recv(1)
                    child()
                theirs.send(b"%d" % pid)
            except OSError as error:
                theirs.send(b"-%d" % (error.errno or 0))
            finally:
                os._exit(0)
        theirs.close()
        os.waitpid(go_between, 0)
        if (pid := int(ours.recv(32) or 0)) <= 0:
            raise OSError(-pid, os.strerror(-pid))
        return pid


def _become_first(view: file_view.View, lifeline: int, report_fd: int) -> NoReturn:
    """Make the view, and idle until the agent ends. The kernel then ends the whole enclosure."""
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # The kernel then reaps its orphans.
        for target, descriptor in enumerate((lifeline, report_fd, os.open(os.devnull, os.O_RDWR))):
            os.dup2(descriptor, target)
        syscalls.close_from(3)
        os.write(1, f"{READY}{file_view.enter(view)}".encode(errors="replace"))
        syscalls.close_from(3)
        os.dup2(2, 1)
        if not any(each.target.startswith(("/bin", "/lib", "/usr")) for each in view.binds):
            with contextlib.suppress(OSError):  # It waits in a tenth of Python's memory.
                os.execv("/bin/cat", ["cat"])
        os.read(0, 1)
    except OSError as error:
        os.write(1, str(error).encode(errors="replace"))
    finally:
        os._exit(1)


def _become_command(launch: Launch, stdio: tuple[int, ...]) -> NoReturn:
    code, argv = 126, launch.argv or (os.environ.get("SHELL") or "/bin/sh",)
    try:
        syscalls.prctl(syscalls.PR_SET_PDEATHSIG, signal.SIGKILL)
        os.setsid()
        for target, descriptor in enumerate(stdio):
            os.dup2(descriptor, target)
        if launch.terminal:
            fcntl.ioctl(0, termios.TIOCSCTTY, 0)
        syscalls.close_from(3)
        with contextlib.suppress(OSError):
            # Its own host name and /sys/class/net, where the machine allows them.
            syscalls.unshare(syscalls.CLONE_NEWUTS)
            socket.sethostname(launch.hostname)
            if not launch.is_enclosed:
                mounts.make_private()
                mounts.create("sysfs", Path("/sys"))
        with contextlib.suppress(OSError):
            os.chdir(launch.directory)
        os.environ["PATH"] = os.environ.get("PATH", os.defpath) + ":/usr/sbin:/sbin"
        os.environ.update(launch.env)
        os.execvp(argv[0], argv)
    except (OSError, ValueError) as error:
        code = 127 if isinstance(error, FileNotFoundError) else 126
        reason = error.strerror if isinstance(error, OSError) else error
        os.write(2, f"cannot run {argv[0]!r}: {reason}\n".encode())
    finally:
        os._exit(code)


def _default_signals() -> None:
    signal.set_wakeup_fd(-1)
    for number in _RESET_SIGNALS:
        signal.signal(number, signal.SIG_DFL)


def _serve(channel: Channel, children: Children) -> None:
    child_ended, wake = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    signal.set_wakeup_fd(wake, warn_on_full_buffer=False)
    while True:
        ready, _, _ = select.select([channel.fileno(), child_ended], [], [])
        if child_ended in ready:
            os.read(child_ended, 65536)
            children.reap()
        if channel.fileno() in ready:
            for descriptor in channel.serve_one(children, _report):
                os.close(descriptor)


def _report(method: str, error: BaseException) -> OSError:
    if isinstance(error, OSError):
        return error
    raise error


def main(channel: Channel) -> None:
    syscalls.prctl(syscalls.PR_SET_CHILD_SUBREAPER, 1)
    children = Children()
    try:
        _serve(channel, children)
    finally:
        children.end_all()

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
from typing import NoReturn

from reknit.kernel import family, mounts, syscalls
from reknit.kernel.helper_process import Channel, inherited_channels

Answer = tuple[object, list[int]]
Identity = tuple[str, str, tuple[tuple[str, str], ...]]
"""What a command is to see: a host name, lines for /etc/hosts, and variables."""

_LOCALHOST = "127.0.0.1\tlocalhost\n::1\tlocalhost\n"
_NAME_CACHE = "/var/run/nscd"
_WAITING_SHELL = "/bin/sh", ("sh", "-c", "printf reknit-router >/proc/self/comm; read -r _")
_RESET_SIGNALS = signal.SIGCHLD, signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGPIPE


class Children:
    """Each public method serves one request, and is given the descriptors that came with it."""

    def __init__(self) -> None:
        self._holders: dict[int, int] = {}
        """The process that holds each namespace, by the namespace's inode."""
        self._held: dict[int, int] = {}
        """The other way round."""
        self._status_fds: dict[int, int] = {}
        self._bound_for: dict[int, int] = {}
        """The namespace of each command, which it may have yet to enter."""
        self._ran_commands: set[int] = set()
        self._private: dict[int, int] = {}
        """The holders that have folders of their own, which their namespace's commands share."""
        self._mark: str | None = None
        """Set in a successor, which finds what it inherits by this."""
        self._parking: int | None = None

    def inherit(self, holders: list[tuple[int, int, bool]]) -> Answer:
        self._mark = os.environ[family.MARK]
        for inode, pid, is_private in holders:
            self._ran_commands.add(inode)  # So all in it are looked for, the holder too.
            if is_private:
                self._private[inode] = pid
        return None, []

    def hold(self, view: mounts.View, namespace_fd: int, lifeline: int) -> Answer:
        is_private = any(view)
        pid = None if is_private else self._spawn_shell(namespace_fd, lifeline)
        pid = pid or _fork_holder(view, namespace_fd, lifeline)
        inode = os.fstat(namespace_fd).st_ino
        self._holders[inode], self._held[pid] = pid, inode
        if is_private:
            self._private[inode] = pid
        return pid, [syscalls.pidfd_open(pid)]

    def run(
        self, argv: tuple[str, ...], directory: str, terminal: bool, identity: Identity, *fds: int
    ) -> Answer:
        self._ran_commands.add(inode := os.fstat(fds[0]).st_ino)
        holder = self._private.get(inode)
        if holder is not None and family.namespace_of(holder) != inode:
            holder = -1  # It is gone, and the command fails.
        if (pid := os.fork()) == 0:
            _become_command(argv, directory, terminal, identity, holder, fds[0], fds[1:])
        status_read, self._status_fds[pid] = os.pipe()
        self._bound_for[pid] = inode
        return pid, [status_read]

    def signal(self, pid: int, number: int) -> Answer:
        if pid in self._status_fds:  # Not yet reaped, so the id is still that command's.
            try:
                os.killpg(pid, number)
            except ProcessLookupError:  # It has not made its group yet.
                os.kill(pid, number)
        return None, []

    def freeze(self, frozen: bool, namespace_fd: int) -> Answer:
        inode = os.fstat(namespace_fd).st_ino
        if frozen:
            self._signal_all(inode, signal.SIGSTOP)
        else:
            family.kill(self._inside(inode), signal.SIGCONT)
        return None, []

    def purge(self, namespace_fd: int) -> Answer:
        inode = os.fstat(namespace_fd).st_ino
        self._private.pop(inode, None)
        if inode in self._holders:
            family.kill([self._holders.pop(inode)])
        if inode in self._ran_commands:
            self._ran_commands.remove(inode)
            self._signal_all(inode, signal.SIGKILL)
        return None, []

    def end_all(self) -> None:
        while descendants := family.members():
            family.kill(descendants)
            with contextlib.suppress(ChildProcessError):
                os.wait()
            self.reap()
        if self._mark:
            family.end_marked(self._mark)

    def _spawn_shell(self, namespace_fd: int, lifeline: int) -> int | None:
        """This is quicker than a fork, but this process must enter the namespace itself."""
        if self._parking is None:  # In a user namespace there is no way back to the machine's.
            syscalls.unshare(syscalls.CLONE_NEWNET)
            self._parking = os.open("/proc/self/ns/net", os.O_RDONLY)
        syscalls.setns(namespace_fd, syscalls.CLONE_NEWNET)
        closings = [(os.POSIX_SPAWN_CLOSE, descriptor) for descriptor in (1, 2)]
        try:
            return os.posix_spawn(
                *_WAITING_SHELL,
                os.environ,
                file_actions=[(os.POSIX_SPAWN_DUP2, lifeline, 0), *closings],
                setsigdef=_RESET_SIGNALS,
            )
        except OSError:
            return None
        finally:
            syscalls.setns(self._parking, syscalls.CLONE_NEWNET)

    def _signal_all(self, inode: int, number: int) -> None:
        """Go on until nothing is new, since a process may fork just as it is signalled."""
        signalled = set[int]()
        while fresh := set(self._inside(inode)) - signalled:
            family.kill(fresh, number)
            signalled |= fresh

    def _inside(self, inode: int) -> list[int]:
        return [
            pid
            for pid in family.members(self._mark)
            if inode in (self._bound_for.get(pid), family.namespace_of(pid))
        ]

    def reap(self) -> None:
        with contextlib.suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                pid, code = ended[0], os.waitstatus_to_exitcode(ended[1])
                if self._holders.get(inode := self._held.pop(pid, -1)) == pid:
                    del self._holders[inode]
                self._bound_for.pop(pid, None)
                if (status_fd := self._status_fds.pop(pid, None)) is not None:
                    with contextlib.suppress(BrokenPipeError):
                        os.write(status_fd, b"%d" % (128 - code if code < 0 else code))
                    os.close(status_fd)


def _fork_holder(view: mounts.View, namespace_fd: int, lifeline: int) -> int:
    settled, settling = os.pipe()
    if (pid := os.fork()) == 0:
        _live_as_router(namespace_fd, view, settling, lifeline)
    os.close(settling)
    with open(settled, "rb") as report:
        if any(view) and (problem := report.read()):
            raise OSError(problem.decode())
    return pid


def _live_as_router(
    namespace_fd: int, view: mounts.View, report_fd: int, lifeline: int
) -> NoReturn:
    try:
        syscalls.prctl(syscalls.PR_SET_NAME, b"reknit-router")
        syscalls.setns(namespace_fd, syscalls.CLONE_NEWNET)
        _default_signals()
        if any(view):
            mounts.take_on(view)
        os.dup2(lifeline, 0)
        syscalls.close_from(1)
        if not view.binds:  # A bind may replace the shell, or its libraries.
            with contextlib.suppress(OSError):  # It waits in a tenth of Python's memory.
                os.execv(*_WAITING_SHELL)
        os.read(0, 1)
    except OSError as error:
        os.write(report_fd, str(error).encode())
    finally:
        os._exit(1)


def _become_command(
    argv: tuple[str, ...],
    directory: str,
    terminal: bool,
    identity: Identity,
    holder: int | None,
    namespace_fd: int,
    stdio: tuple[int, ...],
) -> NoReturn:
    code, (hostname, host_lines, env) = 126, identity
    try:
        syscalls.prctl(syscalls.PR_SET_PDEATHSIG, signal.SIGKILL)
        _default_signals()
        os.setsid()
        for target, descriptor in enumerate(stdio):
            os.dup2(descriptor, target)
        if terminal:
            fcntl.ioctl(0, termios.TIOCSCTTY, 0)
        syscalls.setns(namespace_fd, syscalls.CLONE_NEWNET)
        if holder is not None:
            with contextlib.suppress(OSError):  # Entering it leads to its root.
                directory = os.path.abspath(directory)
            syscalls.setns(os.open(f"/proc/{holder}/ns/mnt", os.O_RDONLY), syscalls.CLONE_NEWNS)
        syscalls.close_from(3)
        with contextlib.suppress(OSError):
            # Its own host name, names and /sys/class/net, where the machine allows them.
            syscalls.unshare(syscalls.CLONE_NEWUTS)
            socket.sethostname(hostname.encode()[:63].decode(errors="ignore"))
            mounts.make_private()
            if host_lines:
                _give_names(host_lines)
            syscalls.mount(b"sysfs", b"/sys", b"sysfs", 0)
        with contextlib.suppress(OSError):
            os.chdir(directory)
        argv = argv or (os.environ.get("SHELL") or "/bin/sh",)
        os.environ["PATH"] = os.environ.get("PATH", os.defpath) + ":/usr/sbin:/sbin"
        os.environ.update(env)
        os.execvp(argv[0], argv)
    except (OSError, ValueError) as error:
        code = 127 if isinstance(error, FileNotFoundError) else 126
        reason = error.strerror if isinstance(error, OSError) else error
        os.write(2, f"cannot run {argv[0]!r}: {reason}\n".encode())
    finally:
        os._exit(code)


def _give_names(host_lines: str) -> None:
    with contextlib.suppress(OSError):
        mounts.replace_text("/etc/hosts", _LOCALHOST + host_lines)
        if os.path.isdir(_NAME_CACHE):  # It would answer from the machine's file.
            mounts.empty(_NAME_CACHE)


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
            (method, *arguments), received = channel.receive()
            for descriptor in received:
                os.set_inheritable(descriptor, False)
            try:
                answer, made = getattr(children, method)(*arguments, *received)
            except OSError as error:
                answer, made = error, []
            channel.send(answer, made)
            for descriptor in (*received, *made):
                os.close(descriptor)


def main() -> None:
    syscalls.prctl(syscalls.PR_SET_CHILD_SUBREAPER, 1)
    children = Children()
    try:
        with contextlib.suppress(EOFError, BrokenPipeError):
            _serve(inherited_channels()[0], children)
    finally:
        children.end_all()


if __name__ == "__main__":
    main()

"""The files and the processes that a router or an endpoint has to itself, without a container."""

import contextlib
import os
import select
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from reknit.backends.netns import scratch
from reknit.backends.routers import OUT_FOLDER
from reknit.backends.starter import Starter
from reknit.dataplane.routers.hosts_file import HostsFile
from reknit.dataplane.routers.process import RouterProcess
from reknit.errors import WrongState
from reknit.kernel import syscalls
from reknit.kernel.file_view import Bind, View
from reknit.kernel.starter_process import READY

_LOCALHOST = "127.0.0.1\tlocalhost\n::1\tlocalhost\n"
_FRR_FOLDERS = "/run", "/var/tmp", "/var/log", "/var/lib/frr", "/etc/frr"
_FRR_BLANKS = ("/etc/frr/vtysh.conf",)
_NAME_CACHE = "/var/run/nscd"
"""It would answer from the machine's /etc/hosts."""


class Scratch:
    """A testbed's folder. It is made when the first command runs."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn, self._warned = warn, {""}
        self._folder: Path | None = None
        self._making, self._remover = threading.Lock(), ThreadPoolExecutor(1, "scratch")
        self._is_closed = False

    def new_folder(self) -> Path:
        with self._making:
            if self._is_closed:
                raise WrongState("the testbed was deleted")
            self._folder = self._folder or scratch.create()
            return Path(tempfile.mkdtemp(dir=self._folder))

    def note(self, lack: str) -> None:
        if lack not in self._warned:
            self._warned.add(lack)
            self._warn(f"in routers and endpoints, {lack}")

    def remove(self, folder: Path) -> None:
        with self._making:
            if not self._is_closed:
                self._remover.submit(scratch.remove, folder)

    def close(self) -> None:
        """Remove the folder. Call it when nothing runs any more."""
        with self._making:
            self._is_closed = True
        self._remover.shutdown(cancel_futures=True)
        if self._folder:
            scratch.remove(self._folder)


class Enclosure:
    """The mount and PID namespaces of one router or endpoint, made for its first command.

    All that runs in it ends with its first process.
    """

    def __init__(
        self, starter: Starter, folders: Scratch, process: RouterProcess, is_own: bool
    ) -> None:
        self._starter, self._folders, self._process = starter, folders, process
        self._mounts = process.workload.mounts if is_own else ()
        self.env = process.workload.env if is_own else ()
        self._first: tuple[int, Path] | None = None
        """A pidfd of its first process, and the folder of its view."""
        self.pid: int | None = None
        self._hosts: HostsFile | None = None
        self._opening, self._changing, self._is_closed = threading.Lock(), threading.Lock(), False

    def open(self, name: str) -> int:
        """Give a pidfd of its first process, which the caller must close."""
        with self._opening:
            if (pidfd := self._borrow()) is None:
                try:
                    self._make(name)
                except BaseException as error:
                    self._discard()
                    if isinstance(error, OSError):
                        raise WrongState(f"{name} cannot have its own files: {error}") from error
                    raise
                if (pidfd := self._borrow()) is None:
                    raise WrongState(f"{name} is down")
        self.give_names()
        return pidfd

    def give_names(self) -> None:
        with self._changing:
            if self._hosts:
                self._hosts.add(self._process.host_lines)

    def close(self) -> None:
        self._is_closed = True
        self._discard()

    def _borrow(self) -> int | None:
        """Copy the first process's pidfd, unless that has ended, as by `reboot`."""
        with self._changing:
            if not self._first:
                return None
            (death := select.poll()).register(self._first[0], select.POLLIN)
            return None if death.poll(0) else os.dup(self._first[0])

    def _make(self, name: str) -> None:
        self._discard()
        with self._changing:
            if self._is_closed:
                raise WrongState(f"{name} is down")
            folder = self._folders.new_folder()
            (hosts := folder / "hosts").write_text(_LOCALHOST)
            hosts.chmod(0o644)
            (out := folder / "out").mkdir()
            out.chmod(0o1777)
            view = self._view(hosts, out)
            self.pid, (pidfd, report_fd) = self._starter.enclose(self._process.namespace, view)
            self._first, self._hosts = (pidfd, folder), HostsFile(hosts)
        with open(report_fd, errors="replace") as report:
            if not (said := report.read()).startswith(READY):
                raise OSError(said) if said else WrongState(f"{name} is down")
        self._folders.note(said.removeprefix(READY))

    def _view(self, hosts: Path, out: Path) -> View:
        binds = [Bind(str(hosts), "/etc/hosts"), Bind(str(out), OUT_FOLDER)]
        if self._process.shares_folder and (shared := _working_folder()):
            binds.append(Bind(shared, shared))
        for source, target, *mode in (each.split(":") for each in self._mounts):
            binds.append(Bind(source, target, mode != ["ro"]))
        view = View(hosts.parent, hosts.parents[2], (_NAME_CACHE,), (), tuple(binds))
        if self._process.workload.is_static:
            return view
        # With `none`, its command may be FRR too.
        return view._replace(emptied=_FRR_FOLDERS, blanks=_FRR_BLANKS)

    def _discard(self) -> None:
        with self._changing:
            first, self._first, self._hosts, self.pid = self._first, None, None, None
        if first:
            syscalls.pidfd_kill(first[0])
            os.close(first[0])
            self._folders.remove(first[1])


def _working_folder() -> str:
    """Give nothing if it holds the home folder, as / does, or is gone."""
    with contextlib.suppress(FileNotFoundError):
        if not Path(os.path.expanduser("~")).resolve().is_relative_to(folder := os.getcwd()):
            return folder
    return ""

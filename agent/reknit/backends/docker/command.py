"""A command in a container, run by the daemon so that the container's limits hold for it."""

import contextlib
import os
import select
import socket
import termios
import threading
import time
import tty
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any

import docker
from docker.utils.socket import frames_iter

from reknit.backends.base import Command
from reknit.backends.docker.daemon import deadline_s, explained
from reknit.errors import ReknitError

_CHUNK_BYTES = 65536
_NOT_RUN, _NOT_FOUND, _KILLED = 126, 127, 137
_NO_SUCH_PROGRAM = (b"executable file not found", b"no such file or directory")
_ANY_SHELL = ("sh", "-c", "command -v bash > /dev/null && exec bash; exec sh")


class DockerCommand:
    """Talks to the daemon on a thread of its own, so that the controller waits for nothing."""

    def __init__(
        self,
        api: docker.APIClient,
        container: str,
        command: Command,
        stdio: Sequence[int],
        env: dict[str, str],
    ) -> None:
        self._api, self._terminal, self._env = api, command.terminal, env
        self._stdio = [os.dup(descriptor) for descriptor in stdio]
        self._id: Future[str | None] = Future()
        self._exit_code: Future[int] = Future()
        self._first_output = b""
        threading.Thread(target=self._run, args=(container, command), daemon=True).start()

    def wait(self) -> int:
        return self._exit_code.result()

    def signal(self, number: int) -> None:
        threading.Thread(target=self._signal, args=(number,), daemon=True).start()

    def resize(self, rows: int, columns: int) -> None:
        with contextlib.suppress(ReknitError), explained("resize a terminal"):
            if exec_id := self._id.result():
                self._api.exec_resize(exec_id, rows, columns)

    def _signal(self, number: int) -> None:
        """Docker has no call for this, but it tells the pid, and the command leads its group."""
        with contextlib.suppress(ReknitError, ProcessLookupError):
            while self._id.result() and not self._exit_code.done():
                state = self._state()
                if state["Running"] and state["Pid"]:
                    os.killpg(state["Pid"], number)
                    return
                time.sleep(0.02)

    def _state(self) -> dict[str, Any]:
        with explained("inspect a command"):
            return dict(self._api.exec_inspect(self._id.result() or ""))

    def _run(self, container: str, command: Command) -> None:
        exit_code = _NOT_RUN
        try:
            with explained("run a command"):
                argv = list(command.argv or _ANY_SHELL)
                exec_id = self._api.exec_create(
                    container, argv, stdin=True, tty=self._terminal, environment=self._env
                )["Id"]
                stream: Any = self._api.exec_start(exec_id, tty=self._terminal, socket=True)
            self._id.set_result(exec_id)
            exit_code = _KILLED  # If the container goes, so does the record of the command.
            with socket.socket(fileno=os.dup(stream.fileno())) as connection:
                stream._response.close()
                self._relay(connection)
            exit_code = self._await_exit_code()
        except (ReknitError, OSError) as error:
            with contextlib.suppress(OSError):
                os.write(self._stdio[2], f"{error}\n".encode() * (exit_code == _NOT_RUN))
        finally:
            if not self._id.done():
                self._id.set_result(None)
            for descriptor in self._stdio:
                os.close(descriptor)
            self._exit_code.set_result(exit_code)

    def _relay(self, connection: socket.socket) -> None:
        connection.setblocking(True)
        if self._terminal:
            # The container's terminal does the echoing and editing. Keep what was typed ahead.
            tty.setraw(self._stdio[0], termios.TCSANOW)
            columns, rows = os.get_terminal_size(self._stdio[0])
            self.resize(rows, columns)
        feeder = threading.Thread(target=self._feed, args=(connection,), daemon=True)
        feeder.start()
        try:
            self._copy_output(connection)
        finally:
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
            feeder.join()

    def _feed(self, connection: socket.socket) -> None:
        poller = select.poll()
        poller.register(self._stdio[0], select.POLLIN)
        poller.register(connection, select.POLLHUP)
        with contextlib.suppress(OSError):
            while connection.fileno() not in dict(poller.poll()):
                if not (data := os.read(self._stdio[0], _CHUNK_BYTES)):
                    connection.shutdown(socket.SHUT_WR)
                    return
                connection.sendall(data)

    def _copy_output(self, connection: socket.socket) -> None:
        with contextlib.suppress(ConnectionResetError):
            for target, data in frames_iter(connection, self._terminal):  # type: ignore[no-untyped-call]
                self._first_output = self._first_output or data[:1000]
                while data:
                    data = data[os.write(self._stdio[1 if target == 1 else 2], data) :]

    def _await_exit_code(self) -> int:
        give_up = time.monotonic() + deadline_s()
        while (state := self._state())["ExitCode"] is None and time.monotonic() < give_up:
            time.sleep(0.01)
        if not state["Pid"] and any(text in self._first_output for text in _NO_SUCH_PROGRAM):
            return _NOT_FOUND
        return _KILLED if state["ExitCode"] is None else int(state["ExitCode"])

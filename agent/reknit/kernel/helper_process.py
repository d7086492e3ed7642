"""The agent's own child processes, and the private channels to them.

A helper serves an object, and the agent calls that object's methods by name: with `tell` if it
needs no answer, and otherwise with `ask`. File descriptors arrive as the last arguments. A helper
ends when its channel closes, so none outlives an agent that is killed.
"""

import contextlib
import errno
import importlib
import os
import pickle
import select
import socket
import struct
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

Service = TypeVar("Service")

_HEADER = struct.Struct("=II")
_DESCRIPTORS_PER_MESSAGE = 200  # The kernel takes at most 253.
_START = f"import {__name__} as helper; helper.run_as_helper()"
_running: set[int] = set()


class WithDescriptors(NamedTuple):
    """An answer that moves file descriptors to the caller."""

    value: Any
    descriptors: Sequence[int]


class Channel:
    """Carries pickled messages and file descriptors between two processes of one agent."""

    def __init__(self, connection: socket.socket) -> None:
        self._socket, self._asked = connection, 0
        self.on_late: Callable[[object], None] = lambda answer: None
        """Gets each answer that comes after its caller has given up."""

    def tell(self, method: str, *arguments: object, descriptors: Sequence[int] = ()) -> None:
        """Call a method of the other process, and do not wait for it."""
        self.send((None, method, arguments), descriptors)

    def ask(
        self,
        method: str,
        *arguments: object,
        descriptors: Sequence[int] = (),
        timeout_s: float | None = None,
    ) -> Any:
        """Call a method of the other process, and return its result."""
        self.begin_asking(method, *arguments, descriptors=descriptors)
        return self.await_answer(timeout_s)

    def begin_asking(
        self, method: str, *arguments: object, descriptors: Sequence[int] = ()
    ) -> None:
        self._asked += 1
        self.send((self._asked, method, arguments), descriptors)

    def await_answer(self, timeout_s: float | None = None) -> Any:
        """Return the answer to the latest question, or raise TimeoutError."""
        while timeout_s is None or self.ready(timeout_s):
            (number, answer), descriptors = self.receive()
            if number == self._asked:
                return WithDescriptors(answer, descriptors) if descriptors else answer
            self.on_late(answer)
        raise TimeoutError

    def accept(
        self, create: Callable[..., Service], refusals: tuple[type[Exception], ...] = ()
    ) -> Service:
        """Create the object to serve, from the arguments of the first call.

        The answer is None, or else an error of a kind in `refusals`, and the helper then ends.
        """
        (number, _, arguments), descriptors = self.receive()
        try:
            service = create(*arguments, *descriptors)
        except refusals as error:
            self._answer(number, error)
            raise SystemExit from error
        self._answer(number, None)
        return service

    def serve(self, service: object) -> None:
        """Serve calls until the channel closes, which raises EOFError."""
        while True:
            self.serve_one(service)

    def serve_one(
        self, service: object, on_error: Callable[[str, BaseException], object] | None = None
    ) -> list[int]:
        """Serve the next call, and return the descriptors that came with it.

        If the method raises, the answer is what `on_error` makes of its name and the error.
        """
        (number, method, arguments), descriptors = self.receive()
        try:
            answer = getattr(service, method)(*arguments, *descriptors)
        except (Exception, SystemExit) as error:
            if not on_error:
                raise
            answer = on_error(method, error)
        self._answer(number, answer)
        return descriptors

    def when_closed(self, action: Callable[[], object]) -> None:
        """Have a thread wait until the other side closes this idle channel, and then act."""

        def wait() -> None:
            with contextlib.suppress(EOFError):
                self.receive()
            action()

        threading.Thread(target=wait, daemon=True).start()

    def fileno(self) -> int:
        return self._socket.fileno()

    def send(self, message: object, descriptors: Sequence[int] = ()) -> None:
        body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        self._socket.sendall(_HEADER.pack(len(body), len(descriptors)) + body)
        for start in range(0, len(descriptors), _DESCRIPTORS_PER_MESSAGE):
            chunk = descriptors[start : start + _DESCRIPTORS_PER_MESSAGE]
            socket.send_fds(self._socket, [b"."], chunk)

    def ready(self, timeout_s: float = 0) -> bool:
        poller = select.poll()
        poller.register(self._socket, select.POLLIN)
        return bool(poller.poll(min(timeout_s * 1000, 2**31 - 1)))

    def receive(self) -> tuple[Any, list[int]]:
        """Wait for a message and its descriptors. Raise EOFError if the other side is gone."""
        length, count = _HEADER.unpack(self._read(_HEADER.size))
        body = self._read(length)
        descriptors: list[int] = []
        while len(descriptors) < count:
            _, chunk, flags, _ = socket.recv_fds(self._socket, 1, _DESCRIPTORS_PER_MESSAGE)
            if flags & socket.MSG_CTRUNC:
                raise OSError(errno.EMFILE, os.strerror(errno.EMFILE))
            if not chunk:
                raise EOFError("the other process has ended")
            descriptors += chunk
        for descriptor in descriptors:
            os.set_inheritable(descriptor, False)
        return pickle.loads(body), descriptors

    def close(self) -> None:
        self._socket.close()

    def _answer(self, number: int | None, answer: object) -> None:
        value, descriptors = answer if isinstance(answer, WithDescriptors) else (answer, ())
        if number is not None:
            self.send((number, value), descriptors)
        for descriptor in descriptors:
            os.close(descriptor)

    def _read(self, length: int) -> bytes:
        data = b""
        while len(data) < length:
            try:
                part = self._socket.recv(length - len(data), socket.MSG_WAITALL)
            except ConnectionResetError:
                part = b""
            if not part:
                raise EOFError("the other process has ended")
            data += part
        return data


class Helper:
    """Runs a module as a child process. The module's `main` gets the channels."""

    def __init__(
        self, module: str, channels: int = 1, environment: Mapping[str, str] | None = None
    ) -> None:
        pairs = [socket.socketpair() for _ in range(channels)]
        theirs = [pair[1].fileno() for pair in pairs]
        # Its own session keeps Ctrl-C away from it: the agent decides the order of shutting down.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, module, *map(str, theirs)],
            stdin=subprocess.DEVNULL,
            stdout=2,
            pass_fds=theirs,
            start_new_session=True,
            env={**os.environ, **(environment or {})},
        )
        _running.add(self.process.pid)
        for pair in pairs:
            pair[1].close()
        self.channels = [Channel(pair[0]) for pair in pairs]

    def stop(self, grace_s: float = 0) -> None:
        """Close the channels, and kill the helper if it has not ended by itself in time."""
        _running.discard(self.process.pid)
        for channel in self.channels:
            channel.close()
        try:
            self.process.wait(grace_s)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


def helper_pids() -> list[int]:
    """List the helpers that this process has started and not stopped."""
    return list(_running)


def run_as_helper() -> None:
    """Call the `main` of a helper's module, and return quietly once the agent closes a channel."""
    channels = []
    for inherited in map(int, sys.argv[2:]):
        # A copy is not inherited, and has a number that `select` takes, however large the agent is.
        channels.append(Channel(socket.socket(fileno=os.dup(inherited))))
        os.close(inherited)
    main = importlib.import_module(sys.argv[1]).main
    with contextlib.suppress(EOFError, BrokenPipeError, ConnectionResetError):
        main(*channels)

"""Connects a command that runs in a router, an endpoint or a node to a gRPC stream."""

import contextlib
import os
import select
import signal
import termios
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future
from typing import Any

import grpc

from reknit.backends.base import RunningCommand
from reknit.v1.agent_pb2 import RunCommandRequest, RunCommandResponse, TerminalSize

_CHUNK_BYTES = 65536
_DRAIN_S, _DRAIN_CHUNKS = 0.1, 64
_END_OF_INPUT = b"\x04"


class Session:
    """Starts a command on pipes or a terminal. `start` gets its three descriptors."""

    def __init__(
        self, start: Callable[[Sequence[int]], RunningCommand], terminal: TerminalSize | None
    ) -> None:
        self._is_terminal = terminal is not None
        if terminal is not None:
            master, slave = os.openpty()
            _resize(master, terminal)
            self._input, self._outputs, theirs = os.dup(master), {master: "stdout"}, [slave] * 3
        else:
            (stdin, self._input), (out, stdout), (err, stderr) = os.pipe(), os.pipe(), os.pipe()
            self._outputs, theirs = {out: "stdout", err: "stderr"}, [stdin, stdout, stderr]
        try:
            self._command = start(theirs)
        except BaseException:
            _close(self._input, *self._outputs)
            raise
        finally:
            _close(*set(theirs))

    def stream(
        self, requests: Iterator[RunCommandRequest], context: grpc.ServicerContext
    ) -> Generator[RunCommandResponse, None, None]:
        """Pass input and output on until the command ends. It is killed if the caller leaves."""
        exit_code: Future[int] = Future()
        ended, tell_ended = os.pipe()

        def wait() -> None:
            exit_code.set_result(self._command.wait())
            os.close(tell_ended)

        def kill() -> None:
            if not exit_code.done():
                self._command.signal(signal.SIGKILL)

        threading.Thread(target=wait, daemon=True).start()
        threading.Thread(target=self._feed, args=(requests,), daemon=True).start()
        try:
            if not context.add_callback(kill):
                kill()
            while not exit_code.done():
                yield from self._read(None, ended)
            # What it left in the background may hold the output open for good.
            patience_s = _DRAIN_S
            for _ in range(_DRAIN_CHUNKS):
                if self._outputs and patience_s > 0:
                    started = time.monotonic()
                    responses = self._read(patience_s)
                    patience_s -= time.monotonic() - started
                    yield from responses
            yield RunCommandResponse(exit_code=exit_code.result())
        finally:
            os.close(ended)
            if self._outputs:
                threading.Thread(target=self._discard_output, daemon=True).start()

    def _read(self, timeout_s: float | None, *wakers: int) -> list[RunCommandResponse]:
        poller, responses = select.poll(), []
        for descriptor in (*self._outputs, *wakers):
            poller.register(descriptor, select.POLLIN)
        for descriptor, _ in poller.poll(timeout_s and timeout_s * 1000):
            if descriptor in self._outputs:
                data = b""
                with contextlib.suppress(OSError):  # A terminal ends with an error.
                    data = os.read(descriptor, _CHUNK_BYTES)
                if not data:
                    del self._outputs[descriptor]
                    os.close(descriptor)
                else:
                    stream: dict[str, Any] = {self._outputs[descriptor]: data}
                    responses.append(RunCommandResponse(**stream))
        return responses

    def _discard_output(self) -> None:
        """Keep reading, so that a server left in the background is not killed when it prints."""
        while self._outputs:
            self._read(None)

    def _feed(self, requests: Iterator[RunCommandRequest]) -> None:
        with contextlib.suppress(grpc.RpcError, OSError), open(self._input, "wb") as stdin:
            for request in requests:
                with contextlib.suppress(OSError, ValueError):  # It no longer reads.
                    if request.HasField("signal") and 0 < request.signal < signal.NSIG:
                        self._command.signal(request.signal)
                    elif request.HasField("resize") and self._is_terminal:
                        _resize(self._input, request.resize)
                        self._command.resize(request.resize.rows, request.resize.columns)
                    elif request.close_stdin and not self._is_terminal:
                        stdin.close()
                    else:
                        stdin.write(_END_OF_INPUT * request.close_stdin + request.stdin)
                        stdin.flush()


def _resize(terminal: int, size: TerminalSize) -> None:
    rows, columns = (min(max(value, 0), 0xFFFF) for value in (size.rows, size.columns))
    termios.tcsetwinsize(terminal, (rows or 24, columns or 80))


def _close(*descriptors: int) -> None:
    for descriptor in descriptors:
        os.close(descriptor)

"""The client's side of a forwarded port: it listens on loopback, with a call per connection."""

import contextlib
import logging
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from reknit.api.relayed import Relayed
from reknit.errors import InvalidInput, ReknitError, WrongState
from reknit.v1.agent_pb2 import ForwardPortRequest, Port
from reknit.v1.scenario_pb2 import RouterName

LOOPBACK = "127.0.0.1"
_ACCEPT_S = 0.05
"""On macOS nothing wakes an `accept` that waits, so it looks this often whether to end."""
_log = logging.getLogger(__name__)


class LocalPort:
    """`call` starts a ForwardPort, and `errors` turns its failures into Reknit's."""

    def __init__(
        self,
        call: Callable[[Iterator[ForwardPortRequest]], Any],
        errors: Callable[[], contextlib.AbstractContextManager[None]],
        place: RouterName,
        port: int,
        local_port: int,
        on_warning: Callable[[str], object] | None,
        on_end: Callable[[ReknitError], object] | None,
    ) -> None:
        for field, number, least in (("port", port, 1), ("local_port", local_port, 0)):
            if not isinstance(number, int) or not least <= number <= 65535:
                raise InvalidInput(f"{field}: must be from {least} to 65535, not {number!r}")
        self._call, self._errors, self._port = call, errors, Port(place=place, number=port)
        self._warn, self._end = on_warning or _log.warning, on_end or _log.warning
        self._open: dict[Relayed, Any] = {}
        self._is_closed, self._changing = False, threading.Lock()
        self._watch = call(iter([ForwardPortRequest(open=Port(place=place))]))
        try:
            with errors():
                next(self._watch)
            self._listener = _listen(local_port)
        except BaseException:
            self._watch.cancel()
            raise
        self._listener.settimeout(_ACCEPT_S)
        self.number: int = self._listener.getsockname()[1]
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()
        threading.Thread(target=self._await_end, daemon=True).start()

    def close(self) -> None:
        """Free the port, and reset the connections that are open. Any thread may call it."""
        with self._changing:
            self._is_closed, connections = True, dict(self._open)
        self._watch.cancel()
        for connection, call in connections.items():
            call.cancel()
            connection.reset()
        self._acceptor.join()
        with self._changing:
            self._listener.close()

    def _await_end(self) -> None:
        try:
            with self._errors():
                next(self._watch, None)
        except ReknitError as error:
            if not self._is_closed:
                self.close()
                self._end(error)

    def _accept(self) -> None:
        while not self._is_closed:
            try:
                connection = Relayed(self._listener.accept()[0])
            except TimeoutError:
                continue
            except OSError as error:
                if not self._is_closed:
                    self._warn(f"cannot accept a connection: {error.strerror}")
                    time.sleep(0.5)  # Descriptors have run out, most likely.
            else:
                threading.Thread(target=self._serve, args=(connection,), daemon=True).start()

    def _serve(self, connection: Relayed) -> None:
        was_dropped = threading.Event()

        def requests() -> Iterator[ForwardPortRequest]:
            yield ForwardPortRequest(open=self._port)
            try:
                while data := connection.read():
                    yield ForwardPortRequest(data=data)
            except OSError:
                was_dropped.set()
                self._drop(connection)

        try:
            with self._changing:
                if self._is_closed:
                    return
                responses = self._open[connection] = self._call(requests())
            with self._errors():
                for response in responses:
                    connection.write(response.data)
                    if response.closed:
                        connection.end_writing()
            connection.close()
        except (OSError, ValueError):
            pass  # The local program has gone, as a browser often does, or the client is closed.
        except ReknitError as error:
            if not (self._is_closed or was_dropped.is_set()):
                self._warn(str(error))
        finally:
            self._drop(connection)

    def _drop(self, connection: Relayed) -> None:
        with self._changing:
            call = self._open.pop(connection, None)
        if call is not None:
            call.cancel()
        connection.reset()


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port), backlog=128)
    except OSError as error:
        reason = os.strerror(error.errno or 0).lower()
        raise WrongState(
            f"cannot listen on {LOOPBACK}:{port}: {reason}; 0 picks a free port"
        ) from None

"""The agent's side of the heartbeat process: which links and nodes are not heard."""

import contextlib
import threading
from collections.abc import Callable, Mapping
from functools import partial

from reknit.dataplane.addressing import HEARTBEAT_TYPE
from reknit.dataplane.underlay import Underlay
from reknit.kernel.helper_process import Channel, Helper
from reknit.kernel.sockets import open_packet
from reknit.kernel.supervision import Supervised, Supervisor
from reknit.model import Detection, Direction, Elements, Impairment, silenced

_SLOWEST_PACE = 1.5


class Heartbeats:
    """Tracks the links and nodes whose heartbeats do not arrive.

    What was silent stays so while the process is replaced, until its successor hears it.
    """

    def __init__(
        self,
        underlay: Underlay,
        detection: Detection,
        supervisor: Supervisor,
        ring: Callable[[], None],
        warn: Callable[[str], None],
    ) -> None:
        self._underlay, self._detection = underlay, detection
        self._ring, self._warn = ring, warn
        nodes = {node: number for number, node in enumerate(underlay.nodes)}
        self._directions: list[Direction] = [*((node, node) for node in nodes), *underlay.ports]
        self._numbers = {direction: number for number, direction in enumerate(self._directions)}
        streams = [(number, "lo", bytes(6)) for number in nodes.values()]
        for (a, b), port in underlay.ports.items():
            streams.append((nodes[a], port.name, underlay.ports[b, a].mac))
        self._settings = streams, detection.heartbeat_ms / 1000, detection.misses
        self._silent: set[int] = set()
        self._delays_s: dict[int, float] = {}
        self._version, self._changing = 0, threading.RLock()
        self._process = Supervised(
            supervisor,
            "heartbeat",
            "reknit.dataplane.signals.heartbeat_process",
            set_up=self._set_up,
            replay=self._replay,
            ordering=self._changing,
        )
        self._process.await_start()

    def unheard(self) -> Elements:
        return silenced({self._directions[number]: Impairment(loss=1) for number in self._silent})

    def trust(self, elements: Elements) -> None:
        """Count anew for what has been repaired. Reports that are on their way no longer hold."""
        directions = [(node, node) for node in elements.nodes]
        directions += [way for a, b in elements.links for way in ((a, b), (b, a))]
        numbers = [self._numbers[direction] for direction in directions]
        with self._changing:
            self._silent = self._silent.difference(numbers)
            self._version += 1
            self._process.tell("trust", self._version, numbers)

    def allow_for(self, longest_ms: Mapping[Direction, float]) -> None:
        """Hear how long heartbeats may be on their way, before that comes into force."""
        with self._changing:
            self._delays_s = {self._numbers[way]: ms / 1000 for way, ms in longest_ms.items()}
            self._process.tell("allow_for", self._delays_s)

    def note_silent(self, version: int, silent: set[int]) -> None:
        """Take the process's report of which streams are silent."""
        with self._changing:
            if version == self._version:
                self._silent = silent
        self._ring()

    def note_pace(self, interval_ms: float) -> None:
        """Take the process's report of how often it manages to send."""
        if interval_ms > _SLOWEST_PACE * self._detection.heartbeat_ms:
            pace = f"this machine sends them only every {interval_ms:.3g} ms"
            self._warn(f"heartbeats detect later than was asked: {pace}")

    def close(self) -> None:
        # The kernel takes milliseconds to close each packet socket, so nothing waits for that.
        self._process.kill()

    def _set_up(self, helper: Helper) -> None:
        open_socket = partial(open_packet, HEARTBEAT_TYPE)
        with contextlib.ExitStack() as stack:
            sockets = [
                stack.enter_context(namespace.visit(open_socket))
                for namespace in self._underlay.nodes.values()
            ]
            descriptors = [each.fileno() for each in sockets]
            helper.channels[0].ask("start", *self._settings, descriptors=descriptors)

    def _replay(self) -> None:
        self._version += 1
        self._process.tell("resume", self._version, self._silent)
        self._process.tell("allow_for", self._delays_s)
        channel = self._process.orders
        threading.Thread(target=self._read, args=(channel,), name="heartbeats", daemon=True).start()

    def _read(self, channel: Channel) -> None:
        with contextlib.suppress(EOFError, OSError):
            channel.serve(self)
        with self._changing:
            channel.close()

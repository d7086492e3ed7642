"""The agent's side of packet captures."""

import contextlib
import socket
import threading
import time
from collections.abc import Callable
from functools import partial

from reknit.dataplane.delay.delays import Delays
from reknit.dataplane.instruments.readings import CaptureLimits, Packets
from reknit.dataplane.traffic_control import filters
from reknit.dataplane.underlay import Underlay
from reknit.errors import Exhausted, WrongState
from reknit.kernel import sockets
from reknit.kernel.namespaces import Namespace
from reknit.kernel.supervision import Supervised, Supervisor

MOST_CAPTURES = 16
_PROCESS = "reknit.dataplane.instruments.capture_process"
_GAP_WARNING = "the capture process was started anew; packets from that time are missing"
_Choice = Callable[[str], filters.Program]


def _open_tap(program: filters.Program) -> socket.socket:
    """Open a filtered socket. Bound to no interface, it outlasts a link that goes down."""
    tap = sockets.open_packet()
    filters.attach(tap, filters.NOTHING)
    with contextlib.suppress(BlockingIOError):
        while tap.recv(1):  # What came before the filter.
            pass
    sockets.stamp_arrivals(tap)
    filters.attach(tap, program)
    return tap


class Capture:
    """One running capture, with a process of its own."""

    def __init__(
        self,
        open_tap: Callable[[str], socket.socket],
        limits: CaptureLimits,
        supervisor: Supervisor,
        on_close: Callable[["Capture"], None],
    ) -> None:
        self._open_tap, self._limits, self._on_close = open_tap, limits, on_close
        self._node, self._began_ns, self._has_gap = "", 0, False
        self._counts: tuple[int, int] | None = None
        """Packets handed over and dropped so far. None until the file's header is out."""
        self._process = Supervised(supervisor, "capture", _PROCESS, replay=self._resume)
        self.interrupt = self._process.interrupt

    def listen_at(self, node: str) -> None:
        """Begin, or go on at another node."""
        with self._process.restarting:
            self._node = node
            if self._began_ns:
                self._send_tap("move")
            else:
                self._began_ns = time.time_ns()
                self._send_tap("start", self._limits, self._began_ns, None)

    def read(self, timeout_s: float) -> Packets | None:
        # A successor must count on from what has been read, so it waits for a read in progress.
        with self._process.restarting, contextlib.suppress(EOFError):
            helper = self._process.helper
            if self._has_gap:
                self._has_gap = False
                return Packets(b"", *(self._counts or (0, 0)), False, _GAP_WARNING)
            if not helper.channels[0].ready(timeout_s):
                return None
            packets: Packets = helper.channels[0].receive()[0]
            self._counts = packets.total, packets.dropped
            return packets
        self._process.successor(helper)
        return None

    def close(self) -> None:
        self._process.close()
        self._on_close(self)

    def _resume(self) -> None:
        if self._began_ns:
            self._send_tap("start", self._limits, self._began_ns, self._counts)
            self._has_gap = True

    def _send_tap(self, method: str, *arguments: object) -> None:
        with self._open_tap(self._node) as tap:
            self._process.tell(method, *arguments, descriptors=[tap.fileno()])


class Captures:
    """Starts captures, and ends those that still run with the testbed. Any thread may call it."""

    def __init__(
        self,
        underlay: Underlay,
        delays: Delays,
        supervisor: Supervisor,
    ) -> None:
        self._ways_out = delays.ways_out
        self._underlay, self._supervisor = underlay, supervisor
        self._running: set[Capture] = set()
        self._changing, self._is_closed = threading.Lock(), False

    def of_link(self, node: str, peer: str, limits: CaptureLimits) -> Capture:
        index = self._underlay.ports[node, peer].index
        program = filters.on_interface(index, self._ways_out(node, False).get(index))
        return self._start(lambda _: program, limits)

    def of_tunnels(self, vni: int, limits: CaptureLimits) -> Capture:
        return self._start(
            lambda node: filters.tunnelled_from(vni, self._ways_out(node, True)), limits
        )

    def of_endpoint(self, inside: Namespace, limits: CaptureLimits) -> Capture:
        return self._start(lambda _: filters.NOT_LOOPBACK, limits, inside)

    def close(self) -> None:
        """A capture whose reader has stalled would keep a namespace alive."""
        with self._changing:
            self._is_closed = True
            for capture in list(self._running):
                capture.interrupt()

    def _start(
        self, choice: _Choice, limits: CaptureLimits, inside: Namespace | None = None
    ) -> Capture:
        with self._changing:
            if len(self._running) >= MOST_CAPTURES:
                raise Exhausted(f"{MOST_CAPTURES} captures are running, the most at a time")
            capture = Capture(
                partial(self._tap, choice, inside), limits, self._supervisor, self._running.discard
            )
            self._running.add(capture)
        return capture

    def _tap(self, choice: _Choice, inside: Namespace | None, node: str) -> socket.socket:
        program = choice(node)
        with self._changing:
            if self._is_closed:
                raise WrongState("the testbed was deleted")
            return (inside or self._underlay.nodes[node]).visit(partial(_open_tap, program))

"""The agent's side of the delay line. Any thread may call it."""

import contextlib
import os
import socket
import threading
import time
from functools import partial

from reknit.dataplane import addressing
from reknit.dataplane.delay import tally
from reknit.dataplane.instruments.readings import DelayCount
from reknit.dataplane.underlay import MTU
from reknit.dataplane.wires import Wire, Wires
from reknit.errors import ReknitError
from reknit.kernel import messages, packet_ring
from reknit.kernel.helper_process import Channel, Helper
from reknit.kernel.messages import Device
from reknit.kernel.namespaces import Keeper
from reknit.kernel.supervision import Supervised, Supervisor
from reknit.model import Direction, Impairment

_ECHO, _ECHO_IN_LINE = (
    Device(addressing.FIRST_INDEX + n, f"echo{n}", addressing.mac(n)) for n in range(2)
)


def _open_echo() -> socket.socket:
    echo = socket.socket(socket.AF_PACKET, socket.SOCK_RAW | socket.SOCK_NONBLOCK)
    echo.bind((_ECHO.name, addressing.HEARTBEAT_TYPE))
    return echo


class DelayLine:
    """Implements Delayer. All of its wires end in one namespace, so one socket serves them."""

    def __init__(
        self, wires: Wires, keeper: Keeper, supervisor: Supervisor, seed: int, processors: set[int]
    ) -> None:
        self._wires, self._keeper, self._seed, self._processors = wires, keeper, seed, processors
        self._ordering = threading.RLock()
        self._settings = {_ECHO_IN_LINE.index: (_ECHO_IN_LINE.name, Impairment(), "")}
        self._ring: socket.socket | None = None
        self._ring_drops = 0
        with contextlib.ExitStack() as stack:
            self._memory = tally.new_memory()
            stack.callback(os.close, self._memory)
            self._tally = tally.Tally(self._memory)
            self.late_ns = self._tally.late_ns
            start = partial(Helper, "reknit.dataplane.delay.line_process")
            self._process = Supervised(supervisor, "delay line", start, self._set_going)
            stack.callback(self._let_go_of_ring)
            stack.callback(self._process.stop)
            own = self._namespace = keeper.create()
            pair = messages.new_veth(_ECHO, own.fd, _ECHO_IN_LINE, own.fd, MTU)
            ups = (messages.set_link(each.index, True) for each in (_ECHO, _ECHO_IN_LINE))
            own.netlink.send([pair, *ups])
            try:
                self._set_going(self._process.helper)
            except (EOFError, ConnectionError) as error:
                raise ReknitError(f"the delay line did not start: {error}") from error
            self._cleanup = stack.pop_all()

    def stages(self, settings: Impairment) -> dict[str, Impairment]:
        return {"delay": settings}

    def lay(self, direction: Direction) -> Wire:
        wire = self._wires.lay(direction, self._namespace)
        node = self._wires.underlay.nodes[wire.node]
        node.netlink.send([messages.limit_batches(wire.way_in.index, 1)])
        self._keeper.run_in(node, partial(packet_ring.finish_checksums, wire.way_in.name))
        return wire

    def set(self, wire: Wire, settings: Impairment) -> None:
        order = wire.way_in.name, settings, f"{self._seed}/{wire.direction}"
        with self._ordering:
            self._settings[_far_index(wire)] = order
            self._order("set", _far_index(wire), *order)

    def pull(self, wire: Wire) -> None:
        with self._ordering:
            self._settings.pop(_far_index(wire), None)
            self._order("forget", _far_index(wire))
        self._wires.pull(wire)

    def cut(self, wires: list[Wire]) -> None:
        self._order("cut", list(map(_far_index, wires)))

    def rejoin(self, wires: list[Wire]) -> None:
        self._order("rejoin", list(map(_far_index, wires)), time.monotonic_ns())

    def open_echo(self) -> socket.socket:
        """What is sent on it comes back once the line has dealt with all that was due before."""
        return self._keeper.run_in(self._namespace, _open_echo)

    def count(self) -> DelayCount:
        with self._ordering:
            self._ring_drops += packet_ring.take_drops(self._ring) if self._ring else 0
        packets, late, dropped, worst_ns = self._tally.counts()
        return DelayCount("delay-line", packets, late, dropped + self._ring_drops, worst_ns)

    def close(self) -> None:
        self._cleanup.close()

    def _set_going(self, helper: Helper) -> None:
        """A successor gets a ring of its own, since nobody knows how far the last was read."""
        (channel,) = helper.channels
        with contextlib.suppress(OSError):
            os.sched_setaffinity(helper.process.pid, self._processors)
        self._let_go_of_ring()
        self._ring = ring = self._keeper.run_in(self._namespace, packet_ring.open_ring)
        channel.send(None, [ring.fileno(), self._memory])
        channel.receive()
        with self._ordering:
            self._orders: Channel = channel
            for index, order in self._settings.items():
                self._order("set", index, *order)

    def _let_go_of_ring(self) -> None:
        with self._ordering:
            self.count()
            ring, self._ring = self._ring, None
        if ring:
            ring.close()

    def _order(self, *order: object) -> None:
        with self._ordering, contextlib.suppress(OSError):  # The supervisor reports its death.
            self._orders.send(order)


def _far_index(wire: Wire) -> int:
    return wire.way_in.index + 1

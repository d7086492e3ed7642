"""The agent's side of the delay line: which paths are led through it. Any thread may call it."""

import contextlib
import os
import socket
import threading
import time
from collections.abc import Iterable
from itertools import pairwise

from reknit.dataplane.delay import counters
from reknit.dataplane.delay.line_veths import LineVeths
from reknit.dataplane.instruments.readings import DelayCount
from reknit.dataplane.underlay import ALREADY_GONE, Tunnel, Underlay
from reknit.kernel import messages, packet_ring, sockets
from reknit.kernel.helper_process import Helper
from reknit.kernel.namespaces import Keeper
from reknit.kernel.netlink import Batch
from reknit.kernel.supervision import Supervised, Supervisor
from reknit.model import Direction, Impairment, link_key


class DelayLine:
    """Delays frames in a helper process.

    The veths of all nodes end in one namespace, so one ring serves them.
    """

    def __init__(
        self,
        underlay: Underlay,
        keeper: Keeper,
        supervisor: Supervisor,
        seed: int,
        processors: set[int],
    ) -> None:
        self._underlay, self._seed, self._processors = underlay, seed, processors
        self._changing = threading.RLock()
        self._settings: dict[Direction, Impairment] = {}
        self._silent: set[Direction] = set()
        self._watched: set[str] = set()
        """Nodes at which every path is led through it, for the sake of a capture."""
        self._known: dict[bytes, tuple[str, ...]] = {}
        """The nodes that lead to each address which the process has heard of."""
        self._diverted: set[bytes] = set()
        self._ring: socket.socket | None = None
        self._ring_drops = 0
        with contextlib.ExitStack() as stack:
            self._memory = counters.new_memory()
            stack.callback(os.close, self._memory)
            self._counters = counters.Counters(self._memory)
            self.late_ns = self._counters.late_ns
            self._veths = LineVeths(underlay, keeper)
            self._process = Supervised(
                supervisor,
                "delay line",
                "reknit.dataplane.delay.line_process",
                set_up=self._set_up,
                replay=self._replay,
                ordering=self._changing,
            )
            stack.callback(self._stop)
            self._veths.create()
            self._process.await_start()
            self._cleanup = stack.pop_all()
        underlay.on_open, underlay.on_close = self._opened, self._closed

    def prepare(self) -> None:
        """Create the veths now, which would make `set` slow."""
        with self._changing:
            self._veths.create()

    def release_if_unused(self) -> None:
        with self._changing:
            if not (self._settings or self._silent or self._diverted):
                self._veths.delete()
                for address in list(self._known):
                    self._forget(address)

    def set(self, direction: Direction, settings: Impairment, batch: Batch) -> None:
        with self._changing:
            if settings.delays:
                self._veths.create()
                self._settings[direction] = settings
            else:
                self._settings.pop(direction, None)
            self._order_settings(direction, settings)
            self._review_over(direction, batch)

    def silence(self, direction: Direction, is_silent: bool, batch: Batch) -> bool:
        """Lose what is on a silent link. Return whether it drops the frames of all paths itself."""
        with self._changing:
            if self._veths.exist and is_silent != (direction in self._silent):
                self._silent ^= {direction}
                self._process.tell(
                    "cut" if is_silent else "rejoin", [direction], time.monotonic_ns(), True
                )
                self._review_over(direction, batch)
            return direction in self._silent

    def cut(self, directions: list[Direction]) -> None:
        """Lose what has not yet crossed them, and what follows until `rejoin`."""
        self._process.tell("cut", directions, time.monotonic_ns(), False)

    def rejoin(self, directions: list[Direction]) -> None:
        self._process.tell("rejoin", directions, time.monotonic_ns(), False)

    def ways_out(self, node: str, of_paths: bool) -> dict[int, int]:
        if not (of_paths and self._underlay.substrate.has_delay):
            return {}
        with self._changing:
            self._watched.add(node)
            self._review(list(self._underlay.tunnels.values()), batch := Batch())
            batch.commit(ALREADY_GONE)
        ports = (
            self._underlay.ports[node, hop.node] for hop in self._underlay.substrate.hops[node]
        )
        return {port.index: self._veths.index_in(node) for port in ports}

    def count(self) -> DelayCount:
        with self._changing:
            self._ring_drops += sockets.take_packet_drops(self._ring) if self._ring else 0
            packets, late, dropped, worst_ns = self._counters.counts()
            return DelayCount("delay-line", packets, late, dropped + self._ring_drops, worst_ns)

    def close(self) -> None:
        self._cleanup.close()

    def _opened(self, tunnel: Tunnel, batch: Batch) -> None:
        with self._changing:
            self._review([tunnel], batch)

    def _closed(self, tunnel: Tunnel, batch: Batch) -> None:
        with self._changing:
            for address, nodes in tunnel.directions():
                if address in self._known:
                    self._forget(address)
                    self._diverted.discard(address)
                    batch.add(self._underlay.netlink(nodes[-1]), messages.end_diversion(address))

    def _forget(self, address: bytes) -> None:
        del self._known[address]
        self._process.tell("close", address)

    def _review_over(self, direction: Direction, batch: Batch) -> None:
        key, tunnels = link_key(*direction), list(self._underlay.tunnels.values())
        self._review((each for each in tunnels if key in each.path.links), batch)

    def _review(self, tunnels: Iterable[Tunnel], batch: Batch) -> None:
        for address, nodes in (each for tunnel in tunnels for each in tunnel.directions()):
            is_wanted = nodes[-1] in self._watched or any(
                hop in self._settings or hop in self._silent for hop in pairwise(nodes)
            )
            if is_wanted == (address in self._diverted):
                continue
            self._diverted ^= {address}
            if address not in self._known:
                self._known[address] = nodes
                self._order_way(address)
            netlink = self._underlay.netlink(nodes[-1])
            if is_wanted:
                batch.add(netlink, self._veths.divert(nodes[-1], address))
            else:
                batch.add(netlink, messages.end_diversion(address))

    def _set_up(self, helper: Helper) -> None:
        """Give each process a ring of its own, since nobody knows how far the last was read."""
        namespace = self._veths.namespace
        with contextlib.suppress(OSError):
            os.sched_setaffinity(helper.process.pid, self._processors)
        self._close_ring()
        self._ring = ring = namespace.visit(packet_ring.open_ring)
        helper.channels[0].ask("start", descriptors=[namespace.fd, ring.fileno(), self._memory])

    def _replay(self) -> None:
        for direction, settings in self._settings.items():
            self._order_settings(direction, settings)
        self._process.tell("cut", list(self._silent), 0, True)
        for address in self._known:
            self._order_way(address)

    def _stop(self) -> None:
        # The kernel takes milliseconds to close each packet socket, so nothing waits for that.
        self._close_ring()
        self._process.kill()
        self._process.orders.close()

    def _close_ring(self) -> None:
        with self._changing:
            self.count()
            ring, self._ring = self._ring, None
        if ring:
            ring.close()

    def _order_settings(self, direction: Direction, settings: Impairment) -> None:
        self._process.tell("set", direction, settings, f"{self._seed}/{direction}")

    def _order_way(self, address: bytes) -> None:
        nodes = self._known[address]
        self._process.tell("open", address, nodes, self._veths.far_name(nodes[-1]))

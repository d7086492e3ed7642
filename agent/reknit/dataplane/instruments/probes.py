"""The agent's side of the probe process. Any thread may call it."""

import contextlib
import os
import socket
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence

from reknit.dataplane.addressing import IPV4, PROBE_PORT
from reknit.dataplane.delay.delays import Delays
from reknit.dataplane.flows.generator import FlowGenerator
from reknit.dataplane.instruments.readings import (
    ProbeCount,
    ProbedEnds,
    ProbeKey,
    Sighting,
    Sweep,
    Way,
)
from reknit.dataplane.instruments.stations import Stations
from reknit.dataplane.instruments.streams import raw_sender
from reknit.dataplane.underlay import Underlay
from reknit.kernel import sockets
from reknit.kernel.helper_process import Helper
from reknit.kernel.namespaces import Keeper, Namespace
from reknit.kernel.supervision import Supervised, Supervisor

_PATIENCE_S, _SWEEP_PATIENCE_S = 30.0, 1.0


def _open_sockets() -> list[socket.socket]:
    return [raw_sender(), sockets.open_receiver(PROBE_PORT)]


def _open_station_socket() -> socket.socket:
    sockets.stamp_arrivals(station := sockets.open_packet(IPV4))
    return station


class Probes:
    """Tells the probe process what to probe, and repeats that to the successor of one that dies.

    Recovery goes on without probes. Whoever asks for a figure is then told that there is none.
    """

    def __init__(
        self,
        keeper: Keeper,
        underlay: Underlay,
        link_interval_ms: float,
        pair_interval_ms: float,
        supervisor: Supervisor,
        processors: set[int],
        delays: Delays,
        longest_delay_ms: Callable[[], float],
    ) -> None:
        self.stations, self.processors = Stations(underlay, keeper), processors
        self._delays, self._longest_delay_ms = delays, longest_delay_ms
        self.flows = FlowGenerator(underlay.rate_scale, supervisor)
        self._intervals_ns = round(link_interval_ms * 1e6), round(pair_interval_ms * 1e6)
        self._ordering = threading.RLock()
        self._sockets: dict[Namespace, list[socket.socket]] = {}
        self._senders: dict[ProbeKey, list[Way]] = {}
        self._runs: dict[ProbeKey, tuple[ProbedEnds, int]] = {}
        self._costs_us: dict[ProbeKey, float] = {}
        self._watched: set[ProbeKey] = set()
        self._focus_ns = 0
        self._overdue: list[Sweep] = []
        """Sweeps that came after their question had timed out. None may be lost."""
        self.pair_interval_s = pair_interval_ms / 1000
        self.since_ns = 0
        """When the present process took over. Nothing is known of the probes before."""
        self._process = Supervised(
            supervisor,
            "probe",
            "reknit.dataplane.instruments.probe_process",
            channels=2,
            set_up=self._set_up,
            replay=self._replay,
            on_late=self._keep_late,
            ordering=self._ordering,
        )
        self._order = self._process.tell
        self._order("start", *self._intervals_ns)

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def has_flows(self) -> bool:
        return bool(self.flows.running)

    def delay_ns(self) -> int:
        """Give a bound on the delay of any path."""
        return round(1e6 * self._longest_delay_ms()) if self._delays.chosen else 0

    def prepare(self) -> None:
        """Make ready for a first network."""
        if self.stations.build():
            self._hand_stations_over()

    def attach(self, router: Namespace) -> None:
        """Open a router's probe sockets now, so that it is heard from its first moment."""
        opened = router.visit(_open_sockets)
        with self._ordering:
            self._sockets[router] = opened
            self._hand_over(router)

    def detach(self, router: Namespace) -> None:
        with self._ordering:
            self._order("detach", id(router))
            for each in self._sockets.pop(router, ()):
                each.close()

    def set_senders(self, link: ProbeKey, ways: list[Way]) -> None:
        """Say where each end of a link or a pair sends."""
        with self._ordering:
            if self._senders.get(link) != ways:
                self._senders[link] = ways
                self._order("set_senders", link, ways)

    def set_costs(self, costs_us: Mapping[ProbeKey, float]) -> None:
        """Say what it costs to cross virtual links."""
        with self._ordering:
            if news := {k: us for k, us in costs_us.items() if self._costs_us.get(k) != us}:
                self._costs_us |= news
                self._order("set_costs", news)

    def run(self, link: ProbeKey, ends: ProbedEnds, flows: int) -> None:
        """Probe it both ways with at least this many flows."""
        with self._ordering:
            if link not in self._runs or flows > self._runs[link][1]:
                self._runs[link] = ends, flows
                self._senders.setdefault(link, [None, None])
                self._order("run", link, ends, flows)

    def watch(self, links: list[ProbeKey]) -> None:
        """Report their darkness from now on."""
        with self._ordering:
            self._watched.update(links)
            self._order("watch", links, time.monotonic_ns())

    def drop_in_flight(self, link: ProbeKey, side: int) -> None:
        """Lose what is on its way to one end, whose station would take it for a dead router."""
        if self._delays.chosen:
            self._order("drop_in_flight", link, side, time.monotonic_ns())

    def stop(self, link: ProbeKey, is_gone: bool = True) -> None:
        with self._ordering:
            self._senders.pop(link, None)
            self._runs.pop(link, None)
            self._costs_us.pop(link, None)
            self._watched.discard(link)
            self._order("stop", link, is_gone)

    def focus(self, links: Iterable[ProbeKey], until_ns: int) -> None:
        """Probe these links too as often as the budget allows, for a fault that is due by then."""
        with self._ordering:
            self._focus_ns = max(self._focus_ns, until_ns)
            self._order("focus", list(links), until_ns)

    def relax(self, fault_ns: int) -> None:
        """End the focus that was set for this fault, and for earlier ones."""
        with self._ordering:
            if self._focus_ns:
                self._focus_ns *= self._focus_ns > fault_ns
                self._order("relax", fault_ns)

    def counts(
        self,
        links: Sequence[ProbeKey] | None = None,
        patience_s: float = _PATIENCE_S,
        delay_ns: int | None = None,
    ) -> dict[ProbeKey, ProbeCount]:
        """Count the probes of some links, or of all."""
        if links is None and not self._runs:
            return {}  # A bare substrate need not wait for the process to start.
        retry = patience_s >= _PATIENCE_S
        return dict(self._process.ask("counts", links, delay_ns, timeout_s=patience_s, retry=retry))

    def sweep(self, is_last: bool) -> list[Sweep]:
        """Give none until there is something to probe: a bare substrate need not wait."""
        if not self.stations.devices:
            return []
        delay_ns = self.delay_ns()
        sweep: Sweep = self._process.ask("sweep", delay_ns, is_last, timeout_s=_SWEEP_PATIENCE_S)
        earlier, self._overdue = self._overdue, []
        return [self.flows.add_loose(each) for each in earlier] + [
            self.flows.add_to(sweep, delay_ns, is_last)
        ]

    def confirm(
        self, links: Sequence[ProbeKey], fault_ns: int, applied_ns: int, until_ns: int = 0
    ) -> dict[ProbeKey, Sighting]:
        """Name those that carry probes again. The next sweep has their gaps to `until_ns`."""
        question = "confirm", links, fault_ns, applied_ns, until_ns
        return dict(self._process.ask(*question, timeout_s=_SWEEP_PATIENCE_S))

    def losses(self, but: Sequence[ProbeKey], since_ns: int) -> int:
        """Count the probes that all other links have lost since a moment."""
        return int(self._process.ask("losses", but, since_ns, timeout_s=_SWEEP_PATIENCE_S))

    def close(self) -> None:
        self.flows.close()
        self._process.close()
        with self._ordering:
            for router in list(self._sockets):
                self.detach(router)

    def _set_up(self, helper: Helper) -> None:
        with contextlib.suppress(OSError):
            os.sched_setaffinity(helper.process.pid, self.processors)
        # Once it has answered, no order keeps the controller waiting.
        helper.channels[0].ask("start", *self._intervals_ns)

    def _replay(self) -> None:
        self.since_ns = time.monotonic_ns()
        if self.stations.namespace:
            self._hand_stations_over()
        for router in self._sockets:
            self._hand_over(router)
        for link, ids in self._senders.items():
            self._order("set_senders", link, ids)
        self._order("set_costs", self._costs_us)
        for link, run in self._runs.items():
            self._order("run", link, *run)
        self._order("watch", list(self._watched))

    def _keep_late(self, answer: object) -> None:
        if isinstance(answer, Sweep):
            self._overdue.append(answer)

    def _hand_stations_over(self) -> None:
        assert self.stations.namespace
        with self.stations.namespace.visit(_open_station_socket) as station:
            self._order("attach_stations", descriptors=[station.fileno()])

    def _hand_over(self, router: Namespace) -> None:
        self._order("attach", id(router), descriptors=[s.fileno() for s in self._sockets[router]])

"""The agent's side of the flow process, which starts with the first flow."""

import contextlib
import itertools
import threading
import time
from collections import deque
from collections.abc import Callable, Collection

from reknit.dataplane.flows.readings import FlowKey, FlowOrder
from reknit.dataplane.instruments.readings import Sweep, cut_short
from reknit.errors import WrongState
from reknit.kernel.namespaces import Namespace
from reknit.kernel.supervision import Supervised, Supervisor
from reknit.model import Network

FIRST_PORT = 61000
"""Above those that the kernel gives out. A network's flows count up from it."""
_STARTING_S, _SWEEPING_S, _PATIENCE_S = 30.0, 5.0, 2.0

Whereabouts = Callable[[str], Namespace | None]
"""Gives the namespace of an endpoint, or of a router unless it is down."""


class FlowGenerator:
    """Starts, moves and stops flows, which outlive a process that dies. Any thread may call it."""

    def __init__(self, rate_scale: float, supervisor: Supervisor) -> None:
        self._rate_scale, self._supervisor = rate_scale, supervisor
        self._starting, self._ordering = threading.Lock(), threading.RLock()
        self._process: Supervised | None = None
        self.running: dict[FlowKey, tuple[FlowOrder, list[Namespace | None]]] = {}
        self._numbers = itertools.count(1)
        self._latest, self._unread = Sweep(0, 0, 0), deque[Sweep]()
        self._is_closed = False

    def prepare(self) -> None:
        """Start the process and wait for it, so that no order keeps the controller waiting."""
        with self._starting:
            if self._is_closed:
                raise WrongState("the testbed was deleted")
            if not self._process:
                self._process = Supervised(
                    self._supervisor,
                    "flow",
                    "reknit.dataplane.flows.flow_process",
                    channels=2,
                    set_up=lambda helper: helper.channels[1].ask("deliveries"),
                    replay=self._replay,
                    on_late=self._keep_late,
                    ordering=self._ordering,
                )
        self._process.ask("deliveries", timeout_s=_STARTING_S)

    def start(
        self, network: Network, whereabouts: Whereabouts, address_of: Callable[[str, int], str]
    ) -> None:
        with self._ordering:
            for port, flow in enumerate(network.flows.values(), FIRST_PORT):
                a, b = (address_of(end, flow.ip_version) for end in (flow.a, flow.b))
                routers = network.router_of(flow.a), network.router_of(flow.b)
                details = routers, (a, b), port, network.mtu, self._rate_scale
                order = FlowOrder(network.name, flow, next(self._numbers), *details)
                self.running[order.key] = order, [whereabouts(flow.a), whereabouts(flow.b)]
                self._hand_over(order.key)

    def follow(self, network: Network, whereabouts: Whereabouts) -> None:
        """Move the ends of a network's flows to the processes that now play their routers."""
        with self._ordering:
            for flow in network.flows.values():
                _, places = self.running.get(key := (network.name, flow.name), (None, []))
                for side, (end, former) in enumerate(zip((flow.a, flow.b), places, strict=False)):
                    if (namespace := whereabouts(end)) is not former:
                        places[side] = namespace
                        self._started.tell(
                            "place", key, side, descriptors=[namespace.fd] if namespace else []
                        )

    def stop(self, network: Network) -> None:
        with self._ordering:
            for name in network.flows:
                if self.running.pop((network.name, name), None):
                    self._started.tell("stop", (network.name, name))

    def deliveries(self) -> dict[FlowKey, int]:
        """Say when each flow last delivered anything."""
        return dict(self._started.ask("deliveries", timeout_s=_PATIENCE_S))

    def await_arrivals(self, keys: Collection[FlowKey], patience_s: float) -> None:
        """Return once each of these flows has delivered something from now on, or in time."""
        since_ns, deadline = time.monotonic_ns(), time.monotonic() + patience_s
        with contextlib.suppress(WrongState):  # Their figures will say what is wrong.
            while keys and time.monotonic() < deadline:
                time.sleep(0.005)
                now = self.deliveries()
                keys = [key for key in keys if key in now and now[key] < since_ns]

    def add_to(self, sweep: Sweep, delay_ns: int, is_last: bool) -> Sweep:
        """Give a sweep of the probes the flows' reports and darkness too."""
        if not self._process:
            return sweep
        with contextlib.suppress(WrongState):  # The supervisor reports a process that has died.
            answer = self._process.ask("sweep", delay_ns, is_last, timeout_s=_SWEEPING_S)
            self._unread.append(answer)
        settled, lossy, reports = [*sweep.settled], [*sweep.lossy], [*sweep.flows]
        while self._unread:
            news = self._unread.popleft()
            if news.born_ns != self._latest.born_ns:  # Nothing more will be heard of these.
                settled += map(cut_short, self._latest.unsettled)
            self._latest = news
            settled += news.settled
            lossy += news.lossy
            reports += news.flows
        return self.add_loose(sweep._replace(settled=settled, lossy=lossy, flows=reports))

    def add_loose(self, sweep: Sweep) -> Sweep:
        return sweep._replace(unsettled=[*sweep.unsettled, *self._latest.unsettled])

    def close(self) -> None:
        with self._starting:
            self._is_closed = True
        if self._process:
            self._process.close()

    @property
    def _started(self) -> Supervised:
        assert self._process
        return self._process

    def _replay(self) -> None:
        for key in self.running:
            self._hand_over(key)

    def _keep_late(self, answer: object) -> None:
        if isinstance(answer, Sweep):
            self._unread.append(answer)

    def _hand_over(self, key: FlowKey) -> None:
        order, places = self.running[key]
        there = {side: each.fd for side, each in enumerate(places) if each and not each.closed}
        self._started.tell("start", order, list(there), descriptors=list(there.values()))

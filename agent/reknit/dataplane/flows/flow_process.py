"""The process that sends and receives every flow, so that one clock times both of its ends."""

import contextlib
import gc
import math
import os
import select
import time

from reknit.dataplane.flows.readings import FlowKey, FlowOrder, FlowReport
from reknit.dataplane.flows.running import CATCH_UP_NS, RunningFlow
from reknit.dataplane.flows.tcp import TcpFlow
from reknit.dataplane.flows.udp import UdpFlow
from reknit.dataplane.instruments.readings import Span, Sweep
from reknit.dataplane.instruments.streams import Stalls
from reknit.kernel import syscalls
from reknit.kernel.helper_process import Channel

_SINGLE_SENDS_A_SECOND = 10_000
"""Past this, for all flows together, packets leave in batches."""
_LATE_NS, _JUDGING_NS = 1_000_000, 100_000_000
_LIGHT_SHARE, _HEAVY_SHARE = 0.3, 0.5


class _Priority:
    """Real-time while it is light. A heavy load at that priority would starve the recovery."""

    def __init__(self) -> None:
        self._since = time.monotonic_ns(), time.thread_time_ns()
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, os.sched_getaffinity(os.getppid()))  # Not one thread's.
        with contextlib.suppress(PermissionError):
            os.setpriority(os.PRIO_PROCESS, 0, -10)

    def judge(self, now_ns: int) -> None:
        then_ns, used_ns = self._since
        if now_ns - then_ns < _JUDGING_NS:
            return
        self._since = now_ns, time.thread_time_ns()
        share = (self._since[1] - used_ns) / (now_ns - then_ns)
        with contextlib.suppress(PermissionError):
            if share < _LIGHT_SHARE:
                os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
            elif share > _HEAVY_SHARE:
                os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))


class Flows:
    """Each public method but `serve` is an order or a question."""

    def __init__(self) -> None:
        # In a user namespace there is no way back to the machine's network.
        syscalls.unshare(syscalls.CLONE_NEWNET)
        self._parking_fd = os.open("/proc/self/ns/net", os.O_RDONLY)
        self._flows: dict[FlowKey, RunningFlow] = {}
        self._stalls, self._delay_ns, self._born_ns = Stalls(), 0, time.monotonic_ns()
        self._lossy: list[Span] = []
        self._last_reports: list[FlowReport] = []
        self._last_spans: list[Span] = []

    def start(self, order: FlowOrder, sides: list[int], *namespace_fds: int) -> None:
        kind = TcpFlow if order.flow.is_tcp else UdpFlow
        flow = self._flows[order.key] = kind(order, self._stalls, self._parking_fd)
        for side, namespace_fd in zip(sides, namespace_fds, strict=True):
            flow.place(side, namespace_fd)
        self._share_sends()
        self._step()  # The orders for a network's other flows may be waiting.

    def place(self, key: FlowKey, side: int, namespace_fd: int | None = None) -> None:
        self._flows[key].place(side, namespace_fd)

    def stop(self, key: FlowKey) -> None:
        flow = self._flows.pop(key)
        report, final, loose = flow.sweep(self._delay_ns, is_last=True)
        self._last_reports.append(report)
        self._last_spans += [span._replace(is_gone=True) for span in (*final, *loose)]
        self._lossy += flow.take_lossy()
        flow.close()
        self._share_sends()

    def deliveries(self) -> dict[FlowKey, int]:
        """Say when each flow last delivered anything."""
        for flow in self._flows.values():
            flow.receive()
        return {key: flow.last_arrival_ns for key, flow in self._flows.items()}

    def sweep(self, delay_ns: int, is_last: bool) -> Sweep:
        reports, settled, unsettled = self._last_reports, self._last_spans, []
        self._last_reports, self._last_spans, self._delay_ns = [], [], delay_ns
        stepped_ns = time.monotonic_ns()
        for flow in self._flows.values():
            report, final, loose = flow.sweep(delay_ns, is_last)
            reports.append(report)
            settled += final
            unsettled += loose
            self._lossy += flow.take_lossy()
            # Many flows must not hold each other up, unless they are behind anyway.
            if not is_last and _LATE_NS < time.monotonic_ns() - stepped_ns < CATCH_UP_NS:
                stepped_ns = time.monotonic_ns()
                self._step()
        lossy, self._lossy = self._lossy, []
        return Sweep(self._born_ns, stepped_ns, 0, settled, unsettled, lossy, flows=reports)

    def serve(self, orders: Channel, questions: Channel) -> None:
        priority, channels, due_ns = _Priority(), (orders.fileno(), questions.fileno()), math.inf
        while True:
            wait_s = max(0, due_ns - time.monotonic_ns()) / 1e9 if self._flows else None
            ready, _, _ = select.select(channels, (), (), wait_s)
            # Orders first, so that nothing is sent to a receiver that is about to be opened.
            if channels[0] in ready:
                orders.serve_one(self)
                due_ns = min(due_ns, time.monotonic_ns())
                continue
            if (now_ns := time.monotonic_ns()) - due_ns > _LATE_NS:
                self._stalls.note(int(due_ns), now_ns)
            self._step()
            if ready:
                questions.serve_one(self)
            due_ns = min((flow.due_ns for flow in self._flows.values()), default=math.inf)
            due_ns = max(due_ns, now_ns)
            priority.judge(now_ns)

    def _step(self) -> None:
        now_ns = time.monotonic_ns()
        for flow in self._flows.values():
            if flow.due_ns <= now_ns:
                flow.step(time.monotonic_ns())

    def _share_sends(self) -> None:
        flows = [flow for flow in self._flows.values() if isinstance(flow, UdpFlow)]
        packets_a_second = sum(1e9 / flow.order.interval_ns for flow in flows)
        batch = math.ceil(packets_a_second / _SINGLE_SENDS_A_SECOND)
        for flow in flows:
            flow.send_in_batches(batch)


def main(orders: Channel, questions: Channel) -> None:
    gc.disable()
    Flows().serve(orders, questions)

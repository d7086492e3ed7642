"""Keeps routers started ahead of need, so that no recovery waits for one to boot."""

import contextlib
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Container, Iterable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor

from reknit.dataplane.instruments.probes import Probes
from reknit.dataplane.routers.process import DualStack, RouterProcess, RouterSupply, UsualStack
from reknit.dataplane.signals.liveness import Liveness
from reknit.dataplane.signals.router_reports import RouterReports
from reknit.errors import ReknitError
from reknit.model import Workload

SIDE_BY_SIDE = 4
_MOST_EARLY_DEATHS = 3


class RouterPool:
    """Starts and stops in the background. What it hands out is watched, and has probe sockets."""

    def __init__(
        self,
        supply: RouterSupply,
        liveness: Liveness,
        reports: RouterReports,
        probes: Probes,
        warn: Callable[[str], None],
    ) -> None:
        self._supply, self._liveness, self._probes, self._warn = supply, liveness, probes, warn
        self._reports = reports
        self._workers = ThreadPoolExecutor(SIDE_BY_SIDE, "routers")
        self._idle: defaultdict[Workload, list[RouterProcess]] = defaultdict(list)
        self._starting: defaultdict[Workload, deque[Future[RouterProcess]]] = defaultdict(deque)
        self._wanted: Counter[Workload] = Counter()
        self._early_deaths: Counter[Workload] = Counter()

    def keep(self, wanted: Counter[Workload]) -> None:
        """Start or stop routers until this many are idle, without waiting."""
        self._wanted = wanted
        for workload in {*wanted, *self._idle, *self._starting}:
            idle, starting = self._idle[workload], self._starting[workload]
            while len(idle) + len(starting) < wanted[workload]:
                self._start(workload)
            while (
                len(idle) + len(starting) > wanted[workload] and starting and starting[-1].cancel()
            ):
                starting.pop()
            while len(idle) > wanted[workload]:
                self.stop(idle.pop())
            if not (idle or starting):
                del self._idle[workload], self._starting[workload]

    def awaiting(self, workloads: Iterable[Workload]) -> Callable[[], None]:
        """Give a wait for those of these routers that are starting. It is for another thread."""
        starts = [start for workload in workloads for start in self._starting.get(workload, ())]

        def wait() -> None:
            for start in starts:
                with contextlib.suppress(CancelledError):
                    start.result()

        return wait

    def collect(self, awaited: Container[Workload]) -> bool:
        """Take in one router that has finished starting. Return whether there was one.

        A failure is a warning, unless somebody awaits that workload and so hears of it.
        """
        for workload, starting in self._starting.items():
            if starting and starting[0].done():
                try:
                    process = self._adopt(workload)
                except (ReknitError, OSError) as error:
                    if self._wanted[workload] and workload not in awaited:
                        self._warn(f"a spare router did not start: {error}")
                    return True
                self._idle[workload].append(process)
                if len(self._idle[workload]) > self._wanted[workload]:
                    self.stop(self._idle[workload].pop())
                return True
        return False

    def take(self, workload: Workload) -> RouterProcess | None:
        """Hand out a router; or None, while its container is still starting."""
        if self._idle[workload]:
            return self._idle[workload].pop()
        if not (starting := self._starting[workload]):
            self._start(workload)
        if self._supply.are_containers and not starting[0].done():
            return None
        return self._adopt(workload)

    def has(self, workload: Workload) -> bool:
        return bool(self._idle.get(workload))

    def expects(self, workload: Workload) -> bool:
        return self.has(workload) or bool(self._starting.get(workload))

    def replace_if_idle(self, process: RouterProcess) -> None:
        """Deal with the death of a router that had no role. One that keeps dying is let be."""
        workload = process.workload
        if process in self._idle[workload]:
            self._idle[workload].remove(process)
            self.stop(process)
            self._early_deaths[workload] += 1
            if self._early_deaths[workload] < _MOST_EARLY_DEATHS:
                self._start(workload)
            else:
                self._warn("spare routers keep ending; a router's command must keep running")

    def restart(self, process: RouterProcess) -> bool:
        self._liveness.forget(process)
        if not self._supply.restart(process):
            return False
        self._liveness.watch(process)
        return True

    def stop(self, process: RouterProcess) -> None:
        self._liveness.forget(process)
        self._reports.forget(process)
        self._probes.detach(process.namespace)
        self._workers.submit(self._supply.stop, process)

    def close(self) -> None:
        """Wait for what is under way. The backend then removes every router that there is."""
        self._workers.shutdown(cancel_futures=True)

    def _start(self, workload: Workload) -> None:
        start = self._workers.submit(self._boot, workload)
        start.add_done_callback(lambda _: self._liveness.ring())
        self._starting[workload].append(start)

    def _boot(self, workload: Workload) -> RouterProcess:
        process = self._supply.start(workload)
        try:
            if isinstance(workload, DualStack):
                process.namespace.visit(process.namespace.enable_ipv6)
            elif isinstance(workload, UsualStack):
                process.namespace.enable_usual_ipv6()
            self._reports.watch(process)
            self._probes.attach(process.namespace)
        except BaseException:
            self._reports.forget(process)
            self._supply.stop(process)
            raise
        return process

    def _adopt(self, workload: Workload) -> RouterProcess:
        process = self._starting[workload].popleft().result()
        try:
            self._liveness.watch(process)
        except BaseException:
            self.stop(process)
            raise
        return process

"""The wait for a new network to carry packets. It runs on its caller's thread."""

import time
from concurrent import futures
from concurrent.futures import Future

from reknit.dataplane.instruments.readings import ProbeKey
from reknit.dataplane.overlay import Overlay
from reknit.emulation.instruments import LiveNetworks
from reknit.emulation.parts import Parts
from reknit.emulation.startup import Startup
from reknit.errors import ReknitError, WrongState
from reknit.kernel.loop import Loop
from reknit.routing.settle.wait import Settling
from reknit.routing.takeover.hold import hold_of

_TRAFFIC_TIMEOUT_S = 10


class Arrival:
    """Failures may strike meanwhile. What they cut is the controller's, and is not waited for."""

    def __init__(
        self, overlay: Overlay, parts: Parts, networks: LiveNetworks, startup: Startup, loop: Loop
    ) -> None:
        """`loop` is the one that reads the routers' reports."""
        self.overlay, self._name = overlay, overlay.network.name
        self._parts, self._networks, self._warn = parts, networks, parts.warn
        self._startup, self._loop = startup, loop
        self.installed: Future[list[Future[None]]] = Future()
        """Gives the jobs that set its members up, and start their daemons."""

    def wait(self) -> None:
        overlay, hold = self.overlay, hold_of(self.overlay)
        self._await_jobs()
        if hold and self._await_traffic(with_pairs=False):
            Settling(overlay, hold, self._loop, self._startup.frr, self._is_over, self._warn).wait()
        if not self._await_traffic(with_pairs=not overlay.network.has_own_routing):
            silence = "a silent fault that was not yet found"
            self._warn(f"network {self._name} was embedded over {silence}")
        self._check_wanted()
        self.overlay.probes.watch()
        self._startup.finish(self.overlay)

    def _is_deleted(self) -> bool:
        return self._parts.overlays.get(self._name) is not self.overlay

    def _check_wanted(self) -> None:
        if self._startup.is_closed:
            raise WrongState("the testbed was deleted")
        if self._is_deleted():
            raise WrongState(f"network {self._name} was deleted as it arrived")
        if failure := self._startup.failure(self.overlay):
            raise WrongState(failure)

    def _is_over(self) -> bool:
        is_given_up = self._startup.is_closed or bool(self._startup.failure(self.overlay))
        return is_given_up or self._is_deleted() or self._is_swallowed()

    def _await_jobs(self) -> None:
        jobs = set(self.installed.result())
        while jobs and not self._is_swallowed():
            self._check_wanted()
            ended, jobs = futures.wait(jobs, 0.05, futures.FIRST_EXCEPTION)
            for job in ended:
                if job.cancelled():
                    raise WrongState("the testbed was deleted")
                job.result()
        self._startup.leave(jobs)

    def _await_traffic(self, with_pairs: bool) -> bool:
        """Wait for the first probes. Return False if a silent fault would swallow them."""
        patience_s = _TRAFFIC_TIMEOUT_S + 4 * self.overlay.transit.longest_ms() / 1000
        deadline = time.monotonic() + patience_s
        while not self._is_swallowed():
            self._check_wanted()
            if not (silent := self._silent(with_pairs)):
                return True
            if time.monotonic() > deadline:
                raise ReknitError(f"no probe crosses {'/'.join(silent[0])}")
            time.sleep(0.002)
        return False

    def _is_swallowed(self) -> bool:
        swallows = self._parts.impairments.swallows
        return any(swallows(path.nodes) for path in self.overlay.embedding.paths())

    def _silent(self, with_pairs: bool) -> list[ProbeKey]:
        overlay, down = self.overlay, self._parts.liveness.down
        working = [
            name
            for name, route in overlay.embedding.routes.items()
            if name not in overlay.probes.cut_links
            and all(down.links.isdisjoint(path.links) for path in route.paths)
            and all(overlay.is_running(end.router) for end in overlay.wiring.ends[name])
        ]
        keys: list[ProbeKey] = [(self._name, link) for link in working]
        if with_pairs and len(working) == len(overlay.links):
            keys += [pair.key for pair in self._networks.pairs(self._name)]
        counts = self._parts.probes.counts(keys)
        return [key for key in keys if key not in counts or not counts[key].least_received]

"""Keeps routers started ahead of need, so that no recovery waits for one to boot."""

from reknit.dataplane.liveness import Liveness
from reknit.dataplane.probes import Probes
from reknit.dataplane.routers import RouterProcess, RouterSupply


class RouterPool:
    """Every router that it hands out is already watched, and has its probe sockets."""

    def __init__(self, supply: RouterSupply, liveness: Liveness, probes: Probes) -> None:
        self._supply, self._liveness, self._probes = supply, liveness, probes
        self._idle: list[RouterProcess] = []

    def fill(self, count: int) -> None:
        """Start routers until `count` are idle."""
        if count > len(self._idle):
            started = self._supply.start_routers(count - len(self._idle))
            self._idle += started
            for process in started:
                self._liveness.watch(process)
                self._probes.attach(process.namespace)

    def resize(self, count: int) -> None:
        self.fill(count)
        while len(self._idle) > count:
            self.stop(self._idle[-1])

    def take(self) -> RouterProcess:
        self.fill(1)
        return self._idle.pop()

    def discard_if_idle(self, process: RouterProcess) -> None:
        if process in self._idle:
            self.stop(process)

    def restart(self, process: RouterProcess) -> bool:
        self._liveness.forget(process)
        if not self._supply.restart_router(process):
            return False
        self._liveness.watch(process)
        return True

    def stop(self, process: RouterProcess) -> None:
        if process in self._idle:
            self._idle.remove(process)
        self._liveness.forget(process)
        self._probes.detach(process.namespace)
        self._supply.stop_router(process)

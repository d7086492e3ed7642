"""The default backend: plain network namespaces, and a small process for each router."""

import os
from collections.abc import Mapping, Sequence

from reknit.backends.base import Command, RunningCommand
from reknit.backends.nursery import Nursery
from reknit.dataplane import messages, underlay
from reknit.dataplane.namespaces import Keeper, Namespace
from reknit.dataplane.routers import RouterProcess
from reknit.model import Substrate


class NetnsBackend:
    def __init__(self, keeper: Keeper) -> None:
        self._keeper = keeper
        self._nursery = Nursery()
        self._routers: set[RouterProcess] = set()

    def build(self, substrate: Substrate, ports: underlay.Ports) -> Mapping[str, Namespace]:
        nodes = {name: self._keeper.create() for name in substrate.nodes}
        for a, b in substrate.links:
            pair = messages.new_veth(
                ports[a, b], nodes[a].fd, ports[b, a], nodes[b].fd, underlay.MTU
            )
            nodes[a].netlink.send([pair])
        return nodes

    def start_routers(self, count: int) -> list[RouterProcess]:
        started: list[RouterProcess] = []
        try:
            for _ in range(count):
                started.append(self._start_router())
        except BaseException:
            for process in started:
                self.stop_router(process)
            raise
        return started

    def restart_router(self, process: RouterProcess) -> bool:
        self._nursery.purge(process.namespace)
        old_pidfd = process.pidfd
        process.pid, process.pidfd = self._nursery.hold(process.namespace)
        os.close(old_pidfd)
        return True

    def stop_router(self, process: RouterProcess) -> None:
        self._routers.remove(process)
        os.close(process.pidfd)
        self._nursery.purge(process.namespace)
        self._keeper.release(process.namespace)

    def run(
        self, place: RouterProcess | Namespace, name: str, command: Command, stdio: Sequence[int]
    ) -> RunningCommand:
        namespace = place.namespace if isinstance(place, RouterProcess) else place
        return self._nursery.run(namespace, name, command, stdio)

    def close(self) -> None:
        self._nursery.close()
        while self._routers:
            os.close(self._routers.pop().pidfd)

    def _start_router(self) -> RouterProcess:
        namespace = self._keeper.create()
        try:
            process = RouterProcess(namespace, *self._nursery.hold(namespace))
        except BaseException:
            self._keeper.release(namespace)
            raise
        self._routers.add(process)
        return process

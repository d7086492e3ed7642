"""What the kernel reports from inside the routers: their interfaces, and their daemons' routes."""

import select
import socket
import threading
from collections.abc import Callable

from reknit.dataplane.addressing import FIRST_ROUTER_INDEX
from reknit.dataplane.routers.process import RouterProcess
from reknit.dataplane.signals.liveness import LINK_EVENTS, read_reports
from reknit.kernel import messages, netlink
from reknit.kernel.loop import Loop

_MOST_READS = 1000
_FORWARDING_EVENTS = 0x4 | 0x10 | 0x40 | 0x100 | 0x400
"""Neighbours, and the addresses and routes of both families: a takeover carries them all."""


def _is_main(route: bytes) -> bool:
    return bool(messages.ROUTE.unpack_from(route)[4] == messages.TABLE_MAIN)


class RouterReports:
    """They are read on a thread of their own, so that none waits for the controller.

    `on_interface` gets an index and whether it is up; or None and False, if reports were lost.
    """

    def __init__(
        self,
        on_interface: Callable[[RouterProcess, int | None, bool], None],
        on_routes: Callable[[RouterProcess], None],
    ) -> None:
        self._on_interface, self._on_routes = on_interface, on_routes
        self._epoll, self._changing = select.epoll(), threading.Lock()
        self._monitors: dict[RouterProcess, socket.socket] = {}
        self._processes: dict[int, RouterProcess] = {}
        self.loop = Loop("router reports")
        self.loop.handler = self
        self.loop.wake()

    def watch(self, process: RouterProcess) -> None:
        groups = LINK_EVENTS | (0 if process.workload.is_static else _FORWARDING_EVENTS)
        monitor = process.namespace.visit(lambda: netlink.open_socket(groups))
        with self._changing:
            self._monitors[process], self._processes[monitor.fileno()] = monitor, process
            self._epoll.register(monitor, select.EPOLLIN)

    def forget(self, process: RouterProcess) -> None:
        with self._changing:
            if monitor := self._monitors.pop(process, None):
                self._epoll.unregister(monitor)
                del self._processes[monitor.fileno()]
                monitor.close()

    def fileno(self) -> int:
        return self._epoll.fileno()

    def attend(self) -> None:
        for descriptor, _ in self._epoll.poll(0):
            with self._changing:
                if not (process := self._processes.get(descriptor)):
                    continue
                reports, has_lost = read_reports(self._monitors[process], _MOST_READS)
            for kind, body in reports:
                if kind in (messages.NEW_LINK, messages.DELETE_LINK):
                    index = messages.link_state(body)[0]
                    is_news = kind == messages.DELETE_LINK or messages.is_switched(body)
                    if is_news and index >= FIRST_ROUTER_INDEX:
                        is_up = kind == messages.NEW_LINK and messages.is_set_up(body)
                        self._on_interface(process, index, is_up)
                    if process.workload.is_static:  # Elsewhere IPv4 drops routes unreported.
                        continue
                if kind in (messages.NEW_ROUTE, messages.DELETE_ROUTE) and not _is_main(body):
                    continue
                self._on_routes(process)
            if has_lost:
                self._on_interface(process, None, False)
                self._on_routes(process)

    def tidy(self) -> bool:
        return False

    def close(self) -> None:
        self.loop.close()
        for process in list(self._monitors):
            self.forget(process)
        self._epoll.close()

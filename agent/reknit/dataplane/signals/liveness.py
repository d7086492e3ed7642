"""Learns from the kernel what is down: interfaces by netlink, routers by process descriptor.

A node is down when its loopback interface is. That tells a dead node from one whose links are cut.
"""

import contextlib
import errno
import os
import select
import socket
import sys
import threading
from collections.abc import Iterator

from reknit.dataplane.routers.process import RouterProcess
from reknit.dataplane.underlay import Underlay, is_working
from reknit.kernel import messages, netlink
from reknit.kernel.namespaces import Keeper
from reknit.model import Elements, LinkKey, link_key

LINK_EVENTS = 0x1

Interface = tuple[str, int]


def read_reports(
    monitor: socket.socket, most_reads: int = sys.maxsize
) -> tuple[list[tuple[int, bytes]], bool]:
    """Give the type and the body of each waiting report, and whether the kernel dropped any."""
    reports, has_lost = list[tuple[int, bytes]](), False
    with contextlib.suppress(BlockingIOError):
        for _ in range(most_reads):
            try:
                reports += netlink.split_messages(monitor.recv(32768))
            except OSError as error:
                if error.errno != errno.ENOBUFS:
                    raise
                has_lost = True
    return reports, has_lost


class Liveness:
    def __init__(self, keeper: Keeper) -> None:
        self._keeper = keeper
        self._epoll = select.epoll()
        self._monitors: dict[int, tuple[str, socket.socket]] = {}
        self._processes: dict[int, RouterProcess] = {}
        self._dark: set[Interface] = set()
        self.down = Elements()
        self.overflowed: set[str] = set()
        """Nodes of which reports were lost. A link there may have flapped unseen."""
        self._bell = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        self._ringing = threading.Lock()
        self._epoll.register(self._bell, select.EPOLLIN)

    def fileno(self) -> int:
        return self._epoll.fileno()

    def ring(self) -> None:
        """Wake the controller, from any thread, for work that finished in the background."""
        with self._ringing:
            if self._bell >= 0:
                os.eventfd_write(self._bell, 1)

    def watch_nodes(self, underlay: Underlay) -> None:
        self._underlay = underlay
        self._link_of = {
            (node, port.index): link_key(node, peer)
            for (node, peer), port in underlay.ports.items()
        }
        self._keeper.together(self._open_monitors)

    def _open_monitors(self) -> None:
        for node, namespace in self._underlay.nodes.items():
            monitor = namespace.visit(lambda: netlink.open_socket(LINK_EVENTS))
            self._monitors[monitor.fileno()] = node, monitor
            self._epoll.register(monitor, select.EPOLLIN)

    def watch(self, process: RouterProcess) -> None:
        self._processes[process.pidfd] = process
        self._epoll.register(process.pidfd, select.EPOLLIN)

    def forget(self, process: RouterProcess) -> None:
        if self._processes.pop(process.pidfd, None):
            self._epoll.unregister(process.pidfd)

    def poll(self) -> tuple[Elements, Elements, list[RouterProcess]]:
        """Report what failed, what then came back, and which processes ended.

        An element that flapped since the last call is in both sets: the kernel has deleted its
        routes all the same.
        """
        ended, darkened = [], set[Interface]()
        for descriptor, _ in self._epoll.poll(0, len(self._monitors) + len(self._processes) + 2):
            if descriptor == self._bell:
                os.eventfd_read(self._bell)
                continue
            if process := self._processes.get(descriptor):
                self.forget(process)
                ended.append(process)
                continue
            node, monitor = self._monitors[descriptor]
            for index, working in self._read(node, monitor):
                if working:
                    self._dark.discard((node, index))
                elif index == messages.LOOPBACK or (node, index) in self._link_of:
                    self._dark.add((node, index))
                    darkened.add((node, index))
        failed = self._elements(darkened) - self.down
        down_now = self._elements(self._dark)
        repaired = (self.down | failed) - down_now
        self.down = down_now
        return failed, repaired, ended

    def close(self) -> None:
        for _, monitor in self._monitors.values():
            monitor.close()
        self._epoll.close()
        with self._ringing:
            os.close(self._bell)
            self._bell = -1

    def _read(self, node: str, monitor: socket.socket) -> Iterator[tuple[int, bool]]:
        """Yield each reported interface, and whether it works. Ask for all after a loss."""
        reports, has_lost = read_reports(monitor)
        for kind, body in reports:
            index, working = messages.link_state(body)
            yield index, working and kind == messages.NEW_LINK
        if has_lost:
            self.overflowed.add(node)
            underlay = self._underlay
            links = (underlay.ports[node, hop.node].index for hop in underlay.substrate.hops[node])
            for index in (messages.LOOPBACK, *links):
                yield index, is_working(underlay.nodes[node], index)

    def _elements(self, interfaces: set[Interface]) -> Elements:
        nodes = frozenset(node for node, index in interfaces if index == messages.LOOPBACK)
        links: set[LinkKey] = {self._link_of[i] for i in interfaces if i in self._link_of}
        links.update(hop.link for node in nodes for hop in self._underlay.substrate.hops[node])
        return Elements(nodes, frozenset(links))

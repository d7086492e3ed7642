"""What UDP and TCP flows share, inside the flow process."""

import contextlib
import os
import socket
import time
from abc import ABC, abstractmethod
from collections import defaultdict

from reknit.dataplane.flows.readings import SLOT_NS, FlowOrder, FlowReport, Slot
from reknit.dataplane.instruments.readings import ProbedEnds, Span
from reknit.dataplane.instruments.streams import Stalls
from reknit.kernel import syscalls

SENDER, RECEIVER = 0, 1
CATCH_UP_NS = 10_000_000
"""What is later than this is not sent: a longer burst would overflow a queue."""

_IP_FREEBIND = 15


class RunningFlow(ABC):
    def __init__(self, order: FlowOrder, stalls: Stalls, parking_fd: int) -> None:
        self.order, self._stalls, self._parking_fd = order, stalls, parking_fd
        self.began_ns = time.monotonic_ns()
        self.due_ns = float(self.began_ns)
        """When it next wants a step."""
        self.last_arrival_ns = 0
        self._ends = ProbedEnds((order.flow.a, order.flow.b), (b"", b""))
        self._slots = defaultdict[int, Slot](Slot)
        self._namespaces: list[int | None] = [None, None]
        self._sockets: list[socket.socket | None] = [None, None]
        self._problem = ""

    def place(self, side: int, namespace_fd: int | None) -> None:
        """Move an end to another namespace, or to none. It owns the descriptor from now on."""
        if (former := self._namespaces[side]) is not None:
            os.close(former)
        self._namespaces[side] = namespace_fd
        try:
            self._reopen(side)
        except OSError as error:
            end = self._ends.routers[side]
            self._problem = f"port {self.order.port} of {end} could not be used: {error.strerror}"

    def close(self) -> None:
        self.place(SENDER, None)
        self.place(RECEIVER, None)

    def take_lossy(self) -> list[Span]:
        """Give the longest gap that was put down to random loss, if there is a new one."""
        return []

    @abstractmethod
    def step(self, now_ns: int) -> None:
        """Send what is due, take what has arrived, and move `due_ns` on."""

    @abstractmethod
    def receive(self) -> None: ...

    @abstractmethod
    def sweep(self, delay_ns: int, is_last: bool) -> tuple[FlowReport, list[Span], list[Span]]:
        """Report what is new; with the darkness that is final, and that which may still change."""

    @abstractmethod
    def _reopen(self, side: int) -> None: ...

    def _slot(self, moment_ns: int) -> Slot:
        return self._slots[moment_ns // SLOT_NS]

    def _take_slots(self) -> dict[int, Slot]:
        slots = dict(self._slots)
        self._slots.clear()
        return slots

    def _open(self, side: int, kind: int, port: int) -> socket.socket | None:
        """Bind to the end's address, which a router that is taking over does not have yet."""
        if (namespace_fd := self._namespaces[side]) is None:
            return None
        is_six = self.order.flow.ip_version == 6
        syscalls.setns(namespace_fd, syscalls.CLONE_NEWNET)
        try:
            family = socket.AF_INET6 if is_six else socket.AF_INET
            opened = socket.socket(family, kind | socket.SOCK_NONBLOCK)
        finally:
            syscalls.setns(self._parking_fd, syscalls.CLONE_NEWNET)
        with contextlib.ExitStack() as undo:
            undo.callback(opened.close)
            opened.setsockopt(socket.IPPROTO_IP, _IP_FREEBIND, 1)
            if kind == socket.SOCK_STREAM:
                opened.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            if is_six:
                opened.setsockopt(
                    socket.IPPROTO_IPV6, socket.IPV6_TCLASS, self.order.flow.dscp << 2
                )
            else:
                opened.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, self.order.flow.dscp << 2)
            opened.bind((self.order.addresses[side], port))
            undo.pop_all()
        return opened

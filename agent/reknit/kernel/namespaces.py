"""Network namespaces, held by descriptor so that they vanish with the agent."""

import contextlib
import errno
import os
import resource
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path
from socket import AF_INET, AF_INET6
from typing import TypeVar

from reknit.errors import WrongState
from reknit.kernel import messages, syscalls
from reknit.kernel.netlink import Netlink

Outcome = TypeVar("Outcome")

_CAP_NET_ADMIN, _CAP_NET_RAW, _CAP_SYS_ADMIN = 1 << 12, 1 << 13, 1 << 21
_Settings = Mapping[str, "_Settings | bytes"]
_EVERY_INTERFACE = {"rp_filter": b"0", "send_redirects": b"0"}
_IPV4: _Settings = {
    "ip_forward": b"1",
    # accept_local spares each packet a second route lookup on each hop.
    "conf": {"all": {**_EVERY_INTERFACE, "accept_local": b"1"}, "default": _EVERY_INTERFACE},
}
# Where it is not asked for, IPv6 would only put its own packets on every link.
_IPV6_SETTINGS = "/proc/sys/net/ipv6/conf"
NO_IPV6 = "this kernel has no IPv6, or no policy routing for it (IPV6_MULTIPLE_TABLES)"
_IPV6_OFF = f"{_IPV6_SETTINGS}/all/disable_ipv6"
# Every address is given, and every neighbour: nothing is made up, tested or asked for.
_NO_DISCOVERY = {
    "addr_gen_mode": b"1",
    "accept_dad": b"0",
    "accept_ra": b"0",
    "router_solicitations": b"0",
}
_IPV6: _Settings = {
    "default": _NO_DISCOVERY,
    "all": {"accept_dad": b"0", "forwarding": b"1", "disable_ipv6": b"0"},
}
# Users' own routing expects what any Linux does. Only the wait for duplicates is left out.
_USUAL_IPV6: _Settings = {
    "default": {"addr_gen_mode": b"0", "accept_dad": b"0", "accept_ra": b"1"},
    "all": {"accept_dad": b"0", "disable_ipv6": b"0"},
}


@cache
def kernel_has_ipv6() -> bool:
    """Only with routing rules is it of use, since a crash is made of one."""
    with contextlib.closing(Netlink()) as netlink:
        error = netlink.send([messages.list_rules(AF_INET6)])[-1][:4]  # The list ends with it.
    return not any(error) and os.path.exists(_IPV6_SETTINGS)


def is_privileged() -> bool:
    status = Path("/proc/self/status").read_text()
    needed = _CAP_NET_ADMIN | _CAP_NET_RAW | _CAP_SYS_ADMIN
    return int(status.split("CapEff:")[1].split()[0], 16) & needed == needed


def gain_privileges() -> None:
    """Enter a user namespace unless this process may already make network namespaces.

    The kernel allows it only before any thread has started, and so before gRPC has.
    """
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    if is_privileged():
        return
    user, group = os.geteuid(), os.getegid()
    syscalls.unshare(syscalls.CLONE_NEWUSER)
    Path("/proc/self/setgroups").write_text("deny")
    Path("/proc/self/uid_map").write_text(f"0 {user} 1")
    Path("/proc/self/gid_map").write_text(f"0 {group} 1")


def _current() -> int:
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


def _set(name: str, value: _Settings | bytes, folder: int | None = None) -> None:
    """Look each folder up once: the kernel compares it with that of every other namespace."""
    descriptor = os.open(
        name, os.O_WRONLY if isinstance(value, bytes) else os.O_PATH, dir_fd=folder
    )
    try:
        if isinstance(value, bytes):
            os.write(descriptor, value)
        else:
            for entry in value.items():
                _set(*entry, descriptor)
    finally:
        os.close(descriptor)


class Namespace:
    """A forwarding namespace with an open netlink socket. Get one from a Keeper."""

    def __init__(self, keeper: "Keeper") -> None:
        self._keeper, self._forwards = keeper, True
        _set("/proc/sys/net/ipv4", _IPV4)
        with contextlib.suppress(FileNotFoundError):
            _set(_IPV6_OFF, b"1")
        self.netlink = Netlink()
        self.netlink.send(
            [messages.set_link(messages.LOOPBACK, True), *messages.make_room_for_silence()]
        )
        self.fd = _current()
        self.closed = False
        self.families: tuple[int, ...] = (AF_INET,)
        self.is_silent, self._silencing = False, threading.Lock()
        self.on_silence: list[bytes] = []
        """Messages that remove what would carry packets past the routing rules."""
        self.after_silence: Callable[[], None] | None = None

    def enable_ipv6(self) -> None:
        """Turn IPv6 on, with no discovery. Call it inside, before there are interfaces."""
        if not kernel_has_ipv6():
            raise WrongState(f"`ipv6: true` cannot be met: {NO_IPV6}")
        _set(_IPV6_SETTINGS, _IPV6)
        self._note_ipv6()

    def enable_usual_ipv6(self) -> None:
        """Turn IPv6 on, with the kernel's link-local addresses. Call it from anywhere."""
        forwarding = {"all": {"forwarding": b"1" if self._forwards else b"0"}}
        for settings in (_USUAL_IPV6, forwarding):
            self.visit(partial(_set, _IPV6_SETTINGS, settings))
        self._note_ipv6()

    def keep_addresses_when_down(self) -> None:
        self.visit(partial(_set, f"{_IPV6_SETTINGS}/default/keep_addr_on_down", b"1"))

    def visit(self, work: Callable[[], Outcome]) -> Outcome:
        return self._keeper.run_in(self, work)

    def _note_ipv6(self) -> None:
        if AF_INET6 not in self.families:
            self.netlink.send(messages.make_room_for_silence(AF_INET6))
            self.families = AF_INET, AF_INET6

    def stop_forwarding(self) -> None:
        """Make it a host. Call it inside the namespace."""
        self._forwards = False
        _set("/proc/sys/net/ipv4/ip_forward", b"0")
        if AF_INET6 in self.families:
            _set(f"{_IPV6_SETTINGS}/all/forwarding", b"0")

    def silence(self, silent: bool = True) -> None:
        """Drop all of its packets, or stop doing so. Any thread may call this."""
        with self._silencing:
            if silent == self.is_silent or self.closed:
                return
            rules = [messages.silence(silent, family) for family in self.families]
            self.netlink.send(rules, (errno.EEXIST, errno.ENOENT))
            if silent and self.on_silence:
                self.netlink.send(self.on_silence, (errno.ENOENT, errno.EINVAL, errno.ENODEV))
            self.is_silent = silent
        if silent and self.after_silence:
            self.after_silence()

    def close(self) -> None:
        with self._silencing:
            self.closed = True
        self.netlink.close()
        os.close(self.fd)


class Keeper:
    """Enters namespaces on a thread kept for that.

    In a user namespace a thread cannot return to the machine's network, so no other thread leaves.
    """

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "namespaces")
        self._open: set[Namespace] = set()
        self._thread_id = self._thread.submit(threading.get_ident).result()
        self._parking = self.together(self._make_parking)

    def create(self) -> Namespace:
        return self._visit(lambda: syscalls.unshare(syscalls.CLONE_NEWNET), self._adopt)

    def together(self, visits: Callable[[], Outcome]) -> Outcome:
        """Make many calls to this keeper with one change of thread."""
        if threading.get_ident() == self._thread_id:
            return visits()
        return self._thread.submit(visits).result()

    def adopt(self, pid: int) -> Namespace:
        """Take over the namespace of a process that a backend has started."""
        descriptor = os.open(f"/proc/{pid}/ns/net", os.O_RDONLY)
        try:
            if os.path.samestat(os.fstat(descriptor), os.stat("/proc/self/ns/net")):
                raise WrongState(f"process {pid} has no network namespace of its own")
            enter = partial(syscalls.setns, descriptor, syscalls.CLONE_NEWNET)
            return self._visit(enter, self._adopt)
        finally:
            os.close(descriptor)

    def run_in(self, namespace: Namespace, work: Callable[[], Outcome]) -> Outcome:
        """Call `work` inside a namespace. Sockets that it opens stay tied to the namespace."""

        def enter() -> None:
            if namespace.closed:
                raise WrongState("one of its routers is gone")
            syscalls.setns(namespace.fd, syscalls.CLONE_NEWNET)

        return self._visit(enter, work)

    def release(self, namespace: Namespace) -> None:
        self.together(partial(self._release, namespace))

    def close(self) -> None:
        self.together(self._release_all)
        self._thread.shutdown()
        self._thread_id = 0  # Another thread may be given the same.
        os.close(self._parking)

    def _adopt(self) -> Namespace:
        namespace = Namespace(self)
        self._open.add(namespace)
        return namespace

    def _release_all(self) -> None:
        for namespace in list(self._open):
            self._release(namespace)

    def _release(self, namespace: Namespace) -> None:
        if not namespace.closed:
            self._open.remove(namespace)
            namespace.close()

    def _visit(self, enter: Callable[[], None], work: Callable[[], Outcome]) -> Outcome:
        def visit() -> Outcome:
            enter()
            try:
                return work()
            finally:
                # A thread that stayed would keep the namespace alive.
                syscalls.setns(self._parking, syscalls.CLONE_NEWNET)

        return self.together(visit)

    @staticmethod
    def _make_parking() -> int:
        syscalls.unshare(syscalls.CLONE_NEWNET)
        return _current()

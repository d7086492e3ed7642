"""The kernel's limits that can stop a testbed, and how to raise each."""

import contextlib
import errno
import os
import resource
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from reknit.errors import Exhausted
from reknit.kernel.sockets import BUFFER_BYTES

SETTINGS = Path("/proc/sys")
MODULES = "veth vxlan sch_htb sch_ingress cls_bpf act_mirred"
# Each forbids namespaces to users at the first value, and allows them at the second.
_LOCKS = {
    "kernel.apparmor_restrict_unprivileged_userns": (1, 0),
    "kernel.unprivileged_userns_clone": (0, 1),
    "user.max_user_namespaces": (0, 10000),
    "user.max_net_namespaces": (0, 10000),
}
_AGENTS_OWN = 300
"""Descriptors, or threads and processes, of the agent and its helpers, with room for calls."""
_BUFFER_BYTES_PER_MBPS = 100
"""A goodput test reads twice a millisecond, and the kernel doubles what is asked for."""
_CAUSES = {
    errno.EMFILE: "the limit on open files (ulimit -Hn)",
    errno.ENFILE: "the machine's limit on open files (fs.file-max)",
    errno.ENOSPC: "the limit on namespaces (user.max_net_namespaces, user.max_mnt_namespaces)",
    errno.EAGAIN: "the limit on processes (ulimit -u, kernel.pid_max, or a cgroup's pids.max)",
}


class Limit(NamedTuple):
    name: str
    value: int | None
    """None if there is no limit, or it cannot be read."""
    needed: int
    remedy: str


def too_low(nodes: int, routers: int, mbps: float = 0) -> list[Limit]:
    """List the limits that a testbed would pass. `routers` includes standbys and spares."""
    files, tasks = _AGENTS_OWN + 4 * nodes + 7 * routers, _AGENTS_OWN + routers
    buffer = min(BUFFER_BYTES, round(mbps * _BUFFER_BYTES_PER_MBPS))
    at_rate = f" (at {mbps:g} Mbit/s)"
    limits = [
        _of_process("open files", resource.RLIMIT_NOFILE, files, "nofile"),
        _sysctl("fs.file-max", files),
        _sysctl("user.max_net_namespaces", nodes + routers + 3),
        _sysctl("user.max_mnt_namespaces", routers, " (if all run commands)"),
        _sysctl("user.max_pid_namespaces", routers, " (if all run commands)"),
        _sysctl("kernel.pid_max", tasks),
        _sysctl("kernel.threads-max", tasks),
        Limit("the cgroup's pids.max", _cgroup_tasks(), tasks, "raise TasksMax or --pids-limit"),
        _sysctl("net.core.rmem_max", buffer, at_rate),
        _sysctl("net.core.wmem_max", buffer, at_rate),
        _sysctl("kernel.pty.max", nodes, " (on mininet and containernet)"),
    ]
    if os.geteuid() != 0:
        limits.append(_of_process("processes", resource.RLIMIT_NPROC, tasks, "nproc"))
    return [each for each in limits if each.value is not None and each.value < each.needed]


def remedy_for_namespaces() -> str:
    """Ask before a user namespace is entered: inside, its own limits hide the machine's."""
    unlocking = [
        f"{name}={allowed}" for name, (locked, allowed) in _LOCKS.items() if _value(name) == locked
    ]
    if unlocking:
        return f"allow them with `sudo sysctl -w {' '.join(unlocking)}`, or run it as root"
    return "run it as root, and in a container start that with --privileged"


def raise_if_reached(error: OSError) -> None:
    """Name the limit behind an error of the kernel, if there is one."""
    if error.errno in _CAUSES:
        advice = "`reknit doctor --nodes N --routers N` says what to raise"
        raise Exhausted(f"the testbed has reached {_CAUSES[error.errno]}; {advice}") from error


@contextlib.contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise_if_reached(error)
        raise


def _of_process(name: str, kind: int, needed: int, item: str) -> Limit:
    hard = resource.getrlimit(kind)[1]
    who = "root" if os.geteuid() == 0 else "*"  # The wildcard leaves root out.
    remedy = f"add '{who} hard {item} {needed}' to /etc/security/limits.conf and log in again"
    return Limit(name, None if hard == resource.RLIM_INFINITY else hard, needed, remedy)


def _sysctl(name: str, needed: int, when: str = "") -> Limit:
    return Limit(name + when, _value(name), needed, f"sudo sysctl -w {name}={needed}")


def _value(sysctl: str) -> int | None:
    return _number_in(SETTINGS.joinpath(*sysctl.split(".")))


def _cgroup_tasks() -> int | None:
    """Give the tightest limit of this process's cgroup and those above it."""
    found = []
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers in ("", "pids"):
                own = Path("/sys/fs/cgroup", controllers, path.lstrip("/"))
                found += [_number_in(folder / "pids.max") for folder in (own, *own.parents)]
    return min((each for each in found if each is not None), default=None)


def _number_in(file: Path) -> int | None:
    try:
        return int(file.read_text())
    except (OSError, ValueError):
        return None

"""Router processes, and what the data plane needs from a backend to get them."""

import os
import threading
from dataclasses import dataclass, field
from typing import Protocol

from reknit.kernel.namespaces import Namespace, kernel_has_ipv6
from reknit.model import Network, RouterKey, Workload


@dataclass(frozen=True)
class DualStack(Workload):
    """A workload whose router is started with IPv6 on, so that no recovery has to turn it on."""


@dataclass(frozen=True)
class UsualStack(Workload):
    """The same for a network with its user's own routing, where IPv6 is as on any Linux."""


def has_usual_ipv6(network: Network) -> bool:
    return network.has_own_routing and kernel_has_ipv6()


def as_started(workload: Workload, network: Network) -> Workload:
    if has_usual_ipv6(network):
        return UsualStack(**vars(workload))
    return DualStack(**vars(workload)) if network.ipv6 else workload


@dataclass(eq=False)
class RouterProcess:
    """A running router, or an endpoint. A router has no interface until it is given a role."""

    workload: Workload
    namespace: Namespace
    pid: int
    pidfd: int
    container: str = ""
    is_frozen: bool = False
    has_ended: bool = False
    role: RouterKey | None = None
    """The router or standby that it last played."""
    has_devices: bool = False
    is_equipped: bool = False
    """It has the interfaces of that router, and then its addresses and routes too."""
    is_altered: bool = False
    """Its daemons or its setup have changed its namespace in ways that nobody can undo."""
    host_lines: str = ""
    """The names of its network, for its /etc/hosts."""
    shares_folder: bool = False
    """It writes through to the agent's working folder."""
    down_interfaces: dict[int, object] = field(default_factory=dict)
    """Those that somebody took down, by index, each with a mark of the latest time."""
    _holding: threading.Lock = field(default_factory=threading.Lock)

    def can_use(self, interface: int) -> bool:
        is_running = self.is_equipped and not self.namespace.is_silent
        return is_running and interface not in self.down_interfaces

    def borrow_pidfd(self) -> int | None:
        """Give a copy to be closed by the caller, who may be on any thread; None if it is gone."""
        with self._holding:
            return os.dup(self.pidfd) if self.pidfd >= 0 else None

    def replace_pidfd(self, pidfd: int = -1) -> None:
        """Close the present one."""
        with self._holding:
            former, self.pidfd = self.pidfd, pidfd
        os.close(former)


@dataclass(frozen=True)
class Placed:
    """A process that plays a router or a standby on a host."""

    name: str
    host: str
    process: RouterProcess


class RouterSupply(Protocol):
    """`start` and `stop` run on background threads, several at once."""

    are_containers: bool
    """They take so long to start that the controller never waits for one."""

    def start(self, workload: Workload) -> RouterProcess:
        """Start a router in a namespace of its own, or fail and leave nothing."""

    def restart(self, process: RouterProcess) -> bool:
        """Start a dead router again in its old namespace, updating `process`, if that is quick."""

    def stop(self, process: RouterProcess) -> None:
        """End a router and all that runs in it, and release its namespace."""

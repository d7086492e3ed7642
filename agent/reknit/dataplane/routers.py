"""Router processes, and what the data plane needs from a backend to get them."""

from dataclasses import dataclass
from typing import Protocol

from reknit.dataplane.namespaces import Namespace
from reknit.model import RouterKey


@dataclass(eq=False)
class RouterProcess:
    """A running router. It has no interface, and so no host, until it is given a role."""

    namespace: Namespace
    pid: int
    pidfd: int
    role: RouterKey | None = None
    """The router or standby that it last played."""


class RouterSupply(Protocol):
    def start_routers(self, count: int) -> list[RouterProcess]:
        """Start routers, each in a namespace of its own: all of them, or none."""

    def restart_router(self, process: RouterProcess) -> bool:
        """Start a dead router again in its old namespace, updating `process`, if that can be."""

    def stop_router(self, process: RouterProcess) -> None:
        """End a router and all that runs in it, and release its namespace."""

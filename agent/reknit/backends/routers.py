"""What a backend's routers can do, beyond being started and stopped."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from reknit.backends.base import Command, RunningCommand
from reknit.dataplane.routers.process import RouterProcess, RouterSupply
from reknit.model import Workload

OUT_FOLDER = "/reknit-out"
"""Where commands leave the files that a run keeps."""


def variables(seed: int) -> dict[str, str]:
    """Give the variables that every command in a router or an endpoint gets."""
    return {"REKNIT_OUT": OUT_FOLDER, "REKNIT_SEED": str(seed)}


class StartedEndpoint(NamedTuple):
    process: RouterProcess
    argv: tuple[str, ...]
    """What it is to run, once its network carries traffic. It may be empty."""


class Routers(RouterSupply, Protocol):
    def start_endpoint(self, name: str, workload: Workload) -> StartedEndpoint:
        """Start an endpoint that only idles, or fail and leave nothing. `stop` ends it."""

    def give_names(self, process: RouterProcess) -> None:
        """Let what already runs in a router know its names. `run` sees to its own."""

    def open_settings(self, process: RouterProcess) -> None:
        """Let what runs in a router write its own /proc/sys/net."""

    def run(
        self, process: RouterProcess, name: str, command: Command, stdio: Sequence[int]
    ) -> RunningCommand:
        """Start a command in a router. The first may take long, so it is not for the controller."""

    def freeze(self, process: RouterProcess, frozen: bool) -> None:
        """Stop all of a router's processes, or let them go on."""

    def first_pid(self, process: RouterProcess) -> int | None:
        """Give the first process of its PID namespace, if it has one. It sees the same files."""

    def first_output(self, process: RouterProcess) -> str:
        """Give the end of what that process has written."""

    def end_programs(self, process: RouterProcess) -> None:
        """End the daemons and commands of a router that has crashed. Any thread may call this."""

    def abandon(self) -> None:
        """Hear that the testbed is closing, and end the routers' processes now."""

    def close(self) -> None:
        """Remove every router, and all that a failed start may have left."""

"""The agent's side of the process that starts everything that runs inside a namespace."""

import contextlib
import os
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from reknit.backends.base import Command
from reknit.dataplane.routers.hosts_file import kernel_host_name
from reknit.errors import ReknitError
from reknit.kernel import machine_limits
from reknit.kernel.file_view import View
from reknit.kernel.namespaces import Namespace
from reknit.kernel.process_tree import MARK, end_marked
from reknit.kernel.supervision import Supervised, Supervisor

_KILLED = 137


class Starter:
    """Starts routers and commands. If its process dies, a successor takes the routers over."""

    def __init__(self, supervisor: Supervisor) -> None:
        # Routers end when this pipe does, and so with the agent.
        self._lifeline, self._held_open = os.pipe()
        self._mark = secrets.token_hex(16)
        self._process = Supervised(
            supervisor,
            "starter",
            "reknit.kernel.starter_process",
            environment={MARK: self._mark},
            set_up=lambda helper: helper.channels[0].ask("inherit"),
        )

    def hold(self, namespace: Namespace) -> tuple[int, int]:
        """Start a process that only lives in a namespace. Return its pid and a pidfd."""
        pid, (pidfd,) = self.ask("hold", descriptors=[namespace.fd, self._lifeline])
        return pid, pidfd

    def enclose(self, namespace: Namespace, view: View) -> Any:
        """Start an enclosure's first process. Give its pid, with a pidfd and its report's pipe."""
        return self.ask("enclose", view, descriptors=[namespace.fd, self._lifeline])

    def run(
        self,
        place: Namespace | int,
        name: str,
        command: Command,
        stdio: Sequence[int],
        env: tuple[tuple[str, str], ...] = (),
    ) -> "StartedCommand":
        """Start a command in a node's namespace, or beside the process of a pidfd."""
        place_fd = place if isinstance(place, int) else place.fd
        launch = command.argv, command.directory, command.terminal, kernel_host_name(name), env
        fields = *launch, isinstance(place, int)
        pid, (status_fd,) = self.ask("run", fields, descriptors=[place_fd, *stdio])
        return StartedCommand(self, pid, status_fd)

    def ask(self, method: str, *arguments: object, descriptors: Sequence[int] = ()) -> Any:
        with machine_limits.explained():
            answer = self._process.ask(method, *arguments, descriptors=descriptors, retry=True)
        if isinstance(answer, OSError):
            machine_limits.raise_if_reached(answer)
            raise ReknitError(f"cannot start a process: {answer}")
        return answer

    def close(self) -> None:
        is_dead = self._process.helper.process.poll() is not None
        self._process.stop(grace_s=10)
        os.close(self._held_open)
        os.close(self._lifeline)
        if is_dead:
            end_marked(self._mark)


@dataclass
class StartedCommand:
    starter: Starter
    pid: int
    status_fd: int

    def wait(self) -> int:
        with os.fdopen(self.status_fd, "rb") as status:
            return int(status.read() or _KILLED)

    def resize(self, rows: int, columns: int) -> None:
        """It runs on the caller's own terminal, which has the new size already."""

    def signal(self, number: int) -> None:
        with contextlib.suppress(ReknitError):  # The testbed is gone, and the command with it.
            self.starter.ask("signal", self.pid, number)

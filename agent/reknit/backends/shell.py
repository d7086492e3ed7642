"""Runs the agent's own commands in routers and endpoints, and waits for what they say."""

import signal
import tempfile
import threading
import time

from reknit.backends.base import Command, Outcome, RunningCommand
from reknit.backends.routers import Routers
from reknit.dataplane.routers.process import RouterProcess
from reknit.errors import WrongState

_USUAL_DEADLINE_S, _MOST_OUTPUT_BYTES = 30, 1 << 24


class RouterShell:
    """Any thread but the controller's may run one."""

    def __init__(self, routers: Routers) -> None:
        self._routers = routers
        self._running: dict[int, RunningCommand] = {}
        self.is_closed = False

    def run(
        self,
        process: RouterProcess,
        name: str,
        command: Command,
        text: str = "",
        deadline_s: float = _USUAL_DEADLINE_S,
    ) -> Outcome:
        """Feed it `text`. Its output goes to a file: what it leaves running would hold a pipe."""
        if self.is_closed:
            raise WrongState("the testbed was deleted")
        with tempfile.TemporaryFile() as given, tempfile.TemporaryFile("a+b") as output:
            given.write(text.encode())
            given.seek(0)
            stdio = given.fileno(), output.fileno(), output.fileno()
            running = self._routers.run(process, name, command, stdio)
            alarm = threading.Timer(deadline_s, running.signal, [signal.SIGKILL])
            began_s = time.monotonic()
            alarm.start()
            self._running[id(running)] = running
            if self.is_closed:
                running.signal(signal.SIGKILL)
            exit_code = running.wait()
            del self._running[id(running)]
            is_overdue = time.monotonic() - began_s >= deadline_s
            alarm.cancel()
            output.seek(0)
            said = output.read(_MOST_OUTPUT_BYTES).decode(errors="replace")
        return Outcome(exit_code, said, is_overdue)

    def close(self) -> None:
        self.is_closed = True
        for running in list(self._running.values()):  # One in a frozen router would never end.
            running.signal(signal.SIGKILL)

"""Starts and stops a network's endpoints in the background, and runs their commands."""

import contextlib
import os
import threading
from collections.abc import Callable
from concurrent import futures
from concurrent.futures import CancelledError, Executor, Future
from functools import partial

from reknit.backends.base import Command
from reknit.backends.routers import Routers, StartedEndpoint
from reknit.dataplane.routers import hosts_file
from reknit.dataplane.routers.access import Hub
from reknit.dataplane.routers.process import RouterProcess
from reknit.emulation.own_command import start_own_command
from reknit.errors import Exhausted, ReknitError, WrongState
from reknit.kernel import machine_limits
from reknit.kernel.namespaces import Keeper
from reknit.model import Endpoint, Network


class Endpoints:
    """One network's endpoints. A job of `workers` waits only for jobs submitted before it."""

    def __init__(
        self,
        network: Network,
        routers: Routers,
        keeper: Keeper,
        workers: Executor,
        warn: Callable[[str], None],
    ) -> None:
        self._name, self._routers, self._keeper = network.name, routers, keeper
        self._workers, self._warn = workers, warn
        self._host_lines = hosts_file.host_lines(network)
        self._shares_folder = network.shares_folder
        self._launching, self._is_stopped = threading.Lock(), False
        self.exit_codes: dict[str, int] = {}
        self._hub = workers.submit(lambda: Hub(network, keeper.create()))
        self._starts = {
            name: workers.submit(self._start, each) for name, each in network.endpoints.items()
        }

    def wait(self) -> None:
        """Return once each has its interface. It is for a thread other than the controller's."""
        for name, start in self._starts.items():
            try:
                with machine_limits.explained():
                    start.result()
            except CancelledError:
                raise WrongState("the testbed was deleted") from None
            except Exhausted:
                raise
            except (ReknitError, OSError) as error:
                raise WrongState(f"endpoint {self._name}/{name}: {error}") from error

    @property
    def hub(self) -> Hub:
        return self._hub.result()

    @property
    def processes(self) -> dict[str, RouterProcess]:
        return {name: start.result().process for name, start in self._starts.items()}

    def run_commands(self) -> None:
        """Start the commands in the order of the request, on the thread that waited."""
        for name, start in self._starts.items():
            process, argv = start.result()
            with self._launching:
                if argv and not self._is_stopped:
                    run = partial(self._routers.run, process, name, Command(argv, os.curdir))
                    start_own_command(run, partial(self._note_end, name))

    def stop(self) -> None:
        self._is_stopped = True
        for start in self._starts.values():
            if not start.cancel():
                self._workers.submit(self._stop, start)
        self._workers.submit(self._release_hub)

    def _start(self, endpoint: Endpoint) -> StartedEndpoint:
        hub = self.hub
        started = self._routers.start_endpoint(endpoint.name, endpoint.workload)
        process, inside = started.process, started.process.namespace
        try:
            process.host_lines, process.shares_folder = self._host_lines, self._shares_folder
            if endpoint.address6:
                self._keeper.run_in(inside, inside.enable_ipv6)
            self._keeper.run_in(inside, inside.stop_forwarding)
            hub.plug_endpoint(endpoint, inside)
        except BaseException:
            self._routers.stop(process)
            raise
        return started

    def _stop(self, start: Future[StartedEndpoint]) -> None:
        if not start.exception():
            with self._launching:
                self._routers.stop(start.result().process)

    def _release_hub(self) -> None:
        futures.wait([start for start in self._starts.values() if not start.cancelled()])
        with contextlib.suppress(OSError):  # It was never made.
            self._keeper.release(self.hub.namespace)

    def _note_end(self, name: str, exit_code: int, last_output: str) -> None:
        if not self._is_stopped:
            self.exit_codes[name] = exit_code
            ended = f"the command of endpoint {self._name}/{name} ended with exit code {exit_code}"
            self._warn(f"{ended}: {last_output}" if last_output else ended)

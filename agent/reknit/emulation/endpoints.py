"""Starts and stops a network's endpoints in the background, and keeps them as their faults want."""

import contextlib
import threading
import time
from collections.abc import Collection, Mapping
from concurrent import futures
from concurrent.futures import CancelledError, Future

from reknit.backends.routers import StartedEndpoint
from reknit.dataplane.routers import hosts_file
from reknit.dataplane.routers.access import Hub
from reknit.dataplane.routers.process import RouterProcess
from reknit.emulation.endpoint_life import EndpointLife, Surroundings
from reknit.errors import Exhausted, ReknitError, WrongState
from reknit.kernel import machine_limits
from reknit.kernel.namespaces import Keeper
from reknit.model import Endpoint, Network
from reknit.model.breakage import Breakage


class Endpoints:
    """One network's endpoints. A job of `workers` waits only for jobs submitted before it."""

    def __init__(self, network: Network, keeper: Keeper, around: Surroundings) -> None:
        self._network, self._name = network, network.name
        self._keeper, self._around = keeper, around
        self._routers, self._workers = around.routers, (workers := around.workers)
        self._host_lines = hosts_file.host_lines(network)
        self._shares_folder = network.shares_folder
        self.lives: dict[str, EndpointLife] = {}
        self._breakage, self._down_nodes = Breakage(), frozenset[str]()
        self._changing, self._is_stopped = threading.RLock(), False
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
        """Start the commands in the order of the request, and wait until each endpoint is ready."""
        with self._changing:
            for name, start in () if self._is_stopped else self._starts.items():
                endpoint = self._network.endpoints[name]
                self.lives[name] = EndpointLife(self._name, endpoint, start.result(), self._around)
            self.update()
        began_s = time.monotonic()
        for life in self.lives.values():
            life.begin()
        for life in self.lives.values():
            life.await_ready(began_s)

    def update(
        self, breakage: Breakage | None = None, down_nodes: frozenset[str] | None = None
    ) -> list[Future[None]]:
        """Hear of the network's faults, or of the nodes that are down. Give the new jobs."""
        with self._changing:
            self._breakage = breakage or self._breakage
            self._down_nodes = self._down_nodes if down_nodes is None else down_nodes
            dead = self._breakage.dead_endpoints(self._network, self._down_nodes)
            wanted = (
                (life, n in dead, n in self._breakage.frozen) for n, life in self.lives.items()
            )
            return [job for life, *state in wanted if (job := life.want(*state))]

    def end_lives(self) -> None:
        """Hear that the endpoints are about to go, so that their commands' end is no failure."""
        with self._changing:
            self._is_stopped = True
            for life in self.lives.values():
                life.is_over = True

    def stop(self) -> None:
        self.end_lives()
        for name, start in self._starts.items():
            if not start.cancel():
                self._workers.submit(self._stop, name, start)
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

    def _stop(self, name: str, start: Future[StartedEndpoint]) -> None:
        if not start.exception():
            with life.lock if (life := self.lives.get(name)) else contextlib.nullcontext():
                self._routers.stop(start.result().process)

    def _release_hub(self) -> None:
        futures.wait([start for start in self._starts.values() if not start.cancelled()])
        with contextlib.suppress(OSError):  # It was never made.
            self._keeper.release(self.hub.namespace)


class Sites:
    """Tells endpoints which nodes are down, whoever says so. Any thread may call it."""

    def __init__(self, endpoints: Mapping[str, Endpoints]) -> None:
        self._endpoints, self._lock = endpoints, threading.Lock()
        self._signalled = self._silent = frozenset[str]()

    def note(self, failed: Collection[str], repaired: Collection[str] = ()) -> None:
        with self._lock:
            self._signalled = self._signalled.union(failed).difference(repaired)
        self.tell()

    def note_silence(self, node: str, is_silent: bool) -> None:
        self._silent = self._silent | {node} if is_silent else self._silent - {node}
        self.tell()

    def tell(self) -> None:
        with self._lock:
            for endpoints in list(self._endpoints.values()):
                endpoints.update(down_nodes=self._signalled | self._silent)

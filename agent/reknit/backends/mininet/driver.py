"""The agent's side of the process that drives Mininet or Containernet.

They run in a process of their own because they call `exit` on errors and wait without deadlines.
"""

import queue
from collections.abc import Mapping
from functools import partial
from typing import Any

from reknit.backends.docker.container_spec import ContainerSpec, Launched
from reknit.dataplane.routers.pool import SIDE_BY_SIDE
from reknit.dataplane.underlay import Ports
from reknit.errors import ReknitError
from reknit.kernel.helper_process import Helper
from reknit.kernel.namespaces import Keeper, Namespace
from reknit.kernel.supervision import Supervised, Supervisor
from reknit.model import Substrate

Request = tuple[Any, ...]
"""A method of the process's Driver, and its arguments."""

_PROCESS = "reknit.backends.mininet.mininet_process"
_DEADLINE_S, _DEADLINE_PER_NODE_S = 90, 1


class MininetDriver:
    def __init__(self, keeper: Keeper, containernet: bool, supervisor: Supervisor) -> None:
        self._keeper, self._name = keeper, "Containernet" if containernet else "Mininet"
        load = partial(self._exchange, 0, ("load", containernet), _DEADLINE_S)
        self._free: queue.SimpleQueue[int] = queue.SimpleQueue()
        for number in range(SIDE_BY_SIDE):
            self._free.put(number)
        # The agent holds the nodes' namespaces, so a successor only has routers to make.
        self._process = Supervised(
            supervisor, f"{self._name} driver", _PROCESS, SIDE_BY_SIDE, set_up=load
        )
        self._process.await_start()

    def build_substrate(self, substrate: Substrate, ports: Ports) -> Mapping[str, Namespace]:
        links = [(a, b, ports[a, b], ports[b, a]) for a, b in substrate.links]
        deadline_s = _DEADLINE_S + _DEADLINE_PER_NODE_S * len(substrate.nodes)
        pids = self._ask(("build", list(substrate.nodes), links), deadline_s)
        return {node: self._keeper.adopt(pid) for node, pid in pids.items()}

    def add_docker(self, spec: ContainerSpec) -> Launched:
        container, warnings = self._ask(("add_docker", spec), _DEADLINE_S)
        return container, warnings

    def close(self) -> None:
        self._process.stop(grace_s=10)

    def _ask(self, request: Request, deadline_s: float) -> Any:
        number, helper = self._free.get(), self._process.helper
        try:
            if helper.process.poll() is not None:
                helper = self._process.successor(helper)
            return self._exchange(number, request, deadline_s, helper)
        except (EOFError, OSError, ValueError) as error:
            raise ReknitError(f"the process that drives {self._name} has ended") from error
        finally:
            self._free.put(number)

    def _exchange(self, number: int, request: Request, deadline_s: float, helper: Helper) -> Any:
        try:
            answer = helper.channels[number].ask(*request, timeout_s=deadline_s)
        except TimeoutError:
            helper.process.kill()  # Its thread for this channel hangs.
            raise ReknitError(f"{self._name} did not answer in {deadline_s:g} s") from None
        if isinstance(answer, ReknitError):
            raise answer
        return answer

"""The default backend: plain network namespaces, and a small process for each router."""

import threading
from collections.abc import Mapping, Sequence

from reknit.backends.base import Command, RunningCommand
from reknit.backends.routers import StartedEndpoint
from reknit.backends.starter import Starter
from reknit.dataplane import underlay
from reknit.dataplane.routers import RouterProcess
from reknit.errors import WrongState
from reknit.kernel import messages
from reknit.kernel.mounts import View
from reknit.kernel.namespaces import Keeper, Namespace
from reknit.model import Substrate, Workload

_FRR_VIEW = View(
    ("/run", "/var/tmp", "/var/log", "/var/lib/frr", "/etc/frr"), ("/etc/frr/vtysh.conf",)
)


def build_substrate(
    keeper: Keeper, substrate: Substrate, ports: underlay.Ports
) -> Mapping[str, Namespace]:
    nodes = keeper.together(lambda: {name: keeper.create() for name in substrate.nodes})
    for a, b in substrate.links:
        pair = messages.new_veth(ports[a, b], nodes[a].fd, ports[b, a], nodes[b].fd, underlay.MTU)
        nodes[a].netlink.send([pair])
    return nodes


class ProcessRouters:
    are_containers = False

    def __init__(self, keeper: Keeper, starter: Starter) -> None:
        self._keeper, self._starter = keeper, starter
        self._running: set[RouterProcess] = set()
        self._endpoints: set[RouterProcess] = set()
        self._altered: set[RouterProcess] = set()
        self._launching = threading.Lock()

    def start(self, workload: Workload) -> RouterProcess:
        view = View() if workload.routing == "static" else _FRR_VIEW
        if workload.is_own:  # With `none`, its command may be FRR too.
            view = view._replace(binds=workload.mounts)
        return self._start(workload, view)

    def start_endpoint(self, name: str, workload: Workload) -> StartedEndpoint:
        self._endpoints.add(process := self._start(workload, View(binds=workload.mounts)))
        return StartedEndpoint(process, workload.command)

    def give_names(self, process: RouterProcess) -> None:
        """Nothing runs here but by `run`."""

    def keep_from_restart(self, process: RouterProcess) -> None:
        self._altered.add(process)

    def open_settings(self, process: RouterProcess) -> None:
        """They are open."""

    def _start(self, workload: Workload, view: View) -> RouterProcess:
        namespace = self._keeper.create()
        try:
            pid, pidfd = self._starter.hold(namespace, view)
        except BaseException:
            self._keeper.release(namespace)
            raise
        process = RouterProcess(workload, namespace, pid, pidfd)
        self._running.add(process)
        return process

    def restart(self, process: RouterProcess) -> bool:
        if process.workload.routing != "static" or process in self._altered:
            return False  # What its daemons and its setup made is still there.
        self._starter.purge(process.namespace)
        process.pid, pidfd = self._starter.hold(process.namespace, View())
        process.is_frozen = process.has_ended = False
        process.replace_pidfd(pidfd)
        return True

    def stop(self, process: RouterProcess) -> None:
        with self._launching:
            self._running.remove(process)
        self._altered.discard(process)
        self._endpoints.discard(process)
        process.replace_pidfd()
        self._starter.purge(process.namespace)
        self._keeper.release(process.namespace)

    def run(
        self, process: RouterProcess, name: str, command: Command, stdio: Sequence[int]
    ) -> RunningCommand:
        workload, namespace = process.workload, process.namespace
        env = workload.env if workload.is_own or process in self._endpoints else ()
        with self._launching:  # After the purge it would stay, and see the machine's folders.
            if process not in self._running:
                raise WrongState(f"{name} is down")
            return self._starter.run(namespace, name, command, stdio, process.host_lines, env)

    def freeze(self, process: RouterProcess, frozen: bool) -> None:
        self._starter.ask(("freeze", frozen), [process.namespace.fd])

    def abandon(self) -> None:
        """The starter ends them, and nothing waits for that."""

    def close(self) -> None:
        while self._running:
            self._running.pop().replace_pidfd()

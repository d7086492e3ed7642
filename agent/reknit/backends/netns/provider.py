"""The default backend: plain network namespaces, and a small process for each router."""

import os
import stat
from collections.abc import Mapping, Sequence

from reknit.backends.base import Command, RunningCommand
from reknit.backends.netns.enclosures import Enclosure, Scratch
from reknit.backends.routers import StartedEndpoint, variables
from reknit.backends.starter import Starter
from reknit.dataplane import underlay
from reknit.dataplane.routers.process import RouterProcess
from reknit.errors import WrongState
from reknit.kernel import messages, syscalls
from reknit.kernel.namespaces import Keeper, Namespace
from reknit.model import Substrate, Workload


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

    def __init__(self, keeper: Keeper, starter: Starter, scratch: Scratch, seed: int) -> None:
        self._variables = tuple(variables(seed).items())
        self._keeper, self._starter, self._scratch = keeper, starter, scratch
        self._running: dict[RouterProcess, Enclosure] = {}

    def start(self, workload: Workload) -> RouterProcess:
        return self._start(workload, workload.is_own)

    def start_endpoint(self, name: str, workload: Workload) -> StartedEndpoint:
        return StartedEndpoint(self._start(workload, is_own=True), workload.command)

    def give_names(self, process: RouterProcess) -> None:
        if enclosure := self._running.get(process):
            enclosure.give_names()

    def open_settings(self, process: RouterProcess) -> None:
        """They are open."""

    def _start(self, workload: Workload, is_own: bool) -> RouterProcess:
        """Only what is the user's own gets its `env` and `mounts`."""
        for mount in workload.mounts if is_own else ():
            _check(mount)
        namespace = self._keeper.create()
        try:
            pid, pidfd = self._starter.hold(namespace)
        except BaseException:
            self._keeper.release(namespace)
            raise
        process = RouterProcess(workload, namespace, pid, pidfd)
        self._running[process] = Enclosure(self._starter, self._scratch, process, is_own)
        return process

    def restart(self, process: RouterProcess) -> bool:
        if not process.workload.is_static or process.is_altered:
            return False  # What its daemons and its setup made is still there.
        _kill(process, self._running[process])
        self._running[process] = Enclosure(self._starter, self._scratch, process, False)
        process.pid, pidfd = self._starter.hold(process.namespace)
        process.is_frozen = process.has_ended = False
        process.replace_pidfd(pidfd)
        return True

    def stop(self, process: RouterProcess) -> None:
        _kill(process, self._running.pop(process))
        process.replace_pidfd()
        self._keeper.release(process.namespace)

    def run(
        self, process: RouterProcess, name: str, command: Command, stdio: Sequence[int]
    ) -> RunningCommand:
        if not (enclosure := self._running.get(process)):
            raise WrongState(f"{name} is down")
        with open(enclosure.open(name), "rb", buffering=0) as first:
            env = *self._variables, *enclosure.env
            return self._starter.run(first.fileno(), name, command, stdio, env)

    def freeze(self, process: RouterProcess, frozen: bool) -> None:
        self._starter.ask("freeze", frozen, descriptors=[process.namespace.fd])

    def first_pid(self, process: RouterProcess) -> int | None:
        return enclosure.pid if (enclosure := self._running.get(process)) else None

    def first_output(self, process: RouterProcess) -> str:
        return ""

    def end_programs(self, process: RouterProcess) -> None:
        if enclosure := self._running.get(process):
            enclosure.close()

    def abandon(self) -> None:
        """A view that is being made in a frozen router would be waited for without end."""
        for enclosure in list(self._running.values()):
            enclosure.close()

    def close(self) -> None:
        while self._running:
            process, enclosure = self._running.popitem()
            enclosure.close()
            process.replace_pidfd()


def _check(mount: str) -> None:
    """Find the usual slips now, and not only when the first command runs."""
    source, target, *_ = mount.split(":")
    if stat.S_ISDIR(os.stat(source).st_mode) != os.path.isdir(target) and os.path.exists(target):
        raise WrongState(f"mount {mount}: one is a folder, and the other is not")


def _kill(process: RouterProcess, enclosure: Enclosure) -> None:
    enclosure.close()
    syscalls.pidfd_kill(process.pidfd)

"""Routers as containers, made through the Docker SDK or through Containernet."""

import contextlib
import itertools
import os
import secrets
import shlex
import socket
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import docker.errors

from reknit.backends.base import Command, RunningCommand
from reknit.backends.docker import daemon, owner
from reknit.backends.docker.command import DockerCommand
from reknit.backends.docker.container_spec import DEFAULT_IMAGE, ContainerSpec, Launched
from reknit.backends.docker.daemon import DaemonLost, explained
from reknit.backends.routers import StartedEndpoint, variables
from reknit.dataplane.routers.hosts_file import HostsFile, is_host_name, kernel_host_name
from reknit.dataplane.routers.process import RouterProcess
from reknit.errors import ReknitError, WrongState
from reknit.kernel import mounts, syscalls
from reknit.kernel.namespaces import Keeper
from reknit.kernel.process_tree import is_frozen
from reknit.model import Workload

_WAIT_FOR_SIGTERM = ("sh", "-c", "trap exit TERM; while :; do read line; done")
_LONGEST_HOSTNAME, _KEPT_LINES = 63, 2000


class ContainerRouters:
    """`launch` makes and starts a container for the SDK, and gives its id and Docker's warnings."""

    are_containers = True

    def __init__(
        self,
        keeper: Keeper,
        launch: Callable[[ContainerSpec], Launched] | None,
        seed: int,
        warn: Callable[[str], None],
    ) -> None:
        self._variables = variables(seed)
        self._warn, self._warned = warn, set[str]()
        self._keeper, self._launch = keeper, launch or self._launch_with_sdk
        self._client = daemon.connect()
        self._api = self._client.api
        self._owner = owner.this_agent()
        self._prefix, self._numbers = f"reknit-{secrets.token_hex(4)}", itertools.count(1)
        self._running: set[RouterProcess] = set()
        self._hosts_files: dict[RouterProcess, HostsFile] = {}
        self._host_names: dict[RouterProcess, str] = {}
        self._lock = threading.Lock()
        self._abandoned = False

    def start(self, workload: Workload) -> RouterProcess:
        spec = self._specify(workload)
        if workload.runs_frr and not workload.command:
            spec = replace(spec, argv=())  # The image's own command would start a second FRR.
        return self._start(replace(spec, argv=spec.argv or _WAIT_FOR_SIGTERM))

    def start_endpoint(self, name: str, workload: Workload) -> StartedEndpoint:
        """Its command runs beside an idle shell: it begins later, and may end sooner."""
        spec = self._specify(workload)
        if is_host_name(name) and len(name) <= _LONGEST_HOSTNAME:
            spec = replace(spec, hostname=name)
        process = self._start(replace(spec, argv=_WAIT_FOR_SIGTERM))
        if spec.hostname != name:
            with contextlib.suppress(ProcessLookupError):
                _set_host_name(process, name)
        return StartedEndpoint(process, spec.argv)

    def give_names(self, process: RouterProcess) -> None:
        with self._lock:
            if process not in self._running:
                return
            hosts = self._hosts_files.get(process)
            try:
                if hosts:
                    hosts.add(process.host_lines)
                if process.role and self._host_names.get(process) != process.role[1]:
                    self._host_names[process] = name = process.role[1]
                    _set_host_name(process, name)
                    if hosts:
                        hosts.path.with_name("hostname").write_text(f"{kernel_host_name(name)}\n")
            except ProcessLookupError:
                pass  # It has just ended.
            except OSError as error:
                if not hosts or hosts.path.parent.exists():  # And not just removed.
                    self._warn(f"names do not resolve in a container: {error}")

    def first_pid(self, process: RouterProcess) -> int | None:
        return process.pid if process in self._running and not process.has_ended else None

    def first_output(self, process: RouterProcess) -> str:
        with contextlib.suppress(ReknitError), explained("read a container's output"):
            return str(self._api.logs(process.container, tail=_KEPT_LINES), errors="replace")
        return ""

    def end_programs(self, process: RouterProcess) -> None:
        """They have ended with the container's first process."""

    def open_settings(self, process: RouterProcess) -> None:
        """Docker can open only all of /proc/sys, and most of that is the machine's."""
        with open(f"/proc/{process.pid}/ns/mnt", "rb") as inside, ThreadPoolExecutor(1) as thread:
            if process.container in Path(f"/proc/{process.pid}/cgroup").read_text():
                thread.submit(mounts.open_network_settings, inside.fileno()).result()

    def _start(self, spec: ContainerSpec) -> RouterProcess:
        container, warnings = self._launch(spec)
        with self._lock:
            for warning in (each for each in warnings if each not in self._warned):
                self._warned.add(warning)
                self._warn(f"Docker, of a container of {spec.image}: {warning}")
        try:
            process = self._enter(container, spec)
        except DaemonLost:
            raise
        except BaseException:
            daemon.remove(self._api, container)
            raise
        with self._lock:
            self._running.add(process)
        return process

    def restart(self, process: RouterProcess) -> bool:
        return False

    def stop(self, process: RouterProcess) -> None:
        self._kill(process)
        if process.is_frozen:  # Under the first version of cgroups, it dies only when thawed.
            with contextlib.suppress(ReknitError):
                self.freeze(process, False)
        self._keeper.release(process.namespace)

    def run(
        self, process: RouterProcess, name: str, command: Command, stdio: Sequence[int]
    ) -> RunningCommand:
        self.give_names(process)
        env = {"HOSTNAME": dict(process.workload.env).get("HOSTNAME", kernel_host_name(name))}
        return DockerCommand(self._api, process.container, command, stdio, env)

    def freeze(self, process: RouterProcess, frozen: bool) -> None:
        with explained("pause a container" if frozen else "unpause a container"):
            try:
                (self._api.pause if frozen else self._api.unpause)(process.container)
            except docker.errors.APIError:
                if is_frozen(process.pid) != frozen:  # And not so already, or gone.
                    raise

    def abandon(self) -> None:
        self._abandoned = True
        for process in list(self._running):
            self._kill(process)

    def close(self) -> None:
        self.abandon()
        with contextlib.closing(self._client):
            try:
                daemon.sweep(self._api, lambda label: label == self._owner)
            except ReknitError as error:
                advice = (
                    "the routers were killed; `reknit clean` removes any container that is left"
                )
                raise ReknitError(f"{error}: {advice}") from error

    def _kill(self, process: RouterProcess) -> None:
        """Kill it without the daemon, which may hang. The daemon removes what has ended."""
        with self._lock:
            if process in self._running:
                self._running.remove(process)
                self._hosts_files.pop(process, None)
                self._host_names.pop(process, None)
                syscalls.pidfd_kill(process.pidfd)
                process.replace_pidfd()

    def _specify(self, workload: Workload) -> ContainerSpec:
        if self._abandoned:
            raise WrongState("the testbed was deleted")
        image = workload.image or DEFAULT_IMAGE
        with explained(f"inspect image {image}"):
            try:
                details = self._client.images.get(image).attrs
            except docker.errors.NotFound:
                raise WrongState(_missing(image)) from None
        settings = {} if workload.skips_entrypoint else details.get("Config") or {}
        entrypoint = settings.get("Entrypoint") or ()
        argv = *entrypoint, *(workload.command or settings.get("Cmd") or ())
        name, labels = f"{self._prefix}-{next(self._numbers)}", {owner.LABEL: self._owner}
        env = self._variables | dict(workload.env)
        return ContainerSpec(name, image, argv, labels, workload, name, env)

    def _launch_with_sdk(self, spec: ContainerSpec) -> Launched:
        with explained(f"start a container of {spec.image}"):
            created = self._api.create_container(
                spec.image,
                list(spec.argv),
                name=spec.name,
                hostname=spec.hostname,
                entrypoint=[],
                environment=spec.env,
                labels=spec.labels,
                stdin_open=True,
                tty=True,
                use_config_proxy=False,
                host_config=self._api.create_host_config(**spec.host_settings),
            )
            self._api.start(created["Id"])
        return created["Id"], created.get("Warnings") or []

    def _enter(self, container: str, spec: ContainerSpec) -> RouterProcess:
        with explained("inspect a container"):
            try:
                details = self._api.inspect_container(container)
                pid, hosts_file = details["State"]["Pid"], Path(details.get("HostsPath") or "")
            except docker.errors.NotFound:
                pid, hosts_file = 0, Path()
        with contextlib.ExitStack() as undo:
            try:
                if not pid:
                    raise ProcessLookupError
                pidfd = syscalls.pidfd_open(pid)
                undo.callback(os.close, pidfd)
                # A daemon in a virtual machine gives the pid of some stranger here.
                if container not in Path(f"/proc/{pid}/cgroup").read_text():
                    raise ProcessLookupError
                namespace = self._keeper.adopt(pid)
            except (ProcessLookupError, FileNotFoundError):
                trial = ["docker", "run", "--rm", "--entrypoint=", spec.image, *spec.argv]
                raise WrongState(
                    f"a container of {spec.image} ended at once (to see why: {shlex.join(trial)}), "
                    "or else the Docker daemon runs on another machine, as that of Docker Desktop "
                    "does"
                ) from None
            undo.pop_all()
        process = RouterProcess(spec.workload, namespace, pid, pidfd, container)
        if container in hosts_file.parts:  # Any other is a user's mount, and may be the machine's.
            self._hosts_files[process] = HostsFile(hosts_file)
        return process


def _set_host_name(process: RouterProcess, name: str) -> None:
    """Docker takes only some names, and a router's container starts before it has one."""

    def set_inside() -> None:
        syscalls.setns(process.pidfd, syscalls.CLONE_NEWUTS)
        socket.sethostname(kernel_host_name(name))

    with ThreadPoolExecutor(1) as thread:  # It stays inside, and so must end.
        thread.submit(set_inside).result()


def _missing(image: str) -> str:
    if image == DEFAULT_IMAGE:
        command = f"docker build -t {DEFAULT_IMAGE} deploy/router"
        return f"the image {image} is missing; make it in Reknit's folder with: {command}"
    return f"the image {image} is missing; build it, or get it with: docker pull {image}"

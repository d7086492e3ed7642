"""What users reach inside an emulation: commands, sockets, captures, and its status."""

import socket
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from reknit.backends.base import Command, Outcome, RunningCommand
from reknit.backends.routers import OUT_FOLDER
from reknit.dataplane.instruments.capture import Capture, Captures
from reknit.dataplane.instruments.load import LoadMeter
from reknit.dataplane.instruments.readings import CaptureLimits
from reknit.dataplane.routers.process import RouterProcess
from reknit.emulation.endpoint_life import EndpointLife
from reknit.emulation.logs import KEPT_BYTES
from reknit.emulation.own_command import run_own_command, shell_command
from reknit.emulation.parts import Parts
from reknit.errors import WrongState
from reknit.model import RouterKey, VirtualLinkKey

Launcher = Callable[[Command, Sequence[int]], RunningCommand]
"""Starts a command on three descriptors."""


class LiveAccess:
    """Runs commands, connects and captures for users. Any thread may call it."""

    def __init__(self, parts: Parts, captures: Captures) -> None:
        self._parts, self._overlays, self._captures = parts, parts.overlays, captures
        self.capture_link = captures.of_link

    def launcher(self, place: RouterKey | str) -> Launcher:
        """Find a router, an endpoint or a node. Start commands in it on another thread."""
        if isinstance(place, str):
            return partial(self._parts.starter.run, self._parts.underlay.nodes[place], place)
        return partial(self._parts.routers.run, self._running(place), place[1])

    def open_socket(self, place: RouterKey, family: int) -> socket.socket:
        """Open a TCP socket inside a router or an endpoint."""
        namespace = self._running(place).namespace
        return self._parts.keeper.run_in(namespace, partial(socket.socket, family))

    def run_check(self, place: RouterKey, name: str, script: str, timeout_s: float) -> Outcome:
        start = partial(self.launcher(place), shell_command(script))
        return run_own_command(start, self._parts.logs.of(place, f"check {name}"), timeout_s)

    def logs(self, only: RouterKey | None = None) -> dict[tuple[str, str, str], str]:
        """Give the logs of one member or of all, by network, member and source."""
        texts = self._parts.logs.texts(lambda key: only in (None, key))
        for key, process in self._members().items():
            is_wanted = process.role and only in (None, key)  # An endpoint's only idles.
            if is_wanted and (text := self._parts.routers.first_output(process)):
                texts[(*key, "command")] = text[-KEPT_BYTES:]
        return texts

    def out_folders(self) -> dict[RouterKey, Path]:
        """Say where the agent sees each member's REKNIT_OUT."""
        pids = {key: self._parts.routers.first_pid(each) for key, each in self._members().items()}
        return {key: Path(f"/proc/{pid}/root{OUT_FOLDER}") for key, pid in pids.items() if pid}

    def _members(self) -> dict[RouterKey, RouterProcess]:
        members: dict[RouterKey, RouterProcess] = {}
        for network, overlay in dict(self._overlays).items():
            routers = {name: placed.process for name, placed in dict(overlay.routers).items()}
            members |= {
                (network, name): each for name, each in (routers | overlay.endpoints).items()
            }
        return members

    def _running(self, place: RouterKey) -> RouterProcess:
        endpoints = self._parts.endpoints.get(place[0])
        life = endpoints.lives.get(place[1]) if endpoints else None
        title = f"{'endpoint' if life else 'router'} {'/'.join(place)}"
        if not (process := self._overlays.member(place)) or (life and life.is_down):
            raise WrongState(f"{title} is down")
        if process.is_frozen:
            raise WrongState(f"{title} is frozen")
        return process

    def capture_virtual_link(self, link: VirtualLinkKey, limits: CaptureLimits) -> Capture:
        """Prepare a capture of a virtual link's tunnels."""
        if not (overlay := self._overlays.get(link[0])):
            raise WrongState(f"network {link[0]} was deleted")
        if endpoint := overlay.endpoints.get(link[1]):
            return self._captures.of_endpoint(endpoint.namespace, limits)
        return self._captures.of_tunnels(overlay.wiring.ends[link[1]][0].vni, limits)


class LiveStatus:
    """Describes interfaces and processes. Only `pids` needs the controller's thread."""

    def __init__(self, parts: Parts, load: LoadMeter) -> None:
        self._underlay, self._overlays = parts.underlay, parts.overlays
        self._endpoints, self.sent_bytes = parts.endpoints, load.sent_bytes
        self.failed_commands = parts.failed_commands

    def interfaces(self) -> dict[tuple[str, str], str]:
        """Name the interface that each node has towards each neighbour."""
        return {ends: port.name for ends, port in self._underlay.ports.items()}

    def pids(self) -> dict[RouterKey, int]:
        """Give the process of each router and standby."""
        return {
            (network, name): placed.process.pid
            for network, overlay in self._overlays.items()
            for name, placed in (*overlay.routers.items(), *overlay.standbys.items())
        }

    def lives(self, network: str) -> Mapping[str, EndpointLife]:
        return dict(endpoints.lives) if (endpoints := self._endpoints.get(network)) else {}

    def found_addresses(self, network: str) -> Mapping[str, tuple[str, str]]:
        """Give an IPv4 and an IPv6 address, or "", of members to which the agent gave none."""
        return dict(overlay.probes.addresses) if (overlay := self._overlays.get(network)) else {}

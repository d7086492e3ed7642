"""What users reach inside an emulation: commands, sockets, captures, and its status."""

import socket
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from reknit.backends.base import Command, RunningCommand
from reknit.dataplane.instruments.capture import Capture, Captures
from reknit.dataplane.instruments.load import LoadMeter
from reknit.dataplane.instruments.readings import CaptureLimits
from reknit.dataplane.routers.process import RouterProcess
from reknit.emulation.parts import Parts
from reknit.errors import WrongState
from reknit.model import RouterKey, VirtualLinkKey

Launcher = Callable[[Command, Sequence[int]], RunningCommand]
"""Starts a command on three descriptors."""


class LiveAccess:
    """Runs commands, connects and captures for users. Only `launcher` needs the controller."""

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

    def _running(self, place: RouterKey) -> RouterProcess:
        if not (process := self._overlays.member(place)):
            raise WrongState(f"router {'/'.join(place)} is down")
        if process.is_frozen:
            raise WrongState(f"router {'/'.join(place)} is frozen")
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

    def exit_codes(self, network: str) -> Mapping[str, int]:
        """Give the exit codes of a network's endpoints whose commands have ended."""
        return dict(endpoints.exit_codes) if (endpoints := self._endpoints.get(network)) else {}

    def found_addresses(self, network: str) -> Mapping[str, tuple[str, str]]:
        """Give an IPv4 and an IPv6 address, or "", of members to which the agent gave none."""
        return dict(overlay.probes.addresses) if (overlay := self._overlays.get(network)) else {}

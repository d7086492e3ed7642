"""Access links: each joins an endpoint to whichever process plays its router.

To move a veth takes tens of milliseconds, and to delete one would take the endpoint's carrier. So
`eth0` ends in a hidden namespace, the hub, and so does a new veth from each such process. Filters
there pass the frames between the two.
"""

import itertools
from collections.abc import Container, Sequence
from dataclasses import dataclass
from ipaddress import ip_address

from reknit.dataplane import addressing, filters
from reknit.dataplane.interfaces import Interface
from reknit.dataplane.underlay import ALREADY_GONE
from reknit.kernel import messages
from reknit.kernel.messages import Device
from reknit.kernel.namespaces import Namespace
from reknit.model import Endpoint, Network

_ETH0 = addressing.FIRST_INDEX
_RANK = _HANDLE = 1


def _interface(endpoint: Endpoint, offset: int, index: int, name: str) -> Interface:
    address = (ip_address(endpoint.address) + offset).packed
    address6 = (ip_address(endpoint.address6) + offset).packed if endpoint.address6 else b""
    return Interface(Device(index, name, addressing.access_mac(address)), address, address6)


@dataclass(frozen=True)
class Access:
    endpoint: str
    eth0: Interface
    gateway: Interface
    """The router's side."""

    @classmethod
    def of(cls, endpoint: Endpoint, index: int = 0, name: str = "") -> "Access":
        """Take the index and the name that the router's side has."""
        eth0 = _interface(endpoint, 0, _ETH0, "eth0")
        return cls(endpoint.name, eth0, _interface(endpoint, -1, index, name))

    def lost_with_gateway(self) -> list[bytes]:
        """Make the messages for what the router's side forgets when it is set down."""
        return [*self.gateway.addresses6(), *self.gateway.neighbours(self.eth0)]


def _port(index: int) -> Device:
    return Device(index, f"port{index}", addressing.mac(index))


def _pass(entry: Device, way_out: Device) -> bytes:
    passes = filters.encode(filters.EVERYTHING, filters.redirect(way_out.index))
    return filters.set_filter(entry.index, filters.INGRESS, _RANK, _HANDLE, passes)


class Hub:
    """That of one network."""

    def __init__(self, network: Network, namespace: Namespace) -> None:
        self.namespace, self._mtu = namespace, network.mtu
        self._indexes = itertools.count(_ETH0 + 1)
        self._to_endpoint = {name: _port(next(self._indexes)) for name in network.endpoints}
        self._to_router: dict[Namespace, list[Device]] = {}

    def plug_endpoint(self, endpoint: Endpoint, inside: Namespace) -> None:
        """Give an endpoint its `eth0`, addresses and default routes. Any thread may call this."""
        access, port = Access.of(endpoint), self._to_endpoint[endpoint.name]
        eth0, gateway = access.eth0, access.gateway
        pair = messages.new_veth(port, self.namespace.fd, eth0.device, inside.fd, self._mtu)
        self.namespace.netlink.send(
            [pair, filters.add_hooks(port.index), messages.set_link(port.index, True)]
        )
        routes = [
            messages.new_route(bytes(len(address)), _ETH0, address, length=0)
            for address in (gateway.address, gateway.address6)
            if address
        ]
        up = messages.set_link(_ETH0, True)
        inside.netlink.send([up, *eth0.addresses(), *eth0.neighbours(gateway), *routes])

    def plug_router(
        self, accesses: Sequence[Access], inside: Namespace, done_before: Container[int]
    ) -> None:
        """Give a router its side of its access links, down. Nothing is sent to it yet."""
        if inside not in self._to_router:
            self._to_router[inside] = [_port(next(self._indexes)) for _ in accesses]
        changes, fd = [], self.namespace.fd
        for access, port in zip(accesses, self._to_router[inside], strict=True):
            changes += [
                messages.new_veth(port, fd, access.gateway.device, inside.fd, self._mtu),
                filters.add_hooks(port.index),  # On an interface that is up, this would wait.
                _pass(port, self._to_endpoint[access.endpoint]),
                messages.set_link(port.index, True),
            ]
        self.namespace.netlink.send(changes, done_before)

    def turn_to(self, accesses: Sequence[Access], inside: Namespace) -> None:
        """Send the endpoints' frames to a router. Without its routes it would refuse them."""
        changes = []
        for access, port in zip(accesses, self._to_router[inside], strict=True):
            # The question has the kernel act on the new carrier now, and not in the background.
            changes += [
                messages.get_link(port.index),
                _pass(self._to_endpoint[access.endpoint], port),
            ]
        self.namespace.netlink.send(changes, ALREADY_GONE)

    def forget(self, inside: Namespace) -> None:
        """Hear that a router has gone, and its veths with it."""
        self._to_router.pop(inside, None)

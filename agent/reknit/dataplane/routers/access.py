"""Access links: each joins an endpoint to whichever process plays its router.

To move a veth takes tens of milliseconds, and to delete one would take the endpoint's carrier. So
`eth0` ends in a hidden namespace, the hub, and so does a new veth from each such process. Filters
there pass the frames between the two.
"""

import itertools
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from ipaddress import ip_address
from socket import AF_INET6

from reknit.dataplane import addressing, checksums
from reknit.dataplane.routers.interfaces import Interface, packed
from reknit.dataplane.routers.process import has_usual_ipv6
from reknit.dataplane.traffic_control import filters
from reknit.dataplane.underlay import ALREADY_GONE
from reknit.kernel import messages
from reknit.kernel.messages import Device
from reknit.kernel.namespaces import Namespace
from reknit.kernel.route_tables import is_link_local, subnet
from reknit.model import Endpoint, Network

_ETH0 = addressing.FIRST_INDEX
_RANK = _HANDLE = 1
_NAMED_METRIC = 2048
"""Of default routes beside named addresses: one that `setup` adds is no duplicate, and wins."""


def _interface(
    network: Network, endpoint: Endpoint, is_gateway: bool, index: int, name: str
) -> Interface:
    address = address6 = b""
    mac = addressing.named_access_mac(endpoint.name, is_gateway)
    if endpoint.auto_addresses:
        address = (ip_address(endpoint.address) - is_gateway).packed
        address6 = (ip_address(endpoint.address6) - is_gateway).packed if endpoint.address6 else b""
        mac = addressing.access_mac(address)
    named = packed((endpoint.router_port if is_gateway else endpoint.port).addresses)
    has_ipv6 = network.ipv6 or has_usual_ipv6(network)
    return Interface(
        Device(index, name, mac),
        address,
        address6,
        named=named,
        has_ipv6=has_ipv6,
        may_change_mac=network.may_change_macs(endpoint.router if is_gateway else endpoint.name),
    )


@dataclass(frozen=True)
class Access:
    endpoint: str
    eth0: Interface
    gateway: Interface
    """The router's side."""

    @classmethod
    def of(cls, network: Network, endpoint: Endpoint, index: int = 0, name: str = "") -> "Access":
        """Describe an endpoint's access link. `index` and `name` are of the router's side."""
        eth0 = _interface(network, endpoint, False, _ETH0, endpoint.port.name or "eth0")
        return cls(endpoint.name, eth0, _interface(network, endpoint, True, index, name))

    def default_routes(self) -> Iterator[bytes]:
        """Lead each family that the endpoint has to the router's first address in it."""
        metric, own = _NAMED_METRIC if self.eth0.named else 0, self.eth0.prefixes
        for size in sorted({len(address) for address, _ in own}):
            if gateway := next((each for each, _ in self.gateway.shown if len(each) == size), b""):
                is_near = any(subnet((gateway, n)) == (to, n) for to, n in own if len(to) == size)
                if size > 4 and not (is_near or is_link_local(gateway)):
                    gateway = self.gateway.link_local
                yield messages.new_route(bytes(size), _ETH0, gateway, metric=metric, length=0)

    def lost_with_gateway(self) -> list[bytes]:
        """Make the messages for what the router's side forgets when it is set down."""
        return [*self.gateway.addresses6(), *self.gateway.neighbours(self.eth0)]


def _port(index: int) -> Device:
    return Device(index, f"port{index}", addressing.mac(index))


def _pass(entry: Device, way_out: Device) -> bytes:
    passes = filters.encode(filters.EVERYTHING, filters.redirect(way_out.index))
    return filters.set_filter(entry.index, filters.INGRESS, _RANK, _HANDLE, passes)


class Hub:
    """The hidden namespace in which one network's access links meet."""

    def __init__(self, network: Network, namespace: Namespace) -> None:
        self.namespace, self._network, self._mtu = namespace, network, network.mtu
        self._indexes = itertools.count(_ETH0 + 1)
        self._to_endpoint = {name: _port(next(self._indexes)) for name in network.endpoints}
        self._to_router: dict[Namespace, list[Device]] = {}
        self._whole_frames = checksums.finishing_endpoints(network)

    def plug_endpoint(self, endpoint: Endpoint, inside: Namespace) -> None:
        """Give an endpoint its `eth0`, addresses and default routes. Any thread may call this."""
        access, port = Access.of(self._network, endpoint), self._to_endpoint[endpoint.name]
        eth0, gateway = access.eth0, access.gateway
        if has_usual_ipv6(self._network):
            inside.enable_usual_ipv6()
        elif eth0.has_ipv6 and AF_INET6 not in inside.families:
            inside.visit(inside.enable_ipv6)
            inside.visit(inside.stop_forwarding)
        if any(len(address) > 4 for address, _ in eth0.named):
            inside.keep_addresses_when_down()
        pair = messages.new_veth(port, self.namespace.fd, eth0.device, inside.fd, self._mtu)
        self.namespace.netlink.send(
            [pair, filters.add_hooks(port.index), messages.set_link(port.index, True)]
        )
        if endpoint.name in self._whole_frames:
            self.namespace.netlink.finish_checksums(port.name)
            inside.netlink.finish_checksums(eth0.device.name)
        up, routes = messages.set_link(_ETH0, True), access.default_routes()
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
        """Drop the ports of a router that has gone, and its veths with it."""
        self._to_router.pop(inside, None)

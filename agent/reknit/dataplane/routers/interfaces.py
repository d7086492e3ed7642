"""An interface of a router or an endpoint, with its addresses in both families."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_interface

from reknit.dataplane import addressing
from reknit.kernel import messages
from reknit.kernel.messages import Device
from reknit.kernel.route_tables import Prefix, is_link_local, subnet

_LENGTH, _LENGTH6 = 30, 64


def packed(addresses: Iterable[str]) -> tuple[Prefix, ...]:
    return tuple((each.ip.packed, each.network.prefixlen) for each in map(ip_interface, addresses))


@dataclass(frozen=True)
class Interface:
    device: Device
    address: bytes
    """The agent's. Only an access link may have none."""
    address6: bytes
    """The agent's. It is empty without IPv6, and where the other is hidden."""
    _: KW_ONLY
    named: tuple[Prefix, ...] = ()
    """The user's addresses, each with its length."""
    is_hidden: bool = False
    """Then only the local table knows `address`, and no routing daemon reads that."""
    has_ipv6: bool = False
    may_change_mac: bool = False
    """Its owner's `setup` may give it another, so its neighbour must ask for it."""

    @property
    def link_local(self) -> bytes:
        return addressing.link_local(self.device.mac)

    @property
    def shown(self) -> list[Prefix]:
        """List the addresses that it is given, but for `link_local`."""
        own = () if self.is_hidden else ((self.address, _LENGTH), (self.address6, _LENGTH6))
        return [each for each in (*own, *self.named) if each[0]]

    @property
    def prefixes(self) -> list[Prefix]:
        return [*dict.fromkeys(subnet(each) for each in self.shown if not is_link_local(each[0]))]

    @property
    def routable_addresses(self) -> list[IPv4Address | IPv6Address]:
        return [ip_address(each) for each, _ in self.shown if not is_link_local(each)]

    def addresses(self) -> list[bytes]:
        """Make the messages that give it its addresses."""
        index = self.device.index
        given = [messages.new_address(index, *each) for each in self.shown if len(each[0]) == 4]
        return [*given, *self.addresses6()]

    def addresses6(self) -> list[bytes]:
        """The same for IPv6 alone, whose addresses go when an interface is set down."""
        given = [(self.link_local, _LENGTH6)] * self.has_ipv6
        given += [each for each in self.shown if len(each[0]) > 4]
        return [messages.new_address(self.device.index, *each) for each in given]

    def hidden_routes(self, far: "Interface") -> list[bytes]:
        """Make the messages that stand in for a hidden address."""
        if not self.is_hidden:
            return []
        across = messages.new_hidden_route(far.address, self.device.index, self.address)
        return [messages.new_local_route(self.address), across]

    def neighbours(
        self, far: "Interface", mac: bytes = b"", more: Iterable[bytes] = ()
    ) -> list[bytes]:
        """Make the messages that fix where frames for each address of the far side go."""
        addresses = [far.address, far.link_local if far.has_ipv6 else b"", far.address6]
        addresses += [*(address for address, _ in far.named), *more]
        if far.may_change_mac and not mac:
            addresses = [far.address] * far.is_hidden
        index, mac = self.device.index, mac or far.device.mac
        return [messages.new_neighbour(index, address, mac) for address in addresses if address]

"""An interface of a router or an endpoint, with its addresses in both families."""

from dataclasses import dataclass

from reknit.dataplane import addressing
from reknit.kernel import messages
from reknit.kernel.messages import Device
from reknit.kernel.route_tables import Prefix

_LENGTH, _LENGTH6 = 30, 64


@dataclass(frozen=True)
class Interface:
    device: Device
    address: bytes
    address6: bytes
    """Empty without IPv6."""

    @property
    def link_local(self) -> bytes:
        return addressing.link_local(self.device.mac)

    @property
    def prefixes(self) -> list[Prefix]:
        first = self.address[:3] + bytes([self.address[3] & ~3]), _LENGTH
        return [first, (self.address6[:8] + bytes(8), _LENGTH6)] if self.address6 else [first]

    def addresses(self) -> list[bytes]:
        """Make the messages that give it its addresses."""
        return [messages.new_address(self.device.index, self.address, _LENGTH), *self.addresses6()]

    def addresses6(self) -> list[bytes]:
        """The same for IPv6 alone, whose addresses go when an interface is set down."""
        both = (self.link_local, self.address6) if self.address6 else ()
        return [messages.new_address(self.device.index, address, _LENGTH6) for address in both]

    def neighbours(self, far: "Interface", mac: bytes = b"") -> list[bytes]:
        """Make the messages that fix where frames for each address of the far side go."""
        addresses = (far.address, far.link_local, far.address6) if far.address6 else (far.address,)
        index, mac = self.device.index, mac or far.device.mac
        return [messages.new_neighbour(index, address, mac) for address in addresses]

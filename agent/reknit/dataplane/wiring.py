"""The interfaces, addresses and static routes of one network's routers.

They are fixed for the life of the network, so whichever process plays a router gets the same.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from socket import inet_aton

from reknit.dataplane import addressing, messages
from reknit.dataplane.messages import Device
from reknit.model import Embedding

MTU = 1500
_FIRST_GROUP = 1 << 20  # Above every tunnel's nexthop id.


@dataclass(frozen=True)
class End:
    """One end of a virtual link."""

    link: str
    router: str
    vni: int
    group: int
    """The id of the nexthop group, in the router's host, that chooses the paths."""
    device: Device
    address: bytes


class Wiring:
    def __init__(self, embedding: Embedding, vnis: addressing.IdPool) -> None:
        routers = embedding.network.routers
        self.ends: dict[str, tuple[End, End]] = {}
        self.ends_at: dict[str, list[End]] = {router: [] for router in routers}
        names = {}
        for router in routers:
            peers = (link.other_end(router) for link in embedding.links_of(router))
            names[router] = iter(addressing.interface_names(peers))
        for number, link in enumerate(embedding.links.values()):
            vni = vnis.take()
            for side, router in enumerate((link.a, link.b)):
                index = addressing.FIRST_INDEX + number
                device = Device(index, next(names[router]), addressing.mac(2 * vni + side))
                group = _FIRST_GROUP + 2 * vni + side
                address = addressing.link_address(number, side)
                self.ends_at[router].append(End(link.name, router, vni, group, device, address))
            self.ends[link.name] = self.ends_at[link.a][-1], self.ends_at[link.b][-1]
        self._addresses = {name: inet_aton(router.address) for name, router in routers.items()}
        self.configuration = {router: list(self._configure(router)) for router in routers}
        """The messages that make a process this router, once it has the devices."""

    def far_end(self, end: End) -> End:
        a, b = self.ends[end.link]
        return b if end is a else a

    def _configure(self, router: str) -> Iterable[bytes]:
        own_address = self._addresses[router]
        yield messages.new_address(messages.LOOPBACK, own_address, 32)
        for end in self.ends_at[router]:
            far = self.far_end(end)
            yield messages.new_address(end.device.index, end.address, 30)
            yield messages.new_neighbour(end.device.index, far.address, far.device.mac)
        for target, end in self._first_hops(router).items():
            gateway = self.far_end(end).address
            yield messages.new_route(
                self._addresses[target], end.device.index, gateway, own_address
            )
        # Last, so that no probe gets through a router that cannot forward yet.
        for end in self.ends_at[router]:
            yield messages.new_default_fdb(end.device.index, end.group)

    def _first_hops(self, source: str) -> dict[str, End]:
        """Find the way out of `source` to each router it reaches, by fewest virtual links."""
        first_hops: dict[str, End] = {}
        queue = [source]
        for router in queue:
            for end in self.ends_at[router]:
                peer = self.far_end(end).router
                if peer != source and peer not in first_hops:
                    first_hops[peer] = first_hops.get(router, end)
                    queue.append(peer)
        return first_hops

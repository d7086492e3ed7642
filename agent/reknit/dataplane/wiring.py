"""The interfaces, addresses and static routes of one network's routers.

They are fixed for the life of the network, so whichever process plays a router gets the same.
"""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from socket import inet_aton

from reknit.dataplane import addressing
from reknit.kernel import messages
from reknit.kernel.messages import Device
from reknit.model import Embedding

STOPGAP_METRIC = 0xFF000000
"""FRR reads the top byte as a distance, so it prefers any route of its own."""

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
                index = addressing.FIRST_ROUTER_INDEX + number
                device = Device(index, next(names[router]), addressing.mac(2 * vni + side))
                group = _FIRST_GROUP + 2 * vni + side
                address = addressing.link_address(number, side)
                self.ends_at[router].append(End(link.name, router, vni, group, device, address))
            self.ends[link.name] = self.ends_at[link.a][-1], self.ends_at[link.b][-1]
        self.addresses = {name: inet_aton(router.address) for name, router in routers.items()}
        self.speakers = {name for name, router in routers.items() if router.workload.ospf}
        """The routers that run OSPF."""
        self.configuration = {router: list(self._configure(router)) for router in routers}
        """The messages that make a process this router, once it has the devices."""
        self.stopgaps = {
            router: self._routes(router, self.learnt_by(router), STOPGAP_METRIC)
            for router in self.speakers
        }
        """Routes for a router that takes over, to forward by until its OSPF has converged."""

    def far_end(self, end: End) -> End:
        a, b = self.ends[end.link]
        return b if end is a else a

    def route(self, address: bytes, end: End, metric: int = 0, replaces: bool = True) -> bytes:
        """Make the message by which a router sends an address out of one of its ends."""
        gateway, source = self.far_end(end).address, self.addresses[end.router]
        return messages.new_route(address, end.device.index, gateway, source, metric, replaces)

    def learnt_by(self, router: str, links: Container[str] | None = None) -> list[str]:
        """List the routers to which OSPF gives a router its routes, over some links or all."""
        if router not in self.speakers:
            return []
        return list(self.first_hops(router, self.speakers, links))

    def first_hops(
        self, source: str, among: Container[str] | None = None, links: Container[str] | None = None
    ) -> dict[str, End]:
        """Find the way out of `source` to each router it reaches, the nearest first."""
        first_hops: dict[str, End] = {}
        queue = [source]
        for router in queue:
            for end in self.ends_at[router]:
                peer = self.far_end(end).router
                is_open = (among is None or peer in among) and (links is None or end.link in links)
                if is_open and peer != source and peer not in first_hops:
                    first_hops[peer] = first_hops.get(router, end)
                    queue.append(peer)
        return first_hops

    def distances(
        self, source: str, among: Container[str] | None = None, links: Container[str] | None = None
    ) -> dict[str, int]:
        """Count the hops from `source` to itself and each router it reaches, the nearest first."""
        hops, queue = {source: 0}, [source]
        for router in queue:
            for end in self.ends_at[router]:
                peer = self.far_end(end).router
                is_open = (among is None or peer in among) and (links is None or end.link in links)
                if is_open and peer not in hops:
                    hops[peer] = hops[router] + 1
                    queue.append(peer)
        return hops

    def lost_with(self, end: End) -> list[bytes]:
        """Make the messages for what an interface forgets when it is set down."""
        far, learnt = self.far_end(end), set(self.learnt_by(end.router))
        routes = [
            self.route(self.addresses[target], end, replaces=False)  # A user may have a better one.
            for target, way_out in self.first_hops(end.router).items()
            if way_out is end and target not in learnt
        ]
        return [messages.new_neighbour(end.device.index, far.address, far.device.mac), *routes]

    def _configure(self, router: str) -> Iterable[bytes]:
        yield messages.new_address(messages.LOOPBACK, self.addresses[router], 32)
        for end in self.ends_at[router]:
            far = self.far_end(end)
            yield messages.new_address(end.device.index, end.address, 30)
            yield messages.new_neighbour(end.device.index, far.address, far.device.mac)
        yield from self._routes(router, set(self.addresses) - set(self.learnt_by(router)))
        # Last, so that no probe gets through a router that cannot forward yet.
        for end in self.ends_at[router]:
            yield messages.new_default_fdb(end.device.index, end.group)

    def _routes(self, router: str, targets: Container[str], metric: int = 0) -> list[bytes]:
        return [
            self.route(self.addresses[target], end, metric)
            for target, end in self.first_hops(router).items()
            if target in targets
        ]

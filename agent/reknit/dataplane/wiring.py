"""The interfaces, addresses and static routes of one network's routers.

They are fixed for the life of the network, so whichever process plays a router gets the same.
"""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from socket import AF_INET6, inet_aton, inet_pton

from reknit.dataplane import addressing
from reknit.dataplane.access import Access
from reknit.dataplane.interfaces import Interface
from reknit.kernel import messages
from reknit.kernel.messages import Device
from reknit.kernel.route_tables import Prefix, only
from reknit.model import Embedding

STOPGAP_METRIC = 0xFF000000
"""FRR reads the top byte as a distance, so it prefers any route of its own."""

_FIRST_GROUP = 1 << 20  # Above every tunnel's nexthop id.


@dataclass(frozen=True)
class End(Interface):
    """One end of a virtual link."""

    link: str
    router: str
    vni: int
    group: int
    """The id of the nexthop group, in the router's host, that chooses the paths."""


class Wiring:
    def __init__(self, embedding: Embedding, vnis: addressing.IdPool) -> None:
        network, routers = embedding.network, embedding.network.routers
        self.ends: dict[str, tuple[End, End]] = {}
        self.ends_at: dict[str, list[End]] = {router: [] for router in routers}
        behind: dict[str, list[str]] = {router: [] for router in routers}
        for endpoint in network.endpoints.values():
            behind[endpoint.router].append(endpoint.name)
        names = {}
        for router in routers:
            peers = (link.other_end(router) for link in embedding.links_of(router))
            names[router] = iter(addressing.interface_names([*peers, *behind[router]]))
        for number, link in enumerate(embedding.links.values()):
            vni = vnis.take()
            for side, router in enumerate((link.a, link.b)):
                index = addressing.FIRST_ROUTER_INDEX + number
                device = Device(index, next(names[router]), addressing.mac(2 * vni + side))
                group = _FIRST_GROUP + 2 * vni + side
                address = addressing.link_address(number, side)
                address6 = addressing.link_address6(number, side) if network.ipv6 else b""
                end = End(device, address, address6, link.name, router, vni, group)
                self.ends_at[router].append(end)
            self.ends[link.name] = self.ends_at[link.a][-1], self.ends_at[link.b][-1]
        self.addresses = {name: inet_aton(router.address) for name, router in routers.items()}
        self.addresses6 = {
            name: inet_pton(AF_INET6, each.address6)
            for name, each in routers.items()
            if network.ipv6
        }
        self.accesses_at: dict[str, list[Access]] = {router: [] for router in routers}
        self.prefixes = {router: self.own_prefixes(router) for router in routers}
        """What is routed towards each router: its own addresses, and its endpoints' subnets."""
        first_index = addressing.FIRST_ROUTER_INDEX + len(self.ends)
        for index, endpoint in enumerate(network.endpoints.values(), first_index):
            access = Access.of(endpoint, index, next(names[endpoint.router]))
            self.accesses_at[endpoint.router].append(access)
            self.prefixes[endpoint.router] += access.gateway.prefixes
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

    def own_prefixes(self, router: str) -> list[Prefix]:
        return [only(each[router]) for each in (self.addresses, self.addresses6) if each]

    def route(self, prefix: Prefix, end: End, metric: int = 0, replaces: bool = True) -> bytes:
        """Make the message by which a router sends a prefix out of one of its ends."""
        (target, length), far, index = prefix, self.far_end(end), end.device.index
        if len(target) == len(far.address):
            gateway, source = far.address, self.addresses[end.router]
        else:
            gateway, source = far.link_local, self.addresses6[end.router]
        return messages.new_route(target, index, gateway, source, metric, replaces, length)

    def learnt_prefixes(self, router: str, links: Container[str] | None = None) -> list[Prefix]:
        return [each for target in self.learnt_by(router, links) for each in self.prefixes[target]]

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
            self.route(prefix, end, replaces=False)  # A user may have a better one.
            for target, way_out in self.first_hops(end.router).items()
            if way_out is end and target not in learnt
            for prefix in self.prefixes[target]
        ]
        return [*end.addresses6(), *end.neighbours(far), *routes]

    def _configure(self, router: str) -> Iterable[bytes]:
        for prefix in self.own_prefixes(router):
            yield messages.new_address(messages.LOOPBACK, *prefix)
        for access in self.accesses_at[router]:
            yield messages.set_up_beside_vxlans(access.gateway.device.index)
            yield from access.gateway.addresses()
            yield from access.gateway.neighbours(access.eth0)
        for end in self.ends_at[router]:
            yield from end.addresses()
            yield from end.neighbours(self.far_end(end))
        yield from self._routes(router, set(self.addresses) - set(self.learnt_by(router)))
        # Last, so that no probe gets through a router that cannot forward yet.
        for end in self.ends_at[router]:
            yield messages.new_default_fdb(end.device.index, end.group)

    def _routes(self, router: str, targets: Container[str], metric: int = 0) -> list[bytes]:
        return [
            self.route(prefix, end, metric)
            for target, end in self.first_hops(router).items()
            if target in targets
            for prefix in self.prefixes[target]
        ]

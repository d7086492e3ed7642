"""The interfaces, addresses and static routes of one network's routers.

They are fixed for the life of the network, so whichever process plays a router gets the same.
"""

from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from ipaddress import ip_network
from socket import AF_INET6, inet_aton, inet_pton

from reknit.dataplane import addressing
from reknit.dataplane.routers.access import Access
from reknit.dataplane.routers.interfaces import Interface, packed
from reknit.dataplane.routers.process import has_usual_ipv6
from reknit.kernel import messages
from reknit.kernel.messages import Device
from reknit.kernel.route_tables import Prefix, is_link_local, only
from reknit.model import Embedding, Router, first_links, links_at

_FIRST_GROUP = 1 << 20  # Above every tunnel's nexthop id.


@dataclass(frozen=True)
class End(Interface):
    """One end of a virtual link."""

    link: str
    router: str
    vni: int
    group: int
    """The id of the nexthop group, in the router's host, that chooses the paths."""


def _interface_names(embedding: Embedding) -> dict[str, Iterator[str]]:
    """Name each router's interfaces: those of its links in their order, then its access links."""
    wishes: dict[str, list[tuple[str, str]]] = {router: [] for router in embedding.network.routers}
    for link in embedding.links.values():
        for router, port in zip((link.a, link.b), link.ports, strict=True):
            wishes[router].append((link.other_end(router), port.name))
    for endpoint in embedding.network.endpoints.values():
        wishes[endpoint.router].append((endpoint.name, endpoint.router_port.name))
    return {
        router: iter(addressing.interface_names([p for p, _ in each], [name for _, name in each]))
        for router, each in wishes.items()
    }


class Wiring:
    def __init__(self, embedding: Embedding, vnis: addressing.IdPool) -> None:
        network, routers = embedding.network, embedding.network.routers
        self.ends: dict[str, tuple[End, End]] = {}
        self.ends_at: dict[str, list[End]] = {router: [] for router in routers}
        self._links_at = links_at(routers, embedding.links.values())
        self.own = {name for name, router in routers.items() if router.workload.is_own}
        """The routers whose routes are their user's business."""
        names = _interface_names(embedding)
        self._join(embedding, vnis, names)
        self.addresses = {n: inet_aton(each.address) for n, each in routers.items() if each.address}
        sixes = {name: each.address6 for name, each in routers.items() if each.address6}
        self.addresses6 = {name: inet_pton(AF_INET6, text) for name, text in sixes.items()}
        self.loopbacks = {name: self._loopback(router) for name, router in routers.items()}
        """The addresses on each router's `lo`, with their lengths."""
        self.accesses_at: dict[str, list[Access]] = {router: [] for router in routers}
        self.prefixes = {router: self.own_prefixes(router) for router in routers}
        """What is routed towards each router: its own addresses, and its endpoints' subnets."""
        first_index = addressing.FIRST_ROUTER_INDEX + len(self.ends)
        for index, endpoint in enumerate(network.endpoints.values(), first_index):
            access = Access.of(network, endpoint, index, next(names[endpoint.router]))
            self.accesses_at[endpoint.router].append(access)
            known = self.prefixes[endpoint.router]
            known += [each for each in access.gateway.prefixes if each not in known]
        self.across = {
            (end.router, end.device.index): far
            for a, b in self.ends.values()
            for end, far in ((a, b), (b, a))
        }
        """The far end, by a router and the index of one of its interfaces."""
        self.interfaces = {
            router: {messages.LOOPBACK, *(near.device.index for near, _ in self.sides(router))}
            for router in (() if network.is_static else routers)
        }
        self.speakers = {name for name, router in routers.items() if router.workload.timers}
        """The routers that have a generated configuration."""
        self.configuration = {router: list(self._configure(router)) for router in routers}
        """The messages that make a process this router, once it has the devices."""
        self.openings = {
            router: [messages.new_default_fdb(end.device.index, end.group) for end in ends]
            for router, ends in self.ends_at.items()
        }
        """They come last, so that no probe gets through a router that cannot forward yet."""

    def _join(
        self, embedding: Embedding, vnis: addressing.IdPool, names: Mapping[str, Iterator[str]]
    ) -> None:
        network = embedding.network
        free = addressing.LinkAddresses(network.claimed)
        has_ipv6 = network.ipv6 or has_usual_ipv6(network)
        for index, link in enumerate(embedding.links.values(), addressing.FIRST_ROUTER_INDEX):
            is_hidden = not network.auto_addresses or any(port.addresses for port in link.ports)
            vni, addresses = vnis.take(), free.take(is_hidden)
            addresses6 = free.take6() if network.ipv6 and not is_hidden else (b"", b"")
            for side, router in enumerate((link.a, link.b)):
                end = End(
                    Device(index, next(names[router]), addressing.mac(2 * vni + side)),
                    addresses[side],
                    addresses6[side],
                    link.name,
                    router,
                    vni,
                    _FIRST_GROUP + 2 * vni + side,
                    named=packed(link.ports[side].addresses),
                    is_hidden=is_hidden,
                    has_ipv6=has_ipv6,
                    may_change_mac=network.may_change_macs(router),
                )
                self.ends_at[router].append(end)
            self.ends[link.name] = self.ends_at[link.a][-1], self.ends_at[link.b][-1]

    def _loopback(self, router: Router) -> list[Prefix]:
        named = packed(router.addresses)
        firsts = (each.get(router.name) for each in (self.addresses, self.addresses6))
        return [*(only(each) for each in firsts if each and each not in dict(named)), *named]

    def sides(self, router: str) -> list[tuple[Interface, Interface]]:
        """Pair each of a router's interfaces with the one across its link."""
        links = [(end, self.far_end(end)) for end in self.ends_at[router]]
        return [*links, *((each.gateway, each.eth0) for each in self.accesses_at[router])]

    def given_addresses(self, router: str) -> set[tuple[int, bytes]]:
        """Give those that `configuration` puts on each interface, by its index."""
        given = {(messages.LOOPBACK, address) for address, _ in self.loopbacks[router]}
        for near, _ in self.sides(router):
            addresses = near.link_local, *(address for address, _ in near.shown)
            given.update((near.device.index, address) for address in addresses)
        return given

    def far_end(self, end: End) -> End:
        a, b = self.ends[end.link]
        return b if end is a else a

    def own_prefixes(self, router: str) -> list[Prefix]:
        return [only(each) for each, _ in self.loopbacks[router] if not is_link_local(each)]

    def stub_interfaces(self, router: str) -> list[str]:
        """Name a router's interfaces that lead to no other router."""
        return ["lo", *(access.gateway.device.name for access in self.accesses_at[router])]

    def host_routes(self, router: str) -> list[str]:
        """Give FRR's static routes that announce each address of `lo` without its subnet."""
        wider = (each for each in self.own_prefixes(router) if each not in self.loopbacks[router])
        return [f"{'ip' if len(p[0]) == 4 else 'ipv6'} route {ip_network(p)} lo" for p in wider]

    def route(self, prefix: Prefix, end: End, replaces: bool = True) -> bytes:
        """Make the message by which a router sends a prefix out of one of its ends."""
        (target, length), far, index = prefix, self.far_end(end), end.device.index
        if len(target) == len(far.address):
            gateway, source = far.address, self.addresses.get(end.router, b"")
        else:
            gateway, source = far.link_local, self.addresses6.get(end.router, b"")
        return messages.new_route(target, index, gateway, source, 0, replaces, length)

    def diversion(self, address: bytes, end: End) -> bytes:
        """The same for one address, by the local table, where no routing daemon sees it."""
        far, metric = self.far_end(end), messages.DIVERTED_METRIC
        gateway, source = (far.address, end.address) if len(address) == 4 else (far.link_local, b"")
        return messages.new_route(address, end.device.index, gateway, source, metric, local=True)

    def first_hops(self, source: str) -> dict[str, End]:
        """Find the way out of `source` to each router it reaches, the nearest first."""
        exits = {end.link: end for end in self.ends_at[source]}
        firsts = first_links(self._links_at, source)
        return {target: exits[link.name] for target, (_, link) in firsts.items()}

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
        far, routes = self.far_end(end), self._static_routes(end.router, end)
        return [*end.addresses6(), *end.hidden_routes(far), *end.neighbours(far), *routes]

    def routed(self, router: str, target: str) -> list[Prefix]:
        """List the prefixes of a target that the agent may route in a router."""
        if router in self.own:
            return []
        return [each for each in self.prefixes[target] if each not in self.prefixes[router]]

    def _configure(self, router: str) -> Iterable[bytes]:
        for prefix in self.loopbacks[router]:
            yield messages.new_address(messages.LOOPBACK, *prefix)
        for access in self.accesses_at[router]:
            yield messages.set_up_beside_vxlans(access.gateway.device.index)
            yield from access.gateway.addresses()
            yield from access.gateway.neighbours(access.eth0)
        for end in self.ends_at[router]:
            yield from end.addresses()
            yield from end.hidden_routes(self.far_end(end))
            yield from end.neighbours(self.far_end(end))
        yield from self._static_routes(router)

    def _static_routes(self, router: str, by: End | None = None) -> list[bytes]:
        """Make the routes that no daemon gives a router. A user's own route is never replaced."""
        learnt = self.distances(router, self.speakers) if router in self.speakers else {}
        return [
            self.route(prefix, end, replaces=by is None)
            for target, end in self.first_hops(router).items()
            if target not in learnt and by in (None, end)
            for prefix in self.routed(router, target)
        ]

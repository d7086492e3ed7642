"""The substrate in the kernel: its interfaces, and the paths that are routed over them."""

import errno
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

from reknit.dataplane import addressing
from reknit.dataplane.traffic_control import filters, shaping
from reknit.errors import ReknitError
from reknit.kernel import messages
from reknit.kernel.messages import Device
from reknit.kernel.namespaces import Namespace
from reknit.kernel.netlink import Batch, Netlink
from reknit.limits import LARGEST_MTU
from reknit.model import LinkKey, Path, Substrate, link_key
from reknit.model.network import USUAL_MTU

MTU = LARGEST_MTU + 100
"""Holds any network's packets inside a tunnel, with room to spare."""

_COMING_UP_S = 5
NOWHERE_NEXTHOP = 1
QUEUE_PACKETS = 256
"""The length of an interface's queue for probes and heartbeats."""

Ports = Mapping[tuple[str, str], Device]
"""The interface that a node has towards a neighbour."""

# The kernel deletes routes through an interface that goes down, and refuses new ones. Either way
# its report of the failure is on its way to the controller, which will plan again.
LINK_WENT_DOWN = (errno.ENETDOWN, errno.ENETUNREACH, errno.ENODEV)
ALREADY_GONE = (errno.ESRCH, errno.ENOENT, *LINK_WENT_DOWN)


def plan_ports(substrate: Substrate) -> Ports:
    """Give every interface its own index: the kernel is slow to report carrier loss otherwise."""
    ports: dict[tuple[str, str], Device] = {}
    for node, hops in substrate.hops.items():
        names = addressing.interface_names(hop.node for hop in hops)
        for hop, name in zip(hops, names, strict=True):
            index = addressing.FIRST_INDEX + len(ports)
            ports[node, hop.node] = Device(index, name, addressing.mac(index))
    return ports


def is_working(namespace: Namespace, index: int) -> bool:
    replies = namespace.netlink.send([messages.get_link(index)], LINK_WENT_DOWN)
    return any(messages.link_state(reply)[1] for reply in replies)


def await_working(namespace: Namespace, index: int, deadline: float) -> bool:
    """Wait until an interface carries packets. Return False if the deadline comes first."""
    while not is_working(namespace, index):
        if time.monotonic() > deadline:
            return False
        time.sleep(0.001)
    return True


@dataclass(frozen=True)
class Tunnel:
    """A path as it is installed. End 0 is at its first node, end 1 at its last."""

    id: int
    path: Path
    mtu: int

    def directions(self) -> Iterable[tuple[bytes, tuple[str, ...]]]:
        """Yield each end's address with the nodes that lead to it."""
        yield addressing.tunnel_address(self.id, 1), self.path.nodes
        yield addressing.tunnel_address(self.id, 0), self.path.nodes[::-1]


class Underlay:
    def __init__(
        self, substrate: Substrate, nodes: Mapping[str, Namespace], ports: Ports, rate_scale: float
    ) -> None:
        self.substrate, self.nodes, self.ports = substrate, nodes, ports
        self.rate_scale = rate_scale
        self.ids = addressing.IdPool("paths and classes", shaping.PATH_IDS)
        self.tunnels: dict[int, Tunnel] = {}
        self.on_open: Callable[[Tunnel, Batch], None] = lambda tunnel, batch: None
        self.on_close = self.on_open
        self.on_new_mtu: Callable[[LinkKey], None] = lambda link: None
        self._jumbo_tunnels = defaultdict[LinkKey, Counter[int]](Counter)
        """How many cross each link, by their MTU."""
        self._mtus: dict[LinkKey, int] = {}
        self._limits: dict[LinkKey, int] = {}
        self._limiting = threading.RLock()

    def netlink(self, node: str) -> Netlink:
        return self.nodes[node].netlink

    def bring_up(self) -> None:
        """Shape and raise the interfaces that the backend has made."""
        batch = Batch()
        for number, (node, hops) in enumerate(self.substrate.hops.items()):
            batch.add(
                self.netlink(node),
                messages.new_address(messages.LOOPBACK, addressing.node_address(number), 32),
                messages.new_nexthop(NOWHERE_NEXTHOP, addressing.NOWHERE),
                filters.add_hooks(messages.LOOPBACK),
            )
            for hop in hops:
                index = self.ports[node, hop.node].index
                link = self.substrate.links[hop.link]
                batch.add(
                    self.netlink(node),
                    messages.tune_link(index, QUEUE_PACKETS, f"to {hop.node}"),
                    *shaping.shape_link(index, self.scaled(link.capacity_bps), link.queue_ms),
                    filters.add_hooks(index),  # Adding them later would empty its queues.
                    messages.set_link(index, True),
                )
        batch.commit()
        self.await_links(self.substrate.links)
        self.set_neighbours(self.substrate.links)

    def limit(self, capacities: Mapping[LinkKey, int]) -> None:
        with self._limiting:
            self._limits.update(capacities)
            batch = Batch()
            for key, bps in capacities.items():
                for hop, netlink, index in self.hops_along((*key, key[0])):
                    queue = self.queue_ms(hop), self.mtu_on(hop)
                    batch.add(netlink, *shaping.limit_link(index, self.scaled(bps), *queue))
            batch.commit(LINK_WENT_DOWN)

    def mtu_on(self, hop: tuple[str, str]) -> int:
        """Give the largest packet that a link's shared queues must hold."""
        return self._mtus.get(link_key(*hop), USUAL_MTU)

    def queue_ms(self, hop: tuple[str, str]) -> float:
        return self.substrate.links[link_key(*hop)].queue_ms

    def packets_a_batch(self, bps: int, mtu: int = USUAL_MTU) -> int:
        """Give the largest batch of packets for a virtual link, whatever path it may take."""
        least_bps, least_ms = self._tightest
        return shaping.packets_a_batch(self.scaled(bps or least_bps), least_ms, mtu)

    @cached_property
    def _tightest(self) -> tuple[int, float]:
        links = self.substrate.links.values()
        least_bps = min((link.capacity_bps for link in links), default=0)
        return least_bps, min((link.queue_ms for link in links), default=0)

    def scaled(self, bps: int) -> int:
        return round(bps * self.rate_scale)

    def set_neighbours(self, links: Iterable[LinkKey]) -> None:
        """Give each end the other's MAC. An interface forgets it when it is set down."""
        batch = Batch()
        for a, b in links:
            for node, peer in ((a, b), (b, a)):
                index, mac = self.ports[node, peer].index, self.ports[peer, node].mac
                batch.add(
                    self.netlink(node), messages.new_neighbour(index, addressing.NEXT_NODE, mac)
                )
        batch.commit(LINK_WENT_DOWN)

    def is_set_up(self, node: str, peer: str) -> bool:
        """Say whether an interface is set up, whether or not it has a carrier."""
        question = messages.get_link(self.ports[node, peer].index)
        return any(map(messages.is_set_up, self.netlink(node).send([question], LINK_WENT_DOWN)))

    def await_links(self, links: Iterable[LinkKey]) -> None:
        """Wait until links that were set up carry packets, which the kernel sees to later."""
        deadline = time.monotonic() + _COMING_UP_S
        for a, b in links:
            for node, peer in ((a, b), (b, a)):
                if not await_working(self.nodes[node], self.ports[node, peer].index, deadline):
                    raise ReknitError(f"link {a}-{b} did not come up in {_COMING_UP_S} s")

    def open_tunnel(self, batch: Batch, path: Path, mtu: int) -> Tunnel:
        """Route a path both ways, and give each end a nexthop, with the tunnel's id, into it."""
        tunnel = Tunnel(self.ids.take(), path, mtu)
        self.tunnels[tunnel.id] = tunnel
        self._count_jumbo(tunnel, 1)
        self.on_open(tunnel, batch)
        self.route(batch, tunnel)
        return tunnel

    def route(self, batch: Batch, tunnel: Tunnel) -> None:
        for address, nodes in tunnel.directions():
            for _, netlink, index in self.hops_along(nodes):
                batch.add(netlink, messages.new_route(address, index, addressing.NEXT_NODE))
            batch.add(self.netlink(nodes[-1]), messages.new_local_route(address))
            batch.add(self.netlink(nodes[0]), messages.new_nexthop(tunnel.id, address))

    def hops_along(self, nodes: Sequence[str]) -> Iterator[tuple[tuple[str, str], Netlink, int]]:
        """Yield each hop, with the socket of the node that it leaves and the interface's index."""
        for hop in pairwise(nodes):
            yield hop, self.netlink(hop[0]), self.ports[hop].index

    def close_tunnel(self, tunnel: Tunnel) -> None:
        batch = Batch()
        if self.tunnels.pop(tunnel.id, None):
            self._count_jumbo(tunnel, -1)
        self.on_close(tunnel, batch)
        self.unroute(batch, tunnel)
        batch.commit(ALREADY_GONE)
        self.ids.give_back(tunnel.id)

    def unroute(self, batch: Batch, tunnel: Tunnel) -> None:
        for address, nodes in tunnel.directions():
            batch.add(self.netlink(nodes[0]), messages.delete_nexthop(tunnel.id))
            batch.add(self.netlink(nodes[-1]), messages.delete_route(address, local=True))
            for node in nodes[:-1]:
                batch.add(self.netlink(node), messages.delete_route(address))

    def _count_jumbo(self, tunnel: Tunnel, change: int) -> None:
        """Let a link's shared queues grow only while larger packets cross it."""
        for key in tunnel.path.links if tunnel.mtu > USUAL_MTU else ():
            self._jumbo_tunnels[key][tunnel.mtu] += change
            before, mtu = self.mtu_on(key), max(+self._jumbo_tunnels[key], default=USUAL_MTU)
            if mtu == before:
                continue
            with self._limiting:
                self._mtus[key] = mtu
                bps = self._limits.get(key, self.substrate.links[key].capacity_bps)
                size = partial(shaping.queue_bytes, self.scaled(bps), self.queue_ms(key))
                if size(mtu) != size(before):  # Only on a slow link, so few recoveries pay for it.
                    self.limit({key: bps})
            self.on_new_mtu(key)

"""What a network's flows leave of its virtual links, for a goodput test."""

import contextlib
import math
import struct
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from ipaddress import ip_address
from socket import AF_INET, AF_INET6
from typing import NamedTuple

from reknit.dataplane.flows.readings import FlowKey
from reknit.dataplane.wiring import End, Wiring
from reknit.kernel import messages
from reknit.kernel.namespaces import Namespace
from reknit.kernel.netlink import attribute, find_attribute, message
from reknit.model import Embedding, Flow

_GET_ROUTE, _TARGET, _INTERFACE = 26, 1, 4
_FULL, _SPLIT = 0.995, 0.7
"""How much of the room is offered. The kernel spreads a test over split paths unevenly."""


class Leeway(NamedTuple):
    """Rates are of IP packets, in the scenario's units."""

    room_bps: float
    flows: Mapping[FlowKey, float]
    """Those that go the test's way, each with the size of its packets over their payload."""
    moving: Sequence[FlowKey]
    """The TCP flows that cross it in either direction, and should be delivering."""
    is_cautious: bool


class Crossings:
    """Asks the routers which way each flow takes, since a daemon may have chosen it."""

    def __init__(
        self,
        embedding: Embedding,
        wiring: Wiring,
        namespace: Callable[[str], Namespace | None],
        address_of: Callable[[str, int], str],
        limits_bps: Callable[[End], float],
    ) -> None:
        """`limits_bps` gives the rate to which an impairment holds what leaves an end."""
        self._embedding, self._network, self._wiring = embedding, embedding.network, wiring
        self._namespace, self._address_of, self._limits_bps = namespace, address_of, limits_bps

    def leeways(self, receivers: Sequence[End]) -> dict[str, Leeway]:
        """Give one for each link, tested towards one of these ends, whose test meets a flow."""
        network, demands_bps = self._network, defaultdict[End, float](float)
        ways = {name: self._way_of(flow, flow.a, flow.b) for name, flow in network.flows.items()}
        for name, flow in network.flows.items():
            bps = flow.rate_bps * self._inflation(flow) if flow.rate_bps else math.inf
            if flow.is_tcp:
                bps = min([bps, *map(self._carried_bps, ways[name])])
            for hop in ways[name]:
                bps = min(bps, self._carried_bps(hop))
                demands_bps[hop] += bps
        # A full queue would delay these flows' acknowledgements.
        returns = {
            name: self._way_of(flow, flow.b, flow.a)
            for name, flow in network.flows.items()
            if flow.is_tcp and all(map(self._carried_bps, ways[name]))
        }
        for hop in (hop for way in returns.values() for hop in way):
            demands_bps.setdefault(hop, 0)
        tests = {
            end.link: self._way(self._wiring.far_end(end).router, end.address, end.router)
            for end in receivers
        }
        testers, leeways = Counter(hop for way in tests.values() for hop in way), {}
        for link, way in tests.items():
            if not (shared := [hop for hop in way if hop in demands_bps]):
                continue
            along = [network.flows[name] for name, own in ways.items() if set(own) >= set(way)]
            leeways[link] = Leeway(
                min(self._room_bps(hop, demands_bps[hop]) / testers[hop] for hop in shared),
                {(network.name, flow.name): self._inflation(flow) for flow in along},
                [(network.name, n) for n, back in returns.items() if {*back, *ways[n]} & set(way)],
                any(len(self._shares_bps(hop)) > 1 for hop in shared),
            )
        return leeways

    def _inflation(self, flow: Flow) -> float:
        payload = flow.packet_bytes or self._network.mtu - flow.header_bytes
        return 1 + flow.header_bytes / payload

    def _carried_bps(self, hop: End) -> float:
        embedding, link = self._embedding, self._embedding.links[hop.link]
        if not link.bandwidth_bps and embedding.passes_traffic(hop.link):
            return self._limits_bps(hop)
        return min(embedding.carried_bps(link), self._limits_bps(hop))

    def _shares_bps(self, hop: End) -> list[int]:
        route, link = self._embedding.routes.get(hop.link), self._embedding.links[hop.link]
        return [path.bps for path in route.active(link.bandwidth_bps)] if route else []

    def _room_bps(self, hop: End, demand_bps: float) -> float:
        room_bps = _FULL * self._carried_bps(hop) - demand_bps
        if len(shares_bps := self._shares_bps(hop)) > 1:  # All flows may be on the thinnest.
            free = 1 - demand_bps / max(1, min(shares_bps))
            room_bps = min(room_bps, _SPLIT * sum(shares_bps) * free)
        return max(0, room_bps)

    def _way_of(self, flow: Flow, source: str, target: str) -> list[End]:
        network = self._network
        if not (text := self._address_of(target, flow.ip_version)):
            return []  # Its network is still coming up.
        address = ip_address(text).packed
        return self._way(network.router_of(source), address, network.router_of(target))

    def _way(self, router: str, address: bytes, last: str) -> list[End]:
        """List the ends by which packets for an address leave the routers, as far as they get."""
        way: list[End] = []
        while router != last and (end := self._exit(router, address)) and end not in way:
            way.append(end)
            router = self._wiring.far_end(end).router
        return way

    def _exit(self, router: str, address: bytes) -> End | None:
        family = AF_INET if len(address) == 4 else AF_INET6
        body = messages.ROUTE.pack(family, 8 * len(address), *[0] * 7) + attribute(_TARGET, address)
        if not (namespace := self._namespace(router)):
            return None
        with contextlib.suppress(OSError):  # It has just gone.
            for reply in namespace.netlink.send([message(_GET_ROUTE, 0, body)], range(1, 256)):
                (index,) = struct.unpack(
                    "=i", find_attribute(reply[messages.ROUTE.size :], _INTERFACE)
                )
                ends = self._wiring.ends_at[router]
                return next((end for end in ends if end.device.index == index), None)
        return None

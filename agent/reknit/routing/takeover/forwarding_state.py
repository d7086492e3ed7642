"""What a router forwards by, whoever put it there, and the messages that hand it to another."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from ipaddress import ip_address

from reknit.dataplane.routers.wiring import Wiring
from reknit.kernel import address_tables, messages, route_tables
from reknit.kernel.address_tables import KernelAddress
from reknit.kernel.namespaces import Namespace
from reknit.kernel.route_tables import PASS_ON, KernelRoute, Prefix, is_link_local, only
from reknit.routing.reach import Table

HERE = KernelRoute()
"""Stands for one of a router's own addresses, among its routes."""

_FRR_PEER = bytes((169, 254, 0, 1))
"""FRR may route IPv4 to an unnumbered peer by this gateway, for which nobody answers ARP."""


@dataclass(frozen=True)
class ForwardingState:
    namespace: Namespace
    routes: Table
    addresses: tuple[KernelAddress, ...]
    neighbours: Mapping[tuple[int, bytes], bytes]
    """The MAC by interface and address. It is empty for a permanent entry."""

    @classmethod
    def read(cls, namespace: Namespace) -> "ForwardingState":
        found = address_tables.read_addresses(namespace)
        addresses = tuple(each for each in found if not ip_address(each.address).is_loopback)
        routes = route_tables.read_main(namespace)
        routes |= {only(each.address): HERE for each in addresses if each.is_routable}
        return cls(namespace, routes, addresses, address_tables.read_neighbours(namespace))

    @cached_property
    def held_routes(self) -> Table:
        """Give its routes for the held table, which leaves local prefixes to the main one."""
        return {prefix: route if route.exits else PASS_ON for prefix, route in self.routes.items()}

    def over(self, other: "ForwardingState") -> "ForwardingState":
        """Add what only the other has."""
        if other is self:
            return self
        return replace(
            self,
            routes={**other.routes, **self.routes},
            addresses=tuple(dict.fromkeys((*self.addresses, *other.addresses))),
            neighbours={**other.neighbours, **self.neighbours},
        )


def portable(prefix: Prefix, route: KernelRoute, wiring: Wiring, router: str) -> KernelRoute:
    """Fit a route for a replacement, which has only the agent's interfaces at first."""
    known = wiring.interfaces[router]
    hops = tuple(hop for hop in route.hops if hop.interface in known)
    if is_link_local(prefix[0]) or (route.kind == messages.UNICAST and not hops):
        return PASS_ON
    # IPv6 takes no source for which a local route only stands in.
    return route._replace(hops=hops, source=route.source if len(route.source) == 4 else b"")


class Handover:
    """The messages that give a replacement its router's state, encoded before any failure.

    `setup` will run again, and must not find its addresses and routes there already. So the routes
    go to the held table, and local routes stand in for the addresses until it has ended.
    """

    def __init__(
        self, state: ForwardingState, wiring: Wiring, router: str, has_setup: bool
    ) -> None:
        self.state = state
        self.routes = {p: portable(p, route, wiring, router) for p, route in state.routes.items()}
        given, known = wiring.given_addresses(router), wiring.interfaces[router]
        own = [each for each in state.addresses if (each.interface, each.address) not in given]
        addresses = [address_tables.give(each) for each in own if each.interface in known]
        stand_ins = {
            each.address: each.interface in known
            for each in own
            if (has_setup or each.interface not in known) and not is_link_local(each.address)
        }
        neighbours = self._neighbours(wiring, router)
        self.at_takeover = [
            *(() if has_setup else addresses),
            *map(messages.new_local_route, stand_ins),
            *neighbours,
            *(route_tables.hold(*each) for each in self.routes.items()),
            *route_tables.set_rules(state.namespace, route_tables.HELD_FIRST, True),
        ]
        ends = {address: messages.delete_local_route(address) for address in stand_ins}
        self.after_setup = [*addresses, *neighbours] if has_setup else []
        self.after_setup += [ends[address] for address, is_given in stand_ins.items() if is_given]
        self.at_release = list(ends.values())

    def _neighbours(self, wiring: Wiring, router: str) -> list[bytes]:
        """A first question might be lost, and the next comes a second later."""
        macs = {near.device.index: far.device.mac for near, far in wiring.sides(router)}
        hops = (hop for route in self.routes.values() for hop in route.hops)
        entries = {(h.interface, h.gateway): macs.get(h.interface, b"") for h in hops if h.gateway}
        # `setup` may add a permanent one again, and must not find it there.
        entries |= {key: mac for key, mac in self.state.neighbours.items() if key[1] != _FRR_PEER}
        return [
            address_tables.suggest_neighbour(index, address, mac)
            for (index, address), mac in entries.items()
            if mac and index in macs
        ]

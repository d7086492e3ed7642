"""Gives each router and endpoint addresses that no other network of the testbed uses."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from ipaddress import IPv4Address, IPv6Address

from reknit.errors import WrongState
from reknit.model import Network

_FIRST = IPv4Address("10.0.0.0")
_BLOCKS = 65536
_ROUTER_PLACES, _ENDPOINT_PLACES = range(1, 255), range(2, 256, 4)


class Addresses:
    """A network takes the lowest free /24 blocks: the first has 10.0.1.1, 10.0.1.2, and so on.

    Its endpoints take further blocks. IPv6 follows: a router at 10.0.1.2 has fd52:0:1::2, and an
    endpoint at 10.0.2.6 has fd52:0:2:6::2.
    """

    def __init__(self, base: "Addresses | None" = None) -> None:
        self._owners: dict[int, str] = dict(base._owners) if base else {}

    def assign(self, network: Network) -> Network:
        def six(text: str) -> str:
            return str(IPv6Address(text)) if network.ipv6 else ""

        routers, endpoints = {}, {}
        places = self._places(network.name, _ROUTER_PLACES)
        for router, (block, at) in zip(network.routers.values(), places, strict=False):
            address, address6 = str(_FIRST + 256 * block + at), six(f"fd52:0:{block:x}::{at:x}")
            routers[router.name] = replace(router, address=address, address6=address6)
        places = self._places(network.name, _ENDPOINT_PLACES)
        for each, (block, at) in zip(network.endpoints.values(), places, strict=False):
            address, address6 = str(_FIRST + 256 * block + at), six(f"fd52:0:{block:x}:{at:x}::2")
            endpoints[each.name] = replace(each, address=address, address6=address6)
        return replace(network, routers=routers, endpoints=endpoints)

    def release(self, network: str) -> None:
        self._owners = {block: owner for block, owner in self._owners.items() if owner != network}

    def _places(self, network: str, in_block: range) -> Iterator[tuple[int, int]]:
        """Take each block only as its first place is asked for."""
        for block in (each for each in itertools.count(1) if each not in self._owners):
            if block >= _BLOCKS:
                raise WrongState("the testbed has no router addresses left")
            self._owners[block] = network
            yield from ((block, place) for place in in_block)

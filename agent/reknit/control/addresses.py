"""Gives routers and endpoints addresses that neither another network nor their user has."""

from collections.abc import Iterator
from dataclasses import replace
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_network

from reknit.errors import WrongState
from reknit.model import Network

_RANGES = {0: IPv4Network("10.0.0.0/8"), 2: IPv4Network("198.18.0.0/15")}
"""By their second group in IPv6. The later one is for a user who has taken all of the first."""
_ROUTER_PLACES, _ENDPOINT_PLACES = range(1, 255), range(2, 256, 4)

_Block = tuple[int, int]
"""A range, and the number of a /24 in it."""


class Addresses:
    """A network takes the lowest free /24 blocks: the first has 10.0.1.1, 10.0.1.2, and so on.

    Its endpoints take further blocks. IPv6 follows: a router at 10.0.1.2 has fd52:0:1::2, and an
    endpoint at 10.0.2.6 has fd52:0:2:6::2.
    """

    def __init__(self, base: "Addresses | None" = None) -> None:
        self._owners: dict[_Block, str] = dict(base._owners) if base else {}

    def assign(self, network: Network) -> Network:
        def six(text: str) -> str:
            return str(IPv6Address(text)) if network.ipv6 else ""

        routers, endpoints = dict(network.routers), dict(network.endpoints)
        wanting = list(routers.values()) if network.auto_addresses else []
        places = self._places(network, _ROUTER_PLACES)
        for router, (address, group, at) in zip(wanting, places, strict=False):
            routers[router.name] = replace(
                router,
                address=router.address or address,
                address6=router.address6 or six(f"{group}::{at:x}"),
            )
        behind = [each for each in endpoints.values() if each.auto_addresses]
        places = self._places(network, _ENDPOINT_PLACES)
        for each, (address, group, at) in zip(behind, places, strict=False):
            endpoints[each.name] = replace(
                each, address=address, address6=six(f"{group}:{at:x}::2")
            )
        return replace(network, routers=routers, endpoints=endpoints)

    def release(self, network: str) -> None:
        self._owners = {block: owner for block, owner in self._owners.items() if owner != network}

    def _places(self, network: Network, in_block: range) -> Iterator[tuple[str, str, int]]:
        """Yield an address, the start of its block in IPv6, and its place in the block.

        Each block is taken only as its first place is asked for.
        """
        claimed = [ip_network(each) for each in network.claimed]
        for group, whole in _RANGES.items():
            if any(isinstance(c, IPv4Network) and whole.subnet_of(c) for c in claimed):
                continue
            for number in range(1, whole.num_addresses // 256):
                if (group, number) in self._owners:
                    continue
                first, start = int(whole[0]) + 256 * number, f"fd52:{group:x}:{number:x}"
                if claimed and _meets(claimed, first, start):
                    continue
                self._owners[group, number] = network.name
                yield from ((str(IPv4Address(first + at)), start, at) for at in in_block)
        raise WrongState("the testbed has no router addresses left")


def _meets(claimed: list[IPv4Network | IPv6Network], first: int, start: str) -> bool:
    four, six = IPv4Network((first, 24)), IPv6Network(f"{start}::/48")
    return any(c.overlaps(four) if isinstance(c, IPv4Network) else c.overlaps(six) for c in claimed)

"""Faults inside one network, which the controller neither sees nor mends."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from reknit.model.network import Network, VirtualLink


@dataclass(frozen=True)
class Breakage:
    crashed: frozenset[str] = frozenset()
    frozen: frozenset[str] = frozenset()
    """Both hold endpoints."""
    unplugged: frozenset[str] = frozenset()
    """Virtual links without a carrier."""
    blocked: frozenset[tuple[str, str]] = frozenset()
    """Each is a sender and a receiver, which a partition keeps apart."""

    def __or__(self, other: "Breakage") -> "Breakage":
        return Breakage(
            self.crashed | other.crashed,
            self.frozen | other.frozen,
            self.unplugged | other.unplugged,
            self.blocked | other.blocked,
        )

    def is_within(self, other: "Breakage") -> bool:
        """Say whether to repair what `other` names repairs all of this."""
        endpoints = self.crashed | self.frozen <= other.crashed | other.frozen
        return endpoints and self.unplugged <= other.unplugged and self.blocked <= other.blocked

    def separates(self, a: str, b: str) -> bool:
        return (a, b) in self.blocked or (b, a) in self.blocked

    def cut_links(self, links: Mapping[str, VirtualLink]) -> list[str]:
        """Name those that carry nothing, in one direction at least."""
        return [n for n, v in links.items() if n in self.unplugged or self.separates(v.a, v.b)]

    def dead_endpoints(self, network: Network, down_nodes: Collection[str]) -> frozenset[str]:
        return self.crashed | {n for n, each in network.endpoints.items() if each.at in down_nodes}


Breakages = Mapping[str, Breakage]
"""By network."""


def joined(parts: Iterable[tuple[str, Breakage]]) -> dict[str, Breakage]:
    whole: dict[str, Breakage] = {}
    for network, breakage in parts:
        whole[network] = whole.get(network, Breakage()) | breakage
    return whole

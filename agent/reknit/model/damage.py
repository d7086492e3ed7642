"""What a disaster has destroyed, and what one stage of its repair gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from reknit.model.failure import Elements
from reknit.model.ledger import Ledger, Shortfall
from reknit.model.substrate import LinkKey

CPU_UNIT, BPS_UNIT = 1000, 1_000_000
"""Repairs come in whole CPU units and whole Mbit/s, but for the last piece of a capacity."""


@dataclass(frozen=True)
class Damage:
    """What each node and link lacks. A link that is down only with its node is not damaged."""

    millicpu: Mapping[str, int] = field(default_factory=dict)
    bps: Mapping[LinkKey, int] = field(default_factory=dict)
    node_loads: Mapping[str, int] = field(default_factory=dict)
    """The CPU that routers had booked there before it failed, and 1 for each router."""
    link_loads: Mapping[LinkKey, int] = field(default_factory=dict)
    """The bandwidth that paths had booked there before it failed, and 1 for each path."""

    def __bool__(self) -> bool:
        return bool(self.millicpu or self.bps)

    def candidate_nodes(self, ledger: Ledger) -> list[str]:
        """List the damaged nodes that have a neighbour which works, at least in part."""
        down, neighbours = ledger.down_nodes, ledger.substrate.neighbours
        return [n for n in self.millicpu if any(far not in down for far in neighbours(n))]

    def candidate_links(self, ledger: Ledger, millicpu: Mapping[str, int]) -> list[LinkKey]:
        """List the damaged links whose nodes both work, once nodes have been given `millicpu`."""
        down = ledger.down_nodes - self._mended_nodes(ledger, millicpu).keys()
        halves = ledger.substrate.halves
        return [key for key in self.bps if all(map(down.isdisjoint, halves(key)))]

    def after(
        self, ledger: Ledger, millicpu: Mapping[str, int], bps: Mapping[LinkKey, int]
    ) -> tuple[Shortfall, Elements]:
        """Give what those that get something still lack, and what then comes up."""
        nodes = self._mended_nodes(ledger, millicpu)
        links = {
            key: self.bps[key] - bps.get(key, 0)
            for key in self.candidate_links(ledger, millicpu)
            if bps.get(key) or not self.bps[key]
        }
        still_down = ledger.down_nodes - nodes.keys()
        links_up = frozenset(
            key
            for key in ledger.down_links
            if still_down.isdisjoint(key) and (key in links or not self._is_dark(ledger, key))
        )
        return Shortfall(nodes, links), Elements(
            frozenset(ledger.down_nodes - still_down), links_up
        )

    def _is_dark(self, ledger: Ledger, key: LinkKey) -> bool:
        """Say whether a link would be down even if its nodes were up."""
        return key in self.bps and key not in ledger.shortfall.bps

    def _mended_nodes(self, ledger: Ledger, millicpu: Mapping[str, int]) -> dict[str, int]:
        """What has no capacity to give back costs nothing to mend."""
        return {
            node: self.millicpu[node] - millicpu.get(node, 0)
            for node in self.candidate_nodes(ledger)
            if millicpu.get(node) or not self.millicpu[node]
        }

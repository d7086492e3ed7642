"""Fixes the paths of drawn requests so that they load the substrate evenly."""

from dataclasses import replace

from reknit.graph import Priced, cheapest_path
from reknit.model import Hop, Ledger, Path, Substrate, to_bps
from reknit.v1.scenario_pb2 import Network


def with_capacity(substrate: Substrate, share: float, mbps: float | None = None) -> Substrate:
    """Give each link a share of its own capacity, or of `mbps`."""
    links = (
        replace(link, capacity_bps=round(share * (to_bps(mbps) if mbps else link.capacity_bps)))
        for link in substrate.links.values()
    )
    return Substrate.of(substrate.nodes.values(), links)


def fix_paths(network: Network, ledger: Ledger) -> bool:
    """Say whether every link has found a path. They are booked on `ledger`."""
    hosts = {router.name: router.host for router in network.routers}
    for link in network.links:
        bps = to_bps(link.bandwidth_mbps)
        if not (nodes := cheapest_path(_room(ledger, bps), hosts[link.a], hosts[link.b], 0)):
            return False
        link.path.extend(nodes)
        ledger.book_path(Path(nodes, bps))
    return True


def _room(ledger: Ledger, bps: int) -> Priced:
    """A link costs its capacity over what is free, so the fuller ones are avoided."""

    def price(node: str, hop: Hop) -> float | None:
        if (free_bps := ledger.free_bps[hop.link]) < max(1, bps):
            return None
        return hop.cost * ledger.substrate.links[hop.link].capacity_bps / free_bps

    return Priced(ledger, price)

"""Path, flow and distance algorithms over what a ledger has free."""

from reknit.graph.compact import Compact
from reknit.graph.distance import Distances, distances_of
from reknit.graph.flows import flow_paths, split_route
from reknit.graph.paths import (
    blocking_links,
    cheapest_costs,
    cheapest_path,
    cheapest_route,
    widest_route,
)

__all__ = [
    "Compact",
    "Distances",
    "blocking_links",
    "cheapest_costs",
    "cheapest_path",
    "cheapest_route",
    "distances_of",
    "flow_paths",
    "split_route",
    "widest_route",
]

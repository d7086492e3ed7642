"""Path, flow and distance algorithms over what a ledger has free."""

from reknit.graph.distance import Distances, distances_of
from reknit.graph.flows import flow_paths, split_route
from reknit.graph.paths import cheapest_costs, cheapest_path, cheapest_route

__all__ = [
    "Distances",
    "cheapest_costs",
    "cheapest_path",
    "cheapest_route",
    "distances_of",
    "flow_paths",
    "split_route",
]

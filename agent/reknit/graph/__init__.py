"""Path, flow and distance algorithms over what a ledger has free."""

from reknit.graph.compact import Compact
from reknit.graph.disjoint import Priced, disjoint_paths, paths_apart
from reknit.graph.distance import Distances, Spread, distances_of
from reknit.graph.flows import flow_paths, split_route
from reknit.graph.meeting import Meeting, meeting_points
from reknit.graph.paths import (
    blocking_links,
    cheapest_costs,
    cheapest_path,
    cheapest_route,
    successive_paths,
    widest_route,
)

__all__ = [
    "Compact",
    "Distances",
    "Meeting",
    "Priced",
    "Spread",
    "blocking_links",
    "cheapest_costs",
    "cheapest_path",
    "cheapest_route",
    "disjoint_paths",
    "distances_of",
    "flow_paths",
    "meeting_points",
    "paths_apart",
    "split_route",
    "successive_paths",
    "widest_route",
]

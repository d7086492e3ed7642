"""The model that the controller and every plugin share. It knows nothing of the kernel."""

from reknit.model.damage import BPS_UNIT, CPU_UNIT, Damage
from reknit.model.draft import Draft
from reknit.model.embedding import Embedding, Guarantee
from reknit.model.exposure import exposure, spare_needed
from reknit.model.failure import Elements, RouterKey, VirtualLinkKey
from reknit.model.geography import length_km
from reknit.model.impairment import Detection, Direction, Impairment, silenced
from reknit.model.ledger import Ledger, Shortfall
from reknit.model.network import (
    Endpoint,
    Flow,
    FrrConfig,
    Network,
    Port,
    Router,
    Setup,
    Timers,
    VirtualLink,
    Workload,
)
from reknit.model.plan import Plan
from reknit.model.route import Path, Route, Spectrum
from reknit.model.routing import LinksAt, Way, first_links, links_at, routers_along
from reknit.model.state import Outline, Snapshot, State
from reknit.model.substrate import (
    DELAY_SLACK_MS,
    Cause,
    FailureRate,
    Hop,
    Link,
    LinkKey,
    Node,
    Risk,
    Substrate,
    link_key,
    links_along,
)
from reknit.model.units import to_bps, to_cpu, to_mbps, to_millicpu
from reknit.model.verifier import Violation, verify_embedding, verify_plan, verify_protection

__all__ = [
    "BPS_UNIT",
    "CPU_UNIT",
    "DELAY_SLACK_MS",
    "Cause",
    "Damage",
    "Detection",
    "Direction",
    "Draft",
    "Elements",
    "Embedding",
    "Endpoint",
    "FailureRate",
    "Flow",
    "FrrConfig",
    "Guarantee",
    "Hop",
    "Impairment",
    "Ledger",
    "Link",
    "LinkKey",
    "LinksAt",
    "Network",
    "Node",
    "Outline",
    "Path",
    "Plan",
    "Port",
    "Risk",
    "Route",
    "Router",
    "RouterKey",
    "Setup",
    "Shortfall",
    "Snapshot",
    "Spectrum",
    "State",
    "Substrate",
    "Timers",
    "Violation",
    "VirtualLink",
    "VirtualLinkKey",
    "Way",
    "Workload",
    "exposure",
    "first_links",
    "length_km",
    "link_key",
    "links_along",
    "links_at",
    "routers_along",
    "silenced",
    "spare_needed",
    "to_bps",
    "to_cpu",
    "to_mbps",
    "to_millicpu",
    "verify_embedding",
    "verify_plan",
    "verify_protection",
]

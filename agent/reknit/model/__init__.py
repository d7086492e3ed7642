"""The model that the controller and every plugin share. It knows nothing of the kernel."""

from reknit.model.draft import Draft
from reknit.model.embedding import Embedding, Path, Route, Spectrum
from reknit.model.failure import Elements, RouterKey, VirtualLinkKey
from reknit.model.ledger import Ledger
from reknit.model.network import Network, Ospf, Router, VirtualLink, Workload
from reknit.model.plan import Plan
from reknit.model.state import Snapshot, State
from reknit.model.substrate import Hop, Link, LinkKey, Node, Substrate, link_key, links_along
from reknit.model.units import to_bps, to_cpu, to_mbps, to_millicpu
from reknit.model.verifier import Violation, verify_embedding, verify_plan

__all__ = [
    "Draft",
    "Elements",
    "Embedding",
    "Hop",
    "Ledger",
    "Link",
    "LinkKey",
    "Network",
    "Node",
    "Ospf",
    "Path",
    "Plan",
    "Route",
    "Router",
    "RouterKey",
    "Snapshot",
    "Spectrum",
    "State",
    "Substrate",
    "Violation",
    "VirtualLink",
    "VirtualLinkKey",
    "Workload",
    "link_key",
    "links_along",
    "to_bps",
    "to_cpu",
    "to_mbps",
    "to_millicpu",
    "verify_embedding",
    "verify_plan",
]

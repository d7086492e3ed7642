"""Reknit: a testbed agent for survivable virtual networks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from reknit.api.client import Client
    from reknit.api.local import local_agent
    from reknit.experiments.hunt.hunting import assert_survives, hunt
    from reknit.scenarios.scenario_file import load_scenario

__all__ = ["Client", "assert_survives", "hunt", "load_scenario", "local_agent"]

# Imported on first use, so that helper processes and plugins do not load gRPC.
_HOMES = {
    "Client": "reknit.api.client",
    "assert_survives": "reknit.experiments.hunt.hunting",
    "hunt": "reknit.experiments.hunt.hunting",
    "load_scenario": "reknit.scenarios.scenario_file",
    "local_agent": "reknit.api.local",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'reknit' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)

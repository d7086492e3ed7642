"""Checks what users send, whether from a file or over gRPC, and turns it into the model."""

from reknit.inputs.faults import read_fault, read_router_name
from reknit.inputs.networks import read_network
from reknit.inputs.problems import Problems
from reknit.inputs.scenario import read_repair, read_scenario

__all__ = [
    "Problems",
    "read_fault",
    "read_network",
    "read_repair",
    "read_router_name",
    "read_scenario",
]

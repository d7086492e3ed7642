"""A conformance suite for plugin authors. It needs no agent, no kernel and no test framework."""

from reknit.testing.conformance import check_state, check_strategy
from reknit.testing.instances import random_failure, random_network, random_state

__all__ = ["check_state", "check_strategy", "random_failure", "random_network", "random_state"]

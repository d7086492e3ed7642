"""Policies that place routers: a Gymnasium environment to train one, and strategies to run it."""

import contextlib

from reknit.learning.observations import Decision, Observation, observe
from reknit.learning.policies import policy_embedder, policy_recoverer

__all__ = ["Decision", "Observation", "observe", "policy_embedder", "policy_recoverer"]

with contextlib.suppress(ImportError):  # To run a policy takes no extra.
    import gymnasium

    gymnasium.register("reknit/Place-v0", "reknit.learning.environment:PlaceEnv")

"""`reknit/Place-v0`: a run on `sim` that stops whenever a router needs a host.

The run is an ordinary one, in a greenlet. Its strategies switch back to the caller for each answer.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import partial
from typing import Any

import gymnasium
import numpy as np
from greenlet import getcurrent, greenlet
from gymnasium import spaces

from reknit.errors import InvalidInput, ReknitError, WrongState
from reknit.experiments.campaign.figures import figures_of
from reknit.experiments.rehearsal import Rehearsal
from reknit.inputs import read_scenario
from reknit.learning import observations, policies
from reknit.learning.observations import Decision, Mask, Observation
from reknit.planning.inline import InlinePlanner
from reknit.planning.registry import Registry
from reknit.plugin import Embedder, Recoverer
from reknit.scenarios.generators import generate
from reknit.scenarios.scenario_file import from_mapping, load_scenario
from reknit.v1.result_pb2 import Embedding, Incident, Result
from reknit.v1.scenario_pb2 import Scenario, Strategy

Reward = Callable[[Sequence[Embedding], Sequence[Incident]], float]
_EMBEDDER, _RECOVERER = "policy", "policy-recovery"
_FIRST_DRAWN_SEED = 1_000_000
"""Episodes that are given no seed keep above those that people write in campaigns."""


def revenue_less_losses(networks: Sequence[Embedding], incidents: Sequence[Incident]) -> float:
    """Give the revenue of what was accepted, less the Mbit/s that failures left down."""
    lost_mbps = sum(each.affected_mbps - each.restored_mbps for each in incidents)
    return sum(each.revenue for each in networks if each.accepted) - lost_mbps


class PlaceEnv(gymnasium.Env[Observation, np.int64]):
    """The policy takes the place of every network's embedder, and of the recovery chain."""

    def __init__(
        self,
        scenario: str | os.PathLike[str] | Mapping[str, Any] | Scenario,
        reward: Reward = revenue_less_losses,
        observe: policies.Observe = observations.observe,
    ) -> None:
        self._scenario, self._reward, self._observe = _for_a_policy(scenario), reward, observe
        self._registry = Registry()
        self._registry.strategies |= {
            _EMBEDDER: Embedder(_EMBEDDER, partial(policies.embed, self._ask), stateless=True),
            _RECOVERER: Recoverer(_RECOVERER, partial(policies.recover, self._ask), stateless=True),
        }
        self._run: greenlet | None = None
        self._heard: dict[str, list[Any]] = {}
        self.decision: Decision | None = None
        self.result: Result | None = None
        """Of the episode that has just ended."""
        first, _ = self.reset(seed=self._scenario.seed % 2**31)
        self._np_random = self._np_random_seed = None  # Or every new one would draw alike.
        low, high = (0, 1) if observe is observations.observe else (-np.inf, np.inf)
        boxes = [(name, spaces.Box(low, high, first[name].shape)) for name in sorted(first)]
        self.observation_space: Any = spaces.Dict(boxes)
        self.action_space = spaces.Discrete(len(self._mask))
        self.close()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self.close()
        scenario = copy(self._scenario)
        drawn = int(self.np_random.integers(_FIRST_DRAWN_SEED, 2**31))
        scenario.seed = drawn if seed is None else seed % 2**31
        self._heard = {"network_embedded": [], "incident_handled": [], "plugin_failed": []}
        self._run, self.result = greenlet(self._play), None
        if not self._resume(scenario):
            raise InvalidInput(f"with seed {scenario.seed}, the scenario has no router to place")
        return self._observe(self.decision), {"action_mask": self._mask}  # type: ignore[arg-type]

    def step(self, action: np.int64 | int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if not self.decision:
            raise WrongState("no episode is under way; call reset")
        if not 0 <= (number := int(action)) < len(self._mask):
            raise InvalidInput(f"action: must be from 0 to {len(self._mask) - 1}, not {number}")
        decision, heard = self._resume(number), self._heard
        reward = float(self._reward(heard["network_embedded"], heard["incident_handled"]))
        heard["network_embedded"], heard["incident_handled"] = [], []
        if decision:
            return self._observe(decision), reward, False, False, {"action_mask": self._mask}
        assert self.result
        figures = figures_of(self.result)
        for timing in ("plan_ms", "embed_ms"):  # They include the time between steps.
            figures.pop(timing, None)
        nothing = {n: np.zeros(box.shape, np.float32) for n, box in self.observation_space.items()}
        return nothing, reward, True, False, {"action_mask": self._mask, "figures": figures}

    def action_masks(self) -> Mask:
        """Say which nodes can host the router. sb3-contrib asks for it by this name."""
        return self._mask

    def close(self) -> None:
        if self._run:  # It is true only while it is under way.
            self._run.parent = getcurrent()
            self._run.throw()
        self._run = self.decision = None

    def _play(self, scenario: Scenario) -> None:
        spec = read_scenario(generate(scenario, self._registry), self._registry)
        planner = InlinePlanner(self._registry, has_deadlines=False)
        self.result, _ = Rehearsal(spec, planner, self._registry, self._hear).play(spec.faults)

    def _ask(self, decision: Decision, *_: object) -> Any:
        assert self._run is not None and self._run.parent is not None
        return self._run.parent.switch(decision)

    def _resume(self, answer: object) -> Decision | None:
        assert self._run is not None
        self._run.parent, self.decision = getcurrent(), None
        decision: Decision | None = self._run.switch(answer)
        for failure in self._heard["plugin_failed"]:
            raise ReknitError(f"{failure.strategy} failed: {failure.detail}")
        if decision:
            self.decision, self._mask = decision, decision.mask
        return decision

    def _hear(self, kind: Mapping[str, Any]) -> None:
        for name in kind.keys() & self._heard.keys():
            self._heard[name].append(kind[name])


def _for_a_policy(given: str | os.PathLike[str] | Mapping[str, Any] | Scenario) -> Scenario:
    if isinstance(given, Scenario):
        scenario = copy(given)
    else:
        scenario = (
            from_mapping(given, Scenario()) if isinstance(given, Mapping) else load_scenario(given)
        )
    demands = [scenario.demands] * scenario.HasField("demands")
    for each in (*scenario.networks, *scenario.requests, *demands):
        each.embedder.CopyFrom(Strategy(name=_EMBEDDER))  # type: ignore[attr-defined]
    scenario.ClearField("recovery")
    scenario.recovery.append(_RECOVERER)
    scenario.precompute = False
    return scenario

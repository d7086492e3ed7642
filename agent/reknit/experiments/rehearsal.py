"""Plays one scenario again and again with other faults, embedding its first networks only once."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from reknit.control.admission import create_network
from reknit.experiments.runner import Run
from reknit.inputs.specs import FaultSpec, ScenarioSpec, TestbedSpec
from reknit.kernel.loop import InlineLoop
from reknit.model import Outline
from reknit.planning.inline import InlinePlanner
from reknit.planning.pool import Planners
from reknit.planning.registry import Choice, Registry
from reknit.records.events import EventLog
from reknit.testbed.agent import announce, announce_end
from reknit.testbed.testbed import Testbed
from reknit.v1.result_pb2 import Result

Listener = Callable[[Mapping[str, Any]], None]
"""Gets the `kind` of each event at once, as a field's name and its value."""


class _Transcript(EventLog):
    """Keeps every event, encoded, if anyone observes."""

    def __init__(self, is_observed: bool, listener: Listener | None) -> None:
        super().__init__()
        self._listener = listener
        self._is_observed, self.encoded = is_observed, list[bytes]()
        self.listeners.append(lambda event: self.encoded.append(event.SerializeToString()))

    def hold(self, text: str, **kind: object) -> None:
        if self._listener:
            self._listener(kind)
        if self._is_observed:
            super().hold(text, **kind)


def starts_stateless(scenario: ScenarioSpec) -> bool:
    """Say whether making a Rehearsal leaves every plugin as it was, so that runs may share it."""
    first = [network for network in scenario.networks if network.arrive_s is None]
    placer = scenario.testbed.placer if any(each.network.standbys for each in first) else None
    return all(each.embedder.stateless for each in first) and (not placer or placer.stateless)


def all_choices(scenario: ScenarioSpec) -> list[Choice]:
    testbed = scenario.testbed
    staged = (testbed.repair.scheduler, testbed.repair.embedder) if testbed.repair else ()
    embedders = (network.embedder for network in scenario.networks)
    return [*embedders, *testbed.chain, *filter(None, [testbed.placer]), *staged]


class Rehearsal:
    """A scenario with its first networks embedded, on `sim`, with its plugins in this process."""

    def __init__(
        self,
        scenario: ScenarioSpec,
        planner: InlinePlanner,
        registry: Registry,
        listener: Listener | None = None,
    ) -> None:
        self._listener = listener
        self._scenario, self._planners = scenario, Planners(planner)
        self._loop, self._never = InlineLoop(), threading.Event()
        self._is_observed = bool(registry.manager.hook.reknit_observe.get_hookimpls())
        self._opening, spec = _Transcript(self._is_observed, self._listener), scenario.testbed
        chain = spec.chain
        if starts_stateless(scenario):  # One that keeps state is not even prepared before its run.
            chain = tuple(choice for choice in chain if choice.stateless)
        self._base = self._testbed(replace(spec, precompute=False, chain=chain), self._opening)
        announce(self._base, registry)
        first = (network for network in scenario.networks if network.arrive_s is None)
        self._embedded = [create_network(self._base.controller, network) for network in first]
        self._base.call(lambda: None)  # It settles.

    def play(
        self, faults: Sequence[FaultSpec], seen: dict[str, Outline] | None = None
    ) -> tuple[Result, list[bytes]]:
        """Give a brief result, and the events of the whole run if a plugin observes them.

        `seen` gets the state as it was at the first fault, and at the first incident.
        """

        def note(kind: Mapping[str, Any]) -> None:
            for name in kind.keys() & {"fault_injected", "incident_handled"}:
                if seen is not None and name not in seen:
                    seen[name] = testbed.state.outline()

        scenario = replace(self._scenario, faults=tuple(faults))
        events = _Transcript(self._is_observed, self._listener if seen is None else note)
        testbed = self._testbed(scenario.testbed, events, self._base)
        try:
            result = Run(testbed, scenario, self._embedded, self._never).play(is_brief=True)
        finally:
            testbed.close()
        announce_end(testbed)
        return result, self._opening.encoded + events.encoded

    def _testbed(self, spec: TestbedSpec, events: EventLog, base: Testbed | None = None) -> Testbed:
        testbed = Testbed(spec, "sim", self._loop, self._planners, events, True, base)
        self._loop.handler = testbed.controller
        return testbed

"""Turns what a scenario asks to be drawn into nodes, networks and faults, by its seed.

Each thing is drawn from a random source of its own, so a change to one field leaves the rest as it
was, and strategies that are compared meet the same workload.
"""

from reknit.inputs import Problems
from reknit.inputs.substrates import read_substrate
from reknit.planning.registry import Registry
from reknit.scenarios.generators.demands import demanded
from reknit.scenarios.generators.failures import draw_failures
from reknit.scenarios.generators.requests import draw_requests, end_of
from reknit.scenarios.generators.substrates import draw_substrate
from reknit.v1.scenario_pb2 import Scenario, Substrate

__all__ = ["end_of", "generate", "generate_substrate", "is_generated"]


def is_generated(scenario: Scenario) -> bool:
    has_parts = scenario.substrate.HasField("generate") or scenario.HasField("demands")
    return bool(has_parts or scenario.requests or scenario.failures)


def generate(scenario: Scenario, registry: Registry, trial: bool = False) -> Scenario:
    """Give the same scenario with nothing left to draw. A `trial` draws only enough to check it."""
    if not is_generated(scenario):
        return scenario
    drawn, registry = Scenario(), registry.with_files(scenario.files)
    drawn.CopyFrom(scenario)
    for name in ("requests", "failures", "demands"):
        drawn.ClearField(name)
    drawn.substrate.CopyFrom(generate_substrate(scenario, registry))
    with Problems() as problems:
        substrate, _ = read_substrate(problems, drawn.substrate, registry)
    with Problems() as problems:
        if scenario.HasField("demands"):
            drawn.networks.extend(demanded(problems, scenario, substrate, registry))
        for position, requests in enumerate(scenario.requests):
            field, seed = f"requests[{position}]", f"{scenario.seed}/requests/{position}"
            drawn.networks.extend(
                draw_requests(problems, field, requests, substrate, drawn, registry, seed, trial)
            )
        for position, failures in enumerate(scenario.failures):
            field, seed = f"failures[{position}]", f"{scenario.seed}/failures/{position}"
            drawn.faults.extend(
                draw_failures(problems, field, failures, substrate, drawn, seed, trial)
            )
    return drawn


def generate_substrate(scenario: Scenario, registry: Registry) -> Substrate:
    if not scenario.substrate.HasField("generate"):
        return scenario.substrate
    with Problems() as problems:
        return draw_substrate(problems, scenario.substrate, registry, f"{scenario.seed}/substrate")

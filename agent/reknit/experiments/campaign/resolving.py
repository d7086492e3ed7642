"""A point's scenario as its runs save it: with every draw made, and every default filled in."""

from reknit.inputs import read_scenario
from reknit.inputs.specs import ScenarioSpec
from reknit.planning.registry import Registry
from reknit.records.describe import substrate_message
from reknit.scenarios.generators import generate
from reknit.v1.scenario_pb2 import Scenario


def resolve(given: Scenario, seed: int, registry: Registry) -> tuple[Scenario, ScenarioSpec]:
    (scenario := Scenario()).CopyFrom(given)
    scenario.seed = seed
    spec = read_scenario(resolved := generate(scenario, registry), registry)
    resolved.ClearField("seed")
    resolved.substrate.CopyFrom(substrate_message(spec.testbed.substrate))
    return resolved, spec

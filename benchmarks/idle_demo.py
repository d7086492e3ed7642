"""The demo without its endpoints and flow, which the peers cannot match."""

from reknit import load_scenario
from reknit.scenarios.scenario_file import DEMO
from reknit.v1.scenario_pb2 import Scenario


def idle_demo() -> Scenario:
    scenario = load_scenario(DEMO)
    scenario.ClearField("duration_s")
    for network in scenario.networks:
        network.ClearField("endpoints")
        network.ClearField("flows")
    return scenario

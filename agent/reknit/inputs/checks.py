"""Reads a scenario's checks."""

import math
from collections.abc import Mapping

from reknit.inputs.problems import Problems
from reknit.inputs.specs import CheckSpec, NetworkSpec
from reknit.limits import MOST_CHECKS
from reknit.v1 import scenario_pb2

_USUAL_TIMEOUT_S = 30.0


def read_checks(
    problems: Problems, scenario: scenario_pb2.Scenario, networks: Mapping[str, NetworkSpec]
) -> tuple[CheckSpec, ...]:
    problems.at_most("checks", scenario.checks, MOST_CHECKS)
    checks: dict[str, CheckSpec] = {}
    for position, message in enumerate(scenario.checks):
        field = f"checks[{position}]"
        problems.new_name(f"{field}.name", message.name, checks)
        check = checks[message.name] = _read_check(problems, field, message)
        network, member = check.where
        if not (network and member):
            problems.add(f"{field}.where", f"must be NETWORK/NAME, not {message.where[:100]!r}")
        elif problems.known(f"{field}.where", "network", network, networks):
            place = networks[network]
            members = [*place.network.endpoints, *place.network.routers]
            problems.known(f"{field}.where", "endpoint or router", member, members)
            _check_time(problems, field, check, place, scenario.duration_s or math.inf)
    return tuple(checks.values())


def _read_check(problems: Problems, field: str, message: scenario_pb2.Check) -> CheckSpec:
    if not message.command.strip():
        problems.add(f"{field}.command", "is required")
    problems.script(f"{field}.command", message.command)
    if message.HasField("max_failing_s") and not message.HasField("every_s"):
        problems.add(f"{field}.max_failing_s", "has no effect without `every_s`")
    network, _, member = message.where.partition("/")
    return CheckSpec(
        message.name,
        (network, member),
        message.command,
        problems.amount(message, field, "every_s", None, least=0.01),
        problems.amount(message, field, "at_s", None),
        problems.amount(message, field, "timeout_s", _USUAL_TIMEOUT_S, least=0.001),
        problems.amount(message, field, "max_failing_s", 0.0),
    )


def _check_time(
    problems: Problems, field: str, check: CheckSpec, place: NetworkSpec, end_s: float
) -> None:
    """Refuse a check that would never run."""
    name, arrive_s = place.network.name, place.arrive_s or 0
    leave_s = arrive_s + (place.lifetime_s or math.inf)
    if check.at_s is None:
        if place.lifetime_s and leave_s <= end_s and not check.every_s:
            problems.add(field, f"runs at the end, but {name} leaves at {leave_s:g} s; give at_s")
    elif check.at_s > end_s:
        ending = f"the run ends at duration_s, which is {end_s:g}"
        problems.add(f"{field}.at_s", f"is {check.at_s:g}, but {ending}")
    elif not arrive_s <= check.at_s < leave_s:
        problems.add(f"{field}.at_s", f"is {check.at_s:g}, when network {name} is not there")

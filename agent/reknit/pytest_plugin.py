"""The `testbed` fixture. pytest loads this for every project, so it imports little."""

import contextlib
import os
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from reknit.api.local import LocalAgent

_AGENT = pytest.StashKey["LocalAgent"]()
_MOST_SHOWN, _MOST_LOG_CHARACTERS = 20, 8000


def pytest_addoption(parser: pytest.Parser) -> None:
    text = "the backend of the testbed fixture, where a test names none (default: netns)"
    parser.addoption("--reknit-backend", default="netns", metavar="NAME", help=text)


def pytest_configure(config: pytest.Config) -> None:
    text = "reknit(scenario, backend=None): what the testbed fixture builds"
    config.addinivalue_line("markers", text)


@pytest.fixture
def testbed(request: pytest.FixtureRequest) -> Iterator["LocalAgent"]:
    """Give a client of a private agent, which has built the scenario of the test's `reknit` mark.

    A file is relative to the test's. All of it is removed afterwards, however the test ends.
    """
    from reknit.api.local import local_agent
    from reknit.errors import ReknitError

    mark = request.node.get_closest_marker("reknit") or pytest.mark.reknit.mark
    settings = dict(zip(("scenario", "backend"), mark.args, strict=False)) | dict(mark.kwargs)
    if len(mark.args) > 2 or settings.keys() - {"scenario", "backend"}:
        pytest.fail("the reknit mark takes a scenario and a backend", pytrace=False)
    scenario = settings.get("scenario")
    if isinstance(scenario, str | os.PathLike):
        scenario = request.path.parent / scenario
    with contextlib.ExitStack() as stack:
        try:
            backend = settings.get("backend") or request.config.getoption("--reknit-backend")
            agent = request.node.stash[_AGENT] = stack.enter_context(local_agent(backend))
            stack.callback(request.node.stash.__delitem__, _AGENT)
            refused = [] if scenario is None else agent.create_testbed(scenario).refused
            problems = [f"network {each.name} was refused: {each.reason}" for each in refused]
        except ReknitError as error:
            problems = [str(error)]
        if problems:
            pytest.fail("\n".join(problems), pytrace=False)
        yield agent


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.failed and (agent := item.stash.get(_AGENT, None)):
        report.sections.append(("Reknit incidents", _history(agent)))
        if traffic := _traffic(agent):
            report.sections.append(("Reknit endpoints and flows", traffic))
        report.sections.extend(_logs(agent))
    return report


def _history(agent: "LocalAgent") -> str:
    from reknit.errors import ReknitError
    from reknit.wording import flow_impact_text, measured_text, planned_text, worst_flows

    try:
        incidents = agent.incidents()[-_MOST_SHOWN:]
    except ReknitError as error:
        return str(error)
    lines = []
    for each in incidents:
        lines += [planned_text(each), measured_text(each), *each.warnings]
        others = worst_flows(each.flows)[1:_MOST_SHOWN]  # The line above has the worst.
        lines += filter(None, (flow_impact_text([impact]) for impact in others))
    return "\n".join(lines) or "there was none"


def _traffic(agent: "LocalAgent") -> str:
    from reknit.errors import ReknitError
    from reknit.wording import endpoint_state, flow_text

    try:
        testbed = agent.testbed(without_incidents=True)
    except ReknitError:
        return ""
    endpoints = [
        f"endpoint {network.name}/{each.name}: "
        + ", ".join(filter(None, (each.address, each.address6, endpoint_state(each))))
        for network in testbed.networks
        for each in network.endpoints
    ]
    checks = [f"check {each.name} {each.reason or 'passes'}" for each in testbed.checks]
    lines = endpoints, [*map(flow_text, testbed.flows)], checks
    return "\n".join(line for each in lines for line in each[:_MOST_SHOWN])


def _logs(agent: "LocalAgent") -> list[tuple[str, str]]:
    from reknit.errors import ReknitError

    try:
        logs = agent.logs()[:_MOST_SHOWN]
    except ReknitError:
        return []
    return [
        (
            f"Reknit log of {each.network}/{each.member}: {each.source}",
            "\n".join(each.text.splitlines()[-_MOST_SHOWN:])[-_MOST_LOG_CHARACTERS:],
        )
        for each in logs
    ]

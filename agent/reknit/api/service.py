"""AgentService: checks each request, and hands it to the agent."""

import contextlib
import inspect
import logging
import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from random import Random
from typing import Any

from grpc import ServicerContext as Context

from reknit import inputs
from reknit.api.commands import Session
from reknit.api.forwarding import forward_port
from reknit.api.guard import OpenCalls
from reknit.api.retries import Retries
from reknit.api.status import to_status
from reknit.backends.base import Command
from reknit.control.admission import create_network, delete_network
from reknit.errors import Exhausted, InvalidInput, NotFound, ReknitError
from reknit.experiments.evidence import Evidence
from reknit.experiments.runner import run_scenario
from reknit.inputs import Problems
from reknit.inputs.faults import Members
from reknit.inputs.specs import ScenarioSpec
from reknit.model import Network, RouterKey, Substrate
from reknit.scenarios.generators import generate
from reknit.testbed.agent import Agent
from reknit.testbed.capturing import capture_packets
from reknit.testbed.operations import clear, inject, step_repair
from reknit.testbed.queries import (
    describe_networks,
    describe_testbed,
    measure_bandwidth,
    members_of,
    read_logs,
)
from reknit.testbed.testbed import Testbed
from reknit.v1 import agent_pb2 as api
from reknit.v1.result_pb2 import Result
from reknit.v1.scenario_pb2 import Scenario

_log = logging.getLogger(__name__)
_POLL_S, _PART_BYTES = 0.2, 1 << 20


@contextlib.contextmanager
def _as_status(context: Context) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not isinstance(error, ReknitError) and context.is_active():
            _log.exception("a call failed")
        context.abort(*to_status(error))


def _served(method: Callable[..., Any], retries: Retries) -> Callable[..., Any]:
    """Turn a method's errors into status codes, and answer a repeated `request_id` only once."""
    wants_context = "context" in inspect.signature(method).parameters

    def unary(request: object, context: Context) -> Any:
        call = partial(method, request, context) if wants_context else partial(method, request)
        with _as_status(context):
            if not hasattr(request, "request_id"):
                return call()
            answer = getattr(api, f"{method.__name__}Response")
            return retries.once(request, answer, call)

    def streaming(request: object, context: Context) -> Iterator[Any]:
        with _as_status(context):
            yield from method(request, context)

    return streaming if inspect.isgeneratorfunction(method) else unary


def _known_names(testbed: Testbed) -> tuple[Substrate, Members, dict[str, Network]]:
    """Give what a fault may name."""
    networks = {name: each.network for name, each in dict(testbed.state.embeddings).items()}
    return testbed.spec.substrate, members_of(testbed), networks


class AgentService:
    def __init__(self, agent: Agent) -> None:
        self._agent, self.retries, self._open_calls = agent, Retries(), OpenCalls()
        for name in api.DESCRIPTOR.services_by_name["AgentService"].methods_by_name:
            setattr(self, name, _served(getattr(self, name), self.retries))

    def _read(self, scenario: Scenario) -> ScenarioSpec:
        registry = self._agent.registry
        return inputs.read_scenario(generate(scenario, registry), registry)

    def CreateTestbed(
        self, request: api.CreateTestbedRequest, context: Context
    ) -> api.CreateTestbedResponse:
        scenario = self._read(request.scenario)
        testbed, embeddings = self._agent.create_testbed(scenario, context.is_active)
        if testbed.witness:
            testbed.witness.checks.add(each for each in scenario.checks if each.every_s)
            for each in (each for each in embeddings if each.accepted):
                testbed.witness.checks.begin(each.name)
        if idle := [e.name for e in scenario.checks if not (e.every_s and testbed.witness)]:
            testbed.records.warn(f"only a scenario run with packets runs checks {', '.join(idle)}")
        if later := [each.network.name for each in scenario.networks if each.arrive_s is not None]:
            testbed.records.warn(
                f"only a scenario run embeds networks with arrive_s: {', '.join(later)}"
            )
        return api.CreateTestbedResponse(
            testbed=describe_testbed(testbed), refused=[e for e in embeddings if not e.accepted]
        )

    def GetTestbed(self, request: api.GetTestbedRequest) -> api.GetTestbedResponse:
        if self._agent.current is None:
            raise NotFound("\n".join(["there is no testbed", *self._agent.warnings()]))
        testbed = describe_testbed(self._agent.testbed, not request.without_incidents)
        testbed.warnings.extend(self._agent.warnings())
        return api.GetTestbedResponse(testbed=testbed)

    def DeleteTestbed(self, request: api.DeleteTestbedRequest) -> api.DeleteTestbedResponse:
        return api.DeleteTestbedResponse(deleted=self._agent.delete_testbed())

    def CreateNetwork(self, request: api.CreateNetworkRequest) -> api.CreateNetworkResponse:
        testbed = self._agent.testbed
        with Problems() as problems:
            network = inputs.read_network(
                problems, "network", request.network, testbed.spec.substrate, self._agent.registry
            )
            for field in ("arrive_s", "lifetime_s"):
                if getattr(network, field) is not None:
                    problems.add(f"network.{field}", "only a scenario run keeps time")
        return api.CreateNetworkResponse(
            embedding=create_network(testbed.controller, network, request.dry_run)
        )

    def ListNetworks(self, request: api.ListNetworksRequest) -> api.ListNetworksResponse:
        return api.ListNetworksResponse(networks=describe_networks(self._agent.testbed))

    def GetNetwork(self, request: api.GetNetworkRequest) -> api.GetNetworkResponse:
        (embedding,) = describe_networks(self._agent.testbed, request.name)
        return api.GetNetworkResponse(embedding=embedding)

    def DeleteNetwork(self, request: api.DeleteNetworkRequest) -> api.DeleteNetworkResponse:
        delete_network(self._agent.testbed.controller, request.name)
        return api.DeleteNetworkResponse()

    def InjectFault(self, request: api.InjectFaultRequest) -> api.InjectFaultResponse:
        testbed = self._agent.testbed
        known, faults = _known_names(testbed), []
        random = Random(testbed.spec.seed_for("fault", str(testbed.records.incidents.next_id)))
        with Problems() as problems:
            if not request.faults:
                problems.add("faults", "is required")
            for position, fault in enumerate(request.faults):
                field = f"faults[{position}]"
                faults.append(inputs.read_fault(problems, field, fault, *known, random))
                if fault.at_s:
                    problems.add(f"{field}.at_s", "must be 0: only a scenario run keeps time")
        strike = inject(testbed, faults)
        return api.InjectFaultResponse(faults=strike.faults, incident_id=strike.incident_id)

    def ListFaults(self, request: api.ListFaultsRequest) -> api.ListFaultsResponse:
        return api.ListFaultsResponse(faults=self._agent.testbed.injector.in_force())

    def ClearFault(self, request: api.ClearFaultRequest) -> api.ClearFaultResponse:
        testbed = self._agent.testbed
        if request.HasField("id"):
            if request.id not in testbed.injector.faults:
                raise NotFound(f"id: no fault {request.id} is in force")
            return api.ClearFaultResponse(repair=clear(testbed, [request.id]))
        with Problems() as problems:
            fault = inputs.read_fault(problems, "fault", request.fault, *_known_names(testbed))
        return api.ClearFaultResponse(repair=clear(testbed, [], fault))

    def StepRepair(self, request: api.StepRepairRequest) -> api.StepRepairResponse:
        testbed = self._agent.testbed
        spec = testbed.spec.repair
        with Problems() as problems:
            if request.HasField("repair") or spec is None:
                spec = inputs.read_repair(problems, "repair", request.repair, self._agent.registry)
        return step_repair(testbed, spec)

    def RunScenario(
        self, request: api.RunScenarioRequest, context: Context
    ) -> Iterator[api.RunScenarioResponse]:
        self._open_calls.admit(context)
        events, cancelled = self._agent.events, threading.Event()
        if not context.add_callback(cancelled.set):
            return
        after, files = events.last_number, Evidence() if request.with_files else None
        with ThreadPoolExecutor(1, "scenario") as runner:
            result = runner.submit(
                self.retries.once,
                request,
                Result,
                lambda: run_scenario(self._agent, self._read(request.scenario), cancelled, files),
            )
            while not result.done() or after < events.last_number:
                for event in events.read(after, 0.02):
                    after = max(after, event.number)
                    yield api.RunScenarioResponse(event=event)
            for path, data in files.files.items() if files else ():
                for at in range(0, len(data) or 1, _PART_BYTES):
                    part = api.FilePart(path=path, data=data[at : at + _PART_BYTES])
                    yield api.RunScenarioResponse(file=part)
            yield api.RunScenarioResponse(result=result.result())

    def ListIncidents(self, request: api.ListIncidentsRequest) -> api.ListIncidentsResponse:
        agent = self._agent
        if request.earlier or (agent.current is None and agent.has_journal):
            return api.ListIncidentsResponse(incidents=list(agent.earlier_incidents))
        incidents = agent.testbed.records.incidents_with_checks(request.after)
        return api.ListIncidentsResponse(incidents=incidents)

    def AwaitIncident(
        self, request: api.AwaitIncidentRequest, context: Context
    ) -> api.AwaitIncidentResponse:
        if request.id < 0:
            raise InvalidInput("id: must be 0 or more")
        self._open_calls.admit(context)
        incidents = self._agent.testbed.records.incidents
        incident = incidents.wait(request.id or incidents.next_id, context.is_active)
        return api.AwaitIncidentResponse(incident=incident)

    def WatchEvents(
        self, request: api.WatchEventsRequest, context: Context
    ) -> Iterator[api.WatchEventsResponse]:
        events = self._agent.events
        after = request.after if request.HasField("after") else events.last_number
        if after > events.last_number:
            raise InvalidInput(f"after: this agent's last event is {events.last_number}")
        self._open_calls.admit(context)
        context.send_initial_metadata(())  # Tells the caller that nothing from now on is missed.
        while context.is_active() and not (events.closed and after == events.last_number):
            for event in events.read(after, _POLL_S):
                after = max(after, event.number)
                yield api.WatchEventsResponse(event=event)

    def MeasureBandwidth(
        self, request: api.MeasureBandwidthRequest
    ) -> api.MeasureBandwidthResponse:
        return measure_bandwidth(self._agent.testbed, request)

    def RunCommand(
        self, request_iterator: Iterator[api.RunCommandRequest], context: Context
    ) -> Iterator[api.RunCommandResponse]:
        self._open_calls.admit(context)
        start, testbed = next(request_iterator, api.RunCommandRequest()).start, self._agent.testbed
        place: RouterKey | str = start.node
        with Problems() as problems:
            if start.HasField("router"):
                members = members_of(testbed, with_endpoints=True)
                place = inputs.read_router_name(problems, "start.router", start.router, members)
            elif start.HasField("node"):
                problems.known("start.node", "node", start.node, testbed.spec.substrate.real_nodes)
            else:
                problems.add("start", "the first message must name a router, an endpoint or a node")
            if any("\0" in text for text in (*start.argv, start.directory)):
                problems.add("start.argv", "holds a null character")
        access = testbed.live("run commands").access
        command = Command(tuple(start.argv), start.directory, start.HasField("terminal"))
        run = partial(testbed.call(partial(access.launcher, place)), command)
        session = Session(run, start.terminal if command.terminal else None)
        left = start.most_output_bytes if start.HasField("most_output_bytes") else math.inf
        with contextlib.closing(session.stream(request_iterator, context)) as responses:
            for response in responses:
                if (left := left - len(response.stdout) - len(response.stderr)) < 0:
                    raise Exhausted(
                        f"it wrote over {start.most_output_bytes} bytes, and was killed"
                    )
                yield response

    def GetLogs(self, request: api.GetLogsRequest) -> api.GetLogsResponse:
        testbed, only = self._agent.testbed, None
        if request.HasField("member"):
            with Problems() as problems:
                members = members_of(testbed, with_endpoints=True)
                only = inputs.read_router_name(problems, "member", request.member, members)
        return api.GetLogsResponse(logs=read_logs(testbed, only))

    def ForwardPort(
        self, request_iterator: Iterator[api.ForwardPortRequest], context: Context
    ) -> Iterator[api.ForwardPortResponse]:
        self._open_calls.admit(context)
        yield from forward_port(self._agent.testbed, request_iterator, context)

    def CapturePackets(
        self, request: api.CapturePacketsRequest, context: Context
    ) -> Iterator[api.CapturePacketsResponse]:
        self._open_calls.admit(context)
        yield from capture_packets(self._agent.testbed, request, context.is_active)

    def ListPlugins(self, request: api.ListPluginsRequest) -> api.ListPluginsResponse:
        registry = self._agent.registry
        return api.ListPluginsResponse(strategies=registry.describe(), warnings=registry.warnings)

"""The Python client. Every failure is raised as one of `reknit.errors`."""

import contextlib
import math
import os
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self, TypeVar

import grpc
from google.protobuf.message import Message

from reknit.api.address import read_endpoint
from reknit.api.channel import connect
from reknit.api.credentials import Credentials, File, read_credentials
from reknit.api.status import from_status
from reknit.errors import InvalidInput, NotFound, NotRecovered, ReknitError, Unavailable, unknown
from reknit.v1 import agent_pb2 as api
from reknit.v1.result_pb2 import ActiveFault, Embedding, Event, FlowTotals, Incident, Repair, Result
from reknit.v1.scenario_pb2 import Fault, LinkEnds, Network, RouterName, Scenario, StagedRepair
from reknit.wording import planned_text

AnyMessage = TypeVar("AnyMessage", bound=Message)
Fields = Mapping[str, Any]
"""A message as a scenario file would spell it."""


@dataclass(frozen=True)
class CommandResult:
    exit_code: int
    stdout: str
    stderr: str


def router_name(text: str, field: str = "router", form: str = "NETWORK/ROUTER") -> RouterName:
    """Read NETWORK/ROUTER, or another name of that form."""
    network, _, router = text.partition("/")
    if not network or not router:
        raise InvalidInput(f"{field}: must be {form}, not {text!r}")
    return RouterName(network=network, router=router)


def _message(given: AnyMessage | Fields, kind: type[AnyMessage]) -> AnyMessage:
    if isinstance(given, kind):
        return given
    if not isinstance(given, Mapping):
        raise InvalidInput(f"expected a {kind.__name__} or a mapping of its fields, not {given!r}")
    from reknit.scenarios.scenario_file import from_mapping  # Most commands need no YAML.

    return from_mapping(given, kind())


@contextlib.contextmanager
def _scenario(given: Scenario | Fields | str | os.PathLike[str]) -> Iterator[Scenario]:
    if isinstance(given, str | os.PathLike):
        from reknit.scenarios.scenario_file import open_scenario

        with open_scenario(given) as scenario:
            yield scenario
    else:
        yield _message(given, Scenario)


def _resumed(first: AnyMessage, rest: Iterator[AnyMessage]) -> Generator[AnyMessage, None, None]:
    yield first
    yield from rest


class Client:
    """Talks to the agent at `address`: by default REKNIT_AGENT, or else the default socket.

    The rest is for TCP. It defaults to REKNIT_TOKEN, REKNIT_CA, REKNIT_CERT and REKNIT_KEY.
    A call that has a `request_id` can be made again safely.
    """

    def __init__(
        self,
        address: str | None = None,
        *,
        token: str | None = None,
        ca_file: File = None,
        cert_file: File = None,
        key_file: File = None,
    ) -> None:
        endpoint = read_endpoint(address, "--agent")
        credentials, setting = Credentials(), os.environ.get
        if not endpoint.path:
            own = cert_file or setting("REKNIT_CERT"), key_file or setting("REKNIT_KEY")
            credentials = read_credentials(token, None, *own, ca_file or setting("REKNIT_CA"))
        self.address = str(endpoint)
        self._connect = partial(connect, endpoint, credentials, self._errors)
        self._channel, self._stub = self._connect()
        self._is_closed, self._reconnecting = False, threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        with self._reconnecting:
            self._is_closed = True
            self._channel.close()

    def create_testbed(
        self, scenario: Scenario | Fields | str | os.PathLike[str], *, request_id: str = ""
    ) -> api.CreateTestbedResponse:
        """Build a scenario, or the file of one. Return when traffic flows."""
        with _scenario(scenario) as message:
            return self._stub.CreateTestbed(
                api.CreateTestbedRequest(scenario=message, request_id=request_id)
            )

    def testbed(self, *, without_incidents: bool = False) -> api.Testbed:
        request = api.GetTestbedRequest(without_incidents=without_incidents)
        return self._stub.GetTestbed(request).testbed

    def delete_testbed(self, *, request_id: str = "") -> bool:
        return self._stub.DeleteTestbed(api.DeleteTestbedRequest(request_id=request_id)).deleted

    def run_scenario(
        self,
        scenario: Scenario | Fields | str | os.PathLike[str],
        on_event: Callable[[Event], object] | None = None,
        *,
        request_id: str = "",
        on_file: Callable[[api.FilePart], object] | None = None,
    ) -> Result:
        """Build, break, measure and remove. `on_file` gets the logs and files that a run keeps."""
        with _scenario(scenario) as message:
            call = self._stub.RunScenario(
                api.RunScenarioRequest(
                    scenario=message, request_id=request_id, with_files=bool(on_file)
                )
            )
            with contextlib.closing(self._stream(call)) as updates:
                for update in updates:
                    if update.HasField("result"):
                        return update.result
                    if on_file and update.HasField("file"):
                        on_file(update.file)
                    elif on_event:
                        on_event(update.event)
        raise ReknitError("the run ended without a result")

    def create_network(
        self, network: Network | Fields, dry_run: bool = False, *, request_id: str = ""
    ) -> Embedding:
        """Embed a network. One that does not fit comes back with `accepted` false."""
        request = api.CreateNetworkRequest(
            network=_message(network, Network), dry_run=dry_run, request_id=request_id
        )
        return self._stub.CreateNetwork(request).embedding

    def networks(self) -> list[Embedding]:
        return list(self._stub.ListNetworks(api.ListNetworksRequest()).networks)

    def network(self, name: str) -> Embedding:
        return self._stub.GetNetwork(api.GetNetworkRequest(name=name)).embedding

    def delete_network(self, name: str, *, request_id: str = "") -> None:
        self._stub.DeleteNetwork(api.DeleteNetworkRequest(name=name, request_id=request_id))

    def flows(self) -> list[FlowTotals]:
        """Give each flow's totals so far. A backend without packets has none."""
        return list(self.testbed(without_incidents=True).flows)

    def flow(self, name: str) -> FlowTotals:
        """Give those of the flow NETWORK/FLOW."""
        testbed = self.testbed(without_incidents=True)
        flows = {f"{flow.network}/{flow.name}": flow for flow in testbed.flows}
        if name not in flows:
            why = ": backend sim has no packets" * (testbed.backend == "sim")
            raise NotFound(f"flow: {unknown('flow', name, flows)}{why}")
        return flows[name]

    def inject(self, *faults: Fault | Fields, request_id: str = "") -> api.InjectFaultResponse:
        """Strike with all of the faults at once, without waiting for the measurements."""
        request = api.InjectFaultRequest(
            faults=[_message(fault, Fault) for fault in faults], request_id=request_id
        )
        return self._stub.InjectFault(request)

    def fail(
        self, *faults: Fault | Fields, timeout_s: float = 60, request_id: str = ""
    ) -> Incident | None:
        """Inject faults and wait for their measured incident. None: they caused none."""
        response = self.inject(*faults, request_id=request_id)
        return (
            self.await_incident(response.incident_id, timeout_s) if response.incident_id else None
        )

    def recover_from(self, *faults: Fault | Fields, timeout_s: float = 60) -> Incident:
        """Do as `fail`, and raise NotRecovered unless links were hit, restored and seen to work.

        An outage that is absent reads as 0, and so would pass any limit.
        """
        __tracebackhide__ = True  # For pytest.
        incident = self.fail(*faults, timeout_s=timeout_s)
        if incident is None:
            raise NotRecovered("the faults caused no incident")
        if not 0 < incident.affected_links == incident.restored_links:
            raise NotRecovered(planned_text(incident))
        if not incident.HasField("outage_ms"):
            reasons = "; ".join(incident.warnings) or "the backend has no packets"
            raise NotRecovered(f"incident {incident.id}: no outage was measured: {reasons}")
        if incident.outage_ms == math.inf:
            raise NotRecovered(f"incident {incident.id}: traffic has not come back")
        return incident

    def faults(self) -> list[ActiveFault]:
        return list(self._stub.ListFaults(api.ListFaultsRequest()).faults)

    def repair(self, fault: Fault | Fields | int, *, request_id: str = "") -> Repair | None:
        """Repair what a fault names, or clear one fault by its id. None: nothing came back."""
        if isinstance(fault, int):
            request = api.ClearFaultRequest(id=fault)
        else:
            request = api.ClearFaultRequest(fault=_message(fault, Fault))
        request.request_id = request_id
        response = self._stub.ClearFault(request)
        return response.repair if response.HasField("repair") else None

    def step_repair(
        self, repair: StagedRepair | Fields | None = None, *, request_id: str = ""
    ) -> api.StepRepairResponse:
        """Carry out one stage, by default as the scenario says. No `stage` means it is over."""
        request = api.StepRepairRequest(
            repair=None if repair is None else _message(repair, StagedRepair), request_id=request_id
        )
        return self._stub.StepRepair(request)

    def incidents(self, *, after: int = 0, earlier: bool = False) -> list[Incident]:
        """List those after an id; or those of `earlier` testbeds, from a state folder."""
        return list(
            self._stub.ListIncidents(
                api.ListIncidentsRequest(after=after, earlier=earlier)
            ).incidents
        )

    def await_incident(self, incident_id: int = 0, timeout_s: float | None = 60) -> Incident:
        """Wait until an incident, by default the next, has happened and is measured."""
        request = api.AwaitIncidentRequest(id=incident_id)
        return self._stub.AwaitIncident(request, timeout=timeout_s).incident

    def events(self, after: int | None = None) -> Iterator[Event]:
        """Follow the events after a number, or else those from the time that this returns."""
        call = self._stub.WatchEvents(api.WatchEventsRequest(after=after))
        call.initial_metadata()
        return (response.event for response in self._stream(call))

    def measure_bandwidth(
        self,
        network: str,
        links: Sequence[str] = (),
        *,
        offered_mbps: float | None = None,
        duration_s: float | None = None,
        reverse: bool = False,
        by_class: bool = False,
    ) -> api.MeasureBandwidthResponse:
        """Load some links of a network, or all, and report the goodput of each."""
        request = api.MeasureBandwidthRequest(
            network=network,
            links=[links] if isinstance(links, str) else links,
            offered_mbps=offered_mbps,
            duration_s=duration_s,
            reverse=reverse,
            by_class=by_class,
        )
        return self._stub.MeasureBandwidth(request)

    def exec(
        self,
        argv: Sequence[str],
        *,
        router: str | None = None,
        endpoint: str | None = None,
        node: str | None = None,
        stdin: str = "",
        timeout_s: float | None = None,
        most_output_bytes: int = 256 << 20,
    ) -> CommandResult:
        """Run a command in a router or an endpoint, NETWORK/NAME, or a node. Collect its output."""
        if (router, endpoint, node).count(None) != 2 or isinstance(argv, str):
            places = "either a router or a node or an endpoint"
            raise InvalidInput(f"exec takes a list of arguments, and {places}")
        place = router_name(router) if router else None
        if endpoint is not None:
            place = router_name(endpoint, "endpoint", "NETWORK/ENDPOINT")
        start = api.Command(
            argv=argv,
            router=place,
            node=node,
            directory=os.getcwd(),
            most_output_bytes=most_output_bytes,
        )
        requests = [api.RunCommandRequest(start=start), api.RunCommandRequest(stdin=stdin.encode())]
        responses = list(self.exec_stream(requests, timeout_s))
        return CommandResult(
            responses[-1].exit_code,
            b"".join(response.stdout for response in responses).decode(errors="replace"),
            b"".join(response.stderr for response in responses).decode(errors="replace"),
        )

    def logs(self, member: str | None = None) -> list[api.Log]:
        """Give the logs of a router or an endpoint, NETWORK/NAME, or of all."""
        name = None if member is None else router_name(member, "member", "NETWORK/NAME")
        return list(self._stub.GetLogs(api.GetLogsRequest(member=name)).logs)

    def exec_stream(
        self, requests: Iterable[api.RunCommandRequest], timeout_s: float | None = None
    ) -> Iterator[api.RunCommandResponse]:
        """Run a command with its input and output as streams. Closing the stream kills it."""
        return self._stream(self._stub.RunCommand(iter(requests), timeout=timeout_s))

    @contextlib.contextmanager
    def forward(
        self,
        place: str,
        port: int,
        local_port: int = 0,
        *,
        on_warning: Callable[[str], object] | None = None,
        on_end: Callable[[ReknitError], object] | None = None,
    ) -> Iterator[int]:
        """Relay a port of 127.0.0.1 to a TCP port of NETWORK/NAME, a router or an endpoint.

        Give the local port, by default a free one. `on_warning` hears of each connection that
        fails, and `on_end` that the network or the agent is gone. By default both are logged.
        """
        from reknit.api.local_port import LocalPort

        def call(requests: Iterator[api.ForwardPortRequest]) -> Any:
            return self._stub.ForwardPort(requests)

        name = router_name(place, "place", "NETWORK/ROUTER or NETWORK/ENDPOINT")
        relay = LocalPort(call, self._errors, name, port, local_port, on_warning, on_end)
        with contextlib.closing(relay):
            yield relay.number

    def capture(
        self,
        target: tuple[str, ...] | str,
        *,
        count: int | None = None,
        duration_s: float | None = None,
        snap_bytes: int | None = None,
    ) -> Generator[api.CapturePacketsResponse, None, None]:
        """Capture a link (A, B) or (A, B, NAME), or "NETWORK/NAME": a virtual link or endpoint.

        It has begun when this returns. The `pcap` parts make one file.
        Closing the stream ends the capture.
        """
        request = api.CapturePacketsRequest(
            count=count, duration_s=duration_s, snap_bytes=snap_bytes
        )
        if isinstance(target, str):
            request.virtual_link.network, _, request.virtual_link.link = target.partition("/")
            if not request.virtual_link.link:
                forms = "NETWORK/LINK or NETWORK/ENDPOINT"
                raise InvalidInput(f"virtual_link: must be {forms}, not {target!r}")
        else:
            request.link.CopyFrom(LinkEnds(a=target[0], b=target[1], name="".join(target[2:])))
        responses = self._stream(self._stub.CapturePackets(request))
        return _resumed(next(responses), responses)

    def plugins(self) -> api.ListPluginsResponse:
        return self._stub.ListPlugins(api.ListPluginsRequest())

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        channel = self._channel
        try:
            yield
        except grpc.RpcError as error:
            if isinstance(problem := from_status(error, self.address), Unavailable):
                self._renew(channel)
            raise problem from None

    def _renew(self, failed: grpc.Channel) -> None:
        """A new channel has no backoff, so the first call after an agent's restart gets through."""
        with self._reconnecting:
            if self._channel is failed and not self._is_closed:
                # The old one ends with the last call that another thread has on it.
                self._channel, self._stub = self._connect()

    def _stream(self, call: "grpc._CallIterator[AnyMessage]") -> Generator[AnyMessage, None, None]:
        try:
            with self._errors():
                yield from call
        finally:
            call.cancel()

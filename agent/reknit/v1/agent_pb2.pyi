from reknit.v1 import result_pb2 as _result_pb2
from reknit.v1 import scenario_pb2 as _scenario_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Testbed(_message.Message):
    __slots__ = ("backend", "substrate", "networks", "incidents", "faults", "down", "warnings", "interfaces", "processes", "probes", "plans_ready", "plans_wanted", "stages", "lacking_nodes", "lacking_links", "held_links", "broken", "blackouts", "coverage", "pair_probes", "delay", "flows", "round_trips", "checks")
    BACKEND_FIELD_NUMBER: _ClassVar[int]
    SUBSTRATE_FIELD_NUMBER: _ClassVar[int]
    NETWORKS_FIELD_NUMBER: _ClassVar[int]
    INCIDENTS_FIELD_NUMBER: _ClassVar[int]
    FAULTS_FIELD_NUMBER: _ClassVar[int]
    DOWN_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    INTERFACES_FIELD_NUMBER: _ClassVar[int]
    PROCESSES_FIELD_NUMBER: _ClassVar[int]
    PROBES_FIELD_NUMBER: _ClassVar[int]
    PLANS_READY_FIELD_NUMBER: _ClassVar[int]
    PLANS_WANTED_FIELD_NUMBER: _ClassVar[int]
    STAGES_FIELD_NUMBER: _ClassVar[int]
    LACKING_NODES_FIELD_NUMBER: _ClassVar[int]
    LACKING_LINKS_FIELD_NUMBER: _ClassVar[int]
    HELD_LINKS_FIELD_NUMBER: _ClassVar[int]
    BROKEN_FIELD_NUMBER: _ClassVar[int]
    BLACKOUTS_FIELD_NUMBER: _ClassVar[int]
    COVERAGE_FIELD_NUMBER: _ClassVar[int]
    PAIR_PROBES_FIELD_NUMBER: _ClassVar[int]
    DELAY_FIELD_NUMBER: _ClassVar[int]
    FLOWS_FIELD_NUMBER: _ClassVar[int]
    ROUND_TRIPS_FIELD_NUMBER: _ClassVar[int]
    CHECKS_FIELD_NUMBER: _ClassVar[int]
    backend: str
    substrate: _scenario_pb2.Substrate
    networks: _containers.RepeatedCompositeFieldContainer[_result_pb2.Embedding]
    incidents: _containers.RepeatedCompositeFieldContainer[_result_pb2.Incident]
    faults: _containers.RepeatedCompositeFieldContainer[_result_pb2.ActiveFault]
    down: _result_pb2.Failure
    warnings: _containers.RepeatedScalarFieldContainer[str]
    interfaces: _containers.RepeatedCompositeFieldContainer[Interface]
    processes: _containers.RepeatedCompositeFieldContainer[RouterProcess]
    probes: _containers.RepeatedCompositeFieldContainer[ProbeCount]
    plans_ready: int
    plans_wanted: int
    stages: _containers.RepeatedCompositeFieldContainer[_result_pb2.Stage]
    lacking_nodes: _containers.RepeatedCompositeFieldContainer[_result_pb2.Stage.NodeShare]
    lacking_links: _containers.RepeatedCompositeFieldContainer[_result_pb2.Stage.LinkShare]
    held_links: _containers.RepeatedCompositeFieldContainer[_scenario_pb2.LinkEnds]
    broken: str
    blackouts: _containers.RepeatedCompositeFieldContainer[_result_pb2.Blackout]
    coverage: _result_pb2.Coverage
    pair_probes: _containers.RepeatedCompositeFieldContainer[ProbeCount]
    delay: _result_pb2.DelayEmulation
    flows: _containers.RepeatedCompositeFieldContainer[_result_pb2.FlowTotals]
    round_trips: _containers.RepeatedCompositeFieldContainer[_result_pb2.RoundTrip]
    checks: _containers.RepeatedCompositeFieldContainer[_result_pb2.CheckResult]
    def __init__(self, backend: _Optional[str] = ..., substrate: _Optional[_Union[_scenario_pb2.Substrate, _Mapping]] = ..., networks: _Optional[_Iterable[_Union[_result_pb2.Embedding, _Mapping]]] = ..., incidents: _Optional[_Iterable[_Union[_result_pb2.Incident, _Mapping]]] = ..., faults: _Optional[_Iterable[_Union[_result_pb2.ActiveFault, _Mapping]]] = ..., down: _Optional[_Union[_result_pb2.Failure, _Mapping]] = ..., warnings: _Optional[_Iterable[str]] = ..., interfaces: _Optional[_Iterable[_Union[Interface, _Mapping]]] = ..., processes: _Optional[_Iterable[_Union[RouterProcess, _Mapping]]] = ..., probes: _Optional[_Iterable[_Union[ProbeCount, _Mapping]]] = ..., plans_ready: _Optional[int] = ..., plans_wanted: _Optional[int] = ..., stages: _Optional[_Iterable[_Union[_result_pb2.Stage, _Mapping]]] = ..., lacking_nodes: _Optional[_Iterable[_Union[_result_pb2.Stage.NodeShare, _Mapping]]] = ..., lacking_links: _Optional[_Iterable[_Union[_result_pb2.Stage.LinkShare, _Mapping]]] = ..., held_links: _Optional[_Iterable[_Union[_scenario_pb2.LinkEnds, _Mapping]]] = ..., broken: _Optional[str] = ..., blackouts: _Optional[_Iterable[_Union[_result_pb2.Blackout, _Mapping]]] = ..., coverage: _Optional[_Union[_result_pb2.Coverage, _Mapping]] = ..., pair_probes: _Optional[_Iterable[_Union[ProbeCount, _Mapping]]] = ..., delay: _Optional[_Union[_result_pb2.DelayEmulation, _Mapping]] = ..., flows: _Optional[_Iterable[_Union[_result_pb2.FlowTotals, _Mapping]]] = ..., round_trips: _Optional[_Iterable[_Union[_result_pb2.RoundTrip, _Mapping]]] = ..., checks: _Optional[_Iterable[_Union[_result_pb2.CheckResult, _Mapping]]] = ...) -> None: ...

class Interface(_message.Message):
    __slots__ = ("node", "peer", "name", "link")
    NODE_FIELD_NUMBER: _ClassVar[int]
    PEER_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    LINK_FIELD_NUMBER: _ClassVar[int]
    node: str
    peer: str
    name: str
    link: str
    def __init__(self, node: _Optional[str] = ..., peer: _Optional[str] = ..., name: _Optional[str] = ..., link: _Optional[str] = ...) -> None: ...

class RouterProcess(_message.Message):
    __slots__ = ("network", "router", "pid")
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    ROUTER_FIELD_NUMBER: _ClassVar[int]
    PID_FIELD_NUMBER: _ClassVar[int]
    network: str
    router: str
    pid: int
    def __init__(self, network: _Optional[str] = ..., router: _Optional[str] = ..., pid: _Optional[int] = ...) -> None: ...

class ProbeCount(_message.Message):
    __slots__ = ("network", "link", "sent", "lost", "interval_ms", "least_received", "a", "b")
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    LINK_FIELD_NUMBER: _ClassVar[int]
    SENT_FIELD_NUMBER: _ClassVar[int]
    LOST_FIELD_NUMBER: _ClassVar[int]
    INTERVAL_MS_FIELD_NUMBER: _ClassVar[int]
    LEAST_RECEIVED_FIELD_NUMBER: _ClassVar[int]
    A_FIELD_NUMBER: _ClassVar[int]
    B_FIELD_NUMBER: _ClassVar[int]
    network: str
    link: str
    sent: float
    lost: float
    interval_ms: float
    least_received: float
    a: str
    b: str
    def __init__(self, network: _Optional[str] = ..., link: _Optional[str] = ..., sent: _Optional[float] = ..., lost: _Optional[float] = ..., interval_ms: _Optional[float] = ..., least_received: _Optional[float] = ..., a: _Optional[str] = ..., b: _Optional[str] = ...) -> None: ...

class CreateTestbedRequest(_message.Message):
    __slots__ = ("scenario", "request_id")
    SCENARIO_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    scenario: _scenario_pb2.Scenario
    request_id: str
    def __init__(self, scenario: _Optional[_Union[_scenario_pb2.Scenario, _Mapping]] = ..., request_id: _Optional[str] = ...) -> None: ...

class CreateTestbedResponse(_message.Message):
    __slots__ = ("testbed", "refused")
    TESTBED_FIELD_NUMBER: _ClassVar[int]
    REFUSED_FIELD_NUMBER: _ClassVar[int]
    testbed: Testbed
    refused: _containers.RepeatedCompositeFieldContainer[_result_pb2.Embedding]
    def __init__(self, testbed: _Optional[_Union[Testbed, _Mapping]] = ..., refused: _Optional[_Iterable[_Union[_result_pb2.Embedding, _Mapping]]] = ...) -> None: ...

class GetTestbedRequest(_message.Message):
    __slots__ = ("without_incidents",)
    WITHOUT_INCIDENTS_FIELD_NUMBER: _ClassVar[int]
    without_incidents: bool
    def __init__(self, without_incidents: _Optional[bool] = ...) -> None: ...

class GetTestbedResponse(_message.Message):
    __slots__ = ("testbed",)
    TESTBED_FIELD_NUMBER: _ClassVar[int]
    testbed: Testbed
    def __init__(self, testbed: _Optional[_Union[Testbed, _Mapping]] = ...) -> None: ...

class DeleteTestbedRequest(_message.Message):
    __slots__ = ("request_id",)
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    request_id: str
    def __init__(self, request_id: _Optional[str] = ...) -> None: ...

class DeleteTestbedResponse(_message.Message):
    __slots__ = ("deleted",)
    DELETED_FIELD_NUMBER: _ClassVar[int]
    deleted: bool
    def __init__(self, deleted: _Optional[bool] = ...) -> None: ...

class CreateNetworkRequest(_message.Message):
    __slots__ = ("network", "dry_run", "request_id")
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    DRY_RUN_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    network: _scenario_pb2.Network
    dry_run: bool
    request_id: str
    def __init__(self, network: _Optional[_Union[_scenario_pb2.Network, _Mapping]] = ..., dry_run: _Optional[bool] = ..., request_id: _Optional[str] = ...) -> None: ...

class CreateNetworkResponse(_message.Message):
    __slots__ = ("embedding",)
    EMBEDDING_FIELD_NUMBER: _ClassVar[int]
    embedding: _result_pb2.Embedding
    def __init__(self, embedding: _Optional[_Union[_result_pb2.Embedding, _Mapping]] = ...) -> None: ...

class ListNetworksRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class ListNetworksResponse(_message.Message):
    __slots__ = ("networks",)
    NETWORKS_FIELD_NUMBER: _ClassVar[int]
    networks: _containers.RepeatedCompositeFieldContainer[_result_pb2.Embedding]
    def __init__(self, networks: _Optional[_Iterable[_Union[_result_pb2.Embedding, _Mapping]]] = ...) -> None: ...

class GetNetworkRequest(_message.Message):
    __slots__ = ("name",)
    NAME_FIELD_NUMBER: _ClassVar[int]
    name: str
    def __init__(self, name: _Optional[str] = ...) -> None: ...

class GetNetworkResponse(_message.Message):
    __slots__ = ("embedding",)
    EMBEDDING_FIELD_NUMBER: _ClassVar[int]
    embedding: _result_pb2.Embedding
    def __init__(self, embedding: _Optional[_Union[_result_pb2.Embedding, _Mapping]] = ...) -> None: ...

class DeleteNetworkRequest(_message.Message):
    __slots__ = ("name", "request_id")
    NAME_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    name: str
    request_id: str
    def __init__(self, name: _Optional[str] = ..., request_id: _Optional[str] = ...) -> None: ...

class DeleteNetworkResponse(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class InjectFaultRequest(_message.Message):
    __slots__ = ("faults", "request_id")
    FAULTS_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    faults: _containers.RepeatedCompositeFieldContainer[_scenario_pb2.Fault]
    request_id: str
    def __init__(self, faults: _Optional[_Iterable[_Union[_scenario_pb2.Fault, _Mapping]]] = ..., request_id: _Optional[str] = ...) -> None: ...

class InjectFaultResponse(_message.Message):
    __slots__ = ("faults", "incident_id")
    FAULTS_FIELD_NUMBER: _ClassVar[int]
    INCIDENT_ID_FIELD_NUMBER: _ClassVar[int]
    faults: _containers.RepeatedCompositeFieldContainer[_result_pb2.ActiveFault]
    incident_id: int
    def __init__(self, faults: _Optional[_Iterable[_Union[_result_pb2.ActiveFault, _Mapping]]] = ..., incident_id: _Optional[int] = ...) -> None: ...

class ListFaultsRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class ListFaultsResponse(_message.Message):
    __slots__ = ("faults",)
    FAULTS_FIELD_NUMBER: _ClassVar[int]
    faults: _containers.RepeatedCompositeFieldContainer[_result_pb2.ActiveFault]
    def __init__(self, faults: _Optional[_Iterable[_Union[_result_pb2.ActiveFault, _Mapping]]] = ...) -> None: ...

class ClearFaultRequest(_message.Message):
    __slots__ = ("id", "fault", "request_id")
    ID_FIELD_NUMBER: _ClassVar[int]
    FAULT_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    id: int
    fault: _scenario_pb2.Fault
    request_id: str
    def __init__(self, id: _Optional[int] = ..., fault: _Optional[_Union[_scenario_pb2.Fault, _Mapping]] = ..., request_id: _Optional[str] = ...) -> None: ...

class ClearFaultResponse(_message.Message):
    __slots__ = ("repair",)
    REPAIR_FIELD_NUMBER: _ClassVar[int]
    repair: _result_pb2.Repair
    def __init__(self, repair: _Optional[_Union[_result_pb2.Repair, _Mapping]] = ...) -> None: ...

class StepRepairRequest(_message.Message):
    __slots__ = ("repair", "request_id")
    REPAIR_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    repair: _scenario_pb2.StagedRepair
    request_id: str
    def __init__(self, repair: _Optional[_Union[_scenario_pb2.StagedRepair, _Mapping]] = ..., request_id: _Optional[str] = ...) -> None: ...

class StepRepairResponse(_message.Message):
    __slots__ = ("stage", "warning")
    STAGE_FIELD_NUMBER: _ClassVar[int]
    WARNING_FIELD_NUMBER: _ClassVar[int]
    stage: _result_pb2.Stage
    warning: str
    def __init__(self, stage: _Optional[_Union[_result_pb2.Stage, _Mapping]] = ..., warning: _Optional[str] = ...) -> None: ...

class RunScenarioRequest(_message.Message):
    __slots__ = ("scenario", "request_id", "with_files")
    SCENARIO_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    WITH_FILES_FIELD_NUMBER: _ClassVar[int]
    scenario: _scenario_pb2.Scenario
    request_id: str
    with_files: bool
    def __init__(self, scenario: _Optional[_Union[_scenario_pb2.Scenario, _Mapping]] = ..., request_id: _Optional[str] = ..., with_files: _Optional[bool] = ...) -> None: ...

class RunScenarioResponse(_message.Message):
    __slots__ = ("event", "result", "file")
    EVENT_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    FILE_FIELD_NUMBER: _ClassVar[int]
    event: _result_pb2.Event
    result: _result_pb2.Result
    file: FilePart
    def __init__(self, event: _Optional[_Union[_result_pb2.Event, _Mapping]] = ..., result: _Optional[_Union[_result_pb2.Result, _Mapping]] = ..., file: _Optional[_Union[FilePart, _Mapping]] = ...) -> None: ...

class FilePart(_message.Message):
    __slots__ = ("path", "data")
    PATH_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    path: str
    data: bytes
    def __init__(self, path: _Optional[str] = ..., data: _Optional[bytes] = ...) -> None: ...

class GetLogsRequest(_message.Message):
    __slots__ = ("member",)
    MEMBER_FIELD_NUMBER: _ClassVar[int]
    member: _scenario_pb2.RouterName
    def __init__(self, member: _Optional[_Union[_scenario_pb2.RouterName, _Mapping]] = ...) -> None: ...

class GetLogsResponse(_message.Message):
    __slots__ = ("logs",)
    LOGS_FIELD_NUMBER: _ClassVar[int]
    logs: _containers.RepeatedCompositeFieldContainer[Log]
    def __init__(self, logs: _Optional[_Iterable[_Union[Log, _Mapping]]] = ...) -> None: ...

class Log(_message.Message):
    __slots__ = ("network", "member", "source", "text")
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    MEMBER_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    network: str
    member: str
    source: str
    text: str
    def __init__(self, network: _Optional[str] = ..., member: _Optional[str] = ..., source: _Optional[str] = ..., text: _Optional[str] = ...) -> None: ...

class ListIncidentsRequest(_message.Message):
    __slots__ = ("after", "earlier")
    AFTER_FIELD_NUMBER: _ClassVar[int]
    EARLIER_FIELD_NUMBER: _ClassVar[int]
    after: int
    earlier: bool
    def __init__(self, after: _Optional[int] = ..., earlier: _Optional[bool] = ...) -> None: ...

class ListIncidentsResponse(_message.Message):
    __slots__ = ("incidents",)
    INCIDENTS_FIELD_NUMBER: _ClassVar[int]
    incidents: _containers.RepeatedCompositeFieldContainer[_result_pb2.Incident]
    def __init__(self, incidents: _Optional[_Iterable[_Union[_result_pb2.Incident, _Mapping]]] = ...) -> None: ...

class AwaitIncidentRequest(_message.Message):
    __slots__ = ("id",)
    ID_FIELD_NUMBER: _ClassVar[int]
    id: int
    def __init__(self, id: _Optional[int] = ...) -> None: ...

class AwaitIncidentResponse(_message.Message):
    __slots__ = ("incident",)
    INCIDENT_FIELD_NUMBER: _ClassVar[int]
    incident: _result_pb2.Incident
    def __init__(self, incident: _Optional[_Union[_result_pb2.Incident, _Mapping]] = ...) -> None: ...

class WatchEventsRequest(_message.Message):
    __slots__ = ("after",)
    AFTER_FIELD_NUMBER: _ClassVar[int]
    after: int
    def __init__(self, after: _Optional[int] = ...) -> None: ...

class WatchEventsResponse(_message.Message):
    __slots__ = ("event",)
    EVENT_FIELD_NUMBER: _ClassVar[int]
    event: _result_pb2.Event
    def __init__(self, event: _Optional[_Union[_result_pb2.Event, _Mapping]] = ...) -> None: ...

class MeasureBandwidthRequest(_message.Message):
    __slots__ = ("network", "links", "offered_mbps", "duration_s", "reverse", "by_class")
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    OFFERED_MBPS_FIELD_NUMBER: _ClassVar[int]
    DURATION_S_FIELD_NUMBER: _ClassVar[int]
    REVERSE_FIELD_NUMBER: _ClassVar[int]
    BY_CLASS_FIELD_NUMBER: _ClassVar[int]
    network: str
    links: _containers.RepeatedScalarFieldContainer[str]
    offered_mbps: float
    duration_s: float
    reverse: bool
    by_class: bool
    def __init__(self, network: _Optional[str] = ..., links: _Optional[_Iterable[str]] = ..., offered_mbps: _Optional[float] = ..., duration_s: _Optional[float] = ..., reverse: _Optional[bool] = ..., by_class: _Optional[bool] = ...) -> None: ...

class MeasureBandwidthResponse(_message.Message):
    __slots__ = ("links", "warnings")
    LINKS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    links: _containers.RepeatedCompositeFieldContainer[Goodput]
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, links: _Optional[_Iterable[_Union[Goodput, _Mapping]]] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class Goodput(_message.Message):
    __slots__ = ("link", "offered_mbps", "measured_mbps", "classes")
    LINK_FIELD_NUMBER: _ClassVar[int]
    OFFERED_MBPS_FIELD_NUMBER: _ClassVar[int]
    MEASURED_MBPS_FIELD_NUMBER: _ClassVar[int]
    CLASSES_FIELD_NUMBER: _ClassVar[int]
    link: str
    offered_mbps: float
    measured_mbps: float
    classes: _containers.RepeatedCompositeFieldContainer[ClassGoodput]
    def __init__(self, link: _Optional[str] = ..., offered_mbps: _Optional[float] = ..., measured_mbps: _Optional[float] = ..., classes: _Optional[_Iterable[_Union[ClassGoodput, _Mapping]]] = ...) -> None: ...

class ClassGoodput(_message.Message):
    __slots__ = ("dscp", "offered_mbps", "measured_mbps")
    DSCP_FIELD_NUMBER: _ClassVar[int]
    OFFERED_MBPS_FIELD_NUMBER: _ClassVar[int]
    MEASURED_MBPS_FIELD_NUMBER: _ClassVar[int]
    dscp: int
    offered_mbps: float
    measured_mbps: float
    def __init__(self, dscp: _Optional[int] = ..., offered_mbps: _Optional[float] = ..., measured_mbps: _Optional[float] = ...) -> None: ...

class RunCommandRequest(_message.Message):
    __slots__ = ("start", "stdin", "signal", "resize", "close_stdin")
    START_FIELD_NUMBER: _ClassVar[int]
    STDIN_FIELD_NUMBER: _ClassVar[int]
    SIGNAL_FIELD_NUMBER: _ClassVar[int]
    RESIZE_FIELD_NUMBER: _ClassVar[int]
    CLOSE_STDIN_FIELD_NUMBER: _ClassVar[int]
    start: Command
    stdin: bytes
    signal: int
    resize: TerminalSize
    close_stdin: bool
    def __init__(self, start: _Optional[_Union[Command, _Mapping]] = ..., stdin: _Optional[bytes] = ..., signal: _Optional[int] = ..., resize: _Optional[_Union[TerminalSize, _Mapping]] = ..., close_stdin: _Optional[bool] = ...) -> None: ...

class Command(_message.Message):
    __slots__ = ("router", "node", "argv", "terminal", "directory", "most_output_bytes")
    ROUTER_FIELD_NUMBER: _ClassVar[int]
    NODE_FIELD_NUMBER: _ClassVar[int]
    ARGV_FIELD_NUMBER: _ClassVar[int]
    TERMINAL_FIELD_NUMBER: _ClassVar[int]
    DIRECTORY_FIELD_NUMBER: _ClassVar[int]
    MOST_OUTPUT_BYTES_FIELD_NUMBER: _ClassVar[int]
    router: _scenario_pb2.RouterName
    node: str
    argv: _containers.RepeatedScalarFieldContainer[str]
    terminal: TerminalSize
    directory: str
    most_output_bytes: int
    def __init__(self, router: _Optional[_Union[_scenario_pb2.RouterName, _Mapping]] = ..., node: _Optional[str] = ..., argv: _Optional[_Iterable[str]] = ..., terminal: _Optional[_Union[TerminalSize, _Mapping]] = ..., directory: _Optional[str] = ..., most_output_bytes: _Optional[int] = ...) -> None: ...

class TerminalSize(_message.Message):
    __slots__ = ("rows", "columns")
    ROWS_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    rows: int
    columns: int
    def __init__(self, rows: _Optional[int] = ..., columns: _Optional[int] = ...) -> None: ...

class RunCommandResponse(_message.Message):
    __slots__ = ("stdout", "stderr", "exit_code")
    STDOUT_FIELD_NUMBER: _ClassVar[int]
    STDERR_FIELD_NUMBER: _ClassVar[int]
    EXIT_CODE_FIELD_NUMBER: _ClassVar[int]
    stdout: bytes
    stderr: bytes
    exit_code: int
    def __init__(self, stdout: _Optional[bytes] = ..., stderr: _Optional[bytes] = ..., exit_code: _Optional[int] = ...) -> None: ...

class ForwardPortRequest(_message.Message):
    __slots__ = ("open", "data")
    OPEN_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    open: Port
    data: bytes
    def __init__(self, open: _Optional[_Union[Port, _Mapping]] = ..., data: _Optional[bytes] = ...) -> None: ...

class Port(_message.Message):
    __slots__ = ("place", "number")
    PLACE_FIELD_NUMBER: _ClassVar[int]
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    place: _scenario_pb2.RouterName
    number: int
    def __init__(self, place: _Optional[_Union[_scenario_pb2.RouterName, _Mapping]] = ..., number: _Optional[int] = ...) -> None: ...

class ForwardPortResponse(_message.Message):
    __slots__ = ("data", "closed")
    DATA_FIELD_NUMBER: _ClassVar[int]
    CLOSED_FIELD_NUMBER: _ClassVar[int]
    data: bytes
    closed: bool
    def __init__(self, data: _Optional[bytes] = ..., closed: _Optional[bool] = ...) -> None: ...

class CapturePacketsRequest(_message.Message):
    __slots__ = ("link", "virtual_link", "count", "duration_s", "snap_bytes")
    LINK_FIELD_NUMBER: _ClassVar[int]
    VIRTUAL_LINK_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    DURATION_S_FIELD_NUMBER: _ClassVar[int]
    SNAP_BYTES_FIELD_NUMBER: _ClassVar[int]
    link: _scenario_pb2.LinkEnds
    virtual_link: VirtualLinkName
    count: int
    duration_s: float
    snap_bytes: int
    def __init__(self, link: _Optional[_Union[_scenario_pb2.LinkEnds, _Mapping]] = ..., virtual_link: _Optional[_Union[VirtualLinkName, _Mapping]] = ..., count: _Optional[int] = ..., duration_s: _Optional[float] = ..., snap_bytes: _Optional[int] = ...) -> None: ...

class VirtualLinkName(_message.Message):
    __slots__ = ("network", "link")
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    LINK_FIELD_NUMBER: _ClassVar[int]
    network: str
    link: str
    def __init__(self, network: _Optional[str] = ..., link: _Optional[str] = ...) -> None: ...

class CapturePacketsResponse(_message.Message):
    __slots__ = ("pcap", "packets", "dropped", "warning")
    PCAP_FIELD_NUMBER: _ClassVar[int]
    PACKETS_FIELD_NUMBER: _ClassVar[int]
    DROPPED_FIELD_NUMBER: _ClassVar[int]
    WARNING_FIELD_NUMBER: _ClassVar[int]
    pcap: bytes
    packets: float
    dropped: float
    warning: str
    def __init__(self, pcap: _Optional[bytes] = ..., packets: _Optional[float] = ..., dropped: _Optional[float] = ..., warning: _Optional[str] = ...) -> None: ...

class ListPluginsRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class ListPluginsResponse(_message.Message):
    __slots__ = ("strategies", "warnings")
    STRATEGIES_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    strategies: _containers.RepeatedCompositeFieldContainer[StrategyInfo]
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, strategies: _Optional[_Iterable[_Union[StrategyInfo, _Mapping]]] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class StrategyInfo(_message.Message):
    __slots__ = ("name", "kind", "summary", "options")
    NAME_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    name: str
    kind: str
    summary: str
    options: _containers.RepeatedCompositeFieldContainer[OptionInfo]
    def __init__(self, name: _Optional[str] = ..., kind: _Optional[str] = ..., summary: _Optional[str] = ..., options: _Optional[_Iterable[_Union[OptionInfo, _Mapping]]] = ...) -> None: ...

class OptionInfo(_message.Message):
    __slots__ = ("name", "accepts", "default", "description")
    NAME_FIELD_NUMBER: _ClassVar[int]
    ACCEPTS_FIELD_NUMBER: _ClassVar[int]
    DEFAULT_FIELD_NUMBER: _ClassVar[int]
    DESCRIPTION_FIELD_NUMBER: _ClassVar[int]
    name: str
    accepts: str
    default: str
    description: str
    def __init__(self, name: _Optional[str] = ..., accepts: _Optional[str] = ..., default: _Optional[str] = ..., description: _Optional[str] = ...) -> None: ...

from reknit.v1 import scenario_pb2 as _scenario_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Hunt(_message.Message):
    __slots__ = ("version", "backend", "tried", "exhaustive", "findings", "availability", "advice", "notes")
    VERSION_FIELD_NUMBER: _ClassVar[int]
    BACKEND_FIELD_NUMBER: _ClassVar[int]
    TRIED_FIELD_NUMBER: _ClassVar[int]
    EXHAUSTIVE_FIELD_NUMBER: _ClassVar[int]
    FINDINGS_FIELD_NUMBER: _ClassVar[int]
    AVAILABILITY_FIELD_NUMBER: _ClassVar[int]
    ADVICE_FIELD_NUMBER: _ClassVar[int]
    NOTES_FIELD_NUMBER: _ClassVar[int]
    version: int
    backend: str
    tried: int
    exhaustive: bool
    findings: _containers.RepeatedCompositeFieldContainer[Finding]
    availability: _containers.RepeatedCompositeFieldContainer[Availability]
    advice: _containers.RepeatedCompositeFieldContainer[Advice]
    notes: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, version: _Optional[int] = ..., backend: _Optional[str] = ..., tried: _Optional[int] = ..., exhaustive: _Optional[bool] = ..., findings: _Optional[_Iterable[_Union[Finding, _Mapping]]] = ..., availability: _Optional[_Iterable[_Union[Availability, _Mapping]]] = ..., advice: _Optional[_Iterable[_Union[Advice, _Mapping]]] = ..., notes: _Optional[_Iterable[str]] = ...) -> None: ...

class Finding(_message.Message):
    __slots__ = ("faults", "networks", "lost_mbps", "unmet", "probability", "cause", "scenario", "reproduced", "replays")
    FAULTS_FIELD_NUMBER: _ClassVar[int]
    NETWORKS_FIELD_NUMBER: _ClassVar[int]
    LOST_MBPS_FIELD_NUMBER: _ClassVar[int]
    UNMET_FIELD_NUMBER: _ClassVar[int]
    PROBABILITY_FIELD_NUMBER: _ClassVar[int]
    CAUSE_FIELD_NUMBER: _ClassVar[int]
    SCENARIO_FIELD_NUMBER: _ClassVar[int]
    REPRODUCED_FIELD_NUMBER: _ClassVar[int]
    REPLAYS_FIELD_NUMBER: _ClassVar[int]
    faults: _containers.RepeatedCompositeFieldContainer[_scenario_pb2.Fault]
    networks: _containers.RepeatedScalarFieldContainer[str]
    lost_mbps: float
    unmet: _containers.RepeatedScalarFieldContainer[str]
    probability: float
    cause: str
    scenario: str
    reproduced: int
    replays: int
    def __init__(self, faults: _Optional[_Iterable[_Union[_scenario_pb2.Fault, _Mapping]]] = ..., networks: _Optional[_Iterable[str]] = ..., lost_mbps: _Optional[float] = ..., unmet: _Optional[_Iterable[str]] = ..., probability: _Optional[float] = ..., cause: _Optional[str] = ..., scenario: _Optional[str] = ..., reproduced: _Optional[int] = ..., replays: _Optional[int] = ...) -> None: ...

class Availability(_message.Message):
    __slots__ = ("network", "least", "most")
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    LEAST_FIELD_NUMBER: _ClassVar[int]
    MOST_FIELD_NUMBER: _ClassVar[int]
    network: str
    least: float
    most: float
    def __init__(self, network: _Optional[str] = ..., least: _Optional[float] = ..., most: _Optional[float] = ...) -> None: ...

class Advice(_message.Message):
    __slots__ = ("change", "findings_left", "scenario")
    CHANGE_FIELD_NUMBER: _ClassVar[int]
    FINDINGS_LEFT_FIELD_NUMBER: _ClassVar[int]
    SCENARIO_FIELD_NUMBER: _ClassVar[int]
    change: str
    findings_left: int
    scenario: str
    def __init__(self, change: _Optional[str] = ..., findings_left: _Optional[int] = ..., scenario: _Optional[str] = ...) -> None: ...

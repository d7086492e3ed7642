from google.protobuf import struct_pb2 as _struct_pb2
from reknit.v1 import scenario_pb2 as _scenario_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Campaign(_message.Message):
    __slots__ = ("version", "scenario", "scenario_file", "backend", "each", "seeds", "sweep", "sample", "title", "baseline", "metrics", "plots", "replays")
    VERSION_FIELD_NUMBER: _ClassVar[int]
    SCENARIO_FIELD_NUMBER: _ClassVar[int]
    SCENARIO_FILE_FIELD_NUMBER: _ClassVar[int]
    BACKEND_FIELD_NUMBER: _ClassVar[int]
    EACH_FIELD_NUMBER: _ClassVar[int]
    SEEDS_FIELD_NUMBER: _ClassVar[int]
    SWEEP_FIELD_NUMBER: _ClassVar[int]
    SAMPLE_FIELD_NUMBER: _ClassVar[int]
    TITLE_FIELD_NUMBER: _ClassVar[int]
    BASELINE_FIELD_NUMBER: _ClassVar[int]
    METRICS_FIELD_NUMBER: _ClassVar[int]
    PLOTS_FIELD_NUMBER: _ClassVar[int]
    REPLAYS_FIELD_NUMBER: _ClassVar[int]
    version: int
    scenario: _scenario_pb2.Scenario
    scenario_file: str
    backend: str
    each: str
    seeds: _containers.RepeatedScalarFieldContainer[int]
    sweep: _struct_pb2.Struct
    sample: int
    title: str
    baseline: _struct_pb2.Struct
    metrics: _containers.RepeatedScalarFieldContainer[str]
    plots: _containers.RepeatedCompositeFieldContainer[CampaignPlot]
    replays: int
    def __init__(self, version: _Optional[int] = ..., scenario: _Optional[_Union[_scenario_pb2.Scenario, _Mapping]] = ..., scenario_file: _Optional[str] = ..., backend: _Optional[str] = ..., each: _Optional[str] = ..., seeds: _Optional[_Iterable[int]] = ..., sweep: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., sample: _Optional[int] = ..., title: _Optional[str] = ..., baseline: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., metrics: _Optional[_Iterable[str]] = ..., plots: _Optional[_Iterable[_Union[CampaignPlot, _Mapping]]] = ..., replays: _Optional[int] = ...) -> None: ...

class CampaignPlot(_message.Message):
    __slots__ = ("name", "title", "x", "y", "where", "change", "log", "x_label", "y_label", "x_scale")
    NAME_FIELD_NUMBER: _ClassVar[int]
    TITLE_FIELD_NUMBER: _ClassVar[int]
    X_FIELD_NUMBER: _ClassVar[int]
    Y_FIELD_NUMBER: _ClassVar[int]
    WHERE_FIELD_NUMBER: _ClassVar[int]
    CHANGE_FIELD_NUMBER: _ClassVar[int]
    LOG_FIELD_NUMBER: _ClassVar[int]
    X_LABEL_FIELD_NUMBER: _ClassVar[int]
    Y_LABEL_FIELD_NUMBER: _ClassVar[int]
    X_SCALE_FIELD_NUMBER: _ClassVar[int]
    name: str
    title: str
    x: str
    y: _containers.RepeatedScalarFieldContainer[str]
    where: _struct_pb2.Struct
    change: bool
    log: bool
    x_label: str
    y_label: str
    x_scale: float
    def __init__(self, name: _Optional[str] = ..., title: _Optional[str] = ..., x: _Optional[str] = ..., y: _Optional[_Iterable[str]] = ..., where: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., change: _Optional[bool] = ..., log: _Optional[bool] = ..., x_label: _Optional[str] = ..., y_label: _Optional[str] = ..., x_scale: _Optional[float] = ...) -> None: ...

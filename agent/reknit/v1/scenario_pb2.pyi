from google.protobuf import struct_pb2 as _struct_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Scenario(_message.Message):
    __slots__ = ("version", "seed", "substrate", "networks", "recovery", "faults", "expect", "rate_scale", "probe_interval_ms", "plugin_deadline_s", "precompute", "reprotect", "repair", "requests", "failures", "price", "detection", "control_delay_ms", "hold_down_s", "move_back", "pair_probe_interval_ms", "controller", "duration_s", "checks", "warm_up_s", "demands", "files")
    class FilesEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    VERSION_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    SUBSTRATE_FIELD_NUMBER: _ClassVar[int]
    NETWORKS_FIELD_NUMBER: _ClassVar[int]
    RECOVERY_FIELD_NUMBER: _ClassVar[int]
    FAULTS_FIELD_NUMBER: _ClassVar[int]
    EXPECT_FIELD_NUMBER: _ClassVar[int]
    RATE_SCALE_FIELD_NUMBER: _ClassVar[int]
    PROBE_INTERVAL_MS_FIELD_NUMBER: _ClassVar[int]
    PLUGIN_DEADLINE_S_FIELD_NUMBER: _ClassVar[int]
    PRECOMPUTE_FIELD_NUMBER: _ClassVar[int]
    REPROTECT_FIELD_NUMBER: _ClassVar[int]
    REPAIR_FIELD_NUMBER: _ClassVar[int]
    REQUESTS_FIELD_NUMBER: _ClassVar[int]
    FAILURES_FIELD_NUMBER: _ClassVar[int]
    PRICE_FIELD_NUMBER: _ClassVar[int]
    DETECTION_FIELD_NUMBER: _ClassVar[int]
    CONTROL_DELAY_MS_FIELD_NUMBER: _ClassVar[int]
    HOLD_DOWN_S_FIELD_NUMBER: _ClassVar[int]
    MOVE_BACK_FIELD_NUMBER: _ClassVar[int]
    PAIR_PROBE_INTERVAL_MS_FIELD_NUMBER: _ClassVar[int]
    CONTROLLER_FIELD_NUMBER: _ClassVar[int]
    DURATION_S_FIELD_NUMBER: _ClassVar[int]
    CHECKS_FIELD_NUMBER: _ClassVar[int]
    WARM_UP_S_FIELD_NUMBER: _ClassVar[int]
    DEMANDS_FIELD_NUMBER: _ClassVar[int]
    FILES_FIELD_NUMBER: _ClassVar[int]
    version: int
    seed: int
    substrate: Substrate
    networks: _containers.RepeatedCompositeFieldContainer[Network]
    recovery: _struct_pb2.ListValue
    faults: _containers.RepeatedCompositeFieldContainer[Fault]
    expect: Expectation
    rate_scale: float
    probe_interval_ms: float
    plugin_deadline_s: float
    precompute: bool
    reprotect: bool
    repair: StagedRepair
    requests: _containers.RepeatedCompositeFieldContainer[RequestGenerator]
    failures: _containers.RepeatedCompositeFieldContainer[FailureProcess]
    price: float
    detection: Detection
    control_delay_ms: float
    hold_down_s: float
    move_back: bool
    pair_probe_interval_ms: float
    controller: Controller
    duration_s: float
    checks: _containers.RepeatedCompositeFieldContainer[Check]
    warm_up_s: float
    demands: Demands
    files: _containers.ScalarMap[str, str]
    def __init__(self, version: _Optional[int] = ..., seed: _Optional[int] = ..., substrate: _Optional[_Union[Substrate, _Mapping]] = ..., networks: _Optional[_Iterable[_Union[Network, _Mapping]]] = ..., recovery: _Optional[_Union[_struct_pb2.ListValue, _Mapping]] = ..., faults: _Optional[_Iterable[_Union[Fault, _Mapping]]] = ..., expect: _Optional[_Union[Expectation, _Mapping]] = ..., rate_scale: _Optional[float] = ..., probe_interval_ms: _Optional[float] = ..., plugin_deadline_s: _Optional[float] = ..., precompute: _Optional[bool] = ..., reprotect: _Optional[bool] = ..., repair: _Optional[_Union[StagedRepair, _Mapping]] = ..., requests: _Optional[_Iterable[_Union[RequestGenerator, _Mapping]]] = ..., failures: _Optional[_Iterable[_Union[FailureProcess, _Mapping]]] = ..., price: _Optional[float] = ..., detection: _Optional[_Union[Detection, _Mapping]] = ..., control_delay_ms: _Optional[float] = ..., hold_down_s: _Optional[float] = ..., move_back: _Optional[bool] = ..., pair_probe_interval_ms: _Optional[float] = ..., controller: _Optional[_Union[Controller, _Mapping]] = ..., duration_s: _Optional[float] = ..., checks: _Optional[_Iterable[_Union[Check, _Mapping]]] = ..., warm_up_s: _Optional[float] = ..., demands: _Optional[_Union[Demands, _Mapping]] = ..., files: _Optional[_Mapping[str, str]] = ...) -> None: ...

class Demands(_message.Message):
    __slots__ = ("scale", "embedder", "max_delay_ms")
    SCALE_FIELD_NUMBER: _ClassVar[int]
    EMBEDDER_FIELD_NUMBER: _ClassVar[int]
    MAX_DELAY_MS_FIELD_NUMBER: _ClassVar[int]
    scale: float
    embedder: Strategy
    max_delay_ms: float
    def __init__(self, scale: _Optional[float] = ..., embedder: _Optional[_Union[Strategy, _Mapping]] = ..., max_delay_ms: _Optional[float] = ...) -> None: ...

class Check(_message.Message):
    __slots__ = ("name", "where", "command", "every_s", "at_s", "timeout_s", "max_failing_s")
    NAME_FIELD_NUMBER: _ClassVar[int]
    WHERE_FIELD_NUMBER: _ClassVar[int]
    COMMAND_FIELD_NUMBER: _ClassVar[int]
    EVERY_S_FIELD_NUMBER: _ClassVar[int]
    AT_S_FIELD_NUMBER: _ClassVar[int]
    TIMEOUT_S_FIELD_NUMBER: _ClassVar[int]
    MAX_FAILING_S_FIELD_NUMBER: _ClassVar[int]
    name: str
    where: str
    command: str
    every_s: float
    at_s: float
    timeout_s: float
    max_failing_s: float
    def __init__(self, name: _Optional[str] = ..., where: _Optional[str] = ..., command: _Optional[str] = ..., every_s: _Optional[float] = ..., at_s: _Optional[float] = ..., timeout_s: _Optional[float] = ..., max_failing_s: _Optional[float] = ...) -> None: ...

class Controller(_message.Message):
    __slots__ = ("node", "processing_ms")
    NODE_FIELD_NUMBER: _ClassVar[int]
    PROCESSING_MS_FIELD_NUMBER: _ClassVar[int]
    node: str
    processing_ms: float
    def __init__(self, node: _Optional[str] = ..., processing_ms: _Optional[float] = ...) -> None: ...

class Range(_message.Message):
    __slots__ = ("min", "max", "step")
    MIN_FIELD_NUMBER: _ClassVar[int]
    MAX_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    min: float
    max: float
    step: float
    def __init__(self, min: _Optional[float] = ..., max: _Optional[float] = ..., step: _Optional[float] = ...) -> None: ...

class SubstrateGenerator(_message.Message):
    __slots__ = ("kind", "nodes", "links_per_node", "alpha", "beta", "arity", "rows", "columns", "cpu", "capacity_mbps", "delay_ms", "length_km", "node_attributes", "link_attributes")
    KIND_FIELD_NUMBER: _ClassVar[int]
    NODES_FIELD_NUMBER: _ClassVar[int]
    LINKS_PER_NODE_FIELD_NUMBER: _ClassVar[int]
    ALPHA_FIELD_NUMBER: _ClassVar[int]
    BETA_FIELD_NUMBER: _ClassVar[int]
    ARITY_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    CPU_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_MBPS_FIELD_NUMBER: _ClassVar[int]
    DELAY_MS_FIELD_NUMBER: _ClassVar[int]
    LENGTH_KM_FIELD_NUMBER: _ClassVar[int]
    NODE_ATTRIBUTES_FIELD_NUMBER: _ClassVar[int]
    LINK_ATTRIBUTES_FIELD_NUMBER: _ClassVar[int]
    kind: str
    nodes: int
    links_per_node: float
    alpha: float
    beta: float
    arity: int
    rows: int
    columns: int
    cpu: Range
    capacity_mbps: Range
    delay_ms: Range
    length_km: Range
    node_attributes: _struct_pb2.Struct
    link_attributes: _struct_pb2.Struct
    def __init__(self, kind: _Optional[str] = ..., nodes: _Optional[int] = ..., links_per_node: _Optional[float] = ..., alpha: _Optional[float] = ..., beta: _Optional[float] = ..., arity: _Optional[int] = ..., rows: _Optional[int] = ..., columns: _Optional[int] = ..., cpu: _Optional[_Union[Range, _Mapping]] = ..., capacity_mbps: _Optional[_Union[Range, _Mapping]] = ..., delay_ms: _Optional[_Union[Range, _Mapping]] = ..., length_km: _Optional[_Union[Range, _Mapping]] = ..., node_attributes: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., link_attributes: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ...) -> None: ...

class RequestGenerator(_message.Message):
    __slots__ = ("name", "count", "fill_to", "routers", "link_probability", "links_per_router", "connectivity", "cpu", "bandwidth_mbps", "penalty", "equal_demands", "survive_percent", "pinned", "locations", "radius_hops", "least_host_links", "arrivals_per_s", "mean_lifetime_s", "embedder", "standby_count", "shared_standbys", "hub", "location_hops", "shape", "even_to", "fill_capacity_mbps", "survive_steps", "max_delay_ms", "attributes", "router_attributes", "link_attributes")
    NAME_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    FILL_TO_FIELD_NUMBER: _ClassVar[int]
    ROUTERS_FIELD_NUMBER: _ClassVar[int]
    LINK_PROBABILITY_FIELD_NUMBER: _ClassVar[int]
    LINKS_PER_ROUTER_FIELD_NUMBER: _ClassVar[int]
    CONNECTIVITY_FIELD_NUMBER: _ClassVar[int]
    CPU_FIELD_NUMBER: _ClassVar[int]
    BANDWIDTH_MBPS_FIELD_NUMBER: _ClassVar[int]
    PENALTY_FIELD_NUMBER: _ClassVar[int]
    EQUAL_DEMANDS_FIELD_NUMBER: _ClassVar[int]
    SURVIVE_PERCENT_FIELD_NUMBER: _ClassVar[int]
    PINNED_FIELD_NUMBER: _ClassVar[int]
    LOCATIONS_FIELD_NUMBER: _ClassVar[int]
    RADIUS_HOPS_FIELD_NUMBER: _ClassVar[int]
    LEAST_HOST_LINKS_FIELD_NUMBER: _ClassVar[int]
    ARRIVALS_PER_S_FIELD_NUMBER: _ClassVar[int]
    MEAN_LIFETIME_S_FIELD_NUMBER: _ClassVar[int]
    EMBEDDER_FIELD_NUMBER: _ClassVar[int]
    STANDBY_COUNT_FIELD_NUMBER: _ClassVar[int]
    SHARED_STANDBYS_FIELD_NUMBER: _ClassVar[int]
    HUB_FIELD_NUMBER: _ClassVar[int]
    LOCATION_HOPS_FIELD_NUMBER: _ClassVar[int]
    SHAPE_FIELD_NUMBER: _ClassVar[int]
    EVEN_TO_FIELD_NUMBER: _ClassVar[int]
    FILL_CAPACITY_MBPS_FIELD_NUMBER: _ClassVar[int]
    SURVIVE_STEPS_FIELD_NUMBER: _ClassVar[int]
    MAX_DELAY_MS_FIELD_NUMBER: _ClassVar[int]
    ATTRIBUTES_FIELD_NUMBER: _ClassVar[int]
    ROUTER_ATTRIBUTES_FIELD_NUMBER: _ClassVar[int]
    LINK_ATTRIBUTES_FIELD_NUMBER: _ClassVar[int]
    name: str
    count: int
    fill_to: float
    routers: Range
    link_probability: float
    links_per_router: float
    connectivity: int
    cpu: Range
    bandwidth_mbps: Range
    penalty: Range
    equal_demands: bool
    survive_percent: float
    pinned: bool
    locations: int
    radius_hops: int
    least_host_links: int
    arrivals_per_s: float
    mean_lifetime_s: float
    embedder: Strategy
    standby_count: int
    shared_standbys: bool
    hub: str
    location_hops: int
    shape: str
    even_to: float
    fill_capacity_mbps: float
    survive_steps: int
    max_delay_ms: Range
    attributes: _struct_pb2.Struct
    router_attributes: _struct_pb2.Struct
    link_attributes: _struct_pb2.Struct
    def __init__(self, name: _Optional[str] = ..., count: _Optional[int] = ..., fill_to: _Optional[float] = ..., routers: _Optional[_Union[Range, _Mapping]] = ..., link_probability: _Optional[float] = ..., links_per_router: _Optional[float] = ..., connectivity: _Optional[int] = ..., cpu: _Optional[_Union[Range, _Mapping]] = ..., bandwidth_mbps: _Optional[_Union[Range, _Mapping]] = ..., penalty: _Optional[_Union[Range, _Mapping]] = ..., equal_demands: _Optional[bool] = ..., survive_percent: _Optional[float] = ..., pinned: _Optional[bool] = ..., locations: _Optional[int] = ..., radius_hops: _Optional[int] = ..., least_host_links: _Optional[int] = ..., arrivals_per_s: _Optional[float] = ..., mean_lifetime_s: _Optional[float] = ..., embedder: _Optional[_Union[Strategy, _Mapping]] = ..., standby_count: _Optional[int] = ..., shared_standbys: _Optional[bool] = ..., hub: _Optional[str] = ..., location_hops: _Optional[int] = ..., shape: _Optional[str] = ..., even_to: _Optional[float] = ..., fill_capacity_mbps: _Optional[float] = ..., survive_steps: _Optional[int] = ..., max_delay_ms: _Optional[_Union[Range, _Mapping]] = ..., attributes: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., router_attributes: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., link_attributes: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ...) -> None: ...

class FailureProcess(_message.Message):
    __slots__ = ("kind", "rate_per_s", "count", "from_s", "until_s", "mean_repair_s", "radius_km", "share", "probability", "groups", "group_size", "one_per_network")
    KIND_FIELD_NUMBER: _ClassVar[int]
    RATE_PER_S_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    FROM_S_FIELD_NUMBER: _ClassVar[int]
    UNTIL_S_FIELD_NUMBER: _ClassVar[int]
    MEAN_REPAIR_S_FIELD_NUMBER: _ClassVar[int]
    RADIUS_KM_FIELD_NUMBER: _ClassVar[int]
    SHARE_FIELD_NUMBER: _ClassVar[int]
    PROBABILITY_FIELD_NUMBER: _ClassVar[int]
    GROUPS_FIELD_NUMBER: _ClassVar[int]
    GROUP_SIZE_FIELD_NUMBER: _ClassVar[int]
    ONE_PER_NETWORK_FIELD_NUMBER: _ClassVar[int]
    kind: str
    rate_per_s: float
    count: int
    from_s: float
    until_s: float
    mean_repair_s: float
    radius_km: float
    share: float
    probability: float
    groups: _containers.RepeatedCompositeFieldContainer[Group]
    group_size: int
    one_per_network: bool
    def __init__(self, kind: _Optional[str] = ..., rate_per_s: _Optional[float] = ..., count: _Optional[int] = ..., from_s: _Optional[float] = ..., until_s: _Optional[float] = ..., mean_repair_s: _Optional[float] = ..., radius_km: _Optional[float] = ..., share: _Optional[float] = ..., probability: _Optional[float] = ..., groups: _Optional[_Iterable[_Union[Group, _Mapping]]] = ..., group_size: _Optional[int] = ..., one_per_network: _Optional[bool] = ...) -> None: ...

class StagedRepair(_message.Message):
    __slots__ = ("scheduler", "node_cpu", "link_mbps", "every_s", "random_budget", "embedder", "router_overhead", "router_penalty")
    SCHEDULER_FIELD_NUMBER: _ClassVar[int]
    NODE_CPU_FIELD_NUMBER: _ClassVar[int]
    LINK_MBPS_FIELD_NUMBER: _ClassVar[int]
    EVERY_S_FIELD_NUMBER: _ClassVar[int]
    RANDOM_BUDGET_FIELD_NUMBER: _ClassVar[int]
    EMBEDDER_FIELD_NUMBER: _ClassVar[int]
    ROUTER_OVERHEAD_FIELD_NUMBER: _ClassVar[int]
    ROUTER_PENALTY_FIELD_NUMBER: _ClassVar[int]
    scheduler: Strategy
    node_cpu: float
    link_mbps: float
    every_s: float
    random_budget: bool
    embedder: Strategy
    router_overhead: float
    router_penalty: float
    def __init__(self, scheduler: _Optional[_Union[Strategy, _Mapping]] = ..., node_cpu: _Optional[float] = ..., link_mbps: _Optional[float] = ..., every_s: _Optional[float] = ..., random_budget: _Optional[bool] = ..., embedder: _Optional[_Union[Strategy, _Mapping]] = ..., router_overhead: _Optional[float] = ..., router_penalty: _Optional[float] = ...) -> None: ...

class Substrate(_message.Message):
    __slots__ = ("source", "defaults", "nodes", "links", "warnings", "generate", "format", "encoding", "capacity_unit", "decimal_mark", "columns", "delay_from_distance", "risks", "demands")
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    DEFAULTS_FIELD_NUMBER: _ClassVar[int]
    NODES_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    GENERATE_FIELD_NUMBER: _ClassVar[int]
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    ENCODING_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_UNIT_FIELD_NUMBER: _ClassVar[int]
    DECIMAL_MARK_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    DELAY_FROM_DISTANCE_FIELD_NUMBER: _ClassVar[int]
    RISKS_FIELD_NUMBER: _ClassVar[int]
    DEMANDS_FIELD_NUMBER: _ClassVar[int]
    source: str
    defaults: SubstrateDefaults
    nodes: _containers.RepeatedCompositeFieldContainer[Node]
    links: _containers.RepeatedCompositeFieldContainer[Link]
    warnings: _containers.RepeatedScalarFieldContainer[str]
    generate: SubstrateGenerator
    format: str
    encoding: str
    capacity_unit: str
    decimal_mark: str
    columns: _containers.RepeatedScalarFieldContainer[str]
    delay_from_distance: bool
    risks: _containers.RepeatedCompositeFieldContainer[Risk]
    demands: _containers.RepeatedCompositeFieldContainer[Demand]
    def __init__(self, source: _Optional[str] = ..., defaults: _Optional[_Union[SubstrateDefaults, _Mapping]] = ..., nodes: _Optional[_Iterable[_Union[Node, _Mapping]]] = ..., links: _Optional[_Iterable[_Union[Link, _Mapping]]] = ..., warnings: _Optional[_Iterable[str]] = ..., generate: _Optional[_Union[SubstrateGenerator, _Mapping]] = ..., format: _Optional[str] = ..., encoding: _Optional[str] = ..., capacity_unit: _Optional[str] = ..., decimal_mark: _Optional[str] = ..., columns: _Optional[_Iterable[str]] = ..., delay_from_distance: _Optional[bool] = ..., risks: _Optional[_Iterable[_Union[Risk, _Mapping]]] = ..., demands: _Optional[_Iterable[_Union[Demand, _Mapping]]] = ...) -> None: ...

class Risk(_message.Message):
    __slots__ = ("name", "links", "nodes", "mtbf_h", "mttr_h")
    NAME_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    NODES_FIELD_NUMBER: _ClassVar[int]
    MTBF_H_FIELD_NUMBER: _ClassVar[int]
    MTTR_H_FIELD_NUMBER: _ClassVar[int]
    name: str
    links: _containers.RepeatedCompositeFieldContainer[LinkEnds]
    nodes: _containers.RepeatedScalarFieldContainer[str]
    mtbf_h: float
    mttr_h: float
    def __init__(self, name: _Optional[str] = ..., links: _Optional[_Iterable[_Union[LinkEnds, _Mapping]]] = ..., nodes: _Optional[_Iterable[str]] = ..., mtbf_h: _Optional[float] = ..., mttr_h: _Optional[float] = ...) -> None: ...

class Demand(_message.Message):
    __slots__ = ("a", "b", "mbps")
    A_FIELD_NUMBER: _ClassVar[int]
    B_FIELD_NUMBER: _ClassVar[int]
    MBPS_FIELD_NUMBER: _ClassVar[int]
    a: str
    b: str
    mbps: float
    def __init__(self, a: _Optional[str] = ..., b: _Optional[str] = ..., mbps: _Optional[float] = ...) -> None: ...

class SubstrateDefaults(_message.Message):
    __slots__ = ("capacity_mbps", "cpu", "slots", "queue_ms", "mtbf_h", "mttr_h", "cuts_per_1000km_year")
    CAPACITY_MBPS_FIELD_NUMBER: _ClassVar[int]
    CPU_FIELD_NUMBER: _ClassVar[int]
    SLOTS_FIELD_NUMBER: _ClassVar[int]
    QUEUE_MS_FIELD_NUMBER: _ClassVar[int]
    MTBF_H_FIELD_NUMBER: _ClassVar[int]
    MTTR_H_FIELD_NUMBER: _ClassVar[int]
    CUTS_PER_1000KM_YEAR_FIELD_NUMBER: _ClassVar[int]
    capacity_mbps: float
    cpu: float
    slots: int
    queue_ms: float
    mtbf_h: float
    mttr_h: float
    cuts_per_1000km_year: float
    def __init__(self, capacity_mbps: _Optional[float] = ..., cpu: _Optional[float] = ..., slots: _Optional[int] = ..., queue_ms: _Optional[float] = ..., mtbf_h: _Optional[float] = ..., mttr_h: _Optional[float] = ..., cuts_per_1000km_year: _Optional[float] = ...) -> None: ...

class Node(_message.Message):
    __slots__ = ("name", "cpu", "lat", "lon", "mtbf_h", "mttr_h", "attributes")
    NAME_FIELD_NUMBER: _ClassVar[int]
    CPU_FIELD_NUMBER: _ClassVar[int]
    LAT_FIELD_NUMBER: _ClassVar[int]
    LON_FIELD_NUMBER: _ClassVar[int]
    MTBF_H_FIELD_NUMBER: _ClassVar[int]
    MTTR_H_FIELD_NUMBER: _ClassVar[int]
    ATTRIBUTES_FIELD_NUMBER: _ClassVar[int]
    name: str
    cpu: float
    lat: float
    lon: float
    mtbf_h: float
    mttr_h: float
    attributes: _struct_pb2.Struct
    def __init__(self, name: _Optional[str] = ..., cpu: _Optional[float] = ..., lat: _Optional[float] = ..., lon: _Optional[float] = ..., mtbf_h: _Optional[float] = ..., mttr_h: _Optional[float] = ..., attributes: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ...) -> None: ...

class Link(_message.Message):
    __slots__ = ("a", "b", "capacity_mbps", "cost", "length_km", "delay_ms", "slots", "jitter_ms", "queue_ms", "name", "mtbf_h", "mttr_h", "cuts_per_1000km_year", "attributes")
    A_FIELD_NUMBER: _ClassVar[int]
    B_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_MBPS_FIELD_NUMBER: _ClassVar[int]
    COST_FIELD_NUMBER: _ClassVar[int]
    LENGTH_KM_FIELD_NUMBER: _ClassVar[int]
    DELAY_MS_FIELD_NUMBER: _ClassVar[int]
    SLOTS_FIELD_NUMBER: _ClassVar[int]
    JITTER_MS_FIELD_NUMBER: _ClassVar[int]
    QUEUE_MS_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    MTBF_H_FIELD_NUMBER: _ClassVar[int]
    MTTR_H_FIELD_NUMBER: _ClassVar[int]
    CUTS_PER_1000KM_YEAR_FIELD_NUMBER: _ClassVar[int]
    ATTRIBUTES_FIELD_NUMBER: _ClassVar[int]
    a: str
    b: str
    capacity_mbps: float
    cost: float
    length_km: float
    delay_ms: float
    slots: int
    jitter_ms: float
    queue_ms: float
    name: str
    mtbf_h: float
    mttr_h: float
    cuts_per_1000km_year: float
    attributes: _struct_pb2.Struct
    def __init__(self, a: _Optional[str] = ..., b: _Optional[str] = ..., capacity_mbps: _Optional[float] = ..., cost: _Optional[float] = ..., length_km: _Optional[float] = ..., delay_ms: _Optional[float] = ..., slots: _Optional[int] = ..., jitter_ms: _Optional[float] = ..., queue_ms: _Optional[float] = ..., name: _Optional[str] = ..., mtbf_h: _Optional[float] = ..., mttr_h: _Optional[float] = ..., cuts_per_1000km_year: _Optional[float] = ..., attributes: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ...) -> None: ...

class Network(_message.Message):
    __slots__ = ("name", "embedder", "routers", "links", "standbys", "standby_count", "arrive_s", "lifetime_s", "image", "command", "env", "mounts", "cpu_limit", "memory_limit_mb", "routing", "ospf", "end_to_end", "endpoints", "flows", "ipv6", "mtu", "isis", "bgp", "auto_addresses", "hold_routes", "settle_s", "source", "bandwidth_mbps", "warnings", "timers", "share_folder", "carrier_hold_ms", "attributes")
    class EnvEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    NAME_FIELD_NUMBER: _ClassVar[int]
    EMBEDDER_FIELD_NUMBER: _ClassVar[int]
    ROUTERS_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    STANDBYS_FIELD_NUMBER: _ClassVar[int]
    STANDBY_COUNT_FIELD_NUMBER: _ClassVar[int]
    ARRIVE_S_FIELD_NUMBER: _ClassVar[int]
    LIFETIME_S_FIELD_NUMBER: _ClassVar[int]
    IMAGE_FIELD_NUMBER: _ClassVar[int]
    COMMAND_FIELD_NUMBER: _ClassVar[int]
    ENV_FIELD_NUMBER: _ClassVar[int]
    MOUNTS_FIELD_NUMBER: _ClassVar[int]
    CPU_LIMIT_FIELD_NUMBER: _ClassVar[int]
    MEMORY_LIMIT_MB_FIELD_NUMBER: _ClassVar[int]
    ROUTING_FIELD_NUMBER: _ClassVar[int]
    OSPF_FIELD_NUMBER: _ClassVar[int]
    END_TO_END_FIELD_NUMBER: _ClassVar[int]
    ENDPOINTS_FIELD_NUMBER: _ClassVar[int]
    FLOWS_FIELD_NUMBER: _ClassVar[int]
    IPV6_FIELD_NUMBER: _ClassVar[int]
    MTU_FIELD_NUMBER: _ClassVar[int]
    ISIS_FIELD_NUMBER: _ClassVar[int]
    BGP_FIELD_NUMBER: _ClassVar[int]
    AUTO_ADDRESSES_FIELD_NUMBER: _ClassVar[int]
    HOLD_ROUTES_FIELD_NUMBER: _ClassVar[int]
    SETTLE_S_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    BANDWIDTH_MBPS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    TIMERS_FIELD_NUMBER: _ClassVar[int]
    SHARE_FOLDER_FIELD_NUMBER: _ClassVar[int]
    CARRIER_HOLD_MS_FIELD_NUMBER: _ClassVar[int]
    ATTRIBUTES_FIELD_NUMBER: _ClassVar[int]
    name: str
    embedder: Strategy
    routers: _containers.RepeatedCompositeFieldContainer[Router]
    links: _containers.RepeatedCompositeFieldContainer[VirtualLink]
    standbys: _containers.RepeatedCompositeFieldContainer[Standby]
    standby_count: int
    arrive_s: float
    lifetime_s: float
    image: str
    command: _containers.RepeatedScalarFieldContainer[str]
    env: _containers.ScalarMap[str, str]
    mounts: _containers.RepeatedScalarFieldContainer[str]
    cpu_limit: float
    memory_limit_mb: float
    routing: str
    ospf: Ospf
    end_to_end: bool
    endpoints: _containers.RepeatedCompositeFieldContainer[Endpoint]
    flows: _containers.RepeatedCompositeFieldContainer[Flow]
    ipv6: bool
    mtu: int
    isis: Ospf
    bgp: Ospf
    auto_addresses: bool
    hold_routes: bool
    settle_s: float
    source: str
    bandwidth_mbps: float
    warnings: _containers.RepeatedScalarFieldContainer[str]
    timers: Ospf
    share_folder: bool
    carrier_hold_ms: float
    attributes: _struct_pb2.Struct
    def __init__(self, name: _Optional[str] = ..., embedder: _Optional[_Union[Strategy, _Mapping]] = ..., routers: _Optional[_Iterable[_Union[Router, _Mapping]]] = ..., links: _Optional[_Iterable[_Union[VirtualLink, _Mapping]]] = ..., standbys: _Optional[_Iterable[_Union[Standby, _Mapping]]] = ..., standby_count: _Optional[int] = ..., arrive_s: _Optional[float] = ..., lifetime_s: _Optional[float] = ..., image: _Optional[str] = ..., command: _Optional[_Iterable[str]] = ..., env: _Optional[_Mapping[str, str]] = ..., mounts: _Optional[_Iterable[str]] = ..., cpu_limit: _Optional[float] = ..., memory_limit_mb: _Optional[float] = ..., routing: _Optional[str] = ..., ospf: _Optional[_Union[Ospf, _Mapping]] = ..., end_to_end: _Optional[bool] = ..., endpoints: _Optional[_Iterable[_Union[Endpoint, _Mapping]]] = ..., flows: _Optional[_Iterable[_Union[Flow, _Mapping]]] = ..., ipv6: _Optional[bool] = ..., mtu: _Optional[int] = ..., isis: _Optional[_Union[Ospf, _Mapping]] = ..., bgp: _Optional[_Union[Ospf, _Mapping]] = ..., auto_addresses: _Optional[bool] = ..., hold_routes: _Optional[bool] = ..., settle_s: _Optional[float] = ..., source: _Optional[str] = ..., bandwidth_mbps: _Optional[float] = ..., warnings: _Optional[_Iterable[str]] = ..., timers: _Optional[_Union[Ospf, _Mapping]] = ..., share_folder: _Optional[bool] = ..., carrier_hold_ms: _Optional[float] = ..., attributes: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ...) -> None: ...

class Endpoint(_message.Message):
    __slots__ = ("name", "router", "image", "command", "env", "mounts", "setup", "sysctls", "interface", "router_interface", "addresses", "router_addresses", "auto_addresses", "at", "ready", "ready_timeout_s", "skip_entrypoint")
    class EnvEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    class SysctlsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    NAME_FIELD_NUMBER: _ClassVar[int]
    ROUTER_FIELD_NUMBER: _ClassVar[int]
    IMAGE_FIELD_NUMBER: _ClassVar[int]
    COMMAND_FIELD_NUMBER: _ClassVar[int]
    ENV_FIELD_NUMBER: _ClassVar[int]
    MOUNTS_FIELD_NUMBER: _ClassVar[int]
    SETUP_FIELD_NUMBER: _ClassVar[int]
    SYSCTLS_FIELD_NUMBER: _ClassVar[int]
    INTERFACE_FIELD_NUMBER: _ClassVar[int]
    ROUTER_INTERFACE_FIELD_NUMBER: _ClassVar[int]
    ADDRESSES_FIELD_NUMBER: _ClassVar[int]
    ROUTER_ADDRESSES_FIELD_NUMBER: _ClassVar[int]
    AUTO_ADDRESSES_FIELD_NUMBER: _ClassVar[int]
    AT_FIELD_NUMBER: _ClassVar[int]
    READY_FIELD_NUMBER: _ClassVar[int]
    READY_TIMEOUT_S_FIELD_NUMBER: _ClassVar[int]
    SKIP_ENTRYPOINT_FIELD_NUMBER: _ClassVar[int]
    name: str
    router: str
    image: str
    command: _containers.RepeatedScalarFieldContainer[str]
    env: _containers.ScalarMap[str, str]
    mounts: _containers.RepeatedScalarFieldContainer[str]
    setup: _containers.RepeatedScalarFieldContainer[str]
    sysctls: _containers.ScalarMap[str, str]
    interface: str
    router_interface: str
    addresses: _containers.RepeatedScalarFieldContainer[str]
    router_addresses: _containers.RepeatedScalarFieldContainer[str]
    auto_addresses: bool
    at: str
    ready: str
    ready_timeout_s: float
    skip_entrypoint: bool
    def __init__(self, name: _Optional[str] = ..., router: _Optional[str] = ..., image: _Optional[str] = ..., command: _Optional[_Iterable[str]] = ..., env: _Optional[_Mapping[str, str]] = ..., mounts: _Optional[_Iterable[str]] = ..., setup: _Optional[_Iterable[str]] = ..., sysctls: _Optional[_Mapping[str, str]] = ..., interface: _Optional[str] = ..., router_interface: _Optional[str] = ..., addresses: _Optional[_Iterable[str]] = ..., router_addresses: _Optional[_Iterable[str]] = ..., auto_addresses: _Optional[bool] = ..., at: _Optional[str] = ..., ready: _Optional[str] = ..., ready_timeout_s: _Optional[float] = ..., skip_entrypoint: _Optional[bool] = ...) -> None: ...

class Flow(_message.Message):
    __slots__ = ("name", "a", "b", "protocol", "rate_mbps", "packet_bytes", "dscp", "ip_version")
    NAME_FIELD_NUMBER: _ClassVar[int]
    A_FIELD_NUMBER: _ClassVar[int]
    B_FIELD_NUMBER: _ClassVar[int]
    PROTOCOL_FIELD_NUMBER: _ClassVar[int]
    RATE_MBPS_FIELD_NUMBER: _ClassVar[int]
    PACKET_BYTES_FIELD_NUMBER: _ClassVar[int]
    DSCP_FIELD_NUMBER: _ClassVar[int]
    IP_VERSION_FIELD_NUMBER: _ClassVar[int]
    name: str
    a: str
    b: str
    protocol: str
    rate_mbps: float
    packet_bytes: int
    dscp: int
    ip_version: int
    def __init__(self, name: _Optional[str] = ..., a: _Optional[str] = ..., b: _Optional[str] = ..., protocol: _Optional[str] = ..., rate_mbps: _Optional[float] = ..., packet_bytes: _Optional[int] = ..., dscp: _Optional[int] = ..., ip_version: _Optional[int] = ...) -> None: ...

class Ospf(_message.Message):
    __slots__ = ("hello_s", "dead_s", "bfd", "bfd_interval_ms")
    HELLO_S_FIELD_NUMBER: _ClassVar[int]
    DEAD_S_FIELD_NUMBER: _ClassVar[int]
    BFD_FIELD_NUMBER: _ClassVar[int]
    BFD_INTERVAL_MS_FIELD_NUMBER: _ClassVar[int]
    hello_s: int
    dead_s: int
    bfd: bool
    bfd_interval_ms: int
    def __init__(self, hello_s: _Optional[int] = ..., dead_s: _Optional[int] = ..., bfd: _Optional[bool] = ..., bfd_interval_ms: _Optional[int] = ...) -> None: ...

class Strategy(_message.Message):
    __slots__ = ("name", "options")
    NAME_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    name: str
    options: _struct_pb2.Struct
    def __init__(self, name: _Optional[str] = ..., options: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ...) -> None: ...

class Router(_message.Message):
    __slots__ = ("name", "cpu", "host", "locations", "image", "command", "env", "mounts", "cpu_limit", "memory_limit_mb", "routing", "frr_config", "frr_text", "frr_daemons", "addresses", "setup", "sysctls", "setup_before_frr", "frr_profile", "frr_modules", "frr_may_reject", "skip_entrypoint", "attributes")
    class EnvEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    class SysctlsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    NAME_FIELD_NUMBER: _ClassVar[int]
    CPU_FIELD_NUMBER: _ClassVar[int]
    HOST_FIELD_NUMBER: _ClassVar[int]
    LOCATIONS_FIELD_NUMBER: _ClassVar[int]
    IMAGE_FIELD_NUMBER: _ClassVar[int]
    COMMAND_FIELD_NUMBER: _ClassVar[int]
    ENV_FIELD_NUMBER: _ClassVar[int]
    MOUNTS_FIELD_NUMBER: _ClassVar[int]
    CPU_LIMIT_FIELD_NUMBER: _ClassVar[int]
    MEMORY_LIMIT_MB_FIELD_NUMBER: _ClassVar[int]
    ROUTING_FIELD_NUMBER: _ClassVar[int]
    FRR_CONFIG_FIELD_NUMBER: _ClassVar[int]
    FRR_TEXT_FIELD_NUMBER: _ClassVar[int]
    FRR_DAEMONS_FIELD_NUMBER: _ClassVar[int]
    ADDRESSES_FIELD_NUMBER: _ClassVar[int]
    SETUP_FIELD_NUMBER: _ClassVar[int]
    SYSCTLS_FIELD_NUMBER: _ClassVar[int]
    SETUP_BEFORE_FRR_FIELD_NUMBER: _ClassVar[int]
    FRR_PROFILE_FIELD_NUMBER: _ClassVar[int]
    FRR_MODULES_FIELD_NUMBER: _ClassVar[int]
    FRR_MAY_REJECT_FIELD_NUMBER: _ClassVar[int]
    SKIP_ENTRYPOINT_FIELD_NUMBER: _ClassVar[int]
    ATTRIBUTES_FIELD_NUMBER: _ClassVar[int]
    name: str
    cpu: float
    host: str
    locations: _containers.RepeatedScalarFieldContainer[str]
    image: str
    command: _containers.RepeatedScalarFieldContainer[str]
    env: _containers.ScalarMap[str, str]
    mounts: _containers.RepeatedScalarFieldContainer[str]
    cpu_limit: float
    memory_limit_mb: float
    routing: str
    frr_config: str
    frr_text: str
    frr_daemons: _containers.RepeatedScalarFieldContainer[str]
    addresses: _containers.RepeatedScalarFieldContainer[str]
    setup: _containers.RepeatedScalarFieldContainer[str]
    sysctls: _containers.ScalarMap[str, str]
    setup_before_frr: int
    frr_profile: str
    frr_modules: _containers.RepeatedScalarFieldContainer[str]
    frr_may_reject: bool
    skip_entrypoint: bool
    attributes: _struct_pb2.Struct
    def __init__(self, name: _Optional[str] = ..., cpu: _Optional[float] = ..., host: _Optional[str] = ..., locations: _Optional[_Iterable[str]] = ..., image: _Optional[str] = ..., command: _Optional[_Iterable[str]] = ..., env: _Optional[_Mapping[str, str]] = ..., mounts: _Optional[_Iterable[str]] = ..., cpu_limit: _Optional[float] = ..., memory_limit_mb: _Optional[float] = ..., routing: _Optional[str] = ..., frr_config: _Optional[str] = ..., frr_text: _Optional[str] = ..., frr_daemons: _Optional[_Iterable[str]] = ..., addresses: _Optional[_Iterable[str]] = ..., setup: _Optional[_Iterable[str]] = ..., sysctls: _Optional[_Mapping[str, str]] = ..., setup_before_frr: _Optional[int] = ..., frr_profile: _Optional[str] = ..., frr_modules: _Optional[_Iterable[str]] = ..., frr_may_reject: _Optional[bool] = ..., skip_entrypoint: _Optional[bool] = ..., attributes: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ...) -> None: ...

class VirtualLink(_message.Message):
    __slots__ = ("a", "b", "bandwidth_mbps", "penalty", "path", "name", "survive_percent", "a_interface", "b_interface", "a_addresses", "b_addresses", "max_delay_ms", "path_links", "attributes")
    A_FIELD_NUMBER: _ClassVar[int]
    B_FIELD_NUMBER: _ClassVar[int]
    BANDWIDTH_MBPS_FIELD_NUMBER: _ClassVar[int]
    PENALTY_FIELD_NUMBER: _ClassVar[int]
    PATH_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    SURVIVE_PERCENT_FIELD_NUMBER: _ClassVar[int]
    A_INTERFACE_FIELD_NUMBER: _ClassVar[int]
    B_INTERFACE_FIELD_NUMBER: _ClassVar[int]
    A_ADDRESSES_FIELD_NUMBER: _ClassVar[int]
    B_ADDRESSES_FIELD_NUMBER: _ClassVar[int]
    MAX_DELAY_MS_FIELD_NUMBER: _ClassVar[int]
    PATH_LINKS_FIELD_NUMBER: _ClassVar[int]
    ATTRIBUTES_FIELD_NUMBER: _ClassVar[int]
    a: str
    b: str
    bandwidth_mbps: float
    penalty: float
    path: _containers.RepeatedScalarFieldContainer[str]
    name: str
    survive_percent: float
    a_interface: str
    b_interface: str
    a_addresses: _containers.RepeatedScalarFieldContainer[str]
    b_addresses: _containers.RepeatedScalarFieldContainer[str]
    max_delay_ms: float
    path_links: _containers.RepeatedScalarFieldContainer[str]
    attributes: _struct_pb2.Struct
    def __init__(self, a: _Optional[str] = ..., b: _Optional[str] = ..., bandwidth_mbps: _Optional[float] = ..., penalty: _Optional[float] = ..., path: _Optional[_Iterable[str]] = ..., name: _Optional[str] = ..., survive_percent: _Optional[float] = ..., a_interface: _Optional[str] = ..., b_interface: _Optional[str] = ..., a_addresses: _Optional[_Iterable[str]] = ..., b_addresses: _Optional[_Iterable[str]] = ..., max_delay_ms: _Optional[float] = ..., path_links: _Optional[_Iterable[str]] = ..., attributes: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ...) -> None: ...

class Standby(_message.Message):
    __slots__ = ("name", "host")
    NAME_FIELD_NUMBER: _ClassVar[int]
    HOST_FIELD_NUMBER: _ClassVar[int]
    name: str
    host: str
    def __init__(self, name: _Optional[str] = ..., host: _Optional[str] = ...) -> None: ...

class Fault(_message.Message):
    __slots__ = ("at_s", "duration_s", "node_down", "link_down", "router_crash", "region_down", "group_down", "link_impair", "router_freeze", "endpoint_crash", "endpoint_freeze", "partition", "virtual_link_down", "risk_down", "silent", "repeat", "period_s")
    AT_S_FIELD_NUMBER: _ClassVar[int]
    DURATION_S_FIELD_NUMBER: _ClassVar[int]
    NODE_DOWN_FIELD_NUMBER: _ClassVar[int]
    LINK_DOWN_FIELD_NUMBER: _ClassVar[int]
    ROUTER_CRASH_FIELD_NUMBER: _ClassVar[int]
    REGION_DOWN_FIELD_NUMBER: _ClassVar[int]
    GROUP_DOWN_FIELD_NUMBER: _ClassVar[int]
    LINK_IMPAIR_FIELD_NUMBER: _ClassVar[int]
    ROUTER_FREEZE_FIELD_NUMBER: _ClassVar[int]
    ENDPOINT_CRASH_FIELD_NUMBER: _ClassVar[int]
    ENDPOINT_FREEZE_FIELD_NUMBER: _ClassVar[int]
    PARTITION_FIELD_NUMBER: _ClassVar[int]
    VIRTUAL_LINK_DOWN_FIELD_NUMBER: _ClassVar[int]
    RISK_DOWN_FIELD_NUMBER: _ClassVar[int]
    SILENT_FIELD_NUMBER: _ClassVar[int]
    REPEAT_FIELD_NUMBER: _ClassVar[int]
    PERIOD_S_FIELD_NUMBER: _ClassVar[int]
    at_s: float
    duration_s: float
    node_down: str
    link_down: LinkEnds
    router_crash: RouterName
    region_down: Region
    group_down: Group
    link_impair: LinkImpairment
    router_freeze: RouterName
    endpoint_crash: EndpointName
    endpoint_freeze: EndpointName
    partition: Partition
    virtual_link_down: VirtualLinkEnds
    risk_down: str
    silent: bool
    repeat: int
    period_s: float
    def __init__(self, at_s: _Optional[float] = ..., duration_s: _Optional[float] = ..., node_down: _Optional[str] = ..., link_down: _Optional[_Union[LinkEnds, _Mapping]] = ..., router_crash: _Optional[_Union[RouterName, _Mapping]] = ..., region_down: _Optional[_Union[Region, _Mapping]] = ..., group_down: _Optional[_Union[Group, _Mapping]] = ..., link_impair: _Optional[_Union[LinkImpairment, _Mapping]] = ..., router_freeze: _Optional[_Union[RouterName, _Mapping]] = ..., endpoint_crash: _Optional[_Union[EndpointName, _Mapping]] = ..., endpoint_freeze: _Optional[_Union[EndpointName, _Mapping]] = ..., partition: _Optional[_Union[Partition, _Mapping]] = ..., virtual_link_down: _Optional[_Union[VirtualLinkEnds, _Mapping]] = ..., risk_down: _Optional[str] = ..., silent: _Optional[bool] = ..., repeat: _Optional[int] = ..., period_s: _Optional[float] = ...) -> None: ...

class LinkImpairment(_message.Message):
    __slots__ = ("a", "b", "loss_percent", "rate_mbps", "delay_ms", "one_way", "jitter_ms", "reorder_percent", "duplicate_percent", "corrupt_percent", "name")
    A_FIELD_NUMBER: _ClassVar[int]
    B_FIELD_NUMBER: _ClassVar[int]
    LOSS_PERCENT_FIELD_NUMBER: _ClassVar[int]
    RATE_MBPS_FIELD_NUMBER: _ClassVar[int]
    DELAY_MS_FIELD_NUMBER: _ClassVar[int]
    ONE_WAY_FIELD_NUMBER: _ClassVar[int]
    JITTER_MS_FIELD_NUMBER: _ClassVar[int]
    REORDER_PERCENT_FIELD_NUMBER: _ClassVar[int]
    DUPLICATE_PERCENT_FIELD_NUMBER: _ClassVar[int]
    CORRUPT_PERCENT_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    a: str
    b: str
    loss_percent: float
    rate_mbps: float
    delay_ms: float
    one_way: bool
    jitter_ms: float
    reorder_percent: float
    duplicate_percent: float
    corrupt_percent: float
    name: str
    def __init__(self, a: _Optional[str] = ..., b: _Optional[str] = ..., loss_percent: _Optional[float] = ..., rate_mbps: _Optional[float] = ..., delay_ms: _Optional[float] = ..., one_way: _Optional[bool] = ..., jitter_ms: _Optional[float] = ..., reorder_percent: _Optional[float] = ..., duplicate_percent: _Optional[float] = ..., corrupt_percent: _Optional[float] = ..., name: _Optional[str] = ...) -> None: ...

class EndpointName(_message.Message):
    __slots__ = ("network", "endpoint")
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    ENDPOINT_FIELD_NUMBER: _ClassVar[int]
    network: str
    endpoint: str
    def __init__(self, network: _Optional[str] = ..., endpoint: _Optional[str] = ...) -> None: ...

class Partition(_message.Message):
    __slots__ = ("network", "sides", "one_way")
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    SIDES_FIELD_NUMBER: _ClassVar[int]
    ONE_WAY_FIELD_NUMBER: _ClassVar[int]
    network: str
    sides: _containers.RepeatedCompositeFieldContainer[_struct_pb2.ListValue]
    one_way: bool
    def __init__(self, network: _Optional[str] = ..., sides: _Optional[_Iterable[_Union[_struct_pb2.ListValue, _Mapping]]] = ..., one_way: _Optional[bool] = ...) -> None: ...

class VirtualLinkEnds(_message.Message):
    __slots__ = ("network", "a", "b", "link")
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    A_FIELD_NUMBER: _ClassVar[int]
    B_FIELD_NUMBER: _ClassVar[int]
    LINK_FIELD_NUMBER: _ClassVar[int]
    network: str
    a: str
    b: str
    link: str
    def __init__(self, network: _Optional[str] = ..., a: _Optional[str] = ..., b: _Optional[str] = ..., link: _Optional[str] = ...) -> None: ...

class Detection(_message.Message):
    __slots__ = ("heartbeat_ms", "misses")
    HEARTBEAT_MS_FIELD_NUMBER: _ClassVar[int]
    MISSES_FIELD_NUMBER: _ClassVar[int]
    heartbeat_ms: float
    misses: int
    def __init__(self, heartbeat_ms: _Optional[float] = ..., misses: _Optional[int] = ...) -> None: ...

class Region(_message.Message):
    __slots__ = ("lat", "lon", "radius_km", "probability")
    LAT_FIELD_NUMBER: _ClassVar[int]
    LON_FIELD_NUMBER: _ClassVar[int]
    RADIUS_KM_FIELD_NUMBER: _ClassVar[int]
    PROBABILITY_FIELD_NUMBER: _ClassVar[int]
    lat: float
    lon: float
    radius_km: float
    probability: float
    def __init__(self, lat: _Optional[float] = ..., lon: _Optional[float] = ..., radius_km: _Optional[float] = ..., probability: _Optional[float] = ...) -> None: ...

class Group(_message.Message):
    __slots__ = ("links", "nodes")
    LINKS_FIELD_NUMBER: _ClassVar[int]
    NODES_FIELD_NUMBER: _ClassVar[int]
    links: _containers.RepeatedCompositeFieldContainer[LinkEnds]
    nodes: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, links: _Optional[_Iterable[_Union[LinkEnds, _Mapping]]] = ..., nodes: _Optional[_Iterable[str]] = ...) -> None: ...

class LinkEnds(_message.Message):
    __slots__ = ("a", "b", "name")
    A_FIELD_NUMBER: _ClassVar[int]
    B_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    a: str
    b: str
    name: str
    def __init__(self, a: _Optional[str] = ..., b: _Optional[str] = ..., name: _Optional[str] = ...) -> None: ...

class RouterName(_message.Message):
    __slots__ = ("network", "router")
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    ROUTER_FIELD_NUMBER: _ClassVar[int]
    network: str
    router: str
    def __init__(self, network: _Optional[str] = ..., router: _Optional[str] = ...) -> None: ...

class Expectation(_message.Message):
    __slots__ = ("max_outage_ms", "min_restored_ratio", "min_accepted", "only")
    MAX_OUTAGE_MS_FIELD_NUMBER: _ClassVar[int]
    MIN_RESTORED_RATIO_FIELD_NUMBER: _ClassVar[int]
    MIN_ACCEPTED_FIELD_NUMBER: _ClassVar[int]
    ONLY_FIELD_NUMBER: _ClassVar[int]
    max_outage_ms: float
    min_restored_ratio: float
    min_accepted: float
    only: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, max_outage_ms: _Optional[float] = ..., min_restored_ratio: _Optional[float] = ..., min_accepted: _Optional[float] = ..., only: _Optional[_Iterable[str]] = ...) -> None: ...

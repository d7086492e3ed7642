import datetime

from google.protobuf import timestamp_pb2 as _timestamp_pb2
from reknit.v1 import scenario_pb2 as _scenario_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Result(_message.Message):
    __slots__ = ("version", "backend", "seed", "warnings", "initial", "incidents", "stages", "final", "unmet", "rate_scale", "optical", "summary", "timeline", "substrate", "disturbances", "broken", "blackouts", "coverage", "delay", "flows", "repairs", "downtimes", "round_trips", "verdict", "unchecked", "faults", "down", "notes", "checks", "figures", "warm_up_s")
    class FiguresEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    VERSION_FIELD_NUMBER: _ClassVar[int]
    BACKEND_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    INITIAL_FIELD_NUMBER: _ClassVar[int]
    INCIDENTS_FIELD_NUMBER: _ClassVar[int]
    STAGES_FIELD_NUMBER: _ClassVar[int]
    FINAL_FIELD_NUMBER: _ClassVar[int]
    UNMET_FIELD_NUMBER: _ClassVar[int]
    RATE_SCALE_FIELD_NUMBER: _ClassVar[int]
    OPTICAL_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    TIMELINE_FIELD_NUMBER: _ClassVar[int]
    SUBSTRATE_FIELD_NUMBER: _ClassVar[int]
    DISTURBANCES_FIELD_NUMBER: _ClassVar[int]
    BROKEN_FIELD_NUMBER: _ClassVar[int]
    BLACKOUTS_FIELD_NUMBER: _ClassVar[int]
    COVERAGE_FIELD_NUMBER: _ClassVar[int]
    DELAY_FIELD_NUMBER: _ClassVar[int]
    FLOWS_FIELD_NUMBER: _ClassVar[int]
    REPAIRS_FIELD_NUMBER: _ClassVar[int]
    DOWNTIMES_FIELD_NUMBER: _ClassVar[int]
    ROUND_TRIPS_FIELD_NUMBER: _ClassVar[int]
    VERDICT_FIELD_NUMBER: _ClassVar[int]
    UNCHECKED_FIELD_NUMBER: _ClassVar[int]
    FAULTS_FIELD_NUMBER: _ClassVar[int]
    DOWN_FIELD_NUMBER: _ClassVar[int]
    NOTES_FIELD_NUMBER: _ClassVar[int]
    CHECKS_FIELD_NUMBER: _ClassVar[int]
    FIGURES_FIELD_NUMBER: _ClassVar[int]
    WARM_UP_S_FIELD_NUMBER: _ClassVar[int]
    version: int
    backend: str
    seed: int
    warnings: _containers.RepeatedScalarFieldContainer[str]
    initial: _containers.RepeatedCompositeFieldContainer[Embedding]
    incidents: _containers.RepeatedCompositeFieldContainer[Incident]
    stages: _containers.RepeatedCompositeFieldContainer[Stage]
    final: _containers.RepeatedCompositeFieldContainer[Embedding]
    unmet: _containers.RepeatedScalarFieldContainer[str]
    rate_scale: float
    optical: OpticalSummary
    summary: Summary
    timeline: _containers.RepeatedCompositeFieldContainer[Moment]
    substrate: _scenario_pb2.Substrate
    disturbances: _containers.RepeatedCompositeFieldContainer[ActiveFault]
    broken: str
    blackouts: _containers.RepeatedCompositeFieldContainer[Blackout]
    coverage: Coverage
    delay: DelayEmulation
    flows: _containers.RepeatedCompositeFieldContainer[FlowTotals]
    repairs: _containers.RepeatedCompositeFieldContainer[Repair]
    downtimes: _containers.RepeatedCompositeFieldContainer[Downtime]
    round_trips: _containers.RepeatedCompositeFieldContainer[RoundTrip]
    verdict: str
    unchecked: _containers.RepeatedScalarFieldContainer[str]
    faults: _containers.RepeatedCompositeFieldContainer[ActiveFault]
    down: Failure
    notes: _containers.RepeatedScalarFieldContainer[str]
    checks: _containers.RepeatedCompositeFieldContainer[CheckResult]
    figures: _containers.ScalarMap[str, float]
    warm_up_s: float
    def __init__(self, version: _Optional[int] = ..., backend: _Optional[str] = ..., seed: _Optional[int] = ..., warnings: _Optional[_Iterable[str]] = ..., initial: _Optional[_Iterable[_Union[Embedding, _Mapping]]] = ..., incidents: _Optional[_Iterable[_Union[Incident, _Mapping]]] = ..., stages: _Optional[_Iterable[_Union[Stage, _Mapping]]] = ..., final: _Optional[_Iterable[_Union[Embedding, _Mapping]]] = ..., unmet: _Optional[_Iterable[str]] = ..., rate_scale: _Optional[float] = ..., optical: _Optional[_Union[OpticalSummary, _Mapping]] = ..., summary: _Optional[_Union[Summary, _Mapping]] = ..., timeline: _Optional[_Iterable[_Union[Moment, _Mapping]]] = ..., substrate: _Optional[_Union[_scenario_pb2.Substrate, _Mapping]] = ..., disturbances: _Optional[_Iterable[_Union[ActiveFault, _Mapping]]] = ..., broken: _Optional[str] = ..., blackouts: _Optional[_Iterable[_Union[Blackout, _Mapping]]] = ..., coverage: _Optional[_Union[Coverage, _Mapping]] = ..., delay: _Optional[_Union[DelayEmulation, _Mapping]] = ..., flows: _Optional[_Iterable[_Union[FlowTotals, _Mapping]]] = ..., repairs: _Optional[_Iterable[_Union[Repair, _Mapping]]] = ..., downtimes: _Optional[_Iterable[_Union[Downtime, _Mapping]]] = ..., round_trips: _Optional[_Iterable[_Union[RoundTrip, _Mapping]]] = ..., verdict: _Optional[str] = ..., unchecked: _Optional[_Iterable[str]] = ..., faults: _Optional[_Iterable[_Union[ActiveFault, _Mapping]]] = ..., down: _Optional[_Union[Failure, _Mapping]] = ..., notes: _Optional[_Iterable[str]] = ..., checks: _Optional[_Iterable[_Union[CheckResult, _Mapping]]] = ..., figures: _Optional[_Mapping[str, float]] = ..., warm_up_s: _Optional[float] = ...) -> None: ...

class CheckResult(_message.Message):
    __slots__ = ("name", "passed", "runs", "failures", "longest_failing_s", "output", "reason", "figures")
    class FiguresEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    NAME_FIELD_NUMBER: _ClassVar[int]
    PASSED_FIELD_NUMBER: _ClassVar[int]
    RUNS_FIELD_NUMBER: _ClassVar[int]
    FAILURES_FIELD_NUMBER: _ClassVar[int]
    LONGEST_FAILING_S_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    FIGURES_FIELD_NUMBER: _ClassVar[int]
    name: str
    passed: bool
    runs: int
    failures: int
    longest_failing_s: float
    output: str
    reason: str
    figures: _containers.ScalarMap[str, float]
    def __init__(self, name: _Optional[str] = ..., passed: _Optional[bool] = ..., runs: _Optional[int] = ..., failures: _Optional[int] = ..., longest_failing_s: _Optional[float] = ..., output: _Optional[str] = ..., reason: _Optional[str] = ..., figures: _Optional[_Mapping[str, float]] = ...) -> None: ...

class Downtime(_message.Message):
    __slots__ = ("network", "failed_s", "present_s")
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    FAILED_S_FIELD_NUMBER: _ClassVar[int]
    PRESENT_S_FIELD_NUMBER: _ClassVar[int]
    network: str
    failed_s: float
    present_s: float
    def __init__(self, network: _Optional[str] = ..., failed_s: _Optional[float] = ..., present_s: _Optional[float] = ...) -> None: ...

class RoundTrip(_message.Message):
    __slots__ = ("a", "b", "round_trip_ms", "name")
    A_FIELD_NUMBER: _ClassVar[int]
    B_FIELD_NUMBER: _ClassVar[int]
    ROUND_TRIP_MS_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    a: str
    b: str
    round_trip_ms: float
    name: str
    def __init__(self, a: _Optional[str] = ..., b: _Optional[str] = ..., round_trip_ms: _Optional[float] = ..., name: _Optional[str] = ...) -> None: ...

class FlowTotals(_message.Message):
    __slots__ = ("network", "name", "sent", "received", "lost", "out_of_order", "duplicates", "goodput_mbps", "delay_ms", "a", "b", "protocol", "rate_mbps", "offered_mbps", "warnings", "trace", "outage_ms")
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    SENT_FIELD_NUMBER: _ClassVar[int]
    RECEIVED_FIELD_NUMBER: _ClassVar[int]
    LOST_FIELD_NUMBER: _ClassVar[int]
    OUT_OF_ORDER_FIELD_NUMBER: _ClassVar[int]
    DUPLICATES_FIELD_NUMBER: _ClassVar[int]
    GOODPUT_MBPS_FIELD_NUMBER: _ClassVar[int]
    DELAY_MS_FIELD_NUMBER: _ClassVar[int]
    A_FIELD_NUMBER: _ClassVar[int]
    B_FIELD_NUMBER: _ClassVar[int]
    PROTOCOL_FIELD_NUMBER: _ClassVar[int]
    RATE_MBPS_FIELD_NUMBER: _ClassVar[int]
    OFFERED_MBPS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    TRACE_FIELD_NUMBER: _ClassVar[int]
    OUTAGE_MS_FIELD_NUMBER: _ClassVar[int]
    network: str
    name: str
    sent: float
    received: float
    lost: float
    out_of_order: float
    duplicates: float
    goodput_mbps: float
    delay_ms: float
    a: str
    b: str
    protocol: str
    rate_mbps: float
    offered_mbps: float
    warnings: _containers.RepeatedScalarFieldContainer[str]
    trace: FlowTrace
    outage_ms: float
    def __init__(self, network: _Optional[str] = ..., name: _Optional[str] = ..., sent: _Optional[float] = ..., received: _Optional[float] = ..., lost: _Optional[float] = ..., out_of_order: _Optional[float] = ..., duplicates: _Optional[float] = ..., goodput_mbps: _Optional[float] = ..., delay_ms: _Optional[float] = ..., a: _Optional[str] = ..., b: _Optional[str] = ..., protocol: _Optional[str] = ..., rate_mbps: _Optional[float] = ..., offered_mbps: _Optional[float] = ..., warnings: _Optional[_Iterable[str]] = ..., trace: _Optional[_Union[FlowTrace, _Mapping]] = ..., outage_ms: _Optional[float] = ...) -> None: ...

class FlowTrace(_message.Message):
    __slots__ = ("at_s", "step_s", "rate_mbps", "delay_ms")
    AT_S_FIELD_NUMBER: _ClassVar[int]
    STEP_S_FIELD_NUMBER: _ClassVar[int]
    RATE_MBPS_FIELD_NUMBER: _ClassVar[int]
    DELAY_MS_FIELD_NUMBER: _ClassVar[int]
    at_s: float
    step_s: float
    rate_mbps: _containers.RepeatedScalarFieldContainer[float]
    delay_ms: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, at_s: _Optional[float] = ..., step_s: _Optional[float] = ..., rate_mbps: _Optional[_Iterable[float]] = ..., delay_ms: _Optional[_Iterable[float]] = ...) -> None: ...

class FlowImpact(_message.Message):
    __slots__ = ("network", "name", "outage_ms", "loss_derived_ms", "rate_derived_ms", "lost", "out_of_order", "duplicates", "added_delay_ms", "stall_ms", "interval_ms", "warnings", "trace")
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    OUTAGE_MS_FIELD_NUMBER: _ClassVar[int]
    LOSS_DERIVED_MS_FIELD_NUMBER: _ClassVar[int]
    RATE_DERIVED_MS_FIELD_NUMBER: _ClassVar[int]
    LOST_FIELD_NUMBER: _ClassVar[int]
    OUT_OF_ORDER_FIELD_NUMBER: _ClassVar[int]
    DUPLICATES_FIELD_NUMBER: _ClassVar[int]
    ADDED_DELAY_MS_FIELD_NUMBER: _ClassVar[int]
    STALL_MS_FIELD_NUMBER: _ClassVar[int]
    INTERVAL_MS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    TRACE_FIELD_NUMBER: _ClassVar[int]
    network: str
    name: str
    outage_ms: float
    loss_derived_ms: float
    rate_derived_ms: float
    lost: float
    out_of_order: float
    duplicates: float
    added_delay_ms: float
    stall_ms: float
    interval_ms: float
    warnings: _containers.RepeatedScalarFieldContainer[str]
    trace: FlowTrace
    def __init__(self, network: _Optional[str] = ..., name: _Optional[str] = ..., outage_ms: _Optional[float] = ..., loss_derived_ms: _Optional[float] = ..., rate_derived_ms: _Optional[float] = ..., lost: _Optional[float] = ..., out_of_order: _Optional[float] = ..., duplicates: _Optional[float] = ..., added_delay_ms: _Optional[float] = ..., stall_ms: _Optional[float] = ..., interval_ms: _Optional[float] = ..., warnings: _Optional[_Iterable[str]] = ..., trace: _Optional[_Union[FlowTrace, _Mapping]] = ...) -> None: ...

class DelayEmulation(_message.Message):
    __slots__ = ("emulated_by", "packets", "late_packets", "dropped_packets", "worst_late_ms")
    EMULATED_BY_FIELD_NUMBER: _ClassVar[int]
    PACKETS_FIELD_NUMBER: _ClassVar[int]
    LATE_PACKETS_FIELD_NUMBER: _ClassVar[int]
    DROPPED_PACKETS_FIELD_NUMBER: _ClassVar[int]
    WORST_LATE_MS_FIELD_NUMBER: _ClassVar[int]
    emulated_by: str
    packets: float
    late_packets: float
    dropped_packets: float
    worst_late_ms: float
    def __init__(self, emulated_by: _Optional[str] = ..., packets: _Optional[float] = ..., late_packets: _Optional[float] = ..., dropped_packets: _Optional[float] = ..., worst_late_ms: _Optional[float] = ...) -> None: ...

class Blackout(_message.Message):
    __slots__ = ("network", "a", "b", "link", "flow", "at_s", "duration_ms", "ended", "probes_lost", "probe_interval_ms", "incident", "stalled_ms", "outage_ms")
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    A_FIELD_NUMBER: _ClassVar[int]
    B_FIELD_NUMBER: _ClassVar[int]
    LINK_FIELD_NUMBER: _ClassVar[int]
    FLOW_FIELD_NUMBER: _ClassVar[int]
    AT_S_FIELD_NUMBER: _ClassVar[int]
    DURATION_MS_FIELD_NUMBER: _ClassVar[int]
    ENDED_FIELD_NUMBER: _ClassVar[int]
    PROBES_LOST_FIELD_NUMBER: _ClassVar[int]
    PROBE_INTERVAL_MS_FIELD_NUMBER: _ClassVar[int]
    INCIDENT_FIELD_NUMBER: _ClassVar[int]
    STALLED_MS_FIELD_NUMBER: _ClassVar[int]
    OUTAGE_MS_FIELD_NUMBER: _ClassVar[int]
    network: str
    a: str
    b: str
    link: str
    flow: str
    at_s: float
    duration_ms: float
    ended: bool
    probes_lost: int
    probe_interval_ms: float
    incident: int
    stalled_ms: float
    outage_ms: float
    def __init__(self, network: _Optional[str] = ..., a: _Optional[str] = ..., b: _Optional[str] = ..., link: _Optional[str] = ..., flow: _Optional[str] = ..., at_s: _Optional[float] = ..., duration_ms: _Optional[float] = ..., ended: _Optional[bool] = ..., probes_lost: _Optional[int] = ..., probe_interval_ms: _Optional[float] = ..., incident: _Optional[int] = ..., stalled_ms: _Optional[float] = ..., outage_ms: _Optional[float] = ...) -> None: ...

class Coverage(_message.Message):
    __slots__ = ("shortest_visible_ms", "stalls", "longest_stall_ms", "pairs_left_out", "blackouts_dropped", "start_time", "unwatched_s")
    SHORTEST_VISIBLE_MS_FIELD_NUMBER: _ClassVar[int]
    STALLS_FIELD_NUMBER: _ClassVar[int]
    LONGEST_STALL_MS_FIELD_NUMBER: _ClassVar[int]
    PAIRS_LEFT_OUT_FIELD_NUMBER: _ClassVar[int]
    BLACKOUTS_DROPPED_FIELD_NUMBER: _ClassVar[int]
    START_TIME_FIELD_NUMBER: _ClassVar[int]
    UNWATCHED_S_FIELD_NUMBER: _ClassVar[int]
    shortest_visible_ms: float
    stalls: int
    longest_stall_ms: float
    pairs_left_out: float
    blackouts_dropped: int
    start_time: _timestamp_pb2.Timestamp
    unwatched_s: float
    def __init__(self, shortest_visible_ms: _Optional[float] = ..., stalls: _Optional[int] = ..., longest_stall_ms: _Optional[float] = ..., pairs_left_out: _Optional[float] = ..., blackouts_dropped: _Optional[int] = ..., start_time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., unwatched_s: _Optional[float] = ...) -> None: ...

class Moment(_message.Message):
    __slots__ = ("at_s", "requested_mbps", "carried_mbps", "failed_networks")
    AT_S_FIELD_NUMBER: _ClassVar[int]
    REQUESTED_MBPS_FIELD_NUMBER: _ClassVar[int]
    CARRIED_MBPS_FIELD_NUMBER: _ClassVar[int]
    FAILED_NETWORKS_FIELD_NUMBER: _ClassVar[int]
    at_s: float
    requested_mbps: float
    carried_mbps: float
    failed_networks: int
    def __init__(self, at_s: _Optional[float] = ..., requested_mbps: _Optional[float] = ..., carried_mbps: _Optional[float] = ..., failed_networks: _Optional[int] = ...) -> None: ...

class Summary(_message.Message):
    __slots__ = ("requests", "accepted", "acceptance", "revenue", "cost", "reserved_cost", "profit", "revenue_to_cost", "backup_share", "splitting_overhead", "embed_ms", "incidents", "affected_links", "restored_links", "affected_mbps", "restored_mbps", "recovery_cost", "penalty", "plan_ms", "recovery_efficiency", "survived_bandwidth", "failed_networks", "most_failed_networks", "mean_failed_networks", "availability", "availability_nines", "unproved", "outage_ms", "recovery_ms", "measured_mbps", "stages", "restored_in_first_stage", "restored_by_last_stage", "stage_overhead", "stage_penalty", "embedding_objective", "recovery_objective", "cost_per_restored_link", "worst_blackout_ms", "measured_availability", "blackouts", "unexplained_blackouts", "predicted_outage_ms", "flow_outage_ms", "flow_loss_derived_ms", "flow_rate_derived_ms", "flow_stall_ms", "flow_added_delay_ms", "flow_lost", "flow_out_of_order", "flow_duplicates", "flow_goodput_mbps", "end_to_end_outage_ms", "fallbacks", "normalised_penalty", "objective_profit", "path_hops", "backup_path_hops", "backup_route_hops", "added_links", "failed_share", "kept_bandwidth", "high_class_share", "medium_class_share", "low_class_share", "first_stage_mbps", "first_stage_measured_mbps", "window_s", "link_outage_ms", "noise_ms", "noisy_incidents", "failed_checks", "longest_failing_s", "path_delay_ms", "restored_delay_ms")
    REQUESTS_FIELD_NUMBER: _ClassVar[int]
    ACCEPTED_FIELD_NUMBER: _ClassVar[int]
    ACCEPTANCE_FIELD_NUMBER: _ClassVar[int]
    REVENUE_FIELD_NUMBER: _ClassVar[int]
    COST_FIELD_NUMBER: _ClassVar[int]
    RESERVED_COST_FIELD_NUMBER: _ClassVar[int]
    PROFIT_FIELD_NUMBER: _ClassVar[int]
    REVENUE_TO_COST_FIELD_NUMBER: _ClassVar[int]
    BACKUP_SHARE_FIELD_NUMBER: _ClassVar[int]
    SPLITTING_OVERHEAD_FIELD_NUMBER: _ClassVar[int]
    EMBED_MS_FIELD_NUMBER: _ClassVar[int]
    INCIDENTS_FIELD_NUMBER: _ClassVar[int]
    AFFECTED_LINKS_FIELD_NUMBER: _ClassVar[int]
    RESTORED_LINKS_FIELD_NUMBER: _ClassVar[int]
    AFFECTED_MBPS_FIELD_NUMBER: _ClassVar[int]
    RESTORED_MBPS_FIELD_NUMBER: _ClassVar[int]
    RECOVERY_COST_FIELD_NUMBER: _ClassVar[int]
    PENALTY_FIELD_NUMBER: _ClassVar[int]
    PLAN_MS_FIELD_NUMBER: _ClassVar[int]
    RECOVERY_EFFICIENCY_FIELD_NUMBER: _ClassVar[int]
    SURVIVED_BANDWIDTH_FIELD_NUMBER: _ClassVar[int]
    FAILED_NETWORKS_FIELD_NUMBER: _ClassVar[int]
    MOST_FAILED_NETWORKS_FIELD_NUMBER: _ClassVar[int]
    MEAN_FAILED_NETWORKS_FIELD_NUMBER: _ClassVar[int]
    AVAILABILITY_FIELD_NUMBER: _ClassVar[int]
    AVAILABILITY_NINES_FIELD_NUMBER: _ClassVar[int]
    UNPROVED_FIELD_NUMBER: _ClassVar[int]
    OUTAGE_MS_FIELD_NUMBER: _ClassVar[int]
    RECOVERY_MS_FIELD_NUMBER: _ClassVar[int]
    MEASURED_MBPS_FIELD_NUMBER: _ClassVar[int]
    STAGES_FIELD_NUMBER: _ClassVar[int]
    RESTORED_IN_FIRST_STAGE_FIELD_NUMBER: _ClassVar[int]
    RESTORED_BY_LAST_STAGE_FIELD_NUMBER: _ClassVar[int]
    STAGE_OVERHEAD_FIELD_NUMBER: _ClassVar[int]
    STAGE_PENALTY_FIELD_NUMBER: _ClassVar[int]
    EMBEDDING_OBJECTIVE_FIELD_NUMBER: _ClassVar[int]
    RECOVERY_OBJECTIVE_FIELD_NUMBER: _ClassVar[int]
    COST_PER_RESTORED_LINK_FIELD_NUMBER: _ClassVar[int]
    WORST_BLACKOUT_MS_FIELD_NUMBER: _ClassVar[int]
    MEASURED_AVAILABILITY_FIELD_NUMBER: _ClassVar[int]
    BLACKOUTS_FIELD_NUMBER: _ClassVar[int]
    UNEXPLAINED_BLACKOUTS_FIELD_NUMBER: _ClassVar[int]
    PREDICTED_OUTAGE_MS_FIELD_NUMBER: _ClassVar[int]
    FLOW_OUTAGE_MS_FIELD_NUMBER: _ClassVar[int]
    FLOW_LOSS_DERIVED_MS_FIELD_NUMBER: _ClassVar[int]
    FLOW_RATE_DERIVED_MS_FIELD_NUMBER: _ClassVar[int]
    FLOW_STALL_MS_FIELD_NUMBER: _ClassVar[int]
    FLOW_ADDED_DELAY_MS_FIELD_NUMBER: _ClassVar[int]
    FLOW_LOST_FIELD_NUMBER: _ClassVar[int]
    FLOW_OUT_OF_ORDER_FIELD_NUMBER: _ClassVar[int]
    FLOW_DUPLICATES_FIELD_NUMBER: _ClassVar[int]
    FLOW_GOODPUT_MBPS_FIELD_NUMBER: _ClassVar[int]
    END_TO_END_OUTAGE_MS_FIELD_NUMBER: _ClassVar[int]
    FALLBACKS_FIELD_NUMBER: _ClassVar[int]
    NORMALISED_PENALTY_FIELD_NUMBER: _ClassVar[int]
    OBJECTIVE_PROFIT_FIELD_NUMBER: _ClassVar[int]
    PATH_HOPS_FIELD_NUMBER: _ClassVar[int]
    BACKUP_PATH_HOPS_FIELD_NUMBER: _ClassVar[int]
    BACKUP_ROUTE_HOPS_FIELD_NUMBER: _ClassVar[int]
    ADDED_LINKS_FIELD_NUMBER: _ClassVar[int]
    FAILED_SHARE_FIELD_NUMBER: _ClassVar[int]
    KEPT_BANDWIDTH_FIELD_NUMBER: _ClassVar[int]
    HIGH_CLASS_SHARE_FIELD_NUMBER: _ClassVar[int]
    MEDIUM_CLASS_SHARE_FIELD_NUMBER: _ClassVar[int]
    LOW_CLASS_SHARE_FIELD_NUMBER: _ClassVar[int]
    FIRST_STAGE_MBPS_FIELD_NUMBER: _ClassVar[int]
    FIRST_STAGE_MEASURED_MBPS_FIELD_NUMBER: _ClassVar[int]
    WINDOW_S_FIELD_NUMBER: _ClassVar[int]
    LINK_OUTAGE_MS_FIELD_NUMBER: _ClassVar[int]
    NOISE_MS_FIELD_NUMBER: _ClassVar[int]
    NOISY_INCIDENTS_FIELD_NUMBER: _ClassVar[int]
    FAILED_CHECKS_FIELD_NUMBER: _ClassVar[int]
    LONGEST_FAILING_S_FIELD_NUMBER: _ClassVar[int]
    PATH_DELAY_MS_FIELD_NUMBER: _ClassVar[int]
    RESTORED_DELAY_MS_FIELD_NUMBER: _ClassVar[int]
    requests: int
    accepted: int
    acceptance: float
    revenue: float
    cost: float
    reserved_cost: float
    profit: float
    revenue_to_cost: float
    backup_share: float
    splitting_overhead: float
    embed_ms: float
    incidents: int
    affected_links: int
    restored_links: int
    affected_mbps: float
    restored_mbps: float
    recovery_cost: float
    penalty: float
    plan_ms: float
    recovery_efficiency: float
    survived_bandwidth: float
    failed_networks: int
    most_failed_networks: int
    mean_failed_networks: float
    availability: float
    availability_nines: float
    unproved: int
    outage_ms: float
    recovery_ms: float
    measured_mbps: float
    stages: int
    restored_in_first_stage: float
    restored_by_last_stage: float
    stage_overhead: float
    stage_penalty: float
    embedding_objective: float
    recovery_objective: float
    cost_per_restored_link: float
    worst_blackout_ms: float
    measured_availability: float
    blackouts: int
    unexplained_blackouts: int
    predicted_outage_ms: float
    flow_outage_ms: float
    flow_loss_derived_ms: float
    flow_rate_derived_ms: float
    flow_stall_ms: float
    flow_added_delay_ms: float
    flow_lost: float
    flow_out_of_order: float
    flow_duplicates: float
    flow_goodput_mbps: float
    end_to_end_outage_ms: float
    fallbacks: int
    normalised_penalty: float
    objective_profit: float
    path_hops: float
    backup_path_hops: float
    backup_route_hops: float
    added_links: float
    failed_share: float
    kept_bandwidth: float
    high_class_share: float
    medium_class_share: float
    low_class_share: float
    first_stage_mbps: float
    first_stage_measured_mbps: float
    window_s: float
    link_outage_ms: float
    noise_ms: float
    noisy_incidents: int
    failed_checks: int
    longest_failing_s: float
    path_delay_ms: float
    restored_delay_ms: float
    def __init__(self, requests: _Optional[int] = ..., accepted: _Optional[int] = ..., acceptance: _Optional[float] = ..., revenue: _Optional[float] = ..., cost: _Optional[float] = ..., reserved_cost: _Optional[float] = ..., profit: _Optional[float] = ..., revenue_to_cost: _Optional[float] = ..., backup_share: _Optional[float] = ..., splitting_overhead: _Optional[float] = ..., embed_ms: _Optional[float] = ..., incidents: _Optional[int] = ..., affected_links: _Optional[int] = ..., restored_links: _Optional[int] = ..., affected_mbps: _Optional[float] = ..., restored_mbps: _Optional[float] = ..., recovery_cost: _Optional[float] = ..., penalty: _Optional[float] = ..., plan_ms: _Optional[float] = ..., recovery_efficiency: _Optional[float] = ..., survived_bandwidth: _Optional[float] = ..., failed_networks: _Optional[int] = ..., most_failed_networks: _Optional[int] = ..., mean_failed_networks: _Optional[float] = ..., availability: _Optional[float] = ..., availability_nines: _Optional[float] = ..., unproved: _Optional[int] = ..., outage_ms: _Optional[float] = ..., recovery_ms: _Optional[float] = ..., measured_mbps: _Optional[float] = ..., stages: _Optional[int] = ..., restored_in_first_stage: _Optional[float] = ..., restored_by_last_stage: _Optional[float] = ..., stage_overhead: _Optional[float] = ..., stage_penalty: _Optional[float] = ..., embedding_objective: _Optional[float] = ..., recovery_objective: _Optional[float] = ..., cost_per_restored_link: _Optional[float] = ..., worst_blackout_ms: _Optional[float] = ..., measured_availability: _Optional[float] = ..., blackouts: _Optional[int] = ..., unexplained_blackouts: _Optional[int] = ..., predicted_outage_ms: _Optional[float] = ..., flow_outage_ms: _Optional[float] = ..., flow_loss_derived_ms: _Optional[float] = ..., flow_rate_derived_ms: _Optional[float] = ..., flow_stall_ms: _Optional[float] = ..., flow_added_delay_ms: _Optional[float] = ..., flow_lost: _Optional[float] = ..., flow_out_of_order: _Optional[float] = ..., flow_duplicates: _Optional[float] = ..., flow_goodput_mbps: _Optional[float] = ..., end_to_end_outage_ms: _Optional[float] = ..., fallbacks: _Optional[int] = ..., normalised_penalty: _Optional[float] = ..., objective_profit: _Optional[float] = ..., path_hops: _Optional[float] = ..., backup_path_hops: _Optional[float] = ..., backup_route_hops: _Optional[float] = ..., added_links: _Optional[float] = ..., failed_share: _Optional[float] = ..., kept_bandwidth: _Optional[float] = ..., high_class_share: _Optional[float] = ..., medium_class_share: _Optional[float] = ..., low_class_share: _Optional[float] = ..., first_stage_mbps: _Optional[float] = ..., first_stage_measured_mbps: _Optional[float] = ..., window_s: _Optional[float] = ..., link_outage_ms: _Optional[float] = ..., noise_ms: _Optional[float] = ..., noisy_incidents: _Optional[int] = ..., failed_checks: _Optional[int] = ..., longest_failing_s: _Optional[float] = ..., path_delay_ms: _Optional[float] = ..., restored_delay_ms: _Optional[float] = ...) -> None: ...

class OpticalSummary(_message.Message):
    __slots__ = ("requests", "blocking_ratio", "slot_usage", "protection_overhead", "splits", "utilisation", "disjoint_paths")
    REQUESTS_FIELD_NUMBER: _ClassVar[int]
    BLOCKING_RATIO_FIELD_NUMBER: _ClassVar[int]
    SLOT_USAGE_FIELD_NUMBER: _ClassVar[int]
    PROTECTION_OVERHEAD_FIELD_NUMBER: _ClassVar[int]
    SPLITS_FIELD_NUMBER: _ClassVar[int]
    UTILISATION_FIELD_NUMBER: _ClassVar[int]
    DISJOINT_PATHS_FIELD_NUMBER: _ClassVar[int]
    requests: int
    blocking_ratio: float
    slot_usage: float
    protection_overhead: float
    splits: float
    utilisation: float
    disjoint_paths: float
    def __init__(self, requests: _Optional[int] = ..., blocking_ratio: _Optional[float] = ..., slot_usage: _Optional[float] = ..., protection_overhead: _Optional[float] = ..., splits: _Optional[float] = ..., utilisation: _Optional[float] = ..., disjoint_paths: _Optional[float] = ...) -> None: ...

class OpticalUse(_message.Message):
    __slots__ = ("slot_usage", "protection_overhead", "splits", "disjoint_paths")
    SLOT_USAGE_FIELD_NUMBER: _ClassVar[int]
    PROTECTION_OVERHEAD_FIELD_NUMBER: _ClassVar[int]
    SPLITS_FIELD_NUMBER: _ClassVar[int]
    DISJOINT_PATHS_FIELD_NUMBER: _ClassVar[int]
    slot_usage: int
    protection_overhead: float
    splits: int
    disjoint_paths: int
    def __init__(self, slot_usage: _Optional[int] = ..., protection_overhead: _Optional[float] = ..., splits: _Optional[int] = ..., disjoint_paths: _Optional[int] = ...) -> None: ...

class Embedding(_message.Message):
    __slots__ = ("name", "accepted", "reason", "revenue", "cost", "plan_ms", "optimal", "gap", "routers", "standbys", "links", "guarantee", "protected", "exposure", "optical", "reserved_cost", "backup_share", "splitting_overhead", "objective", "endpoints", "planned_by", "path_hops", "backup_path_hops", "backup_route_hops", "path_delay_ms")
    NAME_FIELD_NUMBER: _ClassVar[int]
    ACCEPTED_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    REVENUE_FIELD_NUMBER: _ClassVar[int]
    COST_FIELD_NUMBER: _ClassVar[int]
    PLAN_MS_FIELD_NUMBER: _ClassVar[int]
    OPTIMAL_FIELD_NUMBER: _ClassVar[int]
    GAP_FIELD_NUMBER: _ClassVar[int]
    ROUTERS_FIELD_NUMBER: _ClassVar[int]
    STANDBYS_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    GUARANTEE_FIELD_NUMBER: _ClassVar[int]
    PROTECTED_FIELD_NUMBER: _ClassVar[int]
    EXPOSURE_FIELD_NUMBER: _ClassVar[int]
    OPTICAL_FIELD_NUMBER: _ClassVar[int]
    RESERVED_COST_FIELD_NUMBER: _ClassVar[int]
    BACKUP_SHARE_FIELD_NUMBER: _ClassVar[int]
    SPLITTING_OVERHEAD_FIELD_NUMBER: _ClassVar[int]
    OBJECTIVE_FIELD_NUMBER: _ClassVar[int]
    ENDPOINTS_FIELD_NUMBER: _ClassVar[int]
    PLANNED_BY_FIELD_NUMBER: _ClassVar[int]
    PATH_HOPS_FIELD_NUMBER: _ClassVar[int]
    BACKUP_PATH_HOPS_FIELD_NUMBER: _ClassVar[int]
    BACKUP_ROUTE_HOPS_FIELD_NUMBER: _ClassVar[int]
    PATH_DELAY_MS_FIELD_NUMBER: _ClassVar[int]
    name: str
    accepted: bool
    reason: str
    revenue: float
    cost: float
    plan_ms: float
    optimal: bool
    gap: float
    routers: _containers.RepeatedCompositeFieldContainer[PlacedRouter]
    standbys: _containers.RepeatedCompositeFieldContainer[_scenario_pb2.Standby]
    links: _containers.RepeatedCompositeFieldContainer[PlacedLink]
    guarantee: Guarantee
    protected: bool
    exposure: str
    optical: OpticalUse
    reserved_cost: float
    backup_share: float
    splitting_overhead: float
    objective: float
    endpoints: _containers.RepeatedCompositeFieldContainer[PlacedEndpoint]
    planned_by: str
    path_hops: float
    backup_path_hops: float
    backup_route_hops: float
    path_delay_ms: float
    def __init__(self, name: _Optional[str] = ..., accepted: _Optional[bool] = ..., reason: _Optional[str] = ..., revenue: _Optional[float] = ..., cost: _Optional[float] = ..., plan_ms: _Optional[float] = ..., optimal: _Optional[bool] = ..., gap: _Optional[float] = ..., routers: _Optional[_Iterable[_Union[PlacedRouter, _Mapping]]] = ..., standbys: _Optional[_Iterable[_Union[_scenario_pb2.Standby, _Mapping]]] = ..., links: _Optional[_Iterable[_Union[PlacedLink, _Mapping]]] = ..., guarantee: _Optional[_Union[Guarantee, _Mapping]] = ..., protected: _Optional[bool] = ..., exposure: _Optional[str] = ..., optical: _Optional[_Union[OpticalUse, _Mapping]] = ..., reserved_cost: _Optional[float] = ..., backup_share: _Optional[float] = ..., splitting_overhead: _Optional[float] = ..., objective: _Optional[float] = ..., endpoints: _Optional[_Iterable[_Union[PlacedEndpoint, _Mapping]]] = ..., planned_by: _Optional[str] = ..., path_hops: _Optional[float] = ..., backup_path_hops: _Optional[float] = ..., backup_route_hops: _Optional[float] = ..., path_delay_ms: _Optional[float] = ...) -> None: ...

class PlacedEndpoint(_message.Message):
    __slots__ = ("name", "router", "address", "address6", "exit_code", "down", "frozen")
    NAME_FIELD_NUMBER: _ClassVar[int]
    ROUTER_FIELD_NUMBER: _ClassVar[int]
    ADDRESS_FIELD_NUMBER: _ClassVar[int]
    ADDRESS6_FIELD_NUMBER: _ClassVar[int]
    EXIT_CODE_FIELD_NUMBER: _ClassVar[int]
    DOWN_FIELD_NUMBER: _ClassVar[int]
    FROZEN_FIELD_NUMBER: _ClassVar[int]
    name: str
    router: str
    address: str
    address6: str
    exit_code: int
    down: bool
    frozen: bool
    def __init__(self, name: _Optional[str] = ..., router: _Optional[str] = ..., address: _Optional[str] = ..., address6: _Optional[str] = ..., exit_code: _Optional[int] = ..., down: _Optional[bool] = ..., frozen: _Optional[bool] = ...) -> None: ...

class Guarantee(_message.Message):
    __slots__ = ("kind", "failures")
    KIND_FIELD_NUMBER: _ClassVar[int]
    FAILURES_FIELD_NUMBER: _ClassVar[int]
    kind: str
    failures: int
    def __init__(self, kind: _Optional[str] = ..., failures: _Optional[int] = ...) -> None: ...

class PlacedRouter(_message.Message):
    __slots__ = ("name", "host", "address", "frozen", "address6")
    NAME_FIELD_NUMBER: _ClassVar[int]
    HOST_FIELD_NUMBER: _ClassVar[int]
    ADDRESS_FIELD_NUMBER: _ClassVar[int]
    FROZEN_FIELD_NUMBER: _ClassVar[int]
    ADDRESS6_FIELD_NUMBER: _ClassVar[int]
    name: str
    host: str
    address: str
    frozen: bool
    address6: str
    def __init__(self, name: _Optional[str] = ..., host: _Optional[str] = ..., address: _Optional[str] = ..., frozen: _Optional[bool] = ..., address6: _Optional[str] = ...) -> None: ...

class PlacedLink(_message.Message):
    __slots__ = ("name", "a", "b", "bandwidth_mbps", "added", "spare_mbps", "backups", "paths", "partial", "detour", "carried_mbps", "survive_percent", "max_delay_ms")
    NAME_FIELD_NUMBER: _ClassVar[int]
    A_FIELD_NUMBER: _ClassVar[int]
    B_FIELD_NUMBER: _ClassVar[int]
    BANDWIDTH_MBPS_FIELD_NUMBER: _ClassVar[int]
    ADDED_FIELD_NUMBER: _ClassVar[int]
    SPARE_MBPS_FIELD_NUMBER: _ClassVar[int]
    BACKUPS_FIELD_NUMBER: _ClassVar[int]
    PATHS_FIELD_NUMBER: _ClassVar[int]
    PARTIAL_FIELD_NUMBER: _ClassVar[int]
    DETOUR_FIELD_NUMBER: _ClassVar[int]
    CARRIED_MBPS_FIELD_NUMBER: _ClassVar[int]
    SURVIVE_PERCENT_FIELD_NUMBER: _ClassVar[int]
    MAX_DELAY_MS_FIELD_NUMBER: _ClassVar[int]
    name: str
    a: str
    b: str
    bandwidth_mbps: float
    added: bool
    spare_mbps: float
    backups: _containers.RepeatedCompositeFieldContainer[BackupRoute]
    paths: _containers.RepeatedCompositeFieldContainer[Path]
    partial: bool
    detour: BackupRoute
    carried_mbps: float
    survive_percent: float
    max_delay_ms: float
    def __init__(self, name: _Optional[str] = ..., a: _Optional[str] = ..., b: _Optional[str] = ..., bandwidth_mbps: _Optional[float] = ..., added: _Optional[bool] = ..., spare_mbps: _Optional[float] = ..., backups: _Optional[_Iterable[_Union[BackupRoute, _Mapping]]] = ..., paths: _Optional[_Iterable[_Union[Path, _Mapping]]] = ..., partial: _Optional[bool] = ..., detour: _Optional[_Union[BackupRoute, _Mapping]] = ..., carried_mbps: _Optional[float] = ..., survive_percent: _Optional[float] = ..., max_delay_ms: _Optional[float] = ...) -> None: ...

class BackupRoute(_message.Message):
    __slots__ = ("routers", "links")
    ROUTERS_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    routers: _containers.RepeatedScalarFieldContainer[str]
    links: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, routers: _Optional[_Iterable[str]] = ..., links: _Optional[_Iterable[str]] = ...) -> None: ...

class Path(_message.Message):
    __slots__ = ("nodes", "mbps", "backup", "shared", "first_slot", "slots", "modulation", "fec_percent", "length_km", "reach_km", "links", "delay_ms")
    NODES_FIELD_NUMBER: _ClassVar[int]
    MBPS_FIELD_NUMBER: _ClassVar[int]
    BACKUP_FIELD_NUMBER: _ClassVar[int]
    SHARED_FIELD_NUMBER: _ClassVar[int]
    FIRST_SLOT_FIELD_NUMBER: _ClassVar[int]
    SLOTS_FIELD_NUMBER: _ClassVar[int]
    MODULATION_FIELD_NUMBER: _ClassVar[int]
    FEC_PERCENT_FIELD_NUMBER: _ClassVar[int]
    LENGTH_KM_FIELD_NUMBER: _ClassVar[int]
    REACH_KM_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    DELAY_MS_FIELD_NUMBER: _ClassVar[int]
    nodes: _containers.RepeatedScalarFieldContainer[str]
    mbps: float
    backup: bool
    shared: bool
    first_slot: int
    slots: int
    modulation: str
    fec_percent: float
    length_km: float
    reach_km: float
    links: _containers.RepeatedScalarFieldContainer[str]
    delay_ms: float
    def __init__(self, nodes: _Optional[_Iterable[str]] = ..., mbps: _Optional[float] = ..., backup: _Optional[bool] = ..., shared: _Optional[bool] = ..., first_slot: _Optional[int] = ..., slots: _Optional[int] = ..., modulation: _Optional[str] = ..., fec_percent: _Optional[float] = ..., length_km: _Optional[float] = ..., reach_km: _Optional[float] = ..., links: _Optional[_Iterable[str]] = ..., delay_ms: _Optional[float] = ...) -> None: ...

class Incident(_message.Message):
    __slots__ = ("id", "complete", "at_s", "injected", "failed", "affected_links", "restored_links", "affected_mbps", "restored_mbps", "cost", "penalty", "strategies", "precomputed", "optimal", "gap", "plan_ms", "detect_ms", "apply_ms", "recovery_ms", "outage_ms", "probe_interval_ms", "measured_mbps", "bystander_probes_lost", "links", "warnings", "pairs", "end_to_end_outage_ms", "partial_links", "survived_mbps", "objective", "by_heartbeat", "late_ms", "pairs_left_out", "predicted_outage_ms", "controller_cut_off", "flows", "planned_by", "class_shares", "link_outage_ms", "moves", "networks", "network_outages_ms", "noise_ms", "noisy", "check_outages_s")
    class NetworkOutagesMsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    class CheckOutagesSEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    ID_FIELD_NUMBER: _ClassVar[int]
    COMPLETE_FIELD_NUMBER: _ClassVar[int]
    AT_S_FIELD_NUMBER: _ClassVar[int]
    INJECTED_FIELD_NUMBER: _ClassVar[int]
    FAILED_FIELD_NUMBER: _ClassVar[int]
    AFFECTED_LINKS_FIELD_NUMBER: _ClassVar[int]
    RESTORED_LINKS_FIELD_NUMBER: _ClassVar[int]
    AFFECTED_MBPS_FIELD_NUMBER: _ClassVar[int]
    RESTORED_MBPS_FIELD_NUMBER: _ClassVar[int]
    COST_FIELD_NUMBER: _ClassVar[int]
    PENALTY_FIELD_NUMBER: _ClassVar[int]
    STRATEGIES_FIELD_NUMBER: _ClassVar[int]
    PRECOMPUTED_FIELD_NUMBER: _ClassVar[int]
    OPTIMAL_FIELD_NUMBER: _ClassVar[int]
    GAP_FIELD_NUMBER: _ClassVar[int]
    PLAN_MS_FIELD_NUMBER: _ClassVar[int]
    DETECT_MS_FIELD_NUMBER: _ClassVar[int]
    APPLY_MS_FIELD_NUMBER: _ClassVar[int]
    RECOVERY_MS_FIELD_NUMBER: _ClassVar[int]
    OUTAGE_MS_FIELD_NUMBER: _ClassVar[int]
    PROBE_INTERVAL_MS_FIELD_NUMBER: _ClassVar[int]
    MEASURED_MBPS_FIELD_NUMBER: _ClassVar[int]
    BYSTANDER_PROBES_LOST_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    PAIRS_FIELD_NUMBER: _ClassVar[int]
    END_TO_END_OUTAGE_MS_FIELD_NUMBER: _ClassVar[int]
    PARTIAL_LINKS_FIELD_NUMBER: _ClassVar[int]
    SURVIVED_MBPS_FIELD_NUMBER: _ClassVar[int]
    OBJECTIVE_FIELD_NUMBER: _ClassVar[int]
    BY_HEARTBEAT_FIELD_NUMBER: _ClassVar[int]
    LATE_MS_FIELD_NUMBER: _ClassVar[int]
    PAIRS_LEFT_OUT_FIELD_NUMBER: _ClassVar[int]
    PREDICTED_OUTAGE_MS_FIELD_NUMBER: _ClassVar[int]
    CONTROLLER_CUT_OFF_FIELD_NUMBER: _ClassVar[int]
    FLOWS_FIELD_NUMBER: _ClassVar[int]
    PLANNED_BY_FIELD_NUMBER: _ClassVar[int]
    CLASS_SHARES_FIELD_NUMBER: _ClassVar[int]
    LINK_OUTAGE_MS_FIELD_NUMBER: _ClassVar[int]
    MOVES_FIELD_NUMBER: _ClassVar[int]
    NETWORKS_FIELD_NUMBER: _ClassVar[int]
    NETWORK_OUTAGES_MS_FIELD_NUMBER: _ClassVar[int]
    NOISE_MS_FIELD_NUMBER: _ClassVar[int]
    NOISY_FIELD_NUMBER: _ClassVar[int]
    CHECK_OUTAGES_S_FIELD_NUMBER: _ClassVar[int]
    id: int
    complete: bool
    at_s: float
    injected: bool
    failed: Failure
    affected_links: int
    restored_links: int
    affected_mbps: float
    restored_mbps: float
    cost: float
    penalty: float
    strategies: _containers.RepeatedScalarFieldContainer[str]
    precomputed: bool
    optimal: bool
    gap: float
    plan_ms: float
    detect_ms: float
    apply_ms: float
    recovery_ms: float
    outage_ms: float
    probe_interval_ms: float
    measured_mbps: float
    bystander_probes_lost: int
    links: _containers.RepeatedCompositeFieldContainer[AffectedLink]
    warnings: _containers.RepeatedScalarFieldContainer[str]
    pairs: _containers.RepeatedCompositeFieldContainer[RouterPair]
    end_to_end_outage_ms: float
    partial_links: int
    survived_mbps: float
    objective: float
    by_heartbeat: bool
    late_ms: float
    pairs_left_out: float
    predicted_outage_ms: float
    controller_cut_off: bool
    flows: _containers.RepeatedCompositeFieldContainer[FlowImpact]
    planned_by: str
    class_shares: ClassShares
    link_outage_ms: float
    moves: _containers.RepeatedCompositeFieldContainer[Move]
    networks: _containers.RepeatedScalarFieldContainer[str]
    network_outages_ms: _containers.ScalarMap[str, float]
    noise_ms: float
    noisy: bool
    check_outages_s: _containers.ScalarMap[str, float]
    def __init__(self, id: _Optional[int] = ..., complete: _Optional[bool] = ..., at_s: _Optional[float] = ..., injected: _Optional[bool] = ..., failed: _Optional[_Union[Failure, _Mapping]] = ..., affected_links: _Optional[int] = ..., restored_links: _Optional[int] = ..., affected_mbps: _Optional[float] = ..., restored_mbps: _Optional[float] = ..., cost: _Optional[float] = ..., penalty: _Optional[float] = ..., strategies: _Optional[_Iterable[str]] = ..., precomputed: _Optional[bool] = ..., optimal: _Optional[bool] = ..., gap: _Optional[float] = ..., plan_ms: _Optional[float] = ..., detect_ms: _Optional[float] = ..., apply_ms: _Optional[float] = ..., recovery_ms: _Optional[float] = ..., outage_ms: _Optional[float] = ..., probe_interval_ms: _Optional[float] = ..., measured_mbps: _Optional[float] = ..., bystander_probes_lost: _Optional[int] = ..., links: _Optional[_Iterable[_Union[AffectedLink, _Mapping]]] = ..., warnings: _Optional[_Iterable[str]] = ..., pairs: _Optional[_Iterable[_Union[RouterPair, _Mapping]]] = ..., end_to_end_outage_ms: _Optional[float] = ..., partial_links: _Optional[int] = ..., survived_mbps: _Optional[float] = ..., objective: _Optional[float] = ..., by_heartbeat: _Optional[bool] = ..., late_ms: _Optional[float] = ..., pairs_left_out: _Optional[float] = ..., predicted_outage_ms: _Optional[float] = ..., controller_cut_off: _Optional[bool] = ..., flows: _Optional[_Iterable[_Union[FlowImpact, _Mapping]]] = ..., planned_by: _Optional[str] = ..., class_shares: _Optional[_Union[ClassShares, _Mapping]] = ..., link_outage_ms: _Optional[float] = ..., moves: _Optional[_Iterable[_Union[Move, _Mapping]]] = ..., networks: _Optional[_Iterable[str]] = ..., network_outages_ms: _Optional[_Mapping[str, float]] = ..., noise_ms: _Optional[float] = ..., noisy: _Optional[bool] = ..., check_outages_s: _Optional[_Mapping[str, float]] = ...) -> None: ...

class Move(_message.Message):
    __slots__ = ("network", "router", "from_host", "to_host")
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    ROUTER_FIELD_NUMBER: _ClassVar[int]
    FROM_HOST_FIELD_NUMBER: _ClassVar[int]
    TO_HOST_FIELD_NUMBER: _ClassVar[int]
    network: str
    router: str
    from_host: str
    to_host: str
    def __init__(self, network: _Optional[str] = ..., router: _Optional[str] = ..., from_host: _Optional[str] = ..., to_host: _Optional[str] = ...) -> None: ...

class ClassShares(_message.Message):
    __slots__ = ("high", "medium", "low")
    HIGH_FIELD_NUMBER: _ClassVar[int]
    MEDIUM_FIELD_NUMBER: _ClassVar[int]
    LOW_FIELD_NUMBER: _ClassVar[int]
    high: float
    medium: float
    low: float
    def __init__(self, high: _Optional[float] = ..., medium: _Optional[float] = ..., low: _Optional[float] = ...) -> None: ...

class RouterPair(_message.Message):
    __slots__ = ("network", "a", "b", "outage_ms", "probes_lost", "probe_interval_ms")
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    A_FIELD_NUMBER: _ClassVar[int]
    B_FIELD_NUMBER: _ClassVar[int]
    OUTAGE_MS_FIELD_NUMBER: _ClassVar[int]
    PROBES_LOST_FIELD_NUMBER: _ClassVar[int]
    PROBE_INTERVAL_MS_FIELD_NUMBER: _ClassVar[int]
    network: str
    a: str
    b: str
    outage_ms: float
    probes_lost: int
    probe_interval_ms: float
    def __init__(self, network: _Optional[str] = ..., a: _Optional[str] = ..., b: _Optional[str] = ..., outage_ms: _Optional[float] = ..., probes_lost: _Optional[int] = ..., probe_interval_ms: _Optional[float] = ...) -> None: ...

class Failure(_message.Message):
    __slots__ = ("nodes", "links", "routers")
    NODES_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    ROUTERS_FIELD_NUMBER: _ClassVar[int]
    nodes: _containers.RepeatedScalarFieldContainer[str]
    links: _containers.RepeatedCompositeFieldContainer[_scenario_pb2.LinkEnds]
    routers: _containers.RepeatedCompositeFieldContainer[_scenario_pb2.RouterName]
    def __init__(self, nodes: _Optional[_Iterable[str]] = ..., links: _Optional[_Iterable[_Union[_scenario_pb2.LinkEnds, _Mapping]]] = ..., routers: _Optional[_Iterable[_Union[_scenario_pb2.RouterName, _Mapping]]] = ...) -> None: ...

class AffectedLink(_message.Message):
    __slots__ = ("network", "name", "bandwidth_mbps", "restored", "restored_mbps", "outage_ms", "probes_lost", "measured_mbps", "rerouted", "predicted_outage_ms", "delay_ms")
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    BANDWIDTH_MBPS_FIELD_NUMBER: _ClassVar[int]
    RESTORED_FIELD_NUMBER: _ClassVar[int]
    RESTORED_MBPS_FIELD_NUMBER: _ClassVar[int]
    OUTAGE_MS_FIELD_NUMBER: _ClassVar[int]
    PROBES_LOST_FIELD_NUMBER: _ClassVar[int]
    MEASURED_MBPS_FIELD_NUMBER: _ClassVar[int]
    REROUTED_FIELD_NUMBER: _ClassVar[int]
    PREDICTED_OUTAGE_MS_FIELD_NUMBER: _ClassVar[int]
    DELAY_MS_FIELD_NUMBER: _ClassVar[int]
    network: str
    name: str
    bandwidth_mbps: float
    restored: bool
    restored_mbps: float
    outage_ms: float
    probes_lost: int
    measured_mbps: float
    rerouted: bool
    predicted_outage_ms: float
    delay_ms: float
    def __init__(self, network: _Optional[str] = ..., name: _Optional[str] = ..., bandwidth_mbps: _Optional[float] = ..., restored: _Optional[bool] = ..., restored_mbps: _Optional[float] = ..., outage_ms: _Optional[float] = ..., probes_lost: _Optional[int] = ..., measured_mbps: _Optional[float] = ..., rerouted: _Optional[bool] = ..., predicted_outage_ms: _Optional[float] = ..., delay_ms: _Optional[float] = ...) -> None: ...

class Stage(_message.Message):
    __slots__ = ("nodes", "links", "restored_networks", "overhead", "penalty", "number", "at_s", "last", "budget_cpu", "budget_mbps", "affected_networks", "affected_mbps", "restored_mbps", "measured_mbps", "plan_ms", "optimal", "gap", "warnings", "planned_by")
    class NodeShare(_message.Message):
        __slots__ = ("name", "cpu")
        NAME_FIELD_NUMBER: _ClassVar[int]
        CPU_FIELD_NUMBER: _ClassVar[int]
        name: str
        cpu: float
        def __init__(self, name: _Optional[str] = ..., cpu: _Optional[float] = ...) -> None: ...
    class LinkShare(_message.Message):
        __slots__ = ("a", "b", "mbps", "name")
        A_FIELD_NUMBER: _ClassVar[int]
        B_FIELD_NUMBER: _ClassVar[int]
        MBPS_FIELD_NUMBER: _ClassVar[int]
        NAME_FIELD_NUMBER: _ClassVar[int]
        a: str
        b: str
        mbps: float
        name: str
        def __init__(self, a: _Optional[str] = ..., b: _Optional[str] = ..., mbps: _Optional[float] = ..., name: _Optional[str] = ...) -> None: ...
    NODES_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    RESTORED_NETWORKS_FIELD_NUMBER: _ClassVar[int]
    OVERHEAD_FIELD_NUMBER: _ClassVar[int]
    PENALTY_FIELD_NUMBER: _ClassVar[int]
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    AT_S_FIELD_NUMBER: _ClassVar[int]
    LAST_FIELD_NUMBER: _ClassVar[int]
    BUDGET_CPU_FIELD_NUMBER: _ClassVar[int]
    BUDGET_MBPS_FIELD_NUMBER: _ClassVar[int]
    AFFECTED_NETWORKS_FIELD_NUMBER: _ClassVar[int]
    AFFECTED_MBPS_FIELD_NUMBER: _ClassVar[int]
    RESTORED_MBPS_FIELD_NUMBER: _ClassVar[int]
    MEASURED_MBPS_FIELD_NUMBER: _ClassVar[int]
    PLAN_MS_FIELD_NUMBER: _ClassVar[int]
    OPTIMAL_FIELD_NUMBER: _ClassVar[int]
    GAP_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    PLANNED_BY_FIELD_NUMBER: _ClassVar[int]
    nodes: _containers.RepeatedCompositeFieldContainer[Stage.NodeShare]
    links: _containers.RepeatedCompositeFieldContainer[Stage.LinkShare]
    restored_networks: int
    overhead: float
    penalty: float
    number: int
    at_s: float
    last: bool
    budget_cpu: float
    budget_mbps: float
    affected_networks: int
    affected_mbps: float
    restored_mbps: float
    measured_mbps: float
    plan_ms: float
    optimal: bool
    gap: float
    warnings: _containers.RepeatedScalarFieldContainer[str]
    planned_by: str
    def __init__(self, nodes: _Optional[_Iterable[_Union[Stage.NodeShare, _Mapping]]] = ..., links: _Optional[_Iterable[_Union[Stage.LinkShare, _Mapping]]] = ..., restored_networks: _Optional[int] = ..., overhead: _Optional[float] = ..., penalty: _Optional[float] = ..., number: _Optional[int] = ..., at_s: _Optional[float] = ..., last: _Optional[bool] = ..., budget_cpu: _Optional[float] = ..., budget_mbps: _Optional[float] = ..., affected_networks: _Optional[int] = ..., affected_mbps: _Optional[float] = ..., restored_mbps: _Optional[float] = ..., measured_mbps: _Optional[float] = ..., plan_ms: _Optional[float] = ..., optimal: _Optional[bool] = ..., gap: _Optional[float] = ..., warnings: _Optional[_Iterable[str]] = ..., planned_by: _Optional[str] = ...) -> None: ...

class ActiveFault(_message.Message):
    __slots__ = ("id", "fault", "resting", "probes_sent", "probes_lost", "loss_percent", "ended_s", "outage_ms", "check_outages_s")
    class CheckOutagesSEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    ID_FIELD_NUMBER: _ClassVar[int]
    FAULT_FIELD_NUMBER: _ClassVar[int]
    RESTING_FIELD_NUMBER: _ClassVar[int]
    PROBES_SENT_FIELD_NUMBER: _ClassVar[int]
    PROBES_LOST_FIELD_NUMBER: _ClassVar[int]
    LOSS_PERCENT_FIELD_NUMBER: _ClassVar[int]
    ENDED_S_FIELD_NUMBER: _ClassVar[int]
    OUTAGE_MS_FIELD_NUMBER: _ClassVar[int]
    CHECK_OUTAGES_S_FIELD_NUMBER: _ClassVar[int]
    id: int
    fault: _scenario_pb2.Fault
    resting: bool
    probes_sent: float
    probes_lost: float
    loss_percent: float
    ended_s: float
    outage_ms: float
    check_outages_s: _containers.ScalarMap[str, float]
    def __init__(self, id: _Optional[int] = ..., fault: _Optional[_Union[_scenario_pb2.Fault, _Mapping]] = ..., resting: _Optional[bool] = ..., probes_sent: _Optional[float] = ..., probes_lost: _Optional[float] = ..., loss_percent: _Optional[float] = ..., ended_s: _Optional[float] = ..., outage_ms: _Optional[float] = ..., check_outages_s: _Optional[_Mapping[str, float]] = ...) -> None: ...

class Event(_message.Message):
    __slots__ = ("number", "time", "text", "testbed_created", "testbed_deleted", "network_embedded", "network_deleted", "fault_injected", "fault_cleared", "incident_handled", "incident_completed", "repaired", "plugin_failed", "standbys_replenished", "warning", "missed", "plans_ready", "reprotection", "stage_completed", "helper_restarted", "testbed_broken", "blackout_began", "blackout", "incident_revised", "check_changed")
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    TESTBED_CREATED_FIELD_NUMBER: _ClassVar[int]
    TESTBED_DELETED_FIELD_NUMBER: _ClassVar[int]
    NETWORK_EMBEDDED_FIELD_NUMBER: _ClassVar[int]
    NETWORK_DELETED_FIELD_NUMBER: _ClassVar[int]
    FAULT_INJECTED_FIELD_NUMBER: _ClassVar[int]
    FAULT_CLEARED_FIELD_NUMBER: _ClassVar[int]
    INCIDENT_HANDLED_FIELD_NUMBER: _ClassVar[int]
    INCIDENT_COMPLETED_FIELD_NUMBER: _ClassVar[int]
    REPAIRED_FIELD_NUMBER: _ClassVar[int]
    PLUGIN_FAILED_FIELD_NUMBER: _ClassVar[int]
    STANDBYS_REPLENISHED_FIELD_NUMBER: _ClassVar[int]
    WARNING_FIELD_NUMBER: _ClassVar[int]
    MISSED_FIELD_NUMBER: _ClassVar[int]
    PLANS_READY_FIELD_NUMBER: _ClassVar[int]
    REPROTECTION_FIELD_NUMBER: _ClassVar[int]
    STAGE_COMPLETED_FIELD_NUMBER: _ClassVar[int]
    HELPER_RESTARTED_FIELD_NUMBER: _ClassVar[int]
    TESTBED_BROKEN_FIELD_NUMBER: _ClassVar[int]
    BLACKOUT_BEGAN_FIELD_NUMBER: _ClassVar[int]
    BLACKOUT_FIELD_NUMBER: _ClassVar[int]
    INCIDENT_REVISED_FIELD_NUMBER: _ClassVar[int]
    CHECK_CHANGED_FIELD_NUMBER: _ClassVar[int]
    number: int
    time: _timestamp_pb2.Timestamp
    text: str
    testbed_created: TestbedChange
    testbed_deleted: TestbedChange
    network_embedded: Embedding
    network_deleted: str
    fault_injected: ActiveFault
    fault_cleared: ActiveFault
    incident_handled: Incident
    incident_completed: Incident
    repaired: Repair
    plugin_failed: PluginFailure
    standbys_replenished: Embedding
    warning: str
    missed: int
    plans_ready: int
    reprotection: Embedding
    stage_completed: Stage
    helper_restarted: str
    testbed_broken: str
    blackout_began: Blackout
    blackout: Blackout
    incident_revised: Incident
    check_changed: CheckResult
    def __init__(self, number: _Optional[int] = ..., time: _Optional[_Union[datetime.datetime, _timestamp_pb2.Timestamp, _Mapping]] = ..., text: _Optional[str] = ..., testbed_created: _Optional[_Union[TestbedChange, _Mapping]] = ..., testbed_deleted: _Optional[_Union[TestbedChange, _Mapping]] = ..., network_embedded: _Optional[_Union[Embedding, _Mapping]] = ..., network_deleted: _Optional[str] = ..., fault_injected: _Optional[_Union[ActiveFault, _Mapping]] = ..., fault_cleared: _Optional[_Union[ActiveFault, _Mapping]] = ..., incident_handled: _Optional[_Union[Incident, _Mapping]] = ..., incident_completed: _Optional[_Union[Incident, _Mapping]] = ..., repaired: _Optional[_Union[Repair, _Mapping]] = ..., plugin_failed: _Optional[_Union[PluginFailure, _Mapping]] = ..., standbys_replenished: _Optional[_Union[Embedding, _Mapping]] = ..., warning: _Optional[str] = ..., missed: _Optional[int] = ..., plans_ready: _Optional[int] = ..., reprotection: _Optional[_Union[Embedding, _Mapping]] = ..., stage_completed: _Optional[_Union[Stage, _Mapping]] = ..., helper_restarted: _Optional[str] = ..., testbed_broken: _Optional[str] = ..., blackout_began: _Optional[_Union[Blackout, _Mapping]] = ..., blackout: _Optional[_Union[Blackout, _Mapping]] = ..., incident_revised: _Optional[_Union[Incident, _Mapping]] = ..., check_changed: _Optional[_Union[CheckResult, _Mapping]] = ...) -> None: ...

class TestbedChange(_message.Message):
    __slots__ = ("backend", "nodes", "links")
    BACKEND_FIELD_NUMBER: _ClassVar[int]
    NODES_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    backend: str
    nodes: int
    links: int
    def __init__(self, backend: _Optional[str] = ..., nodes: _Optional[int] = ..., links: _Optional[int] = ...) -> None: ...

class Repair(_message.Message):
    __slots__ = ("elements", "restored", "flows", "at_s", "moves")
    ELEMENTS_FIELD_NUMBER: _ClassVar[int]
    RESTORED_FIELD_NUMBER: _ClassVar[int]
    FLOWS_FIELD_NUMBER: _ClassVar[int]
    AT_S_FIELD_NUMBER: _ClassVar[int]
    MOVES_FIELD_NUMBER: _ClassVar[int]
    elements: Failure
    restored: _containers.RepeatedCompositeFieldContainer[AffectedLink]
    flows: _containers.RepeatedCompositeFieldContainer[FlowImpact]
    at_s: float
    moves: _containers.RepeatedCompositeFieldContainer[Move]
    def __init__(self, elements: _Optional[_Union[Failure, _Mapping]] = ..., restored: _Optional[_Iterable[_Union[AffectedLink, _Mapping]]] = ..., flows: _Optional[_Iterable[_Union[FlowImpact, _Mapping]]] = ..., at_s: _Optional[float] = ..., moves: _Optional[_Iterable[_Union[Move, _Mapping]]] = ...) -> None: ...

class PluginFailure(_message.Message):
    __slots__ = ("strategy", "cause", "detail")
    STRATEGY_FIELD_NUMBER: _ClassVar[int]
    CAUSE_FIELD_NUMBER: _ClassVar[int]
    DETAIL_FIELD_NUMBER: _ClassVar[int]
    strategy: str
    cause: str
    detail: str
    def __init__(self, strategy: _Optional[str] = ..., cause: _Optional[str] = ..., detail: _Optional[str] = ...) -> None: ...

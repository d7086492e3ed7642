"""Requests that have been checked, in the model's terms."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from operator import or_

from reknit.model import (
    Detection,
    Direction,
    Elements,
    Impairment,
    Network,
    RouterKey,
    Substrate,
    link_key,
)
from reknit.model.breakage import Breakages
from reknit.planning.registry import Choice
from reknit.v1.scenario_pb2 import Fault


@dataclass(frozen=True)
class RepairSpec:
    scheduler: Choice
    embedder: Choice
    millicpu: int
    bps: int
    every_s: float
    random: bool
    router_overhead: float
    router_penalty: float


@dataclass(frozen=True)
class TestbedSpec:
    substrate: Substrate
    chain: tuple[Choice, ...]
    """The recovery strategies, in turn."""
    placer: Choice | None
    """The standby selector that places standbys which have no host."""
    seed: int
    rate_scale: float
    probe_interval_ms: float
    plugin_deadline_s: float
    precompute: bool
    warnings: tuple[str, ...]
    reprotect: bool = True
    repair: RepairSpec | None = None
    detection: Detection | None = None
    control_delay_ms: float = 0.0
    hold_down_s: float = 0.0
    move_back: bool = False
    pair_probe_interval_ms: float = 0.0
    controller_node: str | None = None
    processing_ms: float = 0.0

    def seed_for(self, function: str, occasion: str) -> str:
        return f"{self.seed}/{function}/{occasion}"


@dataclass(frozen=True)
class NetworkSpec:
    network: Network
    embedder: Choice
    arrive_s: float | None = None
    lifetime_s: float | None = None
    optical: bool = False
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class FaultSpec:
    target: Elements
    """What it holds down."""
    at_s: float = 0.0
    duration_s: float | None = None
    written: Fault | None = None
    """As the user gave it, unless it only holds one element down."""
    disturbs: Elements = field(default_factory=Elements)
    """What it harms without raising a signal."""
    impairs: Mapping[Direction, Impairment] = field(default_factory=dict)
    repeat: int = 1
    period_s: float | None = None
    breaks: Breakages = field(default_factory=dict)

    @property
    def is_soft(self) -> bool:
        return bool(self.disturbs or self.breaks)

    @property
    def freezes(self) -> frozenset[RouterKey]:
        return self.disturbs.routers

    @property
    def impaired(self) -> Elements:
        return Elements(links=frozenset(link_key(a, b) for a, b in self.impairs if a != b))

    @property
    def may_lose_packets(self) -> bool:
        """Say so of a fault without a signal."""
        is_lossy = any(e.loss or e.corrupt or e.rate_bps for e in self.impairs.values())
        return bool(self.freezes or self.breaks) or is_lossy


def targets(faults: Iterable[FaultSpec]) -> Elements:
    return reduce(or_, (fault.target for fault in faults), Elements())


@dataclass(frozen=True)
class Expectation:
    max_outage_ms: float | None = None
    min_restored_ratio: float | None = None
    min_accepted: float | None = None
    only: frozenset[str] = frozenset()

    def covers(self, network: str, flow: str | None = None) -> bool:
        """Say whether all of a network's traffic is judged, or one flow of it."""
        is_flow_named = flow is not None and f"{network}/{flow}" in self.only
        return not self.only or network in self.only or is_flow_named

    def concerns(self, network: str) -> bool:
        return not self.only or any(each.partition("/")[0] == network for each in self.only)


@dataclass(frozen=True)
class CheckSpec:
    name: str
    where: RouterKey
    """Or a network's name and an endpoint's."""
    command: str
    every_s: float | None
    at_s: float | None
    timeout_s: float
    max_failing_s: float


@dataclass(frozen=True)
class ScenarioSpec:
    testbed: TestbedSpec
    networks: tuple[NetworkSpec, ...]
    faults: tuple[FaultSpec, ...]
    expect: Expectation | None = None
    price: float = 1.0
    duration_s: float | None = None
    checks: tuple[CheckSpec, ...] = ()
    warm_up_s: float = 0.0

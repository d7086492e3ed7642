"""What measurements return. Importable on any system."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:  # It would load the model into helper processes, and slow their start.
    from reknit.dataplane.flows.readings import FlowReport

ProbeKey = tuple[str, ...]
"""A network with one of its virtual links, or with two of its routers; or with those and a flow."""


Way = str | int | None
"""Where one end's probes are sent: a station's device, a router by its id, or nowhere."""


class Pace(NamedTuple):
    """The shortest time between two probes of a stream."""

    link_ms: float
    pair_ms: float


class ProbedEnds(NamedTuple):
    routers: tuple[str, str]
    addresses: tuple[bytes, bytes]
    macs: tuple[bytes, bytes] = (b"", b"")
    is_requested: bool = True
    """False for a link that an embedder added."""


class Span(NamedTuple):
    """From the last probe before a darkness to the first after it, or to the present."""

    key: ProbeKey
    ends: ProbedEnds
    start_ns: int
    end_ns: int
    has_ended: bool
    lost: int
    interval_ns: int
    stalled_ns: int = 0
    """How much of it may be the probe process running late."""
    is_gone: bool = False
    """Its link or pair is no longer probed."""
    transit_ns: int = 0
    """How long the last probe before it took. Darkness arrives that long after its cause."""

    @property
    def length_ns(self) -> int:
        return self.end_ns - self.start_ns


class Sweep(NamedTuple):
    settled: list[Span]
    """Each is reported once."""
    unsettled: list[Span]
    longest_interval_ns: int
    stalls: int
    longest_stall_ns: int
    since_ns: int = 0
    """When the process took over. The three figures above run from then."""
    flows: Sequence["FlowReport"] = ()


class Outage(NamedTuple):
    gap_ns: int
    lost: int
    interval_ns: int
    late_ns: int
    """How much of the gap may be the probe process running late."""
    end_ns: int


class ProbeCount(NamedTuple):
    sent: int
    received: int
    lost: int
    interval_ns: int
    least_received: int
    """Of the stream that has delivered the fewest."""
    due: int = 0
    """Of `sent`: those that can no longer be on their way."""
    due_lost: int = 0


class ClassGoodput(NamedTuple):
    dscp: int
    offered_bps: float
    delivered_bps: float


class Goodput(NamedTuple):
    """Rates are in the scenario's units: `rate_scale` is divided out."""

    offered_bps: float
    delivered_bps: float
    other_bps: float = 0.0
    """Traffic that was neither the test's nor probes."""
    machine_lagged: bool = False
    """The sender ran late, or packets were dropped because nothing took them in time."""
    until_ns: int = 0
    """When counting stopped."""
    untested: str = ""
    """Why there is no figure, if there is none."""
    classes: tuple[ClassGoodput, ...] = ()
    is_cautious: bool = False
    """It offered less than may have fitted, for the sake of flows."""
    flows_bps: float = 0.0
    """The payload of flows, which `delivered_bps` includes."""


class DelayCount(NamedTuple):
    """The figures are the delay line's. netem has none."""

    emulated_by: str
    packets: int | None = None
    late: int = 0
    dropped: int = 0
    worst_late_ns: int = 0


class CaptureLimits(NamedTuple):
    packets: int
    duration_s: float
    """For both, 0 means no limit."""
    snap_bytes: int


class Packets(NamedTuple):
    pcap: bytes
    total: int
    dropped: int
    is_last: bool
    warning: str = ""

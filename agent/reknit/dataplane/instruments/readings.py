"""What measurements return. Importable on any system."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:  # It would load the model into helper processes, and slow their start.
    from reknit.dataplane.flows.readings import FlowReport

ProbeKey = tuple[str, ...]
"""A network with one of its virtual links, or with two of its routers; or with those and a flow."""


Way = str | int | None
"""Where one end's probes are sent: a station's device, a router by its id, or nowhere."""


class ProbedEnds(NamedTuple):
    routers: tuple[str, str]
    addresses: tuple[bytes, bytes]
    macs: tuple[bytes, bytes] = (b"", b"")
    is_requested: bool = True
    """False for a link that an embedder added."""
    way: tuple[str, ...] = ()
    """For a pair, the links of a shortest way."""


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
    transit_ns: int = 0
    """How long the last probe before it took. Darkness arrives that long after its cause."""
    is_gone: bool = False
    """Its network was deleted."""
    is_cut_short: bool = False
    """It was no longer watched, so its end is unknown."""
    most_lost: int = 0
    """The most probes that one of its streams lost in a row."""

    @property
    def length_ns(self) -> int:
        return self.end_ns - self.start_ns

    @property
    def is_endless(self) -> bool:
        return not (self.has_ended or self.is_cut_short)


def cut_short(span: Span) -> Span:
    return span._replace(is_cut_short=not span.has_ended)


class Watched(NamedTuple):
    """A time in which a link, a pair or a flow was watched."""

    key: ProbeKey
    since_ns: int
    until_ns: float
    """Infinite while it goes on."""
    interval_ns: int
    """The longest time between two of its packets."""


class Sweep(NamedTuple):
    """What is new since the last one. Only `unsettled` is given again."""

    born_ns: int
    """It tells one probe process from its successor."""
    now_ns: int
    lag_ns: int
    """Darkness may take this long to show."""
    settled: Sequence[Span] = ()
    unsettled: Sequence[Span] = ()
    lossy: Sequence[Span] = ()
    """Of each link, pair or flow, the longest gap so far that random loss explains."""
    watched: Sequence[Watched] = ()
    stalls: Sequence[tuple[int, int]] = ()
    flows: Sequence["FlowReport"] = ()


class Sighting(NamedTuple):
    """How closely a link or a pair was watched through a fault."""

    interval_ns: int
    unseen_ns: int
    """It may have been dark for this long without losing a packet."""
    is_throttled: bool = False
    """That is because a rate limit, which probes pass by, holds a packet up for so long."""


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
    users_bps: float = 0.0
    """The user's own traffic, which `delivered_bps` includes."""
    machine_lagged: bool = False
    """The sender ran late, or packets were dropped because nothing took them in time."""
    until_ns: int = 0
    """When counting stopped."""
    untested: str = ""
    """Why there is no figure, if there is none."""
    classes: tuple[ClassGoodput, ...] = ()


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


class Pair(NamedTuple):
    """Two routers that probe each other."""

    key: ProbeKey
    connected: bool
    """Virtual links that are up join them."""
    are_neighbours: bool

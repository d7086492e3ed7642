"""What is asked of a flow, and what it reports. Importable on any system."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from reknit.model import Flow

FlowKey = tuple[str, str]
"""A network, and one of its flows."""

SLOT_NS = 10_000_000


class FlowOrder(NamedTuple):
    network: str
    flow: Flow
    number: int
    """No other flow of the testbed ever has it."""
    routers: tuple[str, str]
    addresses: tuple[str, str]
    port: int
    mtu: int
    rate_scale: float

    @property
    def key(self) -> FlowKey:
        return self.network, self.flow.name

    @property
    def probe_key(self) -> tuple[str, ...]:
        """Its darkness is on record as that of its routers, with its name behind them."""
        return self.network, *self.routers, self.flow.name

    @property
    def payload_bytes(self) -> int:
        return self.flow.packet_bytes or self.mtu - self.flow.header_bytes

    @property
    def interval_ns(self) -> float:
        """Give the time between two packets as it is emulated; 0 without a rate."""
        bps = self.flow.rate_bps
        return 8e9 * self.payload_bytes / (bps * self.rate_scale) if bps else 0.0


@dataclass(slots=True)
class Slot:
    """What happened to a flow in SLOT_NS. Bytes are of payload."""

    sent_bytes: int = 0
    unsent_bytes: int = 0
    """They were due, and the machine was too late to send them."""
    received_bytes: int = 0
    delay_byte_ms: float = 0.0
    """Each byte's delay, added up."""
    out_of_order: int = 0
    duplicates: int = 0
    overflows: int = 0
    """Packets that arrived, and found the receiver's buffer full."""


class Hole(NamedTuple):
    """The time between two arrivals: for UDP with packets missing between them, for TCP any."""

    start_ns: int
    end_ns: int
    is_dark: bool
    """It is on record as a blackout."""
    lost: int = 0
    sent_before_ns: int = 0
    sent_after_ns: int = 0
    stalled_ns: int = 0
    """How much of it may be the flow process running late."""


class FlowReport(NamedTuple):
    """The counts run from `began_ns`, which is new after the flow process has died."""

    order: FlowOrder
    began_ns: int
    now_ns: int
    settled_ns: int
    """Every hole that begins before this has been reported."""
    sent: int
    received: int
    lost: int
    missing: int
    """Those that were sent after the last to arrive."""
    send_interval_ns: float
    slots: Mapping[int, Slot]
    """Since the last report, by their time over SLOT_NS."""
    holes: Sequence[Hole]
    problem: str = ""
    """Why an end could not be opened."""
    is_last: bool = False

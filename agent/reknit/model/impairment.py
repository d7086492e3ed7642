"""What is wrong with one direction of a link that keeps its carrier."""

from collections.abc import Mapping
from dataclasses import dataclass

from reknit.model.failure import Elements
from reknit.model.substrate import link_key

Direction = tuple[str, str]
"""From one node to another. A node and itself stand for the node's own signs of life."""


_LEAST_HOLD_MS = 10.0


def _either(one: float, other: float) -> float:
    return 1 - (1 - one) * (1 - other)


@dataclass(frozen=True)
class Impairment:
    """`loss`, `reorder`, `duplicate` and `corrupt` are chances, from 0 to 1."""

    loss: float = 0.0
    rate_bps: int | None = None
    delay_ms: float = 0.0
    jitter_ms: float = 0.0
    reorder: float = 0.0
    duplicate: float = 0.0
    corrupt: float = 0.0

    def __or__(self, other: "Impairment") -> "Impairment":
        rates = [rate for rate in (self.rate_bps, other.rate_bps) if rate is not None]
        return Impairment(
            _either(self.loss, other.loss),
            min(rates, default=None),
            self.delay_ms + other.delay_ms,
            self.jitter_ms + other.jitter_ms,
            _either(self.reorder, other.reorder),
            _either(self.duplicate, other.duplicate),
            _either(self.corrupt, other.corrupt),
        )

    @property
    def delays(self) -> bool:
        """Say whether it takes netem or the delay line."""
        return bool(self.delay_ms) or self.is_drawn

    @property
    def is_drawn(self) -> bool:
        """Say whether the packets that arrive fare differently, by chance."""
        return bool(self.jitter_ms or self.reorder or self.duplicate or self.corrupt)

    @property
    def hold_ms(self) -> float:
        """How long a packet is held back, to be overtaken."""
        return max(_LEAST_HOLD_MS, self.delay_ms) if self.reorder else 0.0

    @property
    def longest_ms(self) -> float:
        return self.delay_ms + self.jitter_ms + self.hold_ms


def silenced(impairments: Mapping[Direction, Impairment]) -> Elements:
    """Give what loses every packet, in one direction at least."""
    dead = [direction for direction, each in impairments.items() if each.loss == 1]
    return Elements(
        frozenset(a for a, b in dead if a == b),
        frozenset(link_key(a, b) for a, b in dead if a != b),
    )


@dataclass(frozen=True)
class Detection:
    """Heartbeats, which find what has been silenced."""

    heartbeat_ms: float = 10.0
    misses: int = 3

    @property
    def time_s(self) -> float:
        return self.heartbeat_ms * self.misses / 1000

"""What the injector and the controller write down. Times in ns are of the monotonic clock."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from reknit.model import Elements, RouterKey, Shortfall
from reknit.v1.result_pb2 import ActiveFault, Repair


@dataclass(eq=False)
class Strike:
    """Faults that struck together."""

    faults: list[ActiveFault]
    at_s: float
    signalled: Elements
    silenced: Elements = field(default_factory=Elements)
    """What heartbeats have yet to find."""
    struck_ns: int = 0
    late_ns: int = 0
    is_uncovered: bool = False
    """It is no new fault, but a silent one that outlasts a fault with a signal."""
    ended_ns: int | None = None
    """When the last of what it silenced was let go."""
    unnoticed: dict[str, list[str]] = field(default_factory=dict)
    """Faults that cut traffic off, and that nothing will find, with the networks of each."""
    unforeseeable: dict[str, list[str]] = field(default_factory=dict)
    """The same for those that cost some packets."""
    is_felt: bool = False
    """One of its faults without a signal lies in the way of traffic."""
    incident_id: int | None = None
    answered: threading.Event = field(default_factory=threading.Event)
    """The controller has dealt with all of it that it will find."""


@dataclass(eq=False)
class Mend:
    """Faults that ended together, or what a stage gave back."""

    at_s: float
    signalled: Elements
    unsilenced: Elements = field(default_factory=Elements)
    mended_ns: int = 0
    repair: Repair | None = None
    answered: threading.Event = field(default_factory=threading.Event)


class Poll(NamedTuple):
    """What the controller saw in one poll: first `failed`, then `repaired`."""

    polled_ns: int
    """It shows every strike and mend before this, whole, and none after."""
    read_ns: int
    failed: Elements = Elements()
    repaired: Elements = Elements()
    given_back: Elements = Elements()
    """Routers that may start again, and elements that have the rest of their capacity."""
    shortfall: Shortfall = Shortfall()
    down: Elements = Elements()
    unheard: Elements = Elements()
    released: Elements = Elements()
    """Of `repaired`: the links whose hold-down is over."""


class StateReport(NamedTuple):
    """The state once a poll is answered. The injector drops the faults that it shows ended."""

    polled_ns: int
    failed: Elements
    repaired: Elements
    crashed: frozenset[RouterKey]
    """Routers that crashed, and that nothing has started again."""
    dead: frozenset[RouterKey]
    """Routers that this failure ended, whether or not they have a successor."""
    exists: Callable[[RouterKey], bool]

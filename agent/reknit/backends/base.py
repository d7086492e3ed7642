"""What the injector, the controller and the witness need from whatever they run on."""

import socket
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from reknit.backends.notices import Notices
from reknit.dataplane.forwarding.lags import Lag, Receipt
from reknit.dataplane.instruments.readings import (
    CaptureLimits,
    DelayCount,
    Goodput,
    Packets,
    ProbeCount,
    ProbeKey,
    Sighting,
    Sweep,
)
from reknit.model import (
    Direction,
    Elements,
    Embedding,
    Impairment,
    LinkKey,
    Path,
    RouterKey,
    VirtualLinkKey,
)


class Observation(NamedTuple):
    """What the kernel reported since it was last asked: first `failed`, then `repaired`."""

    failed: Elements
    repaired: Elements


@dataclass(frozen=True)
class Command:
    argv: tuple[str, ...]
    directory: str = ""
    terminal: bool = False


class RunningCommand(Protocol):
    def wait(self) -> int:
        """Wait for the exit code."""

    def resize(self, rows: int, columns: int) -> None:
        """Hear that the terminal on which the command was started has a new size."""

    def signal(self, number: int) -> None:
        """Signal the command's process group, unless the command has ended."""


Launcher = Callable[[Command, Sequence[int]], RunningCommand]
"""Starts a command on three descriptors."""


class RunningCapture(Protocol):
    def listen_at(self, node: str) -> None:
        """Begin, or go on at another node."""

    def read(self, timeout_s: float) -> Packets | None: ...

    def close(self) -> None: ...


class Pair(NamedTuple):
    """Two routers that probe each other."""

    key: ProbeKey
    connected: bool
    """Virtual links that are up join them."""
    are_neighbours: bool


GoodputTest = Callable[[], dict[VirtualLinkKey, Goodput]]
Wait = Callable[[], None]
"""Blocks, and so is for a thread other than the controller's."""

Defer = Callable[[Callable[[], None]], None]


class Instruments(Protocol):
    """What only a platform with packets offers. Methods marked (*) may run on any thread."""

    @property
    def delay_ns(self) -> int:
        """Give a bound on the delay of any path."""

    @property
    def has_flows(self) -> bool: ...

    def calm_from_ns(self, network: str) -> int:
        """(*) Say when a network's routes will have been left alone for long enough.

        It is 0 with static routes.
        """

    def patience_ns(self, network: str, a: str, b: str) -> int:
        """(*) Say how long a user's own routing may yet take to join two routers, if it can."""

    def delay_of(self, links: Iterable[ProbeKey]) -> int:
        """(*) Give the same for some links or pairs, on any path that they have had."""

    def delay_count(self) -> DelayCount | None:
        """(*) Say what delays packets, and how well. None until a packet is to be delayed."""

    def line_late_ns(self, start_ns: int, end_ns: int) -> int:
        """(*) Say how late, at worst, the delay line was between two moments."""

    @property
    def counting_since_ns(self) -> int:
        """Give the moment at which the counts of probes last began anew."""

    def focus(self, links: Sequence[VirtualLinkKey], due_ns: int) -> None:
        """(*) Probe these links more often, for a fault that is due at a moment."""

    @property
    def pairs_lead_s(self) -> float:
        """Say how long the pairs that `focus` adds may take to carry their first probes."""

    def await_focus(self, links: Sequence[VirtualLinkKey]) -> None:
        """(*) Return once their probes leave at the new pace."""

    def relax(self, fault_ns: int) -> None:
        """(*) End the focus for this fault, and for earlier ones."""

    def counts(
        self,
        links: Sequence[ProbeKey] | None = None,
        patience_s: float = ...,
        delay_ns: int | None = None,
    ) -> dict[ProbeKey, ProbeCount]:
        """(*) Count the probes of some links, or of all."""

    def confirm(
        self, links: Sequence[ProbeKey], fault_ns: int, applied_ns: int, until_ns: int = 0
    ) -> dict[ProbeKey, Sighting]:
        """(*) Name those that carry probes again. The next sweep has their gaps to `until_ns`."""

    def sweep(self, is_last: bool) -> list[Sweep]:
        """(*) Collect what was seen so far. The last sweep hardly waits for late probes."""

    def pairs_left_out(self, network: str) -> int:
        """(*) Count the pairs of a network's routers that are up, and too many to probe."""

    def pairs(self, network: str) -> list[Pair]:
        """(*) List the probed pairs of a network whose routers are both up."""

    def losses(self, but: Sequence[VirtualLinkKey], since_ns: int) -> int:
        """(*) Count the probes that all other links have lost since a moment."""

    def goodput_test(
        self,
        links: Sequence[VirtualLinkKey],
        offered_bps: int | None = None,
        duration_s: float | None = None,
        reverse: bool = False,
        by_class: bool = False,
    ) -> GoodputTest:
        """Prepare a test of the links as they are now, to be run on another thread."""

    def launcher(self, place: RouterKey | str) -> Launcher:
        """Find a router, an endpoint or a node. Start commands in it on another thread."""

    def open_socket(self, place: RouterKey, family: int) -> socket.socket:
        """(*) Open a TCP socket inside a router or an endpoint."""

    def capture_link(self, node: str, peer: str, limits: CaptureLimits) -> RunningCapture:
        """(*) Prepare a capture at a node's interface."""

    def capture_virtual_link(self, link: VirtualLinkKey, limits: CaptureLimits) -> RunningCapture:
        """(*) Prepare a capture of a virtual link's tunnels."""

    def sent_bytes(self) -> dict[Direction, float]:
        """(*) Count what each direction of each link has carried, without probes and headers."""

    def interfaces(self) -> dict[tuple[str, str], str]:
        """(*) Name the interface that each node has towards each neighbour."""

    def pids(self) -> dict[RouterKey, int]:
        """Give the process of each router and standby."""


class Breakable(Protocol):
    """The injector's side of a platform. Only the injector's thread calls it."""

    @property
    def notices(self) -> Notices: ...

    def strike(self, elements: Elements) -> None:
        """Break things, returning once they are broken."""

    def mend(self, elements: Elements, held: Elements) -> None:
        """Bring nodes and links back up, except what the faults in `held` keep down."""

    def prepare_delay(self, for_good: bool) -> None:
        """Start what delays packets. Unless it is for good, it goes once nothing is delayed."""

    def impair(self, changes: Mapping[Direction, Impairment]) -> None:
        """Set all that is wrong with these directions. An empty Impairment clears one."""

    def freeze(self, router: RouterKey, frozen: bool) -> None: ...

    def limit(self, capacities: Mapping[LinkKey, int]) -> None:
        """Set the capacity of links, as a repair gives it back."""


class Platform(Protocol):
    """A substrate that has been built. Only the controller's thread calls it, but for (*)."""

    @property
    def instruments(self) -> Instruments | None: ...

    @property
    def breakable(self) -> Breakable: ...

    @property
    def notices(self) -> Notices: ...

    def fileno(self) -> int | None:
        """Give a descriptor that is readable when `observe` may have news."""

    def has_news(self) -> bool:
        """Say so instead, if there is no descriptor."""

    def observe(self) -> Observation:
        """Report failures and repairs. Hold `notices.whole` meanwhile."""

    def time_links(self, on_change: Callable[[dict[LinkKey, float]], None]) -> dict[LinkKey, float]:
        """Give each link's round trip in ms, by packets. Another thread reports its changes."""

    def unheard(self) -> Elements:
        """Give the nodes and links whose heartbeats are missing."""

    def trust(self, elements: Elements) -> None:
        """Count the heartbeats of what has been repaired anew."""

    def write_off(self, routers: frozenset[RouterKey]) -> frozenset[RouterKey]:
        """Take routers that were seen to end out of service. Return their present roles."""

    def prepare(self, embedding: Embedding) -> Wait:
        """Start the routers that a new network needs. `introduce` or `remove` must follow."""

    def introduce(self, embedding: Embedding) -> Wait:
        """Install a new network, in steps of `tidy`. The wait ends once it carries packets."""

    def install(
        self, embedding: Embedding, defer: Defer | None = None, lag: Lag | None = None
    ) -> Receipt | None:
        """Make a network be as the embedding says, leaving deletions for `tidy`.

        With `defer`, paths that are given up are handed to it instead, so that they can drain.
        With `lag`, traffic switches as each command arrives. The receipt is that of the last.
        """

    def reserve(self, network: str) -> None:
        """Hold a network's new paths to their rates. It must follow each `install`."""

    def shortcut(self, paths: Mapping[VirtualLinkKey, Path]) -> Callable[[], None] | None:
        """(*) Prepare a call that moves links to these paths at once. `install` must follow it."""

    def awaited(self) -> Mapping[str, Collection[str]]:
        """Name the routers and standbys, by network, whose containers are still starting."""

    def remove(self, network: str) -> None: ...

    def tidy(self) -> bool:
        """Do one piece of the work that was put off. Return False if there was none."""

    def take_warnings(self) -> list[str]:
        """(*) Hand over what went wrong, or was left undone, since the last call."""

    def frozen(self, network: str) -> set[str]:
        """(*) Name a network's routers that are frozen, whoever froze them."""

    def exit_codes(self, network: str) -> Mapping[str, int]:
        """(*) Give those of a network's endpoints whose commands have ended."""

    def found_addresses(self, network: str) -> Mapping[str, tuple[str, str]]:
        """(*) Give an IPv4 and an IPv6 address, or "", of members to which the agent gave none."""

    def close(self) -> None: ...

"""What the injector, the controller and the witness need from whatever they run on.

Only the controller's thread calls a method, unless its class says otherwise or it is marked (*).
"""

import socket
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from reknit.backends.notices import Notices
from reknit.dataplane.forwarding.lags import Defer, Lag, Receipt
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


class Monitor(Protocol):
    """Reports failures and repairs to the controller."""

    def fileno(self) -> int | None:
        """Give a descriptor that is readable when `observe` may have news."""

    def has_news(self) -> bool:
        """Say whether `observe` may have news, where there is no descriptor."""

    def observe(self) -> Observation:
        """Report failures and repairs. Hold `Notices.lock` meanwhile."""

    def unheard(self, repaired: Elements) -> Elements:
        """Give the nodes and links whose heartbeats are missing. Count anew for `repaired`."""

    def retire(self, routers: frozenset[RouterKey]) -> frozenset[RouterKey]:
        """Take routers that were seen to end out of service. Return their present roles."""

    def frozen(self, network: str) -> set[str]:
        """(*) Name a network's routers that are frozen, whoever froze them."""


class Installer(Protocol):
    """Carries the controller's decisions out."""

    def install(
        self, embedding: Embedding, defer: Defer | None = None, lag: Lag | None = None
    ) -> Receipt | None:
        """Make a network be as the embedding says, leaving deletions for `DataPlane.tidy`.

        With `defer`, paths that are given up are handed to it instead, so that they can drain.
        With `lag`, traffic switches as each command arrives. The receipt is that of the last.
        """

    def remove(self, network: str) -> None: ...


class DataPlane(Protocol):
    """The further steps that an installation takes in a real kernel."""

    def prepare(self, embedding: Embedding) -> Wait:
        """Start the routers that a new network needs. `introduce` or `remove` must follow."""

    def introduce(self, embedding: Embedding) -> Wait:
        """Install a new network, in steps of `tidy`. The wait ends once it carries packets."""

    def reserve(self, network: str) -> None:
        """Hold a network's new paths to their rates. It must follow each `install`."""

    def shortcut(self, paths: Mapping[VirtualLinkKey, Path]) -> Callable[[], None] | None:
        """(*) Prepare a call that moves links to these paths at once. `install` must follow it."""

    def awaited(self) -> Mapping[str, Collection[str]]:
        """Name the routers and standbys, by network, whose containers are still starting."""

    def tidy(self) -> bool:
        """Do one piece of the work that was put off. Return False if there was none."""


class Breakable(Protocol):
    """Applies and clears faults. Only the injector's thread calls it."""

    def strike(self, elements: Elements) -> None:
        """Break things, returning once they are broken."""

    def mend(self, elements: Elements, held: Elements) -> None:
        """Bring nodes and links back up, except what the faults in `held` keep down."""

    def impair(self, changes: Mapping[Direction, Impairment]) -> None:
        """Set all that is wrong with these directions. An empty Impairment clears one."""

    def freeze(self, router: RouterKey, frozen: bool) -> None: ...


class Shaper(Protocol):
    """Sets the delay and the capacity of real links, for the injector."""

    def prepare_delay(self, for_good: bool) -> None:
        """Start what delays packets. Unless it is for good, it goes once nothing is delayed."""

    def limit(self, capacities: Mapping[LinkKey, int]) -> None:
        """Set the capacity of links, as a repair gives it back."""


class Probing(Protocol):
    """Reads what the probes and the flows have seen. Any thread may call it."""

    since_ns: int
    """When the counts of probes last began anew."""

    @property
    def has_flows(self) -> bool: ...

    def delay_ns(self) -> int:
        """Give a bound on the delay of any path."""

    def counts(
        self,
        links: Sequence[ProbeKey] | None = None,
        patience_s: float = ...,
        delay_ns: int | None = None,
    ) -> dict[ProbeKey, ProbeCount]:
        """Count the probes of some links, or of all."""

    def confirm(
        self, links: Sequence[ProbeKey], fault_ns: int, applied_ns: int, until_ns: int = 0
    ) -> dict[ProbeKey, Sighting]:
        """Name those that carry probes again. The next sweep has their gaps to `until_ns`."""

    def sweep(self, is_last: bool) -> list[Sweep]:
        """Collect what was seen so far. The last sweep hardly waits for late probes."""

    def losses(self, but: Sequence[VirtualLinkKey], since_ns: int) -> int:
        """Count the probes that all other links have lost since a moment."""

    def relax(self, fault_ns: int) -> None:
        """End the focus for this fault, and for earlier ones."""


class ProbedNetworks(Protocol):
    """Says where to probe in each network, and how long to wait. Any thread may call it."""

    def focus(self, links: Sequence[VirtualLinkKey], due_ns: int) -> None:
        """Probe these links more often, for a fault that is due at a moment."""

    def await_focus(self, links: Sequence[VirtualLinkKey]) -> None:
        """Return once their probes leave at the new pace."""

    @property
    def pairs_lead_s(self) -> float:
        """Say how long the pairs that `focus` adds may take to carry their first probes."""

    def pairs(self, network: str) -> list[Pair]:
        """List the probed pairs of a network whose routers are both up."""

    def pairs_left_out(self, network: str) -> int:
        """Count the pairs of a network's routers that are up, and too many to probe."""

    def delay_of(self, links: Iterable[ProbeKey]) -> int:
        """Give a bound on the delay of some links or pairs, on any path that they have had."""

    def calm_from_ns(self, network: str) -> int:
        """Say when a network's routes will have been left alone for long enough.

        It is 0 with static routes.
        """

    def patience_ns(self, network: str, a: str, b: str) -> int:
        """Say how long a user's own routing may yet take to join two routers, if it can."""


class DelayAccuracy(Protocol):
    """Says how well packets are delayed. Any thread may call it."""

    def count(self) -> DelayCount | None:
        """Say what delays packets, and how well. None until a packet is to be delayed."""

    def late_ns(self, start_ns: int, end_ns: int) -> int:
        """Say how late, at worst, the delay line was between two moments."""


class GoodputTester(Protocol):
    def prepare(
        self,
        links: Sequence[VirtualLinkKey],
        offered_bps: int | None = None,
        duration_s: float | None = None,
        reverse: bool = False,
        by_class: bool = False,
    ) -> GoodputTest:
        """Prepare a test of the links as they are now, to be run on another thread."""


class UserAccess(Protocol):
    """Lets users run commands, connect and capture inside a testbed."""

    def launcher(self, place: RouterKey | str) -> Launcher:
        """Find a router, an endpoint or a node. Start commands in it on another thread."""

    def open_socket(self, place: RouterKey, family: int) -> socket.socket:
        """(*) Open a TCP socket inside a router or an endpoint."""

    def capture_link(self, node: str, peer: str, limits: CaptureLimits) -> RunningCapture:
        """(*) Prepare a capture at a node's interface."""

    def capture_virtual_link(self, link: VirtualLinkKey, limits: CaptureLimits) -> RunningCapture:
        """(*) Prepare a capture of a virtual link's tunnels."""


class Status(Protocol):
    """Describes a testbed's interfaces and processes."""

    def sent_bytes(self) -> dict[Direction, float]:
        """(*) Count what each direction of each link has carried, without probes and headers."""

    def interfaces(self) -> dict[tuple[str, str], str]:
        """(*) Name the interface that each node has towards each neighbour."""

    def pids(self) -> dict[RouterKey, int]:
        """Give the process of each router and standby."""

    def exit_codes(self, network: str) -> Mapping[str, int]:
        """(*) Give the exit codes of a network's endpoints whose commands have ended."""

    def found_addresses(self, network: str) -> Mapping[str, tuple[str, str]]:
        """(*) Give an IPv4 and an IPv6 address, or "", of members to which the agent gave none."""


class Instruments(NamedTuple):
    """The ways to look at a testbed that has packets."""

    probes: Probing
    networks: ProbedNetworks
    delay: DelayAccuracy
    goodput: GoodputTester
    access: UserAccess
    status: Status
    time_links: Callable[[Callable[[dict[LinkKey, float]], None]], dict[LinkKey, float]]
    """Gives each link's round trip in ms, and reports later changes from another thread."""


class Platform(NamedTuple):
    """A substrate that has been built. The last three parts are there only with packets."""

    notices: Notices
    monitor: Monitor
    installer: Installer
    breakable: Breakable
    dataplane: DataPlane | None = None
    shaper: Shaper | None = None
    instruments: Instruments | None = None

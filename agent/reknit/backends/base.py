"""What the injector and the controller need from both the simulator and an emulation.

Only the controller's thread calls a method, unless its class says otherwise or it is marked (*).
"""

import contextlib
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from reknit.dataplane.forwarding.lags import Defer, Lag, Receipt
from reknit.errors import ReknitError
from reknit.model import (
    Direction,
    Elements,
    Embedding,
    Impairment,
    RouterKey,
    Shortfall,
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


_MOST_QUOTED = 500


def quoted(text: str) -> str:
    """Make one short line of a program's output. Its last words tell most."""
    words = " ".join("".join(c if c.isprintable() else " " for c in text[-8192:]).split())
    return words if len(words) <= _MOST_QUOTED else f"...{words[-_MOST_QUOTED:]}"


class Outcome(NamedTuple):
    exit_code: int
    output: str
    is_overdue: bool

    def or_raise(self, failure: str) -> str:
        if self.exit_code:
            reason = "it took too long" if self.is_overdue else quoted(self.output)
            raise ReknitError(f"{failure}: {reason or f'exit code {self.exit_code}'}")
        return self.output


class RunningCommand(Protocol):
    def wait(self) -> int:
        """Wait for the exit code."""

    def resize(self, rows: int, columns: int) -> None:
        """Hear that the terminal on which the command was started has a new size."""

    def signal(self, number: int) -> None:
        """Signal the command's process group, unless the command has ended."""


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
        """Make a network be as the embedding says, leaving deletions for `LiveInstaller.tidy`.

        With `defer`, paths that are given up are handed to it instead, so that they can drain.
        With `lag`, traffic switches as each command arrives. The receipt is that of the last.
        """

    def remove(self, network: str) -> None: ...


class Breakable(Protocol):
    """Applies and clears faults. Only the injector's thread calls it."""

    def strike(self, elements: Elements) -> None:
        """Break things, returning once they are broken."""

    def mend(self, elements: Elements, held: Elements) -> None:
        """Bring nodes and links back up, except what the faults in `held` keep down."""

    def impair(self, changes: Mapping[Direction, Impairment]) -> None:
        """Set all that is wrong with these directions. An empty Impairment clears one."""

    def freeze(self, router: RouterKey, frozen: bool) -> None: ...


class Notices:
    """Passes on what no kernel shows: warnings, routers that may restart, and partial repairs."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake = wake
        self.lock = threading.RLock()
        """Held by the injector and by the controller, so that no poll sees half of a fault."""
        self._given_back, self._shortfall = Elements(), Shortfall()
        self._warnings = deque[str]()

    def warn(self, text: str) -> None:
        """Keep a warning for the controller to publish. Any thread may call this."""
        self._warnings.append(text)
        self._wake()

    def take_warnings(self) -> list[str]:
        return [self._warnings.popleft() for _ in range(len(self._warnings))]

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        try:
            with self.lock:
                yield
        finally:
            self._wake()

    def give_back(self, elements: Elements) -> None:
        self._given_back |= elements

    def withdraw(self, elements: Elements) -> None:
        if self._given_back:
            self._given_back -= elements

    def fall_short(self, changes: Shortfall) -> None:
        earlier = self._shortfall
        self._shortfall = Shortfall(
            {**earlier.millicpu, **changes.millicpu}, {**earlier.bps, **changes.bps}
        )

    def take(self) -> tuple[Elements, Shortfall]:
        taken = self._given_back, self._shortfall
        if any(taken):
            self._given_back, self._shortfall = Elements(), Shortfall()
        return taken

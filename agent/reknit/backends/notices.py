"""What a platform tells the controller beside the kernel's reports."""

import contextlib
import threading
from collections import deque
from collections.abc import Callable, Iterator

from reknit.model import Elements, Shortfall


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

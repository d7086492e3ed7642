"""What a platform reports beside the kernel's signals, and the lock that keeps a strike whole."""

import contextlib
import threading
from collections import deque
from collections.abc import Callable, Iterator

from reknit.model import Elements, Shortfall


class Notices:
    """Nothing in a kernel shows that a router may start again, or what capacity is given back."""

    def __init__(self, ring: Callable[[], None]) -> None:
        self._ring = ring
        self.lock = threading.RLock()
        """Held by the injector as it changes things, and by the controller as it looks."""
        self._given_back, self._shortfall = Elements(), Shortfall()
        self._warnings = deque[str]()

    def warn(self, text: str) -> None:
        """Keep a warning for the controller to publish. Any thread may call this."""
        self._warnings.append(text)
        self._ring()

    def take_warnings(self) -> list[str]:
        return [self._warnings.popleft() for _ in range(len(self._warnings))]

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        try:
            with self.lock:
                yield
        finally:
            self._ring()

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

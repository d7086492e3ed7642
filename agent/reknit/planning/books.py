"""The controller's state, with its latest changes for the planning processes to follow."""

import itertools
import threading
from collections import deque
from collections.abc import Callable
from typing import Any, Literal

from reknit.model import Outline, State

Operation = Literal["add", "remove", "fail", "repair", "fall_short", "apply", "note_round_trips"]
News = list[tuple[Operation, object]] | Outline
"""The changes that a follower has missed, or else the whole state."""

_KEPT_CHANGES = 256


class Books:
    """The state and its change log. Only the controller's thread writes, and any may follow."""

    def __init__(self, state: State, clock: Callable[[], float] = float) -> None:
        self.state, self.count, self.clock = state, 0, clock
        self._changes = deque[tuple[Operation, object]](maxlen=_KEPT_CHANGES)
        self._changing = threading.Lock()

    def change(self, operation: Operation, argument: object) -> Any:
        """Apply one of State's operations."""
        with self._changing:
            self._changes.append((operation, argument))
            self.count += 1
            return getattr(self.state, operation)(argument)

    def since(self, count: int | None) -> tuple[News, int]:
        """Give what a follower lacks that has seen `count` changes, and the count that makes."""
        with self._changing:
            if count is None or self.count - count > len(self._changes):
                return self.state.outline(), self.count
            missed = list(itertools.islice(reversed(self._changes), self.count - count))
            return missed[::-1], self.count

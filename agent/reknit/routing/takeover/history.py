"""A hold's clock, and how each router's network forwarded just before that router failed."""

import time
from collections import deque
from collections.abc import Container, Mapping

from reknit.routing.takeover.forwarding_state import ForwardingState

States = Mapping[str, ForwardingState]

_LOOK_BACK_S = 1.5
"""Daemons may answer a failure before the agent knows of it. What they undo so late is kept."""


class RouteHistory:
    def __init__(self) -> None:
        self.before_failure_of: dict[str, States] = {}
        self.latest: States = {}
        """What would be remembered of a failure now."""
        self._recent: deque[tuple[float, States]] = deque()

    @property
    def is_changing(self) -> bool:
        """Say whether time alone will change what is remembered."""
        return len(self._recent) > 1

    def start_anew(self) -> None:
        """Do not look back past a bring-up or a takeover, to a time when routes were missing."""
        self._recent.clear()

    def note(self, states: States, alive: Container[str], now_s: float) -> None:
        recent, has_news = self._recent, False
        if not recent or recent[-1][1] != states:
            recent.append((now_s, states))
            has_news = True
        while len(recent) > 1 and recent[1][0] < now_s - _LOOK_BACK_S:
            recent.popleft()
            has_news = True
        if has_news:
            old = recent[0][1]
            self.latest = {name: old.get(name, new).over(new) for name, new in states.items()}
            self.before_failure_of.update({name: self.latest for name in states if name in alive})


_LONGEST_STEP_S = 0.25


class HoldClock:
    """Stands still while the tables go unread: a blocked thread or a stall is no sign of calm."""

    def __init__(self) -> None:
        self._last_look = 0.0, time.monotonic()

    @property
    def now_s(self) -> float:
        """Any thread may ask."""
        counted_s, looked_s = self._last_look
        return counted_s + min(time.monotonic() - looked_s, _LONGEST_STEP_S)

    @property
    def looked_s(self) -> float:
        """Say when the latest reading of the tables began. Calm is known only up to then."""
        return self._last_look[0]

    def note_look(self) -> None:
        self._last_look = self.now_s, time.monotonic()

"""The clock of a hold."""

import time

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

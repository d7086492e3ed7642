"""The union of intervals of time."""

import bisect
import math
from collections.abc import Iterator


class IntervalSet:
    """Merges intervals and adds them up. Time before the `most_kept` latest counts no more."""

    def __init__(self, most_kept: float = 1000) -> None:
        self._most_kept, self._forgotten = most_kept, -math.inf
        self._starts: list[float] = []
        self._ends: list[float] = []
        self.total = 0.0

    def add(self, start: float, end: float) -> None:
        if (start := max(start, self._forgotten)) >= end:
            return
        first, last = bisect.bisect_left(self._ends, start), bisect.bisect_right(self._starts, end)
        if first < last:
            self.total -= sum(self._ends[at] - self._starts[at] for at in range(first, last))
            start, end = min(start, self._starts[first]), max(end, self._ends[last - 1])
        self._starts[first:last], self._ends[first:last] = [start], [end]
        self.total += end - start
        if len(self._starts) > self._most_kept:
            del self._starts[0]
            self._forgotten = self._ends.pop(0)

    def outside(self, start: float, end: float) -> Iterator[tuple[float, float]]:
        """Yield the parts of a stretch that none of them covers."""
        for at in range(bisect.bisect_right(self._ends, start), len(self._ends)):
            if self._starts[at] >= end:
                break
            if self._starts[at] > start:
                yield start, self._starts[at]
            start = self._ends[at]
        if start < end:
            yield start, end

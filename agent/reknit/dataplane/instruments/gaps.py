"""Finds the gaps in the arrivals of one probe stream, and tells darkness from random loss."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

Arrival = tuple[int, int, int]
"""A probe's sequence number, when it was sent, and when the kernel received it."""

LEAST_LOST = 2
"""One lost probe is never darkness, unless a fault explains it."""
_BY_CHANCE, _HEAVIEST_LOSS = 1e-7, 0.92
_NEIGHBOURS, _LOOK_BACK = 32, 2000
_KEPT_DARK = 256


@dataclass(slots=True, eq=False)
class Gap:
    """The probes that are missing between two that arrived."""

    before: Arrival
    after: Arrival
    received: int
    """How many had arrived before it."""
    is_dark: bool = False
    is_settled: bool = False
    """It has waited for late probes, and `is_dark` is final."""

    @property
    def lost(self) -> int:
        return self.after[0] - self.before[0] - 1

    @property
    def length_ns(self) -> int:
        return self.after[2] - self.before[2]


class History:
    """Dark gaps are kept longest: a strategy may plan for minutes after a link is back."""

    kept_gaps = 1024

    def __init__(self, begun_ns: int) -> None:
        self.last: Arrival = -1, begun_ns, begun_ns
        self.received = 0
        self.gaps: list[Gap] = []
        self.first_sent_ns: int | None = None
        self.deaf_ns = 0
        """When its receiver last went down. What was then on its way is lost."""

    def record(self, arrival: Arrival) -> None:
        last = self.last
        if arrival[1] < self.deaf_ns < arrival[2]:
            return
        if arrival[0] > last[0]:
            if arrival[0] > last[0] + 1:
                self._add(Gap(last, arrival, self.received))
            self.last = arrival
        elif not self._fill(arrival):
            return
        if not self.received:
            self.first_sent_ns = arrival[1]
        self.received += 1

    def began_before(self, moment_ns: int) -> bool:
        return self.first_sent_ns is not None and self.first_sent_ns < moment_ns

    def unsettled(self) -> range:
        """Give the positions of the newest gaps, which late probes may still fill."""
        first = len(self.gaps)
        while first and not self.gaps[first - 1].is_settled:
            first -= 1
        return range(first, len(self.gaps))

    def settle(self, until_ns: int) -> Iterator[Gap]:
        """Judge the gaps that ended before a moment."""
        for position in self.unsettled():
            if (gap := self.gaps[position]).after[2] > until_ns:
                return
            gap.is_dark, gap.is_settled = self.looks_dark(position), True
            yield gap

    def looks_dark(self, position: int) -> bool:
        gap = self.gaps[position]
        if gap.is_dark or gap.is_settled:
            return gap.is_dark
        if not self.is_beyond_chance(gap.lost, position):
            return False
        later = self.gaps[position + 1 : position + 1 + _NEIGHBOURS]
        return _is_unlikely(gap.lost, gap.received, later, self.received - gap.received)

    def is_beyond_chance(self, lost: int, position: int) -> bool:
        """Say whether the loss before a gap, or before the present, is too light to explain it."""
        if lost < LEAST_LOST:
            return False
        received = self.gaps[position].received if position < len(self.gaps) else self.received
        earlier = reversed(self.gaps[max(0, position - _NEIGHBOURS) : position])
        return _is_unlikely(lost, received, earlier, min(received, _LOOK_BACK))

    def around(self, after_ns: int, until_ns: int) -> list[int]:
        """Give the positions of the gaps that end after one moment, and begin before another."""
        found = []
        for position in reversed(range(len(self.gaps))):
            if (gap := self.gaps[position]).after[2] <= after_ns:
                break
            found += [position] * (gap.before[1] < until_ns and gap.before[0] >= 0)
        return found

    def _add(self, gap: Gap) -> None:
        self.gaps.append(gap)
        if len(self.gaps) > 2 * self.kept_gaps:
            dark = [each for each in self.gaps[: -self.kept_gaps] if each.is_dark]
            self.gaps[: -self.kept_gaps] = dark[-_KEPT_DARK:]

    def _fill(self, late: Arrival) -> bool:
        """Split the gap in which a probe was missing. Return False if it is a duplicate."""
        for position in reversed(range(len(self.gaps))):
            if (gap := self.gaps[position]).after[0] <= late[0]:
                break
            if gap.before[0] < late[0]:
                arrived_ns = min(gap.after[2], gap.before[2] + late[1] - gap.before[1])
                in_turn = late[0], late[1], arrived_ns
                parts = (
                    Gap(*ends, gap.received, gap.is_dark, gap.is_settled)
                    for ends in ((gap.before, in_turn), (in_turn, gap.after))
                )
                self.gaps[position : position + 1] = [part for part in parts if part.lost]
                return True
        return False


def _is_unlikely(lost: int, received: int, nearest_first: Iterable[Gap], window: int) -> bool:
    """Estimate the chance of a loss from the much shorter gaps on one side of a gap.

    Each gap begins with a loss after an arrival, so gaps over arrivals is that chance. It is taken
    at every distance, since a spell of loss may be short.
    """
    distances = [abs(each.received - received) for each in nearest_first if 2 * each.lost <= lost]
    distances = [distance for distance in distances if distance <= window]
    nearby = [count / (distance + 2) for count, distance in enumerate(distances, 1) if count > 2]
    chance = max([len(distances) / (window + 2), *nearby])
    return min(chance, _HEAVIEST_LOSS) ** lost < _BY_CHANCE

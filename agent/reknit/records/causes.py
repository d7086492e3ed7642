"""Joins the injector's strikes and mends to the controller's polls, by time and by element.

It reads no clock and no kernel.
"""

import threading
from collections.abc import Iterator
from typing import NamedTuple

from reknit.model import Elements
from reknit.records.entries import Mend, Poll, Strike
from reknit.v1.result_pb2 import Repair


class Explanation(NamedTuple):
    strikes: list[Strike]
    """Those that caused the poll's failure, the earliest first."""
    mends: list[Mend]
    """Those that the poll shows the end of."""
    finished: list[Strike]
    """Those of which nothing more is to be found."""


def _each(elements: Elements) -> Iterator[tuple[str, object]]:
    yield from (("node", node) for node in elements.nodes)
    yield from (("link", link) for link in elements.links)
    yield from (("router", router) for router in elements.routers)


class Causes:
    """Finds the faults behind each failure. Any thread may call it."""

    def __init__(self, detection_ns: int, hold_down_s: float) -> None:
        self._detection_ns, self._hold_down_s = detection_ns, hold_down_s
        self._strikes: list[Strike] = []
        self._mends: list[Mend] = []
        self._mended_s: dict[tuple[str, object], float] = {}
        self._joining = threading.Lock()
        self.latest_ns = 0
        """When anything was last struck or mended."""

    def struck(self, strike: Strike) -> None:
        with self._joining:
            for earlier in self._strikes:
                if earlier.ended_ns is not None:
                    earlier.silenced -= strike.silenced
            self._strikes.append(strike)
            self.latest_ns = strike.struck_ns

    def mended(self, mend: Mend, still_silenced: Elements) -> None:
        with self._joining:
            self._mends.append(mend)
            self.latest_ns = mend.mended_ns
            self._mended_s.update(dict.fromkeys(_each(mend.signalled | mend.unsilenced), mend.at_s))
            for strike in self._strikes:
                if strike.ended_ns is None and not strike.silenced & still_silenced:
                    strike.ended_ns = mend.mended_ns
            self._note_uncovered(mend, still_silenced)

    def _note_uncovered(self, mend: Mend, silenced: Elements) -> None:
        """Count a silent fault as new when a carrier returns over it, and is believed."""
        back = mend.signalled
        plugged = frozenset(link for link in silenced.links if not back.nodes.isdisjoint(link))
        uncovered = silenced & (back | Elements(links=plugged))
        for strike in self._strikes:
            uncovered -= strike.silenced
        if uncovered:
            self._strikes.append(
                Strike([], mend.at_s, Elements(), uncovered, mend.mended_ns, is_uncovered=True)
            )

    def explain(self, poll: Poll) -> Explanation:
        with self._joining:
            seen = [each for each in self._strikes if each.struck_ns <= poll.polled_ns]
            causes, finished = [], []
            for strike in seen:
                # The report of a silence may come just after it is over, but no later.
                if poll.polled_ns - (strike.ended_ns or poll.polled_ns) > self._detection_ns:
                    strike.silenced = Elements()
                if (strike.signalled | (strike.silenced & poll.unheard)) & poll.failed:
                    causes.append(strike)
                strike.signalled, strike.silenced = Elements(), strike.silenced - poll.down
                if not strike.silenced:
                    self._strikes.remove(strike)
                if not strike.silenced or strike.ended_ns is not None:
                    finished.append(strike)
            mends = [
                mend
                for mend in self._mends
                if mend.mended_ns <= poll.polled_ns and not mend.unsilenced & poll.unheard
            ]
            self._mends = [mend for mend in self._mends if mend not in mends]
            return Explanation(causes, mends, finished)

    def repaired_at_s(self, repaired: Elements, released: Elements) -> float | None:
        """Give the time on the scenario's clock at which a repair was due, if one was."""
        held = set(_each(released))
        with self._joining:
            times_s = [
                round(self._mended_s.pop(element) + self._hold_down_s * (element in held), 9)
                for element in _each(repaired)
                if element in self._mended_s
            ]
        return max(times_s, default=None)

    def forget_mends_of(self, failed: Elements, before_ns: int) -> None:
        """Drop the mends before a failure, so that they do not date the repair after it."""
        with self._joining:
            later = [m.signalled | m.unsilenced for m in self._mends if m.mended_ns > before_ns]
            for elements in later:
                failed -= elements
            for element in _each(failed):
                self._mended_s.pop(element, None)

    def unanswered(self) -> list[Strike | Mend]:
        with self._joining:
            entries: list[Strike | Mend] = [*self._strikes, *self._mends]
            return [entry for entry in entries if not entry.answered.is_set()]

    def close(self) -> None:
        for each in self.unanswered():
            each.answered.set()


def answer(explanation: Explanation, repaired: Elements, repair: Repair | None) -> None:
    """Wake the callers that wait for the controller's answer."""
    for mend in explanation.mends:
        if (mend.signalled | mend.unsilenced) & repaired:
            mend.repair = repair
        mend.answered.set()
    for strike in explanation.finished:
        strike.answered.set()

"""What the injector and the controller write down, and how the two are joined.

Times in ns are of the monotonic clock. Nothing here reads a clock or the kernel.
"""

import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from reknit.model import Elements, RouterKey, Shortfall, VirtualLinkKey
from reknit.v1.result_pb2 import ActiveFault, Repair


@dataclass(eq=False)
class Strike:
    """Faults that struck together."""

    faults: list[ActiveFault]
    at_s: float
    signalled: Elements
    silenced: Elements = field(default_factory=Elements)
    """What heartbeats have yet to find."""
    struck_ns: int = 0
    late_ns: int = 0
    is_uncovered: bool = False
    """It is no new fault, but a silent one that outlasts a fault with a signal."""
    ended_ns: int | None = None
    """When the last of what it silenced was let go."""
    unnoticed: dict[str, list[str]] = field(default_factory=dict)
    """Faults that cut traffic off, and that nothing will find, with the networks of each."""
    unforeseeable: dict[str, list[str]] = field(default_factory=dict)
    """The same for those that cost some packets."""
    is_felt: bool = False
    """One of its faults without a signal lies in the way of traffic."""
    incident_id: int | None = None
    answered: threading.Event = field(default_factory=threading.Event)
    """The controller has dealt with all of it that it will find."""


@dataclass(eq=False)
class Mend:
    """Faults that ended together, or what a stage gave back."""

    at_s: float
    signalled: Elements
    unsilenced: Elements = field(default_factory=Elements)
    mended_ns: int = 0
    repair: Repair | None = None
    answered: threading.Event = field(default_factory=threading.Event)


class Poll(NamedTuple):
    """What the controller saw in one poll: first `failed`, then `repaired`."""

    polled_ns: int
    """It shows every strike and mend before this, whole, and none after."""
    read_ns: int
    failed: Elements = Elements()
    repaired: Elements = Elements()
    given_back: Elements = Elements()
    """Routers that may start again, and elements that have the rest of their capacity."""
    shortfall: Shortfall = Shortfall()
    down: Elements = Elements()
    unheard: Elements = Elements()
    released: Elements = Elements()
    """Of `repaired`: the links whose hold-down is over."""


class StateReport(NamedTuple):
    """The state once a poll is answered. The injector drops the faults that it shows ended."""

    polled_ns: int
    failed: Elements
    repaired: Elements
    crashed: frozenset[RouterKey]
    """Routers that crashed, and that nothing has started again."""
    dead: frozenset[RouterKey]
    """Routers that this failure ended, whether or not they have a successor."""
    exists: Callable[[RouterKey], bool]


_KEPT_CHANGES = 16


class RouteChanges:
    """The latest changes of each link. The controller writes them; any thread may read."""

    def __init__(self) -> None:
        self._times_ns: dict[VirtualLinkKey, tuple[int, ...]] = {}

    def note(self, links: Iterable[VirtualLinkKey], at_ns: int) -> None:
        for link in links:
            self._times_ns[link] = (*self._times_ns.get(link, ())[-_KEPT_CHANGES:], at_ns)

    def forget(self, links: Iterable[VirtualLinkKey]) -> None:
        for link in links:
            self._times_ns.pop(link, None)

    def between(self, link: VirtualLinkKey, after_ns: int, until_ns: int) -> bool:
        """Say whether a link changed between two moments, or may have."""
        times_ns = self._times_ns.get(link)
        if not times_ns or times_ns[0] > after_ns:
            return True
        return any(after_ns < at_ns <= until_ns for at_ns in times_ns)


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

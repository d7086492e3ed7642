"""The two clocks on which a scenario is played: a virtual one, and that of the wall."""

import heapq
import itertools
import math
import threading
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from enum import IntEnum
from functools import partial

from reknit.errors import WrongState
from reknit.records.timeline import Timeline
from reknit.testbed.testbed import Testbed

_LATE_S, _GRACE_S, _POLL_S = 0.25, 0.025, 0.05


class Turn(IntEnum):
    """The order of things that fall at the same time."""

    DEPARTURE = 0
    REPAIR = 1
    STAGE = 2
    ARRIVAL = 3
    FAULT = 4
    END = 5


@dataclass(order=True)
class Entry:
    due_s: float
    """Later than `at_s` only for a fault that had to wait for an arrival, and for its repair."""
    turn: Turn
    number: int
    at_s: float = field(compare=False)
    action: Callable[["Entry"], threading.Event | None] = field(compare=False)
    """A fault or a repair gives what tells that the controller has answered it."""
    networks: Collection[str] = field(compare=False, default=())
    """The one that arrives, or those that a fault names."""
    forewarn: Callable[[int], object] | None = field(compare=False, default=None)
    is_in_order: bool = field(compare=False, default=False)
    """All that is left of it is measurement, so whatever follows sees the same as on `sim`."""

    def __str__(self) -> str:
        what = self.turn.name.lower()
        of = f" of {', '.join(self.networks)}" if self.turn is Turn.ARRIVAL else ""
        return f"the {what}{of} at {self.at_s:g} s"


class VirtualClock:
    """Plays a scenario's entries in order, without waiting for their times."""

    _end_s = math.inf

    def __init__(self, testbed: Testbed, timeline: Timeline, cancelled: threading.Event) -> None:
        self._testbed, self._timeline, self._cancelled = testbed, timeline, cancelled
        self._agenda: list[Entry] = []
        self._numbers, self._records = itertools.count(), testbed.records
        testbed.set_timer(self._set_timer)

    def end_at(self, end_s: float) -> None:
        """Last until then, and play nothing that is due later."""
        self.add(self.entry(end_s, Turn.END, lambda entry: None))
        self._end_s = end_s

    def entry(
        self, at_s: float, turn: Turn, action: Callable[[Entry], threading.Event | None]
    ) -> Entry:
        at_s = round(at_s, 9)  # So that 0.1 + 0.2 ties with 0.3.
        return Entry(at_s, turn, next(self._numbers), at_s, action)

    def add(self, entry: Entry) -> None:
        if entry.at_s <= self._end_s:
            heapq.heappush(self._agenda, entry)

    def play(self) -> None:
        self._records.virtual_s = 0.0
        self._testbed.call(partial(self._timeline.sample, 0.0))
        while self._agenda:
            self._check_wanted()
            entry = heapq.heappop(self._agenda)
            self._records.virtual_s = entry.at_s
            entry.action(entry)
            self._testbed.call(partial(self._timeline.sample, entry.at_s))

    def _check_wanted(self) -> None:
        if self._cancelled.is_set():
            raise WrongState("the run was cancelled")

    def _set_timer(self, delay_s: float, job: Callable[[], object]) -> None:
        def action(_: Entry) -> None:
            self._testbed.call(job)

        self.add(self.entry(self._records.clock_s() + delay_s, Turn.REPAIR, action))


class WallClock(VirtualClock):
    """Faults and repairs are played on the injector's thread, and the rest on the caller's."""

    def __init__(self, testbed: Testbed, timeline: Timeline, cancelled: threading.Event) -> None:
        self._testbed, self._timeline, self._cancelled = testbed, timeline, cancelled
        self._records, self._injector = testbed.records, testbed.injector.worker
        self._agenda, self._numbers = [], itertools.count()
        self._faults: list[Entry] = []
        self._parked: list[Entry] = []
        """Faults that wait for an arrival."""
        self._request: Entry | None = None
        self._fault: Entry | None = None
        """The two that are being carried out."""
        self._last: tuple[Entry, threading.Event | None] | None = None
        self._arrivals: dict[str, float] = {}
        """When each network is due that has yet to arrive."""
        self._changed, self._is_playing = threading.Condition(), False
        self._error: Exception | None = None

    def add(self, entry: Entry) -> None:
        if entry.at_s > self._end_s:
            return
        with self._changed:
            if entry.turn in (Turn.REPAIR, Turn.FAULT):
                heapq.heappush(self._faults, entry)
                if self._is_playing:
                    self._set_timers(entry)
            else:
                heapq.heappush(self._agenda, entry)
                self._arrivals.update(dict.fromkeys(entry.networks, entry.at_s))
                self._changed.notify_all()

    def play(self) -> None:
        self._records.timeline = self._timeline
        self._testbed.call(partial(self._records.sample_timeline, 0.0))
        self._injector.call(self._start)
        while entry := self._next_request():
            if entry.turn is Turn.END:
                self._timeline.mark(entry.at_s)
                self._request = None
                continue
            if (late_s := self._records.clock_s() - entry.at_s) > _LATE_S:
                self._records.warn(f"what was due at {entry.at_s:g} s happened {late_s:.2f} s late")
            self._await_controller()
            if unfinished := self._testbed.call(self._testbed.controller.unfinished_work):
                self._records.warn_of_order(str(entry), unfinished)
            self._timeline.mark(entry.at_s)
            entry.action(entry)
            with self._changed:
                self._request = None
                for network in entry.networks:
                    del self._arrivals[network]
                self._release()

    def _lead_s(self) -> float:
        return witness.lead_s if (witness := self._testbed.witness) else 0

    def _start(self) -> None:
        with self._changed:
            # The witness needs its lead for a fault at 0 s too.
            lead_s = max(0, self._lead_s() - self._faults[0].due_s) if self._faults else 0
            lead_s += len(self._faults) * 1e-5  # Setting the timers takes no longer.
            self._records.started_ns = time.monotonic_ns() + int(lead_s * 1e9)
            for entry in self._faults:
                self._set_timers(entry)
            self._is_playing = True

    def _set_timers(self, entry: Entry) -> None:
        wait_s = entry.due_s - self._records.clock_s()
        if entry.forewarn:
            due_ns = self._records.started_ns + int(entry.due_s * 1e9)
            self._injector.later(wait_s - self._lead_s(), partial(entry.forewarn, due_ns))
        self._injector.later(wait_s, self._strike_due)

    def _next_request(self) -> Entry | None:
        """Wait until one is due, and all before it has struck. Return None when all is over."""
        with self._changed:
            while self._agenda or self._faults or self._fault:
                self._check_wanted()
                if self._error:
                    raise self._error
                self._injector.check_open()
                wait_s = self._agenda[0].due_s - self._records.clock_s() if self._agenda else 1
                earlier = [*self._faults[:1], *filter(None, [self._fault])]
                if wait_s <= 0 and not any(each < self._agenda[0] for each in earlier):
                    self._request = heapq.heappop(self._agenda)
                    return self._request
                self._changed.wait(min(wait_s, _POLL_S) if wait_s > 0 else _POLL_S)
        if self._error:
            raise self._error
        return None

    def _await_controller(self) -> None:
        """A request is planned on what the faults before it have left, as on `sim`."""
        now_ns, responder = time.monotonic_ns(), self._testbed.controller.responder
        if self._records.causes.unanswered():
            polled_ns = self._testbed.call(responder.attend)
            while responder.answered_ns < min(now_ns, polled_ns):
                self._check_wanted()
                self._testbed.call(lambda: None)
                time.sleep(0.002)

    def _release(self) -> None:
        """Let the faults go whose arrivals are over. They keep their spacing."""
        ready = [entry for entry in self._parked if not self._needs_arrival(entry)]
        self._parked = [entry for entry in self._parked if self._needs_arrival(entry)]
        first_s = min((entry.at_s for entry in ready), default=0)
        for entry in ready:
            entry.due_s = self._records.clock_s() + self._lead_s() + entry.at_s - first_s
            self.add(entry)

    def _needs_arrival(self, fault: Entry) -> bool:
        return any(
            at_s == fault.at_s or (at_s < fault.at_s and name in fault.networks)
            for name, at_s in self._arrivals.items()
        )

    def _strike_due(self) -> None:
        while entry := self._next_fault():
            answered = None
            try:
                self._timeline.mark(entry.at_s)
                answered = entry.action(entry)
            except Exception as error:
                self._error = error
            with self._changed:
                self._fault, self._last = None, (entry, answered)
                # The caller's thread is left asleep if it can be: the recovery needs the processor.
                if self._agenda and self._agenda[0].due_s <= self._records.clock_s():
                    self._changed.notify_all()

    def _next_fault(self) -> Entry | None:
        with self._changed:
            while self._faults and (late_s := self._records.clock_s() - self._faults[0].due_s) >= 0:
                entry = self._faults[0]
                if entry.turn is Turn.FAULT and self._needs_arrival(entry):
                    self._parked.append(heapq.heappop(self._faults))
                    self._changed.notify_all()
                    continue
                overtaken = self._overtaken_by(entry)
                if late_s < _GRACE_S and any(each.at_s == entry.at_s for each in overtaken):
                    self._injector.later(0.001, self._strike_due)
                    return None
                for each in overtaken[:1]:
                    order = "`sim` takes them the other way round"
                    self._records.warn(f"{entry} came before {each} was complete; {order}")
                self._fault = heapq.heappop(self._faults)
                return entry
        return None

    def _overtaken_by(self, entry: Entry) -> list[Entry]:
        """List what is unfinished, and would come before it on `sim`."""
        unfinished = [*filter(None, [self._request]), *self._agenda[:1], *self._parked[:1]]
        if self._last and self._last[1] and not self._last[1].is_set():
            # The controller answers in order. Only a repair of the same time could be mistaken.
            unfinished += [self._last[0]] * (self._last[0].at_s == entry.at_s)
        return [
            each
            for each in unfinished
            if (each.at_s, each.turn) < (entry.at_s, entry.turn) and not each.is_in_order
        ]

"""Strikes with faults and clears them, on a thread of its own. It waits for no controller.

All that the controller learns of it comes through the platform.
"""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Protocol

from reknit.emulation.platform import Platform
from reknit.faults.active import ActiveFaults, Disturbances, LossCounter
from reknit.garbage import without_collection
from reknit.inputs.specs import FaultSpec, TestbedSpec, targets
from reknit.kernel.loop import Worker
from reknit.model import Elements, Shortfall, State, silenced
from reknit.records.causes import Mend, StateReport, Strike
from reknit.records.recorder import Recorder
from reknit.v1.result_pb2 import ActiveFault
from reknit.wording import fault_text

_ANNOUNCEMENT_S = 0.025


def _elements(shortfall: Shortfall) -> Elements:
    return Elements(frozenset(shortfall.millicpu), frozenset(shortfall.bps))


class FaultWitness(Protocol):
    """What the injector needs of the witness."""

    @property
    def losses(self) -> LossCounter: ...

    @property
    def lead_s(self) -> float: ...

    def forewarn(self, faults: Sequence[FaultSpec], due_ns: int) -> object: ...

    def before_strike(self) -> None: ...


class Injector:
    """Applies and clears faults. Any thread may call its public methods."""

    def __init__(
        self,
        spec: TestbedSpec,
        platform: Platform,
        worker: Worker,
        records: Recorder,
        state: State,
        witness: FaultWitness | None,
    ) -> None:
        """`witness` is None without packets."""
        self._spec, self.worker, self._records = spec, worker, records
        self._breakable, self._shaper = platform.breakable, platform.shaper
        self._notices, self._witness = platform.notices, witness
        self._state, self._losses = state, witness.losses if witness else None
        self.faults = ActiveFaults(spec.substrate, records, self._losses)
        shortest_s = spec.detection.time_s if spec.detection and not witness else 0
        self._disturbances = Disturbances(platform.breakable, platform.shaper, shortest_s)
        self._partly_repaired = Elements()
        """A fault stays in force while its element lacks anything, but no longer holds it down."""

    def strike(self, faults: Sequence[FaultSpec], at_s: float | None = None) -> Strike:
        """Break things together. With `at_s` the caller keeps the clock, and clears them."""
        if at_s is not None:
            return self.worker.call(partial(self._strike, faults, at_s, None))
        return self.worker.call(lambda: self._strike_for_a_time(faults, self._records.clock_s()))

    def prepare(self, faults: Sequence[FaultSpec], for_good: bool = True) -> None:
        """Do now what would make these faults late."""
        if self._shaper and any(each.delays for f in faults for each in f.impairs.values()):
            self._shaper.prepare_delay(for_good)
        for network, breakage in (each for fault in faults for each in fault.breaks.items()):
            if self._shaper:
                self._shaper.prepare_breakage(network, breakage)

    def clear(
        self, fault_ids: Sequence[int], named: FaultSpec | None = None, at_s: float | None = None
    ) -> Mend:
        """Clear faults for good, and all on what `named` names, however it came to be down."""

        def for_good() -> Mend:
            elements = named.target | named.disturbs if named else Elements()
            inside = self.faults.within(named.breaks) if named else []
            return self._mend(self.faults.cancel([*fault_ids, *inside], elements), elements, at_s)

        return self.worker.call(for_good)

    def in_force(self) -> list[ActiveFault]:
        messages = self.worker.call(self.faults.messages)
        for message in messages:
            if self._losses:
                self._losses.add_losses(message)
        return messages

    def held(self) -> Elements:
        return self.worker.call(self.faults.held)

    def mend_partly(
        self,
        shortfall: Shortfall,
        coming_up: Elements,
        damaged: Elements,
        known_ns: int,
        at_s: float,
    ) -> None:
        """Carry out a stage of a repair. What has been struck since `known_ns` stays down."""

        def mend() -> None:
            known = self.faults.before(known_ns)
            again = targets(fault for n, fault in self.faults.active.items() if n not in known)
            given = Shortfall(
                {n: lack for n, lack in shortfall.millicpu.items() if n not in again.nodes},
                {key: lack for key, lack in shortfall.bps.items() if key not in again.links},
            )
            mended = _elements(given)
            with self._notices.together():
                self._fall_short(given)
                held = (damaged - mended - self._partly_repaired) | again
                self._breakable.mend(mended & coming_up, held)
                record = Mend(at_s, mended & coming_up, mended_ns=time.monotonic_ns())
                self._records.causes.mended(record, self._disturbances.silenced)
            self.faults.release(mended - self._partly_repaired, known, at_s)

        self.worker.call(mend)

    def note_state(self, report: StateReport) -> None:
        self.worker.post(partial(self._drop_ended, report))

    def _strike(self, faults: Sequence[FaultSpec], at_s: float, same_id: int | None) -> Strike:
        """Record faults, then apply them: the recovery needs the interpreter afterwards."""
        self.prepare(faults, any(fault.period_s for fault in faults))
        faults = [replace(fault, at_s=at_s) for fault in faults]
        earlier = set(self.faults.active)
        soft_first = sorted(enumerate(faults), key=lambda each: not each[1].is_soft)
        added = {position: self.faults.add(fault, same_id) for position, fault in soft_first}
        strike = Strike([added[position] for position in sorted(added)], at_s, targets(faults))
        soft = [each for each in zip(strike.faults, faults, strict=True) if each[1].is_soft]
        for message, fault in soft:
            silent, text = silenced(fault.impairs), fault_text(message.fault)
            hit = [
                network for network, _ in (*self._state.links_over(fault.impaired), *fault.freezes)
            ]
            strike.is_felt |= bool(hit or fault.breaks)
            if silent and self._spec.detection:
                strike.silenced |= silent
            elif hit and fault.may_lose_packets:
                (strike.unnoticed if silent else strike.unforeseeable)[text] = hit
        try:
            self._break(strike, bool(soft))
        except BaseException:
            self._mend([n for n in self.faults.active if n not in earlier], Elements(), at_s)
            raise
        for message, fault in soft:
            if self._losses:
                self._losses.begin(message.id, fault, strike)
        for text in strike.unnoticed:
            lack = "as the scenario has no `detection`"
            self._records.warn(f"{text} cuts traffic off unnoticed, {lack}")
        for name in (
            n for fault in faults for n in fault.breaks if n not in self._state.embeddings
        ):
            self._records.warn(
                f"the fault at {at_s:g} s struck nothing: network {name} is not there"
            )
            self._drop_homeless()
        self._disturbances.await_endpoints()
        self._announce_soon()
        return strike

    def _break(self, strike: Strike, has_soft: bool) -> None:
        active, notices = self.faults.active.values(), self._notices
        if has_soft:
            self._disturbances.freeze(active)
        if self._witness:
            self._witness.before_strike()
        with without_collection(), notices.together():
            strike.struck_ns = time.monotonic_ns()
            if has_soft:
                self._disturbances.impair(active)
                self._disturbances.break_inside(active)
            self._breakable.strike(strike.signalled)
            notices.withdraw(strike.signalled)
            self._drop_shortfall(strike.signalled)
            strike.silenced &= self._disturbances.silenced
            strike.late_ns = strike.struck_ns - self._records.started_ns - int(strike.at_s * 1e9)
            self.faults.struck_ns.update((each.id, strike.struck_ns) for each in strike.faults)
            self._records.causes.struck(strike)

    def _mend(self, fault_ids: Sequence[int], target: Elements, at_s: float | None) -> Mend:
        removed, active = self.faults.remove(fault_ids, at_s), self.faults.active
        self.faults.release(target, list(active), at_s)
        held, silent = self.faults.held(), self._disturbances.silenced
        mend = Mend(self._records.clock_s() if at_s is None else at_s, targets(removed) | target)
        mend.signalled -= held
        with self._notices.together():
            if has_soft := any(fault.is_soft for fault in removed):
                self._disturbances.impair(active.values())
                mend.unsilenced = silent - self._disturbances.silenced
            self._breakable.mend(mend.signalled, held - self._partly_repaired)
            whole = self._drop_shortfall(mend.signalled)
            self._notices.give_back(whole | Elements(routers=mend.signalled.routers))
            mend.mended_ns = time.monotonic_ns()
            self._records.causes.mended(mend, self._disturbances.silenced)
        if has_soft:
            self._disturbances.break_inside(active.values())
            self._disturbances.freeze(active.values())
            self._disturbances.await_endpoints()
        self._announce_soon()
        return mend

    def _drop_ended(self, report: StateReport) -> None:
        """Drop the faults whose element is back: repaired by hand, or a router started anew."""
        # What was mended in part is lost again. It is down, so its repair starts from nothing.
        if report.failed.causes() & self._partly_repaired:
            with self._notices.together():
                self._drop_shortfall(report.failed.causes())
        if not (known := self.faults.before(report.polled_ns)):
            return
        restarted = Elements(routers=targets(known.values()).routers - report.crashed)
        self.faults.release((report.repaired | restarted) - self._partly_repaired, known)
        # A frozen router that has died is frozen no more, and its successor never was.
        frozen = self._disturbances.frozen
        if gone := {key for key in frozen if key in report.dead or not report.exists(key)}:
            self.faults.remove(n for n, fault in known.items() if fault.freezes & gone)
            self._disturbances.freeze(self.faults.active.values())
        self._drop_homeless()
        self._records.events.flush()

    def _drop_homeless(self) -> None:
        """Drop the faults inside networks that are not there. A later namesake is not meant."""
        faults, present = self.faults.active | self.faults.flapping, self._state.embeddings
        if gone := [n for n, f in faults.items() if any(name not in present for name in f.breaks)]:
            self.faults.remove(self.faults.cancel(gone, Elements()))
            self._disturbances.break_inside(self.faults.active.values())

    def _drop_shortfall(self, elements: Elements) -> Elements:
        """Forget what elements lack, as they are whole or down. Return those that lacked any."""
        if part := elements & self._partly_repaired:
            self._fall_short(Shortfall(dict.fromkeys(part.nodes, 0), dict.fromkeys(part.links, 0)))
        return part

    def _fall_short(self, shortfall: Shortfall) -> None:
        if self._shaper:
            links, lacks = self._spec.substrate.links, shortfall.bps.items()
            self._shaper.limit({key: links[key].capacity_bps - lack for key, lack in lacks})
        self._notices.fall_short(shortfall)
        self._partly_repaired = (self._partly_repaired - _elements(shortfall)) | Elements(
            frozenset(node for node, lack in shortfall.millicpu.items() if lack),
            frozenset(key for key, lack in shortfall.bps.items() if lack),
        )

    def _announce_soon(self) -> None:
        """The controller's answer brings the events out sooner, unless it is slow."""
        if self._losses:
            self.worker.later(_ANNOUNCEMENT_S, self._records.events.flush)

    def _strike_for_a_time(
        self, faults: Sequence[FaultSpec], at_s: float, same_id: int | None = None
    ) -> Strike:
        strike = self._strike(faults, at_s, same_id)
        for message, fault in zip(strike.faults, faults, strict=True):
            self._set_timers(message.id, fault, at_s)
        return strike

    def _set_timers(self, fault_id: int, fault: FaultSpec, at_s: float) -> None:
        def expire() -> None:
            present = self.faults.active.get(fault_id)
            if present and present.at_s == at_s:  # And not a later flap.
                self._mend([fault_id], Elements(), None)

        def strike_again(due_s: float) -> None:
            if following := self.faults.flapping.pop(fault_id, None):
                expire()
                self._strike_for_a_time([following], due_s, fault_id)

        since_s = self._records.clock_s() - at_s
        if fault.duration_s is not None:
            self.worker.later(fault.duration_s - since_s, expire)
        if fault.repeat > 1 and fault.period_s:
            self.faults.flapping[fault_id] = replace(fault, at_s=at_s, repeat=fault.repeat - 1)
            # One that has fallen behind keeps its rhythm from now, and does not catch up in a rush.
            due_s = at_s + max(fault.period_s, since_s)
            due_ns, wait_s = self._records.started_ns + int(due_s * 1e9), due_s - at_s - since_s
            if self._witness:
                forewarn = partial(self._witness.forewarn, [fault], due_ns)
                self.worker.later(wait_s - self._witness.lead_s, forewarn)
            self.worker.later(wait_s, partial(strike_again, due_s))

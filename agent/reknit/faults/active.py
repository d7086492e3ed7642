"""The faults that are in force, and the platform's share in those that raise no signal."""

import itertools
from collections.abc import Iterable
from concurrent import futures
from concurrent.futures import Future
from dataclasses import replace
from typing import TYPE_CHECKING, Protocol

from reknit.backends.base import Breakable
from reknit.inputs.specs import FaultSpec, targets
from reknit.model import Direction, Elements, Impairment, RouterKey, Substrate, silenced
from reknit.model.breakage import Breakage, Breakages, joined
from reknit.records.causes import Strike
from reknit.records.describe import fault_message, group_fault
from reknit.records.recorder import Recorder
from reknit.v1.result_pb2 import ActiveFault
from reknit.wording import fault_text, loss_text

if TYPE_CHECKING:  # It loads only on Linux.
    from reknit.emulation.breakable import LiveBreakable

_ENDPOINTS_S = 2


class LossCounter(Protocol):
    """Counts the probes that a fault without a signal costs."""

    def begin(self, fault_id: int, fault: FaultSpec, strike: Strike) -> None: ...

    def add_losses(self, message: ActiveFault, has_ended: bool = False) -> None: ...


class ActiveFaults:
    def __init__(self, substrate: Substrate, records: Recorder, losses: LossCounter | None) -> None:
        self._substrate, self._records, self._losses = substrate, records, losses
        self._ids = itertools.count(1)
        self.active: dict[int, FaultSpec] = {}
        self.flapping: dict[int, FaultSpec] = {}
        """The faults that will strike again, under the same id."""
        self.struck_ns: dict[int, int] = {}
        self._on_record: dict[int, ActiveFault] = {}

    def __contains__(self, fault_id: int) -> bool:
        return fault_id in self.active or fault_id in self.flapping

    def messages(self) -> list[ActiveFault]:
        faults = sorted({**self.flapping, **self.active}.items())
        messages = [fault_message(fault_id, fault) for fault_id, fault in faults]
        for message in messages:
            message.resting = message.id not in self.active
        return messages

    def held(self) -> Elements:
        return targets(self.active.values())

    def before(self, moment_ns: int) -> dict[int, FaultSpec]:
        return {n: f for n, f in self.active.items() if self.struck_ns[n] <= moment_ns}

    def within(self, named: Breakages) -> list[int]:
        """List the faults inside networks that a repair of `named` ends."""
        return [
            fault_id
            for fault_id, fault in (self.active | self.flapping).items()
            for network, breakage in fault.breaks.items()
            if network in named and breakage.is_within(named[network])
        ]

    def add(self, fault: FaultSpec, fault_id: int | None = None) -> ActiveFault:
        """Record a fault. If it and an equal one in force have no end, return the earlier."""
        for held_id, held in self.active.items():
            is_alike = (held.target, held.written) == (fault.target, fault.written)
            if is_alike and held.duration_s is fault.duration_s is None:
                return fault_message(held_id, held)
        message = fault_message(fault_id or next(self._ids), fault)
        self.active[message.id], self.struck_ns[message.id] = fault, 0
        self._on_record[message.id] = message
        self._records.faults.append(message)
        self._records.events.hold(f"fault: {fault_text(message.fault)}", fault_injected=message)
        return message

    def cancel(self, fault_ids: Iterable[int], elements: Elements) -> list[int]:
        """End the flapping of these faults, and of all on `elements`.

        Return them, with the faults that disturb any of `elements`.
        """
        cancelled = list(fault_ids)
        cancelled += [n for n, fault in self.active.items() if fault.disturbs & elements]
        for fault_id, fault in list(self.flapping.items()):
            if fault_id in cancelled or (fault.target | fault.disturbs) & elements:
                del self.flapping[fault_id]
        return cancelled

    def remove(self, fault_ids: Iterable[int], at_s: float | None = None) -> list[FaultSpec]:
        """Remove faults, passing over any that are gone. Return those removed."""
        removed = {each: self.active.pop(each) for each in fault_ids if each in self.active}
        for fault_id, fault in removed.items():
            del self.struck_ns[fault_id]
            message = self._on_record.pop(fault_id)
            message.ended_s = self._records.clock_s() if at_s is None else at_s
            if fault.is_soft and self._losses:
                self._losses.add_losses(message, has_ended=True)
            text = f"cleared: {fault_text(message.fault)}{loss_text(message)}"
            self._records.events.hold(text, fault_cleared=message)
        return list(removed.values())

    def release(self, elements: Elements, among: Iterable[int], at_s: float | None = None) -> None:
        """Take elements out of faults that hold them, and remove those left with none."""
        for fault_id in [n for n in among if self.active[n].target & elements]:
            fault = self.active[fault_id]
            if rest := fault.target - elements:
                written = fault.written
                if written is not None and rest.causes() != fault.target.causes():
                    written = group_fault(self._substrate, rest)
                self.active[fault_id] = replace(fault, target=rest, written=written)
            else:
                self.remove([fault_id], at_s)


class Disturbances:
    def __init__(
        self, platform: Breakable, live: "LiveBreakable | None", shortest_s: float
    ) -> None:
        """Impairments shorter than `shortest_s` are left out: heartbeats would miss them."""
        self._platform, self._shortest_s = platform, shortest_s
        self._impaired: dict[Direction, Impairment] = {}
        self.frozen: set[RouterKey] = set()
        self.silenced = Elements()
        self._live, self._broken, self._jobs = live, dict[str, Breakage](), list[Future[None]]()

    def break_inside(self, active: Iterable[FaultSpec]) -> None:
        wanted = joined(each for fault in active for each in fault.breaks.items())
        before, self._broken = self._broken, wanted
        for network in wanted.keys() | before.keys():
            if self._live and wanted.get(network) != before.get(network):
                self._jobs += self._live.break_inside(network, wanted.get(network, Breakage()))

    def await_endpoints(self) -> None:
        """Wait, for a limited time, until their processes are as the faults want them."""
        if self._jobs:
            futures.wait(self._jobs, _ENDPOINTS_S)
            self._jobs.clear()

    def impair(self, active: Iterable[FaultSpec]) -> None:
        wanted: dict[Direction, Impairment] = {}
        for fault in active:
            if fault.duration_s is None or fault.duration_s >= self._shortest_s:
                for direction, impairment in fault.impairs.items():
                    wanted[direction] = wanted.get(direction, Impairment()) | impairment
        changes = {way: each for way, each in wanted.items() if self._impaired.get(way) != each}
        changes |= {way: Impairment() for way in self._impaired if way not in wanted}
        if changes:
            self._impaired, self.silenced = wanted, silenced(wanted)
            self._platform.impair(changes)

    def freeze(self, active: Iterable[FaultSpec]) -> None:
        frozen = {key for fault in active for key in fault.freezes}
        for key in frozen ^ self.frozen:
            self.frozen ^= {key}
            self._platform.freeze(key, key in frozen)

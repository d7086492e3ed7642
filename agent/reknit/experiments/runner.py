"""Plays a scenario from start to end: in real time with packets, on a virtual clock without."""

import math
import threading
from collections import defaultdict
from functools import partial

from reknit.control.admission import create_network, delete_network
from reknit.control.staged_repair import StageRun
from reknit.experiments.clocks import Entry, Turn, VirtualClock, WallClock
from reknit.experiments.ending import Ending
from reknit.experiments.evidence import Evidence
from reknit.experiments.results import result_of
from reknit.inputs.specs import FaultSpec, NetworkSpec, RepairSpec, ScenarioSpec, targets
from reknit.records.causes import Strike
from reknit.records.timeline import Timeline
from reknit.testbed import operations
from reknit.testbed.agent import Agent
from reknit.testbed.testbed import Testbed
from reknit.v1.result_pb2 import Embedding, Result
from reknit.wording import fault_text

_MOST_STAGES = 10_000


def run_scenario(
    agent: Agent,
    scenario: ScenarioSpec,
    cancelled: threading.Event,
    evidence: Evidence | None = None,
) -> Result:
    """Build, run and measure. The testbed is removed however the run ends."""
    testbed, embedded = agent.create_testbed(
        scenario, lambda: not cancelled.is_set(), is_virtual=agent.backend == "sim"
    )
    try:
        return Run(testbed, scenario, embedded, cancelled, evidence).play()
    finally:
        agent.delete_testbed(testbed)


class Run:
    def __init__(
        self,
        testbed: Testbed,
        scenario: ScenarioSpec,
        embedded: list[Embedding],
        cancelled: threading.Event,
        evidence: Evidence | None = None,
    ) -> None:
        self._evidence = evidence if testbed.instruments else None
        self._ending = Ending(testbed, scenario, cancelled) if testbed.witness else None
        self._testbed, self._scenario, self._cancelled = testbed, scenario, cancelled
        self._controller, self._records = testbed.controller, testbed.records
        self._initial = {embedding.name: embedding for embedding in embedded}
        self._repairs: dict[tuple[float, float], list[int]] = {}
        self._records.keep_all(scenario.warm_up_s)
        self._strikes: list[tuple[Strike, list[FaultSpec]]] = []
        self._staging = threading.Lock()
        self._is_stage_due, self._first_fault_s = False, math.inf
        """The second is that of the first fault since the last stage began."""
        self._held_stage: StageRun | None = None
        arrivals_s = (round(each.arrive_s or 0, 9) for each in scenario.networks if each.optical)
        finding_s = detection.time_s if (detection := testbed.spec.detection) else math.inf
        unfound = (
            fault
            for fault in scenario.faults
            if fault.breaks
            or (fault.impairs and (not detection or (fault.duration_s or math.inf) < finding_s))
        )
        self._timeline = Timeline(
            testbed.state, max(arrivals_s, default=None), unfound, scenario.warm_up_s
        )
        kind = WallClock if testbed.instruments else VirtualClock
        self._clock = kind(testbed, self._timeline, cancelled)

    def play(self, is_brief: bool = False) -> Result:
        """A brief result lacks `final`, `substrate`, `faults` and `down`."""
        testbed, scenario = self._testbed, self._scenario
        testbed.injector.prepare(scenario.faults)
        if scenario.duration_s:
            self._clock.end_at(scenario.duration_s)
        self._fill_agenda()
        if testbed.witness:
            testbed.witness.checks.add(scenario.checks)
            for each in (each for each in self._initial.values() if each.accepted):
                testbed.witness.checks.begin(each.name)
        self._clock.play()
        self._conclude_stage(self._held_stage)
        if self._ending:
            for entry in self._records.causes.unanswered():
                operations.await_answer(testbed, entry)
            for strike, faults in self._strikes:
                testbed.call(partial(self._note_miss, strike, faults))
            self._ending.wait()
        if self._evidence:
            self._evidence.take_files(testbed)
            self._evidence.take_logs(testbed)
        is_live = bool(testbed.instruments)
        testbed.call(partial(self._timeline.conclude, is_live, scenario.duration_s))
        initial = [self._initial[each.network.name] for each in scenario.networks]
        strikes = [strike for strike, _ in self._strikes]
        return result_of(testbed, scenario, self._timeline, initial, strikes, is_brief)

    def _fill_agenda(self) -> None:
        clock = self._clock
        for network in self._scenario.networks:
            if network.arrive_s is not None:
                entry = clock.entry(network.arrive_s, Turn.ARRIVAL, partial(self._arrive, network))
                entry.networks = [network.network.name]
                clock.add(entry)
            elif self._initial[network.network.name].accepted:
                self._schedule_departure(network)
        together = defaultdict(list)
        for fault in self._scenario.faults:
            together[fault.at_s].append(fault)
        for at_s, faults in together.items():
            entry = clock.entry(at_s, Turn.FAULT, partial(self._strike, faults, at_s))
            named = {name for f in faults for name, _ in f.target.routers | f.freezes}
            entry.networks = named.union(*(fault.breaks for fault in faults))
            if witness := self._testbed.witness:
                entry.forewarn = partial(witness.forewarn, faults)
            clock.add(entry)

    def _arrive(self, network: NetworkSpec, entry: Entry) -> None:
        embedding = create_network(self._controller, network, at_s=entry.at_s)
        self._initial[network.network.name] = embedding
        if embedding.accepted:
            self._schedule_departure(network)
            if witness := self._testbed.witness:
                witness.checks.begin(embedding.name)

    def _schedule_departure(self, network: NetworkSpec) -> None:
        def leave(entry: Entry) -> None:
            if witness := self._testbed.witness:
                witness.checks.forget(network.network.name)
            if self._evidence:
                self._evidence.take_files(self._testbed, network.network.name)
            delete_network(self._controller, network.network.name, entry.at_s)

        if network.lifetime_s is not None:
            at_s = (network.arrive_s or 0) + network.lifetime_s
            self._clock.add(self._clock.entry(at_s, Turn.DEPARTURE, leave))

    def _strike(self, faults: list[FaultSpec], at_s: float, entry: Entry) -> threading.Event:
        testbed, is_virtual = self._testbed, not self._testbed.instruments
        if is_virtual and (precomputer := self._controller.precomputer):
            # On a virtual clock there is always time. Only this failure's plan will be used.
            testbed.call(self._controller.recovery.look_ahead)
            precomputer.wait(lambda: not self._cancelled.is_set(), only=targets(faults))
        strike = testbed.injector.strike(faults, at_s)
        self._strikes.append((strike, faults))
        if is_virtual:
            testbed.call(partial(self._note_miss, strike, faults))
        with self._staging:
            self._first_fault_s = min(self._first_fault_s, at_s)
            self._schedule_stage(at_s)
        for record in strike.faults:
            if record.fault.HasField("duration_s"):
                self._schedule_repair(record.id, at_s + record.fault.duration_s, entry)
        return strike.answered

    def _note_miss(self, strike: Strike, faults: list[FaultSpec]) -> None:
        if strike.incident_id is None and not any(fault.is_soft for fault in faults):
            names = ", ".join(fault_text(record.fault) for record in strike.faults)
            self._records.warn(
                f"the fault at {strike.at_s:g} s found {names} already down, or gone"
                if targets(faults)
                else f"the fault at {strike.at_s:g} s struck nothing in {names}"
            )

    def _schedule_repair(self, fault_id: int, end_s: float, fault: Entry) -> None:
        """A fault that had to wait still lasts as long."""

        def repair(entry: Entry) -> threading.Event:
            return self._testbed.injector.clear(self._repairs.pop(key), at_s=entry.at_s).answered

        if (key := (round(end_s, 9), fault.due_s - fault.at_s)) not in self._repairs:
            self._repairs[key] = []
            entry = self._clock.entry(end_s, Turn.REPAIR, repair)
            entry.due_s += key[1]
            self._clock.add(entry)
        self._repairs[key].append(fault_id)

    def _schedule_stage(self, now_s: float) -> None:
        if (spec := self._testbed.spec.repair) and not self._is_stage_due:
            self._is_stage_due = True
            action = partial(self._stage, spec)
            self._clock.add(self._clock.entry(now_s + spec.every_s, Turn.STAGE, action))

    def _stage(self, spec: RepairSpec, entry: Entry) -> None:
        with self._staging:
            self._first_fault_s = math.inf
        self._conclude_stage(self._held_stage)
        stage: StageRun | str = ""
        if len(self._records.stages) >= _MOST_STAGES:
            self._records.warn(f"the repair was stopped after {_MOST_STAGES} stages")
        else:
            stage = operations.begin_stage(self._testbed, spec, entry.at_s)
        with self._staging:
            self._is_stage_due, entry.is_in_order = False, True
            if isinstance(stage, StageRun) and not stage.record.last:
                self._schedule_stage(entry.at_s)
            elif self._first_fault_s < math.inf:
                self._schedule_stage(self._first_fault_s)
        if isinstance(stage, StageRun):
            self._held_stage = stage
            if not stage.is_held_down():
                self._conclude_stage(stage)
                return
            # What comes back after the hold-down is its doing, unless the next stage is sooner.
            end_s = entry.at_s + self._testbed.spec.hold_down_s
            self._clock.add(self._clock.entry(end_s, Turn.STAGE, partial(self._await_hold, stage)))

    def _await_hold(self, stage: StageRun, entry: Entry) -> None:
        entry.is_in_order = True
        if self._testbed.instruments and stage is self._held_stage:
            operations.await_hold_down(self._testbed, stage)
        self._conclude_stage(stage)

    def _conclude_stage(self, stage: StageRun | None) -> None:
        if stage and stage is self._held_stage:
            self._held_stage = None
            operations.conclude_stage(self._testbed, stage)

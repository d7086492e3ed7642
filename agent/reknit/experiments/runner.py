"""Plays a scenario from start to end: in real time with packets, on a virtual clock without."""

import math
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable
from functools import partial
from itertools import pairwise

from reknit.control.admission import create_network, delete_network
from reknit.control.staged_repair import StageRun
from reknit.errors import WrongState
from reknit.experiments.clocks import Entry, Turn, VirtualClock, WallClock
from reknit.faults.book import targets
from reknit.inputs.specs import FaultSpec, NetworkSpec, RepairSpec, ScenarioSpec
from reknit.records import expectations
from reknit.records.beliefs import Beliefs
from reknit.records.blackouts import KEPT_IN_A_RUN, blackout_message
from reknit.records.describe import round_trip_messages, substrate_message
from reknit.records.expectations import doubts_about, unmet_expectations
from reknit.records.flows import flow_warnings
from reknit.records.logs import Strike
from reknit.records.optical_use import optical_summary
from reknit.records.summary import add_blackouts, summarise
from reknit.records.timeline import Timeline
from reknit.testbed import operations
from reknit.testbed.agent import Agent
from reknit.testbed.queries import (
    describe_coverage,
    describe_delay,
    describe_down,
    describe_networks,
)
from reknit.testbed.testbed import Testbed
from reknit.v1.result_pb2 import ActiveFault, Embedding, Incident, Result
from reknit.v1.scenario_pb2 import Fault
from reknit.witness.end_to_end import LONGEST_UNREST_NS
from reknit.wording import fault_text

RESULT_VERSION = 1
_COUNTING_S = 1.0
_MOST_STAGES = 10_000
_NOTABLE_STALL_MS = 200


def run_scenario(agent: Agent, scenario: ScenarioSpec, cancelled: threading.Event) -> Result:
    """Build, run and measure. The testbed is removed however the run ends."""
    testbed, embedded = agent.create_testbed(
        scenario, lambda: not cancelled.is_set(), is_virtual=agent.backend == "sim"
    )
    try:
        return Run(testbed, scenario, embedded, cancelled).play()
    finally:
        agent.delete_testbed(testbed)


class Run:
    def __init__(
        self,
        testbed: Testbed,
        scenario: ScenarioSpec,
        embedded: list[Embedding],
        cancelled: threading.Event,
    ) -> None:
        self._testbed, self._scenario, self._cancelled = testbed, scenario, cancelled
        self._controller, self._records = testbed.controller, testbed.records
        self._initial = {embedding.name: embedding for embedding in embedded}
        self._repairs: dict[tuple[float, float], list[int]] = {}
        self._records.incidents.most_kept, self._records.faults = math.inf, deque()
        self._strikes: list[tuple[Strike, list[FaultSpec]]] = []
        self._staging = threading.Lock()
        self._is_stage_due, self._first_fault_s = False, math.inf
        """The second is that of the first fault since the last stage began."""
        self._held_stage: StageRun | None = None
        self._optical = [each for each in scenario.networks if each.optical]
        last_arrival_s = max((round(n.arrive_s or 0, 9) for n in self._optical), default=None)
        self._timeline = Timeline(testbed.state, last_arrival_s)
        kind = WallClock if testbed.instruments else VirtualClock
        self._clock = kind(testbed, self._timeline, cancelled)
        self._records.blackouts.most_kept = KEPT_IN_A_RUN
        self._records.flows.keep_all()
        if testbed.instruments and scenario.max_outage_ms is not None:
            self._records.beliefs = Beliefs()

    def play(self, is_brief: bool = False) -> Result:
        """A brief result lacks `final` and `substrate`."""
        self._testbed.injector.prepare(self._scenario.faults)
        self._fill_agenda()
        self._clock.play()
        if self._testbed.instruments:
            self._let_it_settle()
        self._testbed.call(partial(self._timeline.conclude, bool(self._testbed.instruments)))
        return self._result(is_brief)

    def _result(self, is_brief: bool) -> Result:
        testbed, scenario, records = self._testbed, self._scenario, self._records
        final, incidents = [] if is_brief else describe_networks(testbed), records.incidents.all()
        warnings = [*records.warnings(), *_out_of_order(incidents)]
        warnings += [f"incident {each.id}: {text}" for each in incidents for text in each.warnings]
        warnings += [f"stage {s.number}: {text}" for s in records.stages for text in s.warnings]
        flows, repairs = records.flows.lives(), sorted(records.flows.repairs, key=lambda r: r.at_s)
        warnings += [
            f"repair at {r.at_s:g} s: {w}" for r in repairs for w in flow_warnings(r.flows)
        ]
        warnings += flow_warnings(flows)
        optical = [self._initial[each.network.name] for each in self._optical]
        unnoticed = [text for strike, _ in self._strikes for text in strike.unnoticed]
        faults = self._faults()
        result = Result(
            version=RESULT_VERSION,
            backend=testbed.backend,
            seed=testbed.spec.seed,
            rate_scale=testbed.spec.rate_scale,
            warnings=warnings,
            initial=[self._initial[each.network.name] for each in scenario.networks],
            incidents=incidents,
            stages=records.stages,
            final=final,
            optical=optical_summary(optical, self._timeline.utilisation) if optical else None,
            faults=() if is_brief else faults,
            disturbances=[each for each in faults if _is_soft(each.fault)],
            down=None if is_brief else testbed.call(partial(describe_down, testbed)),
            timeline=self._timeline.moments,
            substrate=None if is_brief else substrate_message(testbed.spec.substrate),
            broken=records.broken,
            flows=flows,
            repairs=repairs,
            downtimes=self._timeline.downtimes(),
            round_trips=round_trip_messages(testbed.state),
        )
        result.summary.CopyFrom(summarise(result, self._timeline, scenario.price))
        too_dark = self._add_blackouts(result) if testbed.instruments else []
        result.unmet.extend(unmet_expectations(scenario, result, bool(testbed.witness), unnoticed))
        result.unmet.extend(too_dark)
        if result.broken:
            result.unmet.append(f"the testbed was broken: {result.broken}")
        result.warnings.extend(doubts_about(scenario, result, bool(testbed.witness)))
        return result

    def _add_blackouts(self, result: Result) -> list[str]:
        """Return a line for each that `expect` does not allow."""
        log, started_ns = self._records.blackouts, self._records.started_ns
        blackouts, limit_ms = log.all(), self._scenario.max_outage_ms
        result.blackouts.extend(blackout_message(each, started_ns) for each in blackouts)
        result.coverage.CopyFrom(describe_coverage(self._testbed))
        if delay := describe_delay(self._testbed):
            result.delay.CopyFrom(delay)
        if log.is_watching:
            add_blackouts(result.summary, result, self._timeline, log.longest_ns / 1e6)
        if (stall_ms := result.coverage.longest_stall_ms) > _NOTABLE_STALL_MS:
            result.warnings.append(
                f"the machine stalled for {stall_ms:.0f} ms, unwatched by probes"
            )
        if limit_ms is None or not (beliefs := self._records.beliefs):
            return []
        return expectations.too_dark(limit_ms, blackouts, beliefs, result, started_ns)

    def _let_it_settle(self) -> None:
        """Wait for what heartbeats, hold-downs, the controller and the witness have yet to do."""
        testbed, controller, incidents = self._testbed, self._controller, self._records.incidents
        for entry in self._records.causes.unanswered():
            operations.await_answer(testbed, entry)
        for strike, faults in self._strikes:
            testbed.call(partial(self._note_miss, strike, faults))
        faults = testbed.injector.worker.call(lambda: list(testbed.injector.book.active.values()))
        self._cancelled.wait(_COUNTING_S * any(fault.is_soft for fault in faults))
        self._wait_until(lambda: not controller.responder.detector.held)
        self._wait_until(lambda: controller.responder.is_settled)
        for incident_id in range(1, incidents.next_id):
            incidents.wait(incident_id, lambda: not self._cancelled.is_set())
        self._wait_until(lambda: controller.is_ready and controller.protection.settled)
        self._records.await_repairs()
        self._watch_to_the_end()

    def _watch_to_the_end(self) -> None:
        """Routing may take its time to suffer from the last fault, or to use the last repair."""
        testbed, records = self._testbed, self._records
        assert testbed.witness and testbed.instruments
        networks = [each.network for each in dict(self._controller.recovery.installed).values()]
        settling_s = max((network.settling_s for network in networks), default=0)
        since_s = (time.monotonic_ns() - records.causes.latest_ns) / 1e9
        testbed.witness.watch.sweep()
        crossing_s = records.blackouts.coverage().shortest_visible_ms / 1000
        crossing_s += testbed.instruments.delay_ns / 1e9
        if testbed.instruments.has_flows:  # Even a run without faults has figures for them.
            crossing_s = max(crossing_s, _COUNTING_S - records.clock_s())
        self._cancelled.wait(max(settling_s - since_s, crossing_s))
        calm_from_ns, last_ns = testbed.instruments.calm_from_ns, records.causes.latest_ns
        while (now_ns := time.monotonic_ns()) < last_ns + LONGEST_UNREST_NS:
            if all(calm_from_ns(each.name) < now_ns for each in networks) or self._cancelled.wait(
                0.1
            ):
                break
        testbed.witness.watch.close()

    def _wait_until(self, is_so: Callable[[], bool]) -> None:
        while not self._testbed.call(is_so):
            if self._cancelled.wait(0.01):
                raise WrongState("the run was cancelled")

    def _faults(self) -> list[ActiveFault]:
        """List all that struck. Those without a signal that go on have their losses so far."""
        injector = self._testbed.injector
        soft = {n for n, fault in dict(injector.book.active).items() if fault.is_soft}
        going_on = (
            {each.id: each for each in injector.in_force() if each.id in soft} if soft else {}
        )
        return [going_on.get(each.id, each) for each in self._records.faults]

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
            entry.networks = {name for f in faults for name, _ in f.target.routers | f.freezes}
            entry.forewarn = partial(self._testbed.forewarn, faults)
            clock.add(entry)

    def _arrive(self, network: NetworkSpec, entry: Entry) -> None:
        embedding = create_network(self._controller, network, at_s=entry.at_s)
        self._initial[network.network.name] = embedding
        if embedding.accepted:
            self._schedule_departure(network)

    def _schedule_departure(self, network: NetworkSpec) -> None:
        def leave(entry: Entry) -> None:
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


def _is_soft(fault: Fault) -> bool:
    return fault.silent or fault.WhichOneof("kind") in ("link_impair", "router_freeze")


def _out_of_order(incidents: list[Incident]) -> list[str]:
    return [
        f"the fault at {later.at_s:g} s was found after that at {earlier.at_s:g} s; "
        "`sim` takes them the other way round"
        for earlier, later in pairwise(each for each in incidents if each.injected)
        if later.at_s < earlier.at_s
    ]

"""All that is on record of one testbed. The three actors write here, and never to each other."""

import itertools
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy

from reknit.dataplane.instruments.gaps import LEAST_LOST
from reknit.dataplane.instruments.readings import Span, Sweep
from reknit.inputs.specs import TestbedSpec
from reknit.records.attribution import Change
from reknit.records.blackouts import BlackoutLog
from reknit.records.causes import Causes, Poll, RouteChanges, Strike
from reknit.records.checks import CheckLog, add_check_outages
from reknit.records.events import EventLog
from reknit.records.flows import FlowLog
from reknit.records.incidents import IncidentLog
from reknit.records.record import KEPT_IN_A_RUN, Record
from reknit.records.timeline import Timeline
from reknit.v1.result_pb2 import (
    ActiveFault,
    Blackout,
    CheckResult,
    Coverage,
    Incident,
    Repair,
    Stage,
)
from reknit.wording import listed, measured_text, planned_text, repaired_text

_KEPT = 10_000
_LINGERING_NS = 60_000_000_000
_MOST_FIGURES = 1000
_LATE_MS, _NOTICEABLE_MS, _LATE_SHARE = 50, 5, 0.1


class Recorder:
    """Holds the logs, and publishes incidents and repairs. Any thread may call it."""

    def __init__(
        self, spec: TestbedSpec, events: EventLog, has_packets: bool, base: "Recorder | None"
    ) -> None:
        self.events, self._has_packets = events, has_packets
        self.incidents, self.route_changes = IncidentLog(), RouteChanges()
        self.record, self.lock = Record(), threading.RLock()
        """The lock guards the record and the flows. The controller never takes it."""
        self.blackout_log = BlackoutLog(self.record, events, lambda: self.started_ns)
        self.flows = FlowLog(self.record, self.lock, lambda: self.started_ns)
        self.unanswered_ns: int | None = None
        """When the oldest failure was seen that is not yet an incident."""
        self._keeps_all, self._warm_up_s = False, 0.0
        self._figures: dict[str, tuple[float, int]] = dict(base._figures) if base else {}
        detection_ns = int(1e9 * spec.detection.time_s) if spec.detection else 0
        self.causes = Causes(detection_ns, spec.hold_down_s)
        self.stages: list[Stage] = []
        self.checks: list[CheckLog] = []
        self.faults = deque[ActiveFault](maxlen=_KEPT)
        """Each as it struck. Its end, and what it cost, are filled in when it ends."""
        self._warnings: deque[str] = deque(base.warnings() if base else (), _KEPT)
        self._warning = threading.Lock()
        self.broken = ""
        self.timeline: Timeline | None = None
        self.measure: Callable[[Incident, Change], None] = lambda each, _: self.complete(each)
        self.measure_repair: Callable[[Repair, Change], None] = lambda each, _: self.repaired(each)
        self.unmeasured_repairs: dict[int, threading.Event] = {}
        """By the `id` of each Repair whose flows are still being watched."""
        self.built_ns = self.started_ns = time.monotonic_ns()
        self.virtual_s: float | None = None
        """The time of a virtual clock, if one is running."""

    def clock_s(self, moment_ns: int | None = None) -> float:
        if self.virtual_s is not None:
            return self.virtual_s
        return ((moment_ns or time.monotonic_ns()) - self.started_ns) / 1e9

    def scenario_s(self) -> float:
        """Give the time that plugins see. It stands still while the first networks are embedded."""
        is_building = self.virtual_s is None and self.started_ns == self.built_ns
        return 0.0 if is_building else max(0.0, self.clock_s())

    def note_figures(self, strategy: str, figures: Mapping[str, float]) -> None:
        if figures and self.scenario_s() >= self._warm_up_s:
            for key, value in figures.items():
                total, count = self._figures.get(name := f"{strategy}.{key}", (0.0, 0))
                if count or len(self._figures) < _MOST_FIGURES:
                    self._figures[name] = total + float(value), count + 1

    def figures(self) -> dict[str, float]:
        """Give the mean of each figure that strategies have reported."""
        return {name: total / count for name, (total, count) in dict(self._figures).items()}

    def keep_all(self, warm_up_s: float = 0.0) -> None:
        """Lift the limits on what is kept, since a run's result holds all that happened."""
        self._warm_up_s = warm_up_s
        self.incidents.most_kept = self.record.changes.most_kept = math.inf
        self.faults, self.record.most_kept, self._keeps_all = deque(), KEPT_IN_A_RUN, True
        self.flows.keep_all()

    def warn(self, text: str) -> None:
        self.keep_warning(text)
        self.events.warn(text)

    def keep_warning(self, text: str) -> None:
        with self._warning:
            if text not in itertools.islice(reversed(self._warnings), 100):
                self._warnings.append(text)

    def warnings(self) -> list[str]:
        with self._warning:
            return list(self._warnings)

    def warn_of_order(self, change: str, networks: Iterable[str]) -> None:
        """Warn that a change came before new protection, for which `sim` always has time."""
        work = f"the new standbys or protection of {listed(sorted(networks))}"
        self.warn(f"{change} came before {work}; `sim` takes them the other way round")

    def helper_restarted(self, name: str) -> None:
        self.keep_warning(text := f"the {name} process ended, and was started anew")
        self.events.publish(text, helper_restarted=name)

    def mark_broken(self, reason: str) -> None:
        self.broken = self.broken or reason
        self.keep_warning(text := f"the testbed is broken: {reason}")
        self.events.publish(text, testbed_broken=reason)

    def sample_timeline(self, at_s: float | None) -> None:
        """Note that the ledger has changed, on the controller's thread."""
        if self.timeline:
            self.timeline.sample(at_s)

    def swept(self, sweep: Sweep) -> None:
        known_ns = self.unanswered_ns or math.inf
        with self.lock:
            self.record.changes.sort_in()
            self.flows.take(sweep.flows)
            self.blackout_log.follow(self.record.take(sweep), known_ns)
            if not self._keeps_all:
                self.record.forget(sweep.now_ns - _LINGERING_NS)

    def add_blackout(self, span: Span) -> None:
        with self.lock:
            self.blackout_log.follow(self.record.keep([span]), self.unanswered_ns or math.inf)

    def stop_watching(self, at_ns: int) -> None:
        with self.lock:
            self.record.changes.sort_in()
            self.blackout_log.follow(self.record.close(at_ns), math.inf)

    def blackouts(self, most: int | None = None) -> list[Blackout]:
        """Give all by their start; or else those that go on, and then the newest of the others."""
        with self.lock:
            return self.blackout_log.messages(most)

    def check_results(self) -> list[CheckResult]:
        """Describe the checks that have run."""
        return [each.message() for each in self.checks if each.latest]

    def incidents_with_checks(self, after: int = 0) -> list[Incident]:
        """Give the incidents after an id, each with how long the checks failed."""
        incidents = self.incidents.all(after)
        if self.checks:
            add_check_outages(self.checks, incidents, list(map(copy, list(self.faults))))
        return incidents

    def coverage(self) -> Coverage:
        with self.lock:
            return Coverage(
                shortest_visible_ms=LEAST_LOST * self.record.longest_interval_ns / 1e6 or None,
                stalls=self.record.stall_count,
                longest_stall_ms=self.record.longest_stall_ns / 1e6,
                blackouts_dropped=self.record.dropped,
                unwatched_s=self.record.unwatched_ns / 1e9,
            )

    def open(
        self, incident: Incident, change: Change, poll: Poll, strikes: Sequence[Strike]
    ) -> None:
        """Number an incident, and date it by the strikes that caused it."""
        incident.id = change.incident = self.incidents.next_id
        incident.injected = bool(strikes)
        incident.at_s = strikes[0].at_s if strikes else self.clock_s(poll.polled_ns)
        incident.by_heartbeat = bool(poll.failed & poll.unheard)
        for strike in strikes:
            strike.incident_id = strike.incident_id or incident.id
        if strikes and self._has_packets:
            incident.detect_ms = (poll.read_ns - strikes[0].struck_ns) / 1e6
            incident.late_ms = max(0, *(strike.late_ns for strike in strikes)) / 1e6
            incident.warnings.extend(_timing_warnings(strikes, incident.late_ms))
        if self._has_packets:
            self.record.changes.incoming.append(change)
        self.incidents.put(incident)

    def handled(self, incident: Incident, change: Change, apply_ns: int) -> None:
        if self._has_packets:
            incident.apply_ms = apply_ns / 1e6
            incident.recovery_ms = (change.applied_ns - change.at_ns) / 1e6
        self.incidents.put(incident)
        self.events.publish(planned_text(incident), incident_handled=incident)
        self.measure(incident, change)

    def complete(self, incident: Incident) -> None:
        incident.complete = True
        self.events.publish(measured_text(incident), incident_completed=incident)
        self.incidents.put(incident)

    def revise(self, incident: Incident) -> None:
        self.events.publish(measured_text(incident, is_revised=True), incident_revised=incident)
        self.incidents.put(incident)

    def mended(self, repair: Repair, change: Change) -> None:
        if self._has_packets:
            self.record.changes.incoming.append(change)
        self.measure_repair(repair, change)

    def repaired(self, repair: Repair) -> None:
        if repair.flows or repair.moves:
            self.flows.repairs.append(repair)
        self.events.publish(repaired_text(repair), repaired=repair)

    def await_repairs(self, repairs: Iterable[Repair] | None = None) -> None:
        """Wait until the flows of some repairs, or of all so far, are measured."""
        waiting = dict(self.unmeasured_repairs)
        for key in waiting if repairs is None else map(id, repairs):
            if key in waiting:
                waiting[key].wait()

    def close(self) -> None:
        self.events.flush()
        self.incidents.close()
        self.causes.close()


def _timing_warnings(strikes: Sequence[Strike], late_ms: float) -> list[str]:
    warnings = []
    if len(times_s := dict.fromkeys(strike.at_s for strike in strikes)) > 1:
        times = listed([f"{at_s:.4g} s" for at_s in times_s])
        warnings.append(f"the faults of {times} were found together; `sim` takes them one by one")
    if any(strike.is_uncovered for strike in strikes):
        belief = "a carrier came back over a silent fault, and was believed until now"
        warnings.append(f"{belief}; `sim` takes it as down throughout")
    durations_s = [f.fault.duration_s for s in strikes for f in s.faults if f.fault.duration_s]
    shortest_ms = 1000 * min(durations_s, default=_LATE_MS)
    if late_ms > min(_LATE_MS, max(_NOTICEABLE_MS, _LATE_SHARE * shortest_ms)):
        warnings.append(f"its fault struck {late_ms:.0f} ms late")
    return warnings

"""The metrics that add events up, so that what happens between two scrapes is not lost."""

import math

from prometheus_client import CollectorRegistry, Counter, Histogram

from reknit.api.web.catalogue import EVENTS, name_and_labels
from reknit.v1.result_pb2 import Event, Incident

MOST_STRATEGY_LABELS = 20
_BUCKETS_S = [
    *(round(step * 10**power, 6) for power in range(-4, 1) for step in (1, 2, 3, 5, 7.5)),
    *(10, 30, 60),
]


def seconds_of(incident: Incident, *figures: str) -> dict[str, float]:
    """Leave out what was not measured."""
    known = (name for name in figures if name == "plan" or incident.HasField(f"{name}_ms"))
    return {name: getattr(incident, f"{name}_ms") / 1000 for name in known}


def measured_incident(event: Event) -> Incident:
    """Give the incident that an event completes or revises; or else an empty one."""
    return event.incident_revised if event.incident_revised.id else event.incident_completed


class Counters:
    def __init__(self, registry: CollectorRegistry) -> None:
        histograms, counters = {}, {}
        for entry, help_ in EVENTS.items():
            name, labels = name_and_labels(entry)
            if name.endswith("_total"):
                counters[name] = Counter(f"reknit_{name}", help_, labels, registry=registry)
            else:
                histograms[name] = Histogram(
                    f"reknit_{name}", help_, labels, registry=registry, buckets=_BUCKETS_S
                )
        self._latency = histograms["recovery_latency_seconds"]
        self._phases = histograms["recovery_phase_seconds"]
        self._strategies = histograms["strategy_latency_seconds"]
        self._outages = {
            figure: histograms[f"{figure}_seconds"]
            for figure in ("outage", "link_outage", "end_to_end_outage")
        }
        self._unended: set[tuple[int, str]] = set()
        self._dark = counters["dark_incidents_total"]
        self._blackouts = histograms["blackout_seconds"]
        self._lateness = histograms["fault_lateness_seconds"]
        self._unexplained = counters["unexplained_blackouts_total"]
        self._incidents = counters["incidents_total"]
        self._doubted = counters["doubted_incidents_total"]
        self._noisy = counters["noisy_incidents_total"]
        self._plugin_failures = counters["plugin_failures_total"]
        self._fallbacks = counters["fallbacks_total"]
        self._restarts = counters["helper_restarts_total"]
        self._stages = counters["repair_stages_total"]
        self._overhead = counters["repair_overhead_total"]
        for outcome in ("restored", "partial", "unrestored", "harmless"):
            self._incidents.labels(outcome)
        self._strategy_labels: set[str] = set()

    def count(self, event: Event) -> None:
        for answer in (event.network_embedded, event.incident_handled, event.stage_completed):
            if answer.planned_by:
                self._fallbacks.labels(self._bounded(answer.planned_by)).inc()
        if event.HasField("plugin_failed"):
            failure = event.plugin_failed
            self._plugin_failures.labels(failure.strategy, failure.cause).inc()
        elif event.HasField("blackout"):
            self._blackouts.observe(event.blackout.duration_ms / 1000)
            self._unexplained.inc(not event.blackout.incident)
        elif event.HasField("helper_restarted"):
            self._restarts.labels(event.helper_restarted).inc()
        elif event.HasField("stage_completed"):
            self._stages.inc()
            self._overhead.inc(event.stage_completed.overhead)
        elif event.HasField("incident_handled"):
            self._count_handled(event.incident_handled)
        elif event.HasField("testbed_deleted"):
            self._unended.clear()
        elif measured_incident(event).id:
            self._count_measured(measured_incident(event), event.HasField("incident_completed"))

    def _count_measured(self, incident: Incident, is_new: bool) -> None:
        """An outage is observed once it has ended: an infinite one would spoil the sum for good."""
        if is_new:
            self._doubted.inc(bool(incident.warnings))
            self._noisy.inc(incident.noisy)
            self._dark.inc(incident.outage_ms == math.inf)
        for figure, seconds in seconds_of(incident, *self._outages).items():
            if seconds == math.inf:
                self._unended |= {(incident.id, figure)} if is_new else set()
            elif is_new or (incident.id, figure) in self._unended:
                self._unended.discard((incident.id, figure))
                self._outages[figure].observe(seconds)

    def _count_handled(self, incident: Incident) -> None:
        self._incidents.labels(outcome_of(incident)).inc()
        if incident.HasField("late_ms"):
            self._lateness.observe(incident.late_ms / 1000)
        for phase, seconds in seconds_of(incident, "detect", "plan", "apply", "recovery").items():
            (self._latency if phase == "recovery" else self._phases.labels(phase)).observe(seconds)
            if incident.affected_links:
                self._strategies.labels(self._strategy_label(incident), phase).observe(seconds)

    def _strategy_label(self, incident: Incident) -> str:
        return self._bounded("+".join(dict.fromkeys(incident.strategies)) or "none")

    def _bounded(self, label: str) -> str:
        if len(self._strategy_labels) < MOST_STRATEGY_LABELS:
            self._strategy_labels.add(label)
        return label if label in self._strategy_labels else "other"


def outcome_of(incident: Incident) -> str:
    if not incident.networks:
        return "harmless"
    if not incident.affected_links:  # It took only routers that have no link.
        return "restored" if incident.strategies else "unrestored"
    if incident.restored_links == incident.affected_links:
        return "restored"
    return "partial" if incident.restored_links or incident.restored_mbps else "unrestored"

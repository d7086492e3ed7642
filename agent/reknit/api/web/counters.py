"""The metrics that add events up, so that what happens between two scrapes is not lost."""

import math

from prometheus_client import CollectorRegistry, Counter, Histogram

from reknit.api.web.catalogue import EVENTS, name_and_labels
from reknit.v1.result_pb2 import Event, Incident

MOST_STRATEGY_LABELS = 20
_OUTAGES = ("outage", "link_outage", "end_to_end_outage")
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
        self._histograms: dict[str, Histogram] = {}
        self._counters: dict[str, Counter] = {}
        for entry, help_ in EVENTS.items():
            name, labels = name_and_labels(entry)
            if name.endswith("_total"):
                self._counters[name] = Counter(f"reknit_{name}", help_, labels, registry=registry)
            else:
                self._histograms[name] = Histogram(
                    f"reknit_{name}", help_, labels, registry=registry, buckets=_BUCKETS_S
                )
        self._unended: set[tuple[int, str]] = set()
        for outcome in ("restored", "partial", "unrestored", "harmless"):
            self._counters["incidents_total"].labels(outcome)
        self._strategy_labels: set[str] = set()

    def count(self, event: Event) -> None:
        for answer in (event.network_embedded, event.incident_handled, event.stage_completed):
            if answer.planned_by:
                self._counters["fallbacks_total"].labels(self._bounded(answer.planned_by)).inc()
        if event.HasField("plugin_failed"):
            failure = event.plugin_failed
            self._counters["plugin_failures_total"].labels(failure.strategy, failure.cause).inc()
        elif event.HasField("blackout"):
            self._histograms["blackout_seconds"].observe(event.blackout.duration_ms / 1000)
            self._counters["unexplained_blackouts_total"].inc(not event.blackout.incident)
        elif event.HasField("helper_restarted"):
            self._counters["helper_restarts_total"].labels(event.helper_restarted).inc()
        elif event.HasField("stage_completed"):
            self._counters["repair_stages_total"].inc()
            self._counters["repair_overhead_total"].inc(event.stage_completed.overhead)
        elif event.HasField("incident_handled"):
            self._count_handled(event.incident_handled)
        elif event.HasField("testbed_deleted"):
            self._unended.clear()
        elif measured_incident(event).id:
            self._count_measured(measured_incident(event), event.HasField("incident_completed"))

    def _count_measured(self, incident: Incident, is_new: bool) -> None:
        """An outage is observed once it has ended: an infinite one would spoil the sum for good."""
        if is_new:
            self._counters["doubted_incidents_total"].inc(bool(incident.warnings))
            self._counters["noisy_incidents_total"].inc(incident.noisy)
            self._counters["dark_incidents_total"].inc(incident.outage_ms == math.inf)
        for figure, seconds in seconds_of(incident, *_OUTAGES).items():
            if seconds == math.inf:
                self._unended |= {(incident.id, figure)} if is_new else set()
            elif is_new or (incident.id, figure) in self._unended:
                self._unended.discard((incident.id, figure))
                self._histograms[f"{figure}_seconds"].observe(seconds)

    def _count_handled(self, incident: Incident) -> None:
        self._counters["incidents_total"].labels(outcome_of(incident)).inc()
        if incident.HasField("late_ms"):
            self._histograms["fault_lateness_seconds"].observe(incident.late_ms / 1000)
        for phase, seconds in seconds_of(incident, "detect", "plan", "apply", "recovery").items():
            if phase == "recovery":
                self._histograms["recovery_latency_seconds"].observe(seconds)
            else:
                self._histograms["recovery_phase_seconds"].labels(phase).observe(seconds)
            if incident.affected_links:
                labels = self._strategy_label(incident), phase
                self._histograms["strategy_latency_seconds"].labels(*labels).observe(seconds)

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

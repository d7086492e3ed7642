"""The metrics that are read off the testbed at each scrape, and so go when their subject does.

Rates are in bytes a second, as Prometheus has them.
"""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping

from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from reknit.api.web.catalogue import CHECKS, LAST_INCIDENT, NETWORKS, TESTBED
from reknit.api.web.counters import measured_incident, seconds_of
from reknit.api.web.readings import Sample, families, is_protected, link_uses, reserved_share
from reknit.dataplane.instruments.readings import Goodput
from reknit.model import Elements, Embedding, VirtualLinkKey
from reknit.model.embedding import walks
from reknit.records.checks import CheckLog
from reknit.records.describe import failure_message, fault_message
from reknit.records.optical_use import utilisation
from reknit.testbed.agent import Agent
from reknit.testbed.testbed import Testbed
from reknit.v1.result_pb2 import Event, Incident
from reknit.v1.scenario_pb2 import Fault

MOST_NETWORKS, MOST_VIRTUAL_LINKS, MOST_LINKS = 1000, 5000, 2000


class Gauges(Collector):
    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self._last: tuple[Incident, float] | None = None
        """With the time at which it was complete."""
        self._last_id = 0
        self._incidents: dict[str, tuple[int, int]] = {}
        """For each network: how many have affected it, and the id of the latest."""
        self._outages_s: dict[str, float] = {}
        self._checks: list[CheckLog] = []
        """They outlive their testbed, whose last checks run just before it goes."""

    def follow(self, event: Event) -> None:
        if event.HasField("testbed_created") or event.HasField("check_changed"):
            self._checks = testbed.records.checks if (testbed := self._agent.current) else []
        elif event.HasField("testbed_deleted"):
            self._incidents, self._outages_s, self._last_id = {}, {}, 0
        elif event.HasField("network_deleted"):
            self._incidents.pop(event.network_deleted, None)
            self._outages_s.pop(event.network_deleted, None)
        elif event.HasField("incident_handled"):
            for name in event.incident_handled.networks:
                count = self._incidents.get(name, (0, 0))[0]
                self._incidents[name] = count + 1, event.incident_handled.id
                self._outages_s.pop(name, None)
        elif (incident := measured_incident(event)).networks:
            self._note(incident, event)

    def collect(self) -> Iterator[Metric]:
        testbed, last = self._agent.current, self._last
        samples = itertools.chain(
            self._of_testbed(testbed) if testbed else (),
            _of_incident(*last) if last else (),
            *map(_of_check, self._checks),
        )
        yield from families(TESTBED | NETWORKS | LAST_INCIDENT | CHECKS, samples)

    def _note(self, incident: Incident, event: Event) -> None:
        """Incidents may be completed out of order, and revised long afterwards."""
        if self._last and incident.id == self._last_id:
            self._last = incident, self._last[1]
        elif incident.id > self._last_id:
            self._last, self._last_id = (incident, event.time.ToNanoseconds() / 1e9), incident.id
        for name in incident.networks:
            if self._incidents.get(name, (0, 0))[1] == incident.id:
                self._outages_s.pop(name, None)
                if name in incident.network_outages_ms:
                    self._outages_s[name] = incident.network_outages_ms[name] / 1000

    def _of_testbed(self, testbed: Testbed) -> Iterator[Sample]:
        embeddings = list(testbed.controller.recovery.installed.values())
        ledger = testbed.state.ledger
        yield "testbed_info", 1, {"backend": testbed.backend}
        yield "testbed_broken", bool(testbed.records.broken), {}
        for figure, value in testbed.records.figures().items():
            yield "strategy_figure", value, {"figure": figure}
        if (coverage := testbed.records.coverage()).HasField("shortest_visible_ms"):
            yield "unwatched_seconds_total", coverage.unwatched_s, {}
            yield "shortest_visible_gap_seconds", coverage.shortest_visible_ms / 1000, {}
            yield "stalls_total", coverage.stalls, {}
        if delay := testbed.instruments and testbed.instruments.delay.count():
            yield "delay_info", 1, {"emulated_by": delay.emulated_by}
            if delay.packets is not None:
                yield "delay_line_packets_total", delay.packets, {}
                yield "delay_line_late_packets_total", delay.late, {}
                yield "delay_line_dropped_packets_total", delay.dropped, {}
        down = failure_message(
            ledger.substrate, Elements(frozenset(ledger.down_nodes), frozenset(ledger.down_links))
        )
        yield "down", len(down.nodes), {"kind": "node"}
        yield "down", len(down.links), {"kind": "link"}
        yield "down", sum(len(each.former_hosts) for each in embeddings), {"kind": "router"}
        faults = (
            fault_message(*each).fault for each in dict(testbed.injector.faults.active).items()
        )
        counts = Counter(fault.WhichOneof("kind") for fault in faults)
        for kind in Fault.DESCRIPTOR.oneofs_by_name["kind"].fields:
            yield "faults_in_force", counts[kind.name], {"kind": kind.name}
        # Whole networks only, so that a sum over one is never a part.
        totals = itertools.accumulate(len(each.network.links) for each in embeddings)
        shown = min(MOST_NETWORKS, sum(total <= MOST_VIRTUAL_LINKS for total in totals))
        goodput = testbed.witness.goodput.current() if testbed.witness else {}
        for embedding in embeddings[:shown]:
            yield from self._of_network(testbed, embedding, goodput)
        yield "omitted", len(embeddings) - shown, {"kind": "network"}
        yield from _of_links(testbed)
        for stage in testbed.records.stages[-1:]:
            for figure in ("affected_networks", "restored_networks", "penalty"):
                yield f"repair_{figure}", getattr(stage, figure), {}
        if any(each.optical for each in embeddings):
            yield "spectrum_utilisation_ratio", utilisation(ledger), {}

    def _of_network(
        self, testbed: Testbed, embedding: Embedding, goodput: Mapping[VirtualLinkKey, Goodput]
    ) -> Iterator[Sample]:
        name, substrate = embedding.name, testbed.spec.substrate
        labels = {"network": name}
        yield "restored_bandwidth_ratio", reserved_share(embedding), labels
        yield "network_protected", is_protected(testbed, embedding), labels
        if guarantee := embedding.guarantee:
            yield "network_guaranteed_failures", guarantee.failures, labels
        yield "network_standbys", len(embedding.standbys), labels
        yield "network_requested_standbys", len(embedding.network.standbys), labels
        yield "network_incidents_total", self._incidents.get(name, (0, 0))[0], labels
        if testbed.witness:
            yield "dark_seconds_total", testbed.records.blackout_log.dark_s(name), labels
        lives = testbed.instruments.status.lives(name) if testbed.instruments else {}
        for endpoint, life in lives.items():
            yield (
                "endpoint_up",
                not (life.is_down or life.is_frozen),
                {**labels, "endpoint": endpoint},
            )
        if (outage_s := self._outages_s.get(name)) is not None:
            yield "network_last_outage_seconds", outage_s, labels
        for link in embedding.links.values():
            labels, rates = {"network": name, "link": link.name}, dict[str, float]()
            if link.name in embedding.network.links:
                rates = {"requested": link.bandwidth_bps, "planned": embedding.carried_bps(link)}
            if tested := goodput.get((name, link.name)):
                rates["measured"] = tested.delivered_bps
            for which, bps in rates.items():
                yield f"{which}_bandwidth_bytes_per_second", bps / 8, labels
            if substrate.has_delay and (ways := walks(embedding, link.name, substrate)):
                yield "planned_delay_seconds", max(map(substrate.delay_along, ways)) / 1000, labels


def _of_links(testbed: Testbed) -> Iterator[Sample]:
    yield "omitted", max(0, len(testbed.spec.substrate.real_links) - MOST_LINKS), {"kind": "link"}
    for use in itertools.islice(link_uses(testbed), MOST_LINKS):
        labels = dict(
            zip(("a", "b", "name"), filter(None, (*use.link.key, use.link.name)), strict=False)
        )
        yield "link_up", use.is_up, labels
        yield "link_capacity_bytes_per_second", use.capacity_bps / 8, labels
        yield "link_reserved_bytes_per_second", use.reserved_bps / 8, labels
        for sender, count in zip(use.link.key, use.sent_bytes or (), strict=False):
            yield "link_sent_bytes_total", count, {**labels, "from": sender}


def _of_check(log: CheckLog) -> Iterator[Sample]:
    check, labels = log.message(), {"check": log.spec.name}
    if log.latest:
        yield "check_up", not log.latest.problem, labels
    yield "check_runs_total", check.runs, labels
    yield "check_failures_total", check.failures, labels
    if check.HasField("longest_failing_s"):
        yield "check_longest_failing_seconds", check.longest_failing_s, labels
    for figure, value in check.figures.items():
        yield "check_figure", value, {**labels, "figure": figure}


def _of_incident(incident: Incident, completed_s: float) -> Iterator[Sample]:
    yield "last_incident_timestamp_seconds", completed_s, {}
    figures = "detect", "plan", "apply", "recovery", "outage", "link_outage", "noise"
    for figure, s in seconds_of(incident, *figures).items():
        yield "last_incident_seconds", s, {"figure": figure}
    if incident.HasField("predicted_outage_ms"):
        yield "last_incident_predicted_outage_seconds", incident.predicted_outage_ms / 1000, {}
    for figure in ("affected", "restored", *["measured"] * incident.HasField("measured_mbps")):
        rate = getattr(incident, f"{figure}_mbps") * 1e6 / 8
        yield "last_incident_bandwidth_bytes_per_second", rate, {"figure": figure}

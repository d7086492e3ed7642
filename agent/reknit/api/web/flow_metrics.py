"""The metrics of each flow. They are read at each scrape, and so go when it does."""

from collections.abc import Iterator
from math import inf

from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from reknit.api.web.catalogue import FLOWS
from reknit.api.web.flow_history import FlowHistory, Past
from reknit.api.web.readings import Sample, families
from reknit.testbed.agent import Agent
from reknit.v1.result_pb2 import FlowImpact, FlowTotals, FlowTrace

MOST_FLOWS = 1000
_BYTES_A_MEGABIT = 1e6 / 8
_RECENT_S = 1
_MACHINE = "the machine"
"""So begins each warning that blames it."""

_COUNTS = {"lost": "lost", "out_of_order": "out_of_order", "duplicates": "duplicate"}
_TIMES = "outage_ms", "loss_derived_ms", "rate_derived_ms", "stall_ms", "added_delay_ms"


class FlowMetrics(Collector):
    def __init__(self, agent: Agent, history: FlowHistory) -> None:
        self._agent, self._history = agent, history

    def collect(self) -> Iterator[Metric]:
        yield from families(FLOWS, self._samples())

    def _samples(self) -> Iterator[Sample]:
        testbed = self._agent.current
        if flows := testbed and testbed.records.flows.current():
            yield "flows_omitted", len(flows[MOST_FLOWS:]), {}
            for flow in flows[:MOST_FLOWS]:
                labels = {"network": flow.network, "flow": flow.name}
                yield from _of_flow(flow, labels)
                yield from _of_past(self._history.of(flow.network, flow.name), labels)


def _of_flow(flow: FlowTotals, labels: dict[str, str]) -> Iterator[Sample]:
    yield "flow_info", 1, {**labels, "a": flow.a, "b": flow.b, "protocol": flow.protocol}
    yield "flow_sent_packets_total", flow.sent, labels
    yield "flow_received_packets_total", flow.received, labels
    for field, count in flow.ListFields():
        if field.name in _COUNTS:
            yield f"flow_{_COUNTS[field.name]}_packets_total", count, labels
    if flow.HasField("rate_mbps"):
        yield "flow_requested_bytes_per_second", flow.rate_mbps * _BYTES_A_MEGABIT, labels
    yield "flow_offered_bytes_per_second", flow.offered_mbps * _BYTES_A_MEGABIT, labels
    yield "flow_doubted", bool(flow.warnings), labels
    yield "flow_machine_short", any(w.startswith(_MACHINE) for w in flow.warnings), labels
    yield from _of_trace(flow.trace, labels)


def _of_trace(trace: FlowTrace, labels: dict[str, str]) -> Iterator[Sample]:
    """A mean over the flow's life would hide a fault after the first minutes."""
    if not trace.rate_mbps:
        return
    steps = max(1, round(_RECENT_S / trace.step_s))
    rates, delays_ms = trace.rate_mbps[-steps:], trace.delay_ms[-steps:]
    yield "flow_goodput_bytes_per_second", sum(rates) / len(rates) * _BYTES_A_MEGABIT, labels
    if timed := [(rate, ms) for rate, ms in zip(rates, delays_ms, strict=False) if rate and ms]:
        mean_ms = sum(rate * ms for rate, ms in timed) / sum(rate for rate, _ in timed)
        yield "flow_delay_seconds", mean_ms / 1000, labels


def _of_past(past: Past, labels: dict[str, str]) -> Iterator[Sample]:
    yield "flow_blackouts_total", past.blackouts, labels
    yield "flow_dark_seconds_total", past.dark_s, labels
    for after, (_, impact) in list(past.impacts.items()):
        yield from _of_impact(impact, {**labels, "after": after})


def _of_impact(impact: FlowImpact, labels: dict[str, str]) -> Iterator[Sample]:
    yield "flow_last_impact_timed", impact.HasField("outage_ms") and impact.outage_ms < inf, labels
    yield "flow_last_impact_doubted", bool(impact.warnings), labels
    for field, value in impact.ListFields():
        if field.name in _TIMES:
            figure = field.name.removesuffix("_ms")
            yield "flow_last_impact_seconds", value / 1000, {**labels, "figure": figure}
        elif field.name in _COUNTS:
            yield "flow_last_impact_packets", value, {**labels, "figure": _COUNTS[field.name]}

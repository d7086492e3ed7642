"""The flows as the live page draws them."""

import math
from typing import Any

from reknit.api.web.flow_history import FlowHistory
from reknit.testbed.testbed import Testbed
from reknit.v1.result_pb2 import FlowTotals, FlowTrace
from reknit.wording import flow_name, harm_text

MOST_FLOWS, MOST_STEPS = 12, 600
_FIGURES = "lost", "out_of_order", "duplicates", "delay_ms"


def flows(testbed: Testbed, history: FlowHistory, network: str) -> dict[str, Any]:
    """Of too many, those of the chosen network come first."""
    running = testbed.records.flows.current(True)
    if len(running) > MOST_FLOWS:
        running.sort(key=lambda each: each.network != network)
    return {
        "flows": [_flow(each, history) for each in running[:MOST_FLOWS]],
        "more_flows": len(running[MOST_FLOWS:]),
        "marks": [each._asdict() for each in list(history.marks)] if running else [],
    }


def _flow(flow: FlowTotals, history: FlowHistory) -> dict[str, Any]:
    repair = history.of(flow.network, flow.name).impacts.get("repair")
    return {
        "name": flow_name(flow),
        "is": f"{flow.protocol.upper()} {flow.a} to {flow.b}",
        "sent": flow.sent,
        "goodput_mbps": flow.goodput_mbps,
        **{field.name: value for field, value in flow.ListFields() if field.name in _FIGURES},
        "warnings": list(flow.warnings),
        "repair": harm_text(repair[1]) if repair else "",
        "trace": _thinned(flow.trace),
    }


def _thinned(trace: FlowTrace) -> dict[str, Any]:
    """Where steps are joined the worst of them stays, so that a short outage still shows."""
    rates, delays_ms = list(trace.rate_mbps), list(trace.delay_ms)
    joined = math.ceil(len(rates) / MOST_STEPS) or 1
    starts = range(0, len(rates), joined)
    longest_ms = (max(delays_ms[at : at + joined], default=0) for at in starts)
    return {
        "at_s": trace.at_s,
        "step_s": trace.step_s * joined,
        "rate_mbps": [_rounded(min(rates[at : at + joined])) for at in starts],
        "delay_ms": [_rounded(ms) or None for ms in longest_ms],
    }


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")

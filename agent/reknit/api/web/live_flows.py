"""The flows as the live page draws them."""

import math
from typing import Any

from reknit.api.web.flow_history import FlowHistory
from reknit.api.web.live_tables import toned
from reknit.tables.layout import Toned, labelled, tone_of
from reknit.tables.traffic import FLOWS
from reknit.testbed.testbed import Testbed
from reknit.v1.result_pb2 import FlowTotals, FlowTrace
from reknit.wording import flow_name, harm_text

MOST_FLOWS, MOST_STEPS = 12, 600


def flows(testbed: Testbed, history: FlowHistory, network: str) -> dict[str, Any]:
    """Of too many, those of the chosen network come first."""
    running = testbed.records.flows.current()
    if len(running) > MOST_FLOWS:
        running.sort(key=lambda each: each.network != network)
    return {
        "flows": [_flow(each, history) for each in running[:MOST_FLOWS]],
        "more_flows": len(running[MOST_FLOWS:]),
    }


def _flow(flow: FlowTotals, history: FlowHistory) -> dict[str, Any]:
    repair = history.of(flow.network, flow.name).impacts.get("repair")
    harm, table = harm_text(repair[1]) if repair else "", FLOWS.table([flow])
    (cells,), (notes,) = table.rows, table.notes
    figures = list(zip(table.header, cells, strict=True))[table.text_columns :]
    return {
        "name": flow_name(flow),
        "is": cells[1],
        "figures": [toned(Toned(labelled(*each), tone_of(each[1]))) for each in figures],
        "notes": [*map(toned, notes), *[[f"At the latest repair it {harm}", ""]] * bool(harm)],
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

"""What the live page asks for. It is private to the page: programs use gRPC."""

import math
import time
from typing import Any

from reknit.api.web import live_tables
from reknit.api.web.flow_history import FlowHistory
from reknit.api.web.live_tables import Json, as_json, toned
from reknit.api.web.readings import is_protected, link_uses, reserved_share
from reknit.model import Embedding, VirtualLink, to_mbps
from reknit.model.breakage import Breakage, joined
from reknit.records.describe import fault_message
from reknit.tables.conclusions import unwatched_text
from reknit.tables.layout import Toned, labelled, tone_of, warning_notes
from reknit.tables.traffic import FLOWS, endpoints
from reknit.testbed.agent import Agent
from reknit.testbed.testbed import Testbed
from reknit.v1.result_pb2 import FlowTotals, FlowTrace
from reknit.wording import fault_text, flow_name, harm_text, listed, rate_text

_LONGEST_WAIT_S, _GATHER_S = 1.0, 0.05
_MOST_WARNINGS, _MOST_VIRTUAL_LINKS = 3, 100
MOST_FLOWS, MOST_STEPS = 12, 600


def substrate(agent: Agent) -> Json:
    if not (testbed := agent.current):
        return {}
    substrate = testbed.spec.substrate
    nodes, bends = substrate.real_nodes, {key: name for name, key in substrate.junctions.items()}
    return {
        "testbed": str(testbed.records.built_ns),
        "backend": testbed.backend,
        "nodes": [{"name": name, "lat": node.lat, "lon": node.lon} for name, node in nodes.items()],
        "links": [
            (*link.key, link.name, bends.get(key)) for key, link in substrate.real_links.items()
        ],
    }


def state(agent: Agent, history: FlowHistory, after_event: int | None, network: str) -> Json:
    """Answer at the next event, or in a second. So nothing outlasts a page that was closed."""
    if after_event is not None and agent.events.read(after_event, _LONGEST_WAIT_S):
        time.sleep(_GATHER_S)  # More will follow, and the controller may still be busy.
    number, testbed = agent.events.last_number, agent.current
    alerts = [Toned(f"warning: {text}", "bad") for text in agent.warnings()]
    if not testbed:
        return {"event": number, "alerts": list(map(toned, alerts))}
    embeddings = dict(testbed.controller.recovery.installed)
    faults = list(testbed.injector.faults.active.items())
    broken = joined(each for _, fault in faults for each in fault.breaks.items())
    # With all of them, the page can show the former paths of a network that it turns to.
    are_few = sum(len(each.links) for each in embeddings.values()) <= _MOST_VIRTUAL_LINKS
    return {
        "event": number,
        "testbed": str(testbed.records.built_ns),
        "links": [use[1:] for use in link_uses(testbed)],
        "now_s": testbed.records.clock_s(),
        "down": list(testbed.state.ledger.down_nodes),
        "impaired": [way for _, fault in faults for way in fault.impairs],
        "in_force": listed([fault_text(fault_message(*each).fault) for each in faults]),
        "alerts": [toned(text) for text in (*alerts, *_doubts(testbed)) if text],
        "networks": [_summary(testbed, each) for each in embeddings.values()],
        "placements": [
            _placement(testbed, e, broken.get(e.name, Breakage()))
            for e in embeddings.values()
            if are_few or e.name == network
        ],
        **live_tables.history(testbed, list(history.repairs)),
        **flows(testbed, history, network),
    }


def _doubts(testbed: Testbed) -> list[str]:
    records = testbed.records
    return [
        Toned(f"Trust no figure: {records.broken}." * bool(records.broken), "bad"),
        unwatched_text(records.coverage()),
        *warning_notes(reversed(records.warnings()[-_MOST_WARNINGS:])),
    ]


def _summary(testbed: Testbed, embedding: Embedding) -> Json:
    return {
        "name": embedding.name,
        "share": reserved_share(embedding),
        "intact": embedding.is_intact,
        "protected": is_protected(testbed, embedding) if embedding.guarantee else None,
    }


def _placement(testbed: Testbed, embedding: Embedding, broken: Breakage) -> Json:
    cut = broken.cut_links(embedding.links)
    described = [testbed.controller.describe(embedding, 0)] if embedding.network.endpoints else []
    return {
        "name": embedding.name,
        "routers": [
            *({"name": n, "host": host, "role": "router"} for n, host in embedding.hosts.items()),
            *({"name": n, "host": h, "role": "down"} for n, h in embedding.former_hosts.items()),
            *({"name": n, "host": h, "role": "standby"} for n, h in embedding.standbys.items()),
        ],
        "links": [
            _virtual_link(embedding, link, name in cut) for name, link in embedding.links.items()
        ],
        "endpoints": as_json(endpoints(described)),
    }


def _virtual_link(embedding: Embedding, link: VirtualLink, is_cut: bool) -> Json:
    paths = []
    if route := embedding.routes.get(link.name):
        active = route.active(link.bandwidth_bps)
        paths = [{"nodes": path.nodes, "idle": path not in active} for path in route.paths]
    carried_bps = embedding.carried_bps(link)
    is_short = carried_bps < link.bandwidth_bps
    reserved = f"{rate_text(to_mbps(carried_bps))} of {rate_text(to_mbps(link.bandwidth_bps))}"
    return {
        "name": link.name,
        "reserved": [reserved + ", but cut" * is_cut, "bad" * (is_cut or is_short)],
        "paths": paths,
        "via": embedding.detours.get(link.name) or embedding.rerouted.get(link.name, ()),
    }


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

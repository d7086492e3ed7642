"""What the live page asks for. It is private to the page: programs use gRPC."""

import time
from typing import Any

from reknit.api.web import live_flows
from reknit.api.web.counters import outcome_of
from reknit.api.web.flow_history import FlowHistory
from reknit.api.web.readings import is_protected, link_uses, reserved_share
from reknit.model import Embedding, VirtualLink, to_mbps
from reknit.records.describe import fault_message
from reknit.testbed.agent import Agent
from reknit.testbed.testbed import Testbed
from reknit.v1.result_pb2 import Blackout, Incident
from reknit.wording import blackout_place, ended_text, failure_text, fault_text, flow_impact_text

Json = dict[str, Any]
_LONGEST_WAIT_S, _GATHER_S = 1.0, 0.05
_MOST_INCIDENTS, _MOST_FAULTS, _MOST_VIRTUAL_LINKS = 100, 20, 100
_MOST_BLACKOUTS = 100


def substrate(agent: Agent) -> Json:
    if not (testbed := agent.current):
        return {}
    nodes, links = testbed.spec.substrate.nodes, testbed.spec.substrate.links
    return {
        "testbed": str(testbed.records.built_ns),
        "backend": testbed.backend,
        "nodes": [{"name": name, "lat": node.lat, "lon": node.lon} for name, node in nodes.items()],
        "links": list(links),
    }


def state(
    agent: Agent, history: FlowHistory, after_event: int | None, after_incident: int, network: str
) -> Json:
    """Answer at the next event, or in a second. So nothing outlasts a page that was closed."""
    if after_event is not None and agent.events.read(after_event, _LONGEST_WAIT_S):
        time.sleep(_GATHER_S)  # More will follow, and the controller may still be busy.
    number, testbed = agent.events.last_number, agent.current
    if not testbed:
        return {"event": number}
    embeddings, faults = (
        dict(testbed.controller.recovery.installed),
        list(testbed.injector.book.active.items()),
    )
    first_incident = max(after_incident, testbed.records.incidents.next_id - 1 - _MOST_INCIDENTS)
    # With all of them, the page can show the former paths of a network that it turns to.
    are_few = sum(len(each.links) for each in embeddings.values()) <= _MOST_VIRTUAL_LINKS
    return {
        "event": number,
        "testbed": str(testbed.records.built_ns),
        "links": [use[1:] for use in link_uses(testbed)],
        "now_s": testbed.records.clock_s(),
        "down": list(testbed.state.ledger.down_nodes),
        "impaired": [way for _, fault in faults for way in fault.impairs],
        "faults": [fault_text(fault_message(*each).fault) for each in faults[:_MOST_FAULTS]],
        "broken": testbed.records.broken,
        "more_faults": len(faults[_MOST_FAULTS:]),
        "networks": [_summary(testbed, each) for each in embeddings.values()],
        "placements": [
            _placement(testbed, e) for e in embeddings.values() if are_few or e.name == network
        ],
        "incidents": [_incident(each) for each in testbed.records.incidents.all(first_incident)],
        "blackouts": [_blackout(each) for each in testbed.records.blackouts(_MOST_BLACKOUTS)],
        **live_flows.flows(testbed, history, network),
    }


def _summary(testbed: Testbed, embedding: Embedding) -> Json:
    return {
        "name": embedding.name,
        "share": reserved_share(embedding),
        "intact": embedding.is_intact,
        "protected": is_protected(testbed, embedding) if embedding.guarantee else None,
    }


def _placement(testbed: Testbed, embedding: Embedding) -> Json:
    return {
        "name": embedding.name,
        "routers": [
            *({"name": n, "host": host, "role": "router"} for n, host in embedding.hosts.items()),
            *({"name": n, "host": h, "role": "down"} for n, h in embedding.former_hosts.items()),
            *({"name": n, "host": h, "role": "standby"} for n, h in embedding.standbys.items()),
        ],
        "links": [_virtual_link(embedding, link) for link in embedding.links.values()],
        "endpoints": _endpoints(testbed, embedding) if embedding.network.endpoints else [],
    }


def _endpoints(testbed: Testbed, embedding: Embedding) -> list[Json]:
    return [
        {
            "name": each.name,
            "router": each.router,
            "addresses": list(filter(None, (each.address, each.address6))),
            "ended": ended_text(each),
        }
        for each in testbed.controller.describe(embedding, 0).endpoints
    ]


def _virtual_link(embedding: Embedding, link: VirtualLink) -> Json:
    paths = []
    if route := embedding.routes.get(link.name):
        active = route.active(link.bandwidth_bps)
        paths = [{"nodes": path.nodes, "idle": path not in active} for path in route.paths]
    return {
        "name": link.name,
        "requested_mbps": to_mbps(link.bandwidth_bps),
        "reserved_mbps": to_mbps(embedding.carried_bps(link)),
        "paths": paths,
        "via": embedding.detours.get(link.name) or embedding.rerouted.get(link.name, ()),
    }


def _blackout(blackout: Blackout) -> Json:
    figures = {
        name: getattr(blackout, name) for name in ("at_s", "duration_ms", "ended", "incident")
    }
    return {"place": blackout_place(blackout), **figures}


def _incident(incident: Incident) -> Json:
    planned = ("id", "complete", "at_s", "affected_links", "restored_links", "affected_mbps")
    measured = filter(incident.HasField, ("recovery_ms", "outage_ms", "measured_mbps"))
    worst = {}
    if incident.HasField("end_to_end_outage_ms"):  # A pair may be dark for longer than any link.
        worst["outage_ms"] = max(incident.outage_ms, incident.end_to_end_outage_ms)
    return {
        **{name: getattr(incident, name) for name in (*planned, *measured)},
        **worst,
        "failed": failure_text(incident.failed),
        "outcome": outcome_of(incident),
        "networks": list(dict.fromkeys(link.network for link in incident.links)),
        "strategies": list(incident.strategies),
        "flows": flow_impact_text(incident.flows),
        "warnings": list(incident.warnings),
    }

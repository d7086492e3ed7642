"""The phrases that events and tables share, with one way of writing each kind of number."""

import heapq
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from reknit.v1 import agent_pb2, result_pb2, scenario_pb2

_NOTICEABLE_DELAY_MS = 0.5
"""The medians before and after differ a little on any machine."""
_NOTICEABLE_STALL_MS = 20
"""For a TCP flow in a network that was not touched. A busy machine causes shorter ones."""
_ROUNDING_ERROR = 1e-11


def number(value: float, half_width: float | None = None) -> str:
    """Give three digits, or all that come before the point. What is under 100 stays under it."""
    if not math.isfinite(value):
        return "infinite" if math.isinf(value) else "unknown"
    decimals = max(0, 2 - math.floor(math.log10(abs(value)))) if value else 0
    decimals = 0 if value == int(value) and not half_width else min(decimals, 6)
    if _ROUNDING_ERROR < 100 - value < 0.1:
        decimals = -math.floor(math.log10(100 - value) + 1e-6)
    return f"{value:,.{decimals}f}" + (f" ± {half_width:,.{decimals}f}" if half_width else "")


def duration_text(ms: float) -> str:
    """Only the outage of what has not come back is infinite."""
    if math.isinf(ms):
        return "not back"
    return f"{ms:.1f} ms" if ms < 10_000 else f"{ms / 1000:.1f} s"


def clock_text(at_s: float) -> str:
    return f"{at_s:z.2f} s"


def rate_text(mbps: float) -> str:
    return f"{mbps:,.0f}" if mbps >= 1000 else f"{mbps:.4g}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def listed(parts: list[str]) -> str:
    return ", ".join(parts if len(parts) <= 6 else [*parts[:5], f"and {len(parts) - 5} more"])


def link_text(a: str, b: str, name: str = "") -> str:
    """Word a link for a reader: A-B, A-B#2, or A-B (north)."""
    if name.rpartition("#")[0] in (usual := (f"{a}-{b}", f"{b}-{a}")) or name in usual:
        return name
    return f"{a}-{b} ({name})" if name else f"{a}-{b}"


def ends_text(link: Any) -> str:
    """Word any message that names a link by `a`, `b` and `name`."""
    return f"link {link_text(link.a, link.b, link.name)}"


def failure_text(failure: result_pb2.Failure) -> str:
    parts = [f"node {node}" for node in failure.nodes]
    parts += [ends_text(link) for link in failure.links]
    parts += [f"router {each.network}/{each.router}" for each in failure.routers]
    return listed(parts)


def is_soft(fault: scenario_pb2.Fault) -> bool:
    """Say whether a fault gives the controller nothing to answer."""
    signalled = "node_down", "link_down", "router_crash", "region_down", "group_down", "risk_down"
    return fault.silent or fault.WhichOneof("kind") not in signalled


def fault_text(fault: scenario_pb2.Fault) -> str:
    if fault.HasField("router_freeze"):
        return f"frozen router {fault.router_freeze.network}/{fault.router_freeze.router}"
    if fault.HasField("link_impair"):
        return _impairment_text(fault.link_impair)
    if fault.HasField("endpoint_crash"):
        return f"crashed endpoint {fault.endpoint_crash.network}/{fault.endpoint_crash.endpoint}"
    if fault.HasField("endpoint_freeze"):
        return f"frozen endpoint {fault.endpoint_freeze.network}/{fault.endpoint_freeze.endpoint}"
    if fault.HasField("virtual_link_down"):
        ends = fault.virtual_link_down
        return f"virtual link {ends.network}/{ends.link or f'{ends.a}-{ends.b}'}"
    if fault.HasField("partition"):
        sides = (listed([v.string_value for v in side.values]) for side in fault.partition.sides)
        between = " -> " if fault.partition.one_way else " | "
        return f"partition of {fault.partition.network} ({between.join(sides)})"
    return "silent " * fault.silent + _elements_text(fault)


def loss_text(fault: result_pb2.ActiveFault) -> str:
    if not fault.HasField("loss_percent"):
        return ""
    return f"; lost {fault.loss_percent:.3g}% of {fault.probes_sent:.0f} probes"


def _impairment_text(link: scenario_pb2.LinkImpairment) -> str:
    forms = {
        "loss_percent": "{:g}% loss",
        "rate_mbps": "{:g} Mbit/s",
        "delay_ms": "{:g} ms more",
        "jitter_ms": "{:g} ms jitter",
        "reorder_percent": "{:g}% reordered",
        "duplicate_percent": "{:g}% duplicated",
        "corrupt_percent": "{:g}% corrupted",
    }
    parts = [forms[field.name].format(v) for field, v in link.ListFields() if field.name in forms]
    parts += [f"towards {link.b}"] * link.one_way
    return ends_text(link) + f" ({', '.join(parts)})" * bool(parts)


def _elements_text(fault: scenario_pb2.Fault) -> str:
    if fault.HasField("risk_down"):
        return f"risk {fault.risk_down}"
    if fault.HasField("region_down"):
        region = fault.region_down
        return f"the region within {region.radius_km:g} km of {region.lat:g}, {region.lon:g}"
    failure = result_pb2.Failure(
        nodes=[fault.node_down] if fault.HasField("node_down") else fault.group_down.nodes,
        links=[fault.link_down] if fault.HasField("link_down") else fault.group_down.links,
        routers=[fault.router_crash] if fault.HasField("router_crash") else [],
    )
    return failure_text(failure)


def rerouted_links(incident: result_pb2.Incident) -> int:
    return sum(link.rerouted for link in incident.links)


def moves_text(moves: Iterable[result_pb2.Move]) -> str:
    parts = [f"{m.network}/{m.router} from {m.from_host} to {m.to_host}" for m in moves]
    return f"moved {', '.join(parts)}" * bool(parts)


def planned_text(incident: result_pb2.Incident) -> str:
    text = f"incident {incident.id}: {failure_text(incident.failed)} down; "
    text += f"hit {listed(list(incident.networks))}; " * bool(incident.networks)
    moves = f"; {moves_text(incident.moves)}" * bool(incident.moves)
    if not incident.affected_links:
        return f"{text}no virtual link affected{moves}"
    text += (
        f"restored {incident.restored_links} of {counted(incident.affected_links, 'virtual link')}"
    )
    text += f" and {incident.partial_links} in part" if incident.partial_links else ""
    text += f" and rerouted {rerouted}" if (rerouted := rerouted_links(incident)) else ""
    text += ", as planned ahead," if incident.precomputed and incident.strategies else ""
    return text + f" by {', '.join(incident.strategies)}" * bool(incident.strategies) + moves


def measured_text(incident: result_pb2.Incident, is_revised: bool = False) -> str:
    parts = []
    if math.isinf(incident.outage_ms):
        parts.append("traffic has not come back")
    elif incident.HasField("outage_ms"):
        parts.append(f"outage {duration_text(incident.outage_ms)}")
    if incident.HasField("end_to_end_outage_ms"):
        parts.append(f"end to end {duration_text(incident.end_to_end_outage_ms)}")
    if incident.HasField("measured_mbps") and incident.affected_links:
        parts.append(_goodput_text(incident))
    parts = [", ".join(parts), flow_impact_text(incident.flows)]
    name = f"incident {incident.id}" + ", revised" * is_revised
    return f"{name}: {'; '.join(filter(None, parts)) or 'nothing measured'}"


def _goodput_text(each: result_pb2.Incident | result_pb2.Stage) -> str:
    return f"goodput {rate_text(each.measured_mbps)} of {rate_text(each.affected_mbps)} Mbit/s"


class Occasion(NamedTuple):
    """An incident or a repair through which flows were measured."""

    at_s: float
    text: str
    flows: Sequence[result_pb2.FlowImpact]


def occasions(
    incidents: Iterable[result_pb2.Incident], repairs: Iterable[result_pb2.Repair]
) -> list[Occasion]:
    """Put the repairs among the incidents, which keep their order: clocks differ by testbed."""
    failures = (Occasion(i.at_s, f"{failure_text(i.failed)} down", i.flows) for i in incidents)
    returns = sorted(
        (Occasion(r.at_s, repair_text(r), r.flows) for r in repairs), key=lambda each: each.at_s
    )
    return [each for each in heapq.merge(failures, returns, key=lambda o: o.at_s) if each.flows]


def repair_text(repair: result_pb2.Repair) -> str:
    return f"{what} repaired" if (what := failure_text(repair.elements)) else "capacity freed"


def repaired_text(repair: result_pb2.Repair) -> str:
    restored = f"restored {counted(len(repair.restored), 'virtual link')}"
    parts = repair_text(repair), restored, moves_text(repair.moves), flow_impact_text(repair.flows)
    return "; ".join(filter(None, parts))


def last_seen(result: result_pb2.Result) -> list[result_pb2.Embedding]:
    """Give each network as it was at the end, or as it came if it has left."""
    return list({each.name: each for each in (*result.initial, *result.final)}.values())


def flow_name(flow: result_pb2.FlowTotals | result_pb2.FlowImpact) -> str:
    return f"{flow.network}/{flow.name}"


def harm(impact: result_pb2.FlowImpact) -> tuple[float, ...]:
    """Give a key that sorts the worst last. It is all zeros for a flow that suffered nothing."""
    shift_ms = abs(impact.added_delay_ms)
    return (
        not impact.HasField("outage_ms"),
        _outage_ms(impact),
        impact.lost,
        impact.out_of_order + impact.duplicates,
        shift_ms * (shift_ms >= _NOTICEABLE_DELAY_MS),
    )


def _outage_ms(impact: result_pb2.FlowImpact) -> float:
    """TCP always has a longest stall, if only the time between two sends."""
    if not impact.HasField("stall_ms") or math.isinf(impact.outage_ms):
        return impact.outage_ms
    usual_ms = max(2 * impact.interval_ms, 0 if impact.HasField("trace") else _NOTICEABLE_STALL_MS)
    return impact.stall_ms if impact.stall_ms > usual_ms else 0


def worst_flows(impacts: Iterable[result_pb2.FlowImpact]) -> list[result_pb2.FlowImpact]:
    """Keep those that suffered anything or are in doubt, and put the worst first."""
    kept = (each for each in impacts if any(harm(each)) or each.warnings)
    return sorted(kept, key=harm, reverse=True)


def flow_impact_text(impacts: Iterable[result_pb2.FlowImpact]) -> str:
    """Say what the worst of the flows suffered, or nothing if none did."""
    if not (hurt := [each for each in worst_flows(impacts) if any(harm(each))]):
        return ""
    rank = f", the worst of {len(hurt)}," * (len(hurt) > 1)
    return f"flow {flow_name(hurt[0])}{rank} {harm_text(hurt[0])}"


def harm_text(impact: result_pb2.FlowImpact) -> str:
    """Say what a flow suffered, to follow its name; or nothing."""
    counts = {"lost": impact.lost, "out of order": impact.out_of_order, "twice": impact.duplicates}
    parts = [f"{counted(round(n), 'packet')} {how}" for how, n in counts.items() if n]
    if abs(impact.added_delay_ms) >= _NOTICEABLE_DELAY_MS:
        parts.append(f"delay {impact.added_delay_ms:+.1f} ms")
    if not impact.HasField("outage_ms"):
        parts.insert(0, "had an unknown outage")
    elif math.isinf(impact.outage_ms):
        parts.insert(0, "has not come back")
    elif outage_ms := _outage_ms(impact):
        kind = "stalled" if impact.HasField("stall_ms") else "was out"
        parts.insert(0, f"{kind} for {duration_text(outage_ms)}")
    elif parts:
        parts[0] = f"had {parts[0]}"
    return ", ".join(parts) + f" ({'; '.join(impact.warnings)})" * bool(parts and impact.warnings)


def flow_text(flow: result_pb2.FlowTotals) -> str:
    unit = "segments" if flow.protocol == "tcp" else "packets"
    text = f"flow {flow_name(flow)}: {flow.received:,.0f} of {flow.sent:,.0f} {unit} received"
    text += f", {flow.lost:,.0f} lost" * flow.HasField("lost")
    text += f", outage {duration_text(flow.outage_ms)}" * (0 < flow.outage_ms < math.inf)
    text += ", has not come back" * math.isinf(flow.outage_ms)
    text += f", goodput {rate_text(flow.goodput_mbps)} Mbit/s"
    text += f", delay {flow.delay_ms:.2f} ms" * flow.HasField("delay_ms")
    return text + f" ({'; '.join(flow.warnings)})" * bool(flow.warnings)


def endpoint_state(endpoint: result_pb2.PlacedEndpoint) -> str:
    if endpoint.down or endpoint.frozen:
        return "it is down" if endpoint.down else "it is frozen"
    return f"its command ended with code {endpoint.exit_code}" * endpoint.HasField("exit_code")


def logs_text(logs: Sequence[agent_pb2.Log]) -> str:
    """Join logs as `tail` joins files, with a heading for each if there are several."""
    if len(logs) == 1:
        return logs[0].text
    return "\n".join(f"==> {e.network}/{e.member}: {e.source} <==\n{e.text}" for e in logs)


def blackout_place(blackout: result_pb2.Blackout) -> str:
    if blackout.flow:
        return f"flow {blackout.network}/{blackout.flow}"
    if blackout.link:
        return f"link {blackout.network}/{blackout.link}"
    return f"pair {blackout.a} and {blackout.b} of {blackout.network}"


def blackout_length(blackout: result_pb2.Blackout) -> str:
    return "over " * (not blackout.ended) + duration_text(blackout.duration_ms)


def blackout_text(blackout: result_pb2.Blackout) -> str:
    text = f"{blackout_place(blackout)}, {blackout_length(blackout)}"
    none = "with no incident" + " so far" * (not blackout.ended)
    cause = f"in incident {blackout.incident}" if blackout.incident else none
    text += f" from {clock_text(blackout.at_s)}, {cause}"
    if math.isinf(blackout.outage_ms):
        return f"{text}; it has not come back"
    outage = duration_text(blackout.outage_ms)
    differs = blackout.HasField("outage_ms") and outage != duration_text(blackout.duration_ms)
    return text + f"; traffic was dark for {outage}" * differs


def delay_text(delay: result_pb2.DelayEmulation) -> str:
    if not delay.HasField("packets"):
        return f"Delay is by {delay.emulated_by}."
    late = f"{delay.late_packets:,.0f} left over 1 ms late"
    late += f" (by up to {duration_text(delay.worst_late_ms)})" * bool(delay.late_packets)
    dropped = f"{delay.dropped_packets:,.0f} more were dropped"
    return f"Delay is by the delay line: of {delay.packets:,.0f} packets {late}, and {dropped}."


def unproved_text(strategy: str, planned_by: str, gap: float | None) -> str:
    """Say whose answer an exact model gave at its time limit, and how good that is."""
    whose = f"the answer is that of {planned_by}" if planned_by else "its answer is its own"
    doubt = "not proved to be the best" + ("" if gap is None else f" (gap {gap:.1%})")
    return f"{strategy} reached its time limit: {whose}, and {doubt}"


def stage_text(stage: result_pb2.Stage) -> str:
    mended = f"{counted(len(stage.nodes), 'node')} and {counted(len(stage.links), 'link')}"
    whole = f"{stage.restored_networks} of {counted(stage.affected_networks, 'network')}"
    text = f"stage {stage.number}: worked on {mended}; {whole} whole again"
    if stage.HasField("measured_mbps"):
        text += f", {_goodput_text(stage)}"
    return text

"""The phrases that events and the command line share."""

from reknit.v1 import result_pb2, scenario_pb2


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def listed(parts: list[str]) -> str:
    return ", ".join(parts if len(parts) <= 6 else [*parts[:5], f"and {len(parts) - 5} more"])


def failure_text(failure: result_pb2.Failure) -> str:
    parts = [f"node {node}" for node in failure.nodes]
    parts += [f"link {link.a}-{link.b}" for link in failure.links]
    parts += [f"router {each.network}/{each.router}" for each in failure.routers]
    return listed(parts)


def fault_text(fault: scenario_pb2.Fault) -> str:
    if fault.HasField("router_freeze"):
        return f"frozen router {fault.router_freeze.network}/{fault.router_freeze.router}"
    if fault.HasField("link_impair"):
        return _impairment_text(fault.link_impair)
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
    }
    parts = [forms[field.name].format(v) for field, v in link.ListFields() if field.name in forms]
    parts += [f"towards {link.b}"] * link.one_way
    return f"link {link.a}-{link.b}" + f" ({', '.join(parts)})" * bool(parts)


def _elements_text(fault: scenario_pb2.Fault) -> str:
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


def planned_text(incident: result_pb2.Incident) -> str:
    text = f"incident {incident.id}: {failure_text(incident.failed)} down; "
    if not incident.affected_links:
        return text + "no virtual link affected"
    text += (
        f"restored {incident.restored_links} of {counted(incident.affected_links, 'virtual link')}"
    )
    text += f" and {incident.partial_links} in part" if incident.partial_links else ""
    text += f" and rerouted {rerouted}" if (rerouted := rerouted_links(incident)) else ""
    text += ", as planned ahead," if incident.precomputed and incident.strategies else ""
    return f"{text} by {', '.join(incident.strategies)}" if incident.strategies else text


def measured_text(incident: result_pb2.Incident) -> str:
    parts = []
    if incident.HasField("outage_ms"):
        parts.append(f"outage {incident.outage_ms:.1f} ms")
    if incident.HasField("end_to_end_outage_ms"):
        parts.append(f"end to end {incident.end_to_end_outage_ms:.1f} ms")
    if incident.HasField("measured_mbps") and incident.affected_links:
        parts.append(f"goodput {incident.measured_mbps:.4g} of {incident.affected_mbps:g} Mbit/s")
    return f"incident {incident.id}: {', '.join(parts) or 'nothing measured'}"


def duration_text(ms: float) -> str:
    return f"{ms:.1f} ms" if ms < 10_000 else f"{ms / 1000:.1f} s"


def blackout_place(blackout: result_pb2.Blackout) -> str:
    if blackout.link:
        return f"link {blackout.network}/{blackout.link}"
    return f"pair {blackout.a} and {blackout.b} of {blackout.network}"


def blackout_text(blackout: result_pb2.Blackout) -> str:
    length = duration_text(blackout.duration_ms) + " and more" * (not blackout.ended)
    cause = f"in incident {blackout.incident}" if blackout.incident else "with no incident"
    return f"{blackout_place(blackout)}, {length} from {blackout.at_s:z.2f} s, {cause}"


def delay_text(delay: result_pb2.DelayEmulation) -> str:
    if not delay.HasField("packets"):
        return f"Delay is by {delay.emulated_by}."
    late = f"{delay.late_packets:,.0f} left over 1 ms late"
    late += f" (by up to {duration_text(delay.worst_late_ms)})" * bool(delay.late_packets)
    dropped = f"{delay.dropped_packets:,.0f} more were dropped"
    return f"Delay is by the delay line: of {delay.packets:,.0f} packets {late}, and {dropped}."


def stage_text(stage: result_pb2.Stage) -> str:
    mended = f"{counted(len(stage.nodes), 'node')} and {counted(len(stage.links), 'link')}"
    whole = f"{stage.restored_networks} of {counted(stage.affected_networks, 'network')}"
    text = f"stage {stage.number}: worked on {mended}; {whole} whole again"
    if stage.HasField("measured_mbps"):
        text += f", goodput {stage.measured_mbps:.4g} of {stage.affected_mbps:g} Mbit/s"
    return text

"""What broke, and what was done about it: faults, incidents, repairs and stages."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from reknit.tables.checks import APPLICATION
from reknit.tables.layout import ABSENT, Column, Layout, Toned, faint_if, given, warning_notes
from reknit.v1.result_pb2 import ActiveFault, Incident, Repair, Stage
from reknit.wording import (
    clock_text,
    failure_text,
    fault_text,
    listed,
    loss_text,
    moves_text,
    number,
    rate_text,
    repair_text,
    rerouted_links,
)

_predicted, _late = given("predicted_outage_ms"), given("late_ms")


def _is_of_earlier_release(incident: Incident) -> bool:
    """Its `outage_ms` is only that of the restored links. A journal may hold such incidents."""
    return bool(incident.affected_links and not incident.networks)


def _outage(incident: Incident) -> str:
    if _is_of_earlier_release(incident):
        return ABSENT
    is_known = incident.complete or incident.HasField("outage_ms")
    return given("outage_ms")(incident) if is_known else "..."


def _link_outage(incident: Incident) -> str:
    text = given("outage_ms" if _is_of_earlier_release(incident) else "link_outage_ms")(incident)
    return faint_if(text == _outage(incident) and not incident.predicted_outage_ms, text)


def restored_cell(incident: Incident) -> str:
    if not incident.affected_links:
        return "no link hit"
    text = f"{incident.restored_links} of {incident.affected_links}"
    text += f"\n+{incident.partial_links} in part" * bool(incident.partial_links)
    text += f"\n+{rerouted} rerouted" if (rerouted := rerouted_links(incident)) else ""
    if incident.restored_links == incident.affected_links:
        return Toned(text, "good")
    is_helped = incident.restored_links or incident.restored_mbps or rerouted
    return Toned(text, "warn" if is_helped else "bad")


def _planned(each: Incident | Stage) -> str:
    text = f"{rate_text(each.restored_mbps)} of {rate_text(each.affected_mbps)}"
    return text if each.affected_mbps else ABSENT


def _incident_notes(incident: Incident) -> list[str]:
    hit = f"hit {listed(list(incident.networks))}" * bool(incident.networks)
    by = f"restored by {', '.join(incident.strategies)}" * bool(incident.strategies)
    by += " (precomputed)" * bool(by and incident.precomputed)
    by += f" (planned by {incident.planned_by})" * bool(by and incident.planned_by)
    told = "; ".join(filter(None, (hit, by))), moves_text(incident.moves)
    dark = sorted(name for name, ms in incident.network_outages_ms.items() if math.isinf(ms))
    which = Toned(f"not back: {listed(dark)}" * bool(dark and len(incident.networks) > 1), "bad")
    return [*told, which, *warning_notes(incident.warnings)]


_GOODPUT = "Goodput\nMbit/s"
INCIDENTS = Layout[Incident](
    [Column("#", lambda i: str(i.id)), Column("Failed", lambda i: failure_text(i.failed))],
    [
        Column("At", lambda i: clock_text(i.at_s)),
        Column(
            "Restored",
            restored_cell,
            "virtual links with a new path, of those that it broke (planned)",
        ),
        Column("Outage", _outage, "the longest that any traffic which it hit was dark (measured)"),
        APPLICATION,
        Column(
            "Predicted",
            lambda i: faint_if(not i.predicted_outage_ms, _predicted(i)),
            "the outage on links, by the delays and the controller's place (planned)",
            is_detail=True,
        ),
        Column(
            "On links",
            _link_outage,
            "the outage of the restored virtual links alone (measured)",
            is_detail=True,
        ),
        Column(
            "End to end",
            given("end_to_end_outage_ms"),
            "the outage between the routers that are still up (measured)",
            is_detail=True,
        ),
        Column(
            "Recovery",
            given("recovery_ms"),
            "from the fault to the last change: detect, plan, apply (measured)",
            is_detail=True,
        ),
        Column(
            "Struck late",
            lambda i: faint_if(i.late_ms < 5, _late(i)),
            "how long after its time the fault struck (measured)",
            is_detail=True,
        ),
        Column(
            "Noise",
            lambda i: faint_if(not i.noisy, given("noise_ms")(i)),
            "how much of the outage a stalled or busy machine could account for (measured)",
            is_detail=True,
        ),
        Column("Planned\nMbit/s", _planned, "bandwidth reserved again, of what was lost (planned)"),
        Column(
            _GOODPUT,
            lambda i: given("measured_mbps", rate_text)(i) if i.affected_links else ABSENT,
            "payload delivered afterwards; headers take up to 2% (measured)",
        ),
    ],
    _incident_notes,
)

REPAIRS = Layout[Repair](
    [Column("Repair", repair_text)],
    [Column("At", given("at_s", clock_text)), Column("Restored", lambda r: str(len(r.restored)))],
    lambda repair: [moves_text(repair.moves)],
)

STAGES = Layout[Stage](
    [Column("Stage", lambda s: str(s.number))],
    [
        Column("At", lambda s: clock_text(s.at_s)),
        Column("Given\nCPU", lambda s: number(sum(node.cpu for node in s.nodes))),
        Column("Given\nMbit/s", lambda s: rate_text(sum(link.mbps for link in s.links))),
        Column("Whole again", lambda s: f"{s.restored_networks} of {s.affected_networks}"),
        Column("Overhead", lambda s: number(s.overhead), is_detail=True),
        Column("Penalty", lambda s: number(s.penalty), is_detail=True),
        Column("Planned\nMbit/s", _planned),
        Column(_GOODPUT, given("measured_mbps", rate_text)),
    ],
)


def _until(each: ActiveFault) -> str:
    """A group or a region ends with the last of its parts, and others may be back already."""
    if each.HasField("ended_s"):
        return clock_text(each.ended_s)
    has_parts = each.fault.WhichOneof("kind") in ("group_down", "region_down")
    return Toned("not all back" if has_parts else "in force", "bad")


FAULTS = Layout[ActiveFault](
    [Column("Fault", lambda f: fault_text(f.fault))],
    [
        Column("From", lambda f: clock_text(f.fault.at_s)),
        Column("Until", _until),
        Column(
            "Outage", given("outage_ms"), "the longest that it kept any traffic dark (measured)"
        ),
        APPLICATION,
    ],
    lambda fault: [loss_text(fault).removeprefix("; ")],
)


class Mark(NamedTuple):
    """A moment to draw on a plot."""

    at_s: float
    kind: str
    """Either "fault" or "repair"."""
    text: str


def marks(
    faults: Iterable[ActiveFault], incidents: Iterable[Incident], repairs: Iterable[Repair]
) -> list[Mark]:
    """Incidents and repairs add what came from outside, and the parts of a staged repair."""
    found = [Mark(i.at_s, "fault", f"{failure_text(i.failed)} down") for i in incidents]
    found += [Mark(each.at_s, "repair", repair_text(each)) for each in repairs]
    for each in faults:
        found.append(Mark(each.fault.at_s, "fault", text := fault_text(each.fault)))
        found += [Mark(each.ended_s, "repair", f"end of {text}")] * each.HasField("ended_s")
    return sorted({(round(each.at_s, 2), each.kind): each for each in found}.values())

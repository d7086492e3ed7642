"""Holds a run against its scenario's `expect`."""

from collections.abc import Iterable

from reknit.inputs.specs import ScenarioSpec
from reknit.records.beliefs import Beliefs
from reknit.records.blackouts import Dark, blackout_message
from reknit.v1.result_pb2 import Result
from reknit.wording import blackout_place, counted, listed

_MOST_LINES = 20


def unmet_expectations(
    scenario: ScenarioSpec, result: Result, measured: bool, unnoticed: Iterable[str]
) -> list[str]:
    """Give a line for each miss. An outage that should have been measured, but was not, is one."""
    unmet, least_accepted = [], scenario.min_accepted
    accepted, requests = sum(each.accepted for each in result.initial), len(result.initial)
    if least_accepted is not None and accepted < least_accepted * requests - 1e-9:
        share = f"{accepted} of {counted(requests, 'network')} accepted"
        unmet.append(f"{share}; min_accepted is {least_accepted:g}")
    least_ratio, longest_ms = scenario.min_restored_ratio, scenario.max_outage_ms
    if (least_ratio, longest_ms) != (None, None):
        unmet += [f"{fault} was never noticed, so nothing was restored" for fault in unnoticed]
    for incident in (each for each in result.incidents if each.affected_links):
        prefix = f"incident {incident.id}"
        ratio = incident.restored_links / incident.affected_links
        if incident.affected_mbps:
            ratio = incident.restored_mbps / incident.affected_mbps
        if least_ratio is not None and ratio < least_ratio - 1e-12:
            unmet.append(f"{prefix} restored {ratio:.4g}; min_restored_ratio is {least_ratio:g}")
        elif least_ratio == 1 and incident.restored_links < incident.affected_links:
            unmet.append(f"{prefix} left a link without bandwidth down; min_restored_ratio is 1")
        if longest_ms is None or not measured:
            continue
        limit = f"max_outage_ms is {longest_ms:g}"
        if incident.HasField("outage_ms") and incident.outage_ms > longest_ms:
            unmet.append(f"{prefix} had an outage of {incident.outage_ms:.4g} ms; {limit}")
        elif any(v.restored or v.rerouted for v in incident.links) and not incident.HasField(
            "outage_ms"
        ):
            unmet.append(f"{prefix} has no measured outage; {limit}")
    if longest_ms is not None and (dropped := result.coverage.blackouts_dropped):
        unmet.append(f"{counted(dropped, 'blackout')} were too many to keep, and so to judge")
    return unmet


def too_dark(
    longest_ms: float,
    blackouts: Iterable[Dark],
    beliefs: Beliefs,
    result: Result,
    started_ns: int,
) -> list[str]:
    """Give a line for each darkness of what was believed up, unless its incident has said it."""
    said_ms, misses = {each.id: each.outage_ms for each in result.incidents}, []
    for dark in (each for each in blackouts if each.span.length_ns > longest_ms * 1e6):
        dark_ms = beliefs.unexpected_ns(dark.span) / 1e6
        is_said = len(dark.span.key) == 2 and dark_ms <= said_ms.get(dark.incident, 0)
        if dark_ms > longest_ms and not is_said:
            misses.append((dark_ms, blackout_message(dark, started_ns)))
    misses.sort(key=lambda miss: -miss[0])
    lines = [
        f"{blackout_place(blackout)} was dark for {dark_ms:.4g} ms while believed up, in a blackout"
        f" at {blackout.at_s:.4g} s; max_outage_ms is {longest_ms:g}"
        for dark_ms, blackout in misses[:_MOST_LINES]
    ]
    more = len(misses) - len(lines)
    lines += _stalls(longest_ms, result)[: _MOST_LINES - len(lines)]
    return lines + [f"so it was in {counted(more, 'more blackout')}"] * bool(more)


def _stalls(longest_ms: float, result: Result) -> list[str]:
    """Give a line for each stall of a TCP flow that is too long, though it is no blackout."""
    changes = [(f"incident {each.id}", each.flows) for each in result.incidents]
    changes += [(f"the repair at {each.at_s:.4g} s", each.flows) for each in result.repairs]
    judged_ms = {(b.network, b.flow, round(b.duration_ms, 3)) for b in result.blackouts if b.flow}
    return [
        f"flow {flow.network}/{flow.name} stalled for {flow.stall_ms:.4g} ms in {change};"
        f" max_outage_ms is {longest_ms:g}"
        for change, flows in changes
        for flow in flows
        if flow.stall_ms > max(longest_ms, 2 * flow.interval_ms) and flow.HasField("trace")
        if (flow.network, flow.name, round(flow.stall_ms, 3)) not in judged_ms
    ]


def doubts_about(scenario: ScenarioSpec, result: Result, measured: bool) -> list[str]:
    """Say what an `expect` that is met would leave unsaid."""
    doubts, longest_ms = [], scenario.max_outage_ms
    refused = [each.name for each in result.initial if not each.accepted]
    has_limits = (scenario.min_restored_ratio, longest_ms) != (None, None)
    if refused and has_limits and scenario.min_accepted is None:
        doubts.append(
            f"expect says nothing of the networks that were refused: {listed(refused)};"
            " add min_accepted"
        )
    if not measured and any(each.network.flows for each in scenario.networks):
        doubts.append("the flows were not run: a simulation has no packets")
    if longest_ms is not None and not measured:
        doubts.append("expect.max_outage_ms was not checked: a simulation measures no outage")
    elif (
        longest_ms is not None and (visible_ms := result.coverage.shortest_visible_ms) > longest_ms
    ):
        doubts.append(
            f"expect.max_outage_ms is {longest_ms:g}, but away from the faults a gap of up to"
            f" {visible_ms:g} ms could go unseen"
        )
    return doubts

"""The figures of a whole run, as the papers define them."""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import Any

from reknit.records.spells import Spells
from reknit.records.timeline import Timeline
from reknit.v1.result_pb2 import Embedding, Incident, Result, Summary


def _mean(values: Iterable[float]) -> float | None:
    listed = list(values)
    return fmean(listed) if listed else None


def _mean_of(field: str, answers: Iterable[Any]) -> float | None:
    return _mean(getattr(each, field) for each in answers if each.HasField(field))


def _objective(answers: Iterable[Any]) -> float | None:
    values = [each.objective for each in answers if each.HasField("objective")]
    return sum(values) if values else None


def _is_unproved(answer: Any) -> bool:
    return bool(answer.HasField("optimal") and not answer.optimal)


def summarise(result: Result, timeline: Timeline, price: float) -> Summary:
    """What has no meaning for this run, such as a share of nothing, is left absent."""
    accepted, incidents = [each for each in result.initial if each.accepted], result.incidents
    affected_links = sum(each.affected_links for each in incidents)
    affected_mbps = sum(each.affected_mbps for each in incidents)
    restored_links, has_time = (
        sum(each.restored_links for each in incidents),
        bool(timeline.presence_s),
    )

    def profit(cost: str) -> float:
        return sum(
            float(price * each.revenue - getattr(each, cost))
            * (timeline.presence_s[each.name] if has_time else 1)
            for each in accepted
        )

    answers: list[Any] = [*accepted, *incidents, *result.stages]
    summary = Summary(
        requests=len(result.initial),
        accepted=len(accepted),
        acceptance=len(accepted) / len(result.initial) if result.initial else None,
        revenue=sum(each.revenue for each in accepted),
        cost=sum(each.cost for each in accepted),
        reserved_cost=sum(each.reserved_cost for each in accepted),
        profit=profit("cost"),
        backup_share=_mean(each.backup_share for each in accepted),
        splitting_overhead=_mean(each.splitting_overhead for each in accepted),
        embed_ms=_mean(each.plan_ms for each in result.initial),
        incidents=len(incidents),
        affected_links=affected_links,
        restored_links=restored_links,
        affected_mbps=affected_mbps,
        restored_mbps=sum(each.restored_mbps for each in incidents),
        recovery_efficiency=restored_links / affected_links if affected_links else None,
        survived_bandwidth=sum(each.survived_mbps for each in incidents) / affected_mbps
        if affected_mbps
        else None,
        recovery_cost=sum(each.cost for each in incidents),
        penalty=sum(each.penalty for each in incidents),
        plan_ms=sum(each.plan_ms for each in incidents),
        unproved=sum(map(_is_unproved, answers)),
        fallbacks=sum(bool(each.planned_by) for each in answers),
        embedding_objective=_objective(accepted),
        recovery_objective=_objective(incidents),
    )
    predicted_ms = [e.predicted_outage_ms for e in incidents if e.HasField("predicted_outage_ms")]
    if predicted_ms:
        summary.predicted_outage_ms = max(predicted_ms)
    if restored_links:
        summary.cost_per_restored_link = summary.recovery_cost / restored_links
    if summary.cost:
        summary.revenue_to_cost = summary.revenue / summary.cost
    if affected_links > restored_links:
        summary.normalised_penalty = summary.penalty / (affected_links - restored_links)
    if accepted and all(each.HasField("objective") for each in accepted):
        summary.objective_profit = profit("objective")
    timeline.summarise(summary)
    if accepted:
        summary.failed_share = summary.failed_networks / len(accepted)
    _add_protection(summary, accepted, incidents)
    _add_measured(summary, result)
    _add_flows(summary, result)
    _add_stages(summary, result)
    return summary


def _add_protection(
    summary: Summary, accepted: Sequence[Embedding], incidents: Sequence[Incident]
) -> None:
    protected = [each for each in accepted if each.HasField("guarantee")]
    connected = (each for each in protected if each.guarantee.kind == "connectivity")
    shares = [each.class_shares for each in incidents if each.HasField("class_shares")]
    means = Summary(
        path_hops=_mean_of("path_hops", accepted),
        backup_path_hops=_mean_of("backup_path_hops", protected),
        backup_route_hops=_mean_of("backup_route_hops", protected),
        added_links=_mean(sum(link.added for link in each.links) for each in connected),
        high_class_share=_mean(each.high for each in shares),
        medium_class_share=_mean(each.medium for each in shares),
        low_class_share=_mean(each.low for each in shares),
    )
    summary.MergeFrom(means)


def _add_measured(summary: Summary, result: Result) -> None:
    """A figure stands for the run only if every incident that should have it does."""
    hit = [each for each in result.incidents if each.affected_links]
    back = [
        each
        for each in hit
        if each.restored_mbps or any(v.restored or v.rerouted for v in each.links)
    ]
    if back and all(each.HasField("outage_ms") for each in back):
        summary.outage_ms = max(each.outage_ms for each in back)
    paired = [each for each in result.incidents if each.pairs]
    if paired and all(each.HasField("end_to_end_outage_ms") for each in paired):
        summary.end_to_end_outage_ms = max(each.end_to_end_outage_ms for each in paired)
    if hit and all(each.HasField("recovery_ms") for each in hit):
        summary.recovery_ms = max(each.recovery_ms for each in hit)
    # One that hit nothing counts with 0, as it does in `restored_mbps`, so that the means compare.
    if result.incidents and all(each.HasField("measured_mbps") for each in result.incidents):
        summary.measured_mbps = sum(each.measured_mbps for each in result.incidents)


def _add_flows(summary: Summary, result: Result) -> None:
    if not result.flows:
        return
    udp = {(each.network, each.name): each for each in result.flows if each.protocol == "udp"}
    impacts = [each for incident in result.incidents for each in incident.flows]
    impacts += [each for repair in result.repairs for each in repair.flows]
    of_udp = [each for each in impacts if (each.network, each.name) in udp]
    of_tcp = [each for each in impacts if (each.network, each.name) not in udp]
    for figure, among in (
        ("outage_ms", impacts),
        ("loss_derived_ms", of_udp),
        ("rate_derived_ms", of_udp),
        ("stall_ms", of_tcp),
        ("added_delay_ms", [each for each in impacts if each.HasField("added_delay_ms")]),
    ):
        if among and all(each.HasField(figure) for each in among):
            setattr(summary, f"flow_{figure}", max(getattr(each, figure) for each in among))
    for figure in ("lost", "out_of_order", "duplicates") if udp else ():
        setattr(summary, f"flow_{figure}", sum(getattr(each, figure) for each in udp.values()))
    summary.flow_goodput_mbps = sum(each.goodput_mbps for each in result.flows)


def add_blackouts(summary: Summary, result: Result, timeline: Timeline, longest_ms: float) -> None:
    """Links that an embedder added do not count: nobody asked for them."""
    added = {(each.name, v.name) for each in result.initial for v in each.links if v.added}
    blackouts = [each for each in result.blackouts if (each.network, each.link) not in added]
    summary.worst_blackout_ms = longest_ms
    if result.coverage.blackouts_dropped:
        return
    summary.blackouts = len(blackouts)
    summary.unexplained_blackouts = sum(not each.incident for each in blackouts)
    dark_s = {network: Spells(math.inf) for network in timeline.arrivals_s}
    for each in blackouts:
        arrival_s, end_s = timeline.arrivals_s[each.network], each.at_s + each.duration_ms / 1000
        departure_s = arrival_s + timeline.presence_s[each.network]
        dark_s[each.network].add(max(arrival_s, each.at_s), min(departure_s, end_s))
    if present_s := sum(timeline.presence_s.values()):
        dark_share = sum(spells.total for spells in dark_s.values()) / present_s
        summary.measured_availability = max(0, 1 - dark_share)


def _add_stages(summary: Summary, result: Result) -> None:
    if stages := result.stages:
        summary.stages = len(stages)
        summary.stage_overhead = sum(each.overhead for each in stages)
        summary.stage_penalty = sum(each.penalty for each in stages)
        summary.first_stage_mbps = stages[0].restored_mbps
        if stages[0].HasField("measured_mbps"):
            summary.first_stage_measured_mbps = stages[0].measured_mbps
        if stages[0].affected_networks:
            summary.restored_in_first_stage = (
                stages[0].restored_networks / stages[0].affected_networks
            )
        if stages[-1].affected_networks:
            summary.restored_by_last_stage = (
                stages[-1].restored_networks / stages[-1].affected_networks
            )

"""The figures of a whole run, as the papers define them."""

import math
from collections.abc import Callable, Container, Iterable, Sequence
from statistics import fmean
from typing import Any

from reknit.records.intervals import IntervalSet
from reknit.records.outages import dark_traffic, length_ms
from reknit.records.record import Record
from reknit.records.timeline import Timeline
from reknit.v1.result_pb2 import Embedding, Incident, Result, Summary


def _mean(values: Iterable[float]) -> float | None:
    listed = list(values)
    return fmean(listed) if listed else None


def _mean_of(field: str, answers: Iterable[Any]) -> float | None:
    return _mean(getattr(each, field) for each in answers if each.HasField(field))


def _worst(field: str, parts: Sequence[Any]) -> float | None:
    """Give the largest value of a field, if every part has it or one is infinite."""
    worst = max((getattr(each, field) for each in parts), default=None)
    return worst if worst == math.inf or all(each.HasField(field) for each in parts) else None


def _objective(answers: Iterable[Any]) -> float | None:
    values = [each.objective for each in answers if each.HasField("objective")]
    return sum(values) if values else None


def _is_unproved(answer: Any) -> bool:
    return bool(answer.HasField("optimal") and not answer.optimal)


def _taken(embedding: Embedding) -> float:
    """Give a network's cost, in which a shared backup counts with what it added to its pool."""
    if not any(path.shared for link in embedding.links for path in link.paths):
        return embedding.cost
    cpu = embedding.revenue - sum(link.bandwidth_mbps for link in embedding.links if not link.added)
    return cpu + embedding.reserved_cost


def after_warm_up(result: Result, early: Container[str]) -> Result:
    """Keep the parts that figures come from, without what happened first or arrived `early`."""
    if not (start_s := result.warm_up_s):
        return result
    return Result(
        initial=[each for each in result.initial if each.name not in early],
        incidents=[each for each in result.incidents if each.at_s >= start_s],
        stages=[each for each in result.stages if each.at_s >= start_s],
        repairs=[each for each in result.repairs if each.at_s >= start_s],
        flows=result.flows,
        checks=result.checks,
    )


def summarise(result: Result, timeline: Timeline, price: float, covers_all: bool) -> Summary:
    """Work out a run's figures. One with no meaning, such as a share of nothing, is absent."""
    accepted, incidents = [each for each in result.initial if each.accepted], result.incidents
    affected_links = sum(each.affected_links for each in incidents)
    affected_mbps = sum(each.affected_mbps for each in incidents)
    restored_links = sum(each.restored_links for each in incidents)

    def profit(cost: Callable[[Embedding], float]) -> float:
        return sum(
            (price * each.revenue - cost(each))
            * (timeline.presence_s[each.name] if timeline.presence_s else 1)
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
        profit=profit(_taken),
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
    if taken := sum(map(_taken, accepted)):
        summary.revenue_to_cost = summary.revenue / taken
    if delays_ms := [
        v.delay_ms for each in incidents for v in each.links if v.HasField("delay_ms")
    ]:
        summary.restored_delay_ms = max(delays_ms)
    if affected_links > restored_links:
        summary.normalised_penalty = summary.penalty / (affected_links - restored_links)
    if accepted and all(each.HasField("objective") for each in accepted):
        summary.objective_profit = profit(lambda each: each.objective)
    timeline.summarise(summary, covers_all)
    if accepted:
        summary.failed_share = sum(e.name in timeline.ever_failed for e in accepted) / len(accepted)
    _add_protection(summary, accepted, incidents)
    _add_measured(summary, result)
    _add_flows(summary, result)
    _add_stages(summary, result)
    if result.checks:
        summary.failed_checks = sum(not each.passed for each in result.checks)
    if repeated := [each for each in result.checks if each.HasField("longest_failing_s")]:
        summary.longest_failing_s = max(each.longest_failing_s for each in repeated)
    return summary


def _add_protection(
    summary: Summary, accepted: Sequence[Embedding], incidents: Sequence[Incident]
) -> None:
    protected = [each for each in accepted if each.HasField("guarantee")]
    connected = (each for each in protected if each.guarantee.kind == "connectivity")
    shares = [each.class_shares for each in incidents if each.HasField("class_shares")]
    means = Summary(
        path_hops=_mean_of("path_hops", accepted),
        path_delay_ms=_mean_of("path_delay_ms", accepted),
        backup_path_hops=_mean_of("backup_path_hops", protected),
        backup_route_hops=_mean_of("backup_route_hops", protected),
        added_links=_mean(sum(link.added for link in each.links) for each in connected),
        high_class_share=_mean(each.high for each in shares),
        medium_class_share=_mean(each.medium for each in shares),
        low_class_share=_mean(each.low for each in shares),
    )
    summary.MergeFrom(means)


def _add_measured(summary: Summary, result: Result) -> None:
    hit = [each for each in result.incidents if each.affected_links]
    back = [
        each
        for each in hit
        if each.restored_mbps or any(v.restored or v.rerouted for v in each.links)
    ]
    paired = [each for each in result.incidents if each.pairs]
    worst = Summary(
        link_outage_ms=_worst("link_outage_ms", back),
        end_to_end_outage_ms=_worst("end_to_end_outage_ms", paired),
        recovery_ms=_worst("recovery_ms", hit),
    )
    summary.MergeFrom(worst)
    if timed := [each for each in result.incidents if each.HasField("noise_ms")]:
        summary.noise_ms = max(each.noise_ms for each in timed)
        summary.noisy_incidents = sum(each.noisy for each in timed)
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
        ("outage_ms", [*impacts, *(e for e in result.flows if impacts or e.outage_ms)]),
        ("loss_derived_ms", of_udp),
        ("rate_derived_ms", of_udp),
        ("stall_ms", of_tcp),
        ("added_delay_ms", [each for each in impacts if each.HasField("added_delay_ms")]),
    ):
        if (worst := _worst(figure, among)) is not None:
            setattr(summary, f"flow_{figure}", worst)
    for figure in ("lost", "out_of_order", "duplicates") if udp else ():
        setattr(summary, f"flow_{figure}", sum(getattr(each, figure) for each in udp.values()))
    summary.flow_goodput_mbps = sum(each.goodput_mbps for each in result.flows)


def add_blackouts(result: Result, record: Record, timeline: Timeline, zero_ns: int) -> None:
    """Add the blackouts' figures. With a hole in the record, only an infinite outage is given."""
    summary, is_whole = result.summary, not (record.unwatched or record.dropped)
    parts = [part for span in record.every_span() for part in dark_traffic(record, span)]
    if warm_s := result.warm_up_s:
        parts = [p for p in parts if p.is_endless or p.end_ns >= zero_ns + 1e9 * warm_s]
    worst_ms = max(map(length_ms, parts), default=0)
    if is_whole or worst_ms == math.inf:
        summary.worst_blackout_ms = worst_ms
        incidents = after_warm_up(result, ()).incidents
        outages_ms = [each.outage_ms for each in incidents if each.HasField("outage_ms")]
        if outages_ms or worst_ms:
            summary.outage_ms = max([worst_ms, *outages_ms])
    if not record.dropped:
        added = {(each.name, v.name) for each in result.initial for v in each.links if v.added}
        blackouts = [each for each in result.blackouts if (each.network, each.link) not in added]
        blackouts = [b for b in blackouts if not warm_s or b.at_s + b.duration_ms / 1000 >= warm_s]
        summary.blackouts = len(blackouts)
        summary.unexplained_blackouts = sum(not each.incident for each in blackouts)
    if is_whole and summary.HasField("window_s"):
        dark_s = {network: IntervalSet(math.inf) for network in timeline.arrivals_s}
        for part in parts:
            start_s, end_s = ((each - zero_ns) / 1e9 for each in (part.start_ns, part.end_ns))
            arrival_s = timeline.arrivals_s[network := part.key[0]]
            departure_s = arrival_s + timeline.presence_s[network]
            dark_s[network].add(max(arrival_s, start_s), min(departure_s, end_s))
        dark_share = sum(each.total for each in dark_s.values()) / sum(timeline.presence_s.values())
        summary.measured_availability = max(0, 1 - dark_share)


def _add_stages(summary: Summary, result: Result) -> None:
    if not result.stages:
        return
    stages, first, last = result.stages, result.stages[0], result.stages[-1]
    summary.stages = len(stages)
    summary.stage_overhead = sum(each.overhead for each in stages)
    summary.stage_penalty = sum(each.penalty for each in stages)
    summary.first_stage_mbps = first.restored_mbps
    if first.HasField("measured_mbps"):
        summary.first_stage_measured_mbps = first.measured_mbps
    if first.affected_networks:
        summary.restored_in_first_stage = first.restored_networks / first.affected_networks
    if last.affected_networks:
        summary.restored_by_last_stage = last.restored_networks / last.affected_networks

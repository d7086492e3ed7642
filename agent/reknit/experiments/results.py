"""Puts the result of a run together, with its verdict."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, pairwise

from reknit.inputs.specs import Expectation, ScenarioSpec
from reknit.limits import FORMAT_VERSION
from reknit.records.bounds import measured_bounds
from reknit.records.causes import Strike
from reknit.records.checks import add_check_outages
from reknit.records.describe import round_trip_messages, substrate_message
from reknit.records.flows import flow_warnings
from reknit.records.optical_use import optical_summary
from reknit.records.outages import add_fault_outages
from reknit.records.planned_bounds import planned_bounds, unseen_bounds
from reknit.records.summary import add_blackouts, after_warm_up, summarise
from reknit.records.timeline import Timeline
from reknit.records.verdict import conclude, judge
from reknit.testbed import queries
from reknit.testbed.testbed import Testbed
from reknit.v1.result_pb2 import ActiveFault, Embedding, Result
from reknit.wording import is_soft

_NOTABLE_STALL_MS = 200


def result_of(
    testbed: Testbed,
    scenario: ScenarioSpec,
    timeline: Timeline,
    initial: Sequence[Embedding],
    strikes: Sequence[Strike],
    is_brief: bool,
) -> Result:
    records, faults = testbed.records, _faults(testbed)
    incidents = records.incidents.all()
    if testbed.instruments:
        add_fault_outages(records.record, faults)
        add_check_outages(records.checks, incidents, faults)
    warm_up_s, specs = scenario.warm_up_s, list(zip(initial, scenario.networks, strict=True))
    early = {e.name for e, spec in specs if spec.arrive_s is not None and spec.arrive_s < warm_up_s}
    optical = [each for each, spec in specs if spec.optical and each.name not in early]
    result = Result(
        version=FORMAT_VERSION,
        backend=testbed.backend,
        seed=testbed.spec.seed,
        rate_scale=testbed.spec.rate_scale,
        warm_up_s=warm_up_s,
        figures=records.figures(),
        initial=initial,
        incidents=incidents,
        checks=[each.message() for each in records.checks],
        stages=records.stages,
        optical=optical_summary(optical, timeline.utilisation) if optical else None,
        disturbances=[each for each in faults if is_soft(each.fault)],
        timeline=timeline.moments,
        broken=records.broken,
        flows=records.flows.lives(),
        repairs=sorted(records.flows.repairs, key=lambda repair: repair.at_s),
        downtimes=timeline.downtimes(),
        round_trips=round_trip_messages(testbed.state),
    )
    if not is_brief:
        result.final.extend(queries.describe_networks(testbed))
        result.substrate.CopyFrom(substrate_message(testbed.spec.substrate))
        result.faults.extend(faults)
        result.down.CopyFrom(testbed.call(partial(queries.describe_down, testbed)))
    covers_all = bool(scenario.duration_s) or _ends_calmly(result, strikes)
    if not covers_all:
        result.notes.append(
            "set duration_s to get availability: without it, nothing says how long the run lasts"
        )
    if warm_up_s:
        result.notes.append(f"the figures leave out the first {warm_up_s:g} s, a warm-up")
    result.summary.CopyFrom(
        summarise(after_warm_up(result, early), timeline, scenario.price, covers_all)
    )
    if testbed.instruments:
        _add_measurements(result, testbed, timeline)
    result.warnings.extend([*records.warnings(), *_warnings(result, scenario)])
    if result.broken:
        result.unmet.append(f"the testbed was broken: {result.broken}")
    if scenario.expect or scenario.checks:
        _judge_applications(result, scenario, testbed)
        if scenario.expect:
            _judge_traffic(result, scenario.expect, testbed, scenario, timeline, strikes)
        else:
            result.notes.append(
                "only checks and commands were judged: the scenario has no `expect`"
            )
            conclude(result)
    return result


def _faults(testbed: Testbed) -> list[ActiveFault]:
    """List all that struck. Those without a signal that go on have their losses so far."""
    injector = testbed.injector
    soft = {n for n, fault in dict(injector.faults.active).items() if fault.is_soft}
    going_on = {each.id: each for each in injector.in_force() if each.id in soft} if soft else {}
    return [going_on.get(each.id, each) for each in testbed.records.faults]


def _ends_calmly(result: Result, strikes: Sequence[Strike]) -> bool:
    """Say whether the time until the last event covers all that happened."""
    hits_s = [each.at_s for each in result.incidents if each.networks]
    hits_s += [each.at_s for each in strikes if each.is_felt]
    last = result.timeline[-1]
    return not last.failed_networks and all(at_s < last.at_s for at_s in hits_s)


def _add_measurements(result: Result, testbed: Testbed, timeline: Timeline) -> None:
    records = testbed.records
    result.blackouts.extend(records.blackouts())
    result.coverage.CopyFrom(queries.describe_coverage(testbed))
    if delay := queries.describe_delay(testbed):
        result.delay.CopyFrom(delay)
    if result.coverage.HasField("shortest_visible_ms"):
        add_blackouts(result, records.record, timeline, records.started_ns)


def _judge_applications(result: Result, scenario: ScenarioSpec, testbed: Testbed) -> None:
    if not testbed.instruments:
        lack = "was not run: sim runs no commands"
        result.unchecked.extend(f"check {each.name} {lack}" for each in scenario.checks)
        return
    for check in result.checks:
        result.figures.update({f"{check.name}.{key}": v for key, v in check.figures.items()})
        result.unmet.extend([f"check {check.name} {check.reason}"] * (not check.passed))
    checked = {each.where[0] for each in scenario.checks}
    for (network, _), text in dict(testbed.instruments.status.failed_commands).items():
        if network in checked or not scenario.expect or scenario.expect.concerns(network):
            result.unmet.append(text)


def _judge_traffic(
    result: Result,
    expect: Expectation,
    testbed: Testbed,
    scenario: ScenarioSpec,
    timeline: Timeline,
    strikes: Sequence[Strike],
) -> None:
    if testbed.instruments:
        bounds = measured_bounds(testbed.records.record, expect, testbed.records.started_ns)
        bounds = chain(bounds, unseen_bounds(expect, timeline.downs, result.blackouts))
    else:
        networks = {each.network.name: each.network for each in scenario.networks}
        bounds = planned_bounds(expect, networks, timeline.downs, result.incidents, strikes)
        result.notes.append("only the plan was judged: sim sends no packets")
    judge(result, expect, bounds, {f: hit for s in strikes for f, hit in s.unnoticed.items()})
    limit_ms, visible_ms = expect.max_outage_ms, result.coverage.shortest_visible_ms
    if limit_ms is not None and visible_ms > limit_ms:
        unseen = f"away from the faults a gap of up to {visible_ms:g} ms could go unseen"
        result.warnings.append(f"expect.max_outage_ms is {limit_ms:g}, but {unseen}")


def _warnings(result: Result, scenario: ScenarioSpec) -> Iterator[str]:
    for earlier, later in pairwise(each for each in result.incidents if each.injected):
        if later.at_s < earlier.at_s:
            order = f"the fault at {later.at_s:g} s was found after that at {earlier.at_s:g} s"
            yield f"{order}; `sim` takes them the other way round"
    for incident in result.incidents:
        yield from (f"incident {incident.id}: {text}" for text in incident.warnings)
    for stage in result.stages:
        yield from (f"stage {stage.number}: {text}" for text in stage.warnings)
    for repair in result.repairs:
        yield from (f"repair at {repair.at_s:g} s: {text}" for text in flow_warnings(repair.flows))
    yield from flow_warnings(result.flows)
    if (stall_ms := result.coverage.longest_stall_ms) > _NOTABLE_STALL_MS:
        yield f"the machine stalled for {stall_ms:.0f} ms, unwatched by probes"
    if result.warm_up_s > result.timeline[-1].at_s:
        yield f"the run ended at {result.timeline[-1].at_s:g} s, within its warm-up"
    if result.backend == "sim" and any(each.network.flows for each in scenario.networks):
        yield "the flows were not run: a simulation has no packets"

"""Callers' requests that take more than one actor. They run on the caller's thread."""

import time
from collections.abc import Callable, Sequence

from reknit.control.staged_repair import RepairOver, StageRun
from reknit.inputs.specs import FaultSpec, RepairSpec
from reknit.model import to_mbps
from reknit.records.causes import Mend, Strike
from reknit.testbed.testbed import Testbed
from reknit.v1.agent_pb2 import StepRepairResponse
from reknit.v1.result_pb2 import Repair, Stage
from reknit.wording import stage_text

_POLL_S, _DETECTION_SLACK_S, _SETTLING_S = 0.005, 2, 10


def inject(testbed: Testbed, faults: Sequence[FaultSpec]) -> Strike:
    """Break things together now, and wait for the controller's answer."""
    if testbed.witness and (links := testbed.witness.forewarn(faults, time.monotonic_ns())):
        testbed.live("probe").networks.await_focus(links)
    strike = testbed.injector.strike(faults)
    await_answer(testbed, strike)
    _await_readiness(testbed)
    return strike


def clear(
    testbed: Testbed, fault_ids: Sequence[int], named: FaultSpec | None = None
) -> Repair | None:
    """Clear faults now, and wait for the controller's answer."""
    mend = testbed.injector.clear(fault_ids, named)
    await_answer(testbed, mend)
    _await_readiness(testbed)
    testbed.records.await_repairs(filter(None, [mend.repair]))
    return mend.repair


def await_answer(testbed: Testbed, entry: Strike | Mend) -> None:
    """Wait for the controller's answer; for a limited time, if heartbeats must find the fault."""
    detection, responder = testbed.spec.detection, testbed.controller.responder
    began_ns = entry.struck_ns if isinstance(entry, Strike) else entry.mended_ns
    testbed.call(lambda: None)
    while responder.answered_ns < began_ns and not entry.answered.wait(_POLL_S * 10):
        testbed.call(lambda: None)
    if testbed.instruments and detection:
        delay_s = testbed.spec.control_delay_ms / 1000
        entry.answered.wait(_DETECTION_SLACK_S + 3 * detection.time_s + delay_s)
    testbed.call(lambda: None)


def wait_until(testbed: Testbed, is_so: Callable[[], bool], patience_s: float) -> None:
    """Poll `is_so` on the controller's thread until it holds, or the time is up."""
    deadline = time.monotonic() + patience_s
    while not testbed.call(is_so) and time.monotonic() < deadline:
        time.sleep(_POLL_S)


def _await_readiness(testbed: Testbed) -> None:
    """Wait a limited time for new standbys, so that the caller's next fault finds them."""
    wait_until(testbed, lambda: testbed.controller.is_ready, _SETTLING_S)


def step_repair(testbed: Testbed, spec: RepairSpec) -> StepRepairResponse:
    """Carry the next stage out, and return it once measured; or none, if the repair is over."""
    stage = begin_stage(testbed, spec, None)
    if isinstance(stage, str):
        return StepRepairResponse(warning=stage)
    await_hold_down(testbed, stage)
    return StepRepairResponse(stage=conclude_stage(testbed, stage))


def await_hold_down(testbed: Testbed, stage: StageRun) -> None:
    wait_until(testbed, lambda: not stage.is_held_down(), testbed.spec.hold_down_s + 1)


def begin_stage(testbed: Testbed, spec: RepairSpec, at_s: float | None) -> StageRun | str:
    """Carry a stage out; or else say why damage is left, if any is."""
    stage = StageRun(testbed.controller, testbed.injector, spec, at_s)
    try:
        stage.carry_out()
    except RepairOver as over:
        if str(over):
            testbed.records.warn(str(over))
        return str(over)
    return stage


def conclude_stage(testbed: Testbed, stage: StageRun) -> Stage:
    """Measure and publish a stage, after the re-protection that counts as part of it."""
    controller, record = testbed.controller, stage.record
    wait_until(testbed, lambda: controller.is_ready and controller.protection.settled, 60)

    def describe() -> Callable[[Stage], None] | None:
        stage.describe()
        embeddings, planned = testbed.state.embeddings, {}
        for network, name in controller.responder.damage_log.links if testbed.witness else ():
            if (link := embeddings[network].links[name]).bandwidth_bps:
                planned[network, name] = to_mbps(embeddings[network].carried_bps(link))
        return testbed.witness.goodput.stage_test(planned) if testbed.witness else None

    if measure := testbed.call(describe):
        measure(record)
    testbed.records.stages.append(record)
    testbed.records.events.publish(stage_text(record), stage_completed=record)
    return record

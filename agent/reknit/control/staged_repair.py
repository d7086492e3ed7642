"""Carries out one stage of a repair on its caller's thread: schedule, mend, and remap.

The controller only verifies each plan, and commits it.
"""

import contextlib
import time
from dataclasses import replace
from functools import partial
from random import Random
from typing import Any, Protocol

from reknit.control.background import MOST_TRIES
from reknit.control.controller import Controller
from reknit.control.damage import draw_budget, verify_stage
from reknit.control.strategies import Answer, Failed, Overtaken
from reknit.inputs.specs import RepairSpec
from reknit.model import Damage, Elements, Embedding, Plan, Shortfall, Violation, verify_embedding
from reknit.planning.planner import Planner
from reknit.planning.remapping import Turn, in_place, plan_from, request_for, turns
from reknit.plugin import Refused, RepairBudget, RepairStage
from reknit.records.describe import failure_message
from reknit.v1.result_pb2 import Stage
from reknit.wording import failure_text

_POLL_S = 0.005


class Repairer(Protocol):
    """What a stage needs of the injector: the elements that it holds down, and their repair."""

    def held(self) -> Elements: ...

    def mend_partly(
        self,
        shortfall: Shortfall,
        coming_up: Elements,
        damaged: Elements,
        known_ns: int,
        at_s: float,
    ) -> None: ...


class RepairOver(Exception):
    """There is no stage to carry out. The message, if any, says why damage is left."""


def _elements(damage: Damage) -> Elements:
    return Elements(frozenset(damage.millicpu), frozenset(damage.bps))


class StageRun:
    def __init__(
        self, controller: Controller, repairer: Repairer, spec: RepairSpec, at_s: float | None
    ) -> None:
        self._controller, self._repairer, self._spec = controller, repairer, spec
        self._call, self._strategies = controller.worker.call, controller.strategies
        self._state, self._responder = controller.state, controller.responder
        self.record = Stage(at_s=controller.records.clock_s() if at_s is None else at_s)
        self._response = controller.recovery.begin_stage()
        self._mended = Elements()

    def carry_out(self) -> None:
        """Raise RepairOver if there is nothing to do."""
        with self._controller.requests:
            self._controller.background.run(self._carry_out)

    def is_held_down(self) -> bool:
        """Say whether a link that it mended still waits out `hold_down_s`."""
        return self._call(lambda: not self._mended.links.isdisjoint(self._responder.detector.held))

    def describe(self) -> None:
        """Fill in what it has achieved, on the controller's thread."""
        figures = self._spec, self._budget, self._shares, self._before
        self.record.MergeFrom(self._responder.damage_log.describe(*figures))
        self.record.planned_by = self._response.planned_by
        if unproved := self._response.unproved:
            self.record.MergeFrom(Stage(optimal=False, gap=unproved[0][1].gap))
            self.record.warnings.extend(self._response.proof_warnings())

    def _carry_out(self, planner: Planner) -> None:
        for choice in (self._spec.scheduler, self._spec.embedder):
            planner.prepare(choice)
        started_ns = time.monotonic_ns()
        try:
            polled_ns = self._schedule_and_mend(planner)
            while self._responder.answered_ns < polled_ns:  # It waits behind a control delay.
                self._call(lambda: None)
                time.sleep(_POLL_S)
            self._call(self._follow_scheduler)
            pending = turns(self._state)
            while turn := self._call(lambda: next(pending, None)):
                self._remap(planner, turn)
            self._call(self._end)
        finally:
            self._call(self._resume)
        self.record.plan_ms = (time.monotonic_ns() - started_ns - self._response.apply_ns) / 1e6

    def _schedule_and_mend(self, planner: Planner) -> int:
        scheduler = self._spec.scheduler
        for _ in range(MOST_TRIES):
            budget, occasion = self._call(self._draw_budget)
            seed = self._controller.spec.seed_for("schedule", occasion)
            try:
                try:
                    arguments = scheduler, self._spec.embedder, budget, seed
                    answer = self._strategies.request(planner, "schedule", *arguments)
                except Refused:
                    answer = Answer(scheduler.name, RepairStage({}, {}), None)
                return self._call(partial(self._mend, budget, answer))
            except Failed:
                raise self._over(budget.damage, f"{scheduler.name} failed") from None
            except Overtaken:
                pass
        raise self._over(budget.damage, f"failures overtook {scheduler.name} in {MOST_TRIES} tries")

    def _damage(self) -> Damage:
        """Give the damage, without what is silent or held down: that has lost no capacity."""
        return self._responder.damage_log.damage(
            self._repairer.held(), self._responder.detector.unsignalled
        )

    def _draw_budget(self) -> tuple[RepairBudget, str]:
        ledger, occasion = self._state.ledger, str(self._controller.stages_begun + 1)
        if not (damage := self._damage()):
            raise RepairOver("")
        if not (damage.candidate_nodes(ledger) or damage.candidate_links(ledger, {})):
            raise self._over(damage, "nothing that works is next to it")
        random = Random(self._controller.spec.seed_for("budget", occasion))
        return draw_budget(self._spec, damage, random), occasion

    def _mend(self, budget: RepairBudget, answer: Answer) -> int:
        controller, state, damage = self._controller, self._state, self._damage()
        self._budget = replace(budget, damage=damage)
        if damage != budget.damage:  # A fault has ended meanwhile, and the books do not know yet.
            answer = answer._replace(seen=None)
        self._shares = self._strategies.verify(answer, partial(verify_stage, state, self._budget))
        shortfall, coming_up = damage.after(state.ledger, self._shares.millicpu, self._shares.bps)
        if not shortfall:
            raise self._over(damage, f"{self._spec.scheduler.name} handed nothing out")
        self.record.number = controller.stages_begun = controller.stages_begun + 1
        broken = (e for e in state.embeddings.values() if e.former_hosts or e.former_routes)
        self._before = {embedding.name: embedding for embedding in broken}
        controller.is_in_stage, known_ns = True, self._responder.answered_ns
        self._repairer.mend_partly(
            shortfall, coming_up, _elements(damage), known_ns, self.record.at_s
        )
        self._mended = coming_up | Elements(links=state.substrate.links_of(coming_up.nodes))
        return self._responder.attend(self._mended)

    def _follow_scheduler(self) -> None:
        """Apply the scheduler's own plan, unless what was mended is held down or down again."""
        if (plan := self._shares.plan) is not None:
            with contextlib.suppress(Violation):
                self._commit(self._spec.scheduler.name, self._strategies.checked(plan))

    def _remap(self, planner: Planner, turn: Turn) -> None:
        embedder = self._spec.embedder
        if turn.is_in_place:
            self._call(partial(self._put_back, turn))
            return
        for _ in range(MOST_TRIES):
            if not (lack := self._call(partial(turn.lack, self._state))):
                return
            try:
                request = request_for(*lack)
                answer = self._strategies.ask(planner, embedder, "embed", turn.network, request)
                self._call(partial(self._move, turn, lack[0], answer))
                return
            except (Refused, Failed):
                return
            except Overtaken:
                pass

    def _put_back(self, turn: Turn) -> None:
        if lack := turn.lack(self._state):
            self._commit(self._spec.embedder.name, in_place(self._state, *lack))

    def _move(self, turn: Turn, asked_for: Embedding, answer: Answer) -> None:
        lack = turn.lack(self._state)
        if not lack or lack[0] is not asked_for:
            raise Overtaken
        request = request_for(*lack)

        def check(found: Any) -> Embedding:
            embedding: Embedding = replace(found, standbys=request.standbys)
            verify_embedding(self._state, request, embedding)
            if embedding.added or embedding.optical:
                raise Violation("a remapping cannot add links or lightpaths")
            return embedding

        self._commit(answer.strategy, plan_from(*lack, self._strategies.verify(answer, check)))

    def _commit(self, strategy: str, plan: Plan | None) -> None:
        if plan is not None:
            self._strategies.note_figures(strategy, plan.figures)
        self._controller.recovery.carry_out(strategy, plan, self._response)
        self._controller.records.sample_timeline(self.record.at_s)

    def _end(self) -> None:
        controller = self._controller
        controller.recovery.end_stage(self._mended, self._response)
        controller.records.sample_timeline(self.record.at_s)
        controller.after_change(self._response, True)
        self._responder.report_state()
        self.record.last = not self._damage()

    def _resume(self) -> None:
        self._controller.is_in_stage = False
        self._controller.after_change(None)

    def _over(self, damage: Damage, reason: str) -> RepairOver:
        left = failure_text(failure_message(self._state.substrate, _elements(damage)))
        return RepairOver(f"the repair ended with {left} still damaged: {reason}")

"""Asks plugins for their answers, lets only verified ones through, and reports the others."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

from reknit.inputs.specs import TestbedSpec
from reknit.model import Plan, Violation, verify_plan
from reknit.planning.books import Books
from reknit.planning.planner import Planner, PluginFailed
from reknit.planning.registry import Choice
from reknit.plugin import Refused
from reknit.records.recorder import Recorder
from reknit.v1.result_pb2 import PluginFailure

Outcome = TypeVar("Outcome")


class Answer(NamedTuple):
    """What a strategy said, unverified."""

    strategy: str
    value: Any
    seen: int | None
    """How many changes of the state it was planned with."""


class Failed(Exception):
    """A plugin gave no usable answer. That is on record, and the message says why."""


class Overtaken(Exception):
    """An answer does not fit, and the state has changed since it was planned."""


class Strategies:
    def __init__(
        self, spec: TestbedSpec, books: Books, planner: Planner, records: Recorder
    ) -> None:
        self._spec, self._books, self._planner, self._records = spec, books, planner, records
        self.note_figures = records.note_figures
        self._failures = deque[PluginFailure]()
        """They wait to be published, which must not happen in the middle of a recovery."""

    def ask(
        self, planner: Planner, choice: Choice, function: str, occasion: str, *arguments: object
    ) -> Answer:
        """Call a function of a strategy, on any thread. Raise Refused or Failed."""
        seed, deadline_s = self._spec.seed_for(function, occasion), self._spec.plugin_deadline_s
        call = partial(planner.call, choice, function, *arguments, seed=seed, deadline_s=deadline_s)
        return self._answer(planner, choice, call)

    def request(self, planner: Planner, method: str, choice: Choice, *arguments: object) -> Answer:
        """Call a strategy through a method of the planning process. Raise Refused or Failed."""
        deadline_s = choice.deadline_s(self._spec.plugin_deadline_s)
        call = partial(planner.request, (method, choice, *arguments), deadline_s)
        return self._answer(planner, choice, call)

    def verify(self, answer: Answer, check: Callable[[Any], Outcome]) -> Outcome:
        """Check an answer against the state as it is now. Raise Failed or Overtaken."""
        try:
            return check(answer.value)
        except Exception as error:
            if isinstance(error, Violation) and answer.seen != self._books.count:
                raise Overtaken(str(error)) from None
            raise self.reject(answer.strategy, error) from None

    def recover(self, choice: Choice, occasion: str, if_slow: Callable[[], None]) -> Plan | None:
        self._planner.if_slow = if_slow
        try:
            plan = self.verify(self.ask(self._planner, choice, "recover", occasion), self.checked)
            self.note_figures(choice.name, plan.figures)
            return plan
        except (Refused, Failed):
            return None
        finally:
            self._planner.if_slow = None

    def still_holds(self, strategy: str, plan: Plan) -> bool:
        """Verify a plan that was made ahead, for exactly this state."""
        try:
            self.verify(Answer(strategy, plan, self._books.count), self.checked)
        except Failed:
            return False
        self.note_figures(strategy, plan.figures)
        return True

    def checked(self, plan: Any) -> Plan:
        verify_plan(self._books.state, plan)
        assert isinstance(plan, Plan)
        return plan

    def reject(self, strategy: str, error: Exception) -> Failed:
        detail = (
            str(error) if isinstance(error, Violation) else f"its answer is malformed: {error!r}"
        )
        self._failures.append(PluginFailure(strategy=strategy, cause="invalid", detail=detail))
        return Failed(detail)

    def report(self) -> None:
        """Publish the failures so far, on the controller's thread."""
        while self._failures:
            failure = self._failures.popleft()
            text = f"plugin {failure.strategy} failed ({failure.cause}): {failure.detail}"
            self._records.keep_warning(text)
            self._records.events.publish(text, plugin_failed=failure)

    def _answer(self, planner: Planner, choice: Choice, call: Callable[[], object]) -> Answer:
        try:
            return Answer(choice.name, call(), planner.seen)
        except PluginFailed as error:
            failure = PluginFailure(strategy=choice.name, cause=error.cause, detail=str(error))
            if not planner.is_interrupted:  # Or else the agent stopped it.
                self._failures.append(failure)
            raise Failed(failure.detail) from None

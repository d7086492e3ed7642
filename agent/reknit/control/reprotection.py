"""Whether each network is protected now, and restoring it when failures have used that up."""

from collections.abc import Callable, Iterable
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial

from reknit.control.background import Background
from reknit.control.recovery import moved_links
from reknit.control.strategies import Answer, Failed, Overtaken, Strategies
from reknit.inputs.specs import TestbedSpec
from reknit.model import Embedding, Plan, State, exposure, verify_protection
from reknit.planning.planner import Planner
from reknit.planning.registry import Choice
from reknit.plugin import Refused


@dataclass(frozen=True)
class Outcome:
    """The end of one attempt: a plan to carry out, or why there is none."""

    network: str
    plan: Plan | None = None
    reason: str = ""


@dataclass(frozen=True)
class _Attempt:
    embedding: Embedding
    answer: Future[Answer]


class Reprotection:
    def __init__(
        self, spec: TestbedSpec, state: State, strategies: Strategies, background: Background
    ) -> None:
        self._spec, self._state = spec, state
        self._strategies, self._background = strategies, background
        self._embedders: dict[str, Choice] = {}
        self._exposures: dict[str, tuple[Embedding, str | None]] = {}
        self._due: set[str] = set()
        self._attempts: dict[str, _Attempt] = {}

    @property
    def settled(self) -> bool:
        return not (self._due or self._attempts)

    def unfinished(self, touched: Iterable[str]) -> set[str]:
        """Name the networks whose protection is yet to be seen to."""
        guaranteed = self._embedders.keys() & touched if self._spec.reprotect else ()
        return {*self._due, *self._attempts, *guaranteed}

    def exposure(self, embedding: Embedding) -> str | None:
        """Say why a network's guarantee does not hold. Any thread may ask."""
        known = self._exposures.get(embedding.name)
        if known is None or known[0] is not embedding:
            known = embedding, exposure(embedding, self._spec.substrate)
            if embedding.name in self._embedders:
                self._exposures[embedding.name] = known
        return known[1]

    def adopt(self, embedding: Embedding, embedder: Choice) -> None:
        if not embedding.guarantee:
            return
        self._embedders[embedding.name] = embedder
        self._exposures[embedding.name] = embedding, None  # The verifier has seen to that.

    def inherit(self, base: "Reprotection") -> None:
        self._embedders, self._exposures = dict(base._embedders), dict(base._exposures)

    def forget(self, network: str) -> None:
        for table in (self._embedders, self._exposures, self._attempts):
            table.pop(network, None)
        self._due.discard(network)

    def review(self, networks: Iterable[str] | None = None) -> None:
        """Note that some networks have changed, or that any might now find more room."""
        if self._spec.reprotect:
            self._due.update(self._embedders.keys() & networks if networks else self._embedders)

    def step(self, is_measuring: Callable[[str], bool]) -> Outcome | bool:
        """Do one piece of work. Return an attempt that has ended, or whether there was work."""
        for name, attempt in self._attempts.items():
            if attempt.answer.done() and (outcome := self._judge(attempt, is_measuring(name))):
                del self._attempts[name]
                return outcome
        # One at a time, since each plan changes what the next one finds free.
        if any(not attempt.answer.done() for attempt in self._attempts.values()):
            return False
        if not (due := self._due - self._attempts.keys()):
            return False
        self._due.remove(name := min(due))
        embedding = self._state.embeddings[name]
        if not embedding.former_hosts and self.exposure(embedding):
            answer = self._background.submit(partial(self._ask, self._embedders[name], name))
            self._attempts[name] = _Attempt(embedding, answer)
        return True

    def _judge(self, attempt: _Attempt, is_measuring: bool) -> Outcome | bool:
        """Return True to try again, and False to hold a plan back."""
        name = attempt.embedding.name
        try:
            if self._state.embeddings[name] is not attempt.embedding:
                raise Overtaken
            answer = attempt.answer.result()
            self._strategies.verify(answer, partial(verify_protection, self._state, name))
        except Overtaken:
            self._due.add(name)
            return True
        except Refused as refusal:
            return Outcome(name, reason=str(refusal))
        except Failed as failure:
            return Outcome(name, reason=f"its embedder failed: {failure}")
        # An incident's figures are those of the protection, so traffic stays until they are taken.
        if is_measuring and moved_links(self._state, answer.value):
            return False
        self._strategies.note_figures(answer.strategy, answer.value.figures)
        return Outcome(name, answer.value)

    def _ask(self, embedder: Choice, network: str, planner: Planner) -> Answer:
        planner.prepare(embedder)
        seed = self._spec.seed_for("protect", network)
        return self._strategies.request(planner, "protect", embedder, network, seed)

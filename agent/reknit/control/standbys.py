"""Places standbys in place of those that are spent or dead, if the chain uses them."""

import itertools
from collections.abc import Iterable
from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple

from reknit.control.background import MOST_TRIES, Background
from reknit.control.strategies import Answer, Failed, Overtaken, Strategies
from reknit.inputs.specs import TestbedSpec
from reknit.model import Embedding, Plan, State
from reknit.planning.planner import Planner
from reknit.plugin import Refused


class _Attempt(NamedTuple):
    embedding: Embedding
    number: int
    answer: Future[Answer]


class Standbys:
    """Plans new standbys, for one network at a time."""

    def __init__(
        self, spec: TestbedSpec, state: State, strategies: Strategies, background: Background
    ) -> None:
        self._spec, self._state = spec, state
        self._strategies, self._background = strategies, background
        self.numbers: dict[str, int] = {}
        """The highest number in the name of a standby so far, by network."""
        self._attempt: _Attempt | None = None

    @property
    def is_placing(self) -> bool:
        return self._attempt is not None

    def unfinished(self, touched: Iterable[str]) -> set[str]:
        """Name the networks that are yet to get new standbys."""
        names = {name for name in touched if self._lacking(name)}
        return names | {self._attempt.embedding.name} if self._attempt else names

    def begin(self, network: str, number: int = 1) -> None:
        if embedding := self._lacking(network):
            answer = self._background.submit(partial(self.place, embedding, _missing(embedding)))
            self._attempt = _Attempt(embedding, number, answer)

    def place(self, embedding: Embedding, count: int, planner: Planner) -> Answer:
        """Ask for hosts, on any thread. Raise Refused or Failed."""
        placer = self._spec.placer
        assert placer
        return self._strategies.ask(planner, placer, "place", embedding.name, embedding, count)

    def finish(self) -> Plan | None:
        """Give the verified plan once the answer is in. It is empty if there is nothing to do."""
        if not (self._attempt and self._attempt.answer.done()):
            return None
        (embedding, number, answer), self._attempt = self._attempt, None
        now = self._state.embeddings.get(embedding.name)
        if now is None or now.network is not embedding.network:
            return Plan()
        try:
            # The plugin was shown the network as it was, whatever it saw of the rest.
            hosts = answer.result() if now is embedding else answer.result()._replace(seen=None)
            return self._strategies.verify(hosts, partial(self._named, now))
        except Overtaken:
            if number < MOST_TRIES:
                self.begin(now.name, number + 1)
        except (Refused, Failed):
            pass
        return Plan()

    def _lacking(self, network: str) -> Embedding | None:
        placer, embedding = self._spec.placer, self._state.embeddings.get(network)
        if placer not in self._spec.chain or not getattr(placer.options, "replenish", True):
            return None
        return embedding if embedding and _missing(embedding) > 0 else None

    def _named(self, embedding: Embedding, hosts: Any) -> Plan:
        name, network = embedding.name, embedding.network
        numbers = itertools.count(self.numbers[name] + 1)
        taken = {*network.routers, *network.standbys, *network.endpoints}
        free = (n for n in numbers if f"s{n}" not in taken)
        placed = dict(zip(free, hosts[: _missing(embedding)], strict=False))
        plan = self._strategies.checked(Plan(standbys={(name, f"s{n}"): placed[n] for n in placed}))
        self.numbers[name] = max(placed, default=self.numbers[name])
        return plan


def _missing(embedding: Embedding) -> int:
    return len(embedding.network.standbys) - len(embedding.standbys)

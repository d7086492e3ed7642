"""The process in which plugins plan. It holds a copy of the state and is sent each change."""

import contextlib
import gc
import os
import pickle
import traceback
from collections.abc import Sequence
from dataclasses import replace
from random import Random
from typing import Any

from reknit.kernel.helper_process import Channel
from reknit.model import (
    Elements,
    Embedding,
    Network,
    Outline,
    Plan,
    Snapshot,
    State,
    Substrate,
    verify_plan,
)
from reknit.planning.books import News
from reknit.planning.registry import Choice, Registry
from reknit.planning.remapping import restored_by
from reknit.plugin import Embedder, Refused, RepairBudget, RepairStage

Answer = tuple[str, object]


def _describe(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{error!r} at {os.path.basename(frame.filename)}:{frame.lineno}"


class Mirror:
    """Calls plugins on a copy of the state. Each method that gives an Answer serves a request."""

    def __init__(self, registry: Registry) -> None:
        self._registry = registry
        self.state = State(Substrate.of((), ()))
        self._chain: Sequence[Choice] = ()
        self.now_s = 0.0

    def serve(self, news: News, now_s: float, method: str, *arguments: object) -> bytes:
        """Follow the changes, and serve a request. A plugin's answer may fail to be pickled."""
        self.follow(news)
        self.now_s = now_s
        answer = getattr(self, method)(*arguments)
        try:
            return pickle.dumps(answer, pickle.HIGHEST_PROTOCOL)
        except Exception as error:
            return pickle.dumps(("invalid", f"its answer cannot be pickled: {error!r}"))

    def follow(self, news: News) -> None:
        if isinstance(news, Outline):
            self.state = news.build(self.state.substrate)
        else:
            for operation, argument in news:
                getattr(self.state, operation)(argument)

    def start(self, substrate: Substrate, chain: Sequence[Choice]) -> Answer:
        self.state, self._chain = State(substrate), chain
        for choice in chain:
            self.prepare(choice)
        return "done", None

    def prepare(self, choice: Choice) -> Answer:
        # It only fills caches. A fault in the plugin is reported when it is called.
        with contextlib.suppress(Exception):
            if prepare := self._registry.strategies[choice.name].prepare:
                prepare(Snapshot(self.state), choice.options)
        return "done", None

    def update(self) -> Answer:
        return "done", None

    def embed_around(
        self, choice: Choice, network: Network, shunned: Elements, seed: str
    ) -> Answer:
        """Embed a network as if some nodes and links were down."""
        real, self.state = self.state, self.state.fork()
        ledger, hops = self.state.ledger, self.state.substrate.hops
        ledger.down_nodes |= shunned.nodes
        ledger.down_links |= shunned.links | {h.link for n in shunned.nodes for h in hops[n]}
        try:
            return self.call(choice, "embed", (network,), seed)
        finally:
            self.state = real

    def failures(self) -> Answer:
        """List the single failures that would leave something to plan for."""
        state = self.state
        routers = [(name, r) for name, each in state.embeddings.items() for r in each.hosts]
        failures = [
            *(Elements(nodes=frozenset([node])) for node in state.substrate.real_nodes),
            *(Elements(links=frozenset([link])) for link in state.substrate.real_links),
            *(Elements(risk.nodes, risk.links).causes() for risk in state.substrate.risks.values()),
            *(Elements(routers=frozenset([router])) for router in routers),
        ]
        return "done", [failure for failure in dict.fromkeys(failures) if state.links_over(failure)]

    def rehearse(self, failure: Elements, seeds: Sequence[str]) -> Answer:
        """Run the chain on a failure. Give None if a strategy fails: a real recovery reports it."""
        real, self.state, plans = self.state, self.state.fork(), []
        try:
            self.state.fail(failure)
            for position, choice in enumerate(self._chain):
                if choice.has_work(self.state):
                    outcome, plan = self.call(position, "recover", (), seeds[position])
                    if outcome != "refused":
                        verify_plan(self.state, plan)
                        assert isinstance(plan, Plan)
                        self.state.apply(plan)
                        plans.append((choice.name, plan))
            return "done", plans
        except Exception:
            return "done", None
        finally:
            self.state = real

    def protect(self, choice: Choice, name: str, seed: str) -> Answer:
        """Plan new routes that give a network its guarantee back."""
        real, present = self.state, self.state.embeddings.get(name)
        if present is None:
            return "refused", "it was deleted"
        if getattr(self._registry.strategies[choice.name], "protect", None):
            return self.call(choice, "protect", (present,), seed)
        self.state = real.without(name)
        try:
            outcome, fresh = self.call(
                choice, "embed", (present.network.pinned(present.hosts),), seed
            )
        finally:
            self.state = real
        if not isinstance(fresh, Embedding):
            return outcome, fresh
        if [link.name for link in fresh.added] != [link.name for link in present.added]:
            return "refused", "it would need other added links than it has"
        routes = {(name, v): r for v, r in fresh.routes.items() if r != present.routes.get(v)}
        return "done", Plan(routes=routes, figures=fresh.figures)

    def schedule(
        self, scheduler: Choice, embedder: Choice, budget: RepairBudget, seed: str
    ) -> Answer:
        """Call a repair scheduler, and offer it trials with the embedder that will remap."""
        strategy = self._registry.of_kind(Embedder)[embedder.name]

        def embed(state: State, request: Network) -> Embedding | None:
            with contextlib.suppress(Refused):
                return strategy.embed(
                    Snapshot(state, now_s=self.now_s), request, embedder.options, Random(seed)
                )
            return None

        def restores(stage: RepairStage) -> int:
            return restored_by(self.state, budget.damage, embed, stage.millicpu, stage.bps)

        return self.call(scheduler, "schedule", (replace(budget, restores=restores),), seed)

    def call(
        self, known: int | Choice, function: str, arguments: Sequence[Any], seed: str
    ) -> Answer:
        choice = self._chain[known] if isinstance(known, int) else known
        try:
            strategy = self._registry.strategies[choice.name]
            snapshot = Snapshot(
                self.state,
                isinstance(strategy, Embedder) or getattr(strategy, "optical", False),
                self.now_s,
            )
            return "done", getattr(strategy, function)(
                snapshot, *arguments, choice.options, Random(seed)
            )
        except Refused as refusal:
            return "refused", str(refusal)
        except (Exception, SystemExit) as error:
            return "raised", _describe(error)


def main(channel: Channel, lifeline: Channel) -> None:
    lifeline.when_closed(lambda: os._exit(0))  # Even while a plugin loops.
    mirror = Mirror(Registry())
    gc.freeze()  # A full collection in the middle of a plan then skips all that was imported.
    channel.serve(mirror)

"""The response to a failure or a repair: protection, then each strategy in turn."""

import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from reknit.control.precompute import ChainPlans, Precomputer
from reknit.control.put_back import move_back, put_back, widen
from reknit.control.reach import Reach
from reknit.control.strategies import Strategies
from reknit.dataplane.forwarding.lags import Defer, Receipt
from reknit.emulation.platform import Platform
from reknit.errors import ReknitError
from reknit.inputs.specs import TestbedSpec
from reknit.kernel.loop import Worker
from reknit.model import (
    Elements,
    Embedding,
    Plan,
    Route,
    RouterKey,
    Snapshot,
    State,
    VirtualLinkKey,
)
from reknit.planning.books import Books
from reknit.records.causes import RouteChanges
from reknit.wording import unproved_text

PROTECTION = "protection"
_DRAIN_S = 0.5


@dataclass
class Response:
    """What the controller did, and how long it took."""

    hit: list[VirtualLinkKey] = field(default_factory=list)
    """The links whose paths a failure cut, with those that an embedder added."""
    plans: list[tuple[str, Plan]] = field(default_factory=list)
    """Each plan that was carried out, with its strategy."""
    last_plan: Plan | None = None
    """The last strategy's plan, even if it was empty."""
    unproved: list[tuple[str, Plan]] = field(default_factory=list)
    """The plans of exact models that ran out of time, empty ones too, each with its model."""
    fallbacks: list[str] = field(default_factory=list)
    """The strategies whose answers exact models gave."""
    before: list[Embedding] = field(default_factory=list)
    """The networks that a failure touched, as they were."""
    after: list[Embedding] = field(default_factory=list)
    """The same with their protection at work, before any strategy."""
    gained: list[VirtualLinkKey] = field(default_factory=list)
    """The links without all of their bandwidth on their own paths that plans gave a route."""
    moves: list[tuple[str, str, str, str]] = field(default_factory=list)
    """The network, the name, the former host and the new one of each router that plans moved."""
    defer: Defer | None = None
    """Set if traffic may be moved off paths that work, which should drain before they go."""
    protected: bool = False
    precomputed: bool = False
    plan_ns: int = 0
    apply_ns: int = 0
    finished_ns: int = 0
    """When the last change was applied; or, if there was none, when the last strategy gave up."""
    errors: list[str] = field(default_factory=list)
    news_ms: float = 0.0
    """How long the controller would have waited to hear of it. Its commands wait instead."""
    receipts: list[Receipt] = field(default_factory=list)
    """One for each network whose commands are on their way."""
    unreserved: list[str] = field(default_factory=list)
    """The networks whose traffic has switched, and whose rates are yet to be set."""

    @property
    def planned_by(self) -> str:
        return "+".join(dict.fromkeys(self.fallbacks))

    def proof_warnings(self) -> list[str]:
        texts = (unproved_text(name, plan.planned_by, plan.gap) for name, plan in self.unproved)
        return list(dict.fromkeys(texts))


def moved_links(state: State, plan: Plan) -> list[VirtualLinkKey]:
    """List the links whose traffic a plan moves. A new backup moves none."""

    def in_use(route: Route, bps: int) -> list[object]:
        return [path.reservation for path in route.active(bps)]

    moved = []
    for (name, link), route in plan.routes.items():
        embedding = state.embeddings[name]
        present, bps = embedding.routes.get(link), embedding.links[link].bandwidth_bps
        if present is None or Counter(in_use(present, bps)) != Counter(in_use(route, bps)):
            moved.append((name, link))
    return moved


def _change(network: str, step: Callable[[], None], response: Response) -> None:
    started_ns = time.monotonic_ns()
    try:
        step()
    except (ReknitError, OSError) as error:
        response.errors.append(
            f"network {network} was not fully installed, and is tried again: {error}"
        )
    response.finished_ns = time.monotonic_ns()
    response.apply_ns += response.finished_ns - started_ns


class Recovery:
    def __init__(
        self,
        spec: TestbedSpec,
        books: Books,
        changes: RouteChanges,
        strategies: Strategies,
        platform: Platform,
        precomputer: Precomputer | None,
        worker: Worker,
    ) -> None:
        self._books, self._changes, self._strategies = books, changes, strategies
        state = self._state = books.state
        self._installer, self._dataplane = platform.installer, platform.dataplane
        self._chain, self._precomputer = spec.chain, precomputer
        self._after_draining = partial(worker.later, _DRAIN_S)
        self.reach = Reach(state, spec.controller_node) if spec.controller_node else None
        self._in_flight: list[Receipt] = []
        self.crashed: set[RouterKey] = set()
        """Routers that crashed, and that nothing has started again."""
        self.installed = dict(state.embeddings)
        """Each network as the data plane has it. Other threads may copy this."""
        self.touched: set[str] = set()
        """Networks whose standbys or protection may need restoring."""
        self._occasions = 0
        self._originals = dict(state.embeddings) if spec.move_back else None

    def has_commands_due(self, by_ns: float = math.inf) -> bool:
        """Say whether commands are on their way that should arrive by some moment."""
        return any(not each.delivered_ns and each.due_ns < by_ns for each in self._in_flight)

    def after_failure(self, failed: Elements, fault_ns: int) -> Response:
        response, started_ns = Response(), time.monotonic_ns()
        ready = self._precomputer.take(self._state, failed) if self._precomputer else None
        if ready and ready.shortcut:
            ready.shortcut()
            response.apply_ns = time.monotonic_ns() - started_ns
        hit: dict[str, list[str]] = self._books.change("fail", failed)
        response.hit = [(name, link) for name, links in hit.items() for link in links]
        self._changes.note(response.hit, fault_ns)
        response.plan_ns = time.monotonic_ns() - started_ns - response.apply_ns
        embeddings = self._state.embeddings
        response.before = [self.installed[name] for name in hit]
        response.after = [embeddings[name] for name in hit]
        protected = [n for n, links in hit.items() if any(map(embeddings[n].passes_traffic, links))]
        response.protected = bool(protected)
        self._install(protected, response, failed)
        if self.reach:
            response.news_ms = self.reach.news_ms(failed, response.before)
        if any(not embeddings[name].whole for name in hit):
            self._run_chain(response, ready.plans if ready else None)
        if self._chain and response.protected and (wider := widen(Snapshot(self._state), hit)):
            self.carry_out("widen", wider, response)
        response.finished_ns = response.finished_ns or time.monotonic_ns()
        for name in hit:
            if self.installed[name] is not embeddings[name]:
                self._install([name], Response(errors=response.errors))
        self._follow_shares(response)
        self.crashed |= failed.routers
        self._forget_restarted()
        return response

    def after_repair(self, repaired: Elements) -> Response:
        """Try again whatever is down: first where it was, then with the strategies."""
        response = Response(defer=self._after_draining)
        self._books.change("repair", repaired)
        self.crashed -= repaired.routers
        if self.reach:
            response.news_ms = self.reach.news_ms(repaired, ())
        self.carry_out("reinstate", put_back(Snapshot(self._state), self.crashed), response)
        self._run_chain(response)
        self._settle(repaired, response)
        return response

    def begin_stage(self) -> Response:
        return Response(defer=self._after_draining)

    def end_stage(self, repaired: Elements, response: Response) -> None:
        """Bring back what a stage's remapping has left, and needs no plugin."""
        self.carry_out("reinstate", put_back(Snapshot(self._state), self.crashed, True), response)
        self._settle(repaired, response)

    def _settle(self, repaired: Elements, response: Response) -> None:
        if self._originals is not None:
            self.carry_out("move back", move_back(Snapshot(self._state), self._originals), response)
        self.carry_out("widen", widen(Snapshot(self._state), self._state.embeddings), response)
        self._follow_shares(response)
        self._forget_restarted()
        if repaired.nodes or (self.reach and repaired.links):
            self.touched.update(self._state.embeddings)

    def replenish(self, plan: Plan) -> Response:
        response, touched = Response(), set(self.touched)
        self.carry_out("replenish", plan, response)
        self.touched = touched  # A new standby calls for no other.
        return response

    def reprotect(self, plan: Plan) -> Response:
        response = Response(defer=self._after_draining)
        self.carry_out("reprotect", plan, response)
        self._follow_shares(response)
        return response

    def adopt(self, embedding: Embedding) -> None:
        """Take on a new network that the data plane is installing."""
        self._books.change("add", embedding)
        self.installed[embedding.name] = embedding
        if self._originals is not None:
            self._originals[embedding.name] = embedding
        self._changes.note(
            [(embedding.name, link) for link in embedding.links], time.monotonic_ns()
        )
        self._follow_shares(Response())

    def forget(self, network: str) -> None:
        self._books.change("remove", network)
        self._changes.forget((network, link) for link in self.installed.pop(network).links)
        if self._originals:
            del self._originals[network]
        self.crashed = {key for key in self.crashed if key[0] != network}

    def look_ahead(self) -> None:
        if self._precomputer:
            self._precomputer.look_at(self._state, self._occasions + 1)

    def _run_chain(self, response: Response, ready: ChainPlans | None = None) -> None:
        self._occasions += 1
        if self.reach and self.reach.is_down:
            return
        is_whole = ready is not None and not (self.reach and self.reach.is_cut_off)
        try:
            if ready is None or not is_whole or not self._use(ready, response):
                self._ask_each(response)
        finally:
            self._reserve(response)

    def _ask_each(self, response: Response) -> None:
        """Run each strategy in turn. Rates are set afterwards, or while a slow one plans."""
        for choice in self._chain:
            if choice.has_work(self._state):
                started_ns, applying_ns = time.monotonic_ns(), response.apply_ns
                occasion = f"{self._occasions}/{choice.name}"
                plan = self._strategies.recover(choice, occasion, partial(self._reserve, response))
                applying_ns = response.apply_ns - applying_ns
                response.plan_ns += time.monotonic_ns() - started_ns - applying_ns
                self._switch_to(choice.name, plan, response)

    def _use(self, ready: ChainPlans, response: Response) -> bool:
        for strategy, plan in ready:
            started_ns = time.monotonic_ns()
            is_sound = self._strategies.still_holds(strategy, plan)
            response.plan_ns += time.monotonic_ns() - started_ns
            if not is_sound:
                return False
            self._switch_to(strategy, plan, response)
        response.precomputed = True
        return True

    def within_reach(self, plan: Plan) -> Plan:
        return self.reach.part_of(plan) if self.reach else plan

    def carry_out(self, strategy: str, plan: Plan | None, response: Response) -> None:
        self._switch_to(strategy, plan, response)
        self._reserve(response)

    def _switch_to(self, strategy: str, plan: Plan | None, response: Response) -> None:
        if plan is not None and plan.optimal is False:
            response.unproved.append((strategy, plan))
        if plan is not None and plan.planned_by:
            response.fallbacks.append(plan.planned_by)
        response.last_plan = plan = plan and self.within_reach(plan)
        if not plan:
            return
        started_ns = time.monotonic_ns()
        moved = moved_links(self._state, plan)
        for name, link in moved:
            present = self._state.embeddings[name].routes.get(link)
            if present is None or present.partial or present.shares:
                response.gained.append((name, link))
        for (name, router), host in plan.hosts.items():
            if (former := self._state.embeddings[name].former_hosts.get(router, host)) != host:
                response.moves.append((name, router, former, host))
        self._books.change("apply", plan)
        response.plan_ns += time.monotonic_ns() - started_ns
        response.plans.append((strategy, plan))
        self._changes.note(moved, started_ns)
        for name in plan.networks():
            self._switch(name, response, None)

    def _install(
        self, networks: list[str], response: Response, alarm: Elements | None = None
    ) -> None:
        """Switch networks and set their rates. With `alarm`, protection acts without commands."""
        for name in networks:
            self._switch(name, response, alarm)
        self._reserve(response)

    def _reserve(self, response: Response) -> None:
        """Set the rates of the networks that have switched. It comes last because it is slow."""
        networks, response.unreserved = response.unreserved, []
        if self._dataplane:
            for name in dict.fromkeys(networks):
                _change(name, partial(self._dataplane.reserve, name), response)

    def _switch(self, network: str, response: Response, alarm: Elements | None) -> None:
        before, now = self.installed[network], self._state.embeddings[network]
        started_ns = time.monotonic_ns()
        lag = None
        if reach := self.reach:
            lag = reach.of_alarm(alarm, before) if alarm else reach.of_commands(response.news_ms)

        def install() -> None:
            if receipt := self._installer.install(now, response.defer, lag):
                response.receipts.append(receipt)
                self._in_flight = [each for each in self._in_flight if not each.delivered_ns]
                self._in_flight.append(receipt)

        _change(network, install, response)
        if now.former_routes:  # A link that has no paths changes with those that carry it.
            ways, former = ({**each.rerouted, **each.detours} for each in (now, before))
            turned = [(network, link) for link, way in ways.items() if former.get(link) != way]
            self._changes.note(turned, started_ns)
        self.installed[network] = now
        self.touched.add(network)
        response.unreserved.append(network)

    def _follow_shares(self, response: Response) -> None:
        """Install the shares that changed because another network joined or left a pool."""
        for name in sorted(self._state.sharing):
            now, before = self._state.embeddings[name], self.installed[name]
            if now is not before:
                links = [v for v, route in now.routes.items() if route is not before.routes.get(v)]
                self._changes.note([(name, link) for link in links], time.monotonic_ns())
                self._install([name], Response(errors=response.errors))

    def _forget_restarted(self) -> None:
        embeddings = self._state.embeddings
        self.crashed = {(n, r) for n, r in self.crashed if r in embeddings[n].former_hosts}

"""The controller: it alone writes the ledger, and it learns of failures from the platform."""

import threading
import time
from collections.abc import Callable
from functools import partial

from reknit.control.addresses import Addresses
from reknit.control.background import Background
from reknit.control.precompute import Precomputer
from reknit.control.recovery import Recovery, Response
from reknit.control.reprotection import Outcome, Reprotection
from reknit.control.responder import Responder
from reknit.control.standbys import Standbys
from reknit.control.strategies import Strategies
from reknit.emulation.platform import Platform, Wait
from reknit.errors import NotFound, unknown
from reknit.inputs.specs import TestbedSpec
from reknit.kernel.loop import Worker
from reknit.kernel.supervision import Supervisor
from reknit.model import Elements, Embedding, LinkKey, Plan, State
from reknit.planning.books import Books
from reknit.planning.pool import Planners
from reknit.planning.registry import Choice
from reknit.records.describe import embedding_message
from reknit.records.recorder import Recorder
from reknit.v1 import result_pb2
from reknit.wording import counted

_DEFERRAL_NS = 50_000_000


class Controller:
    """Only its own thread calls it, through `worker`, unless a method says otherwise."""

    def __init__(
        self,
        spec: TestbedSpec,
        platform: Platform,
        worker: Worker,
        planners: Planners,
        records: Recorder,
        supervisor: Supervisor,
        is_virtual: bool,
        base: "Controller | None",
    ) -> None:
        self.spec, self.platform, self.worker, self.records = spec, platform, worker, records
        self.state: State = base.state.fork() if base else State(spec.substrate)
        books, self._planner = Books(self.state, records.scenario_s), planners.for_recovery
        self._planner.start(books, spec.chain)
        self.strategies = Strategies(spec, books, self._planner, records)
        self.background = Background(
            planners, books, worker, is_virtual, bool(platform.instruments)
        )
        self.precomputer = None
        if spec.precompute and spec.chain:
            self.precomputer = Precomputer(spec, records, supervisor, platform.dataplane)
        self.recovery = Recovery(
            spec, books, records.route_changes, self.strategies, platform, self.precomputer, worker
        )
        planning = spec, self.state, self.strategies, self.background
        self.standbys: Standbys = Standbys(*planning)
        self.protection: Reprotection = Reprotection(*planning)
        self.responder = Responder(
            spec, books, platform, worker, self.recovery, records, self.after_change
        )
        self.responder.unfinished_work = self.unfinished_work
        self.addresses: Addresses = Addresses(base.addresses if base else None)
        self.plan_ms: dict[str, float] = dict(base.plan_ms) if base else {}
        self.requests = threading.Lock()
        """Held while a network or a stage is planned, so that no two plan for the same room."""
        self._deferring_since_ns = 0
        self._protection_texts: dict[str, str] = {}
        """What was last announced of each network's protection."""
        self.stages_begun, self.is_in_stage = 0, False
        self.on_departure: Callable[[str], None] = lambda network: None
        self.is_measuring: Callable[[str], bool] = lambda network: False
        self.fileno, self.attend = platform.monitor.fileno, self.responder.attend
        if any(getattr(choice.options, "measure_round_trips", False) for choice in spec.chain):
            self._follow_round_trips(books)
        if base:
            self.standbys.numbers = dict(base.standbys.numbers)
            self.protection.inherit(base.protection)
            for embedding in self.state.embeddings.values():
                platform.installer.install(embedding)

    @property
    def is_ready(self) -> bool:
        """Say whether the standbys and routers that failures called for are in place."""
        is_placing = self.standbys.is_placing or bool(self.recovery.touched)
        dataplane = self.platform.dataplane
        is_waiting = (dataplane and dataplane.awaited()) or self.recovery.has_commands_due()
        return not (is_placing and not self.is_in_stage) and not is_waiting

    def tidy(self) -> bool:
        if self.platform.monitor.has_news():
            self.attend()
            return True
        if self.responder.finish_one():
            return True
        if self._defers_clean_up():
            return False
        if self.platform.dataplane and self.platform.dataplane.tidy():
            return True
        for warning in self.platform.notices.take_warnings():
            self.records.warn(warning)
        self._planner.catch_up()
        return not self.is_in_stage and self._do_idle_work()

    def unfinished_work(self) -> set[str]:
        """Name the networks that are yet to get new standbys or protection."""
        touched = self.recovery.touched
        return self.standbys.unfinished(touched) | self.protection.unfinished(touched)

    def embedding(self, name: str, field: str = "name") -> Embedding:
        if name not in self.state.embeddings:
            raise NotFound(f"{field}: {unknown('network', name, self.state.embeddings)}")
        return self.state.embeddings[name]

    def describe(self, embedding: Embedding, plan_ms: float | None = None) -> result_pb2.Embedding:
        """Another thread may call this, with the `plan_ms` that it read beside the embedding."""
        plan_ms = self.plan_ms[embedding.name] if plan_ms is None else plan_ms
        exposure = self.protection.exposure(embedding)
        message = embedding_message(embedding, self.spec.substrate, plan_ms, exposure)
        frozen = self.platform.monitor.frozen(embedding.name)
        for router in message.routers if frozen else ():
            router.frozen = router.name in frozen
        instruments = self.platform.instruments
        lives = instruments.status.lives(embedding.name) if instruments else {}
        for endpoint in message.endpoints:
            if life := lives.get(endpoint.name):
                endpoint.down, endpoint.frozen = life.is_down, life.is_frozen
                endpoint.MergeFrom(result_pb2.PlacedEndpoint(exit_code=life.exit_code))
        self.fill_in_addresses(message)
        return message

    def fill_in_addresses(self, message: result_pb2.Embedding) -> None:
        """Add the addresses that users' own setup has given. Any thread may call this."""
        instruments = self.platform.instruments
        found = instruments.status.found_addresses(message.name) if instruments else {}
        for members in (message.routers, message.endpoints) if found else ():
            for member in members:
                four, six = found.get(member.name, ("", ""))
                member.address, member.address6 = member.address or four, member.address6 or six

    def adopt(self, embedding: Embedding, embedder: Choice, plan_ms: float) -> Wait:
        """Take on a new network. Give the wait for its traffic."""
        wait = None
        if self.platform.dataplane:
            wait = self.platform.dataplane.introduce(embedding)
        else:
            self.platform.installer.install(embedding)
        self.recovery.adopt(embedding)
        self.protection.adopt(embedding, embedder)
        self.standbys.numbers[embedding.name] = len(embedding.network.standbys)
        self.plan_ms[embedding.name] = plan_ms
        return wait or (lambda: None)

    def forget(self, name: str, at_s: float | None, is_announced: bool = True) -> None:
        """Remove a network, and let what is down use its room."""
        self.embedding(name)
        self.platform.installer.remove(name)
        for part in (self.recovery, self.protection, self.responder.damage_log):
            part.forget(name)
        self._protection_texts.pop(name, None)
        self.on_departure(name)
        self.addresses.release(name)
        del self.plan_ms[name], self.standbys.numbers[name]
        if is_announced:
            self.records.events.publish(f"network {name} deleted", network_deleted=name)
        self.responder.retry(Elements(), at_s)
        self.responder.report_state()

    def after_change(self, response: Response | None, has_more_room: bool = False) -> None:
        self.strategies.report()
        for error in response.errors if response else ():
            self.records.warn(error)
        if has_more_room:
            self.protection.review()

    def close(self) -> None:
        self.background.close()
        if self.precomputer:
            self.precomputer.close()

    def _follow_round_trips(self, books: Books) -> None:
        def note(round_trips_ms: dict[LinkKey, float]) -> None:
            books.change("note_round_trips", round_trips_ms)

        if instruments := self.platform.instruments:
            note(instruments.time_links(lambda news: self.worker.post(partial(note, news))))
        if untimed := len(self.spec.substrate.real_links.keys() - self.state.round_trips_ms.keys()):
            lack = f"no packet has timed {counted(untimed, 'link')}"
            self.records.warn(f"measure_round_trips: {lack}, so planned times stand in")

    def _defers_clean_up(self) -> bool:
        """Say whether clean-up must wait: it locks the kernel, and a command is due soon."""
        if not self.recovery.has_commands_due((now_ns := time.monotonic_ns()) + _DEFERRAL_NS):
            self._deferring_since_ns = 0
            return False
        self._deferring_since_ns = self._deferring_since_ns or now_ns
        return now_ns < self._deferring_since_ns + 2 * _DEFERRAL_NS

    def _do_idle_work(self) -> bool:
        """Take one step with new standbys, protection or plans ahead. Say if there was one."""
        if self.standbys.is_placing:
            if (plan := self.standbys.finish()) is not None:
                self._replenish(self.recovery.within_reach(plan))
            return plan is not None
        if self.recovery.touched:
            self.recovery.touched.remove(name := min(self.recovery.touched))
            self.protection.review([name])
            self.standbys.begin(name)
            return True
        step = self.protection.step(self.is_measuring)
        if isinstance(step, Outcome):
            self._reprotect(step)
        elif not step:
            self.recovery.look_ahead()
        return bool(step)

    def _replenish(self, plan: Plan) -> None:
        self.after_change(self.recovery.replenish(plan))
        for name in plan.networks():
            text = f"network {name}: new standby on {', '.join(plan.standbys.values())}"
            message = self.describe(self.state.embeddings[name])
            self.records.events.publish(text, standbys_replenished=message)

    def _reprotect(self, outcome: Outcome) -> None:
        name = outcome.network
        if outcome.plan and self.recovery.within_reach(outcome.plan) != outcome.plan:
            outcome = Outcome(name, reason="the controller is cut off from it")
        self.after_change(self.recovery.reprotect(outcome.plan) if outcome.plan else None)
        if outcome.plan:
            self.recovery.touched.discard(name)  # It has had its try.
            self.records.sample_timeline(None)
        message = self.describe(self.state.embeddings[name])
        failure = f"stays unprotected: {outcome.reason or message.exposure}"
        text = f"network {name} {'is protected again' if message.protected else failure}"
        if outcome.plan or self._protection_texts.get(name) != text:
            self.records.events.publish(text, reprotection=message)
        self._protection_texts[name] = text

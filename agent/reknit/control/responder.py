"""Answers what the detector sees, in order, once `control_delay_ms` has passed."""

import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from reknit.control.damage import DamageLog
from reknit.control.detector import Detector
from reknit.control.outcome import affected_links, moves, planned_incident
from reknit.control.prediction import Predictor
from reknit.control.recovery import Recovery, Response
from reknit.emulation.platform import Platform
from reknit.garbage import without_collection
from reknit.inputs.specs import TestbedSpec
from reknit.kernel.loop import Worker
from reknit.model import Elements, RouterKey
from reknit.planning.books import Books
from reknit.records.attribution import Change, Kind
from reknit.records.causes import Poll, StateReport, Strike, answer
from reknit.records.describe import failure_message
from reknit.records.recorder import Recorder
from reknit.v1.result_pb2 import Incident, Repair

_NOTABLE_WAIT_NS = 50_000_000


class _Waiting(NamedTuple):
    due_ns: int
    poll: Poll
    staged: Elements
    """What a stage has mended. The stage does the remapping."""


class Responder:
    def __init__(
        self,
        spec: TestbedSpec,
        books: Books,
        platform: Platform,
        worker: Worker,
        recovery: Recovery,
        records: Recorder,
        after_change: Callable[[Response | None, bool], None],
    ) -> None:
        """`after_change` gets each response, and whether there may be more room than before."""
        self._books, self._state, self._platform = books, books.state, platform
        self._worker, self._recovery, self._records = worker, recovery, records
        self._after_change, self._reach = after_change, recovery.reach
        self._predictor = Predictor(spec, books.state, recovery.reach)
        self._delay_ns = int(spec.control_delay_ms * 1e6) if platform.instruments else 0
        self.detector = Detector(platform, spec, worker, self.attend)
        self.damage_log = DamageLog(books.state)
        self._waiting = deque[_Waiting]()
        self._unfinished: list[tuple[Incident, Change, set[RouterKey], Response]] = []
        """Incidents whose routers are still starting, or whose commands are on their way."""
        self.answered_ns = 0
        """The time of the last poll that has had its answer."""
        self.failures: set[Elements] | None = None
        """Every failure is added to it, while a request is planned that wants to know."""
        self.on_answer: Callable[[StateReport], None] = lambda report: None
        self.unfinished_work: Callable[[], set[str]] = set

    @property
    def is_settled(self) -> bool:
        return not (self._waiting or self._unfinished)

    def attend(self, staged: Elements | None = None) -> int:
        """Poll for failures, and answer now or after the control delay. Return the poll's time."""
        with without_collection():
            poll = self.detector.poll()
            delay_ns = self._delay_ns * bool(poll.failed)
            entry = _Waiting(poll.read_ns + delay_ns, poll, staged or Elements())
            if poll.failed:
                self._records.unanswered_ns = self._records.unanswered_ns or poll.polled_ns
            if not (delay_ns or self._waiting):
                self._answer(entry)
                return poll.polled_ns
        self._records.route_changes.note(self._state.links_over(poll.failed), poll.polled_ns)
        self._waiting.append(entry)
        if len(self._waiting) == 1:
            self._schedule_next()
        return poll.polled_ns

    def finish_one(self) -> bool:
        """Put an incident on record that waits no more. Return whether there was one."""
        for entry in self._unfinished:
            incident, change, routers, response = entry
            delivered_ns = [each.delivered_ns for each in response.receipts]
            if not self._starting(routers) and all(delivered_ns):
                self._unfinished.remove(entry)
                applied_ns = max([change.applied_ns, *delivered_ns])
                done_ns = time.monotonic_ns() if routers else applied_ns
                if (waited_ns := done_ns - applied_ns) > _NOTABLE_WAIT_NS:
                    wait = f"traffic waited {waited_ns / 1e9:.2f} s for one"
                    incident.warnings.append(f"no spare router was ready: {wait}")
                change.applied_ns = done_ns
                self._records.handled(incident, change, response.apply_ns)
                return True
        return False

    def retry(self, repaired: Elements, at_s: float | None) -> Repair:
        """Try again whatever is down, now that something is repaired or there is more room."""
        began_ns = time.monotonic_ns()
        response = self._recovery.after_repair(repaired)
        for doubt in response.proof_warnings():
            self._records.warn(f"after a repair, {doubt}")
        restored = affected_links(self._state, dict.fromkeys(response.gained))
        repair = Repair(
            elements=failure_message(self._state.substrate, repaired),
            restored=restored,
            moves=moves(response),
        )
        if repaired or restored:
            plans = [plan for _, plan in response.plans]
            change = Change(
                Kind.REPAIR,
                began_ns,
                max([time.monotonic_ns(), *(each.due_ns for each in response.receipts)]),
                {n: self._state.embeddings[n].network for plan in plans for n in plan.networks()},
                {key for plan in plans for key in plan.routes},
                {key for plan in plans for key in plan.hosts},
            )
            repair.at_s = self._records.clock_s() if at_s is None else at_s
            self._records.mended(repair, change)
        self._records.sample_timeline(at_s)
        self._after_change(response, True)
        return repair

    def report_state(
        self,
        failed: Elements | None = None,
        repaired: Elements | None = None,
        dead: frozenset[RouterKey] = frozenset(),
    ) -> None:
        crashed = frozenset(self._recovery.crashed)
        changes = failed or Elements(), repaired or Elements()
        self.on_answer(StateReport(self.answered_ns, *changes, crashed, dead, self._exists))

    def _starting(self, routers: Iterable[RouterKey]) -> set[RouterKey]:
        awaited = self._platform.dataplane.awaited() if self._platform.dataplane else {}
        return {key for key in routers if key[1] in awaited.get(key[0], ())}

    def _exists(self, key: RouterKey) -> bool:
        embedding = self._state.embeddings.get(key[0])
        return embedding is not None and (key[1] in embedding.hosts or key[1] in embedding.standbys)

    def _schedule_next(self) -> None:
        self._worker.later((self._waiting[0].due_ns - time.monotonic_ns()) / 1e9, self._answer_next)

    def _answer_next(self) -> None:
        try:
            with without_collection():
                self._answer(self._waiting[0])
        finally:
            self._waiting.popleft()
            if self._waiting:
                self._schedule_next()

    def _answer(self, entry: _Waiting) -> None:
        poll, causes = entry.poll, self._records.causes
        explanation = causes.explain(poll)
        is_change = bool(poll.failed or poll.repaired - entry.staged)
        unfinished = self.unfinished_work() if is_change and self._records.timeline else ()
        repaired, repair, dead = poll.repaired, None, frozenset[RouterKey]()
        try:
            failed = poll.failed
            if failed.routers:
                routers = self._platform.monitor.retire(failed.routers)
                failed = Elements(failed.nodes, failed.links, routers)
            if failed:
                dead = self._recover(poll._replace(failed=failed), explanation.strikes)
                causes.forget_mends_of(failed - repaired - poll.given_back, poll.polled_ns)
            if poll.shortfall:
                self._books.change("fall_short", poll.shortfall)
            if given := poll.given_back:
                repaired |= Elements(
                    given.nodes, given.links, given.routers & self._recovery.crashed
                )
            if staged := repaired & entry.staged:
                self._books.change("repair", staged)
            if others := repaired - staged:
                at_s = causes.repaired_at_s(others, poll.released)
                repair = self.retry(others, self._records.clock_s() if at_s is None else at_s)
        finally:
            self.answered_ns = poll.polled_ns
            later = (each.poll for each in self._waiting if each is not entry and each.poll.failed)
            self._records.unanswered_ns = next((each.polled_ns for each in later), None)
            if poll.failed or repaired or explanation.finished:
                self.report_state(poll.failed, repaired, dead)
            if unfinished:
                what = f"the {'failure' if poll.failed else 'repair'} seen"
                self._records.warn_of_order(
                    f"{what} at {self._records.clock_s(poll.polled_ns):.2f} s", unfinished
                )
            self._records.events.flush()
            answer(explanation, repaired, repair)

    def _recover(self, poll: Poll, strikes: list[Strike]) -> frozenset[RouterKey]:
        """Bring traffic back, and only then write it down. Return the routers that ended."""
        fault_ns = strikes[0].struck_ns if strikes else poll.polled_ns
        response = self._recovery.after_failure(poll.failed, fault_ns)
        self.damage_log.note(poll.failed, response.before, response.after)
        if self.failures is not None:
            self.failures.add(poll.failed)
        incident = planned_incident(self._state, poll.failed, response)
        self._predictor.predict(incident, poll, response)
        if self._reach and (cut_off_text := self._reach.cut_off_text(incident.links)):
            incident.controller_cut_off = True
            incident.warnings.append(cut_off_text)
        incident.warnings.extend(self._platform.notices.take_warnings())
        self._after_change(response, False)
        dead = frozenset((each.name, name) for each in response.after for name in each.former_hosts)
        hit = {*incident.networks, *(name for name, _ in response.hit)}
        change = Change(
            Kind.FAULT if strikes else Kind.FOUND,
            fault_ns,
            max([response.finished_ns, *(each.due_ns for each in response.receipts)]),
            {each.name: each.network for each in response.after if each.name in hit},
            set(response.hit),
            dead - {(each.name, name) for each in response.before for name in each.former_hosts},
        )
        self._records.open(incident, change, poll, strikes)
        self._records.sample_timeline(incident.at_s)
        if (starting := self._starting(dead)) or response.receipts:
            self._unfinished.append((incident, change, starting, response))
        else:
            self._records.handled(incident, change, response.apply_ns)
        return dead

"""Takes each incident and repair over from the controller, and publishes what it cost."""

import contextlib
import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from reknit.dataplane.instruments.readings import ProbeKey
from reknit.emulation.platform import GoodputTest, Instruments
from reknit.errors import ReknitError, WrongState
from reknit.inputs.specs import FaultSpec, TestbedSpec, targets
from reknit.model import State, VirtualLinkKey, silenced
from reknit.records import outages
from reknit.records.attribution import Change
from reknit.records.flows import flow_warnings
from reknit.records.impacts import Impact
from reknit.records.recorder import Recorder
from reknit.v1.result_pb2 import FlowImpact, Incident, Repair
from reknit.witness.checks import Checks
from reknit.witness.goodput import GoodputTests
from reknit.witness.losses import Losses, cut_links
from reknit.witness.noise import NoiseMeter
from reknit.witness.sweeper import Sweeper
from reknit.witness.waiting import TrafficWait
from reknit.wording import listed

_log = logging.getLogger(__name__)
_LEAD_S = 0.03
_REVIEW_NS = 3_000_000_000
"""For so long after it was published, or traffic returned, a figure may still change."""
_MOST_REVIEWED = 10_000


@dataclass(eq=False)
class _Entry:
    wait: TrafficWait
    subject: Incident | Repair
    """An incident has all but its outages here, so that they can be worked out anew."""
    pairs: list[ProbeKey] = field(default_factory=list)
    goodput_test: GoodputTest | None = None
    goodput: Future[None] | None = None
    published: Incident | None = None
    review_until_ns: float = 0
    is_outdated: bool = False
    """Traffic has returned since its figures were worked out."""
    dark: dict[ProbeKey, int] = field(default_factory=dict)
    """When each darkness began that makes one of its figures infinite."""


class Witness:
    def __init__(
        self,
        spec: TestbedSpec,
        instruments: Instruments,
        records: Recorder,
        state: State,
        noise: NoiseMeter,
        on_progress: Callable[[], None],
    ) -> None:
        self._instruments, self._records, self._record = instruments, records, records.record
        self._probes, self._networks = instruments.probes, instruments.networks
        self._state, self._detection, self._on_progress = state, spec.detection, on_progress
        self._focus_ns = int(1e9 * (1 + (2 * spec.detection.time_s if spec.detection else 0)))
        """How long a focus lasts that no incident has ended."""
        self._noise, self.before_strike = noise, noise.note
        self.losses = Losses(instruments, records, state, spec.rate_scale)
        self.goodput = GoodputTests(instruments.goodput, records.route_changes)
        self.checks = Checks(instruments.access.run_check, records)
        self._tests = ThreadPoolExecutor(1, "goodput")
        self._open: list[_Entry] = []
        self._reviewed = deque[_Entry](maxlen=_MOST_REVIEWED)
        self._following = threading.Lock()
        self.sweeper = Sweeper(instruments, records, self._follow)

    @property
    def lead_s(self) -> float:
        """Say how long before a fault `forewarn` must be called."""
        return _LEAD_S + self._networks.pairs_lead_s

    def forewarn(self, faults: Sequence[FaultSpec], due_ns: int) -> list[VirtualLinkKey]:
        """Probe more often where faults are due. Return the links that they would hit."""
        elements, links = targets(faults), []
        for fault in (each for each in faults if each.may_lose_packets):
            if self._detection and (silent := silenced(fault.impairs)):
                elements |= silent
            else:  # No incident will come, so the focus lasts as long as the fault.
                hit = self._state.links_over(fault.impaired)
                hit += cut_links(fault, self._state.embeddings)
                links += self._focus(hit, due_ns + int(1e9 * (fault.duration_s or 0)))
        return links + self._focus(self._state.links_over(elements), due_ns)

    def assess(self, incident: Incident, change: Change) -> None:
        """Take an incident over, on the controller's thread. Links not hit are bystanders."""
        instruments = self._instruments
        change.held_up_ns = self._noise.held_up_since(change.at_ns)
        links = {(link.network, link.name): link for link in incident.links}
        restored = {k for k, v in links.items() if v.restored or v.restored_mbps or v.rerouted}
        networks = dict.fromkeys(network for network, _ in links)
        if not incident.injected and (left := [key for key in links if key not in restored]):
            instruments.networks.focus(left, change.at_ns)  # Their routers may find another way.
        pairs = [pair for network in networks for pair in instruments.networks.pairs(network)]
        entry = _Entry(TrafficWait(instruments, self._records, change, restored, pairs), incident)
        # With static routes, neighbours have the outage of their link.
        entry.pairs = [
            pair.key
            for pair in pairs
            if change.networks[pair.key[0]].settling_s or not pair.are_neighbours
        ]
        if entry.pairs:
            incident.pairs_left_out = sum(map(instruments.networks.pairs_left_out, networks))
        # A link without bandwidth has none to get back, and would only show what the others leave.
        reserving = [key for key, link in links.items() if link.bandwidth_mbps]
        entry.goodput_test = instruments.goodput.prepare(reserving)
        self._open.append(entry)
        self.sweeper.wake()

    def assess_repair(self, repair: Repair, change: Change) -> None:
        """Announce a repair: at once, unless there are flows to watch first."""
        records = self._records
        if self._probes.has_flows:
            records.unmeasured_repairs[id(repair)] = threading.Event()
            wait = TrafficWait(self._instruments, records, change)
            self._open.append(_Entry(wait, repair))
        else:
            records.repaired(repair)

    def is_measuring(self, network: str) -> bool:
        return any(
            network in entry.wait.change.networks and self._is_probing(entry)
            for entry in list(self._open)
        )

    def refresh(self) -> None:
        """Bring the record, and the incidents whose traffic has returned, up to date."""
        self.sweeper.sweep()
        with self._following:
            self._review(time.monotonic_ns())

    def forget(self, network: str) -> None:
        self._records.blackout_log.forget(network)
        self.goodput.forget(network)
        self.checks.forget(network)

    def close(self) -> None:
        """Put what goes on still on record, as it is now."""
        self.checks.close()
        self.sweeper.close()
        self._tests.shutdown(wait=False, cancel_futures=True)
        with self._following:
            while self._reviewed:
                self._revise(self._reviewed.popleft(), is_last=True)
        for measured in list(self._records.unmeasured_repairs.values()):
            measured.set()

    def _focus(self, links: list[VirtualLinkKey], due_ns: int) -> list[VirtualLinkKey]:
        if links:
            self._networks.focus(links, due_ns)
        return links

    def _is_probing(self, entry: _Entry) -> bool:
        is_testing = entry.goodput_test and not (entry.goodput and entry.goodput.done())
        return bool(is_testing) or entry.wait.awaits_probes

    def _follow(self, has_swept: bool) -> bool:
        """Take every open wait a step on. Return whether one wants the next step soon."""
        if has_swept:
            self.losses.follow()
        now_ns = time.monotonic_ns()
        with self._following:
            for entry in list(self._open):
                try:
                    self._step(entry, now_ns, has_swept)
                except Exception as error:
                    self._give_up(entry, error)
            if has_swept:
                self._review(now_ns)
        if has_swept:
            self._noise.follow()
        entries = list(self._open)
        if has_swept and not (any(map(self._is_probing, entries)) or self._records.unanswered_ns):
            self._probes.relax(now_ns - self._focus_ns)
        return any(entry.wait.awaits_restored_links for entry in entries)

    def _step(self, entry: _Entry, now_ns: int, has_swept: bool) -> None:
        wait, was_watching = entry.wait, entry.wait.awaits_probes
        if has_swept or wait.awaits_restored_links:
            wait.follow_links(now_ns)
        if has_swept:
            wait.follow_routes(now_ns)
        if entry.goodput_test and not (entry.goodput or wait.awaits_restored_links):
            entry.goodput = self._tests.submit(self._test, entry)
            entry.goodput.add_done_callback(lambda _: self.sweeper.wake())
        if was_watching and not wait.awaits_probes:
            self._probes.relax(wait.change.at_ns)
        if wait.is_over and not self._is_probing(entry):
            self._conclude(entry)

    def _give_up(self, entry: _Entry, error: Exception) -> None:
        """End a measurement that failed, and mark the testbed broken so that no run passes."""
        _log.exception("measuring failed")
        self._records.mark_broken(f"measuring failed: {error!r}")
        with contextlib.suppress(ValueError):
            self._open.remove(entry)
        if isinstance(entry.subject, Incident):
            self._records.complete(entry.subject)
        else:
            self._records.unmeasured_repairs.pop(id(entry.subject), threading.Event()).set()

    def _test(self, entry: _Entry) -> None:
        incident, change = entry.subject, entry.wait.change
        assert isinstance(incident, Incident) and entry.goodput_test
        with contextlib.suppress(WrongState):
            lost = self._probes.losses(list(change.links), change.at_ns)
            if self._probes.since_ns < change.at_ns:
                incident.bystander_probes_lost = lost
        try:
            self.goodput.measure(incident, entry.goodput_test, int(change.applied_ns))
        except Exception as error:
            if not isinstance(error, ReknitError) and not self.sweeper.is_over:
                _log.exception("measuring the goodput failed")
            incident.warnings.append(f"the goodput was not measured: {error}")

    def _conclude(self, entry: _Entry) -> None:
        records, subject = self._records, entry.subject
        self.sweeper.sweep()
        self._open.remove(entry)
        entry.goodput_test = entry.goodput = None
        self._reviewed.append(entry)
        entry.review_until_ns = time.monotonic_ns() + _REVIEW_NS
        if isinstance(subject, Repair):
            self._revise(entry)
            records.repaired(subject)
            records.unmeasured_repairs.pop(id(subject)).set()
            return
        if entry.wait.unsettled:
            unrest = f"the routes of {listed(entry.wait.unsettled)} were still held or changing"
            subject.warnings.append(f"{unrest}; a later gap is only among the blackouts")
        subject.complete = True
        entry.published = self._measured(entry, subject)
        records.complete(entry.published)
        self._on_progress()

    def _review(self, now_ns: int) -> None:
        for entry in list(self._reviewed):
            with self._records.lock:
                spans = (self._record.going_on(key) for key in entry.dark)
                has_returned = [span and span.start_ns for span in spans] != [*entry.dark.values()]
            if has_returned and not entry.is_outdated:
                entry.review_until_ns, entry.is_outdated = now_ns + _REVIEW_NS, True
            is_due = 0 < entry.review_until_ns <= now_ns
            if is_due or (has_returned and self._knows_flows(entry)):
                self._revise(entry)
            if is_due:
                entry.review_until_ns = 0
                if not entry.dark:
                    self._reviewed.remove(entry)

    def _knows_flows(self, entry: _Entry) -> bool:
        """Say whether all flows have figures. One that has only just returned has none yet."""
        with self._records.lock:
            impacts = [Impact(self._record, t, entry.wait.change) for t in entry.wait.tracks or ()]
        return all(each.is_dark or each.is_complete for each in impacts)

    def _revise(self, entry: _Entry, is_last: bool = False) -> None:
        """Publish changed figures. A dark flow's growing losses count only at the end."""
        entry.is_outdated = False
        if isinstance(subject := entry.subject, Repair):
            flows = self._impacts(entry)
            subject.ClearField("flows")
            subject.flows.extend(flows)
        elif entry.published:
            now = self._measured(entry, subject)
            if _outages(now, is_last) != _outages(entry.published, is_last):
                entry.published = now
                self._records.revise(now)

    def _measured(self, entry: _Entry, subject: Incident) -> Incident:
        incident, flows = Incident(), self._impacts(entry)
        incident.CopyFrom(subject)
        with self._records.lock:
            outages.measure(self._record, entry.wait.change, incident, entry.pairs)
        incident.flows.extend(flows)
        incident.warnings.extend(flow_warnings(flows))
        return incident

    def _impacts(self, entry: _Entry) -> list[FlowImpact]:
        """Work out its flows' figures, and note what it waits for to come back."""
        records, record, change = self._records, self._record, entry.wait.change
        with records.lock:
            impacts = [Impact(record, track, change) for track in entry.wait.tracks or ()]
            impacts = [each for each in impacts if not each.is_elsewhere]
            for span in filter(None, (each.blackout() for each in impacts)):
                if not record.spans(span.key, span.start_ns, span.end_ns - 1):
                    records.add_blackout(span)
            entry.dark = {
                key: dark.start_ns
                for key in record.provisional
                if (dark := record.going_on(key)) and _keeps_dark(records, change, key)
            }
            return [each.message(records.started_ns) for each in impacts]


def _keeps_dark(records: Recorder, change: Change, key: ProbeKey) -> bool:
    found = outages.outage(records.record, change, key)
    return found is not None and found.ms == math.inf


def _outages(incident: Incident, with_growing_counts: bool) -> list[object]:
    """Give what is worth a revision."""
    parts: list[Any] = [incident, *incident.links, *incident.pairs, *incident.flows]
    times = [each.outage_ms if each.HasField("outage_ms") else None for each in parts]
    lost = [f.lost for f in incident.flows if with_growing_counts or f.outage_ms < math.inf]
    return [*times, *lost, incident.noisy]

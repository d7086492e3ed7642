"""Measures each incident after the controller has handled it, on threads of its own."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

from reknit.backends.base import GoodputTest, Instruments
from reknit.dataplane.instruments.readings import Goodput, Outage, ProbeKey
from reknit.errors import ReknitError
from reknit.model import Elements, VirtualLinkKey, to_mbps
from reknit.records.flows import flow_warnings
from reknit.records.logs import Handling, Repairing
from reknit.records.recorder import Recorder
from reknit.v1.result_pb2 import AffectedLink, FlowImpact, Incident, RouterPair, Stage
from reknit.witness.end_to_end import PairWatch
from reknit.witness.flows import FlowWatch
from reknit.witness.impacts import Change
from reknit.witness.watch import Watch
from reknit.wording import listed

_log = logging.getLogger(__name__)
_PROBE_PATIENCE_S = 1.0
_MOST_WATCHES = 32
_MOST_RETESTS = 2
_OTHER_TRAFFIC_SHARE, _OTHER_TRAFFIC_NOISE_BPS = 0.05, 20_000


@dataclass
class _Case:
    incident: Incident
    hit: Sequence[VirtualLinkKey]
    fault_ns: int
    applied_ns: int
    goodput_test: GoodputTest
    pairs: Future[list[RouterPair]] | None = None
    flows: Future[list[FlowImpact]] | None = None
    restless: Sequence[str] = ()

    def links(self) -> dict[VirtualLinkKey, AffectedLink]:
        return {(link.network, link.name): link for link in self.incident.links}


def _is_short(goodput: Goodput, planned_mbps: float) -> bool:
    return to_mbps(goodput.delivered_bps) < 0.95 * planned_mbps


def goodput_warnings(link: VirtualLinkKey, goodput: Goodput, planned_mbps: float) -> list[str]:
    """Give the reasons why a link may have shown less than it can carry."""
    name, warnings = "/".join(link), []
    is_short = _is_short(goodput, planned_mbps)
    if is_short and goodput.machine_lagged:
        warnings.append(f"the machine did not keep up with the goodput test of {name}")
    least_bps = _OTHER_TRAFFIC_SHARE * goodput.delivered_bps + _OTHER_TRAFFIC_NOISE_BPS
    if is_short and goodput.other_bps > least_bps:
        other_mbps = to_mbps(goodput.other_bps)
        warnings.append(f"{name} also carried {other_mbps:.3g} Mbit/s during its goodput test")
    if is_short and goodput.is_cautious:
        warnings.append(f"{name} may carry more: its goodput test kept clear of its flows")
    return warnings


class Witness:
    def __init__(
        self,
        instruments: Instruments,
        records: Recorder,
        links_over: Callable[[Elements], list[VirtualLinkKey]],
        on_complete: Callable[[Incident], None],
        focus_s: float,
    ) -> None:
        self._instruments, self._blackouts = instruments, records.blackouts
        self._changes, self.changed = records.changes, records.changes.between
        self._links_over, self._on_complete = links_over, on_complete
        # A queue for each step, so that no step waits behind a slower one of another incident.
        self._outages = ThreadPoolExecutor(1, "outages")
        self._goodput = ThreadPoolExecutor(1, "goodput")
        self._pairs = ThreadPoolExecutor(_MOST_WATCHES, "pairs")
        self._finish = ThreadPoolExecutor(1, "finish")
        self._closed = self._has_waited = False
        self._open: dict[int, Container[str]] = {}
        """The networks of each incident that is being measured."""
        self.measured: dict[VirtualLinkKey, Goodput] = {}
        """The latest goodput of each link. See `current`."""
        self.watch = Watch(instruments, records, lambda: bool(self._open), focus_s)
        self._records = records
        self._flows = FlowWatch(records, self.watch.sweep, instruments)
        self._after_flows = ThreadPoolExecutor(1, "incidents")

    def look_closely(self, elements: Elements, due_ns: int) -> list[VirtualLinkKey]:
        """Hear where a failure is due. Return the links that it would hit."""
        if links := self._links_over(elements):
            self._instruments.focus(links, due_ns)
        return links

    def assess(self, handling: Handling) -> None:
        """Take an incident over, on the controller's thread. Links not hit are bystanders."""
        incident, hit, fault_ns, applied_ns, *_ = handling
        # A link without bandwidth has none to get back, and would only show what the others leave.
        reserving = [(link.network, link.name) for link in incident.links if link.bandwidth_mbps]
        test = self._instruments.goodput_test(reserving)
        case = _Case(incident, hit, fault_ns, applied_ns, test)
        networks = dict.fromkeys(link.network for link in incident.links)
        self._open[incident.id] = networks
        pairs = [
            pair
            for network in networks
            for pair in self._instruments.pairs(network)
            # With static routes, neighbours have the outage of their link.
            if handling.settling_s[network] or not pair.are_neighbours
        ]
        if pairs:
            incident.pairs_left_out = sum(map(self._instruments.pairs_left_out, networks))
            watch = PairWatch(self._instruments, self._blackouts, handling.window)
            case.restless = watch.restless
            case.pairs = self._pairs.submit(watch.measure, pairs, lambda: self._closed)
        if self._instruments.has_flows:
            change = Change(fault_ns, applied_ns, incident.injected, handling.settling_s)
            case.flows = self._flows.begin(change)
        self._outages.submit(self._first_step, case)

    def assess_repair(self, repairing: Repairing) -> None:
        """Announce a repair: at once, unless there are flows to watch first."""
        records, repair = self._records, repairing.repair
        if not self._instruments.has_flows:
            records.repaired(repairing)
            return

        def announce(flows: Future[list[FlowImpact]]) -> None:
            try:
                if not self._closed:
                    repair.flows.extend(flows.result())
                    records.repaired(repairing)
            finally:
                records.unmeasured_repairs.pop(id(repair)).set()

        records.unmeasured_repairs[id(repair)] = threading.Event()
        change = Change(repairing.began_ns, repairing.applied_ns, True, repairing.settling_s, True)
        self._flows.begin(change).add_done_callback(announce)

    def stage_test(self, planned_mbps: Mapping[VirtualLinkKey, float]) -> Callable[[Stage], None]:
        """Prepare a test of the links that a disaster hurt, to be run on the caller's thread."""
        test, prepared_ns = self._instruments.goodput_test(list(planned_mbps)), time.monotonic_ns()

        def measure(stage: Stage) -> None:
            try:
                results = test()
            except ReknitError as error:
                stage.warnings.append(f"the goodput was not measured: {error}")
                return
            if unsure := [
                key
                for key, goodput in results.items()
                if goodput.untested or self.changed(key, prepared_ns, goodput.until_ns)
            ]:
                stage.warnings.append(f"{_names(unsure)} changed meanwhile, or could not be tested")
                return
            self.measured.update(results)
            stage.measured_mbps = sum(to_mbps(each.delivered_bps) for each in results.values())
            for key, goodput in results.items():
                stage.warnings.extend(goodput_warnings(key, goodput, planned_mbps[key]))

        return measure

    def is_measuring(self, network: str) -> bool:
        return any(network in networks for networks in list(self._open.values()))

    def current(self) -> dict[VirtualLinkKey, Goodput]:
        """Give the latest goodput of the links that have not changed since."""
        return {
            link: goodput
            for link, goodput in dict(self.measured).items()
            if not self.changed(link, goodput.until_ns, time.monotonic_ns())
        }

    def forget(self, network: str) -> None:
        self._blackouts.forget(network)
        for link in [link for link in list(self.measured) if link[0] == network]:
            del self.measured[link]

    def close(self) -> None:
        self._closed = True
        self._flows.close()
        self.watch.close()
        self._outages.shutdown(cancel_futures=True)
        for queue in (self._goodput, self._pairs, self._finish, self._after_flows):
            queue.shutdown(wait=False, cancel_futures=True)

    def _first_step(self, case: _Case) -> None:
        self._attempt("outage", self._measure_outage, case)
        self._goodput.submit(self._second_step, case)

    def _second_step(self, case: _Case) -> None:
        self._attempt("goodput", self._measure_goodput, case)
        self._finish.submit(self._last_step, case)

    def _last_step(self, case: _Case) -> None:
        self._attempt("end-to-end outage", self._note_pairs, case)
        self.watch.sweep()
        del self._open[case.incident.id]
        if not self._closed and (case.flows or self._has_waited):
            self._has_waited = True  # From now on, so that incidents complete in their order.
            self._after_flows.submit(self._flow_step, case)
        elif not self._closed:
            self._on_complete(case.incident)

    def _flow_step(self, case: _Case) -> None:
        self._attempt("impact on flows", self._note_flows, case)
        self.watch.sweep()
        if not self._closed:
            self._on_complete(case.incident)

    def _note_flows(self, case: _Case) -> None:
        case.incident.flows.extend(case.flows.result() if case.flows else ())
        case.incident.warnings.extend(flow_warnings(case.incident.flows))

    def _note_pairs(self, case: _Case) -> None:
        if case.pairs is None:
            return
        incident, pairs = case.incident, case.pairs.result()
        self._instruments.relax(case.fault_ns)
        incident.pairs.extend(pairs)
        if case.restless:
            unrest = f"the routes of {listed([*case.restless])} were still held or changing"
            incident.warnings.append(f"{unrest}; a later gap is only among the blackouts")
        if apart := [
            f"{p.a} and {p.b} of {p.network}" for p in pairs if not p.HasField("outage_ms")
        ]:
            incident.warnings.append(f"these did not reach each other again: {listed(apart)}")
        elif pairs:
            incident.end_to_end_outage_ms = max(pair.outage_ms for pair in pairs)

    def _attempt(self, figure: str, measure: Callable[[_Case], None], case: _Case) -> None:
        try:
            measure(case)
        except Exception as error:
            if not isinstance(error, ReknitError) and not self._closed:
                _log.exception("measuring the %s failed", figure)
            case.incident.warnings.append(f"the {figure} was not measured: {error}")

    def _measure_outage(self, case: _Case) -> None:
        incident, links = case.incident, case.links()
        waiting = [k for k, v in links.items() if v.restored or v.restored_mbps or v.rerouted]
        outages: dict[ProbeKey, Outage] = {}
        # Until then the last probes on the old paths may arrive, even after the first on the new.
        crossed_s = (case.applied_ns + self._instruments.delay_of(waiting)) / 1e9
        while time.monotonic() < crossed_s and not self._closed:
            time.sleep(0.005)
        give_up = time.monotonic() + _PROBE_PATIENCE_S
        while waiting and time.monotonic() < give_up and not self._closed:
            time.sleep(0.005)
            outages.update(self._instruments.outages(waiting, case.fault_ns, case.applied_ns))
            waiting = [key for key in waiting if key not in outages and key in self._changes]
        for key, link in links.items():
            outage = outages.get(key)
            if (
                outage
                and key in self._changes
                and self.changed(key, case.applied_ns, outage.end_ns)
            ):
                waiting.append(key)  # The gap is in part a later failure's.
            elif outage:
                link.outage_ms, link.probes_lost = outage.gap_ns / 1e6, outage.lost
            elif link.restored and key not in waiting:
                incident.warnings.append(f"{'/'.join(key)} was deleted before it was measured")
        if again := [k for k in waiting if self.changed(k, case.applied_ns, time.monotonic_ns())]:
            incident.warnings.append(f"{_names(again)} failed again before a probe had crossed")
        if dark := [key for key in waiting if key not in again]:
            incident.warnings.append(f"no probe crossed {_names(dark)} after the recovery")
        if outages and not waiting:
            worst = max(outages.values(), key=lambda outage: outage.gap_ns)
            incident.outage_ms = worst.gap_ns / 1e6
            incident.probe_interval_ms = worst.interval_ns / 1e6
            incident.warnings.extend(self._doubts_about(worst))
        incident.bystander_probes_lost = self._instruments.losses(case.hit, case.fault_ns)
        if case.pairs is None:
            self._instruments.relax(case.fault_ns)

    def _doubts_about(self, outage: Outage) -> Iterator[str]:
        notable_ns = max(2 * outage.interval_ns, outage.gap_ns / 4)
        if outage.late_ns > notable_ns:
            late_ms = min(outage.late_ns, outage.gap_ns) / 1e6
            yield f"probes ran late, so the outage may be up to {late_ms:.1f} ms too long"
        late_ns = max(
            self._instruments.line_late_ns(
                edge_ns - outage.interval_ns, edge_ns + outage.interval_ns
            )
            for edge_ns in (outage.end_ns - outage.gap_ns, outage.end_ns)
        )
        if late_ns > notable_ns:
            yield f"the delay line ran late, so the outage may be off by {late_ns / 1e6:.1f} ms"

    def _measure_goodput(self, case: _Case) -> None:
        incident = case.incident
        links = {key: link for key, link in case.links().items() if link.bandwidth_mbps}
        results: dict[VirtualLinkKey, Goodput] = {}
        if not all(self.changed(key, case.applied_ns, time.monotonic_ns()) for key in links):
            results = case.goodput_test()
        for _ in range(_MOST_RETESTS):
            if any(
                _is_short(g, links[k].restored_mbps) and g.machine_lagged
                for k, g in results.items()
            ):
                again = case.goodput_test()
                if not any(self.changed(k, case.applied_ns, g.until_ns) for k, g in again.items()):
                    results = again
        untested = defaultdict(list)
        for key, link in links.items():
            goodput = results.get(key)
            if goodput is None or self.changed(key, case.applied_ns, goodput.until_ns):
                untested["it changed again too soon"].append(key)
            elif goodput.untested:
                untested[goodput.untested].append(key)
            else:
                self.measured[key] = goodput
                link.measured_mbps = to_mbps(goodput.delivered_bps)
                incident.warnings.extend(goodput_warnings(key, goodput, link.restored_mbps))
        for reason, keys in untested.items():
            incident.warnings.append(f"the goodput of {_names(keys)} was not measured: {reason}")
        if not untested:
            incident.measured_mbps = sum(link.measured_mbps for link in incident.links)


def _names(links: list[VirtualLinkKey]) -> str:
    return listed(["/".join(link) for link in links])

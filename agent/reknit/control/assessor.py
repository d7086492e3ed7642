"""Measures an incident after the controller has handled it, on threads of its own."""

import logging
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from reknit.backends.base import GoodputTest, Instruments
from reknit.dataplane.readings import Goodput, Outage
from reknit.errors import ReknitError
from reknit.model import VirtualLinkKey, to_mbps
from reknit.v1.result_pb2 import AffectedLink, Incident

_log = logging.getLogger(__name__)
_PROBE_PATIENCE_S = 1.0
_OTHER_TRAFFIC_SHARE, _OTHER_TRAFFIC_NOISE_BPS = 0.05, 20_000


@dataclass
class _Case:
    incident: Incident
    fault_ns: int
    applied_ns: int
    goodput_test: GoodputTest

    def links(self) -> dict[VirtualLinkKey, AffectedLink]:
        return {(link.network, link.name): link for link in self.incident.links}


def goodput_warnings(link: VirtualLinkKey, goodput: Goodput, planned_mbps: float) -> list[str]:
    """Give the reasons why a link may have shown less than it can carry."""
    name, warnings = "/".join(link), []
    is_short = to_mbps(goodput.delivered_bps) < 0.95 * planned_mbps
    if is_short and goodput.sender_lagged:
        warnings.append(f"the machine did not keep up with the goodput test of {name}")
    least_bps = _OTHER_TRAFFIC_SHARE * goodput.delivered_bps + _OTHER_TRAFFIC_NOISE_BPS
    if is_short and goodput.other_bps > least_bps:
        other_mbps = to_mbps(goodput.other_bps)
        warnings.append(f"{name} also carried {other_mbps:.3g} Mbit/s during its goodput test")
    return warnings


class Assessor:
    def __init__(
        self,
        instruments: Instruments,
        changes_ns: Mapping[VirtualLinkKey, tuple[int, ...]],
        on_complete: Callable[[Incident], None],
    ) -> None:
        self._instruments, self._changes_ns = instruments, changes_ns
        self._on_complete = on_complete
        # Two queues: the probes' history is short, and must not wait behind goodput tests.
        self._outages = ThreadPoolExecutor(1, "outages")
        self._goodput = ThreadPoolExecutor(1, "goodput")
        self._closed = False
        self.measured: dict[VirtualLinkKey, Goodput] = {}
        """The latest goodput of each link. See `current`."""

    def assess(self, incident: Incident, fault_ns: int, applied_ns: int) -> None:
        """Take an incident over. Call this on the controller's thread."""
        test = self._instruments.goodput_test([(v.network, v.name) for v in incident.links])
        self._outages.submit(self._first_step, _Case(incident, fault_ns, applied_ns, test))

    def current(self) -> dict[VirtualLinkKey, Goodput]:
        """Give the latest goodput of the links that have not changed since."""
        return {
            link: goodput
            for link, goodput in dict(self.measured).items()
            if not self.changed(link, goodput.until_ns, time.monotonic_ns())
        }

    def close(self) -> None:
        self._closed = True
        self._outages.shutdown(cancel_futures=True)
        self._goodput.shutdown(wait=False, cancel_futures=True)

    def _first_step(self, case: _Case) -> None:
        self._attempt("outage", self._measure_outage, case)
        self._goodput.submit(self._second_step, case)

    def _second_step(self, case: _Case) -> None:
        self._attempt("goodput", self._measure_goodput, case)
        if not self._closed:
            self._on_complete(case.incident)

    def _attempt(self, figure: str, measure: Callable[[_Case], None], case: _Case) -> None:
        try:
            measure(case)
        except Exception as error:
            if not isinstance(error, ReknitError) and not self._closed:
                _log.exception("measuring the %s failed", figure)
            case.incident.warnings.append(f"the {figure} was not measured: {error}")

    def changed(self, link: VirtualLinkKey, after_ns: int, until_ns: int) -> bool:
        """Say whether a link changed between two moments, or may have."""
        changes = self._changes_ns.get(link)
        if not changes or changes[0] > after_ns:
            return True
        return any(after_ns < at_ns <= until_ns for at_ns in changes)

    def _measure_outage(self, case: _Case) -> None:
        incident, links = case.incident, case.links()
        waiting = [key for key, link in links.items() if link.restored or link.restored_mbps]
        outages: dict[VirtualLinkKey, Outage] = {}
        give_up = time.monotonic() + _PROBE_PATIENCE_S
        while waiting and time.monotonic() < give_up and not self._closed:
            time.sleep(0.005)
            outages.update(self._instruments.outages(waiting, case.fault_ns, case.applied_ns))
            waiting = [key for key in waiting if key not in outages]
        for key, outage in outages.items():
            links[key].outage_ms, links[key].probes_lost = outage.gap_ns / 1e6, outage.lost
        if waiting:
            names = ", ".join("/".join(key) for key in waiting)
            incident.warnings.append(f"no probe crossed {names} after the recovery")
        elif outages:
            worst = max(outages.values(), key=lambda outage: outage.gap_ns)
            incident.outage_ms = worst.gap_ns / 1e6
            incident.probe_interval_ms = worst.interval_ns / 1e6
            if worst.late_ns > 2 * worst.interval_ns and worst.late_ns > worst.gap_ns / 4:
                late_ms = min(worst.late_ns, worst.gap_ns) / 1e6
                incident.warnings.append(
                    f"probes ran late, so the outage may be up to {late_ms:.1f} ms too long"
                )
        incident.bystander_probes_lost = self._instruments.losses(list(links), case.fault_ns)
        self._instruments.relax(case.fault_ns)

    def _measure_goodput(self, case: _Case) -> None:
        incident, links = case.incident, case.links()
        results: dict[VirtualLinkKey, Goodput] = {}
        if not all(self.changed(key, case.applied_ns, time.monotonic_ns()) for key in links):
            results = case.goodput_test()
        spoiled = [
            key
            for key in links
            if key not in results or self.changed(key, case.applied_ns, results[key].until_ns)
        ]
        for key, link in links.items():
            if key not in spoiled:
                self.measured[key] = results[key]
                link.measured_mbps = to_mbps(results[key].delivered_bps)
                incident.warnings.extend(goodput_warnings(key, results[key], link.restored_mbps))
        if spoiled:
            names = ", ".join("/".join(key) for key in spoiled)
            incident.warnings.append(
                f"the goodput was not measured: {names} changed again too soon"
            )
        else:
            incident.measured_mbps = sum(link.measured_mbps for link in incident.links)

"""Waits, after the last event of a run with packets, until all that it caused has been seen."""

import threading
import time
from collections.abc import Callable

from reknit.dataplane.instruments.streams import LAST_PATIENCE_NS
from reknit.errors import WrongState
from reknit.inputs.specs import ScenarioSpec
from reknit.records.bounds import is_undecided
from reknit.testbed.testbed import Testbed
from reknit.witness.waiting import LONGEST_SETTLING_NS

_COUNTING_S, _STEP_S = 1.0, 0.1
_SILENCE_S = 30
"""For a record that has stopped growing."""


class Ending:
    def __init__(
        self, testbed: Testbed, scenario: ScenarioSpec, cancelled: threading.Event
    ) -> None:
        assert testbed.witness and testbed.instruments
        self._testbed, self._scenario, self._cancelled = testbed, scenario, cancelled
        self._witness, self._instruments = testbed.witness, testbed.instruments
        self._controller, self._records = testbed.controller, testbed.records

    def wait(self) -> None:
        controller, injector = self._controller, self._testbed.injector
        faults = injector.worker.call(lambda: list(injector.faults.active.values()))
        self._pause(_COUNTING_S * any(fault.is_soft for fault in faults))
        if self._scenario.duration_s is None:
            self._await_controller(lambda: not controller.responder.detector.held)
        self._await_incidents()
        self._await_routing()
        if self._await_darkness():
            self._await_incidents()
        self._witness.checks.run_last(self._pause)
        self._witness.close()

    def _await_incidents(self) -> None:
        controller, records = self._controller, self._records
        self._await_controller(lambda: controller.responder.is_settled)
        for incident_id in range(1, records.incidents.next_id):
            records.incidents.wait(incident_id, lambda: not self._cancelled.is_set())
        self._await_controller(lambda: controller.is_ready and controller.protection.settled)
        records.await_repairs()

    def _await_routing(self) -> None:
        """Routing may take its time to suffer from the last fault, or to use the last repair."""
        records, instruments = self._records, self._instruments
        networks = [each.network for each in dict(self._controller.recovery.installed).values()]
        settling_s = max((network.settling_s for network in networks), default=0)
        since_s = (time.monotonic_ns() - records.causes.latest_ns) / 1e9
        self._witness.sweeper.sweep()
        crossing_s = records.coverage().shortest_visible_ms / 1000
        crossing_s += (instruments.probes.delay_ns() + LAST_PATIENCE_NS) / 1e9
        if instruments.probes.has_flows:  # Even a run without faults has figures for them.
            crossing_s = max(crossing_s, _COUNTING_S - records.clock_s())
        self._pause(max(settling_s - since_s, crossing_s))
        while (now_ns := time.monotonic_ns()) < records.causes.latest_ns + LONGEST_SETTLING_NS:
            if all(instruments.networks.calm_from_ns(each.name) < now_ns for each in networks):
                break
            self._pause(_STEP_S)

    def _await_darkness(self) -> bool:
        """Watch what is dark until it is back, or past its limit. Return whether any was."""
        records, expect, has_waited = self._records, self._scenario.expect, False
        since_ns = time.monotonic_ns()
        patience_s = (expect.max_outage_ms or 0) / 1000 + _SILENCE_S if expect else 0
        while expect and time.monotonic_ns() < since_ns + 1e9 * patience_s:
            self._witness.refresh()
            with records.lock:
                if records.broken or not is_undecided(records.record, expect, since_ns):
                    break
            self._pause(_STEP_S)
            has_waited = True
        return has_waited

    def _await_controller(self, is_so: Callable[[], bool]) -> None:
        while not self._testbed.call(is_so):
            self._pause(0.01)

    def _pause(self, seconds: float) -> None:
        if self._cancelled.wait(seconds):
            raise WrongState("the run was cancelled")

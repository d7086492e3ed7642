"""The agent: plugins, the controller's thread, the event log, and one testbed at a time."""

import gc
import logging
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path

from reknit.control.admission import create_network
from reknit.errors import AlreadyExists, ReknitError, WrongState
from reknit.inputs.specs import ScenarioSpec, TestbedSpec
from reknit.kernel.loop import Loop
from reknit.planning.planner import Planner
from reknit.planning.pool import Planners
from reknit.planning.registry import Registry
from reknit.records.events import EventLog
from reknit.records.incidents import KEPT_INCIDENTS
from reknit.records.journal import Journal
from reknit.records.observers import start_observers
from reknit.testbed.testbed import Testbed
from reknit.v1 import result_pb2
from reknit.wording import counted

_log = logging.getLogger(__name__)


class Agent:
    """Builds and deletes testbeds, for any thread. Call `backends.prepare` first."""

    def __init__(self, backend: str, state: Path | None = None) -> None:
        self.backend, self.has_journal = backend, state is not None
        self._journal = Journal(state) if state else None
        events, incidents = self._journal.restore() if self._journal else ([], [])
        self.earlier_incidents = deque[result_pb2.Incident](maxlen=KEPT_INCIDENTS)
        """With a journal: those of the testbeds that are gone."""
        self._remember(incidents)
        # A recovery gives up the interpreter at each system call, and must get it back quickly.
        sys.setswitchinterval(0.0002)
        self._planners = Planners(Planner())
        if backend != "sim":
            self._planners.warm()
        self.registry = Registry()
        self.events = EventLog(events)
        if self._journal:
            self.events.listeners.append(self._journal.write)
        self._observers = start_observers(self.registry.manager, self.events)
        self._loop = Loop("controller")
        self.current: Testbed | None = None
        self._closing = False

    @property
    def testbed(self) -> Testbed:
        if (testbed := self.current) is None:
            raise WrongState("there is no testbed; build one with `reknit up` or CreateTestbed")
        return testbed

    def warnings(self) -> list[str]:
        """Say what is wrong with the agent itself, whatever its testbed."""
        return self._journal.warnings() if self._journal else []

    def create_testbed(
        self, scenario: ScenarioSpec, still_wanted: Callable[[], bool], is_virtual: bool = False
    ) -> tuple[Testbed, list[result_pb2.Embedding]]:
        """Build a substrate and the networks that have no `arrive_s`: all of it, or nothing.

        `is_virtual` says that it is for a run on a virtual clock.
        """
        testbed = self._loop.call(lambda: self._build(scenario.testbed, is_virtual))
        controller = testbed.controller
        try:
            embeddings = []
            for network in scenario.networks:
                if network.arrive_s is None and still_wanted():
                    embeddings.append(create_network(controller, network))
            if controller.precomputer and not is_virtual:
                testbed.call(controller.recovery.look_ahead)
                controller.precomputer.wait(still_wanted)
            if not still_wanted():
                raise WrongState("the call was cancelled")
            testbed.call(gc.collect)
            testbed.records.started_ns = time.monotonic_ns()
        except BaseException:
            self.delete_testbed(testbed)
            raise
        return testbed, embeddings

    def delete_testbed(self, only: Testbed | None = None) -> bool:
        """Remove the testbed, unless it is another than `only`. Return whether one was removed."""

        def delete() -> bool:
            testbed = self.current
            if testbed is None or only not in (None, testbed):
                return False
            self.current = self._loop.handler = None
            try:
                testbed.close()
            except ReknitError as error:  # It must not hide the result or the error of a run.
                self.events.warn(str(error))
                _log.warning("warning: %s", error)
            self._remember(testbed.records.incidents.all() if self._journal else ())
            announce_end(testbed)
            return True

        return False if only and only.closed else self._loop.call(delete)

    def shut_down(self) -> None:
        """Remove the testbed and end the event streams. Calls in progress fail with the reason."""
        self._closing = True
        self._planners.interrupt()
        self.delete_testbed()
        self.events.close()

    def close(self) -> None:
        self.shut_down()
        self._loop.close()
        self._planners.close()
        for observer in self._observers:
            observer.join(2)
        if self._journal:
            self.events.listeners.remove(self._journal.write)
            self._journal.close()

    def _remember(self, incidents: Iterable[result_pb2.Incident]) -> None:
        for incident in incidents:
            if not incident.complete:
                incident.warnings.append("its testbed ended before it was measured")
            self.earlier_incidents.append(incident)

    def _build(self, spec: TestbedSpec, is_virtual: bool) -> Testbed:
        if self._closing:
            raise WrongState("the agent is shutting down")
        if self.current:
            raise AlreadyExists("a testbed exists; remove it with `reknit down` or DeleteTestbed")
        self._planners.forget()
        testbed = Testbed(spec, self.backend, self._loop, self._planners, self.events, is_virtual)
        self.current, self._loop.handler = testbed, testbed.controller
        announce(testbed, self.registry)
        return testbed


def announce(testbed: Testbed, registry: Registry) -> None:
    """Publish that a testbed is built, with the warnings that it starts with."""
    size = _size(testbed)
    text = f"built {counted(size.nodes, 'node')} and {counted(size.links, 'link')}"
    testbed.records.events.publish(f"{text} on {testbed.backend}", testbed_created=size)
    for warning in (*registry.warnings, *testbed.spec.warnings):
        testbed.records.warn(warning)


def announce_end(testbed: Testbed) -> None:
    testbed.records.events.publish("testbed deleted", testbed_deleted=_size(testbed))


def _size(testbed: Testbed) -> result_pb2.TestbedChange:
    nodes, links = len(testbed.spec.substrate.real_nodes), len(testbed.spec.substrate.real_links)
    return result_pb2.TestbedChange(backend=testbed.backend, nodes=nodes, links=links)

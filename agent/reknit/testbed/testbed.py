"""Builds one substrate, and wires the injector, the controller and the witness to it."""

from contextlib import ExitStack, closing

from reknit.backends.sim import Simulation
from reknit.control.controller import Controller
from reknit.emulation.platform import Instruments, Platform
from reknit.errors import WrongState
from reknit.faults.injector import Injector
from reknit.inputs.specs import TestbedSpec
from reknit.kernel.loop import Loop, Worker
from reknit.kernel.supervision import Supervisor
from reknit.planning.pool import Planners
from reknit.records.events import EventLog
from reknit.records.recorder import Recorder
from reknit.witness.noise import NoiseMeter
from reknit.witness.witness import Witness


def _build_platform(
    backend: str, spec: TestbedSpec, supervisor: Supervisor, cleanup: ExitStack
) -> Platform:
    if backend == "sim":
        simulation = Simulation(spec.substrate, spec.detection is not None)
        return Platform(simulation.notices, simulation, simulation, simulation)
    from reknit.emulation.build import emulate  # It loads only on Linux.

    return emulate(backend, spec, supervisor, cleanup)


def _injector_thread(cleanup: ExitStack) -> Worker:
    """Start a thread for the injector, at a higher priority than the controller's."""
    from reknit.kernel.scheduling import put_first

    loop = cleanup.enter_context(closing(Loop("injector")))
    loop.call(put_first)
    return cleanup.enter_context(closing(Worker(loop)))


class Testbed:
    """One substrate with its three actors. Make and close it on the thread of `loop`."""

    def __init__(
        self,
        spec: TestbedSpec,
        backend: str,
        loop: Loop,
        planners: Planners,
        events: EventLog,
        is_virtual: bool = False,
        base: "Testbed | None" = None,
    ) -> None:
        """With a `base` on `sim`, start with its networks. It has had no fault, and stays so."""
        self.spec, self.backend, self._worker = spec, backend, Worker(loop)
        self.call, self.set_timer = self._worker.call, self._worker.use_timers
        self.records: Recorder = Recorder(
            spec, events, backend != "sim", base.records if base else None
        )
        supervisor = Supervisor(self._helper_restarted, self.records.mark_broken)
        with ExitStack() as stack:
            platform = _build_platform(backend, spec, supervisor, stack)
            planners.report_to(supervisor)
            stack.callback(planners.report_to, Supervisor())
            self.controller: Controller = Controller(
                spec,
                platform,
                self._worker,
                planners,
                self.records,
                supervisor,
                is_virtual,
                base.controller if base else None,
            )
            stack.callback(self.controller.close)
            self.state, self.instruments = self.controller.state, platform.instruments
            self.witness, worker = None, self._worker
            if self.instruments:
                self.witness = self._make_witness(self.instruments, planners)
                stack.callback(self.witness.close)
                worker = _injector_thread(stack)
            self.injector = Injector(spec, platform, worker, self.records, self.state, self.witness)
            self.controller.responder.on_answer = self.injector.note_state
            self._cleanup = stack.pop_all()

    @property
    def closed(self) -> bool:
        return self._worker.is_closed

    def live(self, need: str) -> Instruments:
        if self.instruments is None:
            raise WrongState(f"backend {self.backend} has no packets, so it cannot {need}")
        return self.instruments

    def close(self) -> None:
        self._worker.close()
        try:
            self._cleanup.close()
        finally:
            self.records.close()

    def _make_witness(self, instruments: Instruments, planners: Planners) -> Witness:
        noise = NoiseMeter(self.records, lambda: planners.for_recovery.pid)
        witness = Witness(
            self.spec, instruments, self.records, self.state, noise, self._worker.wake
        )
        self.records.measure, self.records.measure_repair = witness.assess, witness.assess_repair
        self.controller.on_departure = witness.forget
        self.controller.is_measuring = witness.is_measuring
        return witness

    def _helper_restarted(self, name: str) -> None:
        self.records.helper_restarted(name)
        self._worker.wake()  # A new planning process needs the state.

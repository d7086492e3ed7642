"""Builds one substrate, and wires the injector, the controller and the witness to it."""

import contextlib
from collections.abc import Sequence

from reknit.backends.base import Instruments
from reknit.control.controller import Controller
from reknit.dataplane.instruments.readings import Pace
from reknit.errors import WrongState
from reknit.faults.book import targets
from reknit.faults.injector import LEAD_S, Injector
from reknit.inputs.specs import FaultSpec, TestbedSpec
from reknit.kernel.loop import Loop, Worker
from reknit.kernel.supervision import Supervisor
from reknit.model import VirtualLinkKey, silenced
from reknit.planning.pool import Planners
from reknit.records.events import EventLog
from reknit.records.recorder import Recorder
from reknit.testbed import platforms
from reknit.witness.losses import Losses
from reknit.witness.noise import NoiseMeter
from reknit.witness.witness import Witness


class Testbed:
    """Make and close it on the thread of `loop`, which is the controller's."""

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
        supervisor = Supervisor(self._helper_restarted, self.records.break_down)
        with contextlib.ExitStack() as stack:
            platform = platforms.build(
                backend,
                spec.substrate,
                spec.rate_scale,
                Pace(spec.probe_interval_ms, spec.pair_probe_interval_ms),
                spec.detection,
                supervisor,
                spec.seed,
            )
            stack.callback(platform.close)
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
            self.witness, losses, own_worker = None, None, self._worker
            if instruments := self.instruments:
                self.witness = self._make_witness(instruments, planners)
                stack.callback(self.witness.close)
                losses = Losses(instruments, self.records, self.state, spec.rate_scale)
                self.witness.watch.after_sweep = losses.follow
                own_worker = stack.enter_context(platforms.injector_thread())
            self.injector = Injector(
                spec,
                platform.breakable,
                own_worker,
                self.records,
                self.state.links_over,
                losses,
            )
            if self.witness:
                self.injector.before_strike = self.witness.noise.note
            self.injector.forewarn = self.forewarn
            self.injector.lead_s = lambda: LEAD_S + (instruments.pairs_lead_s if instruments else 0)
            self.controller.responder.on_answer = self.injector.hear
            self._cleanup = stack.pop_all()

    @property
    def closed(self) -> bool:
        return self._worker.is_closed

    def live(self, need: str) -> Instruments:
        if self.instruments is None:
            raise WrongState(f"backend {self.backend} has no packets, so it cannot {need}")
        return self.instruments

    def forewarn(self, faults: Sequence[FaultSpec], due_ns: int) -> list[VirtualLinkKey]:
        """Tell the witness where faults are due. Return the links that it looks at closely."""
        if not self.witness:
            return []
        elements, links = targets(faults), []
        for fault in (each for each in faults if each.may_lose_packets):
            if self.spec.detection and (silent := silenced(fault.impairs)):
                elements |= silent
            else:  # No incident will come, so the witness looks for as long as it lasts.
                lasting_ns = int(1e9 * (fault.duration_s or 0))
                links += self.witness.look_closely(fault.impaired, due_ns + lasting_ns)
        return links + self.witness.look_closely(elements, due_ns)

    def close(self) -> None:
        self._worker.is_closed = True
        try:
            self._cleanup.close()
        finally:
            self.records.close()

    def _make_witness(self, instruments: Instruments, planners: Planners) -> Witness:
        focus_s = 1 + (2 * self.spec.detection.time_s if self.spec.detection else 0)
        noise = NoiseMeter(self.records, lambda: planners.for_recovery.pid)
        witness = Witness(
            instruments, self.records, self.state.links_over, self._worker.wake, focus_s, noise
        )
        self.records.measure, self.records.measure_repair = witness.assess, witness.assess_repair
        self.controller.on_departure = witness.forget
        self.controller.idle_work.is_measuring = witness.is_measuring
        return witness

    def _helper_restarted(self, name: str) -> None:
        self.records.helper_restarted(name)
        self._worker.wake()  # A new planning process needs the state.

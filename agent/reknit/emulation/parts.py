"""The parts of the data plane that several jobs of an emulation share."""

from contextlib import ExitStack, closing

from reknit.backends.assembly import assemble
from reknit.backends.base import Notices
from reknit.dataplane.breaking.impairments import Impairments
from reknit.dataplane.delay.delays import Delays
from reknit.dataplane.forwarding.commands import CommandTimer
from reknit.dataplane.instruments.probes import Probes
from reknit.dataplane.overlay import Overlay
from reknit.dataplane.routers.process import RouterProcess
from reknit.dataplane.signals.heartbeats import Heartbeats
from reknit.dataplane.signals.liveness import Liveness
from reknit.dataplane.traffic_control.ingress import IngressVeths
from reknit.emulation.deferred import DeferredWork
from reknit.emulation.endpoints import Endpoints, Sites
from reknit.emulation.logs import Logs
from reknit.inputs.specs import TestbedSpec
from reknit.kernel import scheduling
from reknit.kernel.namespaces import Keeper
from reknit.kernel.supervision import Supervisor
from reknit.model import RouterKey


class Overlays(dict[str, Overlay]):
    """The overlays by network. Only the controller changes it; any thread may read it."""

    def process(self, key: RouterKey) -> RouterProcess | None:
        overlay = self.get(key[0])
        placed = overlay and (overlay.routers.get(key[1]) or overlay.standbys.get(key[1]))
        return placed.process if placed else None

    def member(self, key: RouterKey) -> RouterProcess | None:
        """Find the process of a router, a standby or an endpoint."""
        overlay = self.get(key[0])
        return (overlay and overlay.endpoints.get(key[1])) or self.process(key)

    def longest_delay_ms(self) -> float:
        return max((each.transit.longest_ms() for each in list(self.values())), default=0)

    def role_of(self, process: RouterProcess) -> RouterKey | None:
        return process.role if process.role and self.process(process.role) is process else None


class Parts:
    """Brings the substrate up. `cleanup` takes it down, with all that is built on it."""

    def __init__(
        self, backend: str, spec: TestbedSpec, supervisor: Supervisor, cleanup: ExitStack
    ) -> None:
        self.overlays, self.endpoints = Overlays(), dict[str, Endpoints]()
        self.sites, self.logs = Sites(self.endpoints), cleanup.enter_context(closing(Logs()))
        self.failed_commands: dict[RouterKey, str] = {}
        """What is known of each endpoint whose command has failed by itself."""
        keeper = self.keeper = cleanup.enter_context(closing(Keeper()))
        self.liveness = cleanup.enter_context(closing(Liveness(keeper)))
        self.notices = Notices(wake := self.liveness.ring)
        warn = self.warn = self.notices.warn
        self.underlay, self.routers, self.starter = assemble(
            backend, spec.substrate, spec.rate_scale, spec.seed, keeper, supervisor, cleanup, warn
        )
        self.deferred = cleanup.enter_context(closing(DeferredWork(wake, warn)))
        self.command_timer = cleanup.enter_context(closing(CommandTimer(self.deferred.soon)))

        veths, processors = IngressVeths(self.underlay), scheduling.for_probes()
        self.delays = Delays(
            veths,
            keeper,
            supervisor,
            spec.seed,
            scheduling.beside(processors),
            self.command_timer.start,
        )
        intervals_ms = spec.probe_interval_ms, spec.pair_probe_interval_ms
        longest_ms = self.overlays.longest_delay_ms
        self.probes = Probes(
            keeper, self.underlay, *intervals_ms, supervisor, processors, self.delays, longest_ms
        )
        cleanup.callback(self.probes.close)
        cleanup.callback(self.delays.close)

        self.heartbeats = None
        if spec.detection:
            heartbeats = Heartbeats(self.underlay, spec.detection, supervisor, wake, warn)
            self.heartbeats = cleanup.enter_context(closing(heartbeats))
        on_delays = self.heartbeats.allow_for if self.heartbeats else None
        self.impairments = Impairments(veths, self.delays, self.deferred.soon_after, on_delays)

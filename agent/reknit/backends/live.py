"""A platform with real packets: any backend's namespaces, under the shared data plane."""

import contextlib
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Protocol

from reknit.backends.base import Command, GoodputTest, Observation, RunningCommand
from reknit.dataplane import injector, scheduling
from reknit.dataplane.addressing import IdPool
from reknit.dataplane.goodput import GoodputMeter, Target
from reknit.dataplane.liveness import Liveness
from reknit.dataplane.namespaces import Keeper, Namespace
from reknit.dataplane.overlay import Chores, Overlay
from reknit.dataplane.probes import Probes
from reknit.dataplane.router_pool import RouterPool
from reknit.dataplane.routers import RouterProcess, RouterSupply
from reknit.dataplane.underlay import Ports, Underlay, plan_ports
from reknit.errors import ReknitError, WrongState
from reknit.model import Elements, Embedding, RouterKey, Substrate, VirtualLinkKey

_TRAFFIC_TIMEOUT_S = 10


class Backend(RouterSupply, Protocol):
    """Supplies namespaces, substrate links and processes. The data plane does all the rest."""

    def build(self, substrate: Substrate, ports: Ports) -> Mapping[str, Namespace]:
        """Make a namespace for each node, and each link's two interfaces as planned, down."""

    def run(
        self, place: RouterProcess | Namespace, name: str, command: Command, stdio: Sequence[int]
    ) -> RunningCommand:
        """Start a command in a router, or in a node's namespace."""

    def close(self) -> None:
        """Remove all that was made, even by a `build` that failed halfway."""


class Emulation:
    """Implements Platform and Instruments."""

    def __init__(
        self,
        make_backend: Callable[[Keeper], Backend],
        substrate: Substrate,
        rate_scale: float,
        probe_interval_ms: float,
    ) -> None:
        self._overlays: dict[str, Overlay] = {}
        self._chores: Chores = deque()
        self._vnis = IdPool("virtual links", range(1, 1 << 20))
        self._pool_is_due = False
        with contextlib.ExitStack() as stack:
            keeper = stack.enter_context(contextlib.closing(Keeper()))
            self._backend = stack.enter_context(contextlib.closing(make_backend(keeper)))
            self._probes = stack.enter_context(
                contextlib.closing(Probes(keeper, probe_interval_ms))
            )
            self._meter = GoodputMeter(keeper, self._probes, rate_scale)
            stack.callback(self._meter.close)
            ports = plan_ports(substrate)
            nodes = self._backend.build(substrate, ports)
            self._underlay = Underlay(substrate, nodes, ports, rate_scale)
            self._underlay.bring_up()
            self._liveness = Liveness(self._underlay, keeper)
            stack.callback(self._liveness.close)
            self._liveness.watch_nodes()
            self._pool = RouterPool(self._backend, self._liveness, self._probes)
            stack.enter_context(scheduling.apart_from(self._probes.pid))
            self._cleanup = stack.pop_all()
        self.counts = self._probes.counts
        self.outages = self._probes.outages
        self.relax = self._probes.relax
        self.losses = self._probes.losses

    @property
    def instruments(self) -> "Emulation":
        return self

    def fileno(self) -> int:
        return self._liveness.fileno()

    def observe(self) -> Observation:
        failed, repaired, ended = self._liveness.poll()
        crashed = set()
        for process in ended:
            if role := self._role_of(process):
                crashed.add(role)
                self._overlays[role[0]].retire(role[1])
            else:
                self._chores.append(partial(self._pool.discard_if_idle, process))
            self._pool_is_due = True
        for node in failed.nodes:
            self._underlay.nodes[node].silence()
        for node in repaired.nodes:
            self._underlay.nodes[node].silence(False)
        self._underlay.introduce(repaired.links)
        return Observation(failed | Elements(routers=frozenset(crashed)), repaired)

    def install(self, embedding: Embedding) -> None:
        if embedding.name not in self._overlays:
            # One to spare for each network: a node that fails takes at most one router of each.
            spares = len(self._overlays) + 1
            self._pool.fill(len(embedding.hosts) + len(embedding.standbys) + spares)
            self._overlays[embedding.name] = Overlay(
                embedding, self._underlay, self._pool, self._probes, self._vnis, self._chores
            )
        self._pool_is_due = True
        self._overlays[embedding.name].apply(embedding)

    def await_traffic(self, networks: Sequence[str]) -> None:
        silent = [(name, link) for name in networks for link in self._overlays[name].links]
        deadline = time.monotonic() + _TRAFFIC_TIMEOUT_S
        while True:
            counts = self.counts(silent)
            silent = [link for link in silent if link not in counts or not counts[link].heard]
            if not silent:
                return
            if time.monotonic() > deadline:
                raise ReknitError(f"no probe crosses virtual link {'/'.join(silent[0])}")
            time.sleep(0.002)

    def remove(self, network: str) -> None:
        if overlay := self._overlays.pop(network, None):
            self._pool_is_due = True
            overlay.dismantle()

    def tidy(self) -> bool:
        if self._chores:
            self._chores.popleft()()
        elif self._pool_is_due:
            self._pool_is_due = False
            self._pool.resize(len(self._overlays))
        else:
            return False
        return True

    def strike(self, elements: Elements) -> None:
        processes = [process for key in elements.routers if (process := self._process(key))]
        injector.strike(self._underlay, elements, processes)

    def mend(self, elements: Elements, held: Elements) -> None:
        injector.mend(self._underlay, elements, held)

    def close(self) -> None:
        self._cleanup.close()

    def focus(self, links: Sequence[VirtualLinkKey]) -> None:
        self._probes.focus(links)
        with contextlib.suppress(WrongState):
            self.counts([])  # The answer shows that the order has been carried out.
            time.sleep(0.003)
            intervals = [count.interval_ns for count in self.counts(links).values()]
            time.sleep(max(intervals, default=0) / 1e9)

    def goodput_test(
        self,
        links: Sequence[VirtualLinkKey],
        offered_bps: int | None = None,
        duration_s: float | None = None,
        reverse: bool = False,
    ) -> GoodputTest:
        targets = []
        for network, link in links:
            overlay, receiving = self._overlays[network], 0 if reverse else 1
            namespaces = overlay.namespaces(link)
            targets.append(
                Target(
                    (network, link),
                    overlay.links[link].bandwidth_bps,
                    overlay.flows(link) > 1,
                    namespaces[1 - receiving],
                    namespaces[receiving],
                    overlay.wiring.ends[link][receiving],
                )
            )
        return partial(self._meter.measure, targets, offered_bps, duration_s)

    def run(self, place: RouterKey | str, command: Command, stdio: Sequence[int]) -> RunningCommand:
        if isinstance(place, str):
            return self._backend.run(self._underlay.nodes[place], place, command, stdio)
        if not (process := self._process(place)):
            raise WrongState(f"router {'/'.join(place)} is down")
        return self._backend.run(process, place[1], command, stdio)

    def interfaces(self) -> dict[tuple[str, str], str]:
        return {ends: port.name for ends, port in self._underlay.ports.items()}

    def pids(self) -> dict[RouterKey, int]:
        return {
            (network, name): placed.process.pid
            for network, overlay in self._overlays.items()
            for name, placed in (*overlay.routers.items(), *overlay.standbys.items())
        }

    def _process(self, key: RouterKey) -> RouterProcess | None:
        overlay = self._overlays.get(key[0])
        placed = overlay and (overlay.routers.get(key[1]) or overlay.standbys.get(key[1]))
        return placed.process if placed else None

    def _role_of(self, process: RouterProcess) -> RouterKey | None:
        return process.role if process.role and self._process(process.role) is process else None

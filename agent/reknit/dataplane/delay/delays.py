"""Chooses what delays packets, once something is to be delayed."""

import os
from collections.abc import Callable

from reknit.dataplane.delay import netem
from reknit.dataplane.delay.line import DelayLine
from reknit.dataplane.instruments.readings import DelayCount
from reknit.dataplane.traffic_control.ingress import IngressVeths
from reknit.kernel.namespaces import Keeper
from reknit.kernel.supervision import Supervisor

Delayer = DelayLine | netem.Netem


class Delays:
    """Starts netem or the delay line when one is first needed. Any thread may read from it."""

    def __init__(
        self,
        veths: IngressVeths,
        keeper: Keeper,
        supervisor: Supervisor,
        seed: int,
        processors: set[int],
        on_choice: Callable[[], object],
    ) -> None:
        self._veths, self._keeper, self._supervisor, self._seed = veths, keeper, supervisor, seed
        self._processors, self._on_choice = processors, on_choice
        self.chosen: Delayer | None = None
        self.line: DelayLine | None = None

    def choose(self) -> Delayer:
        """Start one, unless one runs. Only `Impairments` calls this, under its lock."""
        if self.chosen is None:
            underlay = self._veths.underlay
            netlink = underlay.netlink(next(iter(underlay.nodes)))
            if os.environ.get("REKNIT_NO_NETEM") or not netem.is_in_kernel(netlink):
                parts = self._keeper, self._supervisor, self._seed, self._processors
                self.line = DelayLine(underlay, *parts)
            self.chosen = self.line or netem.Netem(self._veths, self._seed)
            self._on_choice()
        return self.chosen

    def ways_out(self, node: str, of_paths: bool) -> dict[int, int]:
        """Say where a capture finds each interface's arrivals, once they have had their delay."""
        return self.chosen.ways_out(node, of_paths) if self.chosen else {}

    def count(self) -> DelayCount | None:
        """Say what delays packets, and how well. None until a packet is to be delayed."""
        if self.chosen is None:
            return None
        return self.line.count() if self.line else DelayCount("netem")

    def dropped(self) -> int:
        return self.line.count().dropped if self.line else 0

    def late_ns(self, start_ns: int, end_ns: int) -> int:
        """Say how late, at worst, the delay line was between two moments."""
        return self.line.late_ns(start_ns, end_ns) if self.line else 0

    def close(self) -> None:
        if self.chosen:
            self.chosen.close()

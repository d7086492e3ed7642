"""Chooses what delays packets, once something is to be delayed."""

import threading
from collections.abc import Callable
from typing import Protocol

from reknit.dataplane.delay import netem
from reknit.dataplane.delay.line import DelayLine
from reknit.dataplane.instruments.readings import DelayCount
from reknit.dataplane.wires import Wire, Wires
from reknit.kernel.namespaces import Keeper
from reknit.kernel.supervision import Supervisor
from reknit.model import Direction, Impairment


class Delayer(Protocol):
    def stages(self, settings: Impairment) -> dict[str, Impairment]:
        """Name the wires that it needs, with the settings of each. The last is "delay"."""

    def lay(self, direction: Direction) -> Wire: ...

    def set(self, wire: Wire, settings: Impairment) -> None: ...

    def pull(self, wire: Wire) -> None: ...

    def cut(self, wires: list[Wire]) -> None:
        """Lose what is in them, and what enters until `rejoin`."""

    def rejoin(self, wires: list[Wire]) -> None: ...

    def close(self) -> None: ...


class Delays:
    """Any thread may call it."""

    def __init__(self, wires: Wires, keeper: Keeper, supervisor: Supervisor, seed: int) -> None:
        self._wires, self._keeper, self._supervisor, self._seed = wires, keeper, supervisor, seed
        self._chosen: Delayer | None = None
        self._choosing = threading.Lock()
        self.line: DelayLine | None = None
        self.processors: set[int] = set()
        self.on_choice: Callable[[DelayLine | None], None] = lambda line: None

    @property
    def delayer(self) -> Delayer:
        return self._chosen or self.choose()

    def choose(self) -> Delayer:
        with self._choosing:
            if self._chosen is None:
                wires, underlay = self._wires, self._wires.underlay
                if not netem.is_in_kernel(underlay.netlink(next(iter(underlay.nodes)))):
                    parts = self._keeper, self._supervisor, self._seed, self.processors
                    self.line = DelayLine(wires, *parts)
                self._chosen = self.line or netem.Netem(wires, self._seed)
                self.on_choice(self.line)
            return self._chosen

    def count(self) -> DelayCount | None:
        if self._chosen is None:
            return None
        return self.line.count() if self.line else DelayCount("netem")

    def dropped(self) -> int:
        return self.line.count().dropped if self.line else 0

    def late_ns(self, start_ns: int, end_ns: int) -> int:
        return self.line.late_ns(start_ns, end_ns) if self.line else 0

    def close(self) -> None:
        if self._chosen:
            self._chosen.close()

"""Keeps the platform in step with the faults that raise no signal: impairments and freezes."""

from collections.abc import Iterable

from reknit.backends.base import Breakable
from reknit.inputs.specs import FaultSpec
from reknit.model import Direction, Elements, Impairment, RouterKey, silenced


class Disturbances:
    def __init__(self, platform: Breakable, shortest_s: float) -> None:
        """Impairments shorter than `shortest_s` are left out: heartbeats would miss them."""
        self._platform, self._shortest_s = platform, shortest_s
        self._impaired: dict[Direction, Impairment] = {}
        self.frozen: set[RouterKey] = set()
        self.silenced = Elements()

    def impair(self, active: Iterable[FaultSpec]) -> None:
        wanted: dict[Direction, Impairment] = {}
        for fault in active:
            if fault.duration_s is None or fault.duration_s >= self._shortest_s:
                for direction, impairment in fault.impairs.items():
                    wanted[direction] = wanted.get(direction, Impairment()) | impairment
        changes = {way: each for way, each in wanted.items() if self._impaired.get(way) != each}
        changes |= {way: Impairment() for way in self._impaired if way not in wanted}
        if changes:
            self._impaired, self.silenced = wanted, silenced(wanted)
            self._platform.impair(changes)

    def freeze(self, active: Iterable[FaultSpec]) -> None:
        frozen = {key for fault in active for key in fault.freezes}
        for key in frozen ^ self.frozen:
            self.frozen ^= {key}
            self._platform.freeze(key, key in frozen)

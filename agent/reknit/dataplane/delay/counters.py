"""How well the delay line keeps time. It is in shared memory, so that no reader waits for it."""

import mmap
import os

from reknit.kernel import syscalls

LATE_NS = 1_000_000
_PACKETS, _LATE, _DROPPED, _WORST_NS, _SPELLS, _FIRST_SPELL = range(6)
_KEPT_SPELLS, _SPELL_NS = 2048, 5_000_000
_BYTES = 8 * (_FIRST_SPELL + 3 * _KEPT_SPELLS)


def new_memory() -> int:
    descriptor = syscalls.memfd_create("counters")
    os.ftruncate(descriptor, _BYTES)
    return descriptor


class Counters:
    """Counts frames that were sent, late and dropped. Only the delay line writes."""

    def __init__(self, descriptor: int) -> None:
        self._numbers = memoryview(mmap.mmap(descriptor, _BYTES)).cast("q")

    def counts(self) -> list[int]:
        """Give the packets sent, late and dropped, and the worst lateness in nanoseconds."""
        return self._numbers[:_SPELLS].tolist()

    def sent(self, packets: int) -> None:
        self._numbers[_PACKETS] += packets

    def dropped(self) -> None:
        self._numbers[_DROPPED] += 1

    def ran_late(self, packets: int, due_ns: int, now_ns: int) -> None:
        """Count late frames in a spell, which has a start, an end and a worst lateness."""
        numbers, late_ns = self._numbers, now_ns - due_ns
        numbers[_LATE] += packets
        numbers[_WORST_NS] = max(numbers[_WORST_NS], late_ns)
        at = _place(numbers[_SPELLS] - 1)
        if now_ns - numbers[at] > _SPELL_NS:
            at = _place(numbers[_SPELLS])
            numbers[at], numbers[at + 2] = now_ns, 0
            numbers[_SPELLS] += 1
        numbers[at + 1], numbers[at + 2] = now_ns, max(numbers[at + 2], late_ns)

    def late_ns(self, start_ns: int, end_ns: int) -> int:
        """Say how late, at worst, the packets were that left between two moments."""
        numbers, worst_ns = self._numbers, 0
        for spell in reversed(range(numbers[_SPELLS])[-_KEPT_SPELLS:]):
            began_ns, ended_ns, late_ns = numbers[_place(spell) : _place(spell) + 3]
            if ended_ns < start_ns:
                break
            worst_ns = max(worst_ns, late_ns * (began_ns <= end_ns))
        return worst_ns


def _place(spell: int) -> int:
    return _FIRST_SPELL + 3 * (spell % _KEPT_SPELLS)

"""Delay by the kernel's netem."""

import errno
import struct
import threading
from dataclasses import replace
from random import Random
from socket import AF_UNSPEC

from reknit.dataplane import filters
from reknit.dataplane.filters import DELETE_QDISC, KIND, NEW_QDISC, OPTIONS, TC
from reknit.dataplane.underlay import ALREADY_GONE
from reknit.dataplane.wires import Wire, Wires
from reknit.kernel import messages
from reknit.kernel.netlink import CREATE, REPLACE, Netlink, NetlinkError, attribute, message, text
from reknit.model import Direction, Impairment

_ROOT, _HANDLE = 0xFFFFFFFF, 0x10000
_REORDER, _RATE, _RATE64, _LATENCY64, _JITTER64, _SEED = 3, 6, 8, 10, 11, 14
_MOST_PACKETS, _UNLIMITED_BYTES_PER_S = 1_000_000, 1 << 40
_GATE_RANK = 1
_SHUT = filters.encode_verdict(filters.by_chance(1))


def _chance(share: float) -> int:
    return min(0xFFFFFFFF, round(share * 2**32))


def qdisc(index: int, settings: Impairment, seed: int = 0, skipping: float = 0) -> bytes:
    """Put netem at the root, or change it there. `skipping` is the share that is not delayed."""
    options = struct.pack(
        "=6I", 0, _MOST_PACKETS, 0, bool(skipping), _chance(settings.duplicate), 0
    )
    options += attribute(_REORDER, struct.pack("=II", _chance(skipping), 0))
    # Only with a rate does netem keep packets in order.
    options += attribute(_RATE, bytes(16))
    if settings.jitter_ms:
        options += attribute(_RATE64, struct.pack("=Q", _UNLIMITED_BYTES_PER_S))
    for kind, ms in ((_LATENCY64, settings.delay_ms), (_JITTER64, settings.jitter_ms)):
        options += attribute(kind, struct.pack("=q", round(ms * 1e6)))
    options += attribute(_SEED, struct.pack("=Q", seed))  # Kernels before 6.6 pass over it.
    body = TC.pack(AF_UNSPEC, index, _HANDLE, _ROOT, 0) + text(KIND, "netem")
    return message(NEW_QDISC, CREATE | REPLACE, body + attribute(OPTIONS, options))


def is_in_kernel(netlink: Netlink) -> bool:
    try:
        netlink.send([qdisc(messages.LOOPBACK, Impairment())])
    except NetlinkError as error:
        if error.errno in (errno.ENOENT, errno.EOPNOTSUPP):
            return False
        raise
    root = TC.pack(AF_UNSPEC, messages.LOOPBACK, _HANDLE, _ROOT, 0)
    netlink.send([message(DELETE_QDISC, 0, root)])
    return True


class Netem:
    """Implements Delayer.

    netem reorders by letting packets skip its delay, which no fibre does. So those that are to be
    overtaken wait in a wire of their own, and all others skip that.
    """

    def __init__(self, wires: Wires, seed: int) -> None:
        self._wires, self._seed = wires, seed
        self._longest_ms: dict[Wire, float] = {}
        self._gates: dict[Wire, threading.Timer] = {}
        self._changing = threading.Lock()

    def stages(self, settings: Impairment) -> dict[str, Impairment]:
        hold = {"hold": Impairment(delay_ms=settings.hold_ms, reorder=settings.reorder)}
        return {**(hold if settings.reorder else {}), "delay": replace(settings, reorder=0)}

    def lay(self, direction: Direction) -> Wire:
        return self._wires.lay(direction)

    def set(self, wire: Wire, settings: Impairment) -> None:
        seed = Random(f"{self._seed}/{wire.direction}/{bool(settings.reorder)}").getrandbits(64)
        skipping = 1 - settings.reorder if settings.reorder else 0
        self._send(wire, qdisc(wire.way_in.index, settings, seed, skipping))
        self._longest_ms[wire] = settings.delay_ms + settings.jitter_ms

    def cut(self, wires: list[Wire]) -> None:
        """Its queue cannot be emptied quickly, so all that comes out is dropped for a while."""
        with self._changing:
            for wire in wires:
                if earlier := self._gates.pop(wire, None):
                    earlier.cancel()
                shut = filters.set_filter(wire.way_out.index, filters.INGRESS, _GATE_RANK, 1, _SHUT)
                self._send(wire, shut)

    def rejoin(self, wires: list[Wire]) -> None:
        with self._changing:
            for wire in wires:
                timer = threading.Timer(self._longest_ms.get(wire, 0) / 1000, self._open, [wire])
                self._gates[wire], timer.daemon = timer, True
                timer.start()

    def close(self) -> None:
        with self._changing:
            while self._gates:
                self._gates.popitem()[1].cancel()

    def _open(self, wire: Wire) -> None:
        with self._changing:
            if self._gates.get(wire) is threading.current_thread():
                del self._gates[wire]
                self._send(
                    wire, filters.delete_filter(wire.way_out.index, filters.INGRESS, _GATE_RANK)
                )

    def pull(self, wire: Wire) -> None:
        with self._changing:
            self._longest_ms.pop(wire, None)
            if timer := self._gates.pop(wire, None):
                timer.cancel()
        self._wires.pull(wire)

    def _send(self, wire: Wire, change: bytes) -> None:
        self._wires.underlay.netlink(wire.node).send([change], ALREADY_GONE)

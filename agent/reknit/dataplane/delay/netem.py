"""Delay by the kernel's netem."""

import errno
import struct
import threading
from collections.abc import Mapping
from random import Random
from socket import AF_UNSPEC

from reknit.dataplane.traffic_control import filters
from reknit.dataplane.traffic_control.filters import DELETE_QDISC, KIND, NEW_QDISC, OPTIONS, TC
from reknit.dataplane.traffic_control.ingress import IngressVeth, IngressVeths
from reknit.dataplane.underlay import ALREADY_GONE
from reknit.kernel import messages
from reknit.kernel.netlink import (
    CREATE,
    REPLACE,
    Batch,
    Netlink,
    NetlinkError,
    attribute,
    message,
    text,
)
from reknit.model import Direction, Impairment

_ROOT, _HANDLE = 0xFFFFFFFF, 0x10000
_REORDER, _CORRUPT, _RATE, _RATE64, _LATENCY64, _JITTER64, _SEED = 3, 4, 6, 8, 10, 11, 14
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
    options += attribute(_CORRUPT, struct.pack("=II", _chance(settings.corrupt), 0))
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
    """Delays frames on a veth where each direction of a link enters its far node.

    netem reorders by letting packets skip its delay, which no fibre does. So those that are to be
    overtaken wait in a veth of their own, and all others skip that.
    """

    def __init__(self, veths: IngressVeths, seed: int) -> None:
        self._veths, self._underlay, self._seed = veths, veths.underlay, seed
        self._last: dict[Direction, tuple[IngressVeth, float]] = {}
        """The last veth of each, and how long a frame may take until it is out of that."""
        self._gates: dict[IngressVeth, threading.Timer] = {}
        self._changing = threading.RLock()

    def set(
        self, direction: Direction, settings: Impairment, old: Mapping[str, IngressVeth]
    ) -> dict[str, IngressVeth]:
        """Give the veths that the link's frames must cross, by stage. It may keep old ones."""
        stages, chain = dict[str, tuple[Impairment, float]](), dict[str, IngressVeth]()
        if settings.reorder:
            stages["hold"] = Impairment(delay_ms=settings.hold_ms), 1 - settings.reorder
        if settings.delays:
            stages["delay"] = settings, 0
        for stage, (part, skipping) in stages.items():
            veth = chain[stage] = old.get(stage) or self._veths.create(direction)
            seed = Random(f"{self._seed}/{direction}/{stage}").getrandbits(64)
            self._send(veth, qdisc(veth.way_in.index, part, seed, skipping))
        with self._changing:
            self._last.pop(direction, None)
            if chain:
                self._last[direction] = chain["delay"], settings.longest_ms
        return chain

    def silence(self, direction: Direction, is_silent: bool, batch: Batch) -> bool:
        """Lose what is on a link that falls silent. `rejoin` follows, once its filter drops."""
        if is_silent:
            self.cut([direction])
        return False

    def cut(self, directions: list[Direction]) -> None:
        """Drop all that leaves netem for a while, since its queue cannot be emptied quickly."""
        with self._changing:
            for veth, _ in filter(None, map(self._last.get, directions)):
                if earlier := self._gates.pop(veth, None):
                    earlier.cancel()
                index = veth.way_out.index
                self._send(veth, filters.set_filter(index, filters.INGRESS, _GATE_RANK, 1, _SHUT))

    def rejoin(self, directions: list[Direction]) -> None:
        with self._changing:
            for veth, longest_ms in filter(None, map(self._last.get, directions)):
                timer = self._gates[veth] = threading.Timer(longest_ms / 1000, self._open, [veth])
                timer.daemon = True
                timer.start()

    def ways_out(self, node: str, of_paths: bool) -> dict[int, int]:
        """Leave out the veths of impairments, which may go before the capture ends."""
        substrate, ports = self._underlay.substrate, self._underlay.ports
        links = ((hop.node, substrate.links[hop.link]) for hop in substrate.hops[node])
        return {
            ports[node, peer].index: self._last[peer, node][0].way_out.index
            for peer, link in links
            if link.delay_ms or link.jitter_ms
        }

    def close(self) -> None:
        with self._changing:
            while self._gates:
                self._gates.popitem()[1].cancel()

    def _open(self, veth: IngressVeth) -> None:
        with self._changing:
            if self._gates.get(veth) is threading.current_thread():
                del self._gates[veth]
                self._send(
                    veth, filters.delete_filter(veth.way_out.index, filters.INGRESS, _GATE_RANK)
                )

    def _send(self, veth: IngressVeth, change: bytes) -> None:
        self._underlay.netlink(veth.node).send([change], ALREADY_GONE)

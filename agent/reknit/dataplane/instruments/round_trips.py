"""Times each substrate link with packets, over a path of its own that reserves nothing."""

import contextlib
import socket
import struct
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from functools import partial

from reknit.dataplane.underlay import LINK_WENT_DOWN, Tunnel, Underlay
from reknit.kernel import sockets
from reknit.kernel.netlink import Batch
from reknit.model import LinkKey, Path
from reknit.model.network import USUAL_MTU

RoundTrips = dict[LinkKey, float]

_PORT = 47_011
_PROBE = struct.Struct("!I?q")
"""A link's number, the direction, and when it left."""
_EVERY_S, _SAMPLES, _FIRST_WAIT_S = 0.25, 4, 5
_LEAST_CHANGE, _LEAST_CHANGE_MS = 0.1, 0.5


class RoundTripMeter:
    """Measures each link's round trip. The kernel stamps arrivals, so reading them may be late."""

    def __init__(self, underlay: Underlay) -> None:
        self._underlay, self._keys = underlay, list(underlay.substrate.links)
        self._tunnels: dict[LinkKey, Tunnel] = {}
        self._sockets: dict[str, socket.socket] = {}
        self._delays_ms = defaultdict[tuple[int, bool], deque[float]](
            partial(deque, maxlen=_SAMPLES)
        )
        self._closing, self._thread = threading.Event(), threading.Thread()
        try:
            for node, namespace in underlay.nodes.items():
                self._sockets[node] = namespace.visit(partial(sockets.open_receiver, _PORT))
            self.lay(self._keys)
        except BaseException:
            self.close()
            raise

    def lay(self, links: Iterable[LinkKey]) -> None:
        """Install these links' tunnels anew: a link that goes down loses its routes."""
        for key in links:
            if old := self._tunnels.pop(key, None):
                self._underlay.close_tunnel(old)
            tunnel = self._underlay.open_tunnel(batch := Batch(), Path(key, 0), USUAL_MTU)
            batch.commit(LINK_WENT_DOWN)
            self._tunnels[key] = tunnel

    def start(self, on_change: Callable[[RoundTrips], None]) -> RoundTrips:
        """Give the first figures. Later ones come from another thread, when a link has changed."""
        deadline = time.monotonic() + _FIRST_WAIT_S
        while time.monotonic() < deadline and not self._has_all_samples():
            self._send()
            time.sleep(0.02)
            self._collect()
        first = self._round_trips()
        self._thread = threading.Thread(
            target=self._follow, args=(first, on_change), name="round trips", daemon=True
        )
        self._thread.start()
        return first

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()
        for each in self._sockets.values():
            each.close()

    def _has_all_samples(self) -> bool:
        return sum(map(len, self._delays_ms.values())) == 2 * _SAMPLES * len(self._keys)

    def _follow(self, told: RoundTrips, on_change: Callable[[RoundTrips], None]) -> None:
        """Report only clear changes: noise must not throw away the plans that were made ahead."""
        while not self._closing.wait(_EVERY_S):
            self._collect()
            changed = {
                key: ms
                for key, ms in self._round_trips().items()
                if key not in told
                or abs(ms - told[key]) > max(_LEAST_CHANGE_MS, _LEAST_CHANGE * told[key])
            }
            if changed:
                on_change(told := {**told, **changed})
            self._send()

    def _send(self) -> None:
        for number, key in enumerate(self._keys):
            ways = tunnel.directions() if (tunnel := self._tunnels.get(key)) else ()
            for is_back, (address, nodes) in enumerate(ways):
                target = socket.inet_ntoa(address), _PORT
                with contextlib.suppress(OSError):  # The link is down.
                    probe = _PROBE.pack(number, is_back, time.time_ns())
                    self._sockets[nodes[0]].sendto(probe, target)

    def _collect(self) -> None:
        for each in self._sockets.values():
            with contextlib.suppress(OSError):  # There are no more.
                while True:
                    probe, stamps, *_ = each.recvmsg(64, sockets.CONTROL_BYTES)
                    if len(probe) == _PROBE.size and stamps:
                        number, is_back, sent_ns = _PROBE.unpack(probe)
                        delay_ms = (sockets.stamp_ns(stamps) - sent_ns) / 1e6
                        self._delays_ms[number, is_back].append(max(0.0, delay_ms))

    def _round_trips(self) -> RoundTrips:
        """Take the least of each way's samples: one is too long if this thread was held up."""
        return {
            key: min(there) + min(back)
            for number, key in enumerate(self._keys)
            if (there := self._delays_ms[number, False]) and (back := self._delays_ms[number, True])
        }

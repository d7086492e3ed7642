"""Reads how much each link has carried, on sockets of its own, so that no recovery waits."""

import threading

from reknit.dataplane.traffic_control import shaping
from reknit.dataplane.underlay import ALREADY_GONE, Underlay
from reknit.kernel.netlink import Netlink
from reknit.model import Direction


class LoadMeter:
    """Reads the byte counters of the links' classes. Any thread may call it."""

    def __init__(self, underlay: Underlay) -> None:
        self._underlay = underlay
        self._sockets: dict[str, Netlink] = {}
        self._reading, self._is_closed = threading.Lock(), False

    def sent_bytes(self) -> dict[Direction, float]:
        """Count what was charged to each capacity, in the scenario's units."""
        underlay, sent = self._underlay, dict[Direction, float]()
        with self._reading:
            for node, hops in () if self._is_closed else underlay.substrate.hops.items():
                if node not in self._sockets:
                    self._sockets[node] = underlay.nodes[node].visit(Netlink)
                peers = {underlay.ports[node, hop.node].index: hop.node for hop in hops}
                questions = [shaping.get_capacity_class(index) for index in peers]
                for reply in self._sockets[node].send(questions, ALREADY_GONE):
                    index, count = shaping.class_bytes(reply)
                    sent[node, peers[index]] = count / underlay.rate_scale
        return sent

    def close(self) -> None:
        with self._reading:
            self._is_closed = True
            for each in self._sockets.values():
                each.close()

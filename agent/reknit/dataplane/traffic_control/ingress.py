"""Veth pairs through which a link's frames are led as they enter its far node."""

import time
from dataclasses import dataclass, replace

from reknit.dataplane import addressing
from reknit.dataplane.traffic_control import filters
from reknit.dataplane.underlay import ALREADY_GONE, MTU, QUEUE_PACKETS, Underlay, await_working
from reknit.kernel import messages
from reknit.kernel.messages import Device
from reknit.model import Direction

_INDEXES = range(1 << 24, 1 << 25, 2)


@dataclass(frozen=True)
class IngressVeth:
    node: str
    way_in: Device
    way_out: Device
    """Frames enter the node here, so it has the address of the link's own interface."""


class IngressVeths:
    def __init__(self, underlay: Underlay) -> None:
        self.underlay = underlay
        self._indexes = addressing.IdPool("veths", _INDEXES)

    def create(self, direction: Direction) -> IngressVeth:
        (sender, node), underlay = direction, self.underlay
        index, namespace = self._indexes.take(), underlay.nodes[node]
        way_in = Device(index, f"wire{index - _INDEXES.start}", addressing.mac(index))
        way_out = replace(underlay.ports[node, sender], index=index + 1, name=f"{way_in.name}o")
        veth = IngressVeth(node, way_in, way_out)
        try:
            namespace.netlink.send(
                [
                    messages.new_veth(way_in, namespace.fd, way_out, namespace.fd, MTU),
                    messages.tune_link(index, QUEUE_PACKETS, f"from {sender}"),
                    filters.add_hooks(way_out.index),
                    *map(messages.set_up_apart, (way_out.index, index)),
                ]
            )
            await_working(namespace, index, time.monotonic() + 1)
        except BaseException:
            self.delete(veth)
            raise
        return veth

    def delete(self, veth: IngressVeth) -> None:
        deletion = messages.delete_link(veth.way_in.index)
        self.underlay.netlink(veth.node).send([deletion], ALREADY_GONE)
        self._indexes.give_back(veth.way_in.index)

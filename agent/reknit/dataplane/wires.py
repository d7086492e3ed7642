"""Wires: veth pairs through which a link's frames are led as they enter its far node."""

import time
from dataclasses import dataclass, replace

from reknit.dataplane import addressing, filters
from reknit.dataplane.underlay import ALREADY_GONE, MTU, QUEUE_PACKETS, Underlay, is_working
from reknit.kernel import messages
from reknit.kernel.messages import Device
from reknit.kernel.namespaces import Namespace
from reknit.model import Direction

_INDEXES = range(1 << 24, 1 << 25, 2)


@dataclass(frozen=True)
class Wire:
    direction: Direction
    way_in: Device
    way_out: Device
    """Frames enter the node here, so it has the address of the link's own interface."""

    @property
    def node(self) -> str:
        return self.direction[1]


class Wires:
    def __init__(self, underlay: Underlay) -> None:
        self.underlay = underlay
        self._indexes = addressing.IdPool("wires", _INDEXES)

    def lay(self, direction: Direction, abroad: Namespace | None = None) -> Wire:
        """Make one inside the node; or one that leaves for another namespace, and returns.

        Its far end there has the same name, and the next index.
        """
        (sender, node), underlay = direction, self.underlay
        index, home = self._indexes.take(), underlay.nodes[node]
        name, port = f"wire{index - _INDEXES.start}", underlay.ports[node, sender]
        own, like_port = Device(index, name, addressing.mac(index)), replace(port, name=name)
        if abroad:
            near, far = replace(like_port, index=index), replace(own, index=index + 1)
        else:
            near, far = own, replace(like_port, index=index + 1, name=f"{name}o")
        wire = Wire(direction, near, near if abroad else far)
        try:
            home.netlink.send(
                [
                    messages.new_veth(near, home.fd, far, (abroad or home).fd, MTU),
                    messages.tune_link(index, QUEUE_PACKETS, f"from {sender}"),
                    filters.add_hooks(wire.way_out.index),
                ]
            )
            (abroad or home).netlink.send([messages.set_up_apart(far.index)])
            home.netlink.send([messages.set_up_apart(index)])
            deadline = time.monotonic() + 1
            while time.monotonic() < deadline and not (
                is_working(home, index) and is_working(abroad or home, far.index)
            ):
                time.sleep(0.001)
        except BaseException:
            self.pull(wire)
            raise
        return wire

    def pull(self, wire: Wire) -> None:
        deletion = messages.delete_link(wire.way_in.index)
        self.underlay.netlink(wire.node).send([deletion], ALREADY_GONE)
        self._indexes.give_back(wire.way_in.index)

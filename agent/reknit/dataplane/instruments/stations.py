"""Where link probes enter and leave the substrate: beside the routers, and not in them.

Each node has one more VXLAN device, in a namespace of the witness. It sends a link's probes by
the nexthop group of that link's own device, so they take the same paths at the same instant.
"""

import errno

from reknit.dataplane import addressing
from reknit.dataplane.underlay import Underlay
from reknit.kernel import messages
from reknit.kernel.messages import Device
from reknit.kernel.namespaces import Keeper, Namespace
from reknit.model.network import USUAL_MTU


class Stations:
    def __init__(self, underlay: Underlay, keeper: Keeper) -> None:
        self.underlay, self._keeper = underlay, keeper
        self.namespace: Namespace | None = None
        self.devices: dict[str, Device] = {}

    def build(self) -> bool:
        """Make them, unless they are there. A substrate without networks needs none."""
        if len(self.devices) == len(self.underlay.nodes):
            return False
        self.namespace = self.namespace or self._keeper.create()
        for number, node in enumerate(self.underlay.nodes):
            if node not in self.devices:
                index = addressing.FIRST_STATION_INDEX + number
                device = Device(index, f"node{number}", addressing.mac(index))
                vxlan = messages.new_vxlan(
                    device, self.namespace.fd, addressing.PROBE_VNI, USUAL_MTU
                )
                self.underlay.netlink(node).send([vxlan])
                self.devices[node] = device
        return True

    def send(self, changes: list[bytes]) -> None:
        if changes and self.namespace:
            self.namespace.netlink.send(changes, (errno.EEXIST, errno.ENOENT))

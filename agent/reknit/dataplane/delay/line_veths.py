"""The veth from each node to the delay line, and the routes that divert a path's end into it."""

import errno
import time

from reknit.dataplane import addressing
from reknit.dataplane.underlay import ALREADY_GONE, MTU, Underlay, await_working
from reknit.kernel import messages
from reknit.kernel.messages import Device
from reknit.kernel.namespaces import Keeper

_NAME, _FIRST_INDEX = "delay-line", 1 << 25
_TABLE, _RULE = 200, 5
"""What comes back is for the node itself, whatever the route that led it away."""


class LineVeths:
    def __init__(self, underlay: Underlay, keeper: Keeper) -> None:
        self._underlay, self._keeper = underlay, keeper
        self.namespace = keeper.create()
        self._numbers = {node: number for number, node in enumerate(underlay.nodes)}
        self.exist = False

    def index_in(self, node: str) -> int:
        return _FIRST_INDEX + 2 * self._numbers[node]

    def far_name(self, node: str) -> str:
        return f"node{self._numbers[node]}"

    def divert(self, node: str, address: bytes) -> bytes:
        return messages.divert_local_route(address, self.index_in(node), addressing.NEXT_NODE)

    def create(self) -> None:
        """Give every node a veth: a recovery may end a path anywhere, and has no time for this."""
        if self.exist:
            return
        try:
            self._keeper.together(self._create_all)
        except BaseException:
            self.delete()
            raise
        deadline, self.exist = time.monotonic() + 5, True
        for node, namespace in self._underlay.nodes.items():
            await_working(namespace, self.index_in(node), deadline)
            await_working(self.namespace, self.index_in(node) + 1, deadline)

    def delete(self) -> None:
        self.exist = False
        self.namespace.netlink.send([messages.delete_all_apart()], ALREADY_GONE)
        for namespace in self._underlay.nodes.values():
            namespace.netlink.send([messages.table_rule(_RULE, _TABLE, False, _NAME)], ALREADY_GONE)

    def _create_all(self) -> None:
        for node, namespace in self._underlay.nodes.items():
            index = self.index_in(node)
            near = Device(index, _NAME, addressing.mac(index))
            far = Device(index + 1, self.far_name(node), addressing.mac(index + 1))
            namespace.netlink.send(
                [messages.new_veth(near, namespace.fd, far, self.namespace.fd, MTU)]
            )
            self.namespace.netlink.send([messages.set_up_apart(far.index)])
            namespace.netlink.finish_checksums(_NAME)
            namespace.netlink.send(
                [
                    messages.limit_batches(index, 1),
                    messages.set_up_apart(index),
                    # Frames come back unchanged, so they leave for this end's own address.
                    messages.new_neighbour(index, addressing.NEXT_NODE, near.mac),
                    messages.accept_all(index, _TABLE),
                    messages.table_rule(_RULE, _TABLE, True, _NAME),
                ],
                [errno.EEXIST],
            )

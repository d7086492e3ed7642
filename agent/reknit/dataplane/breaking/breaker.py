"""Breaks and mends things in the kernel. It tells the controller nothing."""

import contextlib
import errno
import os
import select
from collections.abc import Sequence

from reknit.dataplane.routers.process import RouterProcess
from reknit.dataplane.underlay import Underlay, is_working
from reknit.errors import WrongState
from reknit.kernel import messages, syscalls
from reknit.kernel.netlink import NetlinkError
from reknit.model import Elements

_DEATH_TIMEOUT_MS = 5000


class Breaker:
    def __init__(self, underlay: Underlay) -> None:
        self._underlay = underlay
        self._left_down: set[tuple[str, str]] = set()
        """Interfaces, by node and peer, that were set down before their node failed."""

    def strike(self, elements: Elements, processes: Sequence[RouterProcess]) -> None:
        """Stop traffic first: the time that the signals take then counts in the outage."""
        with contextlib.ExitStack() as stack:
            pidfds = [fd for each in processes if (fd := each.borrow_pidfd()) is not None]
            for pidfd in pidfds:
                stack.callback(os.close, pidfd)
            for process in processes:
                process.namespace.silence()
            self._strike(elements, pidfds)

    def _strike(self, elements: Elements, pidfds: Sequence[int]) -> None:
        underlay = self._underlay
        for node in elements.nodes:
            underlay.nodes[node].silence()
        for a, b in elements.links:
            down = messages.set_link(underlay.ports[a, b].index, False)
            underlay.netlink(a).send([down], [errno.ENODEV])
        for pidfd in pidfds:
            syscalls.pidfd_kill(pidfd)
        for node in elements.nodes:
            if is_working(underlay.nodes[node], messages.LOOPBACK):
                ends = ((node, hop.node) for hop in underlay.substrate.hops[node])
                self._left_down.update(end for end in ends if not underlay.is_set_up(*end))
            underlay.netlink(node).send([messages.set_all_links_down()])
        for pidfd in pidfds:
            death = select.poll()
            death.register(pidfd, select.POLLIN)
            death.poll(_DEATH_TIMEOUT_MS)

    def mend(self, elements: Elements, held: Elements) -> None:
        underlay = self._underlay
        # Both ends of a link, since one that was cut by hand may be down at either.
        links = (half for key in elements.links for half in underlay.substrate.halves(key))
        ends = {end for a, b in set(links) - held.links for end in ((a, b), (b, a))}
        self._left_down -= ends
        for node in elements.nodes - held.nodes:
            underlay.netlink(node).send([messages.set_link(messages.LOOPBACK, True)])
            hops = underlay.substrate.hops[node]
            own = {(node, hop.node) for hop in hops if hop.link not in held.links}
            ends |= own - self._left_down
            self._left_down -= own
        ends = {(node, peer) for node, peer in ends if node not in held.nodes}
        for node, peer in ends:
            up = messages.set_link(underlay.ports[node, peer].index, True)
            try:
                underlay.netlink(node).send([up])
            except NetlinkError as error:
                if error.errno != errno.ENODEV:
                    raise
                if node not in elements.nodes:
                    raise WrongState(
                        f"the interfaces of link {node}-{peer} were deleted"
                    ) from error
        underlay.await_links(end for end in ends if underlay.is_set_up(*end[::-1]))

"""Breaks and mends things in the kernel. It tells the controller nothing."""

import contextlib
import errno
import select
import signal
from collections.abc import Sequence

from reknit.dataplane import messages
from reknit.dataplane.netlink import Batch
from reknit.dataplane.routers import RouterProcess
from reknit.dataplane.underlay import Underlay
from reknit.model import Elements

_DEATH_TIMEOUT_MS = 5000


def strike(underlay: Underlay, elements: Elements, processes: Sequence[RouterProcess]) -> None:
    """Stop traffic first: the time that the signals take then counts in the outage."""
    for process in processes:
        process.namespace.silence()
    for node in elements.nodes:
        underlay.nodes[node].silence()
    for a, b in elements.links:
        down = messages.set_link(underlay.ports[a, b].index, False)
        underlay.netlink(a).send([down], [errno.ENODEV])
    for process in processes:
        with contextlib.suppress(ProcessLookupError):
            signal.pidfd_send_signal(process.pidfd, signal.SIGKILL)
    for node in elements.nodes:
        underlay.netlink(node).send([messages.set_all_links_down()])
    for process in processes:
        death = select.poll()
        death.register(process.pidfd, select.POLLIN)
        death.poll(_DEATH_TIMEOUT_MS)


def mend(underlay: Underlay, elements: Elements, held: Elements) -> None:
    """Raise both ends of each link, since a link that was cut by hand may be down at either."""
    batch = Batch()
    links = set(elements.links)
    for node in elements.nodes - held.nodes:
        batch.add(underlay.netlink(node), messages.set_link(messages.LOOPBACK, True))
        links.update(hop.link for hop in underlay.substrate.hops[node])
    links -= held.links
    for a, b in links:
        for node, peer in ((a, b), (b, a)):
            if node not in held.nodes:
                up = messages.set_link(underlay.ports[node, peer].index, True)
                batch.add(underlay.netlink(node), up)
    batch.commit()
    underlay.await_links(link for link in links if held.nodes.isdisjoint(link))

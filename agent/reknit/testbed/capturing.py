"""Runs a capture for a caller, and keeps it on a virtual link whose router moves."""

import contextlib
from collections.abc import Callable, Generator
from typing import TYPE_CHECKING, Any

from reknit.dataplane.instruments.readings import CaptureLimits
from reknit.errors import WrongState
from reknit.inputs import Problems
from reknit.inputs.substrates import read_hops
from reknit.testbed.testbed import Testbed
from reknit.v1.agent_pb2 import CapturePacketsRequest, CapturePacketsResponse
from reknit.wording import listed

if TYPE_CHECKING:  # It loads only on Linux.
    from reknit.dataplane.instruments.capture import Capture

_LONGEST_FRAME_BYTES, _POLL_S = 262_144, 0.02

Place = Callable[[], str | None]
"""Gives the node at which to listen now, if any. It raises LookupError once the target is gone."""


def capture_packets(
    testbed: Testbed, request: CapturePacketsRequest, still_wanted: Callable[[], bool]
) -> Generator[CapturePacketsResponse, None, None]:
    capture, place, node = _start(testbed, request)
    counts: dict[str, Any] = {}
    with contextlib.closing(capture):
        try:
            capture.listen_at(node)
            while still_wanted():
                if packets := capture.read(_POLL_S):
                    counts = {"packets": packets.total, "dropped": packets.dropped}
                    yield CapturePacketsResponse(
                        **counts, pcap=packets.pcap, warning=packets.warning
                    )
                    if packets.is_last:
                        return
                if (now := place()) and now != node:
                    capture.listen_at(node := now)
                    moved = f"the router moved to {node}; its first packets there are missing"
                    yield CapturePacketsResponse(**counts, warning=moved)
        except LookupError:
            yield CapturePacketsResponse(**counts, warning="the network was deleted")
        except WrongState:
            if not testbed.closed:
                raise
            yield CapturePacketsResponse(**counts, warning="the testbed was deleted")


def _start(testbed: Testbed, request: CapturePacketsRequest) -> tuple["Capture", Place, str]:
    link, named = request.link, request.virtual_link
    embeddings = dict(testbed.controller.recovery.installed)
    with Problems() as problems:
        limits = CaptureLimits(
            int(problems.amount(request, "", "count", 0, least=1)),
            problems.amount(request, "", "duration_s", 0.0, least=0.01),
            int(problems.amount(request, "", "snap_bytes", 0, 14, _LONGEST_FRAME_BYTES))
            or _LONGEST_FRAME_BYTES,
        )
        if request.HasField("link"):
            substrate = testbed.spec.substrate
            if len(hops := read_hops(problems, "link", link, substrate)) > 1:
                names = [substrate.real_links[substrate.whole(hop.link)].label for hop in hops]
                problems.add("link.name", f"is required to choose among {listed(names)}")
        elif not request.HasField("virtual_link"):
            problems.add("", "name a link or a virtual link")
        elif problems.known("virtual_link.network", "network", named.network, embeddings):
            found = embeddings[named.network]
            kind = "virtual link" + " or endpoint" * bool(found.network.endpoints)
            names = [*found.links, *found.network.endpoints]
            problems.known("virtual_link.link", kind, named.link, names)
    access = testbed.live("capture any").access
    if request.HasField("link"):
        return access.capture_link(link.a, hops[0].node, limits), lambda: link.a, link.a
    first = embeddings[named.network]
    router = None if named.link in first.network.endpoints else first.links[named.link].a

    def host() -> str | None:
        embedding = testbed.controller.recovery.installed[named.network]
        if embedding.network is not first.network:  # Another has taken its name.
            raise LookupError
        return embedding.hosts.get(router) if router else None

    node = (first.hosts.get(router) or first.former_hosts[router]) if router else ""
    return access.capture_virtual_link((named.network, named.link), limits), host, node

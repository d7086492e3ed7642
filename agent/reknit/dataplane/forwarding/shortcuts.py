"""Tunnels that are encoded before a failure, and carry traffic while the ledger is updated.

The usual change follows, over the same paths and without loss. Only one failure can come next, so
the shortcuts of all share a few ids.
"""

import contextlib
from collections.abc import Callable, Mapping
from functools import partial

from reknit.dataplane.delay.delays import Delays
from reknit.dataplane.overlay import Overlay
from reknit.dataplane.underlay import ALREADY_GONE, LINK_WENT_DOWN, Tunnel, Underlay
from reknit.kernel import messages
from reknit.kernel.netlink import Batch, NetlinkError
from reknit.model import Path, VirtualLinkKey
from reknit.model.network import USUAL_MTU

_MOST_LINKS = 64


class Shortcuts:
    def __init__(
        self,
        underlay: Underlay,
        overlays: Mapping[str, Overlay],
        delays: Delays,
        later: Callable[[Callable[[], None]], None],
    ) -> None:
        """`later` takes a removal, for when the recovery is over and packets have drained."""
        self._underlay, self._overlays, self._delays = underlay, overlays, delays
        self._later = later
        self._ids: list[int] = []
        self._is_laid = False

    def encode(self, paths: Mapping[VirtualLinkKey, Path]) -> Callable[[], None] | None:
        """Encode the move to these paths, on one background thread. The controller makes it."""
        if len(paths) > _MOST_LINKS:
            return None
        self._ids += (self._underlay.ids.take() for _ in range(len(paths) - len(self._ids)))
        overlays, tunnels, routes, switches = [], [], Batch(), Batch()
        for number, ((network, link), path) in zip(self._ids, paths.items(), strict=False):
            overlay = self._overlays.get(network)
            if overlay is None or overlay.network.mtu > USUAL_MTU:  # Queues would have to grow.
                return None
            overlays.append(overlay)
            tunnels.append(Tunnel(number, path, USUAL_MTU))
            self._underlay.route(routes, tunnels[-1])
            hosts = path.nodes[0], path.nodes[-1]
            for end, host in zip(overlay.wiring.ends.get(link, ()), hosts, strict=False):
                group = messages.set_nexthop_group(end.group, [(number, 1)])
                switches.add(self._underlay.netlink(host), group)
        return partial(self._take, overlays, tunnels, routes, switches)

    def _take(
        self, overlays: list[Overlay], tunnels: list[Tunnel], routes: Batch, switches: Batch
    ) -> None:
        is_unsettled = any(each.lacking or each.is_in_doubt for each in overlays)
        if self._is_laid or self._delays.chosen or is_unsettled:
            return
        self._is_laid = True
        self._later(partial(self._remove, tunnels))
        with contextlib.suppress(NetlinkError):  # The usual change will say so, or succeed.
            routes.commit(LINK_WENT_DOWN)
            switches.commit()

    def _remove(self, tunnels: list[Tunnel]) -> None:
        if any(overlay.is_in_doubt for overlay in self._overlays.values()):
            # It may still use one, and a group that loses its last nexthop goes.
            self._later(partial(self._remove, tunnels))
            return
        batch = Batch()
        for tunnel in tunnels:
            self._underlay.unroute(batch, tunnel)
        batch.commit(ALREADY_GONE)
        self._is_laid = False

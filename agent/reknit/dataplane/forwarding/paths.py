"""The tunnels and reservations of one network's virtual links."""

from collections.abc import Callable
from functools import partial

from reknit.dataplane.forwarding.lags import Defer
from reknit.dataplane.routers.wiring import Wiring
from reknit.dataplane.traffic_control.reservations import Lane, Reservations
from reknit.dataplane.underlay import NOWHERE_NEXTHOP, Tunnel, Underlay
from reknit.kernel.netlink import Batch
from reknit.model import Embedding, Route, routers_along


class Paths:
    def __init__(
        self, embedding: Embedding, wiring: Wiring, underlay: Underlay, reservations: Reservations
    ) -> None:
        self._links, self._class_weights = embedding.links, embedding.class_weights
        self._mtu = embedding.network.mtu
        self._wiring, self._underlay, self._reservations = wiring, underlay, reservations
        self.routes: dict[str, Route] = {}
        self._tunnels: dict[str, list[Tunnel]] = {name: [] for name in self._links}
        """One for each path of the link's route, in its order."""
        self._lanes: dict[tuple[str, int, bool], Lane] = {}
        """By detoured link, tunnel, and whether the link's `a` is towards the tunnel's start."""
        self._unreserved: list[Callable[[Batch], None]] = []

    def route(self, link: str, route: Route | None, paths: Batch, defer: Defer) -> None:
        """Make a link's tunnels. Their classes wait for `reserve`, even to be encoded."""
        unused, tunnels, fresh = list(self._tunnels[link]), [], []
        for path in route.paths if route else ():
            if tunnel := next((t for t in unused if t.path.reservation == path.reservation), None):
                unused.remove(tunnel)
            else:
                fresh.append(tunnel := self._underlay.open_tunnel(paths, path, self._mtu))
            tunnels.append(tunnel)
        for tunnel in unused:
            defer(partial(self._close, tunnel))
        self._tunnels[link] = tunnels
        if route is None:
            self.routes.pop(link, None)
        else:
            self.routes[link] = route
            self._unreserved.append(partial(self._reserve, link, route, tunnels, fresh))

    def reserve(self, classes: Batch) -> None:
        waiting, self._unreserved = self._unreserved, []
        for reserve in waiting:
            reserve(classes)

    def _reserve(
        self, link: str, route: Route, tunnels: list[Tunnel], fresh: list[Tunnel], classes: Batch
    ) -> None:
        demand_bps = self._links[link].bandwidth_bps
        if route.is_optical:
            # Lightpaths come in set rates, and hold more than the link may use.
            in_use_bps = max(1, demand_bps, sum(path.bps for path in route.active(demand_bps)))
            wanted = [(each, each.path.bps * demand_bps // in_use_bps) for each in tunnels]
        else:
            wanted = [(each, each.path.bps - _spare_on(route, each.path.bps)) for each in fresh]
        for tunnel, bps in wanted:
            self._reservations.reserve(classes, tunnel, bps, self._class_weights, demand_bps)
        if any(path.pool is not None for path in route.paths):
            active = route.active(demand_bps)
            rates = route.shares or [path.bps * (path in active) for path in route.paths]
            for tunnel, bps in zip(tunnels, rates, strict=True):
                self._reservations.assure(classes, tunnel, bps)

    def forget(self, defer: Defer) -> None:
        """Give up all that is installed, so that it is made anew."""
        for lane in self._lanes.values():
            defer(partial(self._reservations.close_lane, lane))
        for tunnel in (tunnel for tunnels in self._tunnels.values() for tunnel in tunnels):
            defer(partial(self._close, tunnel))
        self.routes, self._lanes, self._tunnels = {}, {}, {name: [] for name in self._links}
        self._unreserved = []

    def make_way(self, embedding: Embedding, classes: Batch, defer: Defer) -> None:
        """Hold each link that is on a detour to its own bandwidth, within the spare capacity."""
        lanes = {}
        for detoured, way in embedding.detours.items():
            link = self._links[detoured]
            macs = [end.device.mac for end in self._wiring.ends[detoured]]
            for carrier, router in zip(way, routers_along(self._links, link.a, way), strict=False):
                is_along, tunnels = router == self._links[carrier].a, self._active(carrier)
                for tunnel in tunnels if link.bandwidth_bps else ():
                    bps = link.bandwidth_bps * tunnel.path.bps // sum(t.path.bps for t in tunnels)
                    key = detoured, tunnel.id, is_along
                    if key not in self._lanes:
                        senders = macs if is_along else macs[::-1]
                        self._lanes[key] = self._reservations.open_lane(
                            classes, tunnel, senders, bps, link.bandwidth_bps
                        )
                    lanes[key] = self._lanes.pop(key)
        for lane in self._lanes.values():
            defer(partial(self._reservations.close_lane, lane))
        self._lanes = lanes

    def weights(self, link: str) -> list[tuple[int, int]]:
        """Give the members of a link's nexthop group."""
        if link not in self.routes:
            return [(NOWHERE_NEXTHOP, 1)]
        active = self._active(link)
        widest = max(tunnel.path.bps for tunnel in active) or 1
        return [(tunnel.id, max(1, round(255 * tunnel.path.bps / widest))) for tunnel in active]

    def _active(self, link: str) -> list[Tunnel]:
        route = self.routes[link]
        active = route.active(self._links[link].bandwidth_bps)
        tunnels = zip(self._tunnels[link], route.paths, strict=True)
        return [tunnel for tunnel, path in tunnels if path in active]

    def _close(self, tunnel: Tunnel) -> None:
        self._reservations.release(tunnel)
        self._underlay.close_tunnel(tunnel)


def _spare_on(route: Route, path_bps: int) -> int:
    primary_bps = sum(path.bps for path in route.paths if not path.backup)
    return min(path_bps, route.spare_bps * path_bps // primary_bps) if primary_bps else 0

"""The tables of held routes in one network's routers, as the difference from what is there."""

import contextlib
import math
import time
from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Mapping

from reknit.dataplane.routers.process import Placed
from reknit.dataplane.routers.wiring import Wiring
from reknit.kernel import route_tables
from reknit.kernel.namespaces import Namespace
from reknit.kernel.netlink import ANY_ERROR
from reknit.kernel.route_tables import PASS_ON, KernelRoute, Prefix

Table = Mapping[Prefix, KernelRoute]
Tables = Mapping[str, Table]
Reach = dict[tuple[str, Prefix], int]
"""The hops from a router to a prefix, where every route on the way works."""

_LONGEST_STEP_S = 0.25


def working_links(wiring: Wiring, routers: Mapping[str, Placed], live: Container[str]) -> set[str]:
    return {
        link
        for link, ends in wiring.ends.items()
        if link in live
        and not any(
            end.router not in routers
            or end.device.index in routers[end.router].process.down_interfaces
            for end in ends
        )
    }


def reach_of(wiring: Wiring, tables: Tables, links: Container[str]) -> Reach:
    """Follow the routes backwards from where each prefix is."""
    reach: Reach = {}
    waiting: dict[tuple[str, Prefix], int] = {}
    users = defaultdict(list)
    for router, table in tables.items():
        for prefix, route in table.items():
            hops = [wiring.across.get((router, index)) for index in route.exits]
            if not any(hops):
                reach[router, prefix] = 0
            elif all(hop and hop.link in links for hop in hops):
                waiting[router, prefix] = len(hops)
                for hop in filter(None, hops):
                    users[hop.router, prefix].append((router, prefix))
    for known in (queue := list(reach)):
        for user in users.get(known, ()):
            waiting[user] -= 1
            if not waiting[user]:
                reach[user] = reach[known] + 1
                queue.append(user)
    return reach


def ways_through(wiring: Wiring, tables: Tables, router: str) -> Tables:
    """Pick the routes of each way that begins at a router, crosses it or ends there."""
    picked = defaultdict[str, dict[Prefix, KernelRoute]](dict)
    peers = {r: [wiring.far_end(end) for end in ends] for r, ends in wiring.ends_at.items()}
    known = tables[router]
    lengths = {length for _, length in known}
    for prefix in known:
        target, length = prefix
        if any(n < length and route_tables.subnet((target, n)) in known for n in lengths):
            # Wherever it is left out, the shorter prefix might catch its traffic.
            on_way = [each for each in tables if prefix in tables[each]]
        else:
            on_way = [router]
            for each in on_way:
                for far in peers[each]:
                    route = tables.get(far.router, {}).get(prefix)
                    if route and far.device.index in route.exits and far.router not in on_way:
                        on_way.append(far.router)
            onwards = [router]
            for each in onwards:
                for index in tables[each][prefix].exits:
                    hop = wiring.across.get((each, index))
                    if hop and prefix in tables.get(hop.router, ()) and hop.router not in onwards:
                        onwards.append(hop.router)
            on_way += onwards
        for each in on_way:
            picked[each][prefix] = tables[each][prefix]
    return picked


def nearest_first(
    wiring: Wiring, running: Mapping[str, Namespace], newcomers: Iterable[str]
) -> dict[str, Namespace]:
    """Order the routers so that none turns traffic back to a newcomer before its next hop does."""
    distances = [wiring.distances(each) for each in newcomers]
    order = sorted(running, key=lambda r: min((d.get(r, 0) for d in distances), default=0))
    return {router: running[router] for router in order}


class HoldClock:
    """Stands still while the tables go unread: a blocked thread or a stall is no sign of calm."""

    def __init__(self) -> None:
        self._last_look = 0.0, time.monotonic()

    @property
    def now_s(self) -> float:
        """Any thread may ask."""
        counted_s, looked_s = self._last_look
        return counted_s + min(time.monotonic() - looked_s, _LONGEST_STEP_S)

    @property
    def looked_s(self) -> float:
        """Say when the latest reading of the tables began. Calm is known only up to then."""
        return self._last_look[0]

    def note_look(self) -> None:
        self._last_look = self.now_s, time.monotonic()


class HeldTables:
    """A route that the kernel refuses is done without: its interface or its router has gone."""

    def __init__(self) -> None:
        self._present: dict[Namespace, Table] = {}
        self._fallbacks: dict[Namespace, Collection[Prefix]] = {}

    def note(self, namespace: Namespace, routes: Table) -> None:
        """Hear of routes that somebody else has put there."""
        self._present[namespace] = routes

    def doubt(self, namespace: Namespace) -> None:
        """Have the next `install` send all again."""
        if present := self._present.get(namespace):
            self._present[namespace] = dict.fromkeys(present, KernelRoute(kind=0))

    def install(
        self,
        running: Mapping[str, Namespace],
        wanted: Tables,
        awaited: Collection[Prefix] | None = None,
    ) -> None:
        """Give `awaited` before a switch-over: the prefixes of the routers that it brings back.

        Until the next call, the other routes then catch only what the main table lacks, since
        traffic that has found another way must not leave it before the old one works.
        """
        for router, namespace in running.items():
            routes, present = wanted.get(router, {}), self._present.get(namespace, {})
            changes = [route_tables.hold(p, r) for p, r in routes.items() if present.get(p) != r]
            if awaited is not None and routes and not present:
                changes += route_tables.fall_back_on_held(namespace, True, awaited)
                self._fallbacks[namespace] = awaited
            elif (firsts := self._fallbacks.pop(namespace, None)) is not None:
                changes += route_tables.use_held(namespace, True) if routes else []
                changes += route_tables.fall_back_on_held(namespace, False, firsts)
            elif bool(routes) != bool(present):
                changes += route_tables.use_held(namespace, bool(routes))
            changes += map(route_tables.release, present.keys() - routes.keys())
            self._send(namespace, changes)
            self._present[namespace] = routes
        self._present = {
            n: routes for n, routes in self._present.items() if routes and not n.closed
        }
        self._fallbacks = {n: each for n, each in self._fallbacks.items() if not n.closed}

    def release(self, running: Mapping[str, Namespace], reach: Reach) -> None:
        """Go outwards from each prefix, so that a router's new way never leads into an old one."""
        rounds = defaultdict[tuple[float, Namespace], list[bytes]](list)
        for router, namespace in running.items():
            for prefix in self._present.get(namespace, ()):
                hops = reach.get((router, prefix), math.inf)
                rounds[hops, namespace].append(route_tables.hold(prefix, PASS_ON))
        for hops, namespace in sorted(rounds, key=lambda each: each[0]):
            self._send(namespace, rounds[hops, namespace])
        self.install(running, {})

    @staticmethod
    def _send(namespace: Namespace, changes: list[bytes]) -> None:
        with contextlib.suppress(OSError):
            namespace.netlink.send(changes, ANY_ERROR)

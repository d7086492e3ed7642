"""Keeps traffic on its routes while the daemons of a router that took over find their feet.

A new daemon resets its sessions, and its neighbours then withdraw their routes. So each router's
routes from before the failure are copied to a table that goes first, until the daemons have made
routes as good again. It reads and writes forwarding tables only, and knows no protocol.
It is for generated configurations, which take the shortest ways; `carried_routes` has the rest.
"""

import contextlib
import time
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping

from reknit.dataplane.held_tables import HeldTables, Reach, Tables, reach_of, working_links
from reknit.dataplane.routers import Placed
from reknit.dataplane.wiring import STOPGAP_METRIC, Wiring
from reknit.kernel import route_tables
from reknit.kernel.namespaces import Namespace
from reknit.kernel.route_tables import KernelRoute, Prefix

_CALM_S, _STEADY_S, _LONGEST_S = 0.5, 3, 60
"""Routes go once the daemons' are as good and calm; or are worse, but steady; or at the latest."""


class HeldRoutes:
    """One thread calls it, which is not the controller's."""

    def __init__(
        self,
        wiring: Wiring,
        routers: Mapping[str, Placed],
        live_links: Callable[[], Container[str]],
        is_wanted: bool,
    ) -> None:
        self._wiring, self._routers, self._live_links = wiring, routers, live_links
        self._is_wanted = is_wanted
        self._tables: Tables = {}
        self._last_whole: dict[str, Tables] = {}
        """For each router, all tables when it last took part, and all had settled on their ways."""
        self._are_whole = False
        self._kept: Tables = {}
        self._newcomers: set[str] = set()
        self._held = HeldTables()
        self._changed_s = self._began_s = 0.0

    @property
    def is_holding(self) -> bool:
        return bool(self._newcomers)

    @property
    def changed_s(self) -> float:
        """Say when a router's routes last changed, on the monotonic clock. Any thread may ask."""
        return self._changed_s

    @property
    def wants_look(self) -> bool:
        return self.is_holding

    def addresses_of(self, router: str) -> set[bytes]:
        return {address for _, address in self._wiring.given_addresses(router)}

    def note_report(self, router: str) -> None:
        """Each look reads every table."""

    def hold_for(self, routers: Iterable[str]) -> list[str]:
        """Return those of them that replace another."""
        replacements = []
        for router in routers if self._is_wanted else ():
            self._keep_if_steady()
            if kept := self._last_whole.get(router):
                self._kept, self._began_s = kept, time.monotonic()
                self._newcomers.add(router)
                self._install(self._reach(self._kept_by_running(), self._working_links()))
                replacements.append(router)
        return replacements

    def look(self) -> bool:
        """Read the tables, and act on them. Return whether all routes are the shortest."""
        tables, links = self._read(), self._working_links()
        if tables != self._tables:
            self._keep_if_steady()
            self._tables, self._changed_s, self._are_whole = tables, time.monotonic(), False
        reach = self._reach(tables, links)
        if self._newcomers:
            held = self._reach(self._kept_by_running(), links - self._abandoned())
            if not self._is_over(held, reach):
                self._install(held)
                return False
            self._newcomers.clear()
            self._held.release(self._running(), reach)
        wiring = self._wiring
        extra_hops = [
            reach.get((router, prefix), -1) - hops
            for router in wiring.speakers & self._routers.keys()
            for target, hops in wiring.distances(router, wiring.speakers, links).items()
            for prefix in self._offered_by(target, tables)
        ]
        self._are_whole = all(hops >= 0 for hops in extra_hops)
        if are_shortest := not any(extra_hops):
            self._last_whole.update(dict.fromkeys(tables, tables))
        return are_shortest

    def _keep_if_steady(self) -> None:
        """Longer ways may be policy, or a step in answering a failure that is not yet known."""
        if self._are_whole and time.monotonic() - self._changed_s > _STEADY_S:
            self._last_whole.update(dict.fromkeys(self._tables, self._tables))

    def _address(self, router: str) -> Prefix:
        return self._wiring.addresses.get(router, b""), 32

    def _offered_by(self, router: str, tables: Tables) -> list[Prefix]:
        """Leave out the subnets of access links that are down."""
        table, wiring = tables.get(router), self._wiring
        return [each for each in wiring.prefixes[router] if table is None or each in table]

    def _running(self) -> dict[str, Namespace]:
        namespaces = {name: each.process.namespace for name, each in dict(self._routers).items()}
        return {name: each for name, each in namespaces.items() if not each.is_silent}

    def _kept_by_running(self) -> Tables:
        return {router: self._kept[router] for router in self._running() if router in self._kept}

    def _working_links(self) -> set[str]:
        return working_links(self._wiring, dict(self._routers), self._live_links())

    def _read(self) -> Tables:
        tables = {}
        for router, namespace in self._running().items():
            with contextlib.suppress(OSError):  # It has just gone.
                routes = route_tables.read_main(namespace, STOPGAP_METRIC)
                own = self._wiring.own_prefixes(router)
                tables[router] = routes | dict.fromkeys(own, KernelRoute(()))
        return tables

    def _reach(self, tables: Tables, links: Container[str]) -> Reach:
        return reach_of(self._wiring, tables, links)

    def _abandoned(self) -> set[str]:
        """Find the links that two settled routers have stopped using: they know of a failure."""
        abandoned = set()
        for (router, index), far in self._wiring.across.items():
            link, peer = far.link, far.router
            if router in self._tables and self._newcomers.isdisjoint((router, peer)):
                then, now = (
                    tables.get(router, {}).get(self._address(peer), KernelRoute(()))
                    for tables in (self._kept, self._tables)
                )
                if index in then.exits and index not in now.exits:
                    abandoned.add(link)
        return abandoned

    def _is_over(self, held: Reach, reach: Reach) -> bool:
        now_s = time.monotonic()
        calm_s = now_s - max(self._changed_s, self._began_s)
        if all(reach.get(key, hops + 1) <= hops for key, hops in held.items()):
            return calm_s > _CALM_S
        have_learnt = all(
            any(route.exits for route in self._tables[router].values())
            for router in self._newcomers & self._tables.keys()
        )
        return (have_learnt and calm_s > _STEADY_S) or now_s - self._began_s > _LONGEST_S

    def _install(self, reach: Reach) -> None:
        wanted = defaultdict[str, dict[Prefix, KernelRoute]](dict)
        for (router, prefix), hops in reach.items():
            if hops:
                wanted[router][prefix] = self._kept[router][prefix]
        running = sorted(self._running().items(), key=lambda each: each[0] not in self._newcomers)
        self._held.install(dict(running), wanted)

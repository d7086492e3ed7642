"""Keeps traffic on its routes while the daemons of a router that took over find their feet.

A new daemon resets its sessions, and its neighbours then withdraw their routes. So each router's
routes from before the failure are copied to a table that goes first, until the daemons have made
routes as good again. It reads and writes forwarding tables only, and knows no protocol.
It is for generated configurations, which take the shortest ways; `carried_routes` has the rest.
"""

import contextlib
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Container, Iterator, Mapping

from reknit.dataplane.routers.process import Placed
from reknit.dataplane.routers.wiring import STOPGAP_METRIC, Wiring
from reknit.kernel import route_tables
from reknit.kernel.namespaces import Namespace
from reknit.kernel.route_tables import KernelRoute, Prefix
from reknit.model import Network
from reknit.routing.takeover.held_tables import (
    HeldTables,
    HoldClock,
    Reach,
    Tables,
    nearest_first,
    reach_of,
    ways_through,
    working_links,
)

_CALM_S, _STEADY_S, _LONGEST_S = 0.5, 3, 60
"""Routes go once the daemons' are as good and calm; or are worse, but steady; or at the latest."""


class HeldRoutes:
    """The controller begins a hold, and another thread reads the tables and ends it."""

    def __init__(
        self,
        network: Network,
        wiring: Wiring,
        routers: Mapping[str, Placed],
        live_links: Callable[[], Container[str]],
    ) -> None:
        self._wiring, self._routers, self._live_links = wiring, routers, live_links
        self._is_wanted = network.holds_routes
        timers = filter(None, (each.workload.timers for each in network.routers.values()))
        self._stale_bfd_s = max(3 * (each.bfd_interval_ms or 0) for each in timers) / 1000
        """For so long a neighbour's BFD may yet report the dead router, and drop the new one."""
        self._lock = threading.Lock()
        """It is never held while tables are read."""
        self._tables: Tables = {}
        self._last_whole: dict[str, Tables] = {}
        """For each router, all tables when it last took part, and all had settled on their ways."""
        self._are_whole = False
        self._kept: Tables = {}
        self._newcomers: set[str] = set()
        self._held, self._clock = HeldTables(), HoldClock()
        self._changed_s = 0.0
        self._calm_from_s = self._began_s = 0.0
        """On the hold's clock."""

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

    def replaces(self, router: str) -> bool:
        return router in self._newcomers

    @contextlib.contextmanager
    def holding_for(self, arrivals: Collection[Placed]) -> Iterator[None]:
        """Hold routes around the block that equips new routers and switches traffic to them."""
        with self._lock:
            self._keep_if_steady()
            names = [each.name for each in arrivals if each.name in self._wiring.speakers]
            if not (names := [n for n in names if self._is_wanted and n in self._last_whole]):
                yield
                return
            self._kept, self._began_s = self._last_whole[names[-1]], self._clock.now_s
            self._calm_from_s = self._began_s + self._stale_bfd_s
            is_alone = len(names) == 1 and not self._newcomers
            self._newcomers.update(names)
            arriving = {each.name for each in arrivals}
            others = {r: each for r, each in self._running().items() if r not in arriving}
            urgent = self._kept
            if is_alone:
                # Traffic waits for this, and no other route is at risk. The next look adds them.
                urgent = ways_through(self._wiring, urgent, names[0])
            links = self._working_links()
            wanted = self._wanted(self._held_reach(urgent, {*others, *arriving}, links))
            self._held.install(others, wanted, [p for n in names for p in self._wiring.prefixes[n]])
            yield
            self._held.install(nearest_first(self._wiring, self._running(), names), wanted)

    def look(self) -> bool:
        """Read the tables, and act on them. Return whether all routes are the shortest."""
        self._clock.note_look()
        running = self._running()
        tables = self._read(running)
        with self._lock:
            # After a takeover meanwhile, these are a dead router's.
            return running == self._running() and self._act_on(running, tables)

    def _act_on(self, running: Mapping[str, Namespace], tables: Tables) -> bool:
        links = self._working_links()
        if tables != self._tables:
            self._keep_if_steady()
            self._tables, self._changed_s, self._are_whole = tables, time.monotonic(), False
            self._calm_from_s = max(self._calm_from_s, self._clock.now_s)
        reach = self._reach(tables, links)
        if self._newcomers:
            held = self._held_reach(self._kept, running, links)
            if not self._is_over(held, reach):
                self._held.install(running, self._wanted(held))
                return False
            self._newcomers.clear()
            self._held.release(running, reach)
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
        processes = {name: each.process for name, each in dict(self._routers).items()}
        namespaces = {name: each.namespace for name, each in processes.items() if each.is_equipped}
        return {name: each for name, each in namespaces.items() if not each.is_silent}

    def _held_reach(self, tables: Tables, routers: Container[str], links: set[str]) -> Reach:
        kept = {router: table for router, table in tables.items() if router in routers}
        return self._reach(kept, links - self._abandoned())

    def _working_links(self) -> set[str]:
        return working_links(self._wiring, dict(self._routers), self._live_links())

    def _read(self, running: Mapping[str, Namespace]) -> Tables:
        tables = {}
        for router, namespace in running.items():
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
        now_s = self._clock.looked_s
        calm_s = now_s - self._calm_from_s
        if all(reach.get(key, hops + 1) <= hops for key, hops in held.items()):
            return calm_s > _CALM_S
        # A missing route may only be slow to come, unless its owner has given the prefix up.
        offered = {key[1] for key, hops in held.items() if not hops and key in reach}
        are_whole = all(key in reach for key in held if key[1] in offered)
        return (are_whole and calm_s > _STEADY_S) or now_s - self._began_s > _LONGEST_S

    def _wanted(self, reach: Reach) -> Tables:
        wanted = defaultdict[str, dict[Prefix, KernelRoute]](dict)
        for (router, prefix), hops in reach.items():
            if hops:
                wanted[router][prefix] = self._kept[router][prefix]
        return wanted

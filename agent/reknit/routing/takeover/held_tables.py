"""The tables of held routes in one network's routers, and the rules that put them to use."""

import contextlib
import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from weakref import WeakKeyDictionary

from reknit.kernel import route_tables
from reknit.kernel.namespaces import Namespace
from reknit.kernel.netlink import ANY_ERROR
from reknit.kernel.route_tables import HELD_FIRST, PASS_ON, KernelRoute, Prefix, Rule
from reknit.routing.reach import Reach, Table, Tables


def send(namespace: Namespace, changes: list[bytes]) -> None:
    """Do without what the kernel refuses: its interface or its router has gone."""
    with contextlib.suppress(OSError):
        namespace.netlink.send(changes, ANY_ERROR)


class HeldTables:
    """Sends each router only the difference from what it has."""

    def __init__(self) -> None:
        self._routes = WeakKeyDictionary[Namespace, Table]()
        self._rules = WeakKeyDictionary[Namespace, frozenset[Rule]]()

    def note(self, namespace: Namespace, routes: Table) -> None:
        """Hear of routes that a replacement was handed, and forwards by."""
        self._routes[namespace], self._rules[namespace] = routes, HELD_FIRST

    def doubt(self, namespace: Namespace) -> None:
        """Send all of a router's routes again next time, since the kernel may have dropped some."""
        if present := self._routes.get(namespace):
            self._routes[namespace] = dict.fromkeys(present, KernelRoute(kind=0))

    def keep_ready(self, namespace: Namespace, routes: Table) -> None:
        """Fill a table that no rule leads to, so that a takeover has only rules to add."""
        self._set(namespace, routes, frozenset())

    def fall_back(self, namespace: Namespace, routes: Table, awaited: Collection[Prefix]) -> None:
        """Catch what the main table lacks, and the `awaited` prefixes, which have no other way.

        Traffic that has found another way must not leave it before the old one works.
        """
        if self._rules.get(namespace) != HELD_FIRST:
            self._set(namespace, routes, route_tables.held_after_main(awaited))

    def put_first(self, running: Mapping[str, Namespace], wanted: Tables) -> None:
        for router, namespace in running.items():
            routes = wanted.get(router, {})
            self._set(namespace, routes, HELD_FIRST if routes else frozenset())

    def release(self, running: Mapping[str, Namespace], reach: Reach) -> None:
        """Go outwards from each prefix, so that a router's new way never leads into an old one."""
        rounds = defaultdict[tuple[float, Namespace], list[bytes]](list)
        for router, namespace in running.items():
            for prefix in self._routes.get(namespace, ()):
                hops = reach.get((router, prefix), math.inf)
                rounds[hops, namespace].append(route_tables.hold(prefix, PASS_ON))
        for hops, namespace in sorted(rounds, key=lambda each: each[0]):
            send(namespace, rounds[hops, namespace])
        self.put_first(running, {})

    def _set(self, namespace: Namespace, routes: Table, rules: frozenset[Rule]) -> None:
        present, in_force = self._routes.get(namespace, {}), self._rules.get(namespace, frozenset())
        changes = [
            *(route_tables.hold(p, routes[p]) for p in routes if present.get(p) != routes[p]),
            *route_tables.set_rules(namespace, rules - in_force, True),
            *route_tables.set_rules(namespace, in_force - rules, False),
            *map(route_tables.release, present.keys() - routes.keys()),
        ]
        if changes:
            send(namespace, changes)
        self._routes[namespace], self._rules[namespace] = routes, rules

"""Judges the routes from before a takeover: which are still right, and which have been made again.

Policy is the user's, so no route is expected but those that were there.
"""

from collections import defaultdict
from collections.abc import Container, Iterator

from reknit.dataplane.routers.wiring import Wiring
from reknit.kernel.route_tables import KernelRoute, Prefix
from reknit.routing.takeover.held_tables import Table, Tables

_WITHOUT_DAEMONS_S, _SAME_S, _OTHER_WAYS_S, _INCOMPLETE_S = 0.5, 6, 12, 70
"""OSPF may hold a change back for 5 s, and wait for 50 s on a link. BGP may say nothing for 60."""


def _is_origin(wiring: Wiring, router: str, route: KernelRoute) -> bool:
    leads_on = any((router, index) in wiring.across for index in route.exits)
    return not (leads_on or route.is_learnt)


def _abandoned(wiring: Wiring, kept: Tables, now: Tables, settled: Container[str]) -> Iterator[str]:
    """Find the links over which a router no longer reaches anything of its neighbour's own.

    Where neither has started anew, that is no effect of the takeover: they know of a failure.
    """
    for (router, index), far in wiring.across.items():
        if router in settled and far.router in settled:
            theirs = [
                prefix
                for prefix, route in kept[far.router].items()
                if _is_origin(wiring, far.router, route) and prefix in now[far.router]
            ]
            was_used, is_used = (
                any(index in table[prefix].exits for prefix in theirs if prefix in table)
                for table in (kept[router], now[router])
            )
            if was_used and not is_used:
                yield far.link


def still_right(
    wiring: Wiring,
    kept: Tables,
    now: Tables,
    newcomers: Container[str],
    links: Container[str],
) -> Tables:
    """Leave out each next hop that leads to a failure, however far on, and routes with no other."""
    settled = {router for router in kept if router not in newcomers}
    abandoned = set(_abandoned(wiring, kept, now, settled))
    right = {router: dict(table) for router, table in kept.items()}
    wrong: list[tuple[str, Prefix]] = []
    users = defaultdict(list)

    def drop(router: str, prefix: Prefix, index: int | None = None) -> None:
        if (route := right[router].get(prefix)) is None:
            return
        if hops := tuple(hop for hop in route.hops if index not in (None, hop.interface)):
            right[router][prefix] = route._replace(hops=hops)
        else:
            del right[router][prefix]
            wrong.append((router, prefix))

    for router, table in kept.items():
        for prefix, route in table.items():
            if router in settled and _is_origin(wiring, router, route):
                if prefix not in now[router]:
                    drop(router, prefix)
                continue
            for index in route.exits:
                if far := wiring.across.get((router, index)):
                    users[far.router, prefix].append((router, prefix, index))
                    if far.link not in links or far.link in abandoned:
                        drop(router, prefix, index)
    for each in wrong:
        for user in users.get(each, ()):
            drop(*user)
    return right


def calm_needed_s(right: Tables, now: Tables, newcomers: Container[str]) -> float:
    """Say how long the daemons' tables must have been left alone, before these routes can go."""
    # What was added by hand in a dead router will not return, there or anywhere else.
    lost = {
        prefix
        for router, table in right.items()
        if router in newcomers
        for prefix, route in table.items()
        if not route.is_learnt and prefix not in now[router]
    }
    if not any(route.is_from_daemon for table in right.values() for route in table.values()):
        return _WITHOUT_DAEMONS_S
    return max(_calm_for_s(table, now[router], lost) for router, table in right.items())


def _calm_for_s(then: Table, now: Table, lost: Container[Prefix]) -> float:
    awaited = [prefix for prefix in then if prefix not in lost]
    if any(prefix not in now for prefix in awaited):
        return _INCOMPLETE_S
    is_same = all({*then[prefix].exits} == {*now[prefix].exits} for prefix in awaited)
    return _SAME_S if is_same else _OTHER_WAYS_S

"""Judges the routes from before a takeover: which are still right, and which have been made again.

Policy is the user's, so no route is expected but those that were there.
"""

from collections import defaultdict
from collections.abc import Container, Iterator
from typing import NamedTuple

from reknit.dataplane.routers.wiring import Wiring
from reknit.kernel.route_tables import KernelRoute, Prefix
from reknit.routing.reach import Tables, reach_of

_WITHOUT_DAEMONS_S = 0.5


class Patience(NamedTuple):
    """How long the tables must have been calm before a hold ends, by the daemons' routes."""

    as_good_s: float
    longer_s: float
    incomplete_s: float
    longest_hold_s: float


FOR_USERS_TIMERS = Patience(6, 12, 70, 200)
"""OSPF may hold a change back for 5 s, and wait for 50 s on a link. BGP may say nothing for 60."""
FOR_GENERATED_TIMERS = Patience(0.5, 3, 60, 60)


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


def lacking(right: Tables, now: Tables, newcomers: Container[str]) -> list[tuple[str, Prefix]]:
    """List the routes that the daemons have yet to make again."""
    # What was added by hand in a dead router will not return, there or anywhere else.
    lost = {
        prefix
        for router, table in right.items()
        if router in newcomers
        for prefix, route in table.items()
        if not route.is_learnt and prefix not in now[router]
    }
    return [(r, prefix) for r in right for prefix in right[r].keys() - now[r].keys() - lost]


def calm_needed_s(
    wiring: Wiring, right: Tables, now: Tables, newcomers: Container[str], patience: Patience
) -> float:
    """Say how long the daemons' tables must have been left alone, before these routes can go."""
    if not any(route.is_from_daemon for table in right.values() for route in table.values()):
        return _WITHOUT_DAEMONS_S
    if lacking(right, now, newcomers):
        return patience.incomplete_s
    moved = [
        (router, prefix)
        for router, table in right.items()
        for prefix, route in table.items()
        if prefix in now[router] and {*route.exits} != {*now[router][prefix].exits}
    ]
    before, after = (reach_of(wiring, each, wiring.ends) if moved else {} for each in (right, now))
    is_as_good = all(key in after and after[key] <= before.get(key, 0) for key in moved)
    return patience.as_good_s if is_as_good else patience.longer_s

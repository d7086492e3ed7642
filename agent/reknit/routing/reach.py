"""Follows routes from router to router, to see which of them lead to their prefix."""

from collections import defaultdict
from collections.abc import Container, Mapping

from reknit.dataplane.routers.process import Placed
from reknit.dataplane.routers.wiring import Wiring
from reknit.kernel.route_tables import KernelRoute, Prefix

Table = Mapping[Prefix, KernelRoute]
Tables = Mapping[str, Table]
Reach = dict[tuple[str, Prefix], int]
"""The hops from a router to a prefix, where every route on the way works."""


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

"""Chooses the disjoint paths of a virtual link, at first and after failures: SiMPLE."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from reknit.graph import Priced, disjoint_paths, successive_paths
from reknit.model import (
    Embedding,
    Ledger,
    Path,
    Plan,
    Route,
    Snapshot,
    VirtualLink,
    links_along,
    to_mbps,
)
from reknit.plugin import Refused
from reknit_plugins.embedding.hosts import count_paths, lack_of_paths
from reknit_plugins.embedding.multipath.costs import CostOptions, Costs, path_bps

Nodes = tuple[str, ...]
Search = Callable[[Priced, str, str, int], list[Nodes]]


def one_by_one(room: Priced, source: str, target: str, count: int) -> list[Nodes]:
    """Repeat Dijkstra's search, as the paper does. An early path can block all others."""
    return successive_paths(room, source, target, 0, count)


def together(room: Priced, source: str, target: str, count: int) -> list[Nodes]:
    trails = disjoint_paths(room.hops, source, target, count)
    return sorted((tuple(trail.nodes) for trail in trails), key=len)


def protected_route(paths: Sequence[Nodes], bps: int, pool: str | None = None) -> Route:
    """Make the last path the backup."""
    return Route((*(Path(nodes, bps) for nodes in paths[:-1]), Path(paths[-1], bps, True, pool)))


@dataclass(frozen=True)
class Splitter:
    options: CostOptions
    search: Search
    pool: str | None = None
    """For the backups to share."""

    def route(self, ledger: Ledger, link: VirtualLink, source: str, target: str) -> Route | None:
        """Try each number of paths, and take the cheapest."""
        given, routes = [link.path] if link.path else [], []
        costs = Costs(ledger, self.options)
        degree = min(len(ledger.hops[source]), len(ledger.hops[target]))
        for count in range(2, min(degree, self.options.most_paths) + 1):
            bps = path_bps(link.bandwidth_bps, count)
            if route := self.complete(costs, source, target, given, count, bps):
                routes.append(route)
        return min(routes, key=costs.of_route, default=None)

    def complete(
        self, costs: Costs, source: str, target: str, kept: Sequence[Nodes], count: int, bps: int
    ) -> Route | None:
        """Add to some paths until there are `count`, each of `bps`."""
        paths = list(kept)
        if not all(costs.ledger.fits(Path(nodes, bps)) for nodes in kept):
            return None

        def add(wanted: int, pool: str | None) -> None:
            barred = frozenset(key for nodes in paths for key in links_along(nodes))
            paths.extend(
                self.search(costs.room(bps, barred, pool), source, target, wanted - len(paths))
            )

        add(count - bool(self.pool), None)
        if self.pool and len(paths) == count - 1:
            add(count, self.pool)
        return protected_route(paths, bps, self.pool) if len(paths) == count else None

    def obstacle(self, ledger: Ledger, link: VirtualLink, source: str, target: str) -> str:
        """Say why `route` found nothing."""
        bps, most = link.bandwidth_bps, self.options.most_paths
        lack = lack_of_paths(ledger, source, target, 2, bps)
        counts = range(2, most + 1)
        if all(count_paths(ledger, source, target, path_bps(bps, n), n) < n for n in counts):
            is_about_room = most > 2 and count_paths(ledger, source, target, 0, 3) > 2
            thinner = f", and no more paths share the {to_mbps(bps):g} Mbit/s" * is_about_room
            return f"{lack} for {link.name}{thinner}"
        if link.path:
            return f"no disjoint paths with room were found that include the path of {link.name}"
        missed = (
            f"the first path of {link.name} leaves no disjoint paths between {source} and {target}"
        )
        return f"{missed}; others exist, which simple-plus finds"


def protect(snapshot: Snapshot, embedding: Embedding, splitter: Splitter) -> Plan:
    splitter, ledger = replace(splitter, search=together), snapshot.ledger()
    routes, obstacle = {}, None
    for link in sorted(embedding.links.values(), key=lambda link: -link.bandwidth_bps):
        present = embedding.routes.get(link.name)
        if present and left_after_a_failure(present) >= link.bandwidth_bps:
            continue
        link, ends = replace(link, path=()), (embedding.hosts[link.a], embedding.hosts[link.b])
        if present:
            ledger.release_route(present)
        route = _extended(ledger, splitter, link, present) or splitter.route(ledger, link, *ends)
        if route:
            routes[embedding.name, link.name] = route
        else:
            obstacle = obstacle or splitter.obstacle(ledger, link, *ends)
        if kept := route or present:
            ledger.book_route(kept)
    if obstacle and not routes:
        raise Refused(obstacle)
    return Plan(routes=routes)


def left_after_a_failure(route: Route) -> int:
    """Give the least that one failure leaves of a route, or -1 if it can leave no path."""
    keys = {key for path in route.paths for key in path.links}
    left = ([path.bps for path in route.paths if key not in path.links] for key in keys)
    return min(sum(rates) if rates else -1 for rates in left)


def _extended(
    ledger: Ledger, splitter: Splitter, link: VirtualLink, present: Route | None
) -> Route | None:
    if present is None or len({path.bps for path in present.paths}) > 1:
        return None
    keys, bps = [key for path in present.paths for key in path.links], present.paths[0].bps
    count = 1 + (-(-link.bandwidth_bps // bps) if bps else 1)
    if len(set(keys)) < len(keys) or not len(present.paths) < count <= splitter.options.most_paths:
        return None
    kept = [path.nodes for path in present.paths]
    costs = Costs(ledger, splitter.options)
    return splitter.complete(costs, kept[0][0], kept[0][-1], kept, count, bps)

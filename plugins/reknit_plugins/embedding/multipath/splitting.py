"""Chooses the disjoint paths of a virtual link, at first and after failures: SiMPLE."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from reknit.graph import Priced, disjoint_paths, paths_apart, successive_paths
from reknit.model import (
    Embedding,
    Ledger,
    Path,
    Plan,
    Route,
    Snapshot,
    Substrate,
    VirtualLink,
    links_along,
    to_mbps,
)
from reknit.plugin import Refused
from reknit_plugins.embedding.hosts import count_paths, lack_of_paths, within
from reknit_plugins.embedding.multipath.costs import CostOptions, Costs, path_bps

_MOST_SEARCHES = 2000
Nodes = tuple[str, ...]
Search = Callable[[Priced, str, str, int], list[Nodes]]


def one_by_one(room: Priced, source: str, target: str, count: int) -> list[Nodes]:
    """Repeat Dijkstra's search, as the paper does. An early path can block all others."""
    return successive_paths(room, source, target, 0, count)


def together(room: Priced, source: str, target: str, count: int) -> list[Nodes]:
    trails = disjoint_paths(room.hops, source, target, count)
    return sorted((tuple(trail.nodes) for trail in trails), key=len)


def are_apart(substrate: Substrate, paths: Sequence[Nodes], max_delay_ms: float | None) -> bool:
    """Say whether paths are all within the delay, and no one failure breaks two of them."""
    causes = [cause for nodes in paths for cause in substrate.causes(links_along(nodes))]
    return len(set(causes)) == len(causes) and all(
        substrate.is_within(p, max_delay_ms) for p in paths
    )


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
            if route := self.complete(costs, source, target, given, count, bps, link.max_delay_ms):
                routes.append(route)
        return min(routes, key=costs.of_route, default=None)

    def complete(
        self,
        costs: Costs,
        source: str,
        target: str,
        kept: Sequence[Nodes],
        count: int,
        bps: int,
        max_delay_ms: float | None,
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
        substrate = costs.ledger.substrate
        is_plain = not substrate.risks and max_delay_ms is None
        if not (is_plain or (len(paths) == count and are_apart(substrate, paths, max_delay_ms))):
            if count_paths(costs.ledger, source, target, 0 if self.pool else bps, count) < count:
                return None
            rooms = [costs.room(bps, frozenset())] * (count - len(kept) - 1)
            rooms.append(costs.room(bps, frozenset(), self.pool))
            searches = _MOST_SEARCHES // (count - 1) ** 3
            paths = paths_apart(rooms, source, target, kept, max_delay_ms, searches) or []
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
        if ledger.substrate.risks or link.max_delay_ms is not None:
            apart = " that share no risk" * bool(ledger.substrate.risks)
            paths = f"paths between {source} and {target}{within(link)}{apart}"
            return f"no disjoint {paths} were found with room for {link.name}"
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
        if present and left_after_a_failure(ledger.substrate, present) >= link.bandwidth_bps:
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


def left_after_a_failure(substrate: Substrate, route: Route) -> int:
    """Give the least that one failure leaves of a route, or -1 if it can leave no path."""
    paths = [(path.bps, set(substrate.causes(path.links))) for path in route.paths]
    every = {cause for _, causes in paths for cause in causes}
    left = ([bps for bps, causes in paths if cause not in causes] for cause in every)
    return min(sum(rates) if rates else -1 for rates in left)


def _extended(
    ledger: Ledger, splitter: Splitter, link: VirtualLink, present: Route | None
) -> Route | None:
    if present is None or len({path.bps for path in present.paths}) > 1:
        return None
    kept, bps = [path.nodes for path in present.paths], present.paths[0].bps
    count = 1 + (-(-link.bandwidth_bps // bps) if bps else 1)
    if not (
        are_apart(ledger.substrate, kept, None) and len(kept) < count <= splitter.options.most_paths
    ):
        return None
    costs = Costs(ledger, splitter.options)
    return splitter.complete(costs, kept[0][0], kept[0][-1], kept, count, bps, link.max_delay_ms)

"""Gives each link that failures have left bare its backup again, keeping the paths that work."""

from dataclasses import replace

from reknit.model import Embedding, Ledger, Plan, Route, Snapshot, VirtualLink
from reknit.plugin import Refused
from reknit_plugins.embedding.multipath.costs import Costs
from reknit_plugins.embedding.multipath.splitting import Splitter, together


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

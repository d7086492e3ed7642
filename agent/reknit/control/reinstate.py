"""What a repair brings back without any plugin."""

from collections.abc import Container

from reknit.graph import widest_route
from reknit.model import Draft, Plan, Route, RouterKey, Snapshot


def reinstate(snapshot: Snapshot, crashed: Container[RouterKey]) -> Plan:
    """Put what is down back where it was. A router in `crashed` waits for its own repair."""
    draft = Draft(snapshot)
    for embedding in snapshot.broken():
        for router, host in embedding.former_hosts.items():
            request = embedding.network.routers[router]
            is_taken = any(draft.host(embedding, r) == host for r in embedding.network.routers)
            is_held = (embedding.name, router) in crashed
            if not is_taken and not is_held and draft.ledger.can_host(host, request.millicpu):
                draft.place(embedding, router, host)
    for embedding, link, source, target in draft.routable_links():
        route = embedding.former_routes[link.name]
        if _still_fits(draft, route, source, target) and any(not p.backup for p in route.paths):
            draft.route(embedding, link, route)
    return draft.plan()


def widen(snapshot: Snapshot) -> Plan:
    """Move each link that has only part of its bandwidth to a path that now holds more."""
    draft = Draft(snapshot)
    for embedding in snapshot.embeddings.values():
        for name, route in embedding.routes.items():
            if route.partial:
                link, nodes = embedding.links[name], route.paths[0].nodes
                draft.ledger.release_route(route)
                wider = widest_route(draft.ledger, nodes[0], nodes[-1], link.bandwidth_bps)
                if wider and wider.bps > route.bps:
                    draft.route(embedding, link, wider)
                else:
                    draft.ledger.book_route(route)
    return draft.plan()


def _still_fits(draft: Draft, route: Route, source: str, target: str) -> bool:
    trial = draft.ledger.fork()
    for path in route.paths:
        if (path.nodes[0], path.nodes[-1]) != (source, target) or not trial.fits(path):
            return False
        trial.book_path(path)
    return True

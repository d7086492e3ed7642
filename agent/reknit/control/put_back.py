"""What a repair brings back without any plugin."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import replace

from reknit.graph import widest_route
from reknit.model import Draft, Embedding, Ledger, Path, Plan, RouterKey, Snapshot, VirtualLink


def put_back(snapshot: Snapshot, crashed: Container[RouterKey], is_staged: bool = False) -> Plan:
    """Put routers and paths back as they were. A router in `crashed` waits for its own repair.

    In a staged repair, a network that is not optical first waits to be remapped as a whole.
    """
    draft, embeddings = Draft(snapshot), sorted(snapshot.embeddings.values(), key=lambda e: e.name)
    returning = [
        each for each in embeddings if each.optical or not (is_staged and each.needs_remapping)
    ]
    for embedding in returning:
        for router, host in embedding.former_hosts.items():
            request = embedding.network.routers[router]
            is_taken = any(draft.host(embedding, r) == host for r in embedding.network.routers)
            is_held = (embedding.name, router) in crashed
            if not is_taken and not is_held and draft.ledger.can_host(host, request.millicpu):
                draft.place(embedding, router, host)
    for embedding in returning:
        for link in embedding.links.values() if embedding.former_routes else ():
            if link.name in embedding.former_routes:
                _bring_back(draft, embedding, link)
    for embedding in embeddings:  # Backups come after all that is down.
        for name, route in embedding.routes.items():
            if route.lost:
                _bring_back(draft, embedding, embedding.links[name])
    return draft.plan()


def widen(snapshot: Snapshot, networks: Iterable[str]) -> Plan:
    """Move each link that has only part of its bandwidth to a path that now holds more."""
    draft = Draft(snapshot)
    for embedding in map(snapshot.embeddings.__getitem__, networks):
        for name, route in embedding.routes.items():
            if route.partial and not route.is_optical:
                link, nodes = embedding.links[name], route.paths[0].nodes
                draft.ledger.release_route(route)
                wider = widest_route(
                    draft.ledger, nodes[0], nodes[-1], link.bandwidth_bps, link.max_delay_ms
                )
                if wider and wider.bps > route.bps:
                    draft.route(embedding, link, wider)
                else:
                    draft.ledger.book_route(route)
    return draft.plan()


def move_back(snapshot: Snapshot, originals: Mapping[str, Embedding]) -> Plan:
    """Return links to their first routes. Under a guarantee all go, or it might break."""
    draft = Draft(snapshot)
    for name, embedding in snapshot.embeddings.items():
        original = originals[name]
        away = [
            link
            for link in original.links.values()
            if embedding.routes.get(link.name) not in (None, original.routes[link.name])
            and all(embedding.hosts[r] == original.hosts[r] for r in (link.a, link.b))
        ]
        if embedding.guarantee and not (embedding.whole and embedding.hosts == original.hosts):
            continue
        for links in [away] if embedding.guarantee else [[link] for link in away]:
            trial = draft.ledger.fork()
            for link in links:
                trial.release_route(embedding.routes[link.name])
            paths = [path for link in links for path in original.routes[link.name].paths]
            if _those_that_fit(trial, paths)[0] == paths:
                for link in links:
                    draft.ledger.release_route(embedding.routes[link.name])
                for link in links:
                    draft.route(embedding, link, original.routes[link.name])
    return draft.plan()


def _bring_back(draft: Draft, embedding: Embedding, link: VirtualLink) -> None:
    present = embedding.routes.get(link.name)
    route = present or embedding.former_routes[link.name]
    kept = present.paths if present else ()
    missing = route.lost if present else (*route.paths, *route.lost)
    if (missing[0].nodes[0], missing[0].nodes[-1]) != draft.ends(embedding, link):
        return
    back, lost = _those_that_fit(draft.ledger.fork(), missing)
    paths = tuple(sorted((*kept, *back), key=lambda path: path.backup))
    bps = sum(path.bps for path in paths)
    is_partial = bps < link.bandwidth_bps
    may_be_partial = (route.partial and not lost) or (
        (embedding.guarantee or embedding.optical) and not route.backups
    )
    if back and (not is_partial or (may_be_partial and bps)):
        if present:
            draft.ledger.release_route(present)
        mended = replace(route, paths=paths, lost=lost, partial=is_partial, shares=())
        draft.route(embedding, link, mended)


def _those_that_fit(trial: Ledger, paths: Iterable[Path]) -> tuple[list[Path], tuple[Path, ...]]:
    fitting, others = [], []
    for path in paths:
        if placed := path if trial.fits(path) else _retuned(trial, path):
            trial.book_path(placed)
            fitting.append(placed)
        else:
            others.append(path)
    return fitting, tuple(others)


def _retuned(ledger: Ledger, path: Path) -> Path | None:
    """Move a lightpath whose slots were taken meanwhile to the lowest that are free."""
    if not (spectrum := path.spectrum):
        return None
    if not (starts := ledger.free_starts(path.links, spectrum.slots, spectrum.step)):
        return None
    lowest = (starts & -starts).bit_length() - 1
    moved = replace(path, spectrum=replace(spectrum, first_slot=lowest))
    return moved if ledger.fits(moved) else None

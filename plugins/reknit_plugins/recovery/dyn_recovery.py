"""Dyn-Recovery, the baseline of the paper that renovate_fast.py cites. A reconstruction.

That paper says only that it is greedy, ignores what a path costs, and embeds no network anew.
"""

from random import Random

from reknit.graph import flow_paths
from reknit.model import Draft, Embedding, Ledger, Plan, Route, Snapshot
from reknit.plugin import Options


def recover(snapshot: Snapshot, options: Options, random: Random) -> Plan:
    draft = Draft(snapshot)
    for embedding in snapshot.broken():
        for router in embedding.down_routers():
            if hosts := draft.free_hosts(embedding, router):
                draft.place(embedding, router, max(hosts, key=draft.ledger.free_bps_at))
        _route_links(draft, embedding)
    return draft.plan()


def _route_links(draft: Draft, embedding: Embedding) -> None:
    for link in embedding.down_links():
        ends = draft.ends(embedding, link)
        if ends and (route := _first_route(draft.ledger, *ends, link.bandwidth_bps)):
            draft.route(embedding, link, route)


def _first_route(ledger: Ledger, source: str, target: str, bps: int) -> Route | None:
    """Take the first path with room that a breadth-first search comes to."""
    found = flow_paths(ledger, source, {target: 1}, lambda key: ledger.free_bps[key] >= bps)
    return Route.along(found[0][0], bps) if found else None

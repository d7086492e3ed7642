"""Dyn-Recovery, the baseline of the paper that renovate_fast.py cites. A reconstruction.

That paper says only that it is greedy, ignores what a path costs, and embeds no network anew.
"""

from random import Random

from reknit.graph import cheapest_route, flow_paths
from reknit.model import Draft, Embedding, Ledger, Plan, Route, Snapshot, VirtualLink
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
        if ends and (route := _first_route(draft.ledger, *ends, link)):
            draft.route(embedding, link, route)


def _first_route(ledger: Ledger, source: str, target: str, link: VirtualLink) -> Route | None:
    """Take the first path with room that a breadth-first search comes to, unless it is too slow."""
    bps = link.bandwidth_bps
    for nodes, _ in flow_paths(
        ledger, source, {target: 1}, lambda key: ledger.free_bps[key] >= bps
    ):
        if ledger.substrate.is_within(nodes, link.max_delay_ms):
            return Route.along(nodes, bps)
        return cheapest_route(ledger, source, target, bps, link.max_delay_ms)
    return None

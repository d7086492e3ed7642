"""Reroutes broken virtual links, but only over short detours."""

from random import Random

from pydantic import Field

from reknit.graph import cheapest_route
from reknit.model import Draft, Plan, Snapshot
from reknit.plugin import Options, Recoverer, hookimpl


class DetourOptions(Options):
    most_hops: int = Field(5, ge=1, description="A link with no detour this short stays down.")


def recover(snapshot: Snapshot, options: DetourOptions, random: Random) -> Plan:
    draft = Draft(snapshot)
    for embedding, link, source, target in draft.routable_links():
        route = cheapest_route(draft.ledger, source, target, link.bandwidth_bps)
        if route and len(route.paths[0].links) <= options.most_hops:
            draft.route(embedding, link, route)
    return draft.plan()


DETOUR = Recoverer(
    "detour", recover, options=DetourOptions, summary="Short detours only.", stateless=True
)


@hookimpl
def reknit_recoverers() -> list[Recoverer]:
    return [DETOUR]

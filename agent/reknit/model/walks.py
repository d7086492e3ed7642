"""The nodes that a virtual link's packets cross."""

from reknit.model.embedding import Embedding
from reknit.model.routing import routers_along
from reknit.model.substrate import Substrate

Walk = tuple[str, ...]
"""From the host of the link's `a` to that of its `b`. It may meet a node twice."""


def walks(embedding: Embedding, name: str, substrate: Substrate) -> list[Walk]:
    """Give one for each path in use. Over other links, it takes the slowest path of each."""
    link = embedding.links[name]
    if route := embedding.routes.get(name):
        return [path.nodes for path in route.active(link.bandwidth_bps)]
    way = embedding.detours.get(name) or embedding.rerouted.get(name) or ()
    walk: Walk = ()
    for carrier, router in zip(way, routers_along(embedding.links, link.a, way), strict=False):
        part = max(walks(embedding, carrier, substrate), key=substrate.delay_along)
        part = part if router == embedding.links[carrier].a else part[::-1]
        walk += part[bool(walk) :]
    return [walk] if walk else []

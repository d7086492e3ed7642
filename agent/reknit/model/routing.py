"""Ways through a virtual network, over its own links."""

from collections.abc import Iterable, Mapping, Sequence

from reknit.model.network import Network, VirtualLink

Way = tuple[str, ...]
"""The names of virtual links that follow each other."""

LinksAt = Mapping[str, Sequence[VirtualLink]]


def links_at(routers: Iterable[str], links: Iterable[VirtualLink]) -> LinksAt:
    found: dict[str, list[VirtualLink]] = {router: [] for router in routers}
    for link in links:
        found[link.a].append(link)
        found[link.b].append(link)
    return found


def first_links(links: LinksAt, source: str) -> dict[str, tuple[int, VirtualLink]]:
    """Give the hops from `source` to each router that it reaches, and the link that it takes."""
    found: dict[str, tuple[int, VirtualLink]] = {}
    queue = [source]
    for router in queue:
        for link in links[router]:
            peer = link.other_end(router)
            if peer != source and peer not in found:
                hops, first = found.get(router, (0, link))
                found[peer] = hops + 1, first
                queue.append(peer)
    return found


def routed_way(links: LinksAt, source: str, target: str) -> Way | None:
    """Follow each router's own choice, as a packet does."""
    way = []
    while source != target:
        if not (step := first_links(links, source).get(target)):
            return None
        way.append(step[1].name)
        source = step[1].other_end(source)
    return tuple(way)


def usual_links(network: Network, a: str, b: str) -> set[str]:
    """Name the links between two routers, there and back, while all are up."""
    links = links_at(network.routers, network.links.values())
    return {*(routed_way(links, a, b) or ()), *(routed_way(links, b, a) or ())}


def routers_along(links: Mapping[str, VirtualLink], source: str, way: Way) -> tuple[str, ...]:
    routers = [source]
    for name in way:
        routers.append(links[name].other_end(routers[-1]))
    return tuple(routers)

"""Backup routes over other virtual links, and the spare capacity that they take."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from reknit.graph import disjoint_paths
from reknit.model import (
    Embedding,
    Guarantee,
    Ledger,
    Network,
    Path,
    Route,
    VirtualLink,
    Way,
    links_at,
    routers_along,
)
from reknit.plugin import Refused, counted
from reknit_plugins.embedding.hosts import Choices, require_paths

Backups = Mapping[str, Sequence[Way]]


def cheapest_ways(
    network: Network, link: VirtualLink, count: int, weight: Callable[[VirtualLink], float | None]
) -> list[Way]:
    """Find up to `count` ways round a link that share no virtual link, the shortest first."""
    weights = {name: weight(each) for name, each in network.links.items() if name != link.name}
    steps = {
        router: [
            (v.other_end(router), v.name, w)
            for v in links
            if (w := weights.get(v.name)) is not None
        ]
        for router, links in links_at(network.routers, network.links.values()).items()
    }
    return sorted((tuple(t.links) for t in disjoint_paths(steps, link.a, link.b, count)), key=len)


def require_possible(ledger: Ledger, network: Network, choices: Choices, k: int) -> None:
    for link in network.links.values():
        if (count := len(cheapest_ways(network, link, k, lambda _: 1.0))) < k:
            ways = counted(count, "other way") if count else "no other way"
            lack = f"link {link.name} has {ways} from {link.a} to {link.b}"
            raise Refused(f"the network is not {k + 1}-edge-connected: {lack}")
    require_paths(ledger, network.links.values(), choices, k + 1)


def guests_of(backups: Backups) -> dict[str, list[str]]:
    """Name the links whose backup routes take each link."""
    guests = defaultdict(list)
    for name, ways in backups.items():
        for carrier in (carrier for way in ways for carrier in way):
            guests[carrier].append(name)
    return guests


def spare_for(network: Network, backups: Backups, at_once: int | None) -> dict[str, int]:
    """Give each link room for its `at_once` widest guests (3.21, 3.28), or for all (3.23)."""
    return {
        carrier: sum(
            sorted((network.links[g].bandwidth_bps for g in guests), reverse=True)[:at_once]
        )
        for carrier, guests in guests_of(backups).items()
    }


def spare_embedding(
    network: Network,
    hosts: Mapping[str, str],
    paths: Mapping[str, tuple[str, ...]],
    backups: Backups,
    spare: Mapping[str, int],
    k: int,
) -> Embedding:
    routes = {
        name: Route(
            (Path(paths[name], link.bandwidth_bps + spare.get(name, 0)),),
            spare.get(name, 0),
            tuple(routers_along(network.links, link.a, way) for way in backups[name]),
            backup_links=tuple(backups[name]),
        )
        for name, link in network.links.items()
    }
    return Embedding(network, hosts, routes, guarantee=Guarantee("bandwidth", k))

"""The paths that a virtual link may take, their modes, and their room in the spectrum: 5.2.4."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from typing import Any

from reknit.graph import disjoint_paths
from reknit.model import (
    Embedding,
    Guarantee,
    Ledger,
    LinkKey,
    Network,
    Path,
    Route,
    Spectrum,
    Substrate,
    VirtualLink,
    length_km,
    links_along,
)
from reknit.plugin import Refused
from reknit_plugins.embedding.hosts import lack_of_paths, within
from reknit_plugins.embedding.optical.options import (
    Mode,
    OpticalOptions,
    missing_length,
    narrowest_modes,
)
from reknit_plugins.embedding.shortest_path import place_routers

Nodes = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Candidate:
    nodes: Nodes
    links: frozenset[LinkKey]
    hops: int
    length_km: float
    modes: tuple[Mode, ...]
    """The narrowest of each rate that reaches, by rate."""


def hosts_for(ledger: Ledger, network: Network) -> Mapping[str, str]:
    """The thesis takes hosts as given. Those that are not go near their neighbours."""
    if problem := missing_length(ledger.substrate):
        raise Refused(problem)
    unreserved = {name: replace(link, bandwidth_bps=0) for name, link in network.links.items()}
    least_links = 2 if any(link.survive_percent for link in network.links.values()) else 0
    return place_routers(ledger, replace(network, links=unreserved), least_links)


def candidates_of(
    ledger: Ledger, link: VirtualLink, hosts: Mapping[str, str], options: OpticalOptions
) -> list[Candidate]:
    """List them by length, but with a given path first. Refuse if none can serve."""
    source, target, substrate = hosts[link.a], hosts[link.b], ledger.substrate
    if lack := lack_of_paths(ledger, source, target, 2 if link.survive_bps else 1, 0):
        raise Refused(f"{lack} for {link.name}")
    dark = frozenset({*ledger.down_links, *ledger.shortfall.bps})
    paths = _shortest(substrate, dark, source, target, options.candidate_paths)
    if link.survive_bps:
        paths += _disjoint(substrate, dark, source, target)
    if not dark.isdisjoint(links_along(link.path)):
        raise Refused(f"the path of {link.name} takes a link that is down")
    found = []
    for nodes in dict.fromkeys([link.path] * bool(link.path) + list(paths)):
        keys = links_along(nodes)
        total_km = sum(length_km(substrate, key) or 0.0 for key in keys)
        found.append(
            Candidate(
                nodes,
                frozenset(keys),
                substrate.hop_count(nodes),
                total_km,
                narrowest_modes(options.modes, total_km),
            )
        )
    if not found:
        raise Refused(
            f"every path from {source} to {target} for {link.name} is still being repaired"
        )
    if not found[0].modes:
        beyond = f"{found[0].length_km:.0f} km long, beyond every reach of the table"
        raise Refused(f"the {'given' if link.path else 'shortest'} path of {link.name} is {beyond}")
    quick = [c for c in found if c.modes and substrate.is_within(c.nodes, link.max_delay_ms)]
    if not quick:
        raise Refused(f"no candidate path of {link.name} is{within(link)}")
    return quick


@lru_cache(maxsize=2)
def graph_of(substrate: Substrate, dark: frozenset[LinkKey]) -> Any:
    import networkx  # It is slow to import.

    graph = networkx.Graph()
    graph.add_nodes_from(substrate.nodes)
    for key in substrate.links:
        if key not in dark and substrate.links[key].slots:
            graph.add_edge(*key, km=length_km(substrate, key))
    return graph


@lru_cache(maxsize=4096)
def _shortest(
    substrate: Substrate, dark: frozenset[LinkKey], source: str, target: str, count: int
) -> tuple[Nodes, ...]:
    import networkx

    if not networkx.has_path(graph := graph_of(substrate, dark), source, target):
        return ()
    return tuple(
        map(tuple, islice(networkx.shortest_simple_paths(graph, source, target, "km"), count))
    )


def _disjoint(
    substrate: Substrate, dark: frozenset[LinkKey], source: str, target: str
) -> tuple[Nodes, ...]:
    """The shortest paths may all share a link, so the best two and three disjoint ones count."""
    graph = graph_of(substrate, dark)
    steps = {
        node: [(peer, links_along((node, peer))[0], edge["km"]) for peer, edge in peers.items()]
        for node, peers in graph.adjacency()
    }
    return tuple(tuple(t.nodes) for n in (2, 3) for t in disjoint_paths(steps, source, target, n))


Split = tuple[Candidate, Mode]


def lightpath(split: Split, first_slot: int, step: int) -> Path:
    candidate, mode = split
    spectrum = Spectrum(
        first_slot, mode.slots, mode.modulation, mode.fec_percent, mode.reach_km, step
    )
    return Path(candidate.nodes, mode.bps, spectrum=spectrum)


def first_fit(ledger: Ledger, splits: Sequence[Split], step: int) -> list[Path] | None:
    """Give each split the lowest slots that are free, those that take most first. Book nothing."""
    trial, paths = ledger.fork(), {}
    for at in sorted(range(len(splits)), key=lambda at: -splits[at][1].slots * splits[at][0].hops):
        if not (starts := trial.free_starts(splits[at][0].links, splits[at][1].slots, step)):
            return None
        paths[at] = lightpath(splits[at], (starts & -starts).bit_length() - 1, step)
        trial.book_path(paths[at])
    return [paths[at] for at in range(len(splits))]


def route_of(link: VirtualLink, paths: Iterable[Path]) -> Route:
    in_order = sorted(paths, key=lambda p: (p.nodes != link.path, len(p.nodes), p.nodes))
    return Route(tuple(in_order))


def optical_embedding(
    network: Network, hosts: Mapping[str, str], routes: Mapping[str, Route]
) -> Embedding:
    promises = any(link.survive_bps for link in network.links.values())
    return Embedding(
        network, hosts, routes, guarantee=Guarantee("share") if promises else None, optical=True
    )

"""Algorithms 11 and 12 of Shahriar's thesis: the virtual links one at a time, in a good order."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations, product
from random import Random

from pydantic import Field

from reknit.model import Embedding, Ledger, Network, Plan, Route, Snapshot, VirtualLink, to_mbps
from reknit.plugin import Refused
from reknit_plugins.embedding.multipath.splitting import left_after_a_failure
from reknit_plugins.embedding.optical.candidates import (
    Candidate,
    candidates_of,
    graph_of,
    hosts_for,
    optical_embedding,
)
from reknit_plugins.embedding.optical.options import OpticalOptions
from reknit_plugins.embedding.optical.single_link import find_route


class FastOptions(OpticalOptions):
    sigma: int = Field(
        4, ge=1, le=20, description="The groups of disjoint paths kept of each size."
    )
    least_paths: int = Field(
        1, ge=1, le=8, description="Disjoint paths of a link, even at 0%. The thesis has 2."
    )


def embed(
    snapshot: Snapshot, network: Network, options: OpticalOptions, random: Random
) -> Embedding:
    ledger, routes = snapshot.ledger(), {}
    hosts = hosts_for(ledger, network)
    candidates = {
        name: candidates_of(ledger, v, hosts, options) for name, v in network.links.items()
    }
    for link in map(network.links.__getitem__, _order(candidates)):
        routes[link.name] = _route(ledger, link, candidates[link.name], options)
        ledger.book_route(routes[link.name])
    return optical_embedding(network, hosts, routes)


def _order(candidates: Mapping[str, Sequence[Candidate]]) -> list[str]:
    """Put last, each time, the link whose paths meet the others' least: Algorithm 12."""
    meetings: dict[str, dict[str, int]] = {name: {} for name in candidates}
    for one, other in combinations(candidates, 2):
        pairs = product(candidates[one], candidates[other])
        meetings[one][other] = meetings[other][one] = sum(
            not p.links.isdisjoint(q.links) for p, q in pairs
        )
    order = []
    while meetings:
        order.append(min(meetings, key=lambda name: sum(meetings[name].values())))
        for other in meetings.pop(order[-1]):
            del meetings[other][order[-1]]
    return order[::-1]


def protect(
    snapshot: Snapshot, embedding: Embedding, options: OpticalOptions, random: Random
) -> Plan:
    """Plan anew each link that lacks its bandwidth, or its share after one more failure."""
    ledger, routes, obstacle = snapshot.ledger(), {}, None
    for link in (replace(each, path=()) for each in embedding.links.values() if each.survive_bps):
        present = embedding.routes.get(link.name)
        if (
            present
            and not present.partial
            and left_after_a_failure(ledger.substrate, present) >= link.survive_bps
        ):
            continue
        if present:
            ledger.release_route(present)
        try:
            candidates = candidates_of(ledger, link, embedding.hosts, options)
            present = routes[embedding.name, link.name] = _route(ledger, link, candidates, options)
        except Refused as refusal:
            obstacle = obstacle or refusal
        if present:
            ledger.book_route(present)
    if obstacle and not routes:
        raise obstacle
    return Plan(routes=routes)


def prepare(snapshot: Snapshot, options: OpticalOptions) -> None:
    graph_of(snapshot.substrate, frozenset())


def _route(
    ledger: Ledger, link: VirtualLink, candidates: Sequence[Candidate], options: OpticalOptions
) -> Route:
    own = options if isinstance(options, FastOptions) else FastOptions()
    if route := find_route(ledger, link, candidates, options, own.sigma, own.least_paths):
        return route
    need = f"{to_mbps(link.bandwidth_bps) / 1000:g} Gbit/s"
    need += f" with {link.survive_percent:g}% surviving" * bool(link.survive_percent)
    lack = f"no {options.most_splits} or fewer lightpaths with free spectrum were found"
    raise Refused(f"{lack} for {link.name}, of {need}")

"""The default embedder: routers close to their neighbours, links on their cheapest paths."""

import math
from collections.abc import Mapping
from random import Random

from reknit.graph import cheapest_costs, cheapest_route
from reknit.model import Embedding, Ledger, Network, Route, Snapshot, to_mbps
from reknit.plugin import Options, Refused
from reknit_plugins.embedding.hosts import Nearness, given_route, host_choices, within


def embed(snapshot: Snapshot, network: Network, options: Options, random: Random) -> Embedding:
    ledger = snapshot.ledger()
    hosts = place_routers(ledger, network)
    return Embedding(network, hosts, route_links(ledger, network, hosts))


def place_routers(ledger: Ledger, network: Network, least_links: int = 0) -> dict[str, str]:
    """Place each router where its links to those already placed cost least."""
    choices = host_choices(ledger, network, least_links)
    hosts, nearness = dict[str, str](), Nearness(ledger, network)
    while choices:
        pulls = {name: _pull(network, name, hosts) for name in choices}
        name = max(choices, key=lambda n: (len(choices[n]) == 1, sum(pulls[n].values())))
        candidates = [node for node in choices.pop(name) if node not in hosts.values()]
        if len(candidates) > 1:
            _rank(ledger, network, name, pulls[name], candidates)
        hosts[name] = nearness.first(name, candidates, choices, hosts)
    return {name: hosts[name] for name in network.routers}


def route_links(ledger: Ledger, network: Network, hosts: Mapping[str, str]) -> dict[str, Route]:
    """Book the paths that were given, then find the others, the widest link first."""
    routes = {}
    for link in sorted(network.links.values(), key=lambda v: (not v.path, -v.bandwidth_bps)):
        source, target, bps = hosts[link.a], hosts[link.b], link.bandwidth_bps
        route = (
            given_route(ledger, link)
            if link.path
            else cheapest_route(ledger, source, target, bps, link.max_delay_ms)
        )
        if route is None:
            need = f"{to_mbps(bps):g} Mbit/s free"
            raise Refused(
                f"no path from {source} to {target}{within(link)} has {need} for {link.name}"
            )
        ledger.book_route(route)
        routes[link.name] = route
    return routes


def _pull(network: Network, router: str, hosts: Mapping[str, str]) -> dict[str, int]:
    """Give the bandwidth from a router to each host of a neighbour. A link of 0 pulls a little."""
    pull: dict[str, int] = {}
    for link in network.links.values():
        if router in (link.a, link.b) and (host := hosts.get(link.other_end(router))):
            pull[host] = pull.get(host, 0) + max(1, link.bandwidth_bps)
    return pull


def _rank(
    ledger: Ledger, network: Network, router: str, pull: dict[str, int], candidates: list[str]
) -> None:
    links = [link for link in network.links.values() if router in (link.a, link.b)]
    needed_bps = sum(link.bandwidth_bps for link in links)
    narrowest_bps = min((link.bandwidth_bps for link in links), default=0)
    costs = {host: cheapest_costs(ledger, host, narrowest_bps) for host in pull}

    def merit(node: str) -> tuple[bool, float, int, int]:
        free_bps = ledger.free_bps_at(node)
        cost = sum(bps * costs[host].get(node, math.inf) for host, bps in pull.items())
        return free_bps < needed_bps, cost, -free_bps, -ledger.free_millicpu[node]

    candidates.sort(key=merit)

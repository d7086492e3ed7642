"""Makes an embedder and a recoverer of whatever chooses hosts. Links take their cheapest paths."""

import operator
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from random import Random
from typing import Any

import numpy as np

from reknit.graph import cheapest_route
from reknit.learning.observations import Decision, Mask, Observation, observe
from reknit.model import Draft, Embedding, Ledger, Network, Plan, Route, Snapshot, VirtualLink
from reknit.plugin import Embedder, Recoverer, Refused

Policy = Callable[[Observation, Mask, Any, Random], Any]
"""Gets an observation, the mask, the options and a random source, and gives a node's number."""
Observe = Callable[[Decision], Observation]
Choose = Callable[[Decision, Any, Random], Any]


def policy_embedder(name: str, policy: Policy, observe: Observe = observe, **more: Any) -> Embedder:
    """`more` is for `Embedder`, such as `options` and `stateless`."""
    return Embedder(name, partial(embed, partial(_ask, policy, observe)), **more)


def policy_recoverer(
    name: str, policy: Policy, observe: Observe = observe, **more: Any
) -> Recoverer:
    return Recoverer(name, partial(recover, partial(_ask, policy, observe)), **more)


def _ask(policy: Policy, observe: Observe, decision: Decision, options: Any, random: Random) -> Any:
    return policy(observe(decision), decision.mask, options, random)


def embed(
    choose: Choose, snapshot: Snapshot, network: Network, options: Any, random: Random
) -> Embedding:
    ledger, hosts, routes = snapshot.ledger(), dict[str, str](), dict[str, Route]()
    for link in (link for link in network.links.values() if link.path):
        routes[link.name] = Route.along(link.path, link.bandwidth_bps)
        if obstacle := ledger.obstacle(routes[link.name].paths[0]):
            raise Refused(f"the path of {link.name} does not fit: {obstacle}")
        ledger.book_route(routes[link.name])
    given = {*network.standbys.values(), *(router.host for router in network.routers.values())}
    links = sorted(network.links.values(), key=lambda link: -link.bandwidth_bps)
    # Those whose hosts are given come first, so that the others can see them.
    for router in sorted(network.routers.values(), key=lambda router: not router.host):
        allowed = [router.host] if router.host else router.locations
        barred = {*given, *hosts.values()} - {router.host}
        mask = _mask(ledger, router.millicpu, allowed, barred)
        decision = Decision(snapshot, ledger, network, router, hosts, False, mask)
        if not (host := _host(choose, decision, options, random)):
            raise Refused(f"the policy found no host for router {router.name}")
        hosts[router.name] = host
        ledger.free_millicpu[host] -= router.millicpu
        for link in (v for v in links if v.name not in routes and v.a in hosts and v.b in hosts):
            if not (route := _route(ledger, link, hosts)):
                raise Refused(f"no path from {hosts[link.a]} to {hosts[link.b]} suits {link.name}")
            routes[link.name] = route
            ledger.book_route(route)
    return Embedding(network, {name: hosts[name] for name in network.routers}, routes)


def recover(choose: Choose, snapshot: Snapshot, options: Any, random: Random) -> Plan:
    draft, broken = Draft(snapshot), snapshot.broken()

    def reroute(links: Iterable[tuple[Embedding, VirtualLink]]) -> None:
        for embedding, link in sorted(links, key=lambda each: each[1].bandwidth_bps):
            if (ends := draft.ends(embedding, link)) and (
                route := _route(draft.ledger, link, dict(zip((link.a, link.b), ends, strict=True)))
            ):
                draft.route(embedding, link, route)

    reroute((embedding, link) for embedding in broken for link in embedding.down_links())
    for embedding in broken:
        network, hosts = embedding.network, dict(embedding.hosts)
        for router in map(network.routers.__getitem__, embedding.down_routers()):
            mask = _mask(draft.ledger, router.millicpu, router.locations, {*hosts.values()})
            decision = Decision(snapshot, draft.ledger, network, router, hosts, True, mask)
            if host := _host(choose, decision, options, random):
                hosts[router.name] = host
                draft.place(embedding, router.name, host)
                reroute((embedding, link) for link in embedding.links_of(router.name))
    return draft.plan()


def _mask(
    ledger: Ledger, millicpu: int, allowed: Collection[str], barred: Collection[str | None]
) -> Mask:
    free, down, only = ledger.free_millicpu, ledger.down_nodes, frozenset(allowed)
    return np.array(
        [
            free[n] >= millicpu and n not in down and n not in barred and (not only or n in only)
            for n in ledger.substrate.real_nodes
        ]
    )


def _host(choose: Choose, decision: Decision, options: Any, random: Random) -> str | None:
    """Ask, if there is any host. To choose a masked node is to give the router up."""
    if not decision.mask.any():
        return None
    number = operator.index(choose(decision, options, random))
    if not 0 <= number < len(decision.mask):
        raise ValueError(f"the action {number} is not from 0 to {len(decision.mask) - 1}")
    return list(decision.ledger.substrate.real_nodes)[number] if decision.mask[number] else None


def _route(ledger: Ledger, link: VirtualLink, hosts: Mapping[str, str]) -> Route | None:
    return cheapest_route(
        ledger, hosts[link.a], hosts[link.b], link.bandwidth_bps, link.max_delay_ms
    )

"""Checks every embedding and plan against the controller's own state. It trusts no plugin."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from numbers import Real
from typing import get_args

from reknit.model.embedding import Embedding, Guarantee, GuaranteeKind
from reknit.model.exposure import exposure
from reknit.model.geography import length_km
from reknit.model.ledger import Ledger
from reknit.model.network import Network, Router, VirtualLink
from reknit.model.plan import Plan
from reknit.model.route import Path, Route
from reknit.model.routing import routers_along
from reknit.model.state import State
from reknit.model.substrate import DELAY_SLACK_MS


class Violation(Exception):
    """An embedding or a plan breaks a rule, which the message names."""


def verify_embedding(state: State, network: Network, embedding: object) -> None:
    """Raise Violation unless `embedding` places all of `network` as requested, and fits."""
    verify_fit(state, network, embedding)
    assert isinstance(embedding, Embedding)
    if weakness := exposure(embedding, state.substrate):
        raise Violation(f"it does not keep its guarantee: {weakness}")


def verify_fit(state: State, network: Network, embedding: object) -> None:
    """All of `verify_embedding` but the guarantee, which may take long to check."""
    if not isinstance(embedding, Embedding):
        raise Violation(f"expected an Embedding, got {type(embedding).__name__}")
    _require(embedding.network == network, "it changes the request")
    _require(set(embedding.hosts) == set(network.routers), "it does not place exactly the routers")
    _require(not (embedding.former_hosts or embedding.former_routes), "it invents a past")
    _check_proof(embedding)
    _check_added_links(embedding)
    _require(set(embedding.routes) == set(embedding.links), "it does not route exactly the links")
    ledger = state.ledger.fork()
    for router in network.routers.values():
        host = embedding.hosts[router.name]
        _require(router.host in (None, host), f"router {router.name} must start on {router.host}")
        _book_router(ledger, router, host)
    _require(set(embedding.standbys) <= set(network.standbys), "it invents a standby")
    for name, wanted in network.standbys.items():
        host_now = embedding.standbys.get(name)
        _require(wanted in (None, host_now), f"standby {name} must start on {wanted}")
        if host_now is not None:
            _check_live(ledger, f"standby {name}", host_now)
    _check_apart([*embedding.hosts.values(), *embedding.standbys.values()])
    for link in embedding.links.values():
        route = embedding.routes[link.name]
        _book_route(state, ledger, embedding, link, route, embedding.hosts)
        _require(not route.partial, f"link {link.name} is only partly embedded")
        if link.path:
            _require(route.paths[0].nodes == link.path, f"link {link.name} must start on its path")
    _check_claims(state, embedding)
    _check_detours(state, embedding, embedding.routes)
    for link in network.links.values() if embedding.reroutes else ():
        problem = f"its routers route around link {link.name}, whatever its max_delay_ms"
        _require(link.max_delay_ms is None, problem)


def verify_protection(state: State, name: str, plan: object) -> None:
    """Raise Violation unless `plan` only gives one network's links new routes, none the worse."""
    if not isinstance(plan, Plan):
        raise Violation(f"expected a Plan, got {type(plan).__name__}")
    only_routes = not (plan.hosts or plan.standbys) and plan.networks() in ([], [name])
    _require(only_routes, f"it changes more than the routes of {name}")
    before, ledger = state.embeddings[name], state.ledger.fork()
    routes = {link: route for (_, link), route in plan.routes.items()}
    for link in routes:
        _require(link in before.links, f"link {name}/{link} does not exist")
        if link in before.routes:
            ledger.release_route(before.routes[link])
    for link, route in routes.items():
        _book_route(state, ledger, before, before.links[link], route, before.hosts)
    former = {link: route for link, route in before.former_routes.items() if link not in routes}
    after = replace(before, routes={**before.routes, **routes}, former_routes=former)
    _check_detours(state, before, after.routes)
    for each in before.links.values():
        is_kept = after.carried_bps(each) >= before.carried_bps(each)
        _require(is_kept, f"it takes bandwidth from link {name}/{each.name}")


def verify_plan(state: State, plan: object) -> None:
    """Raise Violation unless `plan` touches only what is down, and fits."""
    if not isinstance(plan, Plan):
        raise Violation(f"expected a Plan, got {type(plan).__name__}")
    _check_proof(plan)
    ledger = state.ledger.fork()
    hosts: dict[str, dict[str, str]] = {}
    for name in plan.networks():
        _require(name in state.embeddings, f"network {name!r} does not exist")
        hosts[name] = dict(state.embeddings[name].hosts)
    for (name, router), host in plan.hosts.items():
        routers = state.embeddings[name].network.routers
        _require(router in routers, f"router {name}/{router} does not exist")
        _require(router not in hosts[name], f"it moves router {name}/{router}, which is up")
        _book_router(ledger, routers[router], host)
        hosts[name][router] = host
        _check_apart(hosts[name].values())
    for (name, standby), host in plan.standbys.items():
        embedding = state.embeddings[name]
        is_new = standby not in embedding.standbys and standby not in embedding.network.routers
        _require(is_new, f"the name {name}/{standby} is taken")
        _check_live(ledger, f"standby {standby}", host)
        _require(host not in embedding.standbys.values(), f"two standbys share node {host}")
        new_hosts = [node for (of, _), node in plan.standbys.items() if of == name]
        _check_apart([*hosts[name].values(), *new_hosts])
    for (name, link), route in plan.routes.items():
        embedding = state.embeddings[name]
        _require(link in embedding.links, f"link {name}/{link} does not exist")
        if present := embedding.routes.get(link):
            is_widened = present.partial and route.bps > present.bps
            _require(is_widened, f"it moves link {name}/{link}, which is up")
            ledger.release_route(present)
        _book_route(state, ledger, embedding, embedding.links[link], route, hosts[name])
    for embedding in (
        each for name in hosts if (each := state.embeddings[name]).network.is_bounded
    ):
        routes = {link: route for (of, link), route in plan.routes.items() if of == embedding.name}
        _check_detours(state, embedding, {**embedding.routes, **routes})


def _require(condition: bool, problem: str) -> None:
    if not condition:
        raise Violation(problem)


def _check_proof(answer: Embedding | Plan) -> None:
    optimal, gap, objective, name = answer.optimal, answer.gap, answer.objective, answer.planned_by
    is_name = isinstance(name, str) and len(name) <= 100 and name.isprintable()
    _require(is_name, "planned_by must be the name of a strategy, or empty")
    is_number = isinstance(objective, int | float) and math.isfinite(objective)
    _require(objective is None or is_number, "objective must be a finite number, or None")
    _require(optimal is None or isinstance(optimal, bool), "optimal must be a bool or None")
    figures = answer.figures
    _require(
        isinstance(figures, dict) and len(figures) <= 100, "figures must be a dict of up to 100"
    )
    for key, value in figures.items():
        is_key = isinstance(key, str) and 0 < len(key) <= 100 and key.isprintable()
        is_finite = isinstance(value, Real) and math.isfinite(value)
        _require(is_key and is_finite, f"figure {key!r} must be a finite number with a short name")
    is_gap = isinstance(gap, int | float) and 0 <= gap < math.inf
    _require(gap is None or is_gap, "gap must be a finite number from 0, or None")


def _check_claims(state: State, embedding: Embedding) -> None:
    weights, guarantee = embedding.class_weights, embedding.guarantee
    are_weights = len(weights) in (0, 3) and all(0 < weight < math.inf for weight in weights)
    _require(type(weights) is tuple and are_weights, "class_weights must be 3 positive numbers")
    if guarantee is None:
        return
    is_known = isinstance(guarantee, Guarantee) and guarantee.kind in get_args(GuaranteeKind)
    is_known = is_known and type(guarantee.failures) is int and guarantee.failures > 0
    _require(is_known, "it claims a guarantee that does not exist")
    for path in embedding.paths() if guarantee.kind == "bandwidth" else ():
        if path.pool is not None:
            is_own = not any(state.ledger.pool_bps(key, path.pool) for key in path.links)
            _require(is_own, f"another network uses its pool {path.pool}")


def _check_live(ledger: Ledger, what: str, host: str) -> None:
    _require(host in ledger.substrate.real_nodes, f"{what}: node {host!r} does not exist")
    _require(host not in ledger.down_nodes, f"{what}: node {host} is down")


def _check_apart(hosts: Iterable[str]) -> None:
    seen = set()
    for host in hosts:
        _require(host not in seen, f"two routers or standbys of one network share node {host}")
        seen.add(host)


def _check_added_links(embedding: Embedding) -> None:
    requested = embedding.network.links
    names = {link.name for link in embedding.added} | set(requested)
    _require(len(names) == len(requested) + len(embedding.added), "an added link's name is taken")
    pairs = {frozenset((link.a, link.b)) for link in requested.values()}
    for link in embedding.added:
        is_parallel = frozenset((link.a, link.b)) in pairs
        _require(is_parallel, f"added link {link.name} runs parallel to no requested link")


def _book_router(ledger: Ledger, router: Router, host: str) -> None:
    _check_live(ledger, f"router {router.name}", host)
    _require(router.may_run_on(host), f"router {router.name} may not run on {host}")
    _require(ledger.can_host(host, router.millicpu), f"it overbooks the CPU of node {host}")
    ledger.free_millicpu[host] -= router.millicpu


def _book_route(
    state: State,
    ledger: Ledger,
    embedding: Embedding,
    link: VirtualLink,
    route: Route,
    hosts: Mapping[str, str],
) -> None:
    what = f"link {embedding.name}/{link.name}"
    _require(isinstance(route, Route), f"{what}: expected a Route")
    _require(link.a in hosts and link.b in hosts, f"{what} ends at a router that is down")
    _require(type(route.paths) is tuple and len(route.paths) > 0, f"{what} needs a tuple of paths")
    former = embedding.routes.get(link.name) or embedding.former_routes.get(link.name)
    is_optical = embedding.optical or (former is not None and former.is_optical)
    for path in route.paths:
        _check_path(what, path, hosts[link.a], hosts[link.b])
        if path.pool and "/" in path.pool:
            owner = state.embeddings.get(path.pool.partition("/")[0], embedding)
            is_allowed = owner is embedding or not owner.guarantee
            _require(is_allowed, f"{what} uses a pool of network {owner.name}")
        if obstacle := ledger.obstacle(path):
            raise Violation(f"{what} does not fit: {obstacle}")
        _require(bool(path.spectrum) or not is_optical, f"{what} is optical, and needs spectrum")
        if path.spectrum and (reach_km := path.spectrum.reach_km) is not None:
            total_km = sum(length_km(ledger.substrate, key) or 0.0 for key in path.links)
            _require(total_km <= reach_km, f"{what} has a path longer than its reach")
        ledger.book_path(path)
    for path in route.lost:
        _check_path(what, path, hosts[link.a], hosts[link.b])
    for path in (*route.paths, *route.lost) if link.max_delay_ms is not None else ():
        _check_delay(f"{what} has a path", link, state.substrate.delay_along(path.nodes))
    _require(route.shares == (), f"{what} sets its own shares")
    _require(type(route.spare_bps) is int and route.spare_bps >= 0, f"{what}: bad spare capacity")
    primary_bps = sum(path.bps for path in route.paths if not path.backup)
    if route.partial:
        _require(0 < route.bps < link.bandwidth_bps, f"{what} is marked partial, but is not")
    else:
        _require(primary_bps >= link.bandwidth_bps + route.spare_bps, f"{what} reserves too little")
    for routers in route.backups:
        others = {frozenset((o.a, o.b)) for o in embedding.links.values() if o.name != link.name}
        is_walk = all(frozenset(pair) in others for pair in pairwise(routers))
        is_from_a_to_b = routers[:1] + routers[-1:] == (link.a, link.b)
        _require(is_walk and is_from_a_to_b, f"{what} has a backup route that does not exist")
    if route.backup_links:
        _check_backup_links(what, embedding, link, route)


def _check_delay(subject: str, link: VirtualLink, delay_ms: float) -> None:
    if link.max_delay_ms is not None and delay_ms > link.max_delay_ms + DELAY_SLACK_MS:
        raise Violation(
            f"{subject} of {delay_ms:g} ms, past its max_delay_ms, {link.max_delay_ms:g}"
        )


def _check_detours(state: State, embedding: Embedding, routes: Mapping[str, Route]) -> None:
    """Hold each backup route to its link's bound, over the slowest path of each carrier."""
    delay_along = state.substrate.delay_along
    known = {**embedding.former_routes, **routes} if embedding.network.is_bounded else {}
    for name, route in known.items():
        for way in embedding.ways(name, route):
            carriers = (routes[carrier].paths for carrier in way if carrier in routes)
            delay_ms = sum(max(delay_along(path.nodes) for path in paths) for paths in carriers)
            subject = f"link {embedding.name}/{name} has a backup route"
            _check_delay(subject, embedding.links[name], delay_ms)


def _check_backup_links(what: str, embedding: Embedding, link: VirtualLink, route: Route) -> None:
    problem, links = f"{what}: backup_links does not match backups", embedding.links
    _require(len(route.backup_links) == len(route.backups), problem)
    for way, routers in zip(route.backup_links, route.backups, strict=True):
        _require(type(way) is tuple and link.name not in way and set(way) <= set(links), problem)
        _require(routers_along(links, link.a, way) == routers, problem)
        steps = zip(way, routers, strict=False)
        _require(all(router in (links[n].a, links[n].b) for n, router in steps), problem)


def _check_path(what: str, path: Path, source: str, target: str) -> None:
    _require(isinstance(path, Path) and type(path.nodes) is tuple, f"{what}: expected a Path")
    _require(type(path.bps) is int and path.bps >= 0, f"{what}: bps must be an int from 0")
    runs_between = path.nodes[:1] + path.nodes[-1:] == (source, target)
    _require(runs_between, f"{what} has a path that does not run from {source} to {target}")
    _require(len(set(path.nodes)) == len(path.nodes), f"{what} has a path with a loop")
    _require(path.pool is None or path.backup, f"{what} shares a path that is no backup")
    if path.spectrum:
        is_range = path.spectrum.first_slot >= 0 and path.spectrum.slots > 0
        is_on_grid = path.spectrum.step > 0 and not path.spectrum.first_slot % path.spectrum.step
        _require(is_on_grid, f"{what} has slots that are off their grid")
        _require(path.pool is None, f"{what} shares a lightpath")
        _require(is_range, f"{what} has an empty or negative range of slots")

"""Where each router of a request may start, and why a request cannot be met, in plain words."""

import contextlib
import math
from collections.abc import Iterable, Mapping, Set
from functools import cache, partial
from itertools import chain, product
from random import Random

from reknit.graph import Priced, Spread, disjoint_paths, successive_paths
from reknit.model import (
    DELAY_SLACK_MS,
    Ledger,
    LinkKey,
    Network,
    Route,
    Router,
    Substrate,
    VirtualLink,
    to_cpu,
    to_mbps,
)
from reknit.plugin import Refused

Choices = dict[str, list[str]]
_MORE_STARTS, _MOST_PARTNERS = 3, 64


def host_choices(ledger: Ledger, network: Network, least_links: int = 0) -> Choices:
    """List each router's possible hosts, or raise Refused if they cannot all have their own.

    With `least_links` it is to be protected: it gets only nodes with that many live links, if it
    has a choice, and none that a risk takes down.
    """
    standby_hosts = set(network.standbys.values())
    linked = {router for link in network.links.values() for router in (link.a, link.b)}
    choices = {}
    for name, router in network.routers.items():
        choices[name] = _possible_hosts(ledger, router, standby_hosts)
        if least_links and len(choices[name]) > 1 and name in linked:
            choices[name] = _well_linked(ledger, name, choices[name], least_links)
        if least_links and ledger.substrate.risks:
            choices[name] = _out_of_risks(ledger.substrate, name, choices[name])
    if not can_match(choices, set()):
        raise Refused("there are too few suitable nodes to give each router a host of its own")
    return Nearness(ledger, network).narrowed(choices)


class Nearness:
    """Rules out the hosts that no path within a link's `max_delay_ms` could join."""

    def __init__(self, ledger: Ledger, network: Network) -> None:
        self._bounded = [link for link in network.links.values() if link.max_delay_ms is not None]
        links, down = ledger.substrate.links, ledger.down_links

        def delay_ms(key: LinkKey) -> float:
            return math.inf if key in down else links[key].delay_ms or 0.0

        self._from = cache(partial(Spread, ledger.substrate, delay_ms))

    def narrowed(self, choices: Choices) -> Choices:
        """Strike hosts out until each has a partner for every link, or raise Refused."""
        choices, is_settled = dict(choices), False
        while not is_settled:
            is_settled = True
            for link, router in ((v, end) for v in self._bounded for end in (v.a, v.b)):
                most_ms, far = link.max_delay_ms or 0, choices[link.other_end(router)]
                if len(far) > _MOST_PARTNERS:
                    continue
                near = [
                    node
                    for node in choices[router]
                    if any(
                        n != node and self._from(n).to(node) <= most_ms + DELAY_SLACK_MS
                        for n in far
                    )
                ]
                if not near:
                    lack = f"no path within {most_ms:g} ms joins hosts that its routers may have"
                    raise Refused(f"{link.name} has too low a max_delay_ms: {lack}")
                is_settled &= len(near) == len(choices[router])
                choices[router] = near
        return choices

    def first(
        self, router: str, nodes: Iterable[str], waiting: Choices, hosts: Mapping[str, str]
    ) -> str:
        """Take the first node that leaves hosts for the others: near enough ones, if any does."""
        taken, placed = set(hosts.values()), {name: [host] for name, host in hosts.items()}
        possible = (n for n in nodes if n not in taken and can_match(waiting, taken | {n}))
        best = next(possible)
        for node in chain([best], possible) if self._bounded else ():
            free = {r: [n for n in ns if n != node and n not in taken] for r, ns in waiting.items()}
            with contextlib.suppress(Refused):
                if can_match(self.narrowed({**free, **placed, router: [node]}), set()):
                    return node
        return best


def starts(choices: Choices, random: Random) -> list[Random | None]:
    """Give each attempt's random source. The first has none, and is alone if hosts are fixed."""
    has_choice = any(len(nodes) > 1 for nodes in choices.values())
    return [None, *[random] * (_MORE_STARTS * has_choice)]


def can_match(choices: Mapping[str, list[str]], taken: Set[str]) -> bool:
    """Say whether the routers can all still get a host of their own (Kuhn's algorithm)."""
    tenants: dict[str, str] = {}

    def settle(router: str, tried: set[str]) -> bool:
        for node in choices[router]:
            if node not in tried:
                tried.add(node)
                if node not in tenants or settle(tenants[node], tried):
                    tenants[node] = router
                    return True
        return False

    # One with more choices than there are routers finds a host whatever the others take.
    tight = [name for name, nodes in choices.items() if len(nodes) < len(choices) + len(taken)]
    return all(settle(router, set(taken)) for router in tight)


def _possible_hosts(ledger: Ledger, router: Router, barred: Set[str | None]) -> list[str]:
    allowed = [router.host] if router.host else router.locations or ledger.substrate.nodes
    hosts = [n for n in allowed if n not in barred and ledger.can_host(n, router.millicpu)]
    if not hosts:
        need = f"is up, holds no standby and has {to_cpu(router.millicpu):g} CPU free"
        raise Refused(f"no node where router {router.name} may start {need}")
    return hosts


def _out_of_risks(substrate: Substrate, router: str, nodes: list[str]) -> list[str]:
    risk_of = {node: risk.name for risk in substrate.risks.values() for node in risk.nodes}
    if safe := [node for node in nodes if node not in risk_of]:
        return safe
    struck = f"risk {risk_of[nodes[0]]} takes down {nodes[0]}"
    raise Refused(f"no protection holds wherever router {router} may start: {struck}")


def _well_linked(ledger: Ledger, router: str, nodes: list[str], least: int) -> list[str]:
    nodes = [n for n in nodes if sum(ledger.is_up(hop.link) for hop in ledger.hops[n]) >= least]
    if not nodes:
        raise Refused(
            f"no {in_words(least)} disjoint paths leave any node where router {router} may start"
        )
    return nodes


_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_MOST_PAIRS = 25


def in_words(number: int) -> str:
    return _NUMBERS[number] if number < len(_NUMBERS) else str(number)


def count_paths(ledger: Ledger, source: str, target: str, bps: int, most: int) -> int:
    """Count the paths with `bps` free that share no link."""
    if len(successive_paths(ledger, source, target, bps, most)) == most:
        return most
    room = Priced(ledger, lambda _, hop: 1.0 if ledger.free_bps[hop.link] >= bps else None)
    return len(disjoint_paths(room.hops, source, target, most))


def within(link: VirtualLink) -> str:
    return "" if link.max_delay_ms is None else f" within {link.max_delay_ms:g} ms"


def lack_of_paths(ledger: Ledger, source: str, target: str, count: int, bps: int) -> str | None:
    """Say that two nodes lack `count` disjoint paths with `bps` free. None if they have them."""
    if count_paths(ledger, source, target, bps, count) == count:
        return None
    if count == 1:
        return f"no path from {source} to {target} has {to_mbps(bps):g} Mbit/s free"
    lack = f"no {in_words(count)} disjoint paths between {source} and {target}"
    if count_paths(ledger, source, target, 0, count) < count:
        return f"there are {lack}"
    return f"{lack} have {to_mbps(bps):g} Mbit/s free"


def require_paths(
    ledger: Ledger,
    links: Iterable[VirtualLink],
    choices: Mapping[str, list[str]],
    count: int,
    bps: int | None = None,
) -> None:
    """Refuse if the routers of a link, on any of their few hosts, lack `count` disjoint paths.

    Each must have `bps` free, or by default the link's bandwidth.
    """
    for link in links:
        if len(choices[link.a]) * len(choices[link.b]) <= _MOST_PAIRS:
            pairs = [(a, b) for a, b in product(choices[link.a], choices[link.b]) if a != b]
            width, lacks = link.bandwidth_bps if bps is None else bps, []
            for ends in pairs:
                if not (lack := lack_of_paths(ledger, *ends, count, width)):
                    break
                lacks.append(lack)
            else:
                others = ", and its routers' other hosts are no better" * (len(pairs) > 1)
                raise Refused(f"{lacks[0]} for {link.name}{others}")


def no_room_apart(
    ledger: Ledger, links: Iterable[VirtualLink], hosts: Mapping[str, str], count: int
) -> str:
    """Explain a heuristic's failure to keep links apart on the hosts that it tried last."""
    for link in links:
        if lack := lack_of_paths(ledger, hosts[link.a], hosts[link.b], count, 0):
            return f"{lack}, the best hosts that were found for {link.name}"
    return "no disjoint paths with room were found for the links that must not fail together"


def given_route(ledger: Ledger, link: VirtualLink) -> Route:
    """Make the route of a link's given `path`, or refuse if that does not fit."""
    route = Route.along(link.path, link.bandwidth_bps)
    if obstacle := ledger.obstacle(route.paths[0]):
        raise Refused(f"the path of {link.name} does not fit: {obstacle}")
    return route

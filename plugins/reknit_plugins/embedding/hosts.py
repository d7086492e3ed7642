"""Where each router of a request may start."""

from collections.abc import Mapping, Set
from random import Random

from reknit.model import Ledger, Network, Router, to_cpu
from reknit.plugin import Refused
from reknit_plugins.embedding.reasons import in_words

Choices = dict[str, list[str]]
_MORE_STARTS = 3


def host_choices(ledger: Ledger, network: Network, least_links: int = 0) -> Choices:
    """List each router's possible hosts, or raise Refused if they cannot all have their own.

    A router that has a choice gets only nodes with `least_links` live links.
    """
    standby_hosts = set(network.standbys.values())
    linked = {router for link in network.links.values() for router in (link.a, link.b)}
    choices = {}
    for name, router in network.routers.items():
        choices[name] = _possible_hosts(ledger, router, standby_hosts)
        if least_links and len(choices[name]) > 1 and name in linked:
            choices[name] = _well_linked(ledger, name, choices[name], least_links)
    if not can_match(choices, set()):
        raise Refused("there are too few suitable nodes to give each router a host of its own")
    return choices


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


def _well_linked(ledger: Ledger, router: str, nodes: list[str], least: int) -> list[str]:
    down = ledger.down_links
    nodes = [n for n in nodes if sum(hop.link not in down for hop in ledger.hops[n]) >= least]
    if not nodes:
        raise Refused(
            f"no {in_words(least)} disjoint paths leave any node where router {router} may start"
        )
    return nodes

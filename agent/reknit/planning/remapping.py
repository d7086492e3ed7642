"""Remaps the broken parts of networks after a stage of a repair: all of a network, or nothing.

The controller does it for real, and a scheduler may do it on trial.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from reknit.model import (
    Damage,
    Draft,
    Embedding,
    LinkKey,
    Network,
    Plan,
    Snapshot,
    State,
    VirtualLink,
    to_cpu,
    to_mbps,
)

Embed = Callable[[State, Network], Embedding | None]


class Turn(NamedTuple):
    """One try to bring back what a network lacks."""

    network: str
    is_in_place: bool
    only_protects: bool

    def lack(self, state: State) -> tuple[Embedding, list[VirtualLink]] | None:
        """Give the network and the links to be brought back, if this turn still applies."""
        embedding = state.embeddings.get(self.network)
        if embedding is None or embedding.whole or embedding.needs_remapping == self.only_protects:
            return None
        links = embedding.down_links() if self.only_protects else embedding.missing_links()
        return embedding, links


def turns(state: State) -> Iterator[Turn]:
    """First put back the networks that fit where they were; then embed the others' missing parts.

    Those that lack least go first, which makes the most of them whole. Links that only protect
    come last, so that they hold no network back. Each round reads the state anew.
    """
    for only_protects in (False, True):
        for is_in_place in (True, False):
            broken = Snapshot(state, optical=False).broken()
            for embedding in broken if only_protects else sorted(broken, key=penalty):
                yield Turn(embedding.name, is_in_place, only_protects)


def remap(state: State, embed: Embed, carry_out: Callable[[Plan], None]) -> None:
    for turn in turns(state):
        if not (lack := turn.lack(state)):
            continue
        if turn.is_in_place:
            plan = in_place(state, *lack)
        else:
            found = embed(state, request_for(*lack))
            plan = None if found is None else plan_from(*lack, found)
        if plan:
            carry_out(plan)


def restored_by(
    state: State,
    damage: Damage,
    embed: Embed,
    millicpu: Mapping[str, int],
    bps: Mapping[LinkKey, int],
) -> int:
    """Count the networks that a stage would make whole, on a fork of the state."""
    trial = state.mended(*damage.after(state.ledger, millicpu, bps))
    remap(trial, embed, trial.apply)
    before, after = (sum(each.needs_remapping for each in s.broken()) for s in (state, trial))
    return before - after


def penalty(embedding: Embedding, router_weight: float = 1.0) -> float:
    """Weigh what a network lacks: equation (29) of Pourvali et al."""
    network = embedding.network
    cpu = sum(to_cpu(network.routers[name].millicpu) for name in embedding.down_routers())
    lacks = ((v, v.bandwidth_bps - embedding.carried_bps(v)) for v in network.links.values())
    return router_weight * cpu + sum(link.penalty * to_mbps(bps) for link, bps in lacks)


def in_place(state: State, embedding: Embedding, links: Sequence[VirtualLink]) -> Plan | None:
    draft = Draft(Snapshot(state))
    for router, host in embedding.former_hosts.items():
        if not draft.host_filter(embedding, router)(host):
            return None
        draft.place(embedding, router, host)
    for link in links:
        route = embedding.former_routes[link.name]
        if route.partial or (route.paths[0].nodes[0], route.paths[0].nodes[-1]) != draft.ends(
            embedding, link
        ):
            return None
        trial = draft.ledger.fork()
        for path in route.paths:
            if not trial.fits(path):
                return None
            trial.book_path(path)
        draft.route(embedding, link, route)
    return draft.plan()


def request_for(embedding: Embedding, down: Sequence[VirtualLink]) -> Network:
    """Ask for a network of the links that are down, in which the routers that are up stay put."""
    network, hosts = embedding.network, embedding.hosts
    routers = {
        router: replace(
            each, host=hosts.get(router), millicpu=0 if router in hosts else each.millicpu
        )
        for router, each in network.routers.items()
    }
    links = {link.name: replace(link, path=(), survive_percent=0) for link in down}
    return replace(network, routers=routers, links=links, standbys=embedding.standbys)


def plan_from(embedding: Embedding, down: Sequence[VirtualLink], found: Embedding) -> Plan:
    name = embedding.name
    return Plan(
        {(name, router): found.hosts[router] for router in embedding.former_hosts},
        {(name, link.name): found.routes[link.name] for link in down},
        optimal=found.optimal,
        gap=found.gap,
        planned_by=found.planned_by,
        figures=found.figures,
    )

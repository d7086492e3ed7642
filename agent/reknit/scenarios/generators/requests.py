"""Draws as many requests as are asked for, or as fill the substrate."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from random import Random

from reknit.graph import Priced, cheapest_path
from reknit.inputs import Problems, read_network
from reknit.inputs.networks import DEFAULT_EMBEDDER, read_choice
from reknit.model import Hop, Ledger, Path, Snapshot, State, Substrate, to_bps
from reknit.planning.registry import Registry
from reknit.plugin import Embedder, Refused
from reknit.scenarios.generators.networks import NetworkDrawer
from reknit.v1.scenario_pb2 import Network, RequestGenerator, Scenario

_MOST_REQUESTS, _MOST_REFUSALS = 100_000, 200


def end_of(scenario: Scenario) -> float:
    """Give the time from which nothing is drawn. A bad `duration_s` is reported with the rest."""
    return scenario.duration_s if scenario.duration_s > 0 else math.inf


def draw_requests(
    problems: Problems,
    field: str,
    wanted: RequestGenerator,
    substrate: Substrate,
    so_far: Scenario,
    registry: Registry,
    seed: str,
    trial: bool,
) -> list[Network]:
    embedder = wanted.embedder.name or DEFAULT_EMBEDDER
    read_choice(problems, f"{field}.embedder", Embedder, embedder, wanted.embedder, registry)
    count = problems.amount(wanted, field, "count", None, most=_MOST_REQUESTS)
    fill_to = problems.amount(wanted, field, "fill_to", None, most=1)
    if wanted.HasField("count") == wanted.HasField("fill_to"):
        problems.add(field, "needs either count or fill_to")
    if wanted.HasField("fill_to") and wanted.HasField("arrivals_per_s"):
        problems.add(f"{field}.fill_to", "is for networks that are all there at once; use count")
    even_to = problems.amount(wanted, field, "even_to", None, fill_to or 0, 1)
    if wanted.HasField("even_to") and not (wanted.HasField("fill_to") and wanted.pinned):
        problems.add(f"{field}.even_to", "needs `fill_to` and `pinned`")
    mbps = problems.amount(wanted, field, "fill_capacity_mbps", None, least=1e-3)
    if wanted.HasField("fill_capacity_mbps") and not wanted.HasField("even_to"):
        problems.add(f"{field}.fill_capacity_mbps", "has no effect without `even_to`")
    drawer = NetworkDrawer(problems, field, wanted, substrate, seed)
    problems.raise_any()
    taken = {network.name for network in so_far.networks}
    names = (f"{wanted.name or 'vn'}{number}" for number in itertools.count(1))
    drawn = (drawer.draw(at, name) for at, name in enumerate(n for n in names if n not in taken))
    if trial or fill_to is None:
        in_time = itertools.takewhile(lambda each: each.arrive_s < end_of(so_far), drawn)
        return list(itertools.islice(in_time, 1 if trial else int(count or 0)))
    filled = with_capacity(substrate, 1, mbps) if mbps else substrate
    kept, reached = _fill(drawn, fill_to, even_to, filled, so_far, registry)
    if reached < fill_to:
        problems.add(f"{field}.fill_to", f"no more requests fit once {reached:.3f} is used")
    return kept


def _fill(
    drawn: Iterator[Network],
    fill_to: float,
    even_to: float | None,
    substrate: Substrate,
    so_far: Scenario,
    registry: Registry,
) -> tuple[list[Network], float]:
    """Keep the requests that the default embedder accepts, whichever will embed them in the end."""
    state = State(substrate if even_to is None else with_capacity(substrate, even_to))
    embedder = registry.of_kind(Embedder)[DEFAULT_EMBEDDER]
    capacity_bps, used_bps = (
        sum(link.capacity_bps for link in substrate.real_links.values()) or 1,
        0,
    )

    def fits(message: Network) -> bool:
        nonlocal used_bps
        with Problems() as problems:
            network = read_network(
                problems, f"network {message.name}", message, substrate, registry
            ).network
        with contextlib.suppress(Refused):
            state.add(
                embedding := embedder.embed(Snapshot(state), network, embedder.options(), Random(0))
            )
            used_bps += sum(
                path.bps * substrate.hop_count(path.nodes) for path in embedding.paths()
            )
            return True
        return False

    for network in so_far.networks:
        if not network.HasField("arrive_s"):
            fits(network)
    kept, refusals = list[Network](), 0
    while (
        used_bps < fill_to * capacity_bps
        and refusals < _MOST_REFUSALS
        and len(kept) < _MOST_REQUESTS
    ):
        before_bps, network = used_bps, next(drawn)
        if (even_to is None or fix_paths(network, state.ledger.fork())) and fits(network):
            kept.append(network)
        refusals = 0 if used_bps > before_bps else refusals + 1
    return kept, used_bps / capacity_bps


def with_capacity(substrate: Substrate, share: float, mbps: float | None = None) -> Substrate:
    """Give each link a share of its own capacity, or of `mbps`."""
    links = (
        replace(link, capacity_bps=round(share * (to_bps(mbps) if mbps else link.capacity_bps)))
        for link in substrate.real_links.values()
    )
    return substrate.with_links(links)


def fix_paths(network: Network, ledger: Ledger) -> bool:
    """Say whether every link has found a path. They are booked on `ledger`."""
    hosts = {router.name: router.host for router in network.routers}
    for link in network.links:
        bps = to_bps(link.bandwidth_mbps)
        room, bound = (
            _room(ledger, bps),
            link.max_delay_ms if link.HasField("max_delay_ms") else None,
        )
        if not (nodes := cheapest_path(room, hosts[link.a], hosts[link.b], 0, None, bound)):
            return False
        link.path.extend(node for node in nodes if node not in room.substrate.junctions)
        if len(link.path) < len(nodes):
            link.path_links.extend(each.label for each in room.substrate.real_links_along(nodes))
        ledger.book_path(Path(nodes, bps))
    return True


def _room(ledger: Ledger, bps: int) -> Priced:
    """A link costs its capacity over what is free, so the fuller ones are avoided."""

    def price(node: str, hop: Hop) -> float | None:
        if (free_bps := ledger.free_bps[hop.link]) < max(1, bps):
            return None
        return hop.cost * ledger.substrate.links[hop.link].capacity_bps / free_bps

    return Priced(ledger, price)

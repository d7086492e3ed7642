"""The options and cost terms of standby selection.

Liu and Medhi, "Optimal Standby Virtual Routers Selection for Node Failures in a Virtual Network
Environment". Numbers in brackets are the paper's equations.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

from pydantic import Field, NonNegativeInt

from reknit.graph import distances_of
from reknit.model import Embedding, LinkKey, Plan, Snapshot, Substrate, VirtualLink
from reknit.plugin import Options

_FARTHEST, _SLOWEST = 1.0, 1000.0


class StandbyOptions(Options):
    cost_weight: float = Field(
        1.0, ge=0, le=1, description="The paper's lambda. The rest, pi, weighs load balance."
    )
    interface_weight: float = Field(0.0, ge=0, description="Weighs interface operations.")
    connection_weight: float = Field(1.0, ge=0, description="Weighs distance and round-trip time.")
    distance_weight: float = Field(1.0, ge=0, description="Distance's part of the connection cost.")
    round_trip_weight: float = Field(0.0, ge=0, description="Round-trip time's part of it.")
    failed_distance_weight: float = Field(
        0.2, ge=0, description="Weighs the distance from the standby to the failed router."
    )
    neighbour_distance_weight: float = Field(
        0.8, ge=0, description="Weighs the distance from the standby to each neighbour."
    )
    switch_cost: float = Field(0.2, ge=0, description="Of turning one interface on or off.")
    address_cost: float = Field(2.0, ge=0, description="Of configuring one address.")
    reconfigure: bool = Field(False, description="Whether interfaces need new addresses.")
    reconfigured: tuple[str, ...] = Field(
        (), description="Or only those of these standbys, each a host or NETWORK/STANDBY."
    )
    measure_round_trips: bool = Field(False, description="Time the links with packets, if live.")
    per_host: int = Field(
        3, ge=1, description="The most standbys that one recovery takes on a host."
    )
    host_limits: dict[str, NonNegativeInt] = Field(
        {}, description="For some hosts, another per_host."
    )
    order: Literal["widest", "given"] = Field(
        "widest", description="In which the heuristic serves the failed routers."
    )
    threshold: float = Field(
        0.8,
        gt=0,
        le=1,
        description="The share of a host's free bandwidth that they must stay under.",
    )
    split: bool = Field(
        True, description="Spread a link with no bound on its delay over several paths."
    )
    replenish: bool = Field(True, description="Replace standbys that are spent or dead.")

    @property
    def balance_weight(self) -> float:
        return 1 - self.cost_weight

    def limit_of(self, host: str) -> int:
        return self.host_limits.get(host, self.per_host)

    def named_nodes(self) -> Iterable[str]:
        return (*self.host_limits, *(name for name in self.reconfigured if "/" not in name))


def selection_cost(
    substrate: Substrate,
    options: StandbyOptions,
    standby_host: str,
    failed_host: str,
    neighbour_hosts: Iterable[str],
    standby: str = "",
    round_trips_ms: tuple[tuple[LinkKey, float], ...] = (),
) -> float:
    """The bracket of (11) for one standby. Distances and times are shares of the map's longest."""
    distances = distances_of(substrate)

    def distance(host: str) -> float:
        return min(_FARTHEST, distances.between(host, standby_host) / distances.longest)

    def round_trip(host: str) -> float:
        if not options.round_trip_weight:
            return 0.0
        longest_ms = distances.longest_round_trip_ms
        if round_trips_ms:  # An impairment can make a way longer than any that was planned.
            measured = distances_of(substrate, round_trips_ms)
            return min(_SLOWEST, measured.round_trip_ms(host, standby_host) / longest_ms)
        return min(_FARTHEST, distances.round_trip_ms(host, standby_host) / longest_ms)

    needs_addresses = options.reconfigure or not {standby_host, standby}.isdisjoint(
        options.reconfigured
    )
    interface = 4 * options.switch_cost + needs_addresses * options.address_cost  # (12)
    to_failed = options.failed_distance_weight * distance(failed_host)
    total = 0.0
    for host in neighbour_hosts:
        geography = to_failed + options.neighbour_distance_weight * distance(host)
        connection = options.distance_weight * geography  # (13)
        connection += options.round_trip_weight * round_trip(host)
        total += options.interface_weight * interface + options.connection_weight * connection
    return total


def replacement_cost(
    snapshot: Snapshot,
    options: StandbyOptions,
    embedding: Embedding,
    router: str,
    host: str,
    neighbour_hosts: Iterable[str],
) -> float:
    """`selection_cost` of a router's standby on `host`, which may be one yet to be placed."""
    was_on = embedding.hosts.get(router) or embedding.former_hosts[router]
    names = (f"{embedding.name}/{name}" for name, at in embedding.standbys.items() if at == host)
    standby = next(names, "") if options.reconfigured else ""
    measured = tuple(snapshot.round_trips_ms.items()) if options.measure_round_trips else ()
    return selection_cost(
        snapshot.substrate, options, host, was_on, neighbour_hosts, standby, measured
    )


def link_cost(
    snapshot: Snapshot,
    options: StandbyOptions,
    embedding: Embedding,
    link: VirtualLink,
    host_a: str,
    host_b: str,
) -> float:
    """One link's term of (11). The paper has one failed end; with two, each counts for half."""
    costs = [
        replacement_cost(snapshot, options, embedding, router, host, [far_host])
        for router, host, far_host in ((link.a, host_a, host_b), (link.b, host_b, host_a))
        if router in embedding.former_hosts
    ]
    return sum(costs) / len(costs)


def objective(snapshot: Snapshot, plan: Plan, options: StandbyOptions) -> float:
    """(11) for a whole plan."""
    cost, load_bps, ledger = 0.0, Counter[str](), snapshot.ledger()
    for (network, name), route in plan.routes.items():
        embedding, nodes = snapshot.embeddings[network], route.paths[0].nodes
        link = embedding.links[name]
        cost += link_cost(snapshot, options, embedding, link, nodes[0], nodes[-1])
    for (network, router), host in plan.hosts.items():
        load_bps[host] += sum(
            v.bandwidth_bps for v in snapshot.embeddings[network].links_of(router)
        )
    shares = (bps / max(1, ledger.free_bps_at(host)) for host, bps in load_bps.items())
    return options.cost_weight * cost + options.balance_weight * max(shares, default=0)


def with_objective(snapshot: Snapshot, plan: Plan, options: StandbyOptions) -> Plan:
    return replace(plan, objective=objective(snapshot, plan, options))


def measure_map(snapshot: Snapshot, options: StandbyOptions) -> tuple[float, float]:
    """Find the longest distance and round-trip time now, as the first recovery would have to."""
    distances = distances_of(snapshot.substrate)
    return distances.longest, options.round_trip_weight and distances.longest_round_trip_ms

"""Reads a request for a virtual network."""

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from google.protobuf import json_format

from reknit.errors import InvalidInput
from reknit.inputs.own_routing import (
    first_address,
    read_addresses,
    read_frr,
    read_port,
    read_setup,
    with_routing,
)
from reknit.inputs.problems import Problems
from reknit.inputs.specs import NetworkSpec
from reknit.inputs.substrates import read_hops
from reknit.inputs.traffic import with_traffic
from reknit.inputs.workloads import Workloads
from reknit.limits import MOST_ROUTERS, MOST_VIRTUAL_LINKS
from reknit.model import Network, Router, Substrate, VirtualLink, to_bps, to_millicpu
from reknit.planning.registry import Choice, Registry
from reknit.plugin import Embedder, Options, Strategy
from reknit.v1 import scenario_pb2
from reknit.v1.scenario_pb2 import LinkEnds

DEFAULT_EMBEDDER = "shortest-path"
_MOST_STANDBYS = 1000


def read_network(
    problems: Problems,
    field: str,
    message: scenario_pb2.Network,
    substrate: Substrate,
    registry: Registry,
) -> NetworkSpec:
    if problems.new_name(f"{field}.name", message.name, ()) and "/" in message.name:
        problems.add(f"{field}.name", "must not hold '/', which parts it from a router's name")
    if not message.routers:
        problems.add(f"{field}.routers", "a network needs at least one router")
    problems.at_most(f"{field}.routers", message.routers, MOST_ROUTERS)
    problems.at_most(f"{field}.links", message.links, MOST_VIRTUAL_LINKS)
    problems.at_most(f"{field}.standbys", message.standbys, MOST_ROUTERS)
    workloads = Workloads(problems, field, message)
    reader = _Reader(problems, substrate, workloads)
    for position, router in enumerate(message.routers):
        reader.router(f"{field}.routers[{position}]", router)
    for position, standby in enumerate(message.standbys):
        reader.standby(f"{field}.standbys[{position}]", standby)
    for position, name in enumerate(link_names(message)):
        reader.link(f"{field}.links[{position}]", message.links[position], name)
    for position, endpoint in enumerate(message.endpoints):
        if endpoint.at:
            problems.known(
                f"{field}.endpoints[{position}].at", "node", endpoint.at, substrate.real_nodes
            )
    count = int(problems.amount(message, field, "standby_count", 0, most=_MOST_STANDBYS))
    numbered = (f"s{number}" for number in itertools.count(1))
    endpoints = {endpoint.name for endpoint in message.endpoints}
    while len(reader.standbys) < count:
        if (name := next(numbered)) not in reader.routers and name not in endpoints:
            reader.standbys.setdefault(name, None)
    embedder = message.embedder.name or DEFAULT_EMBEDDER
    strategy = registry.of_kind(Embedder).get(embedder)
    if strategy and strategy.check and (problem := strategy.check(substrate)):
        problems.add(f"{field}.embedder", f"{embedder}: {problem}")
    # Where the routers are all alike, the standbys are like them.
    distinct = {router.workload for router in reader.routers.values()}
    standby_workload = next(iter(distinct)) if len(distinct) == 1 else workloads.of_network
    is_dynamic = any(not workload.is_static for workload in distinct)
    end_to_end = message.end_to_end if message.HasField("end_to_end") else is_dynamic
    network = Network(
        message.name,
        reader.routers,
        reader.links,
        reader.standbys,
        standby_workload,
        end_to_end,
        carrier_hold_ms=problems.amount(message, field, "carrier_hold_ms", None),
        arrive_s=(arrive_s := problems.amount(message, field, "arrive_s", None)) or 0.0,
        lifetime_s=problems.amount(message, field, "lifetime_s", None, least=1e-9),
        attributes=problems.attributes(message, field),
    )
    warnings = list(message.warnings)
    if network.is_bounded and strategy and strategy.ignores_delay:
        problems.add(f"{field}.embedder", f"{embedder} cannot plan within a link's max_delay_ms")
    if network.is_bounded and not substrate.has_delay:
        warnings.append(
            "max_delay_ms bounds nothing, as no link has a delay; see delay_from_distance"
        )
    return NetworkSpec(
        with_routing(problems, field, message, with_traffic(problems, field, message, network)),
        read_choice(problems, f"{field}.embedder", Embedder, embedder, message.embedder, registry),
        arrive_s,
        network.lifetime_s,
        bool(strategy and strategy.optical),
        tuple(warnings),
    )


def link_names(network: scenario_pb2.Network) -> Iterator[str]:
    """Name each link. Parallel ones without a name are "a-b", "a-b.2" and so on."""
    taken, numbers = {link.name for link in network.links}, Counter[tuple[str, str]]()
    for link in network.links:
        name = link.name
        while not link.name and name in taken:
            numbers[ends := (link.a, link.b)] += 1
            name = "-".join(ends) + f".{numbers[ends]}" * (numbers[ends] > 1)
        taken.add(name)
        yield name


def read_choice(
    problems: Problems,
    field: str,
    kind: type[Strategy],
    name: str,
    message: scenario_pb2.Strategy,
    registry: Registry,
) -> Choice:
    try:
        return registry.choose(kind, name, json_format.MessageToDict(message.options), field)
    except InvalidInput as error:
        problems.add("", str(error))
    except (ValueError, json_format.Error):
        problems.add(f"{field}.options", "holds a number that is not finite")
    return Choice(name, Options())


class _Reader:
    def __init__(self, problems: Problems, substrate: Substrate, workloads: Workloads) -> None:
        self._problems, self._substrate, self._workloads = problems, substrate, workloads
        self.routers: dict[str, Router] = {}
        self.links: dict[str, VirtualLink] = {}
        self.standbys: dict[str, str | None] = {}
        self._tenants: dict[str, str] = {}

    def router(self, field: str, message: scenario_pb2.Router) -> None:
        for position, node in enumerate(message.locations):
            self._is_node(f"{field}.locations[{position}]", node)
        millicpu = to_millicpu(self._problems.amount(message, field, "cpu", 0))
        if self._problems.new_name(f"{field}.name", message.name, self.routers):
            locations = tuple(dict.fromkeys(message.locations))
            workload = self._workloads.of_router(field, message)
            router = Router(
                message.name,
                millicpu,
                None,
                locations,
                "",
                workload,
                attributes=self._problems.attributes(message, field),
            )
            self.routers[message.name] = self._with_own_parts(field, message, router)
            if message.host and self._is_node(f"{field}.host", message.host):
                self._pin(f"{field}.host", message.name, message.host)

    def _with_own_parts(self, field: str, message: scenario_pb2.Router, router: Router) -> Router:
        problems = self._problems
        frr = read_frr(problems, field, message, router.workload.routing)
        if not (frr or message.addresses or message.setup or message.sysctls):
            return router
        addresses = read_addresses(problems, f"{field}.addresses", message.addresses)
        return replace(
            router,
            address=first_address(addresses, 4),
            address6=first_address(addresses, 6),
            addresses=addresses,
            setup=replace(read_setup(problems, field, message), frr=frr),
        )

    def standby(self, field: str, message: scenario_pb2.Standby) -> None:
        taken = self.routers if message.name in self.routers else self.standbys
        if self._problems.new_name(f"{field}.name", message.name, taken):
            self.standbys[message.name] = message.host or None
            if message.host and self._is_node(f"{field}.host", message.host):
                self._claim(f"{field}.host", message.name, message.host)

    def link(self, field: str, message: scenario_pb2.VirtualLink, name: str) -> None:
        problems, a, b = self._problems, message.a, message.b
        if not message.HasField("bandwidth_mbps"):
            problems.add(f"{field}.bandwidth_mbps", "is required")
        mbps = problems.amount(message, field, "bandwidth_mbps", 0)
        if mbps and not to_bps(mbps):
            problems.add(f"{field}.bandwidth_mbps", "must be 0, or at least one bit a second")
        penalty = problems.amount(message, field, "penalty", 1.0)
        percent = problems.amount(message, field, "survive_percent", 0, most=100)
        if not problems.known_ends(field, "router", message, self.routers):
            return
        if a == b:
            problems.add(field, f"joins {a} to itself")
            return
        max_delay_ms = problems.amount(message, field, "max_delay_ms", None)
        path = self._read_path(field, message) if message.path or message.path_links else ()
        if not self._substrate.is_within(path, max_delay_ms):
            delay_ms = self._substrate.delay_along(path)
            problems.add(f"{field}.path", f"takes {delay_ms:g} ms, which is past max_delay_ms")
        ports = read_port(problems, field, message, "a_"), read_port(problems, field, message, "b_")
        if not message.name or problems.new_name(f"{field}.name", name, self.links):
            self.links[name] = VirtualLink(
                name,
                a,
                b,
                to_bps(mbps),
                penalty,
                path,
                percent,
                ports,
                max_delay_ms,
                problems.attributes(message, field),
            )

    def _read_path(self, of_link: str, message: scenario_pb2.VirtualLink) -> tuple[str, ...]:
        nodes, field = list(message.path), f"{of_link}.path"
        known = [self._is_node(f"{field}[{at}]", node) for at, node in enumerate(nodes)]
        if not all(known):
            return ()
        if len(set(nodes)) != len(nodes) or len(nodes) < 2:
            self._problems.add(field, "must name two nodes or more, each once")
            return ()
        if len(message.path_links) not in (0, len(nodes) - 1):
            self._problems.add(f"{field}_links", f"must name the {len(nodes) - 1} links of path")
            return ()
        steps = [
            read_hops(self._problems, field, LinkEnds(a=a, b=b, name=name), self._substrate)
            for (a, b), name in itertools.zip_longest(pairwise(nodes), message.path_links)
        ]
        for router, node, verb in ((message.a, nodes[0], "start"), (message.b, nodes[-1], "end")):
            if (host := self.routers[router].host) is None:
                self._pin(field, router, node)
            elif host != node:
                self._problems.add(field, f"must {verb} at {host}, the host of {router}")
        if not all(steps):
            return ()
        walk = (n for node, hops in zip(nodes, steps, strict=False) for n in (node, hops[0].node))
        return tuple(dict.fromkeys([*walk, nodes[-1]]))

    def _is_node(self, field: str, name: str) -> bool:
        return self._problems.known(field, "node", name, self._substrate.real_nodes)

    def _pin(self, field: str, router: str, host: str) -> None:
        if not self.routers[router].may_run_on(host):
            self._problems.add(field, f"{host} is not among the locations of {router}")
        self._claim(field, router, host)
        self.routers[router] = replace(self.routers[router], host=host)

    def _claim(self, field: str, tenant: str, host: str) -> None:
        if (first := self._tenants.setdefault(host, tenant)) != tenant:
            problem = f"{host} already hosts {first}; one network's routers never share a host"
            self._problems.add(field, problem)

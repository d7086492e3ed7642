"""Draws one network after another: its shape, its demands, its places and its time."""

from random import Random

from reknit.inputs import Problems
from reknit.model import Substrate
from reknit.scenarios.generators.graphs import Pairs, pairs_by_chance, random_pairs
from reknit.scenarios.generators.ranges import Span, draw_attributes, read_span
from reknit.v1.scenario_pb2 import Network, RequestGenerator

_MOST_ROUTERS = 1000
_SHAPES = ("random", "star", "ring")


class NetworkDrawer:
    def __init__(
        self,
        problems: Problems,
        field: str,
        wanted: RequestGenerator,
        substrate: Substrate,
        seed: str,
    ) -> None:
        self._wanted, self._seed = wanted, seed
        most_routers = min(_MOST_ROUTERS, len(substrate.real_nodes))
        self._routers = read_span(problems, field, wanted, "routers", 1, most_routers)
        self._mbps = read_span(problems, field, wanted, "bandwidth_mbps")
        for name in ("routers", "bandwidth_mbps"):
            if not wanted.HasField(name):
                problems.add(f"{field}.{name}", "is required")
        self._cpu = read_span(problems, field, wanted, "cpu") or Span(0, 0)
        self._penalty = read_span(problems, field, wanted, "penalty")
        self._max_delay_ms = read_span(problems, field, wanted, "max_delay_ms")
        names = "attributes", "router_attributes", "link_attributes"
        self._attributes = {name: problems.attributes(wanted, field, name) for name in names}
        self._chance = problems.amount(wanted, field, "link_probability", 0.5, most=1)
        self._ratio = problems.amount(wanted, field, "links_per_router", None, most=100)
        if wanted.HasField("link_probability") and wanted.HasField("links_per_router"):
            problems.add(field, "give either link_probability or links_per_router")
        self._shape = wanted.shape or "random"
        problems.known(f"{field}.shape", "shape", self._shape, _SHAPES)
        for name in ("link_probability", "links_per_router", "connectivity"):
            if self._shape != "random" and wanted.HasField(name):
                problems.add(f"{field}.{name}", f"has no effect on the shape {self._shape}")
        self._connectivity = int(problems.amount(wanted, field, "connectivity", 1, 1, 32))
        self._rate = problems.amount(wanted, field, "arrivals_per_s", None, least=1e-9)
        self._lifetime_s = problems.amount(wanted, field, "mean_lifetime_s", None, least=1e-9)
        problems.amount(wanted, field, "survive_percent", 0, most=100)
        self._steps = int(problems.amount(wanted, field, "survive_steps", 0, 1, 100))
        self._places = Places(problems, field, wanted, substrate, seed)
        if self._routers:
            self._places.check_room(problems, field, round(self._routers.most))
        self._clock, self._now_s = Random(f"{seed}/clock"), 0.0

    def draw(self, number: int, name: str) -> Network:
        wanted = self._wanted
        shape, amounts, places = (Random(f"{self._seed}/{number}/{part}") for part in "sap")
        assert self._routers and self._mbps
        network = Network(name=name, embedder=wanted.embedder)
        size, cpu, mbps = round(self._routers.draw(shape)), self._cpu, self._mbps
        if wanted.equal_demands:
            cpu, mbps = (Span(amount := span.draw(amounts), amount) for span in (cpu, mbps))
        for router in range(size):
            network.routers.add(name=f"r{router}", cpu=cpu.draw(amounts))
        survive_percent = self._survive_percent(number)
        for a, b in self._pairs(shape, size):
            link = network.links.add(a=f"r{a}", b=f"r{b}", bandwidth_mbps=mbps.draw(amounts))
            link.survive_percent = survive_percent
        if self._penalty:
            for link in network.links:
                link.penalty = self._penalty.draw(amounts)
        if self._max_delay_ms:
            bounds = Random(f"{self._seed}/{number}/delay")
            for link in network.links:
                link.max_delay_ms = self._max_delay_ms.draw(bounds)
        kinds = [network], network.routers, network.links
        for (kind, attributes), elements in zip(self._attributes.items(), kinds, strict=True):
            draw_attributes(attributes, elements, f"{self._seed}/{number}/{kind}")
        self._places.locate(network, places)
        if self._rate:
            self._now_s += self._clock.expovariate(self._rate)
            network.arrive_s = round(self._now_s, 6)
        if self._lifetime_s:
            network.lifetime_s = max(1e-6, round(self._clock.expovariate(1 / self._lifetime_s), 6))
        return network

    def _pairs(self, random: Random, size: int) -> Pairs:
        if self._shape == "star":
            return [(0, leaf) for leaf in range(1, size)]
        if self._shape == "ring":
            return [(at - 1, at) for at in range(1, size)] + [(0, size - 1)] * (size > 2)
        if self._ratio is not None:
            return random_pairs(random, size, round(self._ratio * size), self._connectivity)
        return pairs_by_chance(random, size, self._chance, self._connectivity) if size > 1 else []

    def _survive_percent(self, number: int) -> float:
        mean = self._wanted.survive_percent
        if not self._steps:
            return mean
        random = Random(f"{self._seed}/{number}/survival")
        return 100 * sum(100 * random.random() < mean for _ in range(self._steps)) / self._steps


class Places:
    def __init__(
        self,
        problems: Problems,
        field: str,
        wanted: RequestGenerator,
        substrate: Substrate,
        seed: str,
    ) -> None:
        self._wanted, self._substrate = wanted, substrate
        nodes = substrate.real_nodes
        self._locations = int(problems.amount(wanted, field, "locations", 0, most=len(nodes)))
        self._radius = problems.amount(wanted, field, "radius_hops", None)
        self._hops = problems.amount(wanted, field, "location_hops", None)
        if self._locations and self._hops is not None:
            problems.add(field, "give either locations or location_hops")
        self._standbys = int(problems.amount(wanted, field, "standby_count", 0, most=len(nodes)))
        for name in ("hub", "shared_standbys"):
            if getattr(wanted, name) and not wanted.pinned:
                problems.add(f"{field}.{name}", "has no effect without `pinned`")
        if wanted.hub:
            problems.known(f"{field}.hub", "node", wanted.hub, nodes)
        others = [node for node in nodes if node != wanted.hub]
        shared = min(len(others), self._standbys * wanted.shared_standbys)
        self._shared = Random(f"{seed}/standbys").sample(others, shared)
        least_links = problems.amount(wanted, field, "least_host_links", 0)
        self._nodes = [
            n for n in others if len(substrate.hops[n]) >= least_links and n not in self._shared
        ]
        self._allowed = set(self._nodes)

    def check_room(self, problems: Problems, field: str, routers: int) -> None:
        if (hosts := len(self._nodes) + bool(self._wanted.hub)) < routers:
            problems.add(f"{field}.routers", f"{routers} routers have only {hosts} possible hosts")
        elif routers + self._standbys > (nodes := len(self._substrate.real_nodes)):
            problems.add(f"{field}.standby_count", f"with the routers, needs over {nodes} nodes")

    def locate(self, network: Network, random: Random) -> None:
        wanted = self._wanted
        if wanted.pinned or self._locations or (self._radius, self._hops) != (None, None):
            self._locate_routers(network, random)
        if not wanted.pinned:
            network.standby_count = self._standbys
        elif self._standbys:
            taken = {router.host for router in network.routers}
            free = [node for node in self._substrate.real_nodes if node not in taken]
            for number, host in enumerate(self._shared or random.sample(free, self._standbys), 1):
                network.standbys.add(name=f"s{number}", host=host)

    def _locate_routers(self, network: Network, random: Random) -> None:
        hub = [self._wanted.hub] if self._wanted.hub else []
        count, nodes = len(network.routers) - len(hub), self._nodes
        if self._radius is not None:
            nodes = self._near(random.choice(hub or nodes), self._radius, count)
        for router, host in zip(network.routers, hub + random.sample(nodes, count), strict=True):
            if self._wanted.pinned:
                router.host = host
            if self._locations:
                others = [node for node in nodes if node != host]
                more = random.sample(others, min(len(others), self._locations - 1))
                router.locations.extend([host, *more])
            elif self._hops is not None:
                centre = random.choice(self._near(host, self._hops, 0) or [host])
                router.locations.extend(dict.fromkeys([host, *self._near(centre, self._hops, 0)]))
            elif not self._wanted.pinned:
                router.locations.extend(nodes)

    def _near(self, centre: str, radius: float, least: int) -> list[str]:
        """List the nodes within the radius, and beyond it if they are too few."""
        hops, queue = {centre: 0}, [centre]
        near: list[str] = []
        for node in queue:
            if hops[node] > radius and len(near) >= least:
                break
            near += [node] * (node in self._allowed)
            for neighbour in self._substrate.neighbours(node):
                if neighbour not in hops:
                    hops[neighbour] = hops[node] + 1
                    queue.append(neighbour)
        return near if len(near) >= least else self._nodes

"""Draws where a network's routers and standbys are, and where they may be."""

from random import Random

from reknit.inputs import Problems
from reknit.model import Substrate
from reknit.v1.scenario_pb2 import Network, RequestGenerator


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
        nodes = substrate.nodes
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
        elif routers + self._standbys > (nodes := len(self._substrate.nodes)):
            problems.add(f"{field}.standby_count", f"with the routers, needs over {nodes} nodes")

    def locate(self, network: Network, random: Random) -> None:
        wanted = self._wanted
        if wanted.pinned or self._locations or (self._radius, self._hops) != (None, None):
            self._locate_routers(network, random)
        if not wanted.pinned:
            network.standby_count = self._standbys
        elif self._standbys:
            taken = {router.host for router in network.routers}
            free = [node for node in self._substrate.nodes if node not in taken]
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
            for hop in self._substrate.hops[node]:
                if hop.node not in hops:
                    hops[hop.node] = hops[node] + 1
                    queue.append(hop.node)
        return near if len(near) >= least else self._nodes

"""Keeps the probes of one network's links and pairs, and its flows, in step with its routers."""

import threading
from collections.abc import Container, Iterable, Mapping, Sequence
from functools import cache, partial

from reknit.dataplane.instruments import budget, contacts, pairs
from reknit.dataplane.instruments.pairs import RouterPair
from reknit.dataplane.instruments.probes import Probes
from reknit.dataplane.instruments.readings import ProbedEnds, ProbeKey, Way
from reknit.dataplane.routers.process import Placed, RouterProcess
from reknit.dataplane.routers.wiring import End, Wiring
from reknit.errors import WrongState
from reknit.kernel import messages
from reknit.kernel.namespaces import Namespace
from reknit.model import Embedding
from reknit.model.embedding import walks

_FIRST_ARRIVAL_S = 2


class NetworkProbes:
    """Probes one network's links and pairs, and runs its flows. Any thread may call it.

    Link probes pass the routers by, so each link has a gate: an entry in the station at each end,
    which is there only while both routers could send and receive on that link.
    """

    def __init__(
        self,
        embedding: Embedding,
        wiring: Wiring,
        routers: Mapping[str, Placed],
        endpoints: Mapping[str, RouterProcess],
        probes: Probes,
    ) -> None:
        self._endpoints = endpoints
        self._network, self._wiring, self._routers = embedding.network, wiring, routers
        self._name, self._probes, self._stations = embedding.name, probes, probes.stations
        self.addresses: dict[str, tuple[str, str]] = {}
        """After `watch`: an IPv4 and an IPv6 address, or "", where the agent gave a member none."""
        self._changing = threading.Lock()
        self._gates: dict[str, list[bytes]] = {}
        """For each that may be open, the messages that shut it."""
        self.cut_links = frozenset[str]()
        self._inside: set[str] = set()
        """The links whose traffic the routers themselves carry round, and their probes with it."""
        self._usual = pairs.usual_pairs(wiring) if self._network.end_to_end else []
        self.pairs = [] if self._network.has_own_routing else list(self._usual)
        """Those that cross the latest fault come first."""
        self.adds_pairs = len(self._usual) == pairs.MOST_PAIRS
        self._contacts: contacts.Contacts = {}
        self._way_of = cache(partial(pairs.shortest_way, wiring))
        self._is_watched = self._is_stopped = False

    def aim(self, links: Iterable[str], embedding: Embedding, is_installed: bool) -> None:
        """Send these links' probes from their routers or from their stations.

        Call it before a change and after it: probes from a router always take the right way.
        """
        with self._changing:
            for link in () if self._is_stopped else links:
                former = embedding.former_routes.get(link)
                if former and (former.backups or embedding.reroutes):
                    self._inside.add(link)
                elif is_installed:
                    self._inside.discard(link)
                ends = self._wiring.ends[link]
                ways = [self._way(end.router, link in self._inside) for end in ends]
                self._probes.set_senders((self._name, link), ways)

    def weigh(self, links: Iterable[str], embedding: Embedding) -> None:
        """Tell the probes what these links cost on their present paths."""
        substrate, costs_us = self._stations.underlay.substrate, dict[ProbeKey, float]()
        for link in () if self._is_stopped else links:
            if ways := walks(embedding, link, substrate):
                walk = max(ways, key=len)
                is_delayed = substrate.has_delay and substrate.delay_along(walk) > 0
                costs_us[self._name, link] = budget.link_us(len(walk) - 1, is_delayed)
        self._probes.set_costs(costs_us)

    def aim_pairs(self) -> None:
        with self._changing:
            for pair in () if self._is_stopped else self.pairs:
                self._aim_pair(pair)
            if self._network.flows:
                self._probes.flows.follow(self._network, self._namespace_of)

    def set_gates(self, links: Iterable[str], in_doubt: bool = False) -> None:
        with self._changing:
            changes, shut = list[bytes](), list[str]()
            for link in links:
                entries, present = self._entries(link), self._gates.get(link, [])
                removal = [messages.delete_fdb(index, mac) for index, mac, _ in entries]
                if removal != present or in_doubt:
                    changes += present if removal != present else ()
                    changes += [messages.new_fdb(*entry) for entry in entries]
                    self._gates[link] = removal or present
                    shut += [link] * (not entries)
            self._stations.send(changes)
            for link in shut:
                del self._gates[link]
                for side, end in enumerate(self._wiring.ends[link]):
                    if not self._user_of(end):
                        self._probes.drop_in_flight((self._name, link), side)

    def set_cut_links(self, links: frozenset[str]) -> None:
        """Hear which links a fault inside the routers has cut."""
        changed, self.cut_links = links ^ self.cut_links, links
        if changed:
            self.set_gates(changed)

    def set_gates_of(self, router: str) -> None:
        self.set_gates(end.link for end in self._wiring.ends_at[router])

    def run(self, link: str, flows: int) -> None:
        a, b = self._wiring.ends[link]
        ends = ProbedEnds(
            (a.router, b.router),
            (a.address, b.address),
            (a.device.mac, b.device.mac),
            link in self._network.links,
        )
        self._probes.run((self._name, link), ends, flows)

    def run_pairs(self) -> None:
        with self._changing:
            for pair in () if self._is_stopped else self.pairs:
                self._run_pair(pair)

    def watch(self) -> None:
        """Count darkness from now on, also of what has never carried a probe. Start the flows."""
        network, flows = self._network, self._probes.flows
        self._find_addresses()
        if network.flows:
            flows.prepare()
        with self._changing:
            if self._is_stopped:
                return
            for link in self._wiring.ends:
                self.run(link, 1)
            for pair in (each for each in self._usual if each in self._contacts):
                self.pairs.append(pair)
                self._aim_pair(pair)
                self._run_pair(pair)
            self._probes.watch(self._keys())
            self._is_watched = True
            flows.start(network, self._namespace_of, self.address_of)
        # So that a first fault finds them running.
        flows.await_arrivals([(self._name, name) for name in network.flows], _FIRST_ARRIVAL_S)

    def address_of(self, member: str, ip_version: int) -> str:
        found = self.addresses.get(member, ("", ""))[ip_version == 6]
        return self._network.address_of(member, ip_version) or found

    def prefer(self, links: Sequence[str], live: Container[str]) -> list[RouterPair]:
        """Probe the pairs whose routes cross these links too. Return those to look at closely.

        The two routers of a link that is down stay probed, since only they can excuse it.
        """
        if not (self.adds_pairs and self._is_watched):
            return self.pairs
        down = [link for link in self._wiring.ends if link not in live]
        probed = pairs.those_across(self._wiring, self._usual, links, live)
        across = [*dict.fromkeys([*probed, *pairs.pairs_across(self._wiring, links, live)])]
        near = pairs.neighbours(self._wiring, links[: pairs.MOST_PAIRS])
        crossing = [*across[: pairs.MOST_PAIRS], *near]
        watched = pairs.those_across(self._wiring, self.pairs, links, live)
        with self._changing:
            if self._is_stopped:
                return []
            before, kept = self.pairs, set(pairs.neighbours(self._wiring, down))
            wanted = [*dict.fromkeys([*crossing, *self._usual, *before])]
            if self._network.has_own_routing:
                wanted = [pair for pair in wanted if pair in self._contacts]
            room = pairs.MOST_PAIRS + max(pairs.MOST_PAIRS, len(set(crossing)))
            self.pairs = wanted[:room] + [pair for pair in wanted[room:] if pair in kept]
            for pair in set(before) - set(self.pairs):
                self._probes.stop((self._name, *pair), is_gone=False)
            crossing = [pair for pair in self.pairs if pair in crossing or pair in watched]
            for pair in crossing:
                self._aim_pair(pair)
                self._run_pair(pair)
            self._probes.watch([(self._name, *pair) for pair in crossing])
        return self.pairs if self._network.has_own_routing else crossing

    def left_out(self) -> int:
        """Count the pairs of routers that are up, and that do not probe each other."""
        if not self.adds_pairs and len(self.pairs) >= len(self._usual):
            return 0
        up = set(self._routers)
        return pairs.count_pairs(self._wiring, up) - sum(map(up.issuperset, self.pairs))

    def stop(self) -> None:
        with self._changing:
            self._is_stopped = True
            self._probes.flows.stop(self._network)
            for key in self._keys():
                self._probes.stop(key)

    def _find_addresses(self) -> None:
        """See what addresses the user's own commands and daemons have given out."""
        network = self._network
        members = [name for name, each in network.endpoints.items() if not each.auto_addresses]
        members += network.routers if network.has_own_routing else ()
        inside = {name: found for name in members if (found := self._namespace_of(name))}
        ranked = {
            name: contacts.ranked_addresses(
                namespace, [end.device.index for end in self._wiring.ends_at.get(name, ())]
            )
            for name, namespace in inside.items()
        }
        if network.has_own_routing:
            near = pairs.neighbours(self._wiring, self._wiring.ends if self.adds_pairs else ())
            wanted = [*dict.fromkeys([*self._usual, *near])]
            self._contacts = contacts.find_contacts(
                inside, ranked, wanted, self._probes.delay_ns() / 1e9
            )
        self.addresses = {n: contacts.main_addresses(a, self._contacts) for n, a in ranked.items()}
        for flow in network.flows.values():
            for end in (
                each for each in (flow.a, flow.b) if not self.address_of(each, flow.ip_version)
            ):
                lack = f"{end} has no IPv{flow.ip_version} address"
                raise WrongState(f"flow {network.name}/{flow.name} cannot run: {lack}")

    def _keys(self) -> list[ProbeKey]:
        keys: list[ProbeKey] = [(self._name, link) for link in self._wiring.ends]
        return keys + [(self._name, *pair) for pair in self.pairs]

    def _namespace_of(self, member: str) -> Namespace | None:
        placed = self._routers.get(member)
        process = placed.process if placed else self._endpoints.get(member)
        return process.namespace if process else None

    def _way(self, router: str, is_inside: bool) -> Way:
        if not (placed := self._routers.get(router)):
            return None
        namespace = placed.process.namespace
        return id(namespace) if is_inside else self._stations.devices[placed.host].name

    def _aim_pair(self, pair: RouterPair) -> None:
        self._probes.set_senders((self._name, *pair), [self._way(router, True) for router in pair])

    def _run_pair(self, pair: RouterPair) -> None:
        a, b = self._contacts.get(pair) or map(self._wiring.addresses.__getitem__, pair)
        self._probes.run((self._name, *pair), ProbedEnds(pair, (a, b), way=self._way_of(pair)), 1)

    def _user_of(self, end: End) -> Placed | None:
        placed = None if end.link in self.cut_links else self._routers.get(end.router)
        return placed if placed and placed.process.can_use(end.device.index) else None

    def _entries(self, link: str) -> list[tuple[int, bytes, int]]:
        entries = []
        for end in self._wiring.ends[link]:
            if not (placed := self._user_of(end)):
                return []
            station = self._stations.devices[placed.host]
            entries.append((station.index, self._wiring.far_end(end).device.mac, end.group))
        return entries

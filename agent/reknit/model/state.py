"""Everything that is embedded, and the few operations that change it.

The controller and each planning process hold a State and apply the same operations in the same
order, so a plugin call never copies it. Each operation costs in proportion to what it touches.
"""

import copy
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple

from reknit.model.embedding import Embedding
from reknit.model.failure import Elements, VirtualLinkKey, survivors
from reknit.model.frozen import FrozenMap
from reknit.model.ledger import Ledger, Shortfall
from reknit.model.plan import Plan
from reknit.model.sharing import fair_shares
from reknit.model.substrate import LinkKey, Substrate


class Outline(NamedTuple):
    """All that it takes to build a state again on its substrate. It never changes."""

    embeddings: list[Embedding]
    down: Elements
    shortfall: Shortfall
    round_trips_ms: Mapping[LinkKey, float] = FrozenMap()

    def build(self, substrate: Substrate) -> "State":
        state = State(substrate)
        state.fail(self.down)
        state.fall_short(self.shortfall)
        state.note_round_trips(self.round_trips_ms)
        for embedding in self.embeddings:
            state.add(embedding)
        return state


class State:
    def __init__(self, substrate: Substrate) -> None:
        self.substrate = substrate
        self.ledger = Ledger(substrate)
        self.embeddings: dict[str, Embedding] = {}
        self.round_trips_ms: Mapping[LinkKey, float] = FrozenMap()
        self.version = 0
        """Rises with every change."""
        self._broken: set[str] = set()
        self.sharing: set[str] = set()
        """The networks that may have traffic on a shared backup. Any change may alter its rate."""
        # Every element that a network uses or has used: removing entries would slow recoveries.
        self._networks_on: defaultdict[str | LinkKey, set[str]] = defaultdict(set)
        self._footprints: defaultdict[str, set[str | LinkKey]] = defaultdict(set)
        self._owns_index = True

    def fork(self) -> "State":
        """Make a state to try things on. This one must not change meanwhile."""
        trial = copy.copy(self)
        trial._owns_index = False
        trial.ledger, trial.embeddings = self.ledger.fork(), dict(self.embeddings)
        trial._broken, trial.sharing = set(self._broken), set(self.sharing)
        return trial  # It shares the index, which may list too much.

    def mended(self, shortfall: Shortfall, coming_up: Elements) -> "State":
        """Make a fork in which a stage of a repair has been carried out."""
        trial = self.fork()
        trial.fall_short(shortfall)
        trial.repair(coming_up)
        return trial

    def outline(self) -> Outline:
        ledger = self.ledger
        down = Elements(frozenset(ledger.down_nodes), frozenset(ledger.down_links))
        return Outline(list(self.embeddings.values()), down, ledger.shortfall, self.round_trips_ms)

    def without(self, name: str) -> "State":
        """Make a fork in which one network was never embedded."""
        trial = self.fork()
        trial._drop(name)
        return trial

    def add(self, embedding: Embedding) -> None:
        self._put(Embedding(embedding.network, {}, {}), embedding)
        self._share_again()

    def remove(self, name: str) -> None:
        self._drop(name)
        for element in self._footprints.pop(name) if self._owns_index else ():
            self._networks_on[element].remove(name)

    def fail(self, failed: Elements) -> dict[str, list[str]]:
        """Release what the failure broke. Return the affected links of each network it touched."""
        self.version += 1
        self.ledger.down_nodes |= failed.nodes
        self.ledger.down_links |= failed.links | {
            hop.link for node in failed.nodes for hop in self.substrate.hops[node]
        }
        affected = {}
        shared_before = {name: self.embeddings[name] for name in self.sharing}
        for name in self._networks_hit(failed):
            before = self.embeddings[name]
            after, links = survivors(before, failed)
            if after is not before:
                affected[name] = links
                self._put(before, after)
        for name, link in self._share_again(shared_before):
            if link not in affected.setdefault(name, []):
                affected[name].append(link)
        return affected

    def repair(self, repaired: Elements) -> None:
        self.version += 1
        down_nodes = self.ledger.down_nodes = self.ledger.down_nodes - repaired.nodes
        self.ledger.down_links -= {key for key in repaired.links if down_nodes.isdisjoint(key)}

    def fall_short(self, changes: Shortfall) -> None:
        self.version += 1
        self.ledger.fall_short(changes)

    def note_round_trips(self, round_trips_ms: Mapping[LinkKey, float]) -> None:
        self.version += 1
        self.round_trips_ms = FrozenMap(round_trips_ms)

    def apply(self, plan: Plan) -> None:
        """Carry out a plan that the verifier has passed."""
        for name in plan.networks():
            before = self.embeddings[name]
            hosts = {router: host for (of, router), host in plan.hosts.items() if of == name}
            routes = {link: route for (of, link), route in plan.routes.items() if of == name}
            standbys = {
                n: host for n, host in before.standbys.items() if host not in hosts.values()
            }
            standbys.update({n: host for (of, n), host in plan.standbys.items() if of == name})
            after = replace(
                before,
                hosts={**before.hosts, **hosts},
                routes={**before.routes, **routes},
                standbys=standbys,
                former_hosts={n: v for n, v in before.former_hosts.items() if n not in hosts},
                former_routes={n: v for n, v in before.former_routes.items() if n not in routes},
            )
            self._put(before, after)
        self._share_again()

    def broken(self) -> list[Embedding]:
        """List the networks with a router or a link down, by name."""
        return [self.embeddings[name] for name in sorted(self._broken)]

    def links_over(self, elements: Elements) -> list[VirtualLinkKey]:
        """List the virtual links that a failure of these elements would affect.

        Another thread may ask while the state changes, and gets each network as it then is.
        """
        return [
            (name, link)
            for name in self._networks_hit(elements)
            if (embedding := self.embeddings.get(name))
            for link in survivors(embedding, elements)[1]
        ]

    def _networks_hit(self, failed: Elements) -> list[str]:
        names = {name for name, _ in failed.routers}
        for node in failed.nodes:
            names.update(self._networks_on.get(node, ()))
        for link in failed.links:
            names.update(self._networks_on.get(link, ()))
        return sorted(names & self.embeddings.keys())

    def _drop(self, name: str) -> None:
        embedding = self.embeddings[name]
        self._put(embedding, Embedding(embedding.network, {}, {}))
        del self.embeddings[name]
        self._broken.discard(name)
        self._share_again()

    def _share_again(self, earlier: Mapping[str, Embedding] | None = None) -> list[VirtualLinkKey]:
        """Divide the pools anew. Return the links that now get less than they did in `earlier`."""
        if not self.sharing:
            return []
        squeezed = []
        sharing = [self.embeddings[name] for name in sorted(self.sharing)]
        for (name, link), shares in fair_shares(self.ledger, sharing).items():
            before = self.embeddings[name]
            route = replace(before.routes[link], shares=shares)
            if shares != before.routes[link].shares:
                self._put(before, replace(before, routes={**before.routes, link: route}))
            if earlier and name in earlier:
                demand = before.links[link]
                if self.embeddings[name].carried_bps(demand) < earlier[name].carried_bps(demand):
                    squeezed.append((name, link))
        return squeezed

    def _put(self, before: Embedding, after: Embedding) -> None:
        name, ledger = after.name, self.ledger
        used: set[str | LinkKey] = {*after.hosts.values(), *after.standbys.values()}
        for router in after.network.routers.values():
            if router.name in before.hosts:
                ledger.free_millicpu[before.hosts[router.name]] += router.millicpu
            if router.name in after.hosts:
                ledger.free_millicpu[after.hosts[router.name]] -= router.millicpu
        for link, route in before.routes.items():
            if after.routes.get(link) is not route:
                ledger.release_route(route)
        for link, route in after.routes.items():
            if before.routes.get(link) is not route:
                ledger.book_route(route)
                for path in route.paths:
                    used.update(path.nodes, path.links)
        for element in used - self._footprints[name]:
            self._networks_on[element].add(name)
        self._footprints[name] |= used
        self.embeddings[name] = after
        self.version += 1
        self.sharing.discard(name)
        for route in after.routes.values():
            if route.lost and any(path.pool is not None for path in route.paths):
                self.sharing.add(name)
        if after.whole:
            self._broken.discard(name)
        else:
            self._broken.add(name)


class Snapshot:
    """What a plugin sees: a read-only view of the state, valid for the length of one call."""

    def __init__(self, state: State, optical: bool = True, now_s: float = 0.0) -> None:
        self._state, self._optical = state, optical
        self.now_s = now_s
        """On the scenario's clock, which stands at 0 until its first networks are up."""

    @property
    def substrate(self) -> Substrate:
        return self._state.substrate

    @property
    def embeddings(self) -> Mapping[str, Embedding]:
        return MappingProxyType(self._state.embeddings)

    @property
    def round_trips_ms(self) -> Mapping[LinkKey, float]:
        """Of each link, by packets, if a strategy of the chain has a true `measure_round_trips`."""
        return self._state.round_trips_ms

    def broken(self) -> list[Embedding]:
        """List the networks with a router or a link down. What is down reserves nothing."""
        return [each for each in self._state.broken() if self._optical or not each.optical]

    def mended(self, shortfall: Shortfall, coming_up: Elements) -> "Snapshot":
        """Look at the state as it would be after what `Damage.after` gives."""
        return Snapshot(self._state.mended(shortfall, coming_up), self._optical, self.now_s)

    def ledger(self) -> Ledger:
        """Make a scratch ledger to book a plan against."""
        return self._state.ledger.fork()

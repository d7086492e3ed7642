"""A controller that stands on a node: how long news and commands take, and where they cannot go.

They take the quickest way over the links that are up, by each link's own `delay_ms`.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise

from reknit.dataplane.forwarding.lags import Lag
from reknit.graph.distance import Spread
from reknit.model import Elements, Embedding, LinkKey, Plan, State, link_key
from reknit.model.embedding import walks
from reknit.v1.result_pb2 import AffectedLink
from reknit.wording import listed


def _or_zero(ms: float) -> float:
    """Count no delay for a node that cannot be reached: it acts on its own, if at all."""
    return 0.0 if ms == math.inf else ms


class Reach:
    def __init__(self, state: State, node: str) -> None:
        self._state, self._substrate, self._node = state, state.substrate, node
        self._down: frozenset[LinkKey] = frozenset()
        self._spreads: dict[frozenset[str], Spread] = {}

    @property
    def is_down(self) -> bool:
        return self._node in self._state.ledger.down_nodes

    @property
    def is_cut_off(self) -> bool:
        """Say whether there is a node that is up, and that it cannot reach."""
        up = self._substrate.real_nodes.keys() - self._state.ledger.down_nodes
        return self.is_down or not all(map(self._reaches, up))

    def news_ms(self, elements: Elements, networks: Iterable[Embedding]) -> float:
        """Say how long the last report takes, each sent by the nearest node that saw it."""
        real_links, whole = self._substrate.real_links, self._substrate.whole
        seen_at = [
            *map(self._substrate.neighbours, elements.nodes),
            *(real_links[whole(key)].key for key in elements.causes().links),
            *([host] for each in networks for host in _hosts_of(elements, each)),
        ]
        return max((_or_zero(min(map(self._way_ms, at), default=0)) for at in seen_at), default=0)

    def of_commands(self, news_ms: float) -> Lag:
        return lambda link, host: _or_zero(news_ms + self._way_ms(host))

    def of_alarm(self, failed: Elements, before: Embedding) -> Lag:
        """Give the delays of protection: the nodes that see a path break signal to its ends."""

        def lag(link: str | None, host: str) -> float:
            broken = (
                hop
                for walk in (walks(before, link, self._substrate) if link else ())
                for hop in pairwise(walk)
                if link_key(*hop) in failed.links
            )
            seen_at = {node for hop in list(broken) or failed.links for node in hop}
            return _or_zero(self._from({*seen_at, *_hosts_of(failed, before)}).to(host))

        return lag

    def part_of(self, plan: Plan) -> Plan:
        """Keep the part of a plan that the controller has heard of and can send commands for."""
        embeddings = self._state.embeddings
        hosts = {
            (name, router): host
            for (name, router), host in plan.hosts.items()
            if self._reaches(host)
            and self._hears_of(embeddings[name].former_hosts.get(router, host))
        }
        left_down, routes = plan.hosts.keys() - hosts.keys(), {}
        for (name, link), route in plan.routes.items():
            ends = embeddings[name].links[link]
            has_ends = left_down.isdisjoint([(name, ends.a), (name, ends.b)])
            if has_ends and self._reaches(route.paths[0].nodes[0]):
                routes[name, link] = route
        standbys = {key: host for key, host in plan.standbys.items() if self._reaches(host)}
        if (hosts, routes, standbys) == (plan.hosts, plan.routes, plan.standbys):
            return plan
        return Plan(hosts, routes, standbys)

    def cut_off_text(self, links: Iterable[AffectedLink]) -> str:
        """Word a warning if links stay down because the controller cannot reach them."""
        unheard: set[str] = set()
        for each in (each for each in links if not each.restored):
            embedding = self._state.embeddings[each.network]
            hosts, link = {**embedding.former_hosts, **embedding.hosts}, embedding.links[each.name]
            unheard.update(hosts[r] for r in (link.a, link.b) if not self._hears_of(hosts[r]))
        if not unheard:
            return ""
        if self.is_down:
            down = f"the controller's node {self._node} is down"
            return f"{down}, so it recovers nothing until it is back"
        apart = f"the controller on {self._node} is cut off from {listed(sorted(unheard))}"
        return f"{apart}, so it recovers nothing there until it is back"

    def _hears_of(self, node: str) -> bool:
        is_down = node in self._state.ledger.down_nodes
        return any(map(self._reaches, self._substrate.neighbours(node) if is_down else [node]))

    def _reaches(self, node: str) -> bool:
        return self._way_ms(node) < math.inf

    def _way_ms(self, node: str) -> float:
        return self._from([self._node]).to(node)

    def _from(self, nodes: Iterable[str]) -> Spread:
        ledger = self._state.ledger
        if ledger.down_links != self._down:
            self._down, self._spreads = frozenset(ledger.down_links), {}
        if (sources := frozenset(nodes) - ledger.down_nodes) not in self._spreads:
            self._spreads[sources] = Spread(self._substrate, self._delay_ms, *sources)
        return self._spreads[sources]

    def _delay_ms(self, key: LinkKey) -> float:
        return math.inf if key in self._down else self._substrate.links[key].delay_ms or 0.0


def _hosts_of(failed: Elements, before: Embedding) -> Iterator[str]:
    places = {**before.standbys, **before.hosts}
    return (places[r] for name, r in failed.routers if name == before.name and r in places)

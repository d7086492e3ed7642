"""The simulator: the same controller and plugins, without a kernel or packets."""

from collections.abc import Mapping

from reknit.backends.base import Notices, Observation
from reknit.dataplane.forwarding.lags import Defer, Lag
from reknit.model import Direction, Elements, Embedding, Impairment, RouterKey, Substrate, silenced


class Simulation:
    """Reports failures as a kernel would, so the controller takes the same decisions."""

    def __init__(self, substrate: Substrate, has_heartbeats: bool) -> None:
        self._has_heartbeats = has_heartbeats
        self._impaired: dict[Direction, Impairment] = {}
        self._frozen: set[RouterKey] = set()
        self._substrate = substrate
        self._broken = Elements()
        self._reported = Elements()
        self._running: dict[str, set[str]] = {}
        self._crashed: set[RouterKey] = set()
        self.notices, self._has_news = Notices(self._wake), False

    def fileno(self) -> None:
        return None

    def has_news(self) -> bool:
        return self._has_news

    def observe(self) -> Observation:
        self._has_news = False
        down = self._broken | Elements(links=self._substrate.links_of(self._broken.nodes))
        failed = down - self._reported | Elements(routers=frozenset(self._crashed))
        repaired = self._reported - down
        self._reported = down
        self._crashed.clear()
        return Observation(failed, repaired)

    def install(
        self, embedding: Embedding, defer: Defer | None = None, lag: Lag | None = None
    ) -> None:
        self._running[embedding.name] = {*embedding.hosts, *embedding.standbys}

    def retire(self, routers: frozenset[RouterKey]) -> frozenset[RouterKey]:
        return routers

    def remove(self, network: str) -> None:
        self._running.pop(network, None)

    def strike(self, elements: Elements) -> None:
        self._broken |= Elements(elements.nodes, elements.links)
        for network, router in elements.routers:
            if router in self._running.get(network, ()):
                self._crashed.add((network, router))

    def mend(self, elements: Elements, held: Elements) -> None:
        self._broken -= elements - held

    def impair(self, changes: Mapping[Direction, Impairment]) -> None:
        self._impaired = {
            way: each for way, each in (self._impaired | dict(changes)).items() if each.loss
        }

    def freeze(self, router: RouterKey, frozen: bool) -> None:
        self._frozen = self._frozen | {router} if frozen else self._frozen - {router}

    def frozen(self, network: str) -> set[str]:
        return {router for of, router in self._frozen if of == network}

    def unheard(self, repaired: Elements) -> Elements:
        """Loss short of all is never found here, as that is a matter of chance."""
        return silenced(self._impaired) if self._has_heartbeats else Elements()

    def _wake(self) -> None:
        self._has_news = True

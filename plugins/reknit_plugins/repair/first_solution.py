"""A solution for the integer program to start from: the solver is slow to find one."""

import math
import time
from random import Random

from reknit.graph import Priced, cheapest_costs, cheapest_path
from reknit.model import Draft, Embedding, Hop, Route, VirtualLink
from reknit_plugins.repair.needs import Needs

_TRIES = 12


def first_solution(needs: Needs, random: Random, deadline: float) -> tuple[Draft, set[str]]:
    """Restore networks in turn, the lightest first, and keep the best of a few shuffled tries."""
    best = Draft(needs.mended), set[str]()
    for number in range(_TRIES):
        attempt, restored = _Attempt(needs, random.uniform(0, 8) if number else 2), set[str]()
        weights = {
            each.name: sum(link.bandwidth_bps for link in each.missing_links())
            * (random.uniform(1, 2) if number else 1)
            for each in needs.broken
        }
        for embedding in sorted(needs.broken, key=lambda each: weights[each.name]):
            if time.monotonic() < deadline and attempt.restore(embedding):
                restored.add(embedding.name)
        best = max(best, (attempt.draft, restored), key=lambda each: len(each[1]))
        if len(restored) == len(needs.broken):
            break
    return best


class _Attempt:
    def __init__(self, needs: Needs, budget_weight: float) -> None:
        """A step costs its share of what a link has free, plus its weighted share of the budget."""
        self._needs, self._budget_weight = needs, budget_weight
        self.draft = Draft(needs.mended)

    def restore(self, embedding: Embedding) -> bool:
        """All of it, or nothing."""
        draft, links = self.draft, embedding.missing_links()
        waiting = list(embedding.down_routers())
        fits = self._route(embedding, links)
        while fits and waiting:
            waiting.sort(key=lambda router: len(self._ties(embedding, router, links)))
            fits = self._place(embedding, waiting.pop(), links) and self._route(embedding, links)
        if fits and self._needs.affords(draft):
            return True
        for link in links:
            if (embedding.name, link.name) in draft.routes:
                draft.unroute(embedding, link)
        for router in embedding.down_routers():
            if host := draft.hosts.pop((embedding.name, router), None):
                draft.ledger.free_millicpu[host] += embedding.network.routers[router].millicpu
        return False

    def _ties(
        self, embedding: Embedding, router: str, links: list[VirtualLink]
    ) -> list[tuple[str, int]]:
        own = (link for link in links if router in (link.a, link.b))
        ends = ((self.draft.host(embedding, v.other_end(router)), v.bandwidth_bps) for v in own)
        return [(host, bps) for host, bps in ends if host]

    def _place(self, embedding: Embedding, router: str, links: list[VirtualLink]) -> bool:
        draft, millicpu = self.draft, embedding.network.routers[router].millicpu
        ties = self._ties(embedding, router, links)
        rows = [cheapest_costs(self._room(bps), host, 0) for host, bps in ties]

        def cost(node: str) -> tuple[float, int]:
            free = draft.ledger.free_millicpu[node]
            spent = self._budget_weight * self._needs.cpu.budget_share(node, millicpu, free)
            ways = sum(row.get(node, math.inf) for row in rows)
            return ways + spent, -draft.ledger.free_bps_at(node)

        if host := min(draft.free_hosts(embedding, router), key=cost, default=None):
            draft.place(embedding, router, host)
        return host is not None

    def _route(self, embedding: Embedding, links: list[VirtualLink]) -> bool:
        draft = self.draft
        for link in links:
            ends = draft.ends(embedding, link)
            if ends and (embedding.name, link.name) not in draft.routes:
                if not (nodes := cheapest_path(self._room(link.bandwidth_bps), *ends, 0)):
                    return False
                draft.route(embedding, link, Route.along(nodes, link.bandwidth_bps))
        return True

    def _room(self, bps: int) -> Priced:
        ledger, shortage = self.draft.ledger, self._needs.bps

        def price(node: str, hop: Hop) -> float | None:
            if (free := ledger.free_bps[hop.link]) < bps:
                return None
            spent = self._budget_weight * shortage.budget_share(hop.link, bps, free)
            return max(1, bps) / max(1, free) + spent

        return Priced(ledger, price)

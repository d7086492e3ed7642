"""Algorithm 1 of chapter 2 of Shahriar's thesis: the links to add, and those to keep apart."""

import math
from collections.abc import Iterable
from itertools import islice, product

from reknit.graph import Priced, disjoint_paths
from reknit.model import Ledger, LinksAt, VirtualLink, Way, links_at
from reknit_plugins.embedding.apart import Apart
from reknit_plugins.embedding.connectivity.options import parallels
from reknit_plugins.embedding.hosts import Choices

_MOST_PAIRS = 25


def augment(ledger: Ledger, requested: Iterable[VirtualLink], choices: Choices, k: int) -> Apart:
    """Grow a k-protected component, one router at a time. The network must be connected."""
    links = {link.name: link for link in requested}
    incident = links_at(choices, links.values())
    seed = max(incident, key=lambda router: len(incident[router]))
    component, families = [seed], []
    for router in component:
        leaving = [link for link in incident[router] if link.other_end(router) not in component]
        scores = {
            v.name: _score(ledger, v, len(incident[v.other_end(router)]), choices, k)
            for v in leaving
        }
        for link in sorted(leaving, key=lambda v: (scores[v.name], v.bandwidth_bps)):
            if (newcomer := link.other_end(router)) not in component:
                ways = _ways_to(incident, newcomer, set(component), k + 1)  # Line 21.
                for extra in islice(parallels(link, links), k + 1 - len(ways)):  # Lines 22 to 24.
                    links[extra.name] = extra
                    ways.append((extra.name,))
                families.append(ways)
                component.append(newcomer)
    apart = Apart(links.values())
    for ways in families:
        apart.separate(ways)  # Lines 25 to 28.
    return apart


def _score(ledger: Ledger, link: VirtualLink, degree: int, choices: Choices, k: int) -> float:
    """Estimate what a link costs with the parallel ones that it may need: lines 11 to 18."""
    if degree > k:
        return math.inf
    count = k + 2 - degree
    if len(choices[link.a]) * len(choices[link.b]) > _MOST_PAIRS:
        return link.bandwidth_bps * (2 * count - 1)  # As for neighbours: one hop, and then two.
    hops, best = Priced(ledger, lambda node, hop: 1.0).hops, math.inf
    for a, b in product(choices[link.a], choices[link.b]):
        if a != b and len(trails := disjoint_paths(hops, a, b, count)) == count:
            best = min(best, link.bandwidth_bps * sum(len(trail.links) for trail in trails))
    return best


def _ways_to(incident: LinksAt, router: str, component: set[str], count: int) -> list[Way]:
    """Find link-disjoint ways from a router to the component, which is treated as one router."""
    inside = min(component)
    steps: dict[str, list[tuple[str, str, float]]] = {inside: []}
    for here in incident.keys() - component:
        peers = ((link.other_end(here), link) for link in incident[here])
        steps[here] = [
            (inside if peer in component else peer, v.name, 1 + v.bandwidth_bps)
            for peer, v in peers
        ]
    return [tuple(trail.links) for trail in disjoint_paths(steps, router, inside, count)]

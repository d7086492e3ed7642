"""The failures that a campaign's `each` goes through."""

import math
from collections.abc import Sequence
from random import Random

from reknit.model import Substrate
from reknit.records.describe import link_ends, names_of
from reknit.scenarios.generators.network_faults import FAULTS_IN
from reknit.v1.scenario_pb2 import Fault, LinkEnds, Scenario
from reknit.wording import ends_text

KINDS = ("node", "link", "risk", "link-or-node", "link-pair", *FAULTS_IN)

Failure = tuple[str, ...]
"""A kind and the names in it. Empty means the scenario's own faults.

A link is its two nodes, and its name if it has one. In a pair, both are spelled alike.
"""


class Failures:
    """The failures of one kind, by position. Pairs of links are too many to keep in a list."""

    def __init__(self, kind: str, substrate: Substrate, scenario: Scenario) -> None:
        self._kind = kind
        links = list(map(names_of, link_ends(substrate, substrate.real_links)))
        nodes = [(node,) for node in substrate.real_nodes]
        self._elements: Sequence[tuple[str, ...]] = nodes if kind == "node" else links
        if kind == "risk":
            self._elements = [(risk,) for risk in substrate.risks]
        elif kind == "link-or-node":
            self._elements = [*links, *nodes]
        elif kind in FAULTS_IN:
            at_s = strike_s(scenario)
            present = (
                n for n in scenario.networks if not n.lifetime_s or n.arrive_s + n.lifetime_s > at_s
            )
            self._elements = [names for each in present for names in FAULTS_IN[kind](each)]
        self.count = (
            math.comb(len(self._elements), 2) if kind == "link-pair" else len(self._elements)
        )

    def positions(self, sample: int | None, seed: int) -> Sequence[int]:
        if sample is None or sample >= self.count:
            return range(self.count)
        return sorted(Random(f"{seed}/sample").sample(range(self.count), sample))

    def at(self, position: int) -> Failure:
        if self._kind == "link-or-node":
            return "link" if len(names := self._elements[position]) > 1 else "node", *names
        if self._kind != "link-pair":
            return self._kind, *self._elements[position]
        later = (1 + math.isqrt(1 + 8 * position)) // 2
        pair = self._elements[position - math.comb(later, 2)], self._elements[later]
        width = max(map(len, pair))
        return self._kind, *(name for link in pair for name in (*link, "")[:width])


def strike_s(scenario: Scenario) -> float:
    return max([scenario.warm_up_s, *(network.arrive_s for network in scenario.networks)])


def faults_of(failure: Sequence[str], scenario: Scenario) -> list[Fault]:
    """They strike once the last network has arrived, and the warm-up is over."""
    kind, *names = failure
    at_s = strike_s(scenario)
    if kind == "node":
        return [Fault(at_s=at_s, node_down=names[0])]
    if kind == "risk":
        return [Fault(at_s=at_s, risk_down=names[0])]
    if kind in FAULTS_IN:
        network = next(each for each in scenario.networks if each.name == names[0])
        (fault := FAULTS_IN[kind](network)[tuple(names)]).at_s = at_s
        return [fault]
    return [Fault(at_s=at_s, link_down=link) for link in _links(kind, names)]


def _links(kind: str, names: Sequence[str]) -> list[LinkEnds]:
    half = len(names) // 2
    parts = (names[:half], names[half:]) if kind == "link-pair" else (names,)
    return [LinkEnds(**dict(zip(("a", "b", "name"), part, strict=False))) for part in parts]


def failure_label(failure: Sequence[str]) -> str:
    if not failure:
        return "scenario"
    kind, *names = failure
    if kind in ("node", "risk", *FAULTS_IN):
        return f"{kind} {'/'.join(names)}"
    return ", ".join(map(ends_text, _links(kind, names)))

"""The failures that a campaign's `each` goes through."""

import math
from collections.abc import Sequence
from random import Random

from reknit.model import Substrate
from reknit.scenarios.generators.network_faults import FAULTS_IN
from reknit.v1.scenario_pb2 import Fault, LinkEnds, Scenario

KINDS = ("node", "link", "link-or-node", "link-pair", *FAULTS_IN)

Failure = tuple[str, ...]
"""A kind and the names in it. Empty means the scenario's own faults."""


class Failures:
    """The failures of one kind, by position. Pairs of links are too many to keep in a list."""

    def __init__(self, kind: str, substrate: Substrate, scenario: Scenario) -> None:
        self._kind = kind
        self._elements: Sequence[tuple[str, ...]] = list(substrate.links)
        if kind == "node":
            self._elements = [(node,) for node in substrate.nodes]
        elif kind == "link-or-node":
            self._elements = [*self._elements, *((node,) for node in substrate.nodes)]
        elif kind in FAULTS_IN:
            at_s = _last_arrival_s(scenario)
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
            return "link" if len(names := self._elements[position]) == 2 else "node", *names
        if self._kind != "link-pair":
            return self._kind, *self._elements[position]
        later = (1 + math.isqrt(1 + 8 * position)) // 2
        return self._kind, *self._elements[position - math.comb(later, 2)], *self._elements[later]


def _last_arrival_s(scenario: Scenario) -> float:
    return max((network.arrive_s for network in scenario.networks), default=0)


def faults_of(failure: Sequence[str], scenario: Scenario) -> list[Fault]:
    """They strike once the last network has arrived."""
    kind, *names = failure
    at_s = _last_arrival_s(scenario)
    if kind == "node":
        return [Fault(at_s=at_s, node_down=names[0])]
    if kind in FAULTS_IN:
        network = next(each for each in scenario.networks if each.name == names[0])
        (fault := FAULTS_IN[kind](network)[tuple(names)]).at_s = at_s
        return [fault]
    return [
        Fault(at_s=at_s, link_down=LinkEnds(a=a, b=b))
        for a, b in zip(names[::2], names[1::2], strict=True)
    ]


def failure_label(failure: Sequence[str]) -> str:
    if not failure:
        return "scenario"
    kind, *names = failure
    if kind in ("node", *FAULTS_IN):
        return f"{kind} {'/'.join(names)}"
    return ", ".join(f"link {a}-{b}" for a, b in zip(names[::2], names[1::2], strict=False))

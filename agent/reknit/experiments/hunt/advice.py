"""Proposes changes that remove findings, one upon another, and proves each by hunting again."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from statistics import fmean
from typing import NamedTuple

from reknit.errors import InvalidInput
from reknit.experiments.hunt.ground import Found, Ground
from reknit.experiments.hunt.sets import SetHunt
from reknit.experiments.hunt.trials import Trials
from reknit.graph import distances_of
from reknit.model import Substrate, link_key
from reknit.records.describe import names_of
from reknit.v1.scenario_pb2 import Link, LinkEnds, Scenario, Strategy
from reknit.wording import ends_text, listed

_MOST_CHANGES, _MOST_PROOFS, _OF_A_KIND, _MOST_SCREENED = 12, 3, 4, 300
_MOST_SIDE = 30
# In fibres of the mean length. They only put changes of different kinds in order.
_CAPACITY, _PROTECTION, _STANDBY, _RECOVERY = 0.3, 0.2, 0.1, 0.01


class Change(NamedTuple):
    text: str
    cost: float
    scenario: Scenario


def advise(
    ground: Ground,
    found: Sequence[Found],
    trials: Trials,
    hunt_again: Callable[[Scenario], tuple[Ground, SetHunt]],
    notes: list[str],
) -> Iterator[tuple[Change, int]]:
    """Yield each change with the number of findings that are left."""
    for _ in range(_MOST_CHANGES):
        for change in _best_first(ground, found, trials)[:_MOST_PROOFS]:
            try:
                changed, proof = hunt_again(change.scenario)
            except InvalidInput:
                continue
            if not proof.is_exhaustive:
                notes.append(
                    f"the advice ends where a proof was not exhaustive: {proof.notes()[0]}"
                )
                return
            # To refuse a network is no way to protect it.
            if len(left := proof.found()) < len(found) and {*changed.routers} >= {*ground.routers}:
                ground, found = changed, left
                yield change, len(left)
                break
        else:
            break
    if found:
        notes.append("the advice leaves findings that none of its changes removes")


def _name(links: Iterable[LinkEnds], substrate: Substrate) -> None:
    """Keep what means one link from also meaning a fibre that is laid beside it."""
    for ends in (each for each in links if each.a and not each.name):
        ends.name = substrate.real_links[link_key(ends.a, ends.b)].label


def _best_first(ground: Ground, found: Sequence[Found], trials: Trials) -> list[Change]:
    """Try each change on the worst findings alone, and rank it by what one removal costs."""
    changes, prices = list(_Proposals(ground, found)), {}
    sets = [list(map(copy, each.finding.faults)) for each in found[:_MOST_SCREENED]]
    _name((fault.link_down for faults in sets for fault in faults), ground.substrate)
    for at, change in enumerate(changes):
        scenario = copy(change.scenario)
        scenario.ClearField("checks")
        if removed := sum(each.get("verdict") == "passed" for each in trials.play(scenario, sets)):
            prices[at] = change.cost / removed
    return [changes[at] for at in sorted(prices, key=prices.__getitem__)]


class _Proposals:
    def __init__(self, ground: Ground, found: Sequence[Found]) -> None:
        self._base, self._substrate = ground.resolved, ground.substrate
        self._outcomes = [each.outcome for each in found]
        self._distances = distances_of(ground.substrate)
        lengths = [self._distances.between(v.a, v.b) for v in ground.substrate.real_links.values()]
        self._usual = fmean(lengths or [1]) or 1

    def __iter__(self) -> Iterator[Change]:
        return itertools.chain(
            self._fibres(), self._capacity(), self._standbys(), self._strategies()
        )

    def _length(self, a: str, b: str) -> float:
        return (
            max(0.01, self._distances.between(a, b) / self._usual)
            if self._distances.has_coordinates
            else 1
        )

    def _fibres(self) -> Iterator[Change]:
        """Offer those that would bridge the most cuts for their length."""
        bridged = Counter[tuple[str, str]]()
        for outcome in self._outcomes:
            if "ends" in outcome:
                bridged[link_key(*outcome["ends"])] += 1
            side = outcome.get("side", ())
            others = (
                [node for node in self._substrate.real_nodes if node not in side] if side else ()
            )
            bridged.update(link_key(a, b) for a in side[:_MOST_SIDE] for b in others)
        for a, b in sorted(bridged, key=lambda ends: self._length(*ends) / bridged[ends])[
            :_OF_A_KIND
        ]:
            scenario, text = copy(self._base), f"add a fibre from {a} to {b}"
            _name(
                (ends for risk in scenario.substrate.risks for ends in risk.links), self._substrate
            )
            scenario.substrate.links.append(fibre := self._fibre(a, b))
            text += f" ({fibre.length_km:.0f} km)" * fibre.HasField("length_km")
            yield Change(text, self._length(a, b), scenario)

    def _fibre(self, a: str, b: str) -> Link:
        """Make one like the widest link at its ends. With coordinates, it runs straight."""
        links = self._base.substrate.links
        near = [link for link in links if {link.a, link.b} & {a, b}] or links or [Link()]
        fibre = copy(max(near, key=lambda link: link.capacity_mbps))
        if self._distances.has_coordinates:
            km, like_km = (
                self._distances.between(a, b),
                self._distances.between(fibre.a or a, fibre.b or b),
            )
            ratio = max(1, km) / max(1, like_km)
            fibre.length_km = round(km, 1)
            if fibre.HasField("delay_ms"):
                fibre.delay_ms = round(fibre.delay_ms * ratio, 4)
            if fibre.HasField("mtbf_h"):
                fibre.mtbf_h /= ratio
        taken = {link.name for link in links}
        fibre.a, fibre.b = a, b
        fibre.name = next(name for n in itertools.count(1) if (name := f"new{n}") not in taken)
        fibre.ClearField("attributes")
        return fibre

    def _capacity(self) -> Iterator[Change]:
        cuts = [tuple(map(tuple, each["full"])) for each in self._outcomes if each.get("full")]
        single = Counter((names,) for cut in cuts for names in cut).most_common(_OF_A_KIND)
        everything = [(tuple({names: None for cut in cuts for names in cut}), 0)] * bool(cuts)
        for full in dict.fromkeys(
            each for each, _ in (*single, *Counter(cuts).most_common(2), *everything)
        ):
            scenario = copy(self._base)
            links = [link for link in scenario.substrate.links if names_of(link) in full]
            for link in links:
                link.capacity_mbps *= 2
            text = f"double the capacity of {listed(list(map(ends_text, links)))}"
            yield Change(text, _CAPACITY * sum(self._length(v.a, v.b) for v in links), scenario)

    def _standbys(self) -> Iterator[Change]:
        lacking = Counter(tuple(each["router"]) for each in self._outcomes if "router" in each)
        for (name, router_name), _ in lacking.most_common(_OF_A_KIND):
            scenario = copy(self._base)
            network = next(each for each in scenario.networks if each.name == name)
            router = next(each for each in network.routers if each.name == router_name)
            taken = {n for each in network.routers for n in (each.host, *each.locations)}
            taken |= {each.host for each in network.standbys}
            free = [node for node in self._substrate.real_nodes if node not in taken]
            if not (router.locations and free):
                continue
            node = min(free, key=lambda node: self._distances.between(node, router.locations[0]))
            router.locations.append(node)
            members = (*network.routers, *network.standbys, *network.endpoints)
            names = {each.name for each in members}  # type: ignore[attr-defined]
            standby = next(n for at in itertools.count(1) if (n := f"s{at}") not in names)
            network.standbys.add(name=standby, host=node)
            yield Change(f"give {name}/{router_name} a standby on {node}", _STANDBY, scenario)

    def _strategies(self) -> Iterator[Change]:
        missed = [each for each in self._outcomes if each["cause"] in ("strategy", "unknown")]
        for name, _ in Counter(n for each in missed for n in each["networks"]).most_common(
            _OF_A_KIND
        ):
            scenario = copy(self._base)
            network = next(each for each in scenario.networks if each.name == name)
            if network.embedder.name != "fbs":
                network.embedder.CopyFrom(Strategy(name="fbs"))
                yield Change(f"protect {name} with backup paths, by fbs", _PROTECTION, scenario)
        if missed and self._base.HasField("recovery"):
            (scenario := copy(self._base)).ClearField("recovery")
            yield Change("recover with the default strategies", _RECOVERY, scenario)

"""Draws faults from a failure process."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from random import Random

from reknit.inputs import Problems
from reknit.limits import LARGEST_AMOUNT
from reknit.model import FailureRate, Substrate
from reknit.model.geography import great_circle_km
from reknit.records.describe import link_ends
from reknit.scenarios.generators.network_faults import FAULTS_IN, Names
from reknit.scenarios.generators.requests import end_of
from reknit.v1.scenario_pb2 import (
    FailureProcess,
    Fault,
    Group,
    Network,
    Region,
    Scenario,
)
from reknit.wording import counted, fault_text, listed

KINDS = ("link", "node", "risk", "rates", "region", "group", *FAULTS_IN)
_MOST_FAULTS = 100_000

_Picker = Callable[[Random, float], Fault | None]
"""Draws what fails at a time, if anything is there."""


def draw_failures(
    problems: Problems,
    field: str,
    wanted: FailureProcess,
    substrate: Substrate,
    so_far: Scenario,
    seed: str,
    trial: bool = False,
) -> list[Fault]:
    """Without a rate, all strike at once. A node or a link that is down may be drawn again."""
    problems.known(f"{field}.kind", "kind", wanted.kind, KINDS)
    rate = problems.amount(wanted, field, "rate_per_s", None, least=1e-9)
    repair_s = problems.amount(wanted, field, "mean_repair_s", None, least=1e-9)
    now_s = problems.amount(wanted, field, "from_s", 0.0)
    arrivals_s, end_s = sorted(each.arrive_s for each in so_far.networks), end_of(so_far)
    until_s = problems.amount(wanted, field, "until_s", None)
    count = problems.amount(wanted, field, "count", None, most=_MOST_FAULTS)
    if now_s >= end_s:
        ending = f"the run ends at duration_s, which is {end_s:g}"
        problems.add(f"{field}.from_s", f"is {now_s:g}, but {ending}")
    if wanted.kind == "rates":
        last_s = min(end_s, until_s or so_far.duration_s or max(arrivals_s, default=0))
        return _by_rates(problems, field, wanted, substrate, now_s, last_s, seed)
    if rate and count is None:
        if not (until_s := until_s or so_far.duration_s or max(arrivals_s, default=0)):
            lack = "needs count or until_s, since there is no duration_s and no later arrival"
            problems.add(field, lack)
        elif rate * (min(until_s, end_s) - now_s) > _MOST_FAULTS:
            problems.add(field, f"would give over {_MOST_FAULTS} faults")
    if wanted.one_per_network:
        if wanted.kind not in FAULTS_IN:
            problems.add(f"{field}.one_per_network", f"is for the kinds {', '.join(FAULTS_IN)}")
        elif count is not None and count > len(so_far.networks) and not trial:
            lack = f"there are only {counted(len(so_far.networks), 'network')}"
            problems.add(f"{field}.count", f"is {count:g}, and {lack}")
    problems.raise_any()
    pick = _picker(problems, field, wanted, substrate, so_far)
    problems.raise_any()
    clock, places, faults = Random(f"{seed}/clock"), Random(f"{seed}/places"), list[Fault]()
    while len(faults) < (count if count is not None else 2 * _MOST_FAULTS if rate else 1):
        now_s += clock.expovariate(rate) if rate else 0
        at_s = round(now_s, 6)
        if at_s >= end_s or (until_s is not None and now_s > until_s):
            break
        if (fault := pick(places, at_s)) is not None:
            faults.append(fault)
            fault.at_s = at_s
            if repair_s:
                fault.duration_s = max(1e-6, round(clock.expovariate(1 / repair_s), 6))
        elif rate and at_s < arrivals_s[-1]:  # The process has no memory, so it can skip ahead.
            now_s = arrivals_s[bisect_right(arrivals_s, at_s)]
        else:
            if not (rate or trial):
                problems.add(f"{field}.from_s", f"too few networks are there at {at_s:g} s")
            break
    return faults


def _single_faults(substrate: Substrate, kind: str) -> list[tuple[Fault, FailureRate | None]]:
    if kind == "node":
        return [(Fault(node_down=name), each.rate) for name, each in substrate.real_nodes.items()]
    if kind == "risk":
        return [(Fault(risk_down=name), each.rate) for name, each in substrate.risks.items()]
    links = zip(
        link_ends(substrate, substrate.real_links), substrate.real_links.values(), strict=True
    )
    return [(Fault(link_down=ends), link.rate) for ends, link in links]


def _by_rates(
    problems: Problems,
    field: str,
    wanted: FailureProcess,
    substrate: Substrate,
    from_s: float,
    until_s: float,
    seed: str,
) -> list[Fault]:
    """Let each element work and be repaired in turn, for exponential times. All work at first."""
    for each, _ in wanted.ListFields():
        if each.name not in ("kind", "from_s", "until_s"):
            problems.add(f"{field}.{each.name}", "has no effect on the kind rates")
    rated = [
        (fault, rate)
        for kind in ("link", "node", "risk")
        for fault, rate in _single_faults(substrate, kind)
        if rate
    ]
    hours = (until_s - from_s) / 3600
    if not rated:
        problems.add(field, "needs mtbf_h or cuts_per_1000km_year somewhere in the substrate")
    elif not until_s:
        problems.add(field, "needs until_s, since there is no duration_s and no later arrival")
    elif sum(hours / (rate.mtbf_h + rate.mttr_h) for _, rate in rated) > _MOST_FAULTS:
        problems.add(field, f"would give over {_MOST_FAULTS} faults")
    problems.raise_any()
    faults = []
    for fault, (mtbf_h, mttr_h) in rated:
        # A source of its own, so that a fibre more leaves the others' failures as they were.
        clock, at_s = Random(f"{seed}/{fault_text(fault)}"), from_s
        while (at_s := round(at_s + 3600 * clock.expovariate(1 / mtbf_h), 6)) < until_s:
            faults.append(drawn := copy(fault))
            repair_s = min(LARGEST_AMOUNT, 3600 * clock.expovariate(1 / mttr_h))
            drawn.at_s, drawn.duration_s = at_s, max(1e-6, round(repair_s, 6))
            at_s += drawn.duration_s
    return sorted(faults, key=lambda each: each.at_s)


def _picker(
    problems: Problems, field: str, wanted: FailureProcess, substrate: Substrate, so_far: Scenario
) -> _Picker:
    if wanted.kind == "region":
        return _regions(problems, field, wanted, substrate)
    if wanted.kind == "group":
        return _groups(problems, field, wanted, substrate)
    if faults_in := FAULTS_IN.get(wanted.kind):
        if not any(map(faults_in, so_far.networks)):
            problems.add(field, f"there is no {wanted.kind} to fail")
        return _InNetworks(so_far.networks, faults_in, wanted.one_per_network).pick
    faults = [fault for fault, _ in _single_faults(substrate, wanted.kind)]
    if not faults:
        problems.add(field, f"there is no {wanted.kind} to fail")
    return lambda random, at_s: copy(random.choice(faults))


class _InNetworks:
    """Draws among the networks that have arrived and not left. The times must not go back."""

    def __init__(
        self,
        networks: Iterable[Network],
        faults_in: Callable[[Network], Mapping[Names, Fault]],
        is_one_per_network: bool,
    ) -> None:
        self._to_come = deque(sorted(networks, key=lambda network: network.arrive_s))
        self._faults_in, self._is_one_per_network = faults_in, is_one_per_network
        self._there: dict[Names, tuple[Fault, float]] = {}
        """Each with the time at which its network leaves."""
        self._latest: dict[Names, Fault] = {}

    def pick(self, random: Random, at_s: float) -> Fault | None:
        """One whose last fault is not over is drawn only if there is no other."""
        while self._to_come and self._to_come[0].arrive_s <= at_s:
            network = self._to_come.popleft()
            leaves_s = round(network.arrive_s + (network.lifetime_s or math.inf), 9)
            self._there |= {key: (f, leaves_s) for key, f in self._faults_in(network).items()}
        self._there = {key: each for key, each in self._there.items() if at_s < each[1]}
        if not (keys := list(self._there)):
            return None
        if self._is_down(key := random.choice(keys), at_s):
            key = random.choice([k for k in keys if not self._is_down(k, at_s)] or keys)
        self._latest[key] = copy(self._there[key][0])
        if self._is_one_per_network:
            self._there = {k: each for k, each in self._there.items() if k[0] != key[0]}
        return self._latest[key]

    def _is_down(self, key: Names, at_s: float) -> bool:
        fault = self._latest.get(key)
        return fault is not None and at_s < fault.at_s + (fault.duration_s or math.inf)


def _regions(
    problems: Problems, field: str, wanted: FailureProcess, substrate: Substrate
) -> _Picker:
    """Centre each on a node."""
    nodes = list(substrate.real_nodes.values())
    if unplaced := [node.name for node in nodes if node.lat is None]:
        problems.add(
            field, f"needs lat and lon for every node, and these have none: {listed(unplaced)}"
        )
    if wanted.HasField("radius_km") == wanted.HasField("share"):
        problems.add(field, "needs either radius_km or share")
    radius_km = problems.amount(wanted, field, "radius_km", None)
    share = problems.amount(wanted, field, "share", 0, most=1)
    probability = problems.amount(wanted, field, "probability", None, most=1)

    def pick(random: Random, at_s: float) -> Fault:
        centre = random.choice(nodes)
        distances = sorted(great_circle_km(centre, node) or 0.0 for node in nodes)
        km = (
            distances[max(1, round(share * len(nodes))) - 1] + 0.001
            if radius_km is None
            else radius_km
        )
        return Fault(
            region_down=Region(
                lat=centre.lat, lon=centre.lon, radius_km=km, probability=probability
            )
        )

    return pick


def _groups(
    problems: Problems, field: str, wanted: FailureProcess, substrate: Substrate
) -> _Picker:
    """Take one of the given groups, or else some links that leave one node, as in one duct."""
    size = int(problems.amount(wanted, field, "group_size", 2, least=1))
    nodes = [node for node in substrate.real_nodes if len(substrate.hops[node]) >= size]
    if not (wanted.groups or nodes):
        problems.add(f"{field}.group_size", f"no node has {size} links")

    def pick(random: Random, at_s: float) -> Fault:
        if wanted.groups:
            return Fault(group_down=random.choice(wanted.groups))
        hops = random.sample(substrate.hops[random.choice(nodes)], size)
        return Fault(group_down=Group(links=link_ends(substrate, (hop.link for hop in hops))))

    return pick

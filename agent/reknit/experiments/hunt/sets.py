"""The hunt on `sim`: every set of up to K faults that strike together, the likeliest first."""

import math
import time
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import reduce
from heapq import heappop, heappush
from itertools import combinations
from operator import or_

from reknit.experiments.campaign.records import Record
from reknit.experiments.hunt.ground import PLANNED_KINDS, Found, Ground, Unit
from reknit.experiments.hunt.trials import Trials
from reknit.v1.hunt_pb2 import Availability
from reknit.wording import counted

_ROUND_S, _LARGEST_ROUND = 0.5, 2000
_Set = tuple[int, ...]


def likeliest_first(surprises: Sequence[float], most: int) -> Iterator[_Set]:
    """Yield every set of up to `most` places by the sum of their surprises, which must rise."""
    waiting: list[tuple[float, _Set]] = [(surprises[0], (0,))] if surprises else []
    while waiting:
        _, places = heappop(waiting)
        yield places
        if (following := places[-1] + 1) < len(surprises):
            for other in ((*places[:-1], following), (*places, following))[
                : 1 + (len(places) < most)
            ]:
                heappush(waiting, (sum(surprises[at] for at in other), other))


class SetHunt:
    def __init__(self, ground: Ground, kinds: Collection[str], most: int) -> None:
        self._ground, self._most = ground, most
        every = {kind: list(ground.units(kind)) for kind in PLANNED_KINDS}
        self._units = [unit for kind in PLANNED_KINDS if kind in kinds for unit in every[kind]]
        self._heaviest = max((unit.load_mbps or 0 for unit in self._units), default=0) or 1
        self._units.sort(key=self._surprise)
        self._failing: dict[_Set, Record] = {}
        rated = [unit for units in every.values() for unit in units if unit.rate]
        self._all_up = math.prod(1 - unit.down_share for unit in rated) if rated else 0.0
        self._known, self._down = self._all_up, Counter[str]()
        """The chance of the states that were judged, and of those in which each network is down."""
        self._doubts: list[str] = []
        self._is_whole, self.count = False, 0
        """The second is of the findings so far."""

    @property
    def has_units(self) -> bool:
        return bool(self._units)

    @property
    def is_exhaustive(self) -> bool:
        return self._is_whole and not self._doubts

    def run(self, trials: Trials, deadline: float) -> None:
        batch, size = list[_Set](), trials.width

        def play() -> int:
            started_s, scenario = time.monotonic(), self._ground.planned
            faults = [[self._units[at].fault for at in places] for places in batch]
            for places, outcome in zip(batch, trials.play(scenario, faults), strict=True):
                self._note(places, outcome)
            fitting = len(batch) * _ROUND_S / (time.monotonic() - started_s)
            batch.clear()
            return max(trials.width, min(int(fitting), 4 * size, _LARGEST_ROUND))

        for places in likeliest_first(list(map(self._surprise, self._units)), self._most):
            if time.monotonic() > deadline:
                return
            if batch and len(places) > max(map(len, batch)):  # Its subsets may spare it.
                size = play()
            if all(self._units[at].load_mbps is None for at in places):
                self._known += self._chance(places)
            elif self._chance(places) or not self._is_needless(places):
                batch.append(places)
                size = play() if len(batch) >= size else size
        play()
        self._is_whole = True

    def found(self) -> list[Found]:
        """List the minimal sets, by their loss, weighed by their chance where that is known."""
        found = []
        for places, outcome in self._failing.items():
            if not self._holds_a_failing_set(places):
                found.append(each := Found.of([self._units[at].fault for at in places], outcome))
                if chance := math.prod(self._units[at].down_share for at in places):
                    each.finding.probability = chance

        def harm(each: Found) -> tuple[float, ...]:
            finding = each.finding
            return finding.probability * finding.lost_mbps, finding.lost_mbps, finding.probability

        return sorted(found, key=harm, reverse=True)

    def availability(self) -> list[Availability]:
        """A state that was not judged counts as down for the one bound, and as up for the other."""
        ground = self._ground
        accepted = {network for network, _ in ground.routers} if self._all_up else ()
        return [
            Availability(
                network=each.name,
                least=max(0.0, min(1.0, self._known) - self._down[each.name]),
                most=1 - self._down[each.name],
            )
            for each in ground.resolved.networks
            if each.name in accepted and each.arrive_s + (each.lifetime_s or math.inf) > ground.at_s
        ]

    def notes(self) -> list[str]:
        notes = ["the budget ran out, so only the likeliest sets were tried"] * (not self._is_whole)
        if self._doubts:
            notes.append(
                f"{counted(len(self._doubts), 'set')} could not be judged: {self._doubts[0]}"
            )
        return notes

    def _surprise(self, unit: Unit) -> float:
        """Without a rate, the busier comes first, and all come after those with one."""
        if share := unit.down_share:
            return max(1e-6, math.log((1 - share) / share)) if share < 1 else 1e-6
        return 1000 - (unit.load_mbps or 0) / self._heaviest

    def _chance(self, places: _Set) -> float:
        """Give the share of the time in which these are down, and nothing else."""
        shares = (self._units[at].down_share for at in places)
        return self._all_up and self._all_up * math.prod(share / (1 - share) for share in shares)

    def _holds_a_failing_set(self, places: _Set) -> bool:
        smaller = (part for size in range(1, len(places)) for part in combinations(places, size))
        return any(part in self._failing for part in smaller)

    def _is_needless(self, places: _Set) -> bool:
        """Say whether it cannot be minimal: a part of it fails, or takes the same down."""
        targets = [self._units[at].target for at in places]
        for at, target in enumerate(targets if len(targets) > 1 else ()):
            if not target - reduce(or_, targets[:at] + targets[at + 1 :]):
                return True
        return self._holds_a_failing_set(places)

    def _note(self, places: _Set, outcome: Record) -> None:
        if "verdict" in outcome:
            self._known += (chance := self._chance(places))
            self._down.update(dict.fromkeys(outcome["down"], chance))
        if outcome.get("verdict") == "failed":
            self.count += not self._holds_a_failing_set(places)
            self._failing[places] = outcome
        elif outcome["error"] or outcome["verdict"] != "passed":
            self._doubts.append(outcome["error"] or outcome["unchecked"][0])

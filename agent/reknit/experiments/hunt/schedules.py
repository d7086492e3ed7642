"""The hunt with packets: seeded schedules of faults, shrunk and replayed if they fail."""

import time
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from copy import copy
from itertools import combinations
from random import Random

from reknit.experiments.campaign.records import Record, kind_of
from reknit.experiments.hunt.ground import Found, Ground, require_a_pass
from reknit.experiments.hunt.trials import Trials
from reknit.scenarios.generators.network_faults import FAULTS_IN
from reknit.v1.scenario_pb2 import Fault, LinkImpairment, Network, Scenario
from reknit.wording import counted, fault_text

LIVE_KINDS = "endpoint", "freeze", "partition", "virtual-link", "silent", "impair"
USUAL_LENGTH_S, REPLAYS = 10.0, 5
_OF_APPLICATIONS = "endpoint", "freeze", "partition"
_HALVINGS, _SHORTEST_S, _DRAWS = 3, 0.1, 20
_IMPAIRMENTS = {"loss_percent": 30}, {"delay_ms": 200}


def _partitions(network: Network, watchers: Collection[str]) -> Iterator[Fault]:
    """Part each server from the others: once from all, and once while the checks still reach it."""
    servers = [each.name for each in network.endpoints if each.name not in watchers]
    everyone = [each.name for each in network.endpoints]
    if len(everyone) < 2:
        yield from FAULTS_IN["partition"](network).values()
    for name in servers:
        for others in dict.fromkeys(
            tuple(n for n in ns if n != name) for ns in (servers, everyone)
        ):
            if others:
                (fault := Fault()).partition.network = network.name
                for side in ([name], others):
                    fault.partition.sides.add().extend(side)
                yield fault


def single_faults(ground: Ground) -> dict[str, list[Fault]]:
    """List by kind those that touch the traffic, and spare the places where checks run."""
    scenario, faults = ground.resolved, dict[str, list[Fault]]()
    watchers = {tuple(check.where.split("/", 1)) for check in scenario.checks}
    accepted = {name for name, _ in ground.routers}
    networks = [each for each in scenario.networks if each.name in accepted]
    sites = {e.at for n in networks for e in n.endpoints if (n.name, e.name) in watchers}
    for kind in ("link", "node", "risk", "router"):
        faults[kind] = [
            unit.fault
            for unit in ground.units(kind)
            if unit.load_mbps is not None
            and sites.isdisjoint(unit.target.nodes)
            and watchers.isdisjoint(unit.target.routers)
        ]
    cuts = [fault.link_down for fault in faults["link"]]
    faults["silent"] = [Fault(link_down=ends, silent=True) for ends in cuts]
    faults["impair"] = [
        Fault(link_impair=LinkImpairment(a=ends.a, b=ends.b, name=ends.name, **harm))  # type: ignore[arg-type]
        for ends in cuts
        for harm in _IMPAIRMENTS
    ]
    for kind, name in (
        ("endpoint", "endpoint"),
        ("freeze", "endpoint-freeze"),
        ("virtual-link",) * 2,
    ):
        inside = (each for network in networks for each in FAULTS_IN[name](network).items())
        faults[kind] = [fault for names, fault in inside if names not in watchers]
    faults["partition"] = [
        fault
        for each in networks
        for fault in _partitions(each, [member for of, member in watchers if of == each.name])
    ]
    return faults


def _names(schedule: Sequence[Fault]) -> frozenset[str]:
    return frozenset(map(fault_text, schedule))


class ScheduleHunt:
    def __init__(
        self, scenario: Scenario, ground: Ground, kinds: Collection[str], most: int
    ) -> None:
        self._scenario, self._most, self._random = scenario, most, Random(f"{scenario.seed}/hunt")
        self._faults = {k: each for k, each in single_faults(ground).items() if k in kinds and each}
        self._start_s, self._length_s = ground.at_s, scenario.duration_s - ground.at_s
        self._met = Counter[frozenset[str]]()
        """How often each fault, and each pair of them, has been in a schedule."""
        self._known: list[frozenset[str]] = []
        self._found: list[Found] = []
        self._unshrunk: list[tuple[list[Fault], Record]] = []
        self._doubts: list[str] = []
        self._passes = self._too_many = 0

    @property
    def has_units(self) -> bool:
        return bool(self._faults)

    @property
    def count(self) -> int:
        return len(self._found)

    def run(self, trials: Trials, backend: str, deadline: float) -> None:
        self._trials, searched = trials, 0
        require_a_pass(trials.play(self._scenario, [[]])[0], backend)
        while time.monotonic() < deadline:
            schedules = list(filter(None, (self._draw() for _ in range(trials.width))))
            if not (schedules or self._unshrunk):
                break
            for schedule, outcome in zip(schedules, self._play(schedules), strict=True):
                searched += 1
                if outcome:
                    self._unshrunk.append((schedule, outcome))
                else:
                    self._passes += 1
            # A new symptom goes first. A known one waits until the search has had half of the runs.
            symptoms = [_symptom(each.outcome) for each in self._found]
            self._unshrunk = [each for each in self._unshrunk if not self._is_known(each[0])]
            self._unshrunk.sort(key=lambda each: _symptom(each[1]) in symptoms)
            if self._unshrunk:
                is_new = _symptom(self._unshrunk[0][1]) not in symptoms
                if (
                    is_new
                    or not schedules
                    or (2 * searched > trials.count and time.monotonic() < deadline)
                ):
                    self._pin_down(*self._unshrunk.pop(0))

    def found(self) -> list[Found]:
        def harm(each: Found) -> tuple[float, ...]:
            return each.finding.reproduced, -len(each.finding.faults), each.finding.lost_mbps

        return sorted(self._found, key=harm, reverse=True)

    def notes(self) -> list[str]:
        counts = {
            f"failed only with over {counted(self._most, 'fault')}": self._too_many,
            "failed as others did, with no time left to shrink": len(self._unshrunk),
            f"could not be judged: {next(iter(self._doubts), '')}": len(self._doubts),
        }
        return [f"{counted(count, 'schedule')} {text}" for text, count in counts.items() if count]

    def _is_known(self, schedule: Sequence[Fault]) -> bool:
        return any(names <= _names(schedule) for names in self._known)

    def _draw(self) -> list[Fault]:
        """Take faults that have met least. While all passes, more go at once, to try more pairs."""
        random, schedule = self._random, list[Fault]()
        has_checks = bool(self._scenario.checks)
        weights = [4 if has_checks and kind in _OF_APPLICATIONS else 1 for kind in self._faults]

        def staleness(fault: Fault) -> int:
            name = fault_text(fault)
            pairs = (self._met[frozenset([name, other])] for other in _names(schedule))
            return self._met[frozenset([name])] + 3 * sum(pairs)

        for _ in range(min(2 * self._most, self._most + self._passes // 2)):
            for kind in random.choices(list(self._faults), weights, k=_DRAWS):
                fresh = [
                    fault
                    for fault in random.sample(self._faults[kind], len(self._faults[kind]))
                    if fault_text(fault) not in _names(schedule)
                    and not self._is_known([*schedule, fault])
                ]
                if fresh:
                    schedule.append(fault := copy(min(fresh, key=staleness)))
                    fault.at_s = round(
                        self._start_s + self._length_s * random.uniform(0.1, 0.25), 2
                    )
                    fault.duration_s = round(self._length_s * random.uniform(0.35, 0.5), 2) or 0.01
                    break
        names = _names(schedule)
        self._met.update(map(frozenset, (*combinations(names, 1), *combinations(names, 2))))
        return sorted(schedule, key=lambda fault: fault.at_s)

    def _play(
        self, schedules: Sequence[Sequence[Fault]], turns: Sequence[int] = ()
    ) -> list[Record | None]:
        """Give the outcome of each that failed. One with an error or no clear verdict did not."""
        outcomes = self._trials.play(self._scenario, schedules, turns)
        for each in (
            each for each in outcomes if each["error"] or each["verdict"] == "inconclusive"
        ):
            self._doubts.append(each["error"] or each["unchecked"][0])
        return [
            each if not each["error"] and each["verdict"] == "failed" else None for each in outcomes
        ]

    def _pin_down(self, schedule: list[Fault], outcome: Record) -> None:
        schedule, outcome = self._fewest(schedule, outcome)
        self._known.append(_names(schedule))
        if len(schedule) > self._most:
            self._too_many += 1
            return
        best: Found | None = None
        short = self._shortest(schedule, outcome)
        # Faults that are barely long enough may fail seldom. The longer ones then serve better.
        for faults, seen in [short, (schedule, outcome)][: 1 + (short[0] != schedule)]:
            failures = list(filter(None, self._play([faults] * REPLAYS, range(1, REPLAYS + 1))))
            if not best or len(failures) > best.finding.reproduced:
                best = Found.of(faults, seen)
                best.finding.reproduced, best.finding.replays = len(failures), REPLAYS
            if len(failures) >= REPLAYS - 1:
                break
        assert best
        self._found.append(best)

    def _fewest(self, schedule: list[Fault], outcome: Record) -> tuple[list[Fault], Record]:
        """Drop faults until the run passes without any one of those that are left."""
        needed = 0
        while needed < len(schedule) > 1:
            rest = schedule[1:]
            if failure := self._play([sorted(rest, key=lambda fault: fault.at_s)])[0]:
                schedule, outcome, needed = rest, failure, 0
            else:
                schedule, needed = [*rest, schedule[0]], needed + 1
        return sorted(schedule, key=lambda fault: fault.at_s), outcome

    def _shortest(self, schedule: list[Fault], outcome: Record) -> tuple[list[Fault], Record]:
        """Halve each fault while the run still fails in the same way."""
        for at in range(len(schedule)):
            for _ in range(_HALVINGS):
                shorter = list(map(copy, schedule))
                shorter[at].duration_s = round(schedule[at].duration_s / 2, 2)
                if shorter[at].duration_s < _SHORTEST_S:
                    break
                (failure,) = self._play([shorter])
                if not failure or _symptom(failure) != _symptom(outcome):
                    break
                schedule, outcome = shorter, failure
        return schedule, outcome


def _symptom(outcome: Record) -> frozenset[str]:
    """Say what failed, such as a check or a link, and leave out how badly."""
    return frozenset(kind_of(" ".join(line.split()[:2])) for line in outcome["unmet"])

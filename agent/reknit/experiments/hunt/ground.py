"""The scenario that is hunted, and the single faults that there are in it."""

from collections import Counter
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass

from reknit.errors import InvalidInput
from reknit.experiments.campaign.failures import Failures, faults_of, strike_s
from reknit.experiments.campaign.records import Record
from reknit.experiments.campaign.study import resolve
from reknit.experiments.hunt.trials import Trials
from reknit.model import Elements, FailureRate
from reknit.planning.registry import Registry
from reknit.records.describe import link_ends, names_of
from reknit.v1.hunt_pb2 import Finding
from reknit.v1.scenario_pb2 import Fault, Scenario

PLANNED_KINDS = "link", "node", "risk", "router"


@dataclass(frozen=True, eq=False)
class Unit:
    fault: Fault
    target: Elements
    """With the links of its nodes."""
    load_mbps: float | None
    """None if no network has anything on it."""
    rate: FailureRate | None = None

    @property
    def down_share(self) -> float:
        return self.rate.mttr_h / (self.rate.mtbf_h + self.rate.mttr_h) if self.rate else 0.0


@dataclass
class Found:
    finding: Finding
    outcome: Record

    @classmethod
    def of(cls, faults: list[Fault], outcome: Record) -> "Found":
        fields = {name: outcome[name] for name in ("networks", "lost_mbps", "unmet", "cause")}
        return cls(Finding(faults=faults, **fields), outcome)


def judged(given: Scenario, has_packets: bool) -> Scenario:
    """Leave the scenario's own faults out, and see to it that a run has a verdict."""
    scenario = copy(given)
    for name in ("faults", "failures"):
        scenario.ClearField(name)
    if not (scenario.HasField("expect") or (has_packets and scenario.checks)):
        scenario.expect.min_accepted = 0
    return scenario


def require_a_pass(outcome: Record, backend: str) -> None:
    if outcome["error"]:
        raise InvalidInput(f"the run with no faults had an error on {backend}: {outcome['error']}")
    if outcome["verdict"] != "passed":
        reasons = "; ".join(outcome.get("unmet") or outcome["unchecked"])
        raise InvalidInput(
            f"the scenario does not pass on {backend} even with no faults: {reasons}"
        )


class Ground:
    """What `sim` shows of a scenario before anything fails."""

    def __init__(self, scenario: Scenario, registry: Registry, trials: Trials) -> None:
        self.resolved, spec = resolve(scenario, scenario.seed, registry)
        self.resolved.seed, self.substrate = scenario.seed, spec.testbed.substrate
        self.at_s = strike_s(self.resolved)
        if self.at_s >= (scenario.duration_s or float("inf")):
            raise InvalidInput("duration_s: must be after the last arrival, when a hunt strikes")
        self.planned = judged(self.resolved, False)
        self.planned.ClearField("checks")
        self.planned.precompute = False
        (outcome,) = trials.play(self.planned, [[]])
        require_a_pass(outcome, "sim")
        self._loads = Counter[tuple[str, ...]]()
        for names, mbps in outcome["used"]:
            self._loads[tuple(names)] += mbps
        for each in (each for network in self.resolved.networks for each in network.endpoints):
            self._loads[each.at,] += 0
        self.routers = [names[:2] for names in self._loads if len(names) == 4]

    def units(self, kind: str) -> Iterator[Unit]:
        substrate, failures = self.substrate, Failures(kind, self.substrate, self.resolved)
        keys = dict(
            zip(
                map(names_of, link_ends(substrate, substrate.real_links)),
                substrate.real_links,
                strict=True,
            )
        )
        for failure in map(failures.at, range(failures.count)):
            (fault,), names = faults_of(failure, self.resolved), failure[1:]
            if kind == "router":
                if (*names, "", "") in self._loads:
                    yield Unit(fault, Elements(routers=frozenset([(names[0], names[1])])), 0)
                continue
            if kind == "link":
                target, rate = (
                    Elements(links=frozenset([keys[names]])),
                    substrate.real_links[keys[names]].rate,
                )
            elif kind == "node":
                target, rate = Elements(frozenset(names)), substrate.nodes[names[0]].rate
            else:
                risk = substrate.risks[names[0]]
                target, rate = Elements(risk.nodes, risk.links), risk.rate
            links = (substrate.real_links[key] for key in target.links)
            parts = [*((node,) for node in target.nodes), *((*v.key, v.label) for v in links)]
            loads = [self._loads[part] for part in parts if part in self._loads]
            whole = target | Elements(
                links=frozenset(map(substrate.whole, substrate.links_of(target.nodes)))
            )
            yield Unit(fault, whole, max(loads, default=None), rate)

"""A campaign file, checked whole and laid out as numbered runs: by point, seed and failure."""

import hashlib
import itertools
import math
from array import array
from bisect import bisect_right
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from google.protobuf import json_format

from reknit import backends
from reknit.errors import InvalidInput, check_version, unknown
from reknit.experiments.campaign.failures import KINDS, Failure, Failures
from reknit.experiments.campaign.figures import FIGURES
from reknit.experiments.campaign.plot_specs import read_plots
from reknit.experiments.campaign.sweep import label, overlap, set_field, usual_baseline
from reknit.experiments.rehearsal import all_choices
from reknit.inputs import Problems, read_scenario
from reknit.inputs.problems import plain
from reknit.inputs.specs import ScenarioSpec
from reknit.inputs.substrates import read_substrate
from reknit.planning.registry import Registry
from reknit.records.describe import substrate_message
from reknit.scenarios.generators import end_of, generate, generate_substrate
from reknit.scenarios.generators.network_faults import FAULTS_IN
from reknit.scenarios.local_files import resolve_files
from reknit.scenarios.message_file import MessageFile
from reknit.scenarios.text_file import read_text
from reknit.scenarios.yaml_tree import top_level_keys
from reknit.v1.campaign_pb2 import Campaign
from reknit.v1.scenario_pb2 import Scenario

MOST_RUNS, MOST_POINTS = 1_000_000, 10_000
_USUAL_REPLAYS, _MOST_REPLAYS = 3, 20


@dataclass(frozen=True)
class Job:
    number: int
    point: int
    seed: int
    failure: Failure
    trial: bytes | None = None
    """In a hunt, a Scenario that holds only the faults to try."""


class Study:
    def __init__(self, path: Path) -> None:
        """Raise InvalidInput, with file and line, unless every point of the sweep is sound."""
        self.campaign = campaign = Campaign()
        if "substrate" in top_level_keys(text := read_text(path)):
            raise InvalidInput(f"{path}: is a scenario; a campaign names one as its `scenario`")
        self._file = self._scenario_file = MessageFile(text, str(path), campaign)
        self._folder, self.registry, self._prefix = path.parent, Registry(), "scenario."
        self.title, self.backend = campaign.title or path.stem, campaign.backend or "sim"
        self.warnings: list[str] = []
        self.scenario = lru_cache(maxsize=8)(self._scenario_at)
        self._failures = lru_cache(maxsize=8)(self._failures_of)
        try:
            self._check()
        except InvalidInput as error:
            raise InvalidInput(self._file.locate(str(error))) from None
        self._base = self._read_base()
        self.seeds: Sequence[int] = campaign.seeds or [self._base.seed]
        self._starts = array("q", [0])
        """With `each`, the number of the first run of each point and seed."""
        self._sampled: set[int] = set()
        self._reporters: set[str] = set()
        self.fingerprint = self._lay_out()
        self._check_own_figures()
        self.warnings += self.scenario(0).substrate.warnings
        self.warnings += (text for each in self.scenario(0).networks for text in each.warnings)

    @property
    def runs(self) -> int:
        return self._starts[-1] if self.campaign.each else len(self.points) * len(self.seeds)

    def job(self, number: int) -> Job:
        group = bisect_right(self._starts, number) - 1 if self.campaign.each else number
        point, seed = group // len(self.seeds), self.seeds[group % len(self.seeds)]
        if not self.campaign.each:
            return Job(number, point, seed, ())
        failures, positions = self._failures(point, seed)
        return Job(number, point, seed, failures.at(positions[number - self._starts[group]]))

    def numbers(self, point: int, seed_position: int) -> range:
        group = point * len(self.seeds) + seed_position
        if not self.campaign.each:
            return range(group, group + 1)
        return range(*self._starts[group : group + 2])

    def labels(self, point: int) -> list[str]:
        return [label(value) for value in self.points[point]]

    def baseline_of(self, point: int) -> int | None:
        """Give the point that differs from this one only in having the baseline's values."""
        pairs = zip(self.keys, self.points[point], strict=True)
        baseline = self._positions[tuple(label(self.baseline.get(key, own)) for key, own in pairs)]
        return None if baseline == point else baseline

    def rivals(self) -> list[list[int]]:
        """Group the points that are compared with each other, each with its baseline first."""
        groups: dict[int, list[int]] = {}
        for point in range(len(self.points)):
            if (baseline := self.baseline_of(point)) is not None:
                groups.setdefault(baseline, [baseline]).append(point)
        return [groups[baseline] for baseline in sorted(groups)]

    def is_census(self, point: int) -> bool:
        """Say whether a point has one workload, and leaves no failure out."""
        return len(self.seeds) == 1 and point not in self._sampled

    def _check(self) -> None:
        campaign = self.campaign
        check_version(campaign.version)
        sweep, self.baseline = (
            plain(json_format.MessageToDict(s)) for s in (campaign.sweep, campaign.baseline)
        )
        with Problems() as problems:
            if not campaign.WhichOneof("base"):
                problems.add("scenario", "is required: a file's name, or the scenario itself")
            problems.known("backend", "backend", self.backend, backends.NAMES)
            if campaign.each:
                problems.known("each", "kind", campaign.each, KINDS)
            if problems.amount(campaign, "", "sample", None, least=1) and not campaign.each:
                problems.add("sample", "has no effect without `each`")
            self.replays = campaign.replays if campaign.HasField("replays") else _USUAL_REPLAYS
            if not 0 <= self.replays <= _MOST_REPLAYS:
                problems.add("replays", f"must be from 0 to {_MOST_REPLAYS}")
            if len(set(campaign.seeds)) < len(campaign.seeds):
                problems.add("seeds", "holds a seed twice, which would count it twice")
            for position, name in enumerate(campaign.metrics):
                if "." not in name:
                    problems.known(f"metrics[{position}]", "metric", name, FIGURES)
            for key, values in sweep.items():
                if not isinstance(values, list) or not values:
                    problems.add(f"sweep.{key}", "must be a list of one value or more")
                elif len({label(value) for value in values}) < len(values):
                    problems.add(f"sweep.{key}", "holds a value twice")
            for one, other in itertools.combinations(sorted(sweep), 2):
                if overlap(one, other):
                    problems.add(f"sweep.{other}", f"sets the same field as {one}")
            problems.raise_any()
            for key, value in self.baseline.items():
                is_swept = problems.known(f"baseline.{key}", "swept field", key, sweep)
                if is_swept and label(value) not in map(label, sweep[key]):
                    problems.add(f"baseline.{key}", "must be one of the values that are swept")
            self.baseline = self.baseline or usual_baseline(sweep)
            self.plots = read_plots(problems, campaign, sweep)
        if (points := math.prod(map(len, sweep.values()))) > MOST_POINTS:
            raise InvalidInput(
                f"sweep: has {points:,} points, and a campaign at most {MOST_POINTS:,}"
            )
        self._refuse_past_limit(points * len(campaign.seeds), "seeds")
        self.keys = sorted(sweep)  # So a field comes before the fields within it.
        self.points: list[tuple[Any, ...]] = list(
            itertools.product(*(sweep[key] for key in self.keys))
        )
        self._positions = {tuple(self.labels(at)): at for at in range(len(self.points))}

    def _check_own_figures(self) -> None:
        """Only a run can show the keys of a check's or a strategy's figures, but it must exist."""
        named = [(f"metrics[{at}]", name) for at, name in enumerate(self.campaign.metrics)]
        named += [(f"plots[{at}].y", y) for at, p in enumerate(self.campaign.plots) for y in p.y]
        prefixes = tuple(f"{check}." for check in self._reporters)
        for field, name in named:
            if "." in name and not name.startswith(prefixes):
                problem = unknown("check or strategy", name.partition(".")[0], self._reporters)
                raise InvalidInput(self._file.locate(f"{field}: {problem}"))

    def _read_base(self) -> Scenario:
        base = self.campaign.scenario
        if self.campaign.HasField("scenario_file"):
            path, base = self._folder / self.campaign.scenario_file, Scenario()
            self._scenario_file = MessageFile(read_text(path), str(path), base)
            self._folder, self._prefix = path.parent, ""
        if self.campaign.each and (base.faults or base.failures):
            self.warnings.append("`each` takes the place of the scenario's own faults")
        return base

    def _scenario_at(self, point: int) -> Scenario:
        """Give a point's scenario, with its files read and without a seed."""
        scenario = copy(self._base)
        for key, value in zip(self.keys, self.points[point], strict=True):
            try:
                set_field(scenario, key, value)
            except InvalidInput as error:
                lines = (f"sweep.{key}: {line}" for line in str(error).splitlines())
                raise InvalidInput(self._file.locate("\n".join(lines))) from None
        for name in ("seed", "faults", "failures") if self.campaign.each else ("seed",):
            scenario.ClearField(name)
        self._explained(point, resolve_files, scenario, self._folder)
        return scenario

    def _lay_out(self) -> str:
        """Check each point and count its runs. Return what tells this campaign from any other."""
        campaign, sample = self.campaign, self.campaign.sample or None
        identity = self.backend, campaign.each, list(self.seeds), sample, self.keys
        digest = hashlib.sha256(repr(identity).encode())
        if campaign.HasField("replays"):
            digest.update(f"{self.replays} replays".encode())
        for point in range(len(self.points)):
            used = self._explained(point, self._try, self._seeded(point, self.seeds[0]))
            self._reporters.update(used, (each.name for each in self.scenario(point).checks))
            scenario = copy(self.scenario(point))
            if all(self.registry.packages[name] == "reknit" for name in used):
                for element in (*scenario.substrate.nodes, *scenario.substrate.links):
                    element.ClearField("attributes")  # They change no run.
            digest.update(repr(self.labels(point)).encode())
            digest.update(scenario.SerializeToString(deterministic=True))
            for seed in self.seeds if campaign.each else ():
                failures, positions = self._explained(point, self._failures, point, seed)
                if len(positions) < failures.count:
                    self._sampled.add(point)
                self._starts.append(self._starts[-1] + len(positions))
                try:
                    self._refuse_past_limit(self._starts[-1], "each")
                except InvalidInput as error:
                    raise InvalidInput(self._file.locate(str(error))) from None
        if not self.runs:
            raise InvalidInput(self._file.locate(f"each: the scenario has no {campaign.each}"))
        return digest.hexdigest()

    def _try(self, scenario: Scenario) -> set[str]:
        """Check a scenario, and name its strategies."""
        spec = read_scenario(generate(scenario, self.registry, trial=True), self.registry)
        return {choice.name for choice in all_choices(spec)}

    def _seeded(self, point: int, seed: int) -> Scenario:
        scenario = copy(self.scenario(point))
        scenario.seed = seed
        return scenario

    def _failures_of(self, point: int, seed: int) -> tuple[Failures, Sequence[int]]:
        campaign, scenario = self.campaign, self._seeded(point, seed)
        if any(each.arrive_s >= end_of(scenario) for each in scenario.networks):
            raise InvalidInput("duration_s: must be after the last arrival, when `each` strikes")
        if campaign.each in FAULTS_IN:
            scenario = generate(scenario, self.registry)
        with Problems() as problems:
            drawn = generate_substrate(scenario, self.registry)
            substrate, _ = read_substrate(problems, drawn, self.registry)
        failures = Failures(campaign.each, substrate, scenario)
        return failures, failures.positions(campaign.sample or None, seed)

    def _explained(self, point: int, function: Any, *arguments: object) -> Any:
        """Put a problem at the swept value that causes it, or else at its line of the scenario."""
        try:
            return function(*arguments)
        except InvalidInput as error:
            lines = []
            for line in str(error).splitlines():
                field = _without_indexes(line.partition(": ")[0])
                keys = reversed(self.keys)
                swept = (k for k in keys if f"{field}.".startswith(f"{_without_indexes(k)}."))
                if key := next(swept, None):
                    lines.append(self._file.locate(f"sweep.{key}: {line}"))
                else:
                    pairs = zip(self.keys, self.labels(point), strict=True)
                    where = f" (with {', '.join(f'{k} = {v}' for k, v in pairs)})" * bool(point)
                    lines.append(self._scenario_file.locate(self._prefix + line) + where)
            raise InvalidInput("\n".join(lines)) from None

    @staticmethod
    def _refuse_past_limit(runs: int, field: str) -> None:
        if runs > MOST_RUNS:
            raise InvalidInput(f"{field}: gives over {MOST_RUNS:,} runs, the most of a campaign")


def _without_indexes(field: str) -> str:
    return ".".join(part.partition("[")[0] for part in field.split("."))


def resolve(given: Scenario, seed: int, registry: Registry) -> tuple[Scenario, ScenarioSpec]:
    scenario = copy(given)
    scenario.seed = seed
    spec = read_scenario(resolved := generate(scenario, registry), registry)
    resolved.ClearField("seed")
    resolved.substrate.CopyFrom(substrate_message(spec.testbed.substrate))
    return resolved, spec

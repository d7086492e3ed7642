"""A whole hunt, from a scenario to a folder of findings."""

import contextlib
import json
import math
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from pathlib import Path
from typing import Any

import yaml
from google.protobuf.json_format import MessageToDict

from reknit import backends
from reknit.errors import InvalidInput
from reknit.experiments.campaign.cluster import players_for
from reknit.experiments.hunt import advice, telling
from reknit.experiments.hunt.ground import PLANNED_KINDS, Ground, judged
from reknit.experiments.hunt.schedules import LIVE_KINDS, USUAL_LENGTH_S, ScheduleHunt
from reknit.experiments.hunt.sets import SetHunt
from reknit.experiments.hunt.trials import Journal, Trials
from reknit.experiments.saving import keep_earlier_files, save
from reknit.inputs import Problems
from reknit.planning.registry import Registry
from reknit.scenarios.scenario_file import check_scenario, from_mapping, open_scenario
from reknit.v1.hunt_pb2 import Hunt
from reknit.v1.scenario_pb2 import Scenario

Given = str | os.PathLike[str] | Mapping[str, Any] | Scenario
USUAL_BUDGET_S, _MOST_FAULTS, _MOST_SHOWN = 600.0, 10, 10


def hunt(
    scenario: Given,
    out: str | os.PathLike[str],
    *,
    faults: int = 2,
    kinds: Sequence[str] | None = None,
    backend: str = "sim",
    budget_s: float = USUAL_BUDGET_S,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    advise: bool = False,
    on_progress: Callable[[str], None] = lambda text: None,
) -> Hunt:
    """Do what `reknit hunt` does, and return what it found."""
    has_packets, folder = backend != "sim", Path(out)
    kinds = _checked(faults, kinds, backend, budget_s, advise)
    given = judged(_read(scenario), has_packets)
    given.seed = given.seed if seed is None else seed
    registry, result, stage = Registry(), Hunt(version=1, backend=backend), "hunting"
    search: SetHunt | ScheduleHunt | None = None
    files: dict[str, str] = {}

    @contextlib.contextmanager
    def trials_on(name: str, count: int | None) -> Iterator[Trials]:
        def progress() -> None:
            on_progress(
                f"{stage}: {trials.count:,} runs, {search.count if search else 0:,} findings"
            )

        with (
            players_for(name, count, scheduler) as players,
            contextlib.closing(trials := Trials(name, players, journal, progress)),
        ):
            yield trials

    def hunt_again(changed: Scenario) -> tuple[Ground, SetHunt]:
        (proof := SetHunt(other := Ground(changed, registry, trials), kinds, faults)).run(
            trials, deadline
        )
        return other, proof

    with contextlib.closing(Journal(folder)) as journal:
        deadline = time.monotonic() + budget_s
        with trials_on("sim", 1 if has_packets else workers) as trials:
            ground = Ground(given, registry, trials)
            if has_packets:
                given.duration_s = ground.resolved.duration_s = (
                    given.duration_s or ground.at_s + USUAL_LENGTH_S
                )
                for network in given.networks:
                    network.share_folder = (
                        False  # As in a campaign, so that the files replay alike.
                    )
                search = ScheduleHunt(given, ground, kinds, faults)
            else:
                search = SetHunt(ground, kinds, faults)
            if not search.has_units:
                raise InvalidInput(
                    f"--kinds: the scenario has nothing to strike of {', '.join(kinds)}"
                )
            if isinstance(search, SetHunt):
                search.run(trials, deadline)
                result.tried, result.exhaustive = trials.count - 1, search.is_exhaustive
                result.availability.extend(search.availability())
                result.notes.extend(
                    ["the checks were not run: sim runs no commands"] * bool(given.checks)
                )
                stage, deadline, notes = "advising", time.monotonic() + budget_s, list[str]()
                proved = advice.advise(ground, search.found(), trials, hunt_again, notes)
                for number, (change, left) in enumerate(proved if advise else (), 1):
                    files[name := f"advice/{number}.yaml"] = _as_yaml(change.scenario)
                    result.advice.add(change=change.text, findings_left=left, scenario=name)
                result.notes.extend(notes)
        if isinstance(search, ScheduleHunt):
            with trials_on(backend, workers) as trials:
                search.run(trials, backend, deadline)
                result.tried = trials.count - 1
        result.notes.extend(search.notes())
        base = _as_yaml(given)
        for number, each in enumerate(search.found(), 1):
            each.finding.scenario = f"findings/{number}.yaml"
            files[each.finding.scenario] = base + _as_yaml(Scenario(faults=each.finding.faults))
            result.findings.append(each.finding)
        title = Path(scenario).stem if isinstance(scenario, str | os.PathLike) else "a scenario"
        _save(result, files, folder, ground.resolved, f"The weak spots of {title}")
    return result


def assert_survives(
    scenario: Given, out: str | os.PathLike[str] | None = None, **options: Any
) -> Hunt:
    """Hunt, and raise AssertionError if that finds anything, or is not exhaustive on `sim`."""
    __tracebackhide__ = True
    folder = Path(out or tempfile.mkdtemp(prefix="reknit-hunt-"))
    try:
        result = hunt(scenario, folder, **options)
        is_sound = not result.findings and (result.exhaustive or result.backend != "sim")
    except BaseException:
        is_sound = True
        raise
    finally:
        if is_sound and out is None:
            shutil.rmtree(folder)
    if not is_sound:
        lines = [telling.headline(result), *result.notes]
        for each in result.findings[:_MOST_SHOWN]:
            lines.append(f"{telling.faults_text(each)}: {each.unmet[0]} ({folder / each.scenario})")
        raise AssertionError("\n".join(lines))
    return result


def _checked(
    faults: int, kinds: Sequence[str] | None, backend: str, budget_s: float, advise: bool
) -> Sequence[str]:
    every = (*PLANNED_KINDS, *LIVE_KINDS)
    with Problems() as problems:
        problems.known("--backend", "backend", backend, backends.NAMES)
        if not 1 <= faults <= _MOST_FAULTS:
            problems.add("--faults", f"must be from 1 to {_MOST_FAULTS}, not {faults}")
        if not 0 < budget_s < math.inf:
            problems.add("--budget-s", f"must be a number above 0, not {budget_s:g}")
        if advise and backend != "sim":
            problems.add("--advise", "is for sim, where a change can be proved")
        for kind in kinds or ():
            if (
                problems.known("--kinds", "kind", kind, every)
                and backend == "sim"
                and kind in LIVE_KINDS
            ):
                problems.add("--kinds", f"{kind} needs packets; give --backend netns")
    return kinds or (PLANNED_KINDS if backend == "sim" else every)


def _read(given: Given) -> Scenario:
    if isinstance(given, Scenario):
        opened: contextlib.AbstractContextManager[Scenario] = contextlib.nullcontext(copy(given))
    elif isinstance(given, Mapping):
        opened = contextlib.nullcontext(from_mapping(given, Scenario()))
    else:
        opened = open_scenario(given)
    with opened as scenario:
        check_scenario(scenario)
    return scenario


class _Dumper(yaml.SafeDumper):
    """Quotes all text that starts like a number, since more counts as one here than in YAML 1.1."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        style = '"' if data.lstrip("+-.")[:1].isdigit() else None
        return self.represent_scalar("tag:yaml.org,2002:str", data, style)


_Dumper.add_representer(str, _Dumper.represent_str)


def _as_yaml(scenario: Scenario) -> str:
    fields = MessageToDict(scenario, preserving_proto_field_name=True)
    return yaml.dump(
        fields, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None
    )


def _save(
    result: Hunt, files: dict[str, str], folder: Path, resolved: Scenario, title: str
) -> None:
    from reknit.experiments.report.of_hunt import write_report  # It is slow to import.

    fields = MessageToDict(
        result, always_print_fields_with_no_presence=True, preserving_proto_field_name=True
    )
    files = {**files, "hunt.json": json.dumps(fields, indent=2) + "\n"}
    earlier = [*folder.glob("hunt.json"), *folder.glob("findings/*"), *folder.glob("advice/*")]
    if any(
        files.get(str(f.relative_to(folder)), "").encode() != f.read_bytes()
        for f in earlier
        if f.is_file()
    ):
        keep_earlier_files(
            folder, [*earlier, *folder.glob("report.html"), *folder.glob("plots/*.svg")]
        )
    for name, text in files.items():
        save(folder / name, text)
    write_report(result, resolved, folder, title)

"""`reknit campaign`: many runs, their rows and their report."""

import contextlib
import gc
import os
import sys
import time
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import click

from reknit.cli import options
from reknit.cli.output import note, warn
from reknit.errors import InvalidInput, unknown

if TYPE_CHECKING:
    from reknit.experiments.campaign.folder import Folder
    from reknit.experiments.campaign.study import Study

_NOTE_EVERY_S = 10
_MOST_ROWS, _MOST_COLUMNS = 40, 5
_COLLECT_EVERY = 50_000
"""Objects. At Python's default it collects again and again during the imports, for nothing."""


@click.command()
@click.argument("file", type=options.PATH, metavar="FILE")
@click.option(
    "--out",
    type=options.PATH,
    required=True,
    metavar="DIR",
    help="Where the runs and the report go.",
)
@click.option(
    "--workers",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Runs side by side. Default: one a core on sim, else 1.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option(
    "--confirm",
    type=click.IntRange(1, 10_000),
    metavar="N",
    help="Then play the N runs with the longest predicted outage with packets.",
)
@click.option("--confirm-on", metavar="BACKEND", help="The backend for --confirm. Default: netns.")
def campaign(
    file: Path,
    out: Path,
    workers: int | None,
    scheduler: str | None,
    confirm: int | None,
    confirm_on: str | None,
) -> None:
    """Play a study's runs, or those still missing, and write runs.csv and report.html."""
    gc.set_threshold(_COLLECT_EVERY)
    from reknit import backends
    from reknit.experiments.campaign import confirming
    from reknit.experiments.campaign.folder import Folder
    from reknit.experiments.campaign.study import Study
    from reknit.wording import counted

    live = [name for name in backends.NAMES if name != "sim"]
    if confirm_on is not None and not confirm:
        raise InvalidInput("--confirm-on: has no effect without --confirm")
    if confirm_on not in (None, *live):
        raise InvalidInput(
            f"--confirm-on: {unknown('backend with packets', str(confirm_on), live)}"
        )
    study = Study(file)
    warn(study.warnings)
    with contextlib.closing(Folder(out, study)) as folder:
        if folder.done:
            note(f"{folder.done} of {counted(study.runs, 'run')} are saved already")
        if folder.done < study.runs:
            _play(study, folder, workers, scheduler)
        try:
            if confirm:
                confirming.confirm(study, folder, confirm, confirm_on or "netns", note)
        finally:
            is_sound = _report(study, folder)
        is_sound &= _print_confirmed(folder)
    if not is_sound:
        sys.exit(1)


def _play(study: "Study", folder: "Folder", workers: int | None, scheduler: str | None) -> None:
    from concurrent.futures import ThreadPoolExecutor

    from reknit.experiments.campaign.cluster import remote_workers
    from reknit.experiments.campaign.driver import play_missing
    from reknit.experiments.campaign.worker import Worker

    takes_turns = (workers or 1) == 1
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    count = min(workers or (cores if study.backend == "sim" else 1), study.runs - folder.done)
    local = contextlib.nullcontext([Worker(study.backend, takes_turns) for _ in range(count)])
    pool = remote_workers(scheduler, study.backend, takes_turns) if scheduler else local
    with ThreadPoolExecutor(1) as idle, pool as players, _progress(study.runs, folder.done) as show:
        if study.backend == "sim" and count < cores:  # Or it would slow the runs that are timed.
            idle.submit(import_module, "reknit.experiments.report.of_campaign")
        play_missing(study, folder, players, lambda: show(folder.done))


@contextlib.contextmanager
def _progress(total: int, before: int) -> Iterator[Callable[[int], None]]:
    """Show a bar on a terminal, and a line now and then in a log."""
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        "left",
    )
    console, noted_s = Console(stderr=True), time.monotonic()
    bar = progress.Progress(
        *columns,
        console=console,
        auto_refresh=False,
        transient=True,
        disable=not console.is_terminal,
        speed_estimate_period=300,
    )
    task = bar.add_task("", total=total, completed=before)

    def show(done: int) -> None:
        nonlocal noted_s
        bar.update(task, completed=done, refresh=True)
        if bar.disable and time.monotonic() > noted_s + _NOTE_EVERY_S:
            noted_s, left_s = time.monotonic(), bar.tasks[0].time_remaining
            note(f"{done} of {total} runs" + ("" if left_s is None else f", {left_s:.0f} s left"))

    with contextlib.nullcontext() if bar.disable else bar:
        yield show


def _print_confirmed(folder: "Folder") -> bool:
    """Return whether all of them ran, and met their expectations."""
    from reknit.cli.grid import print_table
    from reknit.experiments.campaign.confirming import confirmed
    from reknit.experiments.campaign.failures import failure_label
    from reknit.wording import duration_text

    rows, records = [], sorted(confirmed(folder.path), key=lambda each: each["run"])
    for record in records:
        figures = map(record.get("figures", {}).get, ("predicted_outage_ms", "outage_ms"))
        outages = ("-" if ms is None else duration_text(ms) for ms in figures)
        rows.append(
            [str(record["run"]), failure_label(record["fault"]), record["backend"], *outages]
        )
        doubts = [record["error"], *record.get("unmet", ()), *record.get("warnings", ())]
        warn(f"run {record['run']} on {record['backend']}: {text}" for text in doubts if text)
    if rows:
        print()
        print_table([">Run", "Failure", "Confirmed on", ">Predicted", ">Measured"], rows)
    return not any(record["error"] or record.get("unmet") for record in records)


def _report(study: "Study", folder: "Folder") -> bool:
    from reknit.cli.grid import print_table
    from reknit.experiments.campaign import tables
    from reknit.experiments.campaign.figures import FIGURES
    from reknit.experiments.campaign.plot_specs import MOST_DRAWN
    from reknit.experiments.campaign.statistics import Findings
    from reknit.experiments.campaign.versions import changes_since
    from reknit.experiments.report import of_campaign
    from reknit.wording import counted

    tables.write_runs(study, folder)
    findings = Findings(study, folder, MOST_DRAWN)
    tables.write_summary(study, folder, findings)
    of_campaign.write_report(study, folder, findings)
    shown = of_campaign.shown_metrics(study, findings)
    names = [n for at, n in enumerate(shown) if at < _MOST_COLUMNS or n == "flow_outage_ms"]
    marks = bool(findings.fell_back)
    print_table(
        [*study.keys, ">Runs", *(f">{FIGURES[name].heading}" for name in names)]
        + [of_campaign.FELL_BACK] * marks,
        (
            [
                *study.labels(at),
                str(p.runs),
                *(of_campaign.estimate_text(n, p.means) for n in names),
                *[p.fallbacks] * marks,
            ]
            for at, p in enumerate(findings.points[:_MOST_ROWS])
        ),
    )
    rows, report = folder.path / "runs.csv", folder.path / "report.html"
    print(f"\n{counted(study.runs, 'run')} in {rows}; the report is {report}")
    warn(
        f"the runs were made with several versions of {name}"
        for name, each in findings.versions.items()
        if len(each) > 1
    )
    warn(
        f"saved runs are from other code: {change}. To play them again, give another --out"
        for change in changes_since(findings.versions)
    )
    warn(filter(None, [findings.twins]))
    for count, text in (
        (findings.warned, "had warnings"),
        (findings.unmet, "missed an expectation"),
        (findings.errors, "failed"),
    ):
        if count:
            note(f"{counted(count, 'run')} {text}; runs.csv says how")
    if findings.errors:
        note(f"the first: {findings.first_error}")
    return not (findings.errors or findings.unmet)

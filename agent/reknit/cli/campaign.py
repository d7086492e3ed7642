"""`reknit campaign`: many runs, their rows and their report."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path

import click
from rich import progress
from rich.console import Console

from reknit import backends
from reknit.cli import options
from reknit.cli.output import note, warn
from reknit.cli.terminal import print_table, show
from reknit.errors import InvalidInput, unknown
from reknit.experiments.campaign import confirming, tables
from reknit.experiments.campaign.cluster import cores, players_for
from reknit.experiments.campaign.confirming import OUTAGES, confirmed, doubts_of
from reknit.experiments.campaign.driver import play_missing
from reknit.experiments.campaign.failures import failure_label
from reknit.experiments.campaign.folder import Folder
from reknit.experiments.campaign.plot_specs import MOST_DRAWN
from reknit.experiments.campaign.statistics import Findings
from reknit.experiments.campaign.study import Study
from reknit.experiments.campaign.versions import edits_since_start, versions
from reknit.experiments.junit import write_junit
from reknit.tables.layout import Table
from reknit.wording import counted, duration_text

_NOTE_EVERY_S = 10
_MOST_ROWS, _MOST_COLUMNS, _REMARKS_A_LEVEL = 40, 5, 5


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
@options.junit
def campaign(
    file: Path,
    out: Path,
    workers: int | None,
    scheduler: str | None,
    confirm: int | None,
    confirm_on: str | None,
    junit: Path | None,
) -> None:
    """Play a study's runs, or those still missing, and write runs.csv and report.html.

    Exit with 1 if a run failed or had an error, or else with 3 if one was inconclusive.
    """
    live = [name for name in backends.NAMES if name != "sim"]
    if confirm_on is not None and not confirm:
        raise InvalidInput("--confirm-on: has no effect without --confirm")
    if confirm_on not in (None, *live):
        raise InvalidInput(
            f"--confirm-on: {unknown('backend with packets', str(confirm_on), live)}"
        )
    versions()  # Of the code that is about to be loaded.
    study = Study(file)
    warn(study.warnings)
    with contextlib.closing(Folder(out, study)) as folder:
        if aside := folder.set_aside:
            note(
                f"other code played {counted(aside.runs, 'saved run')} ({aside.reason}): "
                f"set aside in {aside.path}, to be played again"
            )
        if folder.done:
            note(f"{folder.done} of {counted(study.runs, 'run')} are saved already")
        if folder.done < study.runs:
            _play(study, folder, workers, scheduler)
        try:
            if confirm:
                confirming.confirm(study, folder, confirm, confirm_on or "netns", note)
        finally:
            verdict = _report(study, folder)
        if junit:
            write_junit(junit, study.title, tables.cases_of(study, folder))
        verdicts = [verdict, *_print_confirmed(folder)]
    sys.exit(1 if "failed" in verdicts else 3 if "inconclusive" in verdicts else 0)


def _play(study: Study, folder: Folder, workers: int | None, scheduler: str | None) -> None:
    pool = players_for(study.backend, workers, scheduler, study.runs - folder.done)
    with ThreadPoolExecutor(1) as idle, pool as players, _progress(study.runs, folder.done) as show:
        if study.backend == "sim" and len(players) < cores():  # Or it would slow timed runs.
            idle.submit(import_module, "reknit.experiments.report.of_campaign")
        play_missing(study, folder, players, lambda: show(folder.done))
    warn(f"these runs are not of the code as it is now: {each}" for each in edits_since_start())


@contextlib.contextmanager
def _progress(total: int, before: int) -> Iterator[Callable[[int], None]]:
    """Show a bar on a terminal, and a line now and then in a log."""
    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
    console, noted_s = Console(stderr=True), time.monotonic()
    bar = progress.Progress(
        *columns,
        "left",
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


def _print_confirmed(folder: Folder) -> list[str]:
    """Return their verdicts."""
    rows, verdicts = [], []
    for record in sorted(confirmed(folder.path), key=lambda each: each["run"]):
        run, backend = str(record["run"]), record["backend"]
        outages = (
            "-" if ms is None else duration_text(ms) for ms in map(record["figures"].get, OUTAGES)
        )
        verdicts.append("failed" if record["error"] else record["verdict"])
        rows.append([run, failure_label(record["fault"]), backend, verdicts[-1] or "-", *outages])
        warn(f"run {run} on {backend}: {text}" for text in doubts_of(record))
    if rows:
        print()
        times = ">Links, predicted", ">Links, measured", ">Any traffic, measured"
        print_table([">Run", "Failure", "Confirmed on", "Verdict", *times], rows)
    return verdicts


def _report(study: Study, folder: Folder) -> str:
    """Return the verdict."""
    from reknit.experiments.report import of_campaign
    from reknit.experiments.report.overview import Overview

    tables.write_runs(findings := Findings(study, folder, MOST_DRAWN))
    tables.write_summary(findings)
    of_campaign.write_report(overview := Overview(findings))
    names = [
        name
        for at, name in enumerate(overview.metrics)
        if at < _MOST_COLUMNS or name in ("outage_ms", "flow_outage_ms")
    ]
    _print(overview.means(names, _MOST_ROWS))
    _print(overview.differences(names, _MOST_ROWS), f"\nAgainst {overview.baseline}, in pairs:")
    _print(overview.best(names, _MOST_ROWS), f"\nWhich is best. {overview.scope}".rstrip())
    rows, report = folder.path / "runs.csv", folder.path / "report.html"
    print(f"\n{counted(study.runs, 'run')} in {rows}; the report is {report}", flush=True)
    if replays := overview.replays():
        print(replays, flush=True)
    warn(
        f"the runs were made with several versions of {name}"
        for name, each in findings.versions.items()
        if len(each) > 1
    )
    for level, remarks, more in overview.remarks(_REMARKS_A_LEVEL):
        for each in remarks:
            runs = f"{each.runs:,} runs, first in run" if each.runs > 1 else "run"
            note(f"{level}: {each} ({runs} {each.first_run})")
        if more:
            note(f"{level}: and {counted(more, 'other')}, in runs.csv")
    warn(overview.alerts())
    if verdict := overview.verdict():
        print(f"Verdict: {verdict}.")
    return findings.verdict


def _print(table: Table, heading: str = "") -> None:
    if table.rows and heading:
        print(heading)
    show(table, gap=False)

"""`reknit hunt`: the smallest sets of faults that break a scenario."""

import sys
import time
from pathlib import Path
from typing import Any

import click
from rich.console import Console

from reknit.cli import options
from reknit.cli.output import note, to_json, warn
from reknit.cli.terminal import show
from reknit.experiments.hunt import hunting, telling

_MOST_ROWS, _NOTE_EVERY_S = 10, 10


@click.command()
@options.scenario
@click.option(
    "--out",
    type=options.PATH,
    required=True,
    metavar="DIR",
    help="Where the findings and the report go.",
)
@click.option(
    "--faults", type=int, default=2, metavar="K", help="The most faults in a finding. Default: 2."
)
@click.option(
    "--kinds",
    metavar="link,node,...",
    help="The kinds of fault. Default: all that the backend has.",
)
@click.option(
    "--backend", default="sim", metavar="NAME", help="Default: sim. Any other sends packets."
)
@click.option(
    "--budget-s",
    type=float,
    default=hunting.USUAL_BUDGET_S,
    metavar="S",
    help="How long to search. Default: 600.",
)
@click.option(
    "--seed",
    type=click.IntRange(-(2**31), 2**31 - 1),
    metavar="N",
    help="In place of the scenario's.",
)
@click.option(
    "--workers",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Runs side by side. Default: one a core on sim, else 1.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--advise", is_flag=True, help="Propose changes that remove the findings.")
@options.as_json
def hunt(scenario: str, out: Path, kinds: str | None, as_json: bool, **settings: Any) -> None:
    """Find the smallest sets of faults that break a scenario. The same command resumes it.

    Exit with 1 if it finds any.
    """
    console, noted_s = Console(stderr=True), time.monotonic()

    def progress(text: str) -> None:
        nonlocal noted_s
        spinner.update(text)
        if not console.is_terminal and time.monotonic() > noted_s + _NOTE_EVERY_S:
            noted_s = time.monotonic()
            note(text)

    names = None if kinds is None else [name.strip() for name in kinds.split(",")]
    with console.status("starting", refresh_per_second=4) as spinner:
        found = hunting.hunt(scenario, out, kinds=names, on_progress=progress, **settings)
    if as_json:
        print(to_json(found))
    else:
        show(telling.FINDINGS.table(found.findings, _MOST_ROWS), gap=False)
        show(telling.availability(found, _MOST_ROWS))
        show(telling.advice(found))
        print(f"\n{telling.headline(found)} The report is {out / 'report.html'}", flush=True)
    warn(found.notes)
    sys.exit(int(bool(found.findings)))

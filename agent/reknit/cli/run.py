"""`reknit run` and `reknit demo`: a whole scenario, on a private agent."""

import contextlib
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import click
from rich.console import Console
from rich.text import Text

from reknit.api.local import LocalAgent, local_agent
from reknit.cli import options
from reknit.cli.doctor import obstacle_to
from reknit.cli.output import note, to_json, warn
from reknit.cli.tables import print_result
from reknit.errors import InvalidInput, ReknitError
from reknit.experiments.junit import Case, cases_of, write_junit
from reknit.experiments.saving import append, keep_earlier_result, save
from reknit.scenarios.scenario_file import DEMO, load_scenario, open_scenario
from reknit.tables.conclusions import verdict_lines, verdict_of
from reknit.v1.agent_pb2 import FilePart
from reknit.v1.result_pb2 import Event, Result
from reknit.v1.scenario_pb2 import Scenario

_EXIT_CODES = {"failed": 1, "inconclusive": 3}
_out = click.option(
    "--out",
    type=options.PATH,
    metavar="DIR",
    help="Keep the result, the report, logs and files there.",
)


@click.command()
@options.scenario
@click.option(
    "--backend", metavar="NAME", help="netns (default), docker, containernet, mininet or sim."
)
@_out
@options.junit
@options.as_json
@click.option(
    "--metrics",
    metavar="HOST:PORT",
    default="off",
    help="Serve metrics and the live page meanwhile.",
)
@click.option(
    "--number",
    type=int,
    metavar="N",
    help="Repeat this run of the campaign whose folder is SCENARIO.",
)
def run(
    scenario: str,
    backend: str | None,
    out: Path | None,
    junit: Path | None,
    as_json: bool,
    metrics: str | None,
    number: int | None,
) -> None:
    """Build a scenario, inject its faults, measure, and remove it all."""
    _check_out(out)
    opened: contextlib.AbstractContextManager[Scenario] = open_scenario(scenario)
    title, usual = Path(scenario).stem, "netns"
    if number is None and Path(scenario, "runs.jsonl").exists():
        raise InvalidInput(f"{scenario}: holds a campaign; say which run with --number")
    if number is not None:
        from reknit.experiments.campaign.folder import saved_run

        saved, usual, changes = saved_run(Path(scenario), number)
        warn(f"the run may come out differently: {change}" for change in changes)
        opened, title = contextlib.nullcontext(saved), f"{title}, run {number}"
    backend, files = usual if backend is None else backend, list[FilePart]()
    try:
        with opened as message, local_agent(backend, metrics) as client:
            result = _play(client, message, files.append if out else None)
    except ReknitError as error:
        if junit:  # Or CI would show the last run's verdict.
            write_junit(junit, title, [Case("the run", "error", str(error).splitlines())])
        raise
    _report(result, out, as_json, title, files, junit)


@click.command()
@click.option("--backend", metavar="NAME", help="Default: netns if it works here, else sim.")
@_out
@options.as_json
@click.option("--metrics", metavar="HOST:PORT", help="Serve metrics and the live page meanwhile.")
@click.option("--watch", is_flag=True, help="Keep faults coming, and serve the live page.")
def demo(
    backend: str | None, out: Path | None, as_json: bool, metrics: str | None, watch: bool
) -> None:
    """Run six networks on germany50 through a link cut, a node failure and a router crash."""
    _check_out(out)
    if watch and (out or as_json or metrics == "off"):
        raise InvalidInput("--watch serves a page and gives no result: drop --out, --json or off")
    obstacle = None if backend else obstacle_to("netns")
    excuse = f"nothing was measured: this ran on the simulator, because {obstacle}"
    if obstacle:
        note(f"Real packets are not to be had here: {obstacle}. Using the simulator.")
    backend = backend or ("sim" if obstacle else "netns")
    if watch:
        from reknit.cli.watch import watch_demo

        with contextlib.suppress(KeyboardInterrupt):
            watch_demo(backend, metrics, load_scenario(DEMO))
        return
    with local_agent(backend, metrics or "off") as client:
        result = _play(client, load_scenario(DEMO))
    if obstacle:
        result.warnings.append(excuse)
    _report(result, out, as_json, "Reknit demo")
    if obstacle and not as_json:
        print(f"The reason: {obstacle}. `reknit doctor` says how to mend that.")


def _play(
    client: LocalAgent, scenario: Scenario, on_file: Callable[[FilePart], object] | None = None
) -> Result:
    if client.page_url:
        note(f"live page at {client.page_url}")
    console = Console(stderr=True, highlight=False, soft_wrap=True)
    times = sorted({fault.at_s for fault in scenario.faults})
    with console.status("building", refresh_per_second=4) as spinner:

        def show(event: Event) -> None:
            is_explained = event.blackout.incident or event.blackout_began.incident
            if not (event.HasField("warning") or is_explained):  # The report has them.
                console.print(Text(event.text))
            while times and event.fault_injected.id and times[0] <= event.fault_injected.fault.at_s:
                times.pop(0)
            spinner.update(f"running; next fault at {times[0]:g} s" if times else "measuring")

        return client.run_scenario(scenario, show, on_file=on_file)


def _check_out(out: Path | None) -> None:
    """Find out now, and not after the run, whether the result can be saved."""
    if out is not None:
        existing = next(path for path in (out, *out.absolute().parents) if os.path.lexists(path))
        if not (existing.is_dir() and os.access(existing, os.W_OK)):
            raise InvalidInput(f"--out: {existing} is no folder that this user can write to")
        for name, kind in (("runs.jsonl", "campaign"), ("trials.jsonl", "hunt")):
            if (out / name).exists():
                raise InvalidInput(f"--out: {out} holds a {kind}, whose report this would replace")


def _report(
    result: Result,
    out: Path | None,
    as_json: bool,
    title: str,
    files: Sequence[FilePart] = (),
    junit: Path | None = None,
) -> None:
    warn(result.warnings)
    if as_json:
        print(to_json(result))
    else:
        print_result(result)
    if lines := "\n".join(verdict_lines(result)):
        print(f"\n{lines}", file=sys.stderr if as_json else sys.stdout, flush=True)
    if out is not None:
        from reknit.experiments.report.of_run import write_report

        if kept := keep_earlier_result(out, [each.name for each in result.initial]):
            note(f"the earlier result is now in {kept}")
        save(out / "result.json", to_json(result) + "\n")
        write_report(result, out, title)
        for part in files:
            append(out, part.path, part.data)
    if junit:
        write_junit(junit, title, cases_of(result))
    if code := _EXIT_CODES.get(verdict_of(result)):
        sys.exit(code)

"""The report of one run."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import zip_longest
from pathlib import Path

from reknit.experiments.campaign.figures import Figure, figure_of, figures_of
from reknit.experiments.campaign.records import predictions_ms
from reknit.experiments.report import flows, maps, predictions
from reknit.experiments.report.earlier import in_todays_terms
from reknit.experiments.report.flows import bandwidth
from reknit.experiments.report.page import Section, write_page
from reknit.experiments.report.plots import Plot
from reknit.model import links_along
from reknit.records.describe import names_of
from reknit.tables import conclusions
from reknit.tables.checks import CHECKS
from reknit.tables.layout import Table, time_cell
from reknit.tables.recovery import FAULTS, INCIDENTS, REPAIRS, STAGES
from reknit.tables.traffic import BLACKOUTS, darkness, endpoints
from reknit.v1.result_pb2 import Embedding, Result
from reknit.v1.scenario_pb2 import Substrate
from reknit.wording import delay_text, last_seen, number

_MOST_ROWS = flows.MOST_ROWS


def write_report(result: Result, folder: Path, title: str) -> None:
    result = in_todays_terms(result)
    lead = [
        f"One run on {result.backend}, with seed {result.seed}.",
        "Nothing was measured with packets." * (result.backend == "sim"),
        conclusions.availability_text(result.summary),
        delay_text(result.delay) * result.HasField("delay"),
    ]
    known = figures_of(result) if result.HasField("summary") else {}
    figures = [_figure(figure_of(name), value) for name, value in known.items()]
    refusals = [[each.name, each.reason] for each in result.initial if not each.accepted]
    incidents = INCIDENTS.table(result.incidents, _MOST_ROWS, lambda each: each.outage_ms)
    moving = (each for each in result.repairs if each.moves)
    sections = [
        _listing("Checks", CHECKS.table(result.checks)),
        _listing("Incidents", incidents, conclusions.probes_text(result.incidents)),
        _listing("Faults", FAULTS.table(result.faults, _MOST_ROWS)),
        _listing("Repairs that moved routers", REPAIRS.table(moving, _MOST_ROWS)),
        flows.totals(result),
        flows.impacts(result),
        predictions.against_measured({"": predictions_ms(result.incidents)}),
        _blackouts(result) if result.coverage.HasField("shortest_visible_ms") else None,
        _listing("Stages of repair", STAGES.table(result.stages, _MOST_ROWS)),
        _listing("Endpoints", endpoints(last_seen(result), _MOST_ROWS)),
        _topology(result) if maps.can_draw(result.substrate) else None,
        _over_time(result) if result.timeline and result.timeline[-1].at_s else None,
        _listing("Figures", Table(["Figure", "Value"], figures)),
        _listing("Refused", Table(["Network", "Reason"], refusals[:_MOST_ROWS], 2)),
        _listing("Warnings", Table(["Message"], [[w] for w in result.warnings[:_MOST_ROWS]])),
    ]
    write_page(
        folder,
        title,
        " ".join(filter(None, lead)),
        list(filter(None, [conclusions.unwatched_text(result.coverage)])),
        list(filter(None, sections)),
        conclusions.verdict_lines(result),
    )


def _listing(title: str, table: Table, text: str = "") -> Section | None:
    return Section(title, text, [table]) if table.rows else None


def _figure(figure: Figure, value: float) -> list[str]:
    """Write a time as the tables do, unless that would lose its digits."""
    if figure.unit == "ms" and value >= 1:
        return [figure.title, time_cell(value)]
    unit = figure.unit if figure.unit in ("", "%") else f" {figure.unit}"
    return [figure.title, number(figure.scale * value) + unit * math.isfinite(value)]


def _blackouts(result: Result) -> Section:
    worst = conclusions.worst_blackout_text(result.blackouts)
    tables = [BLACKOUTS.table(result.blackouts, _MOST_ROWS, darkness)] if result.blackouts else []
    return Section("Blackouts", f"{worst} {conclusions.coverage_text(result.coverage)}", tables)


def _topology(result: Result) -> Section:
    """Networks that left again are in neither map, so that the two can be compared."""
    substrate, staying = result.substrate, {network.name for network in result.final}
    before, after = (
        _loads(substrate, each)
        for each in ([n for n in result.initial if n.name in staying], result.final)
    )
    failures, red = [result.down], "is still down"
    if not result.HasField("down"):
        failures, red = [each.failed for each in result.incidents], "failed during the run"
    down: set[maps.Element] = {node for each in failures for node in each.nodes}
    down |= {names_of(link) for each in failures for link in each.links}
    down |= {names_of(link) for link in substrate.links if {link.a, link.b} & down}
    places, most = maps.lay_out(substrate), max([*before.values(), *after.values()], default=0)

    def draw(plot: Plot, loads: dict[maps.Element, float], failed: set[maps.Element]) -> Plot:
        heading = "Reserved (Mbit/s)"
        return maps.draw_map(plot, substrate, places, heading, loads, most, failed, "Blues")

    first = Plot("before", "Before: the networks that stayed, as they were first embedded.")
    last = Plot("after", f"After. What {red} is red." if down else "After. Nothing is down.")
    return Section("Topology", plots=[draw(first, before, set()), draw(last, after, down)])


def _loads(substrate: Substrate, networks: Iterable[Embedding]) -> dict[maps.Element, float]:
    loads: defaultdict[maps.Element, float] = defaultdict(float)
    known = set(map(names_of, substrate.links))
    for path in (path for network in networks for link in network.links for path in link.paths):
        for ends, name in zip_longest(links_along(path.nodes), path.links):
            loads[(*ends, name) if (*ends, name) in known else ends] += path.mbps
    return loads


def _over_time(result: Result) -> Section:
    plot = Plot("bandwidth", "Planned bandwidth. The time that a recovery takes does not show.")
    moments = flows.marks_of(result)
    last_s = max([result.timeline[-1].at_s, *(each.at_s for each in moments)])
    end_s = max(result.summary.window_s, 1.05 * last_s)
    return Section("Over time", plots=[bandwidth(plot, result.timeline, moments, end_s)])

"""The report of one run."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from reknit.experiments.campaign.figures import FIGURES, figures_of
from reknit.experiments.campaign.records import predictions_ms
from reknit.experiments.report import flows, maps, plots, predictions
from reknit.experiments.report.page import Section, Table, number, write_page
from reknit.experiments.report.plots import Plot
from reknit.model import LinkKey, link_key, links_along
from reknit.v1.result_pb2 import Embedding, Incident, Result
from reknit.wording import blackout_place, delay_text, failure_text

_MOST_ROWS = 200


def write_report(result: Result, folder: Path, title: str) -> None:
    lead = f"One run on {result.backend}, with seed {result.seed}."
    if result.backend == "sim":
        lead += " Nothing was measured with packets."
    if result.HasField("delay"):
        lead += f" {delay_text(result.delay)}"
    figures = [
        [FIGURES[name].heading, number(FIGURES[name].scale * value)]
        for name, value in figures_of(result).items()
    ]
    refusals = [[each.name, each.reason] for each in result.initial if not each.accepted][
        :_MOST_ROWS
    ]
    warnings = [[text] for text in result.warnings[:_MOST_ROWS]]
    sections = [
        _incidents(result) if result.incidents else None,
        flows.totals(result),
        flows.impacts(result),
        predictions.against_measured({"": predictions_ms(result.incidents)}),
        _blackouts(result) if result.summary.HasField("worst_blackout_ms") else None,
        _stages(result) if result.stages else None,
        flows.endpoints(result),
        _topology(result) if maps.can_draw(result.substrate) else None,
        _over_time(result) if result.timeline[-1].at_s else None,
        Section("Figures", "", [Table(["Figure", "Value"], figures)]),
        Section("Refused", "", [Table(["Network", "Reason"], refusals, 2)]) if refusals else None,
        Section("Warnings", "", [Table(["Message"], warnings)]) if warnings else None,
    ]
    alerts = [f"Expectation not met: {miss}" for miss in result.unmet]
    write_page(folder, title, lead, alerts, [section for section in sections if section])


def _incidents(result: Result) -> Section:
    def measured(incident: Incident, name: str) -> str:
        return number(getattr(incident, name)) if incident.HasField(name) else ""

    is_predicted = bool(result.summary.predicted_outage_ms)
    rows = [
        [
            failure_text(each.failed),
            ", ".join(each.strategies) + f" (planned by {each.planned_by})" * bool(each.planned_by),
            number(each.at_s),
            f"{each.restored_links} of {each.affected_links}",
            f"{number(each.restored_mbps)} of {number(each.affected_mbps)}",
            *(measured(each, name) for name in ("late_ms", "measured_mbps", "outage_ms")),
            measured(each, "end_to_end_outage_ms"),
            *[measured(each, "predicted_outage_ms")] * is_predicted,
        ]
        for each in result.incidents[:_MOST_ROWS]
    ]
    header = ["Failure", "Restored by", "Time (s)", "Links restored", "Planned (Mbit/s)"]
    text = f"The first {_MOST_ROWS}." * (len(result.incidents) > _MOST_ROWS)
    header += ["Struck late (ms)", "Goodput (Mbit/s)", "Outage (ms)", "End to end (ms)"]
    header += ["Predicted outage, planned (ms)"] * is_predicted
    return Section("Incidents", text, [Table(header, rows, 2)])


def _blackouts(result: Result) -> Section:
    coverage = result.coverage
    longest = sorted(result.blackouts, key=lambda each: -each.duration_ms)[:_MOST_ROWS]
    rows = [
        [
            blackout_place(each),
            str(each.incident or "none"),
            number(each.at_s),
            "over " * (not each.ended) + number(each.duration_ms),
            *map(number, (each.probe_interval_ms, each.stalled_ms)),
        ]
        for each in longest
    ]
    text = f"The longest {len(rows)} of {len(result.blackouts)}." if rows else "There was none."
    text += f" Away from a fault, a gap under {coverage.shortest_visible_ms:g} ms may go unseen."
    if coverage.pairs_left_out:
        text += f" {coverage.pairs_left_out:.0f} pairs of routers were not probed."
    header = ["Dark", "Incident", "From (s)", "For (ms)", "Probe interval (ms)", "Stall (ms)"]
    return Section("Blackouts", text, [Table(header, rows, 2)] if rows else [])


def _stages(result: Result) -> Section:
    rows = [
        [
            str(each.number),
            f"{each.restored_networks} of {each.affected_networks}",
            f"{number(each.restored_mbps)} of {number(each.affected_mbps)}",
            number(each.measured_mbps) if each.HasField("measured_mbps") else "",
            *map(number, (each.overhead, each.penalty)),
        ]
        for each in result.stages[:_MOST_ROWS]
    ]
    header = [
        "Stage",
        "Networks whole",
        "Planned (Mbit/s)",
        "Goodput (Mbit/s)",
        "Overhead",
        "Penalty",
    ]
    return Section("Repair", "", [Table(header, rows)])


def _topology(result: Result) -> Section:
    """Networks that left again are in neither map, so that the two can be compared."""
    substrate, staying = result.substrate, {network.name for network in result.final}
    before, after = _loads(n for n in result.initial if n.name in staying), _loads(result.final)
    failed: set[str | LinkKey] = {node for each in result.incidents for node in each.failed.nodes}
    failed |= {link_key(link.a, link.b) for each in result.incidents for link in each.failed.links}
    places, most = maps.lay_out(substrate), max([*before.values(), *after.values()], default=0)
    drawn = [
        maps.draw_map(
            Plot(name, caption),
            substrate,
            places,
            "Reserved (Mbit/s)",
            loads,
            most,
            marked,
            "Blues",
        )
        for name, caption, loads, marked in (
            (
                "before",
                "Before: the networks that stayed, as they were first embedded.",
                before,
                set(),
            ),
            ("after", "After. What failed during the run is red.", after, failed),
        )
    ]
    return Section("Topology", plots=drawn)


def _loads(networks: Iterable[Embedding]) -> dict[str | LinkKey, float]:
    loads: defaultdict[str | LinkKey, float] = defaultdict(float)
    for path in (path for network in networks for link in network.links for path in link.paths):
        for key in links_along(path.nodes):
            loads[key] += path.mbps
    return loads


def _over_time(result: Result) -> Section:
    moments = [*result.timeline, result.timeline[-1]]
    times_s = [moment.at_s for moment in result.timeline] + [1.1 * moments[-1].at_s]
    series = {
        "requested": (times_s, [moment.requested_mbps for moment in moments]),
        "reserved": (times_s, [moment.carried_mbps for moment in moments]),
    }
    plot = Plot("bandwidth", "Planned bandwidth. Outages are too short to show.")
    return Section("Over time", plots=[plots.steps(plot, "Bandwidth (Mbit/s)", series)])

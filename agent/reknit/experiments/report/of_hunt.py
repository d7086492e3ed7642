"""The report of a hunt."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from reknit.experiments.hunt import telling
from reknit.experiments.report import maps
from reknit.experiments.report.page import Section, write_page
from reknit.experiments.report.plots import COLOURS, Plot, drawing, short
from reknit.records.describe import names_of
from reknit.v1.hunt_pb2 import Finding, Hunt
from reknit.v1.scenario_pb2 import Fault, Scenario
from reknit.wording import fault_text

_MOST_ROWS, _MOST_TIMELINES = 200, 12


def write_report(hunt: Hunt, scenario: Scenario, folder: Path, title: str) -> None:
    """`scenario` must have its substrate written out."""
    tables = {
        "Findings": telling.FINDINGS.table(hunt.findings, _MOST_ROWS),
        "Advice": telling.advice(hunt),
        "Availability": telling.availability(hunt, _MOST_ROWS),
    }
    sections = [Section(name, tables=[table]) for name, table in tables.items() if table.rows]
    faults = (fault for finding in hunt.findings for fault in finding.faults)
    spots = Counter(each for fault in faults for each in _places(fault, scenario))
    if spots and maps.can_draw(substrate := scenario.substrate):
        plot = Plot("weak-spots", "How many findings each node and link is part of.")
        maps.draw_map(
            plot, substrate, maps.lay_out(substrate), "Findings", spots, max(spots.values())
        )
        sections.insert(1, Section("Weak spots", plots=[plot]))
    timed = [each for each in hunt.findings if each.replays][:_MOST_TIMELINES]
    if plots := [_timeline(at, each, scenario.duration_s) for at, each in enumerate(timed, 1)]:
        sections.insert(1, Section("Schedules", plots=plots))
    write_page(folder, title, telling.headline(hunt), hunt.notes, sections)


def _places(fault: Fault, scenario: Scenario) -> Iterator[maps.Element]:
    risks = [risk for risk in scenario.substrate.risks if risk.name == fault.risk_down]
    yield from filter(None, [fault.node_down, *(node for risk in risks for node in risk.nodes)])
    links = [fault.link_down, fault.link_impair, *(link for risk in risks for link in risk.links)]
    yield from (names_of(link) for link in links if link.a)  # type: ignore[arg-type, attr-defined]


def _timeline(number: int, finding: Finding, end_s: float) -> Plot:
    plot, faults = (
        Plot(f"schedule-{number}", f"{finding.scenario}: {finding.unmet[0]}"),
        finding.faults,
    )
    with drawing(plot, height=1.1 + 0.5 * len(faults)) as axes:
        lengths, starts = [each.duration_s for each in faults], [each.at_s for each in faults]
        axes.barh(range(len(faults)), lengths, 0.5, starts, color=COLOURS[1])
        axes.set_yticks(range(len(faults)), [short(fault_text(each)) for each in faults])
        axes.set(xlim=(0, end_s), ylim=(len(faults) - 0.5, -0.5), xlabel="Time (s)")
        axes.grid(axis="x", alpha=0.3)
    return plot

"""The parts of a run's report about its flows."""

from reknit.experiments.report.flow_plots import rate_and_delay
from reknit.experiments.report.page import Section
from reknit.experiments.report.plots import Plot
from reknit.tables.recovery import Mark, marks
from reknit.tables.traffic import FLOWS, IMPACTS, Passage, passages
from reknit.v1.result_pb2 import Result
from reknit.wording import flow_impact_text, flow_name, harm, occasions

MOST_ROWS, MOST_PLOTS = 200, 8
"""In each section."""


def totals(result: Result) -> Section | None:
    if not result.flows:
        return None
    worst = {flow_name(impact): harm(impact) for _, impact in reversed(_worst_first(result))}
    flows = sorted(
        result.flows,
        key=lambda f: (f.outage_ms, worst.get(flow_name(f), ()), f.lost, bool(f.warnings)),
        reverse=True,
    )
    text = (
        "Measured over the life of each, worst first. Rates are of payload, and delay is one way."
    )
    section = Section("Flows", text, [FLOWS.table(flows, MOST_ROWS)])
    moments, traced = marks_of(result), [each for each in flows if each.trace.rate_mbps]
    for position, flow in enumerate(traced[:MOST_PLOTS], 1):
        caption = f"{flow_name(flow)}, in steps of {1000 * flow.trace.step_s:g} ms."
        plot = Plot(f"flow-{position}", caption + "".join(f" Warning: {w}." for w in flow.warnings))
        section.plots.append(rate_and_delay(plot, flow_name(flow), flow.trace, moments))
    section.text += _left_out_text(len(traced))
    return section


def impacts(result: Result) -> Section | None:
    if not occasions(result.incidents, result.repairs):
        return None
    section = Section("Flows through faults and repairs", "No flow suffered anything.")
    if not (hurt := _worst_first(result)):
        return section
    section.text = "Measured, worst first. A flow that suffered nothing has no row."
    section.tables = [IMPACTS.table(hurt, MOST_ROWS)]
    moments, traced = marks_of(result), [each for each in hurt if each.impact.trace.rate_mbps]
    for position, (occasion, impact) in enumerate(traced[:MOST_PLOTS], 1):
        harmed = flow_impact_text([impact]) or "; ".join([flow_name(impact), *impact.warnings])
        caption = f"After {occasion.text}: {harmed}. Steps are {1000 * impact.trace.step_s:g} ms."
        title = f"{flow_name(impact)}: {occasion.text}"
        plot = Plot(f"flow-impact-{position}", caption)
        section.plots.append(rate_and_delay(plot, title, impact.trace, moments, occasion.at_s))
    section.text += _left_out_text(len(traced))
    return section


def _worst_first(result: Result) -> list[Passage]:
    hurt = passages(occasions(result.incidents, result.repairs))
    return sorted(hurt, key=Passage.harm, reverse=True)


def marks_of(result: Result) -> list[Mark]:
    return marks(result.faults, result.incidents, result.repairs)


def _left_out_text(plots: int) -> str:
    return f" The worst {MOST_PLOTS} of {plots} are plotted." * (plots > MOST_PLOTS)

"""The parts of a run's report about its endpoints and flows."""

from collections.abc import Sequence

from reknit.experiments.report.flow_plots import Mark, rate_and_delay
from reknit.experiments.report.page import Section, Table, number
from reknit.experiments.report.plots import Plot
from reknit.v1.result_pb2 import FlowImpact, FlowTotals, Result
from reknit.wording import (
    Occasion,
    ended_text,
    flow_impact_text,
    flow_name,
    harm,
    last_seen,
    occasions,
    worst_flows,
)

MOST_PLOTS = 8
"""In each section."""

_MOST_ROWS = 200
_OF_TOTALS = {
    "sent": "Sent",
    "received": "Received",
    "lost": "Lost",
    "out_of_order": "Reordered",
    "duplicates": "Duplicates",
    "rate_mbps": "Asked for (Mbit/s)",
    "offered_mbps": "Offered (Mbit/s)",
    "goodput_mbps": "Goodput (Mbit/s)",
    "delay_ms": "Delay (ms)",
}
_OF_IMPACTS = {
    "outage_ms": "Outage (ms)",
    "loss_derived_ms": "Loss-derived (ms)",
    "rate_derived_ms": "Rate-derived (ms)",
    "stall_ms": "TCP stall (ms)",
    "lost": "Lost",
    "out_of_order": "Reordered",
    "duplicates": "Duplicates",
    "added_delay_ms": "Added delay (ms)",
    "interval_ms": "Send interval (ms)",
}


def endpoints(result: Result) -> Section | None:
    rows = [
        [f"{network.name}/{each.name}", each.router, each.address, each.address6, ended_text(each)]
        for network in last_seen(result)
        for each in network.endpoints
    ]
    table = Table(["Endpoint", "Router", "Address", "IPv6 address", "Note"], rows[:_MOST_ROWS], 5)
    text = f"The first {_MOST_ROWS}." * (len(rows) > _MOST_ROWS)
    return Section("Endpoints", text, [table]) if rows else None


def totals(result: Result) -> Section | None:
    if not result.flows:
        return None
    worst = {flow_name(impact): harm(impact) for _, impact in reversed(_worst_first(result))}
    flows = sorted(
        result.flows,
        key=lambda each: (worst.get(flow_name(each), ()), each.lost, bool(each.warnings)),
        reverse=True,
    )
    rows = [[flow_name(each), f"{each.protocol.upper()} {each.a} to {each.b}"] for each in flows]
    text = (
        "Measured over the life of each, worst first. Rates are of payload, and delay is one way."
    )
    section = Section("Flows", text, [_table(["Flow", "Is"], rows, flows, _OF_TOTALS)])
    marks, traced = _marks(result), [each for each in flows if each.trace.rate_mbps]
    for position, flow in enumerate(traced[:MOST_PLOTS], 1):
        caption = f"{flow_name(flow)}, in steps of {1000 * flow.trace.step_s:g} ms."
        plot = Plot(f"flow-{position}", caption + "".join(f" Warning: {w}." for w in flow.warnings))
        section.plots.append(rate_and_delay(plot, flow_name(flow), flow.trace, marks))
    section.text += _left_out_text(len(flows), len(traced))
    return section


def impacts(result: Result) -> Section | None:
    if not occasions(result.incidents, result.repairs):
        return None
    section = Section("Flows through faults and repairs", "No flow suffered anything.")
    if not (hurt := _worst_first(result)):
        return section
    section.text = "Measured, worst first. A flow that suffered nothing has no row."
    section.text += " An empty cell was not measured."
    rows = [[f"{each.text}, at {each.at_s:z.2f} s", flow_name(impact)] for each, impact in hurt]
    section.tables = [_table(["After", "Flow"], rows, [each for _, each in hurt], _OF_IMPACTS)]
    marks, traced = _marks(result), [each for each in hurt if each[1].trace.rate_mbps]
    for position, (occasion, impact) in enumerate(traced[:MOST_PLOTS], 1):
        harmed = flow_impact_text([impact]) or "; ".join([flow_name(impact), *impact.warnings])
        caption = f"After {occasion.text}: {harmed}. Steps are {1000 * impact.trace.step_s:g} ms."
        title = f"{flow_name(impact)}: {occasion.text}"
        plot = Plot(f"flow-impact-{position}", caption)
        section.plots.append(rate_and_delay(plot, title, impact.trace, marks, occasion.at_s))
    section.text += _left_out_text(len(hurt), len(traced))
    return section


def _worst_first(result: Result) -> list[tuple[Occasion, FlowImpact]]:
    measured = occasions(result.incidents, result.repairs)
    hurt = [(each, impact) for each in measured for impact in worst_flows(each.flows)]
    return sorted(hurt, key=lambda each: harm(each[1]), reverse=True)


def _marks(result: Result) -> list[Mark]:
    return [
        *(Mark(each.at_s, "fault") for each in result.incidents),
        *(Mark(each.fault.at_s, "fault") for each in result.disturbances),
        *(Mark(each.at_s, "repair") for each in result.repairs),
    ]


def _table(
    header: list[str],
    rows: list[list[str]],
    flows: Sequence[FlowTotals | FlowImpact],
    figures: dict[str, str],
) -> Table:
    """Follow each row's words with its flow's warnings, if any has some, and its figures."""
    flows = flows[:_MOST_ROWS]
    is_doubted = any(each.warnings for each in flows)
    header = header + ["Warnings"] * is_doubted
    whole = [
        [*row, *["; ".join(flow.warnings)] * is_doubted, *(_cell(flow, name) for name in figures)]
        for row, flow in zip(rows, flows, strict=False)
    ]
    return Table([*header, *figures.values()], whole, len(header))


def _cell(flow: FlowTotals | FlowImpact, name: str) -> str:
    may_be_absent = flow.DESCRIPTOR.fields_by_name[name].has_presence
    if may_be_absent and not flow.HasField(name):
        return "unknown" * (name == "outage_ms")
    return number(getattr(flow, name))


def _left_out_text(rows: int, plots: int) -> str:
    text = f" The table has {_MOST_ROWS} of {rows}." * (rows > _MOST_ROWS)
    return text + f" The worst {MOST_PLOTS} of {plots} are plotted." * (plots > MOST_PLOTS)

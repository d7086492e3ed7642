"""What the packets saw: blackouts, endpoints, flows, and what each flow suffered."""

from collections.abc import Iterable
from typing import NamedTuple

from reknit.tables.layout import (
    Column,
    Layout,
    Table,
    Toned,
    faint_if,
    given,
    time_cell,
    warning_notes,
)
from reknit.v1.result_pb2 import Blackout, Embedding, FlowImpact, FlowTotals, PlacedEndpoint
from reknit.wording import (
    Occasion,
    blackout_length,
    blackout_place,
    clock_text,
    duration_text,
    endpoint_state,
    flow_name,
    harm,
    rate_text,
    worst_flows,
)

_count = "{:,.0f}".format


def darkness(blackout: Blackout) -> tuple[float, float]:
    """Give a key that sorts the worst last. A result may lack `outage_ms`."""
    has_outage = blackout.HasField("outage_ms")
    return blackout.outage_ms if has_outage else blackout.duration_ms, blackout.duration_ms


BLACKOUTS = Layout[Blackout](
    [Column("Dark", blackout_place)],
    [
        Column("Incident", lambda b: str(b.incident) if b.incident else Toned("none", "bad")),
        Column("From", lambda b: clock_text(b.at_s)),
        Column("For", blackout_length),
        Column(
            "Outage",
            lambda b: faint_if(b.outage_ms == b.duration_ms, given("outage_ms")(b)),
            "how long traffic was dark in it: less if the routers had another way, "
            "and 0 for a link that an embedder added",
        ),
        Column("Probe interval", lambda b: duration_text(b.probe_interval_ms), is_detail=True),
        Column(
            "Stall",
            lambda b: faint_if(not b.stalled_ms, duration_text(b.stalled_ms)),
            "how much of it may be a stall of the machine",
            is_detail=True,
        ),
    ],
)

_ENDPOINTS = Layout[tuple[str, PlacedEndpoint]](
    [
        Column("Endpoint", lambda e: f"{e[0]}/{e[1].name}"),
        Column("Router", lambda e: e[1].router),
        Column("Address", lambda e: e[1].address),
        Column("IPv6 address", lambda e: e[1].address6),
    ],
    notes=lambda e: [Toned(endpoint_state(e[1]), "warn")],
)


def endpoints(networks: Iterable[Embedding], most: int | None = None) -> Table:
    return _ENDPOINTS.table(((n.name, each) for n in networks for each in n.endpoints), most)


def _rare(name: str, message: FlowTotals | FlowImpact) -> str:
    return faint_if(not getattr(message, name), given(name, _count)(message))


FLOWS = Layout[FlowTotals](
    [Column("Flow", flow_name), Column("Is", lambda f: f"{f.protocol.upper()} {f.a} to {f.b}")],
    [
        Column("Outage", given("outage_ms")),
        Column("Sent", lambda f: _count(f.sent)),
        Column("Received", lambda f: _count(f.received), is_detail=True),
        Column("Lost", given("lost", _count)),
        Column("Reordered", lambda f: _rare("out_of_order", f), is_detail=True),
        Column("Duplicates", lambda f: _rare("duplicates", f), is_detail=True),
        Column("Asked for\nMbit/s", given("rate_mbps", rate_text), is_detail=True),
        Column("Offered\nMbit/s", lambda f: rate_text(f.offered_mbps), is_detail=True),
        Column("Goodput\nMbit/s", lambda f: rate_text(f.goodput_mbps)),
        Column("Delay", given("delay_ms", "{:.2f} ms".format)),
    ],
    lambda flow: warning_notes(flow.warnings),
)


class Passage(NamedTuple):
    """One flow through one incident or repair."""

    occasion: Occasion
    impact: FlowImpact

    def harm(self) -> tuple[float, ...]:
        return harm(self.impact)


def passages(measured: Iterable[Occasion]) -> list[Passage]:
    """List those in which the flow suffered anything, or is in doubt."""
    return [Passage(each, impact) for each in measured for impact in worst_flows(each.flows)]


IMPACTS = Layout[Passage](
    [Column("After", lambda p: p.occasion.text), Column("Flow", lambda p: flow_name(p.impact))],
    [
        Column("At", lambda p: clock_text(p.occasion.at_s)),
        Column(
            "Outage",
            lambda p: (
                time_cell(p.impact.outage_ms) if p.impact.HasField("outage_ms") else "unknown"
            ),
            "the longest gap with packets missing; TCP's longest stall (measured)",
        ),
        Column(
            "By loss",
            lambda p: given("loss_derived_ms")(p.impact),
            "the packets lost, over the rate at which they were offered (measured)",
            is_detail=True,
        ),
        Column(
            "By rate",
            lambda p: given("rate_derived_ms")(p.impact),
            "from the first fall of the rate until it is back for good (measured)",
            is_detail=True,
        ),
        Column("Lost", lambda p: given("lost", _count)(p.impact)),
        Column("Reordered", lambda p: _rare("out_of_order", p.impact), is_detail=True),
        Column("Duplicates", lambda p: _rare("duplicates", p.impact), is_detail=True),
        Column(
            "Added delay",
            lambda p: given("added_delay_ms", "{:+z.2f} ms".format)(p.impact),
            "the median delay afterwards, less that before (measured)",
            is_detail=True,
        ),
        Column(
            "Interval",
            lambda p: given("interval_ms")(p.impact),
            "the time between two sends, which bounds the error of the times",
            is_detail=True,
        ),
    ],
    lambda passage: warning_notes(passage.impact.warnings),
)

"""Endpoints and flows as tables for a person. Each prints nothing if there are none."""

from collections.abc import Callable, Iterable, Sequence
from itertools import compress

from reknit.cli.grid import print_table
from reknit.v1.result_pb2 import Embedding, FlowImpact, FlowTotals, Incident, Repair
from reknit.wording import ended_text, flow_name, harm, occasions, worst_flows

_MOST_IMPACTS = 50
_ABSENT = "-"
_COUNTS = ">Lost", ">Out of\norder", ">Twice"
_LEGEND = """\
Outage       the longest gap with packets missing; TCP's longest stall (measured)
By loss      the packets lost, over the rate at which they were offered (measured)
By rate      from the first fall of the rate until it is back for good (measured)
Added delay  the median delay afterwards, less that before (measured)"""


class _Notes:
    """Numbers the warnings of a table, so that each row points at its own."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def marked(self, flow: FlowTotals | FlowImpact) -> str:
        numbers = (self._numbers.setdefault(text, len(self._numbers) + 1) for text in flow.warnings)
        return flow_name(flow) + "".join(f" [{number}]" for number in numbers)

    def print(self) -> None:
        for text, number in self._numbers.items():
            print(f"[{number}] {text}")


def print_endpoints(networks: Iterable[Embedding]) -> None:
    rows = [
        [f"{network.name}/{each.name}", each.router, each.address, each.address6, ended_text(each)]
        for network in networks
        for each in network.endpoints
    ]
    _print_filled(["Endpoint", "Router", "Address", "IPv6 address", "Note"], rows)


def print_flows(flows: Iterable[FlowTotals]) -> None:
    notes = _Notes()
    rows = [
        [
            notes.marked(each),
            each.protocol.upper(),
            *map(_count, (each.sent, each.received)),
            *_cells(each, _count, "lost", "out_of_order", "duplicates"),
            *(f"{mbps:.4g}" for mbps in (each.offered_mbps, each.goodput_mbps)),
            *_cells(each, "{:.2f}".format, "delay_ms"),
        ]
        for each in flows
    ]
    columns = ["Flow", "", ">Sent", ">Received", *_COUNTS]
    _print_filled([*columns, ">Offered\nMbit/s", ">Goodput\nMbit/s", ">Delay\nms"], rows)
    notes.print()


def print_impacts(
    incidents: Iterable[Incident], repairs: Iterable[Repair] = (), legend: bool = False
) -> None:
    """List the flows that suffered anything. Of too many the worst stay, in the order of time."""
    measured = occasions(incidents, repairs)
    hurt = [(each.text, impact) for each in measured for impact in worst_flows(each.flows)]
    if measured and not hurt:
        print("\nNo flow suffered anything.")
    ranked = sorted(range(len(hurt)), key=lambda at: harm(hurt[at][1]), reverse=True)
    notes = _Notes()
    rows = [
        [
            after,
            notes.marked(each),
            f"{each.outage_ms:,.1f}" if each.HasField("outage_ms") else "unknown",
            *_cells(each, "{:,.1f}".format, "loss_derived_ms", "rate_derived_ms"),
            *_cells(each, _count, "lost", "out_of_order", "duplicates"),
            *_cells(each, "{:+z.2f}".format, "added_delay_ms"),
        ]
        for after, each in (hurt[at] for at in sorted(ranked[:_MOST_IMPACTS]))
    ]
    columns = ["After", "Flow", ">Outage\nms", ">By loss\nms", ">By rate\nms", *_COUNTS]
    _print_filled([*columns, ">Added\ndelay ms"], rows)
    if more := len(hurt) - len(rows):
        print(f"and {more} that suffered less; --json has all")
    notes.print()
    if legend and rows:
        print(f"\n{_LEGEND}")


def _count(value: float) -> str:
    return f"{value:,.0f}"


def _cells(flow: FlowTotals | FlowImpact, text: Callable[[float], str], *names: str) -> list[str]:
    present = {field.name: value for field, value in flow.ListFields()}
    return [text(present[name]) if name in present else _ABSENT for name in names]


def _print_filled(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Leave out the columns that no row has, such as UDP's where all flows are TCP."""
    if rows:
        filled = [not set(cells) <= {"", _ABSENT} for cells in zip(*rows, strict=True)]
        print()
        print_table(list(compress(columns, filled)), (list(compress(row, filled)) for row in rows))

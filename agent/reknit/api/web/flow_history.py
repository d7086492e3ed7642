"""What the events have said of the testbed's flows, for the metrics and the live page."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from reknit.v1.result_pb2 import Event, FlowImpact
from reknit.v1.scenario_pb2 import Fault
from reknit.wording import fault_text, occasions

_KEPT_MARKS = 100


class Mark(NamedTuple):
    at_s: float
    kind: str
    text: str


@dataclass
class Past:
    blackouts: int = 0
    dark_s: float = 0
    impacts: dict[str, tuple[float, FlowImpact]] = field(default_factory=dict)
    """The latest of an "incident" and of a "repair", each with its time."""


class FlowHistory:
    """Events come one at a time. Any thread may read meanwhile."""

    def __init__(self) -> None:
        self._networks: dict[str, dict[str, Past]] = {}
        self.marks = deque[Mark](maxlen=_KEPT_MARKS)
        """Repairs, and the faults that may come with no incident."""

    def of(self, network: str, flow: str) -> Past:
        return self._networks.get(network, {}).get(flow) or Past()

    def follow(self, event: Event) -> None:
        kind = event.WhichOneof("kind")
        if kind in ("testbed_created", "testbed_deleted"):
            self._networks.clear()
            self.marks.clear()
        elif event.network_deleted or event.network_embedded.accepted:
            # A measurement may end after its network has, so one of the same name starts anew too.
            self._networks.pop(event.network_deleted or event.network_embedded.name, None)
        elif event.blackout.flow:
            past = self._own(event.blackout.network, event.blackout.flow)
            past.blackouts += 1
            past.dark_s += event.blackout.duration_ms / 1000
        elif kind == "fault_injected":
            self._note_fault(event.fault_injected.fault)
        elif kind == "incident_completed":
            self._note("incident", event.incident_completed.at_s, event.incident_completed.flows)
        elif kind == "repaired":
            for each in occasions((), [event.repaired]):
                self._note("repair", each.at_s, each.flows)
                self.marks.append(Mark(each.at_s, "repair", each.text))

    def _own(self, network: str, flow: str) -> Past:
        return self._networks.setdefault(network, {}).setdefault(flow, Past())

    def _note(self, after: str, at_s: float, impacts: Iterable[FlowImpact]) -> None:
        for impact in impacts:
            latest = self._own(impact.network, impact.name).impacts
            if after not in latest or latest[after][0] <= at_s:  # They may end out of order.
                latest[after] = at_s, impact

    def _note_fault(self, fault: Fault) -> None:
        if fault.silent or fault.WhichOneof("kind") in ("link_impair", "router_freeze"):
            self.marks.append(Mark(fault.at_s, "fault", fault_text(fault)))

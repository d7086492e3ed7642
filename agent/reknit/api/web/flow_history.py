"""What the events have said of flows and repairs, for the metrics and the live page."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from reknit.v1.result_pb2 import Event, FlowImpact, Repair

_KEPT_REPAIRS = 100


@dataclass
class Past:
    blackouts: int = 0
    dark_s: float = 0
    impacts: dict[str, tuple[float, FlowImpact]] = field(default_factory=dict)
    """The latest of an "incident" and of a "repair", each with its time."""


class FlowHistory:
    """Follows events, one at a time, to keep each flow's past. Any thread may read meanwhile."""

    def __init__(self) -> None:
        self._networks: dict[str, dict[str, Past]] = {}
        self.repairs = deque[Repair](maxlen=_KEPT_REPAIRS)
        """Without their flows."""

    def of(self, network: str, flow: str) -> Past:
        return self._networks.get(network, {}).get(flow) or Past()

    def follow(self, event: Event) -> None:
        kind = event.WhichOneof("kind")
        if kind in ("testbed_created", "testbed_deleted"):
            self._networks.clear()
            self.repairs.clear()
        elif event.network_deleted or event.network_embedded.accepted:
            # A measurement may end after its network has, so one of the same name starts anew too.
            self._networks.pop(event.network_deleted or event.network_embedded.name, None)
        elif event.blackout.flow:
            past = self._own(event.blackout.network, event.blackout.flow)
            past.blackouts += 1
            past.dark_s += event.blackout.duration_ms / 1000
        elif kind in ("incident_completed", "incident_revised"):
            incident = getattr(event, kind)
            self._note("incident", incident.at_s, incident.flows)
        elif kind == "repaired":
            repair = event.repaired
            self._note("repair", repair.at_s, repair.flows)
            self.repairs.append(
                Repair(
                    elements=repair.elements,
                    restored=repair.restored,
                    at_s=repair.at_s,
                    moves=repair.moves,
                )
            )

    def _own(self, network: str, flow: str) -> Past:
        return self._networks.setdefault(network, {}).setdefault(flow, Past())

    def _note(self, after: str, at_s: float, impacts: Iterable[FlowImpact]) -> None:
        for impact in impacts:
            latest = self._own(impact.network, impact.name).impacts
            if after not in latest or latest[after][0] <= at_s:  # They may end out of order.
                latest[after] = at_s, impact

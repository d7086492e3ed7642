"""The figures of a run that become columns, with the words and the units of a report."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from reknit.v1.result_pb2 import OpticalSummary, Result, Summary


class Figure(NamedTuple):
    title: str
    unit: str = ""
    is_headline: bool = False
    """A report shows it unasked."""

    @property
    def scale(self) -> float:
        return 100 if self.unit == "%" else 1

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


FIGURES = {
    "affected_links": Figure("Affected virtual links", "", True),
    "restored_links": Figure("Restored virtual links"),
    "recovery_efficiency": Figure("Links restored", "%", True),
    "affected_mbps": Figure("Affected bandwidth", "Mbit/s"),
    "restored_mbps": Figure("Restored bandwidth, planned", "Mbit/s", True),
    "measured_mbps": Figure("Goodput, measured", "Mbit/s", True),
    "outage_ms": Figure("Outage, measured", "ms", True),
    "recovery_ms": Figure("Recovery time, measured", "ms"),
    "survived_bandwidth": Figure("Bandwidth kept by protection", "%", True),
    "recovery_cost": Figure("Cost of new paths", "", True),
    "cost_per_restored_link": Figure("Cost of a restored link"),
    "recovery_objective": Figure("Objective of the recovery"),
    "penalty": Figure("Penalty", "", True),
    "plan_ms": Figure("Time to plan recoveries", "ms", True),
    "incidents": Figure("Incidents"),
    "requests": Figure("Requests"),
    "accepted": Figure("Accepted requests"),
    "acceptance": Figure("Acceptance", "%", True),
    "revenue": Figure("Revenue"),
    "cost": Figure("Cost"),
    "reserved_cost": Figure("Cost of reserved bandwidth"),
    "revenue_to_cost": Figure("Revenue over cost", "", True),
    "embedding_objective": Figure("Objective of the embedder"),
    "profit": Figure("Profit"),
    "backup_share": Figure("Backup share", "%", True),
    "splitting_overhead": Figure("Splitting overhead"),
    "embed_ms": Figure("Time to embed a request", "ms"),
    "failed_networks": Figure("Networks that failed"),
    "most_failed_networks": Figure("Most networks failed at once"),
    "mean_failed_networks": Figure("Networks failed at once"),
    "availability": Figure("Availability, planned", "%"),
    "availability_nines": Figure("Availability, planned", "nines", True),
    "stages": Figure("Stages of repair"),
    "restored_in_first_stage": Figure("Networks whole after one stage", "%", True),
    "restored_by_last_stage": Figure("Networks whole after the repair", "%", True),
    "stage_overhead": Figure("Overhead of the repair", "", True),
    "stage_penalty": Figure("Penalty of the repair", "", True),
    "blocking_ratio": Figure("Blocking", "%", True),
    "slot_usage": Figure("Slots times links", "", True),
    "protection_overhead": Figure("Rate over demand"),
    "splits": Figure("Splits"),
    "utilisation": Figure("Spectrum in use", "%", True),
    "unproved": Figure("Unproved exact answers", "", True),
    "worst_blackout_ms": Figure("Worst blackout, measured", "ms", True),
    "measured_availability": Figure("Availability, measured", "%"),
    "blackouts": Figure("Blackouts"),
    "unexplained_blackouts": Figure("Blackouts with no incident", "", True),
    "predicted_outage_ms": Figure("Predicted outage, planned", "ms", True),
    "flow_outage_ms": Figure("Worst outage of a flow, measured", "ms", True),
    "flow_loss_derived_ms": Figure("Worst loss-derived time of a flow, measured", "ms"),
    "flow_rate_derived_ms": Figure("Worst rate-derived time of a flow, measured", "ms"),
    "flow_stall_ms": Figure("Worst stall of a TCP flow, measured", "ms", True),
    "flow_added_delay_ms": Figure("Most delay added to a flow, measured", "ms"),
    "flow_lost": Figure("Packets that flows lost, measured", "", True),
    "flow_out_of_order": Figure("Packets of flows out of order, measured"),
    "flow_duplicates": Figure("Duplicate packets of flows, measured"),
    "flow_goodput_mbps": Figure("Goodput of flows, measured", "Mbit/s", True),
    "end_to_end_outage_ms": Figure("Outage of the worst pair of routers, measured", "ms", True),
    "fallbacks": Figure("Answers of another strategy", "", True),
    "normalised_penalty": Figure("Penalty of a link that stays down"),
    "objective_profit": Figure("Profit, by the embedder's objective"),
    "path_hops": Figure("Length of a path", "hops"),
    "backup_path_hops": Figure("Length of a backup path", "hops"),
    "backup_route_hops": Figure("Length of a backup route", "virtual links"),
    "added_links": Figure("Added virtual links"),
    "failed_share": Figure("Accepted networks that failed", "%"),
    "kept_bandwidth": Figure("Bandwidth of links that lack a path", "%"),
    "high_class_share": Figure("High priority restored, planned", "%"),
    "medium_class_share": Figure("Medium priority restored, planned", "%"),
    "low_class_share": Figure("Low priority restored, planned", "%"),
    "disjoint_paths": Figure("Disjoint paths"),
    "first_stage_mbps": Figure("Bandwidth after one stage, planned", "Mbit/s"),
    "first_stage_measured_mbps": Figure("Goodput after one stage, measured", "Mbit/s", True),
}


def _columns(fields: Iterable[Any]) -> list[tuple[str, bool]]:
    return [(field.name, field.has_presence) for field in fields if field.name in FIGURES]


_SUMMARY = _columns(Summary.DESCRIPTOR.fields)
_OPTICAL = _columns(field for field in OpticalSummary.DESCRIPTOR.fields if field.name != "requests")


def figures_of(result: Result) -> dict[str, float]:
    """Leave out what is absent, and the cost of nothing, which would lower a mean."""
    parts = [(result.summary, _SUMMARY), (result.optical, _OPTICAL * result.HasField("optical"))]
    return {
        name: getattr(part, name)
        for part, readers in parts
        for name, is_optional in readers
        if (not is_optional or part.HasField(name))
        and (result.summary.accepted or name not in ("cost", "reserved_cost"))
    }

"""The figures of a run that become columns, with the words and the units of a report."""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from reknit.records.summary import after_warm_up
from reknit.v1.result_pb2 import OpticalSummary, Result, Summary


class Figure(NamedTuple):
    title: str
    unit: str = ""
    is_headline: bool = False
    """A report shows it unasked."""
    better: int = 0
    """1 if more is better, -1 if less is, and 0 if it only describes a run."""

    @property
    def scale(self) -> float:
        return 100 if self.unit == "%" else 1

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


_gain, _loss = partial(Figure, better=1), partial(Figure, better=-1)

FIGURES = {
    "affected_links": Figure("Affected virtual links", "", True),
    "restored_links": _gain("Restored virtual links"),
    "recovery_efficiency": _gain("Links restored", "%", True),
    "affected_mbps": Figure("Affected bandwidth", "Mbit/s"),
    "restored_mbps": _gain("Restored bandwidth, planned", "Mbit/s", True),
    "measured_mbps": _gain("Goodput, measured", "Mbit/s", True),
    "outage_ms": _loss("Outage, measured", "ms", True),
    "recovery_ms": _loss("Recovery time, measured", "ms"),
    "survived_bandwidth": _gain("Bandwidth kept by protection", "%", True),
    "recovery_cost": _loss("Cost of new paths", "", True),
    "cost_per_restored_link": _loss("Cost of a restored link"),
    "recovery_objective": _loss("Objective of the recovery"),
    "penalty": _loss("Penalty", "", True),
    "plan_ms": _loss("Time to plan recoveries", "ms", True),
    "incidents": Figure("Incidents"),
    "requests": Figure("Requests"),
    "accepted": _gain("Accepted requests"),
    "acceptance": _gain("Acceptance", "%", True),
    "revenue": _gain("Revenue"),
    "cost": _loss("Cost"),
    "reserved_cost": _loss("Cost of reserved bandwidth"),
    "revenue_to_cost": _gain("Revenue over cost", "", True),
    "embedding_objective": _loss("Objective of the embedder"),
    "profit": _gain("Profit"),
    "backup_share": _loss("Backup share", "%", True),
    "splitting_overhead": _loss("Splitting overhead"),
    "embed_ms": _loss("Time to embed a request", "ms"),
    "failed_networks": _loss("Networks that failed"),
    "most_failed_networks": _loss("Most networks failed at once"),
    "mean_failed_networks": _loss("Networks failed at once"),
    "availability": _gain("Availability, planned", "%"),
    "availability_nines": _gain("Availability, planned", "nines", True),
    "stages": Figure("Stages of repair"),
    "restored_in_first_stage": _gain("Networks whole after one stage", "%", True),
    "restored_by_last_stage": _gain("Networks whole after the repair", "%", True),
    "stage_overhead": _loss("Overhead of the repair", "", True),
    "stage_penalty": _loss("Penalty of the repair", "", True),
    "blocking_ratio": _loss("Blocking", "%", True),
    "slot_usage": _loss("Slots times links", "", True),
    "protection_overhead": _loss("Rate over demand"),
    "splits": Figure("Splits"),
    "utilisation": Figure("Spectrum in use", "%", True),
    "unproved": Figure("Unproved exact answers", "", True),
    "worst_blackout_ms": _loss("Worst blackout, measured", "ms", True),
    "measured_availability": _gain("Availability, measured", "%"),
    "blackouts": _loss("Blackouts"),
    "unexplained_blackouts": _loss("Blackouts with no incident", "", True),
    "predicted_outage_ms": _loss("Predicted outage, planned", "ms", True),
    "flow_outage_ms": _loss("Worst outage of a flow, measured", "ms", True),
    "flow_loss_derived_ms": _loss("Worst loss-derived time of a flow, measured", "ms"),
    "flow_rate_derived_ms": _loss("Worst rate-derived time of a flow, measured", "ms"),
    "flow_stall_ms": _loss("Worst stall of a TCP flow, measured", "ms", True),
    "flow_added_delay_ms": _loss("Most delay added to a flow, measured", "ms"),
    "flow_lost": _loss("Packets that flows lost, measured", "", True),
    "flow_out_of_order": _loss("Packets of flows out of order, measured"),
    "flow_duplicates": _loss("Duplicate packets of flows, measured"),
    "flow_goodput_mbps": _gain("Goodput of flows, measured", "Mbit/s", True),
    "end_to_end_outage_ms": _loss("Outage of the worst pair of routers, measured", "ms", True),
    "fallbacks": Figure("Answers of another strategy", "", True),
    "normalised_penalty": _loss("Penalty of a link that stays down"),
    "objective_profit": _gain("Profit, by the embedder's objective"),
    "path_hops": _loss("Length of a path", "hops"),
    "backup_path_hops": _loss("Length of a backup path", "hops"),
    "backup_route_hops": _loss("Length of a backup route", "virtual links"),
    "added_links": _loss("Added virtual links"),
    "failed_share": _loss("Accepted networks that failed", "%"),
    "kept_bandwidth": _gain("Bandwidth of links that lack a path", "%"),
    "high_class_share": _gain("High priority restored, planned", "%"),
    "medium_class_share": _gain("Medium priority restored, planned", "%"),
    "low_class_share": _gain("Low priority restored, planned", "%"),
    "disjoint_paths": Figure("Disjoint paths"),
    "first_stage_mbps": _gain("Bandwidth after one stage, planned", "Mbit/s"),
    "first_stage_measured_mbps": _gain("Goodput after one stage, measured", "Mbit/s", True),
    "link_outage_ms": _loss("Outage of restored links, measured", "ms", True),
    "window_s": Figure("Time that availability covers", "s"),
    "noise_ms": Figure("Noise in an outage, measured", "ms"),
    "noisy_incidents": Figure("Noisy incidents"),
    "failed_checks": _loss("Checks that failed", "", True),
    "longest_failing_s": _loss("Longest failing of a check, measured", "s", True),
    "path_delay_ms": _loss("Delay of a path, planned", "ms"),
    "restored_delay_ms": _loss("Longest delay after a failure, planned", "ms"),
}
NINES = "availability_nines"
OF_THE_WINDOW = ("availability", NINES, "measured_availability", "mean_failed_networks")
"""A run lacks them if it has no `duration_s`, and ends with something down."""

BY_STAGE = {
    "whole_by_stage": Figure("Networks whole again", "%"),
    "overhead_by_stage": Figure("Overhead of the stage"),
    "penalty_by_stage": Figure("Penalty after the stage"),
}
DISTRIBUTIONS = {
    "failed_at_once": Figure("Networks failed at once"),
    "nines_of_failed": Figure("Availability of a network that failed, planned", "nines"),
}
"""Each is saved as pairs of a value and its weight, by the runs that have a window."""
WEIGHED_BY = {"failed_at_once": "Time", "nines_of_failed": "Networks"}

_BUILT_IN = {**FIGURES, **BY_STAGE, **DISTRIBUTIONS}
_MOST_STAGES = 500


def figure_of(name: str) -> Figure:
    """Describe a figure. One that is not built in is a check's or a strategy's own."""
    return _BUILT_IN.get(name) or Figure(name, is_headline=True)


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
    } | dict(sorted(result.figures.items()))


def series_of(result: Result) -> dict[str, Any]:
    counted = after_warm_up(result, ()).stages
    stages = [each for each in counted[:_MOST_STAGES] if each.affected_networks]
    series: dict[str, Any] = {
        "whole_by_stage": [each.restored_networks / each.affected_networks for each in stages]
    }
    if stages:
        series["overhead_by_stage"] = [each.overhead for each in stages]
        series["penalty_by_stage"] = [each.penalty for each in stages]
    if not result.summary.HasField("window_s"):
        return series
    seconds, networks = defaultdict[int, float](float), defaultdict[float, int](int)
    for now, following in pairwise(result.timeline):
        if following.at_s > (from_s := max(now.at_s, result.warm_up_s)):
            seconds[now.failed_networks] += following.at_s - from_s
    for each in result.downtimes:
        networks[abs(round(math.log10(each.present_s / each.failed_s), 2))] += 1
    weighed: dict[str, dict[Any, Any]] = {"failed_at_once": seconds, "nines_of_failed": networks}
    return series | {name: sorted(each.items()) for name, each in weighed.items() if each}


def at_stage(name: str, values: list[float], position: int) -> float:
    """A repair that is over keeps its last state, and moves nothing more."""
    if position < len(values):
        return values[position]
    return 0.0 if name == "overhead_by_stage" else values[-1]

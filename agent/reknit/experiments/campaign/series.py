"""The figures of a run that are many numbers: one for each stage, or a distribution."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Any

from reknit.experiments.campaign.figures import Figure
from reknit.v1.result_pb2 import Result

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

_MOST_STAGES = 500


def series_of(result: Result) -> dict[str, Any]:
    stages = [each for each in result.stages[:_MOST_STAGES] if each.affected_networks]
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
        if following.at_s > now.at_s:
            seconds[now.failed_networks] += following.at_s - now.at_s
    for each in result.downtimes:
        networks[abs(round(math.log10(each.present_s / each.failed_s), 2))] += 1
    weighed: dict[str, dict[Any, Any]] = {"failed_at_once": seconds, "nines_of_failed": networks}
    return series | {name: sorted(each.items()) for name, each in weighed.items() if each}


def at_stage(name: str, values: list[float], position: int) -> float:
    """A repair that is over keeps its last state, and moves nothing more."""
    if position < len(values):
        return values[position]
    return 0.0 if name == "overhead_by_stage" else values[-1]

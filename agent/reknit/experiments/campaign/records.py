"""What is saved of one run: a line of JSON."""

import json
from collections.abc import Iterable
from typing import Any

from reknit.experiments.campaign.figures import figures_of
from reknit.experiments.campaign.series import series_of
from reknit.experiments.campaign.study import Job
from reknit.experiments.campaign.versions import versions
from reknit.v1.result_pb2 import FlowImpact, FlowTotals, Incident, Result
from reknit.wording import flow_name, occasions

Record = dict[str, Any]
_OF_INCIDENTS = (
    *("affected_links", "restored_links", "affected_mbps", "restored_mbps"),
    *("recovery_cost", "penalty", "plan_ms"),
)
_MOST_ENTRIES, _MOST_WARNINGS = 500, 10


def record_line(job: Job, scenario: str = "", result: Result | None = None, error: str = "") -> str:
    record: Record = {
        "run": job.number + 1,
        "seed": job.seed,
        "fault": job.failure,
        "scenario": scenario,
        "versions": versions(),
        "error": error,
    }
    if result is not None:
        # Figures that a plugin's failure has shaped are not that plugin's.
        record["error"] = next(
            (
                text
                for text in result.warnings
                if text.startswith("plugin ") and " failed (" in text
            ),
            "",
        )
        record |= {"figures": figures_of(result), "unmet": list(result.unmet), **_series(result)}
        if job.failure and not result.incidents:  # A router of a network that was refused.
            record["figures"] = {
                n: v for n, v in record["figures"].items() if n not in _OF_INCIDENTS
            }
        record["warnings"] = [*result.warnings[:_MOST_WARNINGS], *_flow_warnings(result)]
        if result.summary.fallbacks:
            answers: list[Any] = [*result.initial, *result.incidents, *result.stages]
            names = (name for each in answers for name in each.planned_by.split("+") if name)
            record["planned_by"] = sorted(set(names))
    return json.dumps(record, separators=(",", ":"))


def predictions_ms(incidents: Iterable[Incident]) -> list[tuple[float, float]]:
    """Give the predicted outage and the measured one, of those that have both."""
    return [
        (each.predicted_outage_ms, each.outage_ms)
        for each in incidents
        if each.HasField("outage_ms") and each.HasField("predicted_outage_ms")
    ]


def _flow_warnings(result: Result) -> list[str]:
    """A row has only the worst and the sums of its flows, so it carries the doubts of all."""
    flows: list[FlowTotals | FlowImpact] = [*result.flows]
    flows += (f for each in occasions(result.incidents, result.repairs) for f in each.flows)
    said = "\n".join(result.warnings[:_MOST_WARNINGS])
    texts = dict.fromkeys(f"flow {flow_name(f)}: {text}" for f in flows for text in f.warnings)
    return [text for text in texts if text not in said][:_MOST_WARNINGS]


def _series(result: Result) -> Record:
    incidents = result.incidents[:_MOST_ENTRIES]
    moments = [
        (
            moment.at_s,
            moment.carried_mbps / moment.requested_mbps if moment.requested_mbps else None,
        )
        for moment in result.timeline
    ]
    changes = [now for at, now in enumerate(moments) if not at or now[1] != moments[at - 1][1]]
    return {
        "outages_ms": [each.outage_ms for each in result.incidents if each.HasField("outage_ms")],
        "predictions_ms": predictions_ms(incidents),
        "carried": changes,
        "end_s": (changes if changes[-1][1] is None else moments)[-1][0],  # Of the last network.
        "damage": [
            (
                list(each.failed.nodes),
                [(link.a, link.b) for link in each.failed.links],
                [(router.network, router.router) for router in each.failed.routers],
                each.affected_mbps,
                each.affected_mbps - each.restored_mbps,
            )
            for each in incidents
        ],
        **series_of(result),
    }

"""What is saved of one run, as a line of JSON, and when the machine's noise has it played again."""

import json
import re
from collections.abc import Callable, Iterable, Set
from dataclasses import dataclass
from typing import Any

from reknit.experiments.campaign.figures import figures_of, series_of
from reknit.experiments.campaign.study import Job
from reknit.experiments.campaign.versions import versions
from reknit.records.describe import names_of
from reknit.records.summary import after_warm_up
from reknit.v1.result_pb2 import FlowImpact, FlowTotals, Incident, Result
from reknit.wording import flow_name, occasions

Record = dict[str, Any]
_OF_INCIDENTS = (
    *("affected_links", "restored_links", "affected_mbps", "restored_mbps"),
    *("recovery_cost", "penalty", "plan_ms"),
)
_MOST_ENTRIES, _ALL_WARNINGS, _MOST_WARNINGS = 500, 10, 50


def record_of(
    job: Job,
    scenario: str = "",
    result: Result | None = None,
    error: str = "",
    unused: Set[str] = frozenset(),
) -> Record:
    """An edit to a package of plugins that is `unused` leaves the run valid."""
    record: Record = {
        "run": job.number + 1,
        "seed": job.seed,
        "fault": job.failure,
        "scenario": scenario,
        "versions": {name: each for name, each in versions().items() if name not in unused},
        "error": error,
    }
    if result is not None:
        record["error"] = error_of(result)
        record |= {"figures": figures_of(result), "verdict": result.verdict, **_series(result)}
        if job.failure and not result.incidents:  # It lay inside a network, or in a refused one.
            record["figures"] = {
                n: v for n, v in record["figures"].items() if n not in _OF_INCIDENTS
            }
        record |= {part: list(getattr(result, part)) for part in ("unmet", "unchecked", "notes")}
        record["warnings"] = _shortened([*result.warnings, *_flow_warnings(result)])
        if result.summary.fallbacks:
            answers: list[Any] = [*result.initial, *result.incidents, *result.stages]
            names = (name for each in answers for name in each.planned_by.split("+") if name)
            record["planned_by"] = sorted(set(names))
    return record


def to_line(record: Record) -> str:
    try:
        return json.dumps(record, separators=(",", ":"), allow_nan=False)
    except ValueError:  # JSON has no infinity, so it is spelled as in a result.
        return to_line(json.loads(json.dumps(record), parse_constant=str))


def from_line(line: str | bytes) -> Record:
    record: Record = json.loads(line)
    if "Infinity" in (figures := record.get("figures", {})).values():
        record["figures"] = {name: float(value) for name, value in figures.items()}
    if record.get("outages_ms") or record.get("predictions_ms"):
        record["outages_ms"] = list(map(float, record["outages_ms"]))
        record["predictions_ms"] = [list(map(float, pair)) for pair in record["predictions_ms"]]
    return record


def predictions_ms(incidents: Iterable[Incident]) -> list[tuple[float, float]]:
    """Pair the predicted outage of the restored links with the measured one."""
    return [
        (each.predicted_outage_ms, each.link_outage_ms)
        for each in incidents
        if each.HasField("link_outage_ms") and each.HasField("predicted_outage_ms")
    ]


def error_of(result: Result) -> str:
    """Figures that the failure of the testbed or of a plugin has shaped are no strategy's."""
    if result.broken:
        return f"the testbed was broken: {result.broken}"
    failures = (t for t in result.warnings if t.startswith("plugin ") and " failed (" in t)
    return next(failures, "")


def _shortened(warnings: list[str]) -> list[str]:
    """Keep the first few, and after them one of each new kind."""
    kept, kinds = warnings[:_ALL_WARNINGS], set(map(kind_of, warnings[:_ALL_WARNINGS]))
    for text in warnings[_ALL_WARNINGS:]:
        if (kind := kind_of(text)) not in kinds and len(kept) < _MOST_WARNINGS:
            kinds.add(kind)
            kept.append(text)
    if more := len(warnings) - len(kept):
        kept.append(f"the row leaves out {more} of its warnings; `reknit run --number` gives all")
    return kept


def _flow_warnings(result: Result) -> list[str]:
    """A row has only the worst and the sums of its flows, so it carries the doubts of all."""
    flows: list[FlowTotals | FlowImpact] = [*result.flows]
    flows += (f for each in occasions(result.incidents, result.repairs) for f in each.flows)
    said = "\n".join(result.warnings)
    texts = dict.fromkeys(f"flow {flow_name(f)}: {text}" for f in flows for text in f.warnings)
    return [text for text in texts if text not in said]


def _series(result: Result) -> Record:
    counted = after_warm_up(result, ()).incidents
    incidents, timeline = counted[:_MOST_ENTRIES], result.timeline
    shares = (m.carried_mbps / m.requested_mbps if m.requested_mbps else None for m in timeline)
    moments = list(zip((moment.at_s for moment in timeline), shares, strict=True))
    changes = [now for at, now in enumerate(moments) if not at or now[1] != moments[at - 1][1]]
    return {
        "outages_ms": [each.outage_ms for each in counted if each.HasField("outage_ms")],
        "predictions_ms": predictions_ms(incidents),
        "carried": changes,
        "end_s": (changes if changes[-1][1] is None else moments)[-1][0],  # Of the last network.
        "damage": [
            (
                list(each.failed.nodes),
                list(map(names_of, each.failed.links)),
                [(router.network, router.router) for router in each.failed.routers],
                each.affected_mbps,
                each.affected_mbps - each.restored_mbps,
            )
            for each in incidents
        ],
        **series_of(result),
    }


_KEPT_FIGURES = ("noise_ms", "outage_ms", "link_outage_ms")


def is_noisy(record: Record) -> bool:
    """A run with an error counts in no mean, and another try must not hide the error."""
    return not record["error"] and bool(record["figures"].get("noisy_incidents"))


def replayed(play: Callable[[], Record], most_replays: int) -> Record:
    """Give the first try without a mark, or else the last, with what the others showed."""
    replaced: list[Record] = []
    while is_noisy(record := play()) and len(replaced) < most_replays:
        replaced.append(record)
    for number, each in enumerate(replaced, 1):
        figures = {name: each["figures"][name] for name in _KEPT_FIGURES if name in each["figures"]}
        record.setdefault("replaced", []).append({**figures, "verdict": each["verdict"]})
        # A verdict allows for noise, so what a try did not meet has another cause.
        if unmet := [f"in replaced try {number}, {text}" for text in each["unmet"]]:
            record |= {"verdict": "failed", "unmet": [*record.get("unmet", ()), *unmet]}
    return record


_MOST_KINDS = 1000
_NUMBER = re.compile(r"\d+(?:[.,]\d+)*")


def kind_of(text: str) -> str:
    """Messages are of one kind if they differ only in their numbers."""
    return _NUMBER.sub("0", text)


@dataclass
class Remark:
    level: str
    text: str
    first_run: int
    runs: int = 0
    varies: bool = False

    def __str__(self) -> str:
        return self.text + ", and the like" * self.varies


class Remarks:
    """Counts messages by level and kind. Each level has its own limit, so no error is lost."""

    def __init__(self) -> None:
        self._levels: dict[str, dict[str, Remark]] = {}

    def add(self, level: str, run: int, texts: Iterable[str]) -> None:
        kinds, counted = self._levels.setdefault(level, {}), set[str]()
        for text in filter(None, texts):
            if (kind := kind_of(text)) in kinds or len(kinds) < _MOST_KINDS:
                remark = kinds.setdefault(kind, Remark(level, text, run))
                remark.runs += kind not in counted
                remark.varies |= text != remark.text
                counted.add(kind)

    def of(self, level: str) -> list[Remark]:
        """Put the most frequent first."""
        return sorted(self._levels.get(level, {}).values(), key=lambda remark: -remark.runs)

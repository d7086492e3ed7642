"""Holds a run against its scenario's `expect`.

It fails what is surely over a limit, passes what is surely under it, and is otherwise inconclusive.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from reknit.inputs.specs import Expectation
from reknit.records.bounds import Bound
from reknit.v1.result_pb2 import Result
from reknit.wording import counted, listed

_MOST_LINES = 20


def judge(
    result: Result,
    expect: Expectation,
    bounds: Iterable[Bound],
    unnoticed: Mapping[str, Sequence[str]],
) -> None:
    """Give a result its verdict. `unnoticed` has the networks of each fault that nothing found."""
    limit_ms, ratio = expect.max_outage_ms, expect.min_restored_ratio
    limit = "" if limit_ms is None else f"; max_outage_ms is {limit_ms:g}"
    may_stay_down = limit_ms is None and ratio is not None and ratio < 1
    over, unsure = [], []
    for bound in bounds:
        if bound.least_ms == math.inf:
            over += [bound] * (not (may_stay_down and bound.has_incident))
        elif limit_ms is not None and bound.least_ms > limit_ms:
            over.append(bound)
        elif bound.most_ms == math.inf or (limit_ms is not None and bound.most_ms > limit_ms):
            unsure.append(bound)
    result.unmet.extend([*_refusals(result, expect), *_shortfalls(result, expect, unnoticed)])
    result.unmet.extend(_lines(over, limit))
    result.unchecked.extend(_lines(unsure, limit))
    conclude(result)


def conclude(result: Result) -> None:
    result.verdict = "failed" if result.unmet else "inconclusive" if result.unchecked else "passed"


def _lines(bounds: Sequence[Bound], limit: str) -> list[str]:
    worst_first = sorted(bounds, key=lambda each: (-each.least_ms, -each.most_ms, each.text))
    lines = list(dict.fromkeys(each.text + limit for each in worst_first))
    more = len(lines) - _MOST_LINES
    return lines[:_MOST_LINES] + [f"and {more} more of the kind"] * (more > 0)


def _refusals(result: Result, expect: Expectation) -> Iterator[str]:
    asked = [each for each in result.initial if expect.concerns(each.name)]
    refused = [each.name for each in asked if not each.accepted]
    share = f"{len(asked) - len(refused)} of {counted(len(asked), 'network')} accepted"
    if (least := expect.min_accepted) is None:
        if refused:
            yield f"{share}, and no min_accepted allows the refusal of {listed(refused)}"
    elif len(asked) - len(refused) < least * len(asked) - 1e-9:
        yield f"{share}; min_accepted is {least:g}"


def _shortfalls(
    result: Result, expect: Expectation, unnoticed: Mapping[str, Sequence[str]]
) -> Iterator[str]:
    """Check `min_restored_ratio`. A link counts as restored only if probes crossed it again."""
    if not (least := expect.min_restored_ratio):
        return
    for fault, networks in unnoticed.items():
        if any(map(expect.concerns, networks)):
            yield f"{fault} was never noticed, so nothing was restored"
    for incident in result.incidents:
        if not (links := [each for each in incident.links if expect.concerns(each.network)]):
            continue
        back = [each for each in links if each.outage_ms < math.inf]
        ratio = (restored := sum(each.restored for each in back)) / len(links)
        if affected_mbps := sum(each.bandwidth_mbps for each in links):
            ratio = sum(each.restored_mbps for each in back) / affected_mbps
        prefix = f"incident {incident.id}"
        if ratio < least - 1e-12:
            yield f"{prefix} restored {ratio:.4g}; min_restored_ratio is {least:g}"
        elif least == 1 and restored < len(links):
            yield f"{prefix} left a link without bandwidth down; min_restored_ratio is 1"

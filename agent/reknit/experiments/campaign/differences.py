"""Says how a campaign differs from the one whose runs a folder holds."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from google.protobuf import json_format
from google.protobuf.message import Message

from reknit.experiments.campaign.study import Study, resolve
from reknit.v1.scenario_pb2 import Scenario


def differences(
    study: Study, manifest: Mapping[str, Any], saved: Iterable[tuple[int, Scenario]]
) -> Iterator[str]:
    """Name the fields that differ. `saved` has runs' numbers with their scenarios."""
    then, now = manifest["campaign"], _fields(study.campaign)
    yield from _between("backend", manifest["backend"], study.backend)
    for name in ("each", "sample", "seeds", "sweep", "replays"):
        yield from _between(name, then.get(name), now.get(name))
    for number, scenario in saved:
        job = study.job(number)
        resolved, _ = resolve(study.scenario(job.point), job.seed, study.registry)
        yield from _between("scenario", _fields(scenario), _fields(resolved))
    yield from _between("the number of runs", manifest["runs"], study.runs)


def _fields(message: Message) -> dict[str, Any]:
    return json_format.MessageToDict(message, preserving_proto_field_name=True)


def _between(field: str, then: Any, now: Any) -> Iterator[str]:
    if then == now:
        return
    if isinstance(then, dict) and isinstance(now, dict):
        for name in then | now:
            yield from _between(f"{field}.{name}", then.get(name), now.get(name))
    elif isinstance(then, list) and isinstance(now, list) and any(type(v) is dict for v in then):
        yield from _between(f"the length of {field}", len(then), len(now))
        for position, both in enumerate(zip(then, now, strict=False)):
            yield from _between(f"{field}[{position}]", *both)
    else:
        was, is_now = ("not set" if v is None else json.dumps(v)[:80] for v in (then, now))
        yield f"{field} was {was}, and is {is_now}"

"""The testbed's history as the live page gets it: tables whose cells are text already."""

import math
from collections.abc import Sequence
from copy import copy
from functools import lru_cache
from typing import Any, NamedTuple

from reknit.records.checks import add_check_outages
from reknit.tables.checks import CHECKS
from reknit.tables.layout import Row, Table, tone_of
from reknit.tables.recovery import FAULTS, INCIDENTS, REPAIRS, STAGES, marks, restored_cell
from reknit.tables.traffic import BLACKOUTS
from reknit.testbed.testbed import Testbed
from reknit.v1.result_pb2 import Incident, Repair
from reknit.wording import duration_text, flow_impact_text

Json = dict[str, Any]
_MOST = 100


class _Formatted(NamedTuple):
    row: Row
    incident: Incident
    """Only what is drawn of it."""
    bar: Json


def history(testbed: Testbed, repairs: Sequence[Repair]) -> Json:
    """Each table has the newest first."""
    records = testbed.records
    after = max(0, records.incidents.next_id - 1 - _MOST)
    encoded, faults = records.incidents.encoded(after), list(records.faults)[-_MOST:]
    if records.checks:
        incidents, faults = records.incidents.all(after), list(map(copy, faults))
        add_check_outages(records.checks, incidents, faults)
        encoded = [each.SerializeToString(deterministic=True) for each in incidents]
    shown = [_format(each) for each in encoded]
    # An incident's row has the outage of those that it explains, once they have ended.
    blackouts = [each for each in records.blackouts(_MOST) if not (each.ended and each.incident)]
    tables = {
        "incidents": INCIDENTS.of_rows([each.row for each in reversed(shown)]),
        "checks": CHECKS.table(records.check_results()),
        "blackouts": BLACKOUTS.table(blackouts),
        "faults": FAULTS.table(reversed(faults)),
        "repairs": REPAIRS.table(reversed(repairs)),
        "stages": STAGES.table(reversed(records.stages[-_MOST:])),
    }
    return {
        "tables": {name: as_json(table) for name, table in tables.items()},
        "bars": [each.bar for each in shown],
        "marks": [m._asdict() for m in marks(faults, (each.incident for each in shown), repairs)],
    }


@lru_cache(2 * _MOST)
def _format(encoded: bytes) -> _Formatted:
    """Format an incident once for each time that it changes, since recoveries share this core."""
    incident = Incident.FromString(encoded)
    row, is_dark = INCIDENTS.row(incident), math.isinf(incident.outage_ms)
    row.notes.extend(filter(None, [flow_impact_text(incident.flows)]))
    bar = {
        "id": incident.id,
        "at_s": incident.at_s,
        "networks": list(incident.networks),
        "outage_ms": None if is_dark else incident.outage_ms,  # JSON has no infinity.
        "outage": duration_text(incident.outage_ms) * incident.HasField("outage_ms"),
        "tone": "bad" if is_dark else tone_of(restored_cell(incident)) or "faint",
    }
    return _Formatted(row, Incident(at_s=incident.at_s, failed=incident.failed), bar)


def toned(text: str) -> list[str]:
    return [text, tone_of(text)]


def as_json(table: Table) -> Json:
    """Leave out the details, for which the page has no room."""
    kept = [at for at, heading in enumerate(table.header) if heading not in table.details]
    return {
        "columns": [
            {
                "heading": table.header[at],
                "meaning": table.meanings.get(table.header[at], ""),
                "is_figure": at >= table.text_columns,
            }
            for at in kept
        ],
        "rows": [
            {"cells": [toned(row[at]) for at in kept], "notes": list(map(toned, notes))}
            for row, notes in zip(table.rows, table.notes, strict=True)
        ],
    }

"""What the user's checks showed."""

from typing import Any

from reknit.tables.layout import ABSENT, Column, Layout, Toned, given, time_cell
from reknit.v1.result_pb2 import ActiveFault, CheckResult, Incident
from reknit.wording import listed, number


def _figures(check: CheckResult) -> str:
    return listed([f"{key} {number(value)}" for key, value in sorted(check.figures.items())])


def _outcome(check: CheckResult) -> str:
    return Toned("passed", "good") if check.passed else Toned("failed", "bad")


CHECKS = Layout[CheckResult](
    [Column("Check", lambda c: c.name), Column("Outcome", _outcome)],
    [
        Column("Runs", lambda c: f"{c.runs:,}"),
        Column("Failures", lambda c: f"{c.failures:,}"),
        Column(
            "Longest failing",
            given("longest_failing_s", lambda s: time_cell(1000 * s)),
            "from the start of a failed run to the next success (measured)",
        ),
    ],
    lambda check: [Toned(check.reason, "bad"), _figures(check)],
)


def _outage(subject: Incident | ActiveFault) -> str:
    outages_s = subject.check_outages_s
    return time_cell(1000 * max(outages_s.values())) if outages_s else ABSENT


APPLICATION = Column[Any](
    "Application", _outage, "the longest that a repeated check failed after it (measured)"
)

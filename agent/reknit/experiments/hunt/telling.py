"""A hunt in words and tables, for the terminal, the report and a failed assertion."""

from reknit.tables.layout import ABSENT, Column, Layout, Table, given
from reknit.v1.hunt_pb2 import Finding, Hunt
from reknit.v1.scenario_pb2 import Fault
from reknit.wording import counted, fault_text, listed, number


def _fault_text(fault: Fault) -> str:
    timing = f" from {fault.at_s:g} s for {fault.duration_s:g} s"
    return fault_text(fault) + timing * fault.HasField("duration_s")


def faults_text(finding: Finding) -> str:
    return " and ".join(map(_fault_text, finding.faults))


FINDINGS = Layout[Finding](
    [Column("Faults", faults_text), Column("Cause", lambda each: each.cause)],
    [
        Column("Lost\nMbit/s", lambda e: number(e.lost_mbps) if e.lost_mbps else ABSENT),
        Column("Down\nh a year", given("probability", lambda share: f"{8760 * share:.3g}")),
        Column(
            "Failed\nreplays", lambda e: f"{e.reproduced} of {e.replays}" if e.replays else ABSENT
        ),
    ],
    lambda each: [
        f"hurts {listed(list(each.networks)) or 'no network'}; {each.scenario}",
        *(each.unmet[:3] if each.cause in ("measured", "unknown") else ()),
    ],
)


def headline(hunt: Hunt) -> str:
    found = counted(len(hunt.findings), "finding") if hunt.findings else "No finding"
    scope = "It was exhaustive." if hunt.exhaustive else "It was not exhaustive."
    planned = " Its figures are planned, not measured." * (hunt.backend == "sim")
    return f"{found} in {counted(hunt.tried, 'run')} on {hunt.backend}. {scope}{planned}"


def availability(hunt: Hunt, most: int) -> Table:
    worst = sorted(hunt.availability, key=lambda each: each.least)
    # Rounded outwards, so that they still hold.
    rows = [
        [
            each.network,
            f"{each.least * 1e8 // 1 / 1e6:.6f}",
            f"{-(-each.most * 1e8 // 1) / 1e6:.6f}",
        ]
        for each in worst[:most]
    ]
    footer = f"These are the worst {most:,} of {len(worst):,}." * (len(worst) > most)
    return Table(["Network", "Available at least\n%", "At most\n%"], rows, footer=footer)


def advice(hunt: Hunt) -> Table:
    rows = [[each.change, each.scenario, str(each.findings_left)] for each in hunt.advice]
    return Table(["Advice, each upon those above", "Scenario", "Findings left"], rows, 2)

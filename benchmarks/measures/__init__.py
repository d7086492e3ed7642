"""One module for each group of rows in the table of targets."""

from typing import NamedTuple


class Row(NamedTuple):
    what: str
    ours: str
    against: str
    outcome: str
    target: str
    is_met: bool | None


def alone(what: str, ours: float, unit: str) -> Row:
    """A figure that has no peer."""
    return Row(what, amount(ours, unit), "", "", "", None)


def beside(what: str, ours: float, theirs: float, unit: str, peer: str) -> Row:
    """A comparison that has no target."""
    against, outcome = f"{amount(theirs, unit)}, {peer}", f"{ours / theirs:.2f} times"
    return Row(what, amount(ours, unit), against, outcome, "", None)


def at_most(what: str, ours: float, theirs: float, unit: str, peer: str, most: float) -> Row:
    row = beside(what, ours, theirs, unit, peer)
    return row._replace(target=f"at most {most:.3g}", is_met=ours <= most * theirs)


def faster(what: str, ours: float, theirs: float, unit: str, peer: str, least: float) -> Row:
    against, outcome = f"{amount(theirs, unit)}, {peer}", f"{theirs / ours:.1f} times faster"
    return Row(
        what, amount(ours, unit), against, outcome, f"at least {least:g}", theirs >= least * ours
    )


def amount(value: float, unit: str) -> str:
    return f"{value:.3g} {unit}" if value < 100 else f"{value:.0f} {unit}"

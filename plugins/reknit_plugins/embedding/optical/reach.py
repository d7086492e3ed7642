"""The reach table: what a transponder can do, and how far."""

from dataclasses import dataclass, replace
from functools import lru_cache
from importlib.resources import files
from typing import Literal

from reknit.plugin import File
from reknit_plugins.tables import Row, read_rows

Grid = Literal["fix-rt", "fix-at", "flex-at"]

FIXED_SLOTS = 4
"""A fixed grid has 50 GHz channels."""

_FIXED_RATES_BPS = (100 * 10**9, 200 * 10**9, 400 * 10**9)
_COLUMNS = ("rate_gbps", "modulation", "fec_percent", "slots", "reach_km")
_MOST_ROWS, _MOST_RATES = 10_000, 64


@dataclass(frozen=True)
class Mode:
    """One transmission configuration."""

    bps: int
    modulation: str
    fec_percent: float
    slots: int
    reach_km: float


@lru_cache(maxsize=16)
def modes_of(table: File | None, grid: Grid) -> tuple[Mode, ...]:
    """Give the rows that a grid may use. Raise ValueError if the table is wrong."""
    table = table or File(
        name="reach.csv", text=files(__package__).joinpath("reach.csv").read_text()
    )
    modes = [_read_mode(row) for row in read_rows(table.name, table.text, _COLUMNS)]
    if not 0 < len(modes) <= _MOST_ROWS or len({mode.bps for mode in modes}) > _MOST_RATES:
        raise ValueError(
            f"{table.name}: must have 1 to {_MOST_ROWS} rows, of up to {_MOST_RATES} rates"
        )
    if grid == "flex-at":
        return tuple(modes)
    modes = [
        replace(mode, slots=-(-mode.slots // FIXED_SLOTS) * FIXED_SLOTS)
        for mode in modes
        if mode.bps in _FIXED_RATES_BPS
    ]
    if not modes:
        raise ValueError(f"{table.name}: has no row of 100, 200 or 400 Gbit/s, which {grid} needs")
    if grid == "fix-rt":
        modes.sort(key=lambda mode: (mode.reach_km, -mode.slots))
        return tuple({mode.bps: mode for mode in modes}.values())
    return tuple(modes)


def narrowest_modes(modes: tuple[Mode, ...], length_km: float) -> tuple[Mode, ...]:
    """Give for each rate the mode that reaches with the fewest slots, then the most margin."""
    reaching = (mode for mode in modes if mode.reach_km >= length_km)
    best = {mode.bps: mode for mode in sorted(reaching, key=lambda m: (-m.slots, m.reach_km))}
    return tuple(best[bps] for bps in sorted(best))


def _read_mode(row: Row) -> Mode:
    rate, fec, slots, reach = map(row.number, ("rate_gbps", "fec_percent", "slots", "reach_km"))
    if not 0.001 <= rate <= 1e6:
        raise row.fail(f"rate_gbps must be from 0.001 to 1000000, not {rate:g}")
    if not slots.is_integer() or not 1 <= slots <= 100_000:
        raise row.fail(f"slots must be a whole number from 1 to 100000, not {slots:g}")
    if reach <= 0 or fec < 0:
        raise row.fail(
            "reach_km must be above 0" if reach <= 0 else "fec_percent must not be negative"
        )
    return Mode(round(rate * 1e9), row.text("modulation"), fec, int(slots), reach)

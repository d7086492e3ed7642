"""What both optical embedders take, with the reach table: what a transponder can do, how far."""

from dataclasses import dataclass, replace
from functools import lru_cache
from importlib.resources import files
from typing import Literal, Self

from pydantic import Field, model_validator

from reknit.model import Substrate, length_km
from reknit.plugin import File, Options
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


class OpticalOptions(Options):
    grid: Grid = Field(
        "flex-at", description="Fixed or flexible, with rigid or adaptive transponders."
    )
    reach_table: File | None = Field(None, description="A CSV file. The default is illustrative.")
    most_splits: int = Field(8, ge=1, le=32, description="q: the lightpaths of one virtual link.")
    candidate_paths: int = Field(20, ge=1, le=200, description="The shortest paths that are tried.")
    split_on_path: bool = Field(True, description="Whether one path may hold several lightpaths.")

    @model_validator(mode="after")
    def _read_table(self) -> Self:
        modes_of(self.reach_table, self.grid)
        return self

    @property
    def modes(self) -> tuple[Mode, ...]:
        return modes_of(self.reach_table, self.grid)

    @property
    def step(self) -> int:
        """Lightpaths start at multiples of this slot."""
        return 1 if self.grid == "flex-at" else FIXED_SLOTS


def missing_length(substrate: Substrate) -> str | None:
    unknown = [key for key in substrate.links if length_km(substrate, key) is None]
    if not unknown:
        return None
    others = f", nor have {len(unknown) - 1} others" * (len(unknown) > 1)
    lack = f"link {substrate.text(unknown[0])} has no length_km and its nodes have no lat and lon"
    return f"reach needs the length of every link, but {lack}{others}"

"""Means with confidence intervals, from values that need not be kept."""

import math
from collections.abc import Callable
from typing import NamedTuple

_STUDENT = (12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228)
_NORMAL = 1.959964


def student_95(freedom: int) -> float:
    """Give the t for a two-sided 95% interval; past the table, by Fisher's expansion."""
    if freedom <= len(_STUDENT):
        return _STUDENT[freedom - 1]
    z = _NORMAL
    terms = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
    )
    return z + sum(term / freedom**power for power, term in enumerate(terms, 1))


class Estimate(NamedTuple):
    value: float
    half_width: float | None = None
    """Of the 95% interval."""

    def times(self, scale: float) -> "Estimate":
        return Estimate(scale * self.value, self.half_width and scale * self.half_width)


Curve = Callable[[float], tuple[float, float]]
"""Turns a mean into what is shown, and gives its slope there, for the delta method."""


def straight(mean: float) -> tuple[float, float]:
    return mean, 1.0


def nines(availability: float) -> tuple[float, float]:
    if (lack := 1 - availability) <= 0:
        return math.inf, 0.0
    return abs(math.log10(lack)), 1 / (lack * math.log(10))


class Mean:
    """Welford's running mean and variance."""

    def __init__(self) -> None:
        self.count, self.mean, self._squares = 0, 0.0, 0.0

    def add(self, value: float) -> None:
        self.count += 1
        distance = value - self.mean
        self.mean += distance / self.count
        self._squares += distance * (value - self.mean)

    @property
    def half_width(self) -> float | None:
        """Of the 95% interval. One value has none."""
        if self.count < 2:
            return None
        return student_95(self.count - 1) * math.sqrt(self._squares / (self.count - 1) / self.count)

    def estimate(self, curve: Curve = straight) -> Estimate:
        value, slope = curve(self.mean)
        width = self.half_width
        return Estimate(value, None if width is None or math.isinf(value) else slope * width)


class Pairs:
    """Two means of the same samples."""

    def __init__(self) -> None:
        self._own, self._other, self._gap = Mean(), Mean(), Mean()

    def add(self, own: float, other: float) -> None:
        self._own.add(own)
        self._other.add(other)
        self._gap.add(own - other)

    @property
    def count(self) -> int:
        return self._gap.count

    def difference(self, curve: Curve = straight) -> Estimate:
        (own, slope), (other, other_slope) = curve(self._own.mean), curve(self._other.mean)
        if curve is straight:
            return self._gap.estimate()
        if math.inf in (own, other):
            return Estimate(0.0 if own == other else own - other)
        return Estimate(own - other, self._half_width(slope, -other_slope))

    def change(self, curve: Curve = straight) -> Estimate | None:
        """Give the difference as a share of the other mean, if that is above 0."""
        (own, slope), (other, other_slope) = curve(self._own.mean), curve(self._other.mean)
        if other <= 0 or math.inf in (own, other):
            return None
        width = self._half_width(slope / other, -other_slope * own / other**2)
        return Estimate(self.difference(curve).value / other, width)

    def _half_width(self, of_own: float, of_other: float) -> float | None:
        """Of a weighted sum of the two means."""
        if self.count < 2:
            return None
        own, other, gap = ((m.half_width or 0) ** 2 for m in (self._own, self._other, self._gap))
        shared = (own + other - gap) / 2  # Their covariance.
        square = of_own**2 * own + of_other**2 * other + 2 * of_own * of_other * shared
        return math.sqrt(max(0, square))

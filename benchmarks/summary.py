"""Means with confidence intervals."""

import statistics
from collections.abc import Sequence

# Student's t for a 95% interval, by degrees of freedom. The nearest below is used.
_STUDENT = {1: 12.71, 2: 4.30, 3: 3.18, 4: 2.78, 6: 2.45, 9: 2.26, 19: 2.09, 29: 2.05, 99: 1.98}


def interval(values: Sequence[float], digits: int = 1) -> str:
    """Give the mean of independent samples, and the half-width of its 95% interval."""
    mean = f"{statistics.fmean(values):.{digits}f}"
    if len(values) < 2:
        return mean
    student = _STUDENT[max(freedom for freedom in _STUDENT if freedom < len(values))]
    return f"{mean} ± {student * statistics.stdev(values) / len(values) ** 0.5:.{digits}f}"

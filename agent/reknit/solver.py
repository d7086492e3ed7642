"""Mixed-integer linear programs for exact plugins, solved by HiGHS."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import Field

from reknit.errors import ReknitError
from reknit.plugin import Options

Terms = Mapping[int, float]
"""A linear expression: the coefficient of each variable."""

_TOLERANCE = 1e-7
_ANSWERS = ("kOptimal", "kInfeasible", "kUnboundedOrInfeasible", "kTimeLimit")


class SolverError(ReknitError):
    """HiGHS failed, which says nothing of whether there is a solution."""


class ExactOptions(Options):
    time_limit_s: float = Field(
        10.0, gt=0, le=86_400, description="Then the best plan so far is used, with its gap."
    )


@dataclass(frozen=True)
class Solution:
    values: Sequence[float] | None
    """The best that was found. None if there is none, or if time ran out before any was."""
    optimal: bool = False
    infeasible: bool = False
    """It was proved that there is no solution, which running out of time does not prove."""
    gap: float | None = None
    """How far the first unproved objective may be from its optimum, as a share of its value."""
    proved: int = 0
    """How many of the objectives, from the first, are at their optimum."""
    bound: float = -math.inf
    """The first unproved objective cannot be less than this."""

    def is_set(self, binary: int) -> bool:
        return self.values is not None and self.values[binary] > 0.5


def gap_of(value: float, bound: float) -> float:
    """Give how far a value may be from its optimum, as a share of it; or of 1, if it is 0."""
    return max(0.0, value - bound) / (abs(value) or 1)


def load() -> Any:
    """Import HiGHS, which takes a while. A strategy's `prepare` should call this."""
    import highspy

    return highspy


class Program:
    def __init__(self) -> None:
        self._uppers: list[float] = []
        self._integers: list[int] = []
        self._rows: list[tuple[Terms, float, float]] = []

    def continuous(self, upper: float = math.inf) -> int:
        """Add a variable from 0 to `upper`."""
        self._uppers.append(upper)
        return len(self._uppers) - 1

    def binary(self) -> int:
        return self.integer(1)

    def integer(self, upper: int) -> int:
        self._integers.append(self.continuous(upper))
        return self._integers[-1]

    def require(self, terms: Terms, least: float = -math.inf, most: float = math.inf) -> None:
        self._rows.append((terms, least, most))

    def minimise(
        self, *objectives: Terms, time_limit_s: float, start: Terms | None = None
    ) -> Solution:
        """Minimise each objective in turn, among the optima of those before it.

        `start` has the values of a solution to begin with. The solver fills in those it lacks.
        """
        if not self._uppers:
            is_feasible = all(least <= 0 <= most for _, least, most in self._rows)
            solved = Solution([], True, gap=0.0, proved=len(objectives))
            return solved if is_feasible else Solution(None, infeasible=True)
        deadline, highspy = time.monotonic() + time_limit_s, load()
        status, highs, columns = highspy.HighsModelStatus, self._build(), range(len(self._uppers))
        values: list[float] | None = None
        turns = [(at, each) for at, each in enumerate(objectives) if any(each.values())]
        for proved, objective in turns or [(0, {})]:
            # The solver's tolerances are absolute, so the objective is brought to a known size.
            unit = max(map(abs, objective.values()), default=1.0) / 1000
            costs = {variable: cost / unit for variable, cost in objective.items()}
            dense = [costs.get(column, 0.0) for column in columns]
            _check(highs.changeColsCost(len(columns), columns, dense), "take the objective")
            if values is not None:
                highs.setSolution(len(columns), columns, values)
            elif start:
                highs.setSolution(len(start), list(start), list(start.values()))
            highs.setOptionValue("time_limit", max(1e-3, deadline - time.monotonic()))
            ran, outcome, info = highs.run(), highs.getModelStatus(), highs.getInfo()
            if values is None:  # Else there is the optimum of the objectives before.
                if outcome.name not in _ANSWERS:
                    raise SolverError(f"HiGHS failed: {highs.modelStatusToString(outcome)}")
                _check(ran, "solve the program")
            if info.primal_solution_status == highspy.kSolutionStatusFeasible:
                values = list(highs.getSolution().col_value)
            if outcome != status.kOptimal or values is None:
                gap = info.mip_gap if values is not None and math.isfinite(info.mip_gap) else None
                return Solution(
                    values,
                    False,
                    values is None and outcome == status.kInfeasible,
                    gap,
                    proved if values else 0,
                    # Before its first node, the solver's bound is only a placeholder.
                    unit * info.mip_dual_bound if info.mip_node_count >= 0 else -math.inf,
                )
            for variable in self._integers:
                values[variable] = round(values[variable])
            best = sum(cost * values[variable] for variable, cost in costs.items())
            most = best + _TOLERANCE * max(10, abs(best) / 100)
            kept = highs.addRow(-math.inf, most, len(costs), list(costs), list(costs.values()))
            _check(kept, "keep an optimum")
        return Solution(values, optimal=True, gap=0.0, proved=len(objectives))

    def _build(self) -> Any:
        highspy = load()
        highs = highspy.Highs()
        settings = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "random_seed": 0}
        for name, value in settings.items():
            highs.setOptionValue(name, value)
        count = len(self._uppers)
        _check(highs.addVars(count, [0.0] * count, self._uppers), "take the variables")
        if self._integers:
            kinds = [highspy.HighsVarType.kInteger] * len(self._integers)
            highs.changeColsIntegrality(len(kinds), self._integers, kinds)
        starts, columns, coefficients = [], list[int](), list[float]()
        for terms, _, _ in self._rows:
            starts.append(len(columns))
            columns += terms
            coefficients += terms.values()
        leasts, mosts = [row[1] for row in self._rows], [row[2] for row in self._rows]
        rows = len(starts), leasts, mosts, len(columns), starts, columns, coefficients
        _check(highs.addRows(*rows), "take the constraints; an amount may be too large")
        return highs


def _check(status: Any, doing: str) -> None:
    if status.name == "kError":
        raise SolverError(f"HiGHS could not {doing}")

"""What the searches share: the choices, the solves that they lead to, the work spent and the best selection."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from portfolio.engine.qp.problem import Array, Distance, QuadraticProgram, QuadraticResult
from portfolio.engine.qp.solve import solve_qp

# What is decided for a variable. HELD takes a place but may have either sign; FREE is not counted at all.
OUT, LONG, SHORT, HELD, FREE, OPEN = range(6)
Choices = NDArray[np.int8]

PROOF_TOLERANCE = 1e-9  # relative to the objective
OPERATIONS_PER_SOLVE = 1e6  # about what the fixed cost of a small solve would buy


@dataclass(frozen=True, slots=True)
class Selection:
    """The optimum for choices of which none is open. `x` has an entry for each of `members`; the others are zero."""

    objective: float
    choices: Choices
    members: NDArray[np.intp]
    x: Array
    multipliers: Array


class Search:
    def __init__(
        self, program: QuadraticProgram, max_assets: int | None, min_holding: float, counted: NDArray[np.bool_] | None
    ) -> None:
        n, lower, upper = len(program.linear), program.lower, program.upper
        self.program, self.min_holding, self.n = program, min_holding, n
        self.places = n if max_assets is None else min(max_assets, n)
        self.counted = np.ones(n, dtype=bool) if counted is None else counted
        self.may_be_long = self.counted & (upper > 0) & (upper >= min_holding)
        self.may_be_short = self.counted & (lower < 0) & (lower <= -min_holding)
        self.spent = 0.0
        self.best: Selection | None = None

        zero, self.positions = np.zeros(n), np.arange(n)
        open_lower, open_upper = np.where(self.may_be_short, lower, 0.0), np.where(self.may_be_long, upper, 0.0)
        self._lower = np.array([zero, np.maximum(lower, min_holding), lower, lower, lower, open_lower])
        self._upper = np.array([zero, upper, np.minimum(upper, -min_holding), upper, upper, open_upper])
        must_hold = self.counted & ((lower > 0) | (upper < 0))
        may_hold = self.may_be_long | self.may_be_short
        self.forced = np.select([~self.counted, must_hold, may_hold], [FREE, self.choice_for(lower), OPEN], OUT)
        self.forced = self.forced.astype(np.int8)
        self.is_impossible = bool(must_hold.sum() > self.places or (must_hold & ~may_hold).any())

    @property
    def cutoff(self) -> float:
        """What a selection must be below to count as better than the best."""
        return math.inf if self.best is None else self.best.objective - PROOF_TOLERANCE * abs(self.best.objective)

    def choice_for(self, x: Array) -> Choices:
        """The choice that holds each variable on the side of x. The side matters only if there is a least size."""
        return np.where(x < 0, SHORT, LONG).astype(np.int8) if self.min_holding else np.full(np.shape(x), HELD, np.int8)

    def bounds(self, choices: Choices, members: NDArray[np.intp]) -> tuple[Array, Array]:
        return self._lower[choices, members], self._upper[choices, members]

    def relax(self, choices: Choices) -> QuadraticResult:
        """Solve over all variables, with the open ones free of both rules."""
        program = self.program
        return self._solve(
            QuadraticProgram(
                program.linear,
                program.matrix,
                *self.bounds(choices, self.positions),
                program.rows,
                program.row_lower,
                program.row_upper,
                program.curvature,
                program.ridge,
                program.costs,
                program.distance_limits,
            )
        )

    def select(self, choices: Choices) -> Selection | None:
        """Solve over the chosen variables alone, and keep the answer if it is the best allowed one so far."""
        members = choices.nonzero()[0]
        if not len(members):
            members = self.positions[:1]
        small, constant = _restrict(self.program, members, *self.bounds(choices[members], members))
        result = self._solve(small)
        if not result.certificate.optimal:
            return None
        found = Selection(result.objective + constant, choices, members, result.x, result.multipliers)
        if found.objective < self.cutoff and np.count_nonzero(found.x[self.counted[members]]) <= self.places:
            self.best = found
        return found

    def rounded(self, x: Array) -> Choices:
        """The choices that hold what x holds."""
        return np.where(self.forced != OPEN, self.forced, np.where(x != 0, self.choice_for(x), OUT)).astype(np.int8)

    def _solve(self, program: QuadraticProgram) -> QuadraticResult:
        result = solve_qp(program)
        rows = len(result.multipliers)
        size = (np.count_nonzero(result.x) + rows) * (len(result.x) + rows * rows)
        self.spent += 1 + size * (result.steps + result.pivots) / OPERATIONS_PER_SOLVE
        return result


def _restrict(
    program: QuadraticProgram, members: NDArray[np.intp], lower: Array, upper: Array
) -> tuple[QuadraticProgram, float]:
    """The program with all other variables at zero, and what it costs to have them there."""

    def split(distance: Distance) -> tuple[Distance, float]:
        others = distance.weights * np.abs(distance.centre)
        others[members] = 0.0
        return Distance(distance.weights[members], distance.centre[members]), float(others.sum())

    costs, constant = split(program.costs) if program.costs else (None, 0.0)
    parts = [(*split(distance), ceiling) for distance, ceiling in program.distance_limits]
    small = QuadraticProgram(
        program.linear[members],
        program.matrix[members[:, None], members],
        lower,
        upper,
        program.rows.take(members, axis=1),
        program.row_lower,
        program.row_upper,
        program.curvature,
        program.ridge,
        costs,
        tuple((distance, ceiling - used) for distance, used, ceiling in parts),
    )
    return small, constant

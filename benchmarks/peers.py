"""Other solvers on the same quadratic program. Each builder converts the data, untimed, and returns the solve."""

from collections.abc import Callable
from dataclasses import dataclass

import clarabel
import daqp
import numpy as np
import osqp
import piqp
from scipy import sparse

from portfolio.engine.qp.problem import Array

Solve = Callable[[], Array]


@dataclass(frozen=True)
class Problem:
    """Minimise cᵀx + ½ xᵀQx within bounds and rows, scaled to size one, which suits every peer.

    The first row is the budget, an equality.
    """

    c: Array
    q: Array
    lower: Array
    upper: Array
    rows: Array
    row_lower: Array
    row_upper: Array

    @classmethod
    def of(cls, mean: Array, covariance: Array, risk_aversion: float, lower: float, upper: float) -> "Problem":
        c, q, ones = -(1 - risk_aversion) * mean, 2 * risk_aversion * covariance, np.ones(len(mean))
        scale = max(q.diagonal().mean(), np.abs(c).max())
        return cls(c / scale, q / scale, lower * ones, upper * ones, ones[None], np.ones(1), np.ones(1))

    def objective(self, x: Array) -> float:
        return float(self.c @ x + 0.5 * x @ self.q @ x)

    def violation(self, x: Array) -> float:
        values, (lower, upper) = np.append(x, self.rows @ x), self.limits
        return float(np.maximum(lower - values, values - upper).max())

    @property
    def limits(self) -> tuple[Array, Array]:
        """Of the variables, and then of the rows."""
        return np.append(self.lower, self.row_lower), np.append(self.upper, self.row_upper)

    @property
    def limited(self) -> sparse.csr_matrix:
        """The matrix to which `limits` apply."""
        return sparse.csr_matrix(sparse.vstack([sparse.eye(len(self.c)), sparse.csr_matrix(self.rows)]))


def with_daqp(problem: Problem) -> Solve:
    lower, upper = problem.limits
    sense = np.where(lower == upper, 5, 0).astype(np.intc)
    return lambda: daqp.solve(problem.q, problem.c, problem.rows, upper, lower, sense, primal_tol=1e-9)[0]


def with_piqp(problem: Problem) -> Solve:
    q, budget, rows = map(np.asfortranarray, (problem.q, problem.rows[:1], problem.rows[1:]))
    others = (rows, problem.row_lower[1:], problem.row_upper[1:]) if len(rows) else ()

    def solve() -> Array:
        solver = piqp.DenseSolver()
        solver.setup(q, problem.c, budget, problem.row_lower[:1], *others, x_l=problem.lower, x_u=problem.upper)
        solver.solve()
        return solver.result.x

    return solve


def with_clarabel(problem: Problem) -> Solve:
    q, matrix, (lower, upper) = sparse.csc_matrix(np.triu(problem.q)), problem.limited, problem.limits
    equal = lower == upper
    capped, floored = ~equal & np.isfinite(upper), ~equal & np.isfinite(lower)
    rows = sparse.vstack([matrix[equal], matrix[capped], -matrix[floored]], format="csc")
    limits = np.concatenate([upper[equal], upper[capped], -lower[floored]])
    cones = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(len(limits) - equal.sum())]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    return lambda: np.array(clarabel.DefaultSolver(q, problem.c, rows, limits, cones, settings).solve().x)


def with_osqp(problem: Problem) -> Solve:
    q, rows, (lower, upper) = sparse.csc_matrix(np.triu(problem.q)), problem.limited.tocsc(), problem.limits

    def solve() -> Array:
        solver = osqp.OSQP()
        solver.setup(q, problem.c, rows, lower, upper, verbose=False, eps_abs=1e-8, eps_rel=1e-8)
        return solver.solve(raise_error=False).x

    return solve


PEERS = {"DAQP": with_daqp, "PIQP": with_piqp, "Clarabel": with_clarabel, "OSQP": with_osqp}

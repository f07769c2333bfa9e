"""Other solvers on the budget-and-bounds problem. Each builder converts the data, untimed, and returns the solve."""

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
    """Minimise cᵀx + ½ xᵀQx with Σx = 1 within bounds, scaled to size one, which suits every peer."""

    c: Array
    q: Array
    lower: Array
    upper: Array

    @classmethod
    def of(cls, mean: Array, covariance: Array, risk_aversion: float, lower: float, upper: float) -> "Problem":
        c, q = -(1 - risk_aversion) * mean, 2 * risk_aversion * covariance
        scale = max(q.diagonal().mean(), np.abs(c).max())
        return cls(c / scale, q / scale, np.full(len(c), float(lower)), np.full(len(c), float(upper)))

    def objective(self, x: Array) -> float:
        return float(self.c @ x + 0.5 * x @ self.q @ x)

    def violation(self, x: Array) -> float:
        return float(max(abs(x.sum() - 1), (self.lower - x).max(), (x - self.upper).max()))


def with_daqp(problem: Problem) -> Solve:
    n = len(problem.c)
    sense = np.append(np.zeros(n), 5).astype(np.intc)
    upper, lower, budget = np.append(problem.upper, 1.0), np.append(problem.lower, 1.0), np.ones((1, n))
    return lambda: daqp.solve(problem.q, problem.c, budget, upper, lower, sense, primal_tol=1e-9)[0]


def with_piqp(problem: Problem) -> Solve:
    q, budget = np.asfortranarray(problem.q), np.ones((1, len(problem.c)), order="F")

    def solve() -> Array:
        solver = piqp.DenseSolver()
        solver.setup(q, problem.c, budget, np.ones(1), x_l=problem.lower, x_u=problem.upper)
        solver.solve()
        return solver.result.x

    return solve


def with_clarabel(problem: Problem) -> Solve:
    n = len(problem.c)
    q = sparse.csc_matrix(np.triu(problem.q))
    rows = sparse.vstack([np.ones((1, n)), sparse.eye(n), -sparse.eye(n)], format="csc")
    limits = np.concatenate([[1.0], problem.upper, -problem.lower])
    cones, settings = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(2 * n)], clarabel.DefaultSettings()
    settings.verbose = False
    return lambda: np.array(clarabel.DefaultSolver(q, problem.c, rows, limits, cones, settings).solve().x)


def with_osqp(problem: Problem) -> Solve:
    n = len(problem.c)
    q, rows = sparse.csc_matrix(np.triu(problem.q)), sparse.csc_matrix(sparse.vstack([np.ones((1, n)), sparse.eye(n)]))
    lower, upper = np.append(1.0, problem.lower), np.append(1.0, problem.upper)

    def solve() -> Array:
        solver = osqp.OSQP()
        solver.setup(q, problem.c, rows, lower, upper, verbose=False, eps_abs=1e-8, eps_rel=1e-8)
        return solver.solve(raise_error=False).x

    return solve


PEERS = {"DAQP": with_daqp, "PIQP": with_piqp, "Clarabel": with_clarabel, "OSQP": with_osqp}

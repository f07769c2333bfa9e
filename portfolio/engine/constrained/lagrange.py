"""Newton's method on the Lagrange equations ∇f + Jᵀy = 0, c = b. It finds maxima and saddles as readily as minima."""

import numpy as np

from portfolio.engine.constrained.feasibility import feasible_point
from portfolio.engine.constrained.problem import ConstrainedMethod
from portfolio.engine.core.linear import shortest_solution
from portfolio.engine.core.result import Array, Point, Status, Stop, largest


class LagrangeNewton(ConstrainedMethod):
    """A step is halved until the equations' residual falls."""

    def start(self, x: Array) -> Point:
        self.require_equalities("lagrange-newton")
        point, jacobian = super().start(x), self.problem.constraints.jacobian(x)
        if not (point.finite and np.isfinite(jacobian).all()):
            raise Stop(Status.NOT_FINITE)
        self._multipliers = shortest_solution(jacobian.T, -point.gradient)
        return point

    def _equations(self, point: Point, multipliers: Array) -> Array:
        constraints = self.problem.constraints
        stationarity = point.gradient + multipliers @ constraints.jacobian(point.x)
        return np.concatenate([stationarity, constraints.limits.excess(constraints.values(point.x))])

    def advance(self, point: Point) -> Point:
        size, jacobian = len(point.x), self.problem.constraints.jacobian(point.x)
        hessian = self.problem.lagrangian_hessian(point.x, self._multipliers)
        matrix = np.block([[hessian, jacobian.T], [jacobian, np.zeros((len(jacobian), len(jacobian)))]])
        residual = self._equations(point, self._multipliers)
        if not (np.isfinite(matrix).all() and np.isfinite(residual).all()):
            raise Stop(Status.NOT_FINITE)
        # Unless the two blocks are of one size, the smaller is lost in the rounding of the larger.
        scale = np.concatenate([np.ones(size), (largest(hessian) or 1.0) / self.problem.row_sizes(point.x)])
        step = scale * shortest_solution(scale[:, None] * matrix * scale, -scale * residual)
        for length in 0.5 ** np.arange(30):
            new, multipliers = (
                self.objective.at(point.x + length * step[:size]),
                self._multipliers + length * step[size:],
            )
            if np.linalg.norm(self._equations(new, multipliers)) < (1 - 1e-4 * length) * np.linalg.norm(residual):
                self._multipliers = multipliers
                new.details.update(step=length, estimates=multipliers)
                return new
        feasible_point(self.problem, point.x, self.options)
        raise Stop(Status.LINE_SEARCH_FAILED)

    def default_limit(self, size: int) -> int:
        return 200

"""The optimality test with constraints. It finds its own multipliers, and so owes nothing to the method."""

from dataclasses import dataclass

import numpy as np

from portfolio.engine.constrained.problem import Problem
from portfolio.engine.core.box import Box
from portfolio.engine.core.iteration import STUCK
from portfolio.engine.core.linear import box_least_squares
from portfolio.engine.core.options import Options
from portfolio.engine.core.result import EPSILON, Array, Point, Status, largest
from portfolio.engine.core.stationarity import DEFAULT_TOLERANCE, WORST_DIFFERENCE_ERROR, has_run_away, is_level

DEFAULT_VIOLATION = 1e-8
# A limit this near, in the units of x, may carry a multiplier.
ACTIVE = 1e-6


def multiplier_signs(limits: Box, levels: Array, near: Array | float) -> Box:
    """The range of each multiplier: not negative at an upper limit, not positive at a lower one, else zero."""
    at_lower, at_upper = limits.fixed | (levels <= limits.lower + near), limits.fixed | (levels >= limits.upper - near)
    return Box(np.where(at_lower, -np.inf, 0.0), np.where(at_upper, np.inf, 0.0))


def fit_multipliers(gradient: Array, jacobian: Array, rows: Box, bounds: Box) -> tuple[Array, Array]:
    """The y in `rows` and z in `bounds` that make ‖g + Jᵀy + z‖ least.

    For any y the best z is known, so this is Newton's method on a piecewise quadratic in y alone.
    """
    active = ~rows.fixed
    normals, signs = jacobian[active].T, Box(rows.lower[active], rows.upper[active])

    def residual(y: Array) -> Array:
        return bounds.excess(-gradient - normals @ y)

    y = np.zeros(normals.shape[1])
    counted = bounds.fixed
    for attempt in range(50 if len(y) else 0):
        step = box_least_squares(normals[counted], -gradient[counted], signs, y) - y
        before = np.linalg.norm(residual(y))
        lengths = (0.5**k for k in range(30))
        length = next((each for each in lengths if np.linalg.norm(residual(y + each * step)) < before), 0.0)
        y = y + length * step
        was, counted = counted, bounds.fixed | (residual(y) != 0)
        if (length in (0, 1) and np.array_equal(was, counted)) or (attempt and not length):
            break
    multipliers = np.zeros(len(active))
    multipliers[active] = y
    return multipliers, bounds.clip(-gradient - normals @ y) if bounds.bounded else -gradient - normals @ y


@dataclass(frozen=True)
class Residuals:
    """The KKT conditions at a point: ∇f + Jᵀ`multipliers` + `bound_multipliers` = `gradient`, which should vanish."""

    multipliers: Array
    bound_multipliers: Array
    gradient: Array
    excess: Array
    complementarity: float
    rows: Box
    bounds: Box

    def summary(self) -> dict[str, float]:
        return {
            "stationarity": largest(self.gradient),
            "feasibility": largest(self.excess),
            "complementarity": self.complementarity,
        }


def residuals(problem: Problem, point: Point) -> Residuals:
    x, limits = point.x, problem.constraints.limits
    levels, jacobian = problem.constraints.values(x), problem.constraints.jacobian(x)
    rows = multiplier_signs(limits, levels, ACTIVE * np.linalg.norm(jacobian, axis=1))
    bounds = multiplier_signs(problem.box, x, ACTIVE)
    if point.finite and np.isfinite(jacobian).all():
        y, z = fit_multipliers(point.gradient, jacobian, rows, bounds)
    else:
        y, z = np.full(len(levels), np.nan), np.full(len(x), np.nan)
    products = _times_slack(y, levels, limits) + _times_slack(z, x, problem.box)
    return Residuals(y, z, point.gradient + y @ jacobian + z, limits.excess(levels), products, rows, bounds)


def _times_slack(multipliers: Array, levels: Array, limits: Box) -> float:
    """To first order, how much the value would change if each limit with a multiplier were met exactly."""
    held = np.where(multipliers > 0, limits.upper, np.where(multipliers < 0, limits.lower, levels))
    return float(np.abs(multipliers * (levels - held)).sum())


def allowed_violation(problem: Problem, x: Array, options: Options) -> Array:
    """`ctol`, less for a constraint in small units, but no less than the rounding of a constraint's terms."""
    if (tolerance := options.ctol) is None:
        tolerance = min(DEFAULT_VIOLATION, options.gtol or np.inf, options.ftol or np.inf)
    rounding = 4 * EPSILON * np.nan_to_num(np.abs(problem.constraints.jacobian(x)) @ np.abs(x))
    return np.maximum(tolerance * np.minimum(1.0, 100 * problem.row_sizes(x)), np.minimum(rounding, 1e-3))


def is_feasible(problem: Problem, x: Array, options: Options) -> bool:
    excess = problem.constraints.limits.excess(problem.constraints.values(x))
    return bool((np.abs(excess) <= allowed_violation(problem, x, options)).all())


class Kkt:
    """Each entry of the Lagrangian's gradient is within `gtol`, relative to the terms that cancel in it if above 1.

    While the method can go on, it is asked for a hundredth of the default tolerance.
    """

    reads_gradient = True

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._options = problem, options
        self._tolerance = DEFAULT_TOLERANCE if options.gtol is None else options.gtol
        self._first: Point | None = None
        self._steepest = 0.0

    def aim(self) -> float:
        options = self._options
        aim = self._tolerance if options.gtol is not None else self._tolerance / 100
        return min(aim, options.ftol or aim, options.xtol or aim)

    def unit(self) -> float:
        """The size of gradient below which tolerances are absolute."""
        return min(1.0, max(self._steepest, 1e-8))

    def met(self, point: Point) -> bool:
        self._first = self._first or point
        self._steepest = max(self._steepest, largest(point.gradient))
        return self._passes(point, self.aim(), 0.0)

    def verdict(self, point: Point, status: Status) -> Status:
        error = self._problem.objective.gradient_error(point.x) if status in STUCK else 0.0
        if self._passes(point, self._tolerance, error):
            return Status.CONVERGED
        if self._first is not None and has_run_away(self._first, point) and is_roughly_feasible(self._problem, point.x):
            return Status.UNBOUNDED
        return status

    def _passes(self, point: Point, tolerance: float, error: float) -> bool:
        problem = self._problem
        if not is_feasible(problem, point.x, self._options):
            return False
        if problem.objective.gradient_error(point.x) > WORST_DIFFERENCE_ERROR * max(1.0, largest(point.gradient)):
            return False
        found, slopes = residuals(problem, point), np.abs(point.gradient)
        pulls = np.abs(found.multipliers) @ np.abs(problem.constraints.jacobian(point.x))
        # Huge multipliers, as at a cusp, must not excuse a residual as large as the gradient.
        terms = np.maximum(self.unit(), np.maximum(slopes, np.minimum(pulls, slopes.max())))
        rounding = 10 * EPSILON * float(slopes @ np.abs(point.x))
        return bool(
            (np.abs(found.gradient) <= np.maximum(tolerance * terms, error)).all()
            and found.complementarity <= max(tolerance * max(self.unit(), abs(point.value)), rounding)
            and is_level(point, np.where(np.abs(found.gradient) > error, found.gradient, 0.0), self._tolerance)
        )


def is_roughly_feasible(problem: Problem, x: Array) -> bool:
    """For a point so far out that only the leading digits of a constraint mean anything."""
    constraints = problem.constraints
    excess = np.abs(constraints.limits.excess(constraints.values(x)))
    return bool((excess <= 1e-4 * (1 + np.abs(constraints.jacobian(x)) @ np.abs(x))).all())

"""The optimality test where there are no constraints but bounds."""

import numpy as np

from portfolio.engine.core.iteration import STUCK
from portfolio.engine.core.objective import Objective
from portfolio.engine.core.options import Options
from portfolio.engine.core.result import Array, Point, Status, largest

DEFAULT_TOLERANCE = 1e-6
# Differences whose rounding error is larger than this say too little to pass a point.
WORST_DIFFERENCE_ERROR = 1e-3


class SmallGradient:
    """Passes where the gradient, less what presses on a bound, is within `gtol`."""

    reads_gradient = True

    def __init__(self, objective: Objective, options: Options) -> None:
        self._objective, self._options = objective, options
        self._tolerance = DEFAULT_TOLERANCE if options.gtol is None else options.gtol
        self._first: Point | None = None
        self._aim = self._tolerance

    def met(self, point: Point) -> bool:
        if self._first is None:
            self._first = point
            self._aim = aim_for(self._tolerance, self._options, self._size(point))
        return self._size(point) <= self._aim and self._is_level(point) and self._error(point) <= self._worst_error

    def verdict(self, point: Point, status: Status) -> Status:
        error = self._error(point)
        small = self._size(point) <= max(self._tolerance, error) and error <= self._worst_error
        if self._first is not None and not self._is_level(point) and has_run_away(self._first, point):
            return Status.UNBOUNDED
        return Status.CONVERGED if small and (status in STUCK or self._is_level(point)) else status

    @property
    def _worst_error(self) -> float:
        return max(self._tolerance, WORST_DIFFERENCE_ERROR)

    def _error(self, point: Point) -> float:
        return self._objective.gradient_error(point.x)

    def _size(self, point: Point) -> float:
        return float(np.linalg.norm(self._objective.box.project(point.x, point.gradient), self._options.norm))

    def _is_level(self, point: Point) -> bool:
        return is_level(point, self._objective.box.project(point.x, point.gradient), self._tolerance)


def is_level(point: Point, gradient: Array, tolerance: float) -> bool:
    """Far out, a small gradient can still add up to a long fall, as on −ln x."""
    return largest(gradient * point.x) <= max(tolerance, min(100 * tolerance, 1e-3)) * max(1.0, abs(point.value))


def aim_for(tolerance: float, options: Options, first_gradient: float) -> float:
    """The gradient to work towards. Unless `gtol` was given, a function in small units gets a smaller one."""
    aim = tolerance if options.gtol is not None else tolerance * min(1.0, max(first_gradient, 1e-8))
    return min(aim, options.ftol or aim, options.xtol or aim)


def has_run_away(first: Point, point: Point) -> bool:
    """Whether x and −f have both grown so far that rounding, not a minimum, is what ended the descent."""
    far = 1e8 * max(1.0, largest(first.x))
    fall = first.value - point.value
    # On a line the fall is slope × distance, while at a distant minimum the slope has vanished.
    still_steep = largest(point.gradient * point.x) >= 1e-3 * fall
    return largest(point.x) > far and point.value < -abs(first.value) and still_steep

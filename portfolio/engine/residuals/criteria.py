"""The tests of a least-squares fit and of a root. Neither depends on the units of x."""

import numpy as np

from portfolio.engine.core.iteration import STUCK
from portfolio.engine.core.options import Options
from portfolio.engine.core.result import Array, Point, Status, largest
from portfolio.engine.residuals.squares import SumOfSquares

FIT_TOLERANCE = 1e-6
ROOT_TOLERANCE = 1e-10


class Orthogonal:
    """Passes where r is rounding alone, or its cosine with each free column of J is within `gtol`."""

    reads_gradient = True

    def __init__(self, objective: SumOfSquares, options: Options) -> None:
        self._objective = objective
        self._tolerance = FIT_TOLERANCE if options.gtol is None else options.gtol
        aim = FIT_TOLERANCE / 1000 if options.gtol is None else options.gtol
        self._aim = min(aim, options.ftol or aim, options.xtol or aim)
        self._first_size: float | None = None

    def met(self, point: Point) -> bool:
        return self._passes(point, self._aim, stuck=False)

    def verdict(self, point: Point, status: Status) -> Status:
        return Status.CONVERGED if self._passes(point, self._tolerance, stuck=status in STUCK) else status

    def _passes(self, point: Point, tolerance: float, *, stuck: bool) -> bool:
        objective, size = self._objective, (2 * point.value) ** 0.5
        lengths = np.linalg.norm(objective.jacobian(point.x), axis=0)
        longest = objective.column_scale(point.x)
        self._first_size = size if self._first_size is None else self._first_size
        if not np.isfinite(size + lengths.sum()):
            return False
        if size <= 1e-15 * min(1.0, self._first_size):
            return True
        slopes = np.abs(objective.box.project(point.x, point.gradient))
        rounding = objective.rounding(point.x) @ np.abs(objective.jacobian(point.x))
        allowed = tolerance * size * lengths + rounding
        if stuck:
            # A column may vanish at the minimum, as that of x² + 1 does, and then its direction means nothing.
            vanished = tolerance * size * np.minimum(longest, size / np.maximum(1.0, np.abs(point.x)))
            allowed = np.maximum(allowed, vanished) + 100 * rounding
            if size <= 1e-13 * min(1.0, self._first_size):
                return True
        return bool((slopes <= allowed).all())


class IsRoot:
    """Passes where each residual is within `ftol`, or rounding alone, and is also small beside its own derivative.

    The second part keeps an equation in tiny units, or one that only fades away as e⁻ˣ does, from passing anywhere.
    """

    reads_gradient = False

    def __init__(self, objective: SumOfSquares, options: Options) -> None:
        self._objective = objective
        tolerance = ROOT_TOLERANCE if options.ftol is None else options.ftol
        self._tolerance = min(tolerance, options.xtol or tolerance, options.gtol or tolerance)
        self._level = Orthogonal(objective, Options(gtol=1e-4))
        self._exactly_level = Orthogonal(objective, Options(gtol=1e-11))

    def met(self, point: Point) -> bool:
        self._level.met(point)
        residuals = np.abs(self._objective.residuals(point.x))
        if (residuals > self._tolerance).any():
            return False
        return bool(
            (residuals <= max(1e-8, self._tolerance) * self._reach(point, self._objective.function.typical)).all()
        )

    def verdict(self, point: Point, status: Status) -> Status:
        residuals = np.abs(self._objective.residuals(point.x))
        small = (residuals <= np.maximum(self._tolerance, self._objective.rounding(point.x))).all()
        if small and largest(residuals) <= 1e-3 * largest(self._reach(point, 1.0)):
            return Status.CONVERGED
        level = self._level.verdict(point, status) == Status.CONVERGED
        return Status.NOT_A_ROOT if level and (status in STUCK or self._exactly_level.met(point)) else status

    def _reach(self, point: Point, typical: Array | float) -> Array:
        """How much each residual changes when x changes by its own size."""
        return np.abs(self._objective.jacobian(point.x)) @ np.maximum(typical, np.abs(point.x))

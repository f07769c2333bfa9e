"""Homotopy: follow H(x, λ) = λ r(x) + (1 − λ)(x − a) = 0 from (a, 0) to λ = 1, where x is a root of r."""

from dataclasses import replace

import numpy as np

from portfolio.engine.core.iteration import Method
from portfolio.engine.core.options import Options
from portfolio.engine.core.result import Array, Point, Status, Stop, largest
from portfolio.engine.linesearch.loop import LineSearch
from portfolio.engine.residuals.directions import GaussNewton
from portfolio.engine.residuals.squares import SumOfSquares

_CORRECTIONS = 6
_LOST = "The homotopy path {}, and does not reach λ = 1; try another start."


class Homotopy(Method):
    """The path z = (x, λ) is followed by arc length, so λ may turn back. At λ = 1 Newton's method takes over."""

    objective: SumOfSquares
    descends = False

    def __init__(self, objective: SumOfSquares, options: Options) -> None:
        super().__init__(objective, options)
        self._newton = LineSearch(objective, replace(options, step="armijo", step_size=1.0), GaussNewton)
        self._stride = options.step_size

    def start(self, x: Array) -> Point:
        self._origin, self._z = x, np.append(x, 0.0)
        self._tangent = np.append(np.zeros(len(x)), 1.0)
        self._orientation = 0.0
        point = super().start(x)
        point.details.update(homotopy=0.0)
        return point

    def advance(self, point: Point) -> Point:
        if self._z[-1] >= 1:
            new = self._newton.advance(point)
        else:
            self._follow()
            new = self.objective.at(self._z[:-1].copy())
        if not new.finite:
            raise Stop(Status.STALLED, _LOST.format("runs off to infinity"))
        new.details.update(homotopy=float(self._z[-1]))
        return new

    def _follow(self) -> None:
        if not self._orientation:
            self._tangent, self._orientation = self._direction(self._z)
        if largest(self._z) > 1e8 * max(1.0, largest(self._origin)):
            raise Stop(Status.STALLED, _LOST.format("runs off to infinity"))
        while self._stride > 1e-13 * max(1.0, largest(self._z)):
            if self._step():
                return
            self._stride /= 2
        raise Stop(Status.STALLED, _LOST.format("breaks off"))

    def _step(self) -> bool:
        """Predict along the tangent and correct across it. The last step is cut to end at λ = 1."""
        predicted, across = self._z + self._stride * self._tangent, self._tangent
        if last := predicted[-1] >= 1:
            predicted = self._z + (1 - self._z[-1]) / self._tangent[-1] * self._tangent
            predicted[-1], across = 1.0, np.append(np.zeros(len(self._origin)), 1.0)
        z = self._correct(predicted, across)
        if z is None or np.linalg.norm(z - predicted) > self._stride / 4 or z[-1] <= 0:
            return False
        tangent, orientation = self._direction(z)
        # A sharp turn, or a change in orientation, means that the step has jumped to another stretch of the path.
        if not (tangent @ self._tangent > 0.9 and orientation == self._orientation) or (z[-1] > 1 and not last):
            return False
        self._stride *= 2 if tangent @ self._tangent > 0.99 else 1
        self._z, self._tangent = np.append(z[:-1], 1.0) if last else z, tangent
        return True

    def _correct(self, z: Array, across: Array) -> Array | None:
        for _ in range(_CORRECTIONS):
            x, weight = z[:-1], z[-1]
            miss = weight * self.objective.residuals(x) + (1 - weight) * (x - self._origin)
            if not np.isfinite(miss).all():
                return None
            z = z + (change := _solved(np.vstack([self._derivative(z), across]), np.append(-miss, 0.0)))
            if not np.isfinite(z).all():
                return None
            if largest(change) <= 1e-4 * min(self._stride, 1e-2 * max(1.0, largest(z))):
                return z
        return None

    def _derivative(self, z: Array) -> Array:
        x, weight = z[:-1], z[-1]
        by_x = weight * self.objective.jacobian(x) + (1 - weight) * np.eye(len(x))
        return np.column_stack([by_x, self.objective.residuals(x) - (x - self._origin)])

    def _direction(self, z: Array) -> tuple[Array, float]:
        """The unit tangent on the side of the last one, and the sign that stays the same along one path."""
        matrix = np.vstack([self._derivative(z), self._tangent])
        tangent = _solved(matrix, np.append(np.zeros(len(z) - 1), 1.0))
        return tangent / np.linalg.norm(tangent), float(np.linalg.slogdet(matrix).sign)


def _solved(matrix: Array, b: Array) -> Array:
    try:
        return np.linalg.solve(matrix, b).astype(float)
    except np.linalg.LinAlgError:
        return np.full(len(b), np.nan)

"""Hooke and Jeeves's pattern search, and the test that all methods without derivatives share."""

import numpy as np

from portfolio.engine.core.iteration import Criterion, Method
from portfolio.engine.core.objective import Objective
from portfolio.engine.core.options import Options
from portfolio.engine.core.result import Array, Point, Status, Stop

NO_GRADIENT = np.zeros(0)


class DirectSearch(Method):
    """Its own optimality test: `settled` is set once no move along an axis, down to `xtol`, lowers the value."""

    descends = False
    settled = False
    reads_gradient = False

    @property
    def tolerance(self) -> float:
        return max(self.options.xtol or self.options.gtol or 1e-8, 1e-15)

    def start(self, x: Array) -> Point:
        return Point(x, self.objective.begin(x), NO_GRADIENT)

    def refine(self, point: Point) -> None:
        return None

    def own_criterion(self) -> Criterion:
        return self

    def met(self, point: Point) -> bool:
        return self.settled

    def verdict(self, point: Point, status: Status) -> Status:
        return status

    def explore(self, base: Point, size: float) -> Point:
        """Try each axis in turn, forwards and then backwards, and keep every move that lowers the value."""
        for axis in range(len(base.x)):
            for move in (size, -size):
                x = base.x.copy()
                x[axis] += move
                x = self.objective.box.clip(x)
                if x[axis] != base.x[axis] and (value := self.objective.probe(x)) < base.value:
                    base = Point(x, value, NO_GRADIENT)
                    break
        return base

    def settle(self, point: Point) -> None:
        """Pass the point, unless it is only the edge of the domain or of the floating-point numbers."""
        for move in np.diag(2 * self.tolerance * np.maximum(1.0, np.abs(point.x))):
            for x in (point.x + move, point.x - move):
                if self.objective.probe(self.objective.box.clip(x)) == np.inf:
                    raise Stop(Status.NOT_FINITE, "The search ended at the edge of the function's domain; give bounds.")
        self.settled = True


class HookeJeeves(DirectSearch):
    def __init__(self, objective: Objective, options: Options) -> None:
        super().__init__(objective, options)
        self._size = options.step_size
        self._pattern: Array | None = None

    def advance(self, point: Point) -> Point:
        new = point
        if self._pattern is not None:
            x = self.objective.box.clip(point.x + self._pattern)
            new = self.explore(Point(x, self.objective.probe(x), NO_GRADIENT), self._size)
        # A pattern move that only rounding tells from standing still would be repeated for ever.
        if not new.value < point.value or np.abs(new.x - point.x).max() < self._size / 2:
            new = self.explore(point, self._size)
        while new is point:
            if self._size <= self.tolerance:
                self.settle(point)
                return point
            self._size *= self.options.shrink
            new = self.explore(point, self._size)
        self._pattern = new.x - point.x
        if np.abs(self._pattern).max() > 20 * self._size:
            self._size *= 2  # A long straight run: lengthen the stride, or an unbounded fall would never show.
        new.details.update(step=self._size)
        return new

"""The secant method for one equation in one variable."""

import numpy as np

from portfolio.engine.core.iteration import Method
from portfolio.engine.core.result import Array, Point, Status, Stop
from portfolio.engine.residuals.squares import BroydenSquares
from portfolio.errors import InputError


class Secant(Method):
    """Broyden's method in one variable, with full steps. The first iterate is `x1`, or a point close to x0."""

    objective: BroydenSquares
    descends = False

    def start(self, x: Array) -> Point:
        if len(x) != 1:
            raise InputError(f"the secant method takes one variable, not {len(x)}; for a system use broyden")
        if self.options.x1 == x[0]:
            raise InputError("the secant method needs x1 to differ from x0")
        self._first = np.array([1e-4 * max(1.0, abs(x[0])) if self.options.x1 is None else self.options.x1 - x[0]])
        return super().start(x)

    def advance(self, point: Point) -> Point:
        objective = self.objective
        before = objective.residuals(point.x)
        step, self._first = self._first if len(self._first) else -before / objective.jacobian(point.x)[0], np.zeros(0)
        if not np.isfinite(step).all() or np.array_equal(point.x + step, point.x):
            raise Stop(Status.STALLED)
        while not np.isfinite(objective.probe(x := point.x + step)):
            if np.array_equal(point.x + (step := step / 2), point.x):
                raise Stop(Status.NOT_FINITE)
        objective.correct(x, x - point.x, objective.residuals(x) - before)
        return objective.at(x)

    def default_limit(self, size: int) -> int:
        return 200

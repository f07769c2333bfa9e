"""Newton's direction: from a factor of the Hessian, or inexactly by conjugate gradients."""

from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np

from portfolio.engine.core.linear import conjugate_steps, factor_shifted, restricted, spread
from portfolio.engine.core.objective import Objective
from portfolio.engine.core.options import Options
from portfolio.engine.core.result import Array, Mask, Point, Status, Stop
from portfolio.engine.linesearch.loop import Direction


class Newton(Direction):
    """Solves Hd = −g. H is renewed every `refresh` steps (0: never), and with `shift` is shifted to be definite."""

    def __init__(self, objective: Objective, options: Options) -> None:
        super().__init__(objective, options)
        self._hessian: Array | None = None
        self._solve: Callable[[Array], Array] | None = None
        self._free = np.zeros(0, dtype=bool)
        self._age = 0
        self._shift = 0.0

    def curvature(self, point: Point) -> Array:
        return self.objective.hessian(point.x)

    def propose(self, point: Point, free: Mask) -> Array:
        if self._hessian is None or self._age == self.options.refresh > 0:
            self._hessian, self._solve, self._age = self.curvature(point), None, 0
        if self._solve is None or not np.array_equal(free, self._free):
            self._solve, self._free = self._factor(self._hessian[np.ix_(free, free)]), free
        return spread(self._solve(-point.gradient[free]), free)

    def _factor(self, hessian: Array) -> Callable[[Array], Array]:
        if self.options.shift:
            solve, self._shift = factor_shifted(hessian)
            return solve
        try:
            return np.linalg.inv(hessian).dot
        except np.linalg.LinAlgError:
            raise Stop(Status.STALLED, "The Hessian is singular here; use the option shift=True.") from None

    def learn(self, old: Point, new: Point) -> None:
        self._age += 1

    def forget(self) -> bool:
        stale = self._age > 0 and self.options.refresh > 0
        if stale:
            self._hessian = None
        return stale

    def fields(self) -> dict[str, Any]:
        return {"shift": self._shift}


class InexactNewton(Direction):
    """Conjugate gradients on Hd = −g until the residual is at most η‖g‖. η is `forcing`, or else min(½, √‖g‖)."""

    def propose(self, point: Point, free: Mask) -> Array:
        gradient = point.gradient[free]
        goal = residual_goal(gradient, self.options)
        product = restricted(self.objective.hessian_product(point.x), free)
        total = np.zeros(len(gradient))
        for direction, length, residual in islice(conjugate_steps(product, -gradient), 20 * len(gradient)):
            if length == np.inf:
                break
            total += length * direction
            if np.linalg.norm(residual) <= goal:
                break
        return spread(total if total.any() else -gradient, free)


def residual_goal(right_side: Array, options: Options) -> float:
    size = float(np.linalg.norm(right_side))
    return (options.forcing or min(0.5, size**0.5)) * size

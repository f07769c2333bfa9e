"""Steepest descent and nonlinear conjugate gradients."""

import numpy as np

from portfolio.engine.core.objective import Objective
from portfolio.engine.core.options import Options
from portfolio.engine.core.result import Array, Mask, Point
from portfolio.engine.linesearch.loop import Direction


class Steepest(Direction):
    def propose(self, point: Point, free: Mask) -> Array:
        direction = -point.gradient * free
        return direction / np.linalg.norm(direction) if self.options.normalize else direction

    def guess(self, repeat: float) -> float:
        return repeat


class Conjugate(Direction):
    """d = −g + βd, begun afresh every `restart` steps, when a bound is met or left, and when it is not downhill."""

    def __init__(self, objective: Objective, options: Options) -> None:
        super().__init__(objective, options)
        self._last: tuple[Array, Array] | None = None
        self._free = np.zeros(0, dtype=bool)
        self._run = 0

    def propose(self, point: Point, free: Mask) -> Array:
        if not np.array_equal(free, self._free):
            self._last, self._free = None, free
        return self.follow(point.x, point.gradient * free)

    def follow(self, x: Array, gradient: Array) -> Array:
        """The next direction, given the gradient within the subspace being searched."""
        restart = self.options.restart
        period = self.objective.stiff_directions(x) + 1 if isinstance(restart, str) else restart or np.inf
        direction, run = -gradient, 1
        if self._last is not None and self._run < period:
            conjugate = direction + self._beta(x, gradient, *self._last) * self._last[1]
            if gradient @ conjugate < -1e-3 * (gradient @ gradient):
                direction, run = conjugate, self._run + 1
        self._last, self._run = (gradient, direction), run
        return direction

    def _beta(self, x: Array, gradient: Array, last_gradient: Array, last_direction: Array) -> float:
        if self.options.beta == "fr":
            return float(gradient @ gradient / (last_gradient @ last_gradient))
        if self.options.beta == "hessian":
            image = self.objective.hessian_product(x)(last_direction)
            return float(gradient @ image / (last_direction @ image))
        change = gradient - last_gradient
        scale = last_gradient @ last_gradient if self.options.beta == "pr" else last_direction @ change
        # A negative β can cycle for ever (Powell, 1984).
        return max(0.0, float(gradient @ change / scale))

    def guess(self, repeat: float) -> float:
        return repeat

    def forget(self) -> bool:
        had_memory, self._last, self._run = self._run > 1, None, 0
        return had_memory

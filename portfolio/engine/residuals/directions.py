"""Line-search directions for a sum of squares."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from portfolio.engine.core.linear import factor_shifted, spread
from portfolio.engine.core.options import Options
from portfolio.engine.core.result import Array, Mask, Point, largest
from portfolio.engine.core.updates import damped_bfgs
from portfolio.engine.linesearch.loop import Direction, LineSearch
from portfolio.engine.linesearch.newton import residual_goal
from portfolio.engine.residuals.squares import BroydenSquares, SumOfSquares

_LEAST_DAMPING = 1e-12
_STALE_TRIALS = 4


class GaussNewton(Direction):
    """Minimises ‖r + Jd‖, which for a square J is Newton's direction.

    Where J is singular, or so nearly that the direction is useless, it solves (JᵀJ + τI) d = −Jᵀr instead.
    """

    objective: SumOfSquares

    _damping = 0.0
    _reach = np.inf

    def propose(self, point: Point, free: Mask) -> Array:
        direction = self.solve(point, free)
        while largest(direction) > self._reach and self.forget():
            direction = self.solve(point, free)
        return direction

    def solve(self, point: Point, free: Mask) -> Array:
        scale = self.objective.column_scale(point.x)
        return spread(self.objective.linearised(point.x, free, scale).step(self._damping), free) / scale

    def learn(self, old: Point, new: Point) -> None:
        new.details.update(damping=self._damping)
        # Once the model has been found wanting, a very long direction comes from a J that is nearly singular.
        self._reach = np.inf if new.details["step"] >= 1 else 10 * max(1.0, largest(old.x), largest(new.x))
        if new.details["step"] < 0.01:
            self.forget()
        elif new.details["step"] >= 1:
            self._damping = self._damping / 100 if self._damping > _LEAST_DAMPING else 0.0

    def forget(self) -> bool:
        could_rise, self._damping = self._damping < 1, min(1.0, max(1e3 * self._damping, 1e3 * _LEAST_DAMPING))
        return could_rise


class Hybrid(GaussNewton):
    """Gauss–Newton while each step removes a fifth of the cost, or else BFGS from its matrix (Fletcher and Xu)."""

    _hessian: Array | None = None

    def solve(self, point: Point, free: Mask) -> Array:
        if self._hessian is None:
            return super().solve(point, free)
        scale = self.objective.column_scale(point.x)[free]
        solve, _ = factor_shifted(self._hessian[np.ix_(free, free)] / np.outer(scale, scale))
        return spread(solve(-point.gradient[free] / scale) / scale, free)

    def learn(self, old: Point, new: Point) -> None:
        super().learn(old, new)
        new.details.update(model="gauss-newton" if self._hessian is None else "bfgs")
        if new.value <= 0.8 * old.value or new.details["step"] < 0.01:
            self._hessian = None
        else:
            hessian = self.objective.hessian(new.x) if self._hessian is None else self._hessian
            self._hessian = damped_bfgs(hessian, new.x - old.x, new.gradient - old.gradient)

    def forget(self) -> bool:
        learnt, self._hessian = self._hessian is not None, None
        return super().forget() or learnt


class InexactNewton(GaussNewton):
    """Minimal-residual steps on Jd = −r until ‖r + Jd‖ ≤ η‖r‖. η is `forcing`, or else min(½, √‖r‖)."""

    def solve(self, point: Point, free: Mask) -> Array:
        jacobian, left = self.objective.jacobian(point.x), -self.objective.residuals(point.x)
        goal, total = residual_goal(left, self.options), np.zeros(len(point.x))
        taken: list[tuple[Array, Array]] = []
        for _ in range(0 if self._damping else len(total)):
            direction, image = left, jacobian @ left
            for earlier, its_image in taken:
                overlap = image @ its_image
                direction, image = direction - overlap * earlier, image - overlap * its_image
            if not (size := np.linalg.norm(image)) > 0:
                break
            taken.append((direction / size, image / size))
            length = left @ image / size**2
            total, left = total + length * direction, left - length * image
            if np.linalg.norm(left) <= goal:
                return total
        return super().solve(point, free)


class Descent(Direction):
    """Steepest descent on ½‖r‖², as far as the linear model's minimum along it."""

    objective: SumOfSquares

    def propose(self, point: Point, free: Mask) -> Array:
        direction = -point.gradient * free
        return (
            direction * (np.linalg.norm(direction) / np.linalg.norm(self.objective.jacobian(point.x) @ direction)) ** 2
        )


class BroydenSearch(LineSearch):
    """A line search whose Jacobian is Broyden's estimate. It gives up early on a stale one, which is then renewed."""

    objective: BroydenSquares

    def __init__(self, objective: BroydenSquares, options: Options, rule: Callable[..., Direction]) -> None:
        super().__init__(objective, options, rule)
        self._given = options

    def advance(self, point: Point) -> Point:
        before = self.objective.residuals(point.x)
        self.options = replace(self._given, maxls=_STALE_TRIALS) if self.objective.stale else self._given
        new = super().advance(point)
        self.objective.correct(new.x, new.x - point.x, self.objective.residuals(new.x) - before)
        new.gradient = self.objective.gradient(new.x)
        new.details.update(jac=self.objective.jacobian(new.x))
        return new

"""Descent on Broyden's quasi-gradient, which each step corrects at no cost in evaluations."""

import numpy as np

from portfolio.engine.core.iteration import Method
from portfolio.engine.core.objective import Objective
from portfolio.engine.core.options import Options
from portfolio.engine.core.result import Point, Status, Stop
from portfolio.engine.core.updates import broyden

STEPS_PER_DIRECTION = 4


class QuasiGradient(Method):
    """An iteration is up to four steps along −a, each followed by a ← a + (Δf − a·s) s / sᵀs.

    The stride grows on success and shrinks on failure. When descent stalls, a is refreshed by differences.
    """

    def __init__(self, objective: Objective, options: Options) -> None:
        super().__init__(objective, options)
        self._stride = options.step_size
        self._fresh = True

    def advance(self, point: Point) -> Point:
        box = self.objective.box
        direction = -box.project(point.x, point.gradient)
        direction = direction / np.linalg.norm(direction)
        taken = 0
        while taken < STEPS_PER_DIRECTION:
            x = box.clip(point.x + self._stride * direction)
            if np.array_equal(x, point.x) and not taken:
                self._stride = self.options.step_size
                raise Stop(Status.LINE_SEARCH_FAILED)
            value = self.objective.probe(x)
            if self._falls(point, Point(x, value, point.gradient), self._fresh and not taken):
                estimate = broyden(point.gradient[None], x - point.x, np.array([value - point.value]))[0]
                point, taken = Point(x, value, estimate), taken + 1
                self._stride *= self.options.grow
                continue
            self._stride *= self.options.shrink
            if taken or not self._fresh:
                break
        self._fresh = taken < STEPS_PER_DIRECTION
        new = self.objective.at(point.x) if self._fresh else point
        new.details.update(steps=taken, refreshed=self._fresh)
        return new

    def _falls(self, old: Point, new: Point, trust_gradient: bool) -> bool:
        if not trust_gradient:
            return new.value < old.value - self.objective.noise(old.value)
        return self.objective.change(old, new.x, new.value, lambda: self.objective.gradient(new.x)) < 0

    def refine(self, point: Point) -> Point | None:
        if self._fresh:
            return super().refine(point)
        self._fresh = True
        return self.objective.at(point.x)

"""The line-search loop: a direction rule says which way to go, and a step rule how far."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from portfolio.engine.core.iteration import Method
from portfolio.engine.core.objective import Objective
from portfolio.engine.core.options import LINE_SEARCH, Options, Recipe
from portfolio.engine.core.result import Array, Mask, Point, Status, Stop
from portfolio.engine.linesearch.ray import Ray
from portfolio.engine.linesearch.steps import step_rule


class Direction(ABC):
    """A direction rule. Only `propose` is required."""

    def __init__(self, objective: Objective, options: Options) -> None:
        self.objective = objective
        self.options = options

    @abstractmethod
    def propose(self, point: Point, free: Mask) -> Array:
        """A direction of descent that moves only the `free` variables."""

    def guess(self, repeat: float) -> float:
        """The first length to try. `repeat` is the one that would repeat the last fall in value."""
        return 1.0

    def learn(self, old: Point, new: Point) -> None:  # noqa: B027
        """Take in the step just made."""

    def forget(self) -> bool:
        """Drop what was learnt, after a direction has failed. False if the next one would be no different."""
        return False

    def fields(self) -> dict[str, Any]:
        return {}


class LineSearch(Method):
    def __init__(self, objective: Objective, options: Options, rule: Callable[..., Direction]) -> None:
        super().__init__(objective, options)
        self.descends = options.step != "fixed"
        self._rule = rule(objective, options)
        self._step_rule = step_rule(options.step)
        self._last_fall = 0.0

    def advance(self, point: Point) -> Point:
        box = self.objective.box
        free = box.free(point.x, point.gradient)
        while True:
            direction = self._rule.propose(point, free)
            if box.bounded:
                direction = np.where(box.room(point.x, direction) > 0, direction, 0.0)
            ray = Ray(self.objective, point, direction)
            if (new := self._search(ray)) is not None:
                self._rule.learn(point, new)
                return new
            # A rough gradient is the likelier culprit, and the caller sharpens it.
            if self.objective.rough or not self._rule.forget():
                raise Stop(Status.NOT_FINITE if ray.undefined else Status.LINE_SEARCH_FAILED)
            self._last_fall = 0.0

    def _search(self, ray: Ray) -> Point | None:
        if not np.isfinite(ray.first_slope) or (self.descends and ray.first_slope >= 0):
            return None
        repeat = 2.02 * self._last_fall / -ray.first_slope if ray.first_slope < 0 else 0.0
        if not 0 < repeat < np.inf or ray.same_point(repeat, 0.0):
            repeat = 1 / max(float(np.linalg.norm(ray.direction)), 1e-300)
        length = self._step_rule(ray, self._rule.guess(repeat), self.options)
        if length is None:
            return None
        new = self.objective.at(ray.x(length))
        while not new.finite:
            length /= 2
            if ray.same_point(length, 0.0):
                raise Stop(Status.NOT_FINITE)
            new = self.objective.at(ray.x(length))
        self._last_fall = -float(ray.start.gradient @ (new.x - ray.start.x)) / 2
        if (fall := ray.start.value - new.value) > ray.noise:
            self._last_fall = fall
        new.details.update(step=length, direction=ray.direction)
        return new

    def fields(self, point: Point) -> dict[str, Any]:
        return self._rule.fields()


def line_search(rule: Callable[..., Direction], *reads: str, **defaults: Any) -> Recipe:
    """The table entry of the line-search method with this direction rule."""
    return Recipe(lambda objective, options: LineSearch(objective, options, rule), (*LINE_SEARCH, *reads), defaults)

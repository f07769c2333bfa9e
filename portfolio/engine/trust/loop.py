"""The trust-region loop: a step rule minimises a model within a radius that follows how well the model predicts."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from portfolio.engine.core.iteration import Method
from portfolio.engine.core.linear import restricted, spread
from portfolio.engine.core.objective import Objective
from portfolio.engine.core.options import TRUST_REGION, Options, Recipe
from portfolio.engine.core.result import EPSILON, Array, Mask, Point, Status, Stop
from portfolio.engine.core.updates import sr1
from portfolio.engine.trust.steps import Model, StepRule, cauchy

_MAX_REJECTIONS = 100


class TrustRegion(Method):
    """The model's B is the Hessian, or with `model="sr1"` an estimate that learns from rejected steps too."""

    def __init__(self, objective: Objective, options: Options, rule: Callable[[Any, float], Array]) -> None:
        super().__init__(objective, options)
        self._rule = rule
        self._radius = options.initial_trust_radius
        self._estimate = np.eye(len(objective.box.lower)) if options.model == "sr1" else None

    def scale(self, point: Point) -> Array:
        """The region is a ball in `scale` · x."""
        return np.ones(len(point.x))

    def first_radius(self, point: Point, scale: Array) -> float:
        return 1.0

    def model(self, point: Point, free: Mask, scale: Array) -> Model:
        """The model in the free variables, as scaled."""
        estimate = self._estimate
        product = self.objective.hessian_product(point.x) if estimate is None else estimate.dot
        matrix = cache(lambda: (self.objective.hessian(point.x) if estimate is None else estimate)[np.ix_(free, free)])
        return Model(point.gradient[free], restricted(product, free), matrix)

    def advance(self, point: Point) -> Point:
        free, scale = self.objective.box.free(point.x, point.gradient), self.scale(point)
        radius = min(self._radius or self.first_radius(point, scale), self.options.max_trust_radius)
        model = self.model(point, free, scale)
        defined = None
        for _ in range(_MAX_REJECTIONS):
            x, step, length = self._trial(point, model, free, scale, radius)
            if not np.isfinite(x).all() or np.array_equal(x, point.x):
                break
            value = self.objective.probe(x)
            defined = defined or bool(np.isfinite(value))
            ratio = self._ratio(point, x, value, model.value(step))
            if self._estimate is not None and value < point.value + abs(point.value) + 1:
                change = self.objective.gradient(x) - point.gradient
                self._estimate = sr1(self._estimate, x - point.x, change, self.options.skip)
                model = self.model(point, free, scale)
            new = self.objective.at(x) if ratio > self.options.eta else None
            if new is None or not new.finite:
                radius = length / 4
                continue
            self._radius = length / 4 if ratio < 0.25 else max(radius, 2 * length) if ratio > 0.75 else radius
            new.details.update(radius=radius, ratio=ratio)
            return new
        self._radius = None
        raise Stop(Status.NOT_FINITE if defined is False else Status.STALLED)

    def _trial(self, point: Point, model: Model, free: Mask, scale: Array, radius: float) -> tuple[Array, Array, float]:
        """The trial point, the model's step to it, and the length of the rule's step before any bound cut it."""
        box, step = self.objective.box, self._rule(model, radius)
        length = float(np.linalg.norm(step))
        move = spread(step, free) / scale
        if not box.bounded or not box.excess(point.x + move).any():
            return point.x + move, step, length
        # Of the ways to stay within the bounds, take the one that the model likes best.
        candidates = []
        for way in (move, spread(cauchy(model, radius), free) / scale):
            room = box.room(point.x, way)
            fraction = min(1.0, room[room > 0].min(initial=1.0) * (1 + 8 * EPSILON))
            candidates += [box.clip(point.x + way), box.clip(point.x + fraction * way)]
        x = min(candidates, key=lambda x: model.value(((x - point.x) * scale)[free]))
        return x, ((x - point.x) * scale)[free], length

    def _ratio(self, point: Point, x: Array, value: float, predicted: float) -> float:
        """The actual fall in value over the predicted one."""
        change = self.objective.change(point, x, value, lambda: self.objective.gradient(x))
        return change / predicted if predicted < 0 and np.isfinite(change) else -np.inf


def trust_region(rule: StepRule) -> Recipe:
    """The table entry of the trust-region method with this step rule."""
    return Recipe(lambda objective, options: TrustRegion(objective, options, rule), (*TRUST_REGION, "model", "skip"))

"""Trust regions on ½‖r + Jp‖²: Levenberg–Marquardt's exact step, and Powell's dogleg."""

from collections.abc import Callable

import numpy as np

from portfolio.engine.core.options import TRUST_REGION, Options, Recipe
from portfolio.engine.core.result import Array, Mask, Point
from portfolio.engine.residuals.squares import Linearised, SumOfSquares
from portfolio.engine.trust.loop import TrustRegion
from portfolio.engine.trust.steps import Model, minimise_in_ball
from portfolio.errors import InputError


class SquaresModel(Model):
    def __init__(self, linearised: Linearised) -> None:
        jacobian = linearised.jacobian
        super().__init__(
            linearised.residuals @ jacobian, lambda p: (jacobian @ p) @ jacobian, lambda: jacobian.T @ jacobian
        )
        self.linearised = linearised
        self.newton_step = linearised.step()


def marquardt(model: SquaresModel, radius: float) -> Array:
    """(JᵀJ + τI) p = −Jᵀr, with the least τ ≥ 0 that keeps p within the radius."""
    singular, parts, right = model.linearised.factors
    return right @ minimise_in_ball(singular**2, singular * parts, radius) if len(singular) else model.newton_step


class SquaresRegion(TrustRegion):
    """Each variable is measured by the longest that its column of J has been, unless `x_scale` gives its size."""

    objective: SumOfSquares

    def __init__(self, objective: SumOfSquares, options: Options, rule: Callable[..., Array]) -> None:
        super().__init__(objective, options, rule)
        self._given = _given_scale(options.x_scale, len(objective.box.lower))

    def scale(self, point: Point) -> Array:
        return self.objective.column_scale(point.x) if self._given is None else self._given

    def first_radius(self, point: Point, scale: Array) -> float:
        return float(np.linalg.norm(scale * point.x)) or float(np.linalg.norm(scale))

    def model(self, point: Point, free: Mask, scale: Array) -> SquaresModel:
        return SquaresModel(self.objective.linearised(point.x, free, scale))


def _given_scale(x_scale: object, size: int) -> Array | None:
    if x_scale is None or (isinstance(x_scale, str) and x_scale == "jac"):
        return None
    sizes = np.ravel(x_scale)  # type: ignore[call-overload]
    if sizes.dtype.kind not in "fiu" or sizes.size not in (1, size) or not ((sizes > 0) & np.isfinite(sizes)).all():
        raise InputError(
            f"x_scale must be 'jac', or one positive number for all variables or for each, not {x_scale!r}"
        )
    return np.ones(size) / sizes


def squares_region(rule: Callable[..., Array]) -> Recipe:
    return Recipe(lambda objective, options: SquaresRegion(objective, options, rule), (*TRUST_REGION, "x_scale"))

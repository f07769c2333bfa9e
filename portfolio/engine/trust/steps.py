"""Step rules: each roughly minimises the model gᵀp + ½ pᵀBp over ‖p‖ ≤ radius."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from portfolio.engine.core.linear import conjugate_steps, factor_shifted
from portfolio.engine.core.objective import Product
from portfolio.engine.core.result import Array


@dataclass
class Model:
    """The gradient g, the product with B, and a way to form B for the rules that need it."""

    gradient: Array
    product: Product
    matrix: Callable[[], Array]

    @cached_property
    def newton_step(self) -> Array:
        """−B⁻¹g, with B shifted if it is not positive definite."""
        return factor_shifted(self.matrix())[0](-self.gradient)

    def value(self, step: Array) -> float:
        return float(step @ (self.gradient + self.product(step) / 2))


StepRule = Callable[[Model, float], Array]


def cauchy(model: Model, radius: float) -> Array:
    """The model's minimum along the gradient."""
    slope = np.linalg.norm(model.gradient)
    downhill = -model.gradient / slope
    curvature = downhill @ model.product(downhill)
    return downhill * (min(radius, slope / curvature) if curvature > 0 else radius)


def dogleg(model: Model, radius: float) -> Array:
    """Along the gradient to the Cauchy point, and from there towards the Newton step."""
    corner, end = cauchy(model, radius), model.newton_step
    if np.linalg.norm(end) > radius:
        end = _to_boundary(corner, end - corner, radius)
    # With a shifted B, the second leg may lead uphill.
    return min(end, corner, key=model.value)


def subspace(model: Model, radius: float) -> Array:
    """The exact minimum in the plane of the gradient and the Newton step."""
    spanning = np.column_stack([vector / np.linalg.norm(vector) for vector in (model.gradient, model.newton_step)])
    plane = np.linalg.qr(spanning).Q
    curvatures, axes = np.linalg.eigh(plane.T @ np.column_stack([model.product(axis) for axis in plane.T]))
    basis = plane @ axes
    return basis @ minimise_in_ball(curvatures, basis.T @ model.gradient, radius)


def steihaug(model: Model, radius: float) -> Array:
    """Conjugate gradients until they converge, leave the region or meet negative curvature."""
    size = float(np.linalg.norm(model.gradient))
    total = np.zeros(len(model.gradient))
    for direction, length, residual in islice(conjugate_steps(model.product, -model.gradient), 20 * len(total)):
        if length == np.inf or np.linalg.norm(total + length * direction) >= radius:
            return _to_boundary(total, direction, radius)
        total = total + length * direction
        if np.linalg.norm(residual) <= min(0.1, size**0.5) * size:
            break
    return total


def _to_boundary(inside: Array, direction: Array, radius: float) -> Array:
    direction = direction / (np.linalg.norm(direction) or 1.0)
    along = float(inside @ direction)
    return inside + (np.sqrt(max(0.0, along * along + radius * radius - float(inside @ inside))) - along) * direction


def minimise_in_ball(curvatures: Array, gradient: Array, radius: float) -> Array:
    """The exact step for a diagonal B: p = −g / (B + τ), with the least τ ≥ 0 that is convex and fits the ball."""
    lowest = min(0.0, curvatures.min())
    curvatures = curvatures - lowest
    # No single entry may exceed the radius, which gives a τ from which Newton's method on 1/‖p‖ rises to the root.
    shift = max(0.0, (np.abs(gradient) / radius - curvatures).max())
    for _ in range(50):
        shifted = np.where(gradient == 0, 1.0, curvatures + shift)
        step = -gradient / shifted
        length = np.linalg.norm(step)
        if length <= radius * (1 + 1e-10):
            break
        shift += (length / radius - 1) / np.sum((step / length) ** 2 / shifted)
    if lowest < 0 and shift == 0:
        # The gradient has no part along the direction of negative curvature, which takes the rest of the radius.
        step[curvatures.argmin()] += np.sqrt(max(0.0, radius * radius - float(step @ step)))
    return step

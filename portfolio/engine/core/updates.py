"""Secant updates. s is a step and y the change in gradient; B stands for the Hessian and H for its inverse."""

import numpy as np

from portfolio.engine.core.result import Array


def bfgs_inverse(inverse: Array, s: Array, y: Array) -> Array:
    curvature, image = s @ y, inverse @ y
    half = np.outer(s / curvature, (1 + y @ image / curvature) / 2 * s - image)
    return inverse + half + half.T


def dfp_inverse(inverse: Array, s: Array, y: Array) -> Array:
    image = inverse @ y
    return inverse + np.outer(s, s) / (s @ y) - np.outer(image, image) / (y @ image)


def damped_bfgs(hessian: Array, s: Array, y: Array) -> Array:
    """BFGS on B, with y moved towards Bs as far as is needed to keep B definite (Powell's damping)."""
    image = hessian @ s
    expected = s @ image
    if not expected > 0:
        return hessian
    if s @ y < 0.2 * expected:
        y = image + 0.8 * expected / (expected - s @ y) * (y - image)
    updated = hessian + np.outer(y, y) / (s @ y) - np.outer(image, image) / expected
    return updated if np.isfinite(updated).all() else hessian


def sr1(hessian: Array, s: Array, y: Array, skip: float) -> Array:
    """The symmetric rank-one update of B, skipped unless |sᵀ(y − Bs)| ≥ `skip` · ‖s‖ ‖y − Bs‖."""
    miss = y - hessian @ s
    if not abs(s @ miss) >= skip * np.linalg.norm(s) * np.linalg.norm(miss) or s @ miss == 0:
        return hessian
    return hessian + np.outer(miss, miss) / (s @ miss)


def broyden(jacobian: Array, s: Array, change: Array) -> Array:
    """The least change to a Jacobian, or a gradient as one row, that explains the `change` in value over s."""
    return jacobian + np.outer(change - jacobian @ s, s) / (s @ s)

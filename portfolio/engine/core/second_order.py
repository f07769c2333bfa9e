"""Minimum, maximum or saddle: what the second derivatives say of a stationary point."""

from typing import Any, Literal

import numpy as np

from portfolio.engine.core.function import dense
from portfolio.engine.core.linear import null_space, restricted
from portfolio.engine.core.objective import Product
from portfolio.engine.core.options import choose
from portfolio.engine.core.result import Array, Mask, largest
from portfolio.errors import InputError

Kind = Literal["minimum", "maximum", "saddle", "undecided"]


def classify(hessian: Any, jacobian: Any = None, *, criterion: str = "eigenvalues", tol: float = 0.0) -> Kind:
    """The kind of a stationary point, from the Hessian, or from the Lagrangian's and the active constraints' Jacobian.

    "eigenvalues" looks at the curvature on the tangent space and takes any within `tol` of zero for zero. "minors" is
    Sylvester's criterion, or with constraints the bordered one, which is undecided where a leading minor vanishes.
    """
    hessian = np.atleast_2d(dense(hessian))
    rows = np.zeros((0, len(hessian))) if jacobian is None else np.atleast_2d(dense(jacobian))
    if hessian.shape != (len(hessian), len(hessian)) or rows.shape[1] != len(hessian):
        raise InputError(f"a Hessian of shape {hessian.shape} must be square and as wide as the Jacobian, {rows.shape}")
    if not (np.isfinite(hessian).all() and np.isfinite(rows).all()):
        return "undecided"
    hessian = (hessian + hessian.T) / 2
    if choose(criterion, ("eigenvalues", "minors"), "criterion") == "minors":
        return _by_minors(hessian, rows)
    if len(rows):
        tangents = null_space(rows)
        curvatures = np.linalg.eigvalsh(tangents.T @ hessian @ tangents)
    else:
        curvatures = np.linalg.eigvalsh(hessian)
    zero = max(tol, 1e-12 * largest(hessian))
    rises, falls = curvatures > zero, curvatures < -zero
    if rises.all():
        return "minimum"
    if falls.all():
        return "maximum"
    return "saddle" if falls.any() and rises.any() else "undecided"


def falls_within_cone(hessian: Array, held: Array, outward: Array, tolerance: float) -> bool:
    """Whether it finds negative curvature along a direction that changes no `held` row and raises no `outward` one."""
    for rows in (held, np.vstack([held, outward])):
        tangents = null_space(rows)
        curvatures, axes = np.linalg.eigh(tangents.T @ hessian @ tangents)
        rises = outward @ tangents @ axes[:, curvatures < -tolerance]
        rounding = 1e-10 * np.linalg.norm(outward, axis=1, keepdims=True)
        if ((rises <= rounding).all(axis=0) | (rises >= -rounding).all(axis=0)).any():
            return True
    return False


def lowest_curvature(product: Product, free: Mask, steps: int = 40) -> tuple[float, float]:
    """The least and greatest curvature that Lanczos's method finds among the free variables, for a large Hessian."""
    product, diagonal, beside = restricted(product, free), [], [0.0]
    vector, last = np.random.default_rng(0).normal(size=free.sum()), np.zeros(free.sum())
    vector /= np.linalg.norm(vector)
    for _ in range(min(steps, len(vector))):
        image = product(vector)
        diagonal.append(vector @ image)
        image = image - diagonal[-1] * vector - beside[-1] * last
        if not (length := float(np.linalg.norm(image))) > 1e-8 * abs(diagonal[-1]):
            break
        beside.append(length)
        vector, last = image / length, vector
    if not diagonal or not np.isfinite(diagonal).all():
        return 0.0, 0.0
    curvatures = np.linalg.eigvalsh(np.diag(diagonal) + np.diag(beside[1 : len(diagonal)], -1))
    return float(curvatures[0]), float(curvatures[-1])


def _by_minors(hessian: Array, rows: Array) -> Kind:
    """With m constraints, the leading minors of order 2m + 1 and up all have the sign (−1)ᵐ at a minimum."""
    m = len(rows)
    bordered = np.block([[np.zeros((m, m)), rows], [rows.T, hessian]])
    corners = [bordered[:order, :order] for order in range(2 * m + 1, len(bordered) + 1)]
    if any(np.linalg.matrix_rank(corner) < len(corner) for corner in corners):
        return "undecided"
    signs = np.array([(-1) ** m * np.linalg.slogdet(corner).sign for corner in corners])
    if (signs > 0).all():
        return "minimum"
    return "maximum" if (signs == (-1) ** np.arange(1, len(signs) + 1)).all() else "saddle"

"""What the result of `minimize` says about optimality: multipliers, KKT residuals and the kind of point."""

from typing import Any

import numpy as np

from portfolio.engine.constrained.kkt import Residuals
from portfolio.engine.constrained.problem import Problem
from portfolio.engine.core.result import OptimizeResult, Point, largest
from portfolio.engine.core.second_order import Kind, classify, falls_within_cone, lowest_curvature

_DENSE_LIMIT = 500


def optimality_fields(problem: Problem, point: Point, found: Residuals) -> dict[str, Any]:
    """`multipliers` has the signs of SciPy's SLSQP, and `v` those of its trust-constr."""
    constraints, kkt = problem.constraints, OptimizeResult(found.summary())
    return {
        "multipliers": np.where(constraints.limits.fixed, -found.multipliers, np.abs(found.multipliers)) + 0.0,
        "v": constraints.split(found.multipliers),
        "bound_multipliers": found.bound_multipliers + 0.0,
        "constr": constraints.split(constraints.values(point.x)),
        "kkt": kkt,
        "optimality": kkt.stationarity,
        "constr_violation": kkt.feasibility,
        "maxcv": kkt.feasibility,
    }


def kind_of_point(problem: Problem, point: Point, found: Residuals) -> Kind:
    """From the Lagrangian's Hessian, along the directions that keep every limit with a multiplier where it is."""
    x, size = point.x, len(point.x)
    # Short of the exact stationary point, a flat valley curves by about as much as the gradient that is left.
    leftover = 100 * (largest(found.gradient) + largest(found.excess) * largest(found.multipliers))
    if size > _DENSE_LIMIT:
        if len(found.multipliers):
            return "undecided"
        lowest, highest = lowest_curvature(problem.objective.hessian_product(x), found.bounds.fixed)
        return "saddle" if lowest < -(leftover + 1e-7 * highest) else "undecided"
    hessian = problem.lagrangian_hessian(x, found.multipliers)
    if not np.isfinite(hessian).all():
        return "undecided"
    normals = np.vstack([problem.constraints.jacobian(x), np.eye(size)])
    lower, upper = (
        np.concatenate(pair)
        for pair in ((found.rows.lower, found.bounds.lower), (found.rows.upper, found.bounds.upper))
    )
    pull = np.abs(np.concatenate([found.multipliers, found.bound_multipliers])) * np.linalg.norm(normals, axis=1)
    held = (pull > leftover + 1e-8 * largest(point.gradient)) | ((lower < 0) & (upper > 0))
    tolerance = leftover + 1e-7 * largest(hessian)
    kind = classify(hessian, normals[held], tol=tolerance)
    if kind == "minimum":
        return kind
    touching = ~held & (lower < upper)
    outward = normals[touching] * np.where(upper[touching] > 0, 1.0, -1.0)[:, None]
    if not falls_within_cone(hessian, normals[held], outward, tolerance):
        return "undecided"
    # Leaving an inequality that has a multiplier raises f, so a point that is held by one is no maximum.
    return "maximum" if kind == "maximum" and not (held & ((lower == 0) | (upper == 0))).any() else "saddle"

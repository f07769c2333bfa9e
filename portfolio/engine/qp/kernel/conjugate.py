"""Preconditioned conjugate gradients on one round's penalised function, a convex piecewise quadratic:

f(x) + (σ/2) ‖x − x_before‖² + (t/2) dist²(x + z/t, segments) + (t/2) dist²(Ax + y/t, [l, u])
"""

import math

from portfolio.engine.qp.kernel.state import Point, Subproblem
from portfolio.engine.qp.kernel.triangles import extend_cholesky, solve_cholesky, symmetric_product
from portfolio.engine.qp.kernel.vectors import (
    add_multiple,
    clip,
    compiled,
    copy,
    dot,
    fill,
    shifted,
    triangle_row,
    vectorised,
)


@compiled
def _update_gradient(sub: Subproblem, k: int, m: int, t: float) -> bool:
    """Returns whether the set of penalised terms has changed."""
    changes = 0
    for a in range(k + m):
        excess = sub.value[a] - clip(sub.value[a], sub.low[a], sub.high[a])
        changes += ((excess != 0.0) != (sub.excess[a] != 0.0)) & (sub.low[a] != sub.high[a])
        sub.excess[a] = excess
    copy(sub.gradient, sub.smooth, k)
    add_multiple(sub.gradient, t, sub.excess, k)
    for j in range(m):
        if sub.excess[k + j] != 0.0:
            add_multiple(sub.gradient, t * sub.excess[k + j], shifted(sub.rows, j * k), k)
    return changes > 0


@compiled
def _build_preconditioner(sub: Subproblem, k: int, m: int, t: float) -> int:
    """Prepare (D + t AᵀA)⁻¹ by Woodbury's identity, and return how many rows are in it."""
    for a in range(k):
        sub.inverse[a] = 1.0 / (sub.diagonal[a] + t * (sub.excess[a] != 0.0))
    r = 0
    for j in range(m):
        if sub.excess[k + j] != 0.0 or sub.low[k + j] == sub.high[k + j]:
            sub.penalised[r] = j
            for a in range(k):
                sub.curved[a] = sub.inverse[a] * sub.rows[j * k + a]
            row = triangle_row(sub.capacitance, r)
            for b in range(r + 1):
                row[b] = dot(sub.curved, shifted(sub.rows, sub.penalised[b] * k), k)
            row[r] += 1.0 / t
            r += 1
    extend_cholesky(sub.capacitance, 0, r)
    return r


@compiled
def _precondition(sub: Subproblem, k: int, r: int) -> None:
    result = sub.preconditioned
    for a in range(k):
        result[a] = sub.inverse[a] * sub.gradient[a]
    for b in range(r):
        sub.small[b] = dot(shifted(sub.rows, sub.penalised[b] * k), result, k)
    solve_cholesky(sub.capacitance, sub.small, r)
    copy(result, sub.gradient, k)
    for b in range(r):
        add_multiple(result, -sub.small[b], shifted(sub.rows, sub.penalised[b] * k), k)
    for a in range(k):
        result[a] *= sub.inverse[a]


@vectorised
def _penalty_derivatives(sub: Subproblem, size: int, step: float) -> tuple[float, float]:
    slope = curvature = 0.0
    for a in range(size):
        rate = sub.direction[a]
        value = sub.value[a] + step * rate
        excess = value - clip(value, sub.low[a], sub.high[a])
        slope += rate * excess
        curvature += rate * rate if excess != 0.0 else 0.0
    return slope, curvature


@compiled
def _exact_step(sub: Subproblem, k: int, m: int, t: float) -> float:
    """The zero of the piecewise-linear slope along the direction, by Newton's method kept inside a bracket."""
    smooth_slope, smooth_curvature = dot(sub.smooth, sub.direction, k), dot(sub.curved, sub.direction, k)
    tolerance = 1e-8 * abs(dot(sub.gradient, sub.direction, k))
    step, low, high = 0.0, 0.0, math.inf
    for _ in range(40):
        slope, curvature = _penalty_derivatives(sub, k + m, step)
        slope = smooth_slope + step * smooth_curvature + t * slope
        if not abs(slope) > tolerance:
            break
        if slope < 0.0:
            low = step
        else:
            high = step
        newton = step - slope / (smooth_curvature + t * curvature)
        step = newton if low <= newton < high else 0.5 * (low + high)
    return step if step < math.inf else low


@compiled
def _beta(sub: Subproblem, k: int, size: float, size_before: float, hestenes_stiefel: bool) -> float:
    if not hestenes_stiefel:
        return size / size_before
    rise = dot(sub.gradient, sub.direction, k) - dot(sub.previous, sub.direction, k)
    return max((size - dot(sub.previous, sub.preconditioned, k)) / rise, 0.0) if rise > 0.0 else 0.0


@compiled
def minimise_round(
    point: Point, sub: Subproblem, k: int, m: int, t: float, reduction: float, most_steps: int, hestenes_stiefel: bool
) -> int:
    """Move `sub.value` until the preconditioned gradient has fallen by `reduction`. Returns the steps taken."""
    fill(sub.excess, 0.0, k + m)
    fill(sub.direction, 0.0, k)
    steps = r = 0
    goal = size_before = 0.0
    while True:
        restart = _update_gradient(sub, k, m, t) or steps == 0
        if restart:
            r = _build_preconditioner(sub, k, m, t)
        _precondition(sub, k, r)
        size = dot(sub.gradient, sub.preconditioned, k)
        if steps == 0:
            goal = max(size * reduction * reduction, 1e-26)
        if not size > goal or steps >= most_steps:
            return steps
        beta = 0.0 if restart else _beta(sub, k, size, size_before, hestenes_stiefel)
        for a in range(k):
            sub.direction[a] = beta * sub.direction[a] - sub.preconditioned[a]
        for j in range(m):
            sub.direction[k + j] = dot(shifted(sub.rows, j * k), sub.direction, k)
        symmetric_product(sub.curved, point.triangle, sub.direction, k)
        step = _exact_step(sub, k, m, t)
        add_multiple(sub.value, step, sub.direction, k + m)
        add_multiple(sub.smooth, step, sub.curved, k)
        copy(sub.previous, sub.gradient, k)
        size_before = size
        steps += 1

"""Linear systems: conjugate gradients, the shifted Cholesky factor, and least squares within bounds."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from portfolio.engine.core.box import Box
from portfolio.engine.core.function import dense
from portfolio.engine.core.objective import Product
from portfolio.engine.core.result import EPSILON, MESSAGES, Array, Mask, OptimizeResult, Status, Stop, largest
from portfolio.errors import InputError


def conjugate_steps(
    product: Product, residual: Array, precondition: Product | None = None
) -> Iterator[tuple[Array, float, Array]]:
    """The steps that solve Ax = b from a point where b − Ax = `residual`: direction, length and the new residual.

    The length is infinite, and the step the last, where A does not curve upwards along the direction.
    """
    direction, last_weight = np.zeros(len(residual)), 1.0
    while residual.any():
        preferred = precondition(residual) if precondition else residual
        weight = float(residual @ preferred)
        direction = preferred + np.divide(weight, last_weight) * direction
        image = product(direction)
        curvature = float(direction @ image)
        if not curvature > 0:
            yield direction, np.inf, residual
            return
        residual, last_weight = residual - weight / curvature * image, weight
        yield direction, weight / curvature, residual


def conjugate_gradients(
    matrix: Any,
    b: Any,
    x0: Any = None,
    *,
    preconditioner: Any = None,
    tol: float = 1e-10,
    maxiter: int | None = None,
    trace: bool = False,
) -> OptimizeResult:
    """Solve Ax = b for a positive definite A, until ‖b − Ax‖ ≤ `tol` · ‖b‖.

    `matrix` and `preconditioner` (an approximation of A⁻¹) are matrices, or functions that multiply by them.
    """
    product, b = _as_product(matrix), dense(b)
    x = np.zeros(len(b)) if x0 is None else dense(x0)
    goal = tol * (np.linalg.norm(b) or np.linalg.norm(product(x)))
    limit = 10 * len(b) if maxiter is None else maxiter
    residual = b - product(x)
    iterates = [OptimizeResult(x=x, residual=residual)]
    steps = conjugate_steps(product, residual, None if preconditioner is None else _as_product(preconditioner))
    status, count = Status.CONVERGED, 0
    while np.linalg.norm(residual) > goal:
        direction, length, residual = next(steps)
        if count >= limit or length == np.inf:
            status = Status.ITERATION_LIMIT if count >= limit else Status.UNBOUNDED
            break
        x, count = x + length * direction, count + 1
        if trace:
            iterates.append(OptimizeResult(x=x, residual=residual, step=length))
    residual = b - product(x)
    if not np.isfinite(residual).all():
        status = Status.NOT_FINITE
    elif status == Status.CONVERGED and np.linalg.norm(residual) > 10 * goal:
        status = Status.STALLED  # The updated residual has drifted from the true one.
    message = "The matrix is not positive definite." if status == Status.UNBOUNDED else MESSAGES[status]
    result = OptimizeResult(message=message, success=not status, status=status, x=x, nit=count, residual=residual)
    return OptimizeResult(result, trace=iterates) if trace else result


def _as_product(matrix: Any) -> Product:
    if callable(matrix):
        return matrix
    return matrix.dot if hasattr(matrix, "toarray") else dense(matrix).dot


def restricted(product: Product, free: Mask) -> Product:
    """The product with only the free rows and columns of a matrix."""
    return product if free.all() else lambda vector: product(spread(vector, free))[free]


def spread(values: Array, free: Mask) -> Array:
    """A full vector with `values` at the free entries and 0 elsewhere."""
    full = np.zeros(len(free))
    full[free] = values
    return full


def factor_shifted(matrix: Array) -> tuple[Callable[[Array], Array], float]:
    """A solver for A + τI, and the first τ of a doubling sequence from 0 that makes it positive definite."""
    from scipy.linalg import cho_factor, cho_solve

    if not np.isfinite(matrix).all():
        raise Stop(Status.NOT_FINITE, "The Hessian is NaN or infinite here.")
    size = largest(matrix) or 1.0
    least, lowest = 1e-12 * size, float(matrix.diagonal().min(initial=np.inf))
    shift = 0.0 if lowest > 0 else least - 2 * lowest
    while True:
        try:
            factor = cho_factor(matrix + shift * np.eye(len(matrix)), check_finite=False)
        except np.linalg.LinAlgError:
            # The lowest eigenvalue costs a few factorisations, and saves dozens of doublings.
            shift = max(2 * shift, least, 0.0 if shift else -2 * np.linalg.eigvalsh(matrix)[0])
        else:
            return (lambda b, factor=factor: cho_solve(factor, b, check_finite=False)), shift  # type: ignore[misc]


def shortest_solution(matrix: Array, b: Array) -> Array:
    return np.asarray(np.linalg.lstsq(matrix, b, rcond=1e-13)[0], dtype=float)


def null_space(rows: Array) -> Array:
    """Orthonormal columns that span the directions along which no row changes."""
    lengths = np.linalg.norm(rows, axis=1)
    rows = rows[lengths > 0] / lengths[lengths > 0, None]
    if not len(rows):
        return np.eye(rows.shape[1])
    _, singular, right = np.linalg.svd(rows)
    return right[np.count_nonzero(singular > 1e-12 * singular[0]) :].T


def box_least_squares(matrix: Array, b: Array, box: Box, start: Array) -> Array:
    """Minimise ‖Ax − b‖ within `box` by an active-set method, moving as little as it can from `start`."""
    lengths = np.linalg.norm(matrix, axis=0)
    lengths[lengths == 0] = 1.0
    scaled = matrix / lengths
    x = box.clip(start).copy()
    free = box.free(x, scaled.T @ (matrix @ x - b))
    least_miss, idle = np.inf, 0
    for _ in range(10 * len(x) + 10):
        step = spread(shortest_solution(scaled[:, free], b - matrix @ x), free) / lengths
        room = box.room(x, step)
        fraction = min(1.0, room.min())
        if 0 < fraction < 1:
            # A longer step, bent along the bounds, may settle many of them at once.
            longer = (each for each in (1.0, 1 / 4, 1 / 16) if each > fraction)
            fraction = min((fraction, *longer), key=lambda each: np.linalg.norm(matrix @ box.clip(x + each * step) - b))
        x = box.clip(x + fraction * step)
        if (blocked := room <= fraction).any():
            x[blocked] = np.where(step > 0, box.upper, box.lower)[blocked]
            free &= ~blocked
            continue
        pull = np.abs(box.project(x, scaled.T @ (matrix @ x - b))) * ~free
        rounding = 10 * EPSILON * (np.abs(matrix) @ np.abs(x) + np.abs(b)) @ np.abs(scaled)
        miss = float(np.linalg.norm(matrix @ x - b))
        if not (pull > rounding).any() or (idle := idle + (miss >= least_miss)) > 2:
            break
        free, least_miss = free | (pull > rounding), min(miss, least_miss)
    return x


def linear_least_squares(matrix: Any, b: Any, bounds: Any = None) -> OptimizeResult:
    """Minimise ½‖Ax − b‖², within `bounds` as `minimize` takes them. A may have dependent columns."""
    matrix, b = np.atleast_2d(dense(matrix)), dense(b).ravel()
    if len(matrix) != len(b):
        raise InputError(f"the matrix has {len(matrix)} rows, but b has {len(b)} entries")
    if not (np.isfinite(matrix).all() and np.isfinite(b).all()):
        raise InputError("the matrix and b must not contain NaN or infinity")
    box = Box.from_bounds(bounds, matrix.shape[1])
    x = box_least_squares(matrix, b, box, shortest_solution(matrix, b))
    residual = matrix @ x - b
    optimality = largest(box.project(x, matrix.T @ residual))
    passed = optimality <= 1e-10 * largest(np.abs(matrix).T @ (np.abs(matrix) @ np.abs(x) + np.abs(b)))
    status = Status.CONVERGED if passed else Status.STALLED
    result = OptimizeResult(message=MESSAGES[status], success=passed, status=status, x=x, fun=residual)
    return OptimizeResult(result, cost=float(residual @ residual / 2), optimality=optimality)

"""Derivatives by differences that stay within the bounds and the function's domain."""

from collections.abc import Callable

import numpy as np

from portfolio.engine.core.box import Box
from portfolio.engine.core.result import EPSILON, Array, largest

# The relative steps that balance truncation against rounding.
STEPS = {"2-point": EPSILON ** (1 / 2), "3-point": EPSILON ** (1 / 3)}
_COMPLEX_STEP = 1e-30


def differentiate(
    function: Callable[[Array], Array],
    x: Array,
    value: Array,
    box: Box,
    scheme: str,
    step: Array | float | None = None,
    typical: Array | None = None,
) -> Array:
    """The Jacobian of `function`, which is `value` at x, by forward ("2-point") or central ("3-point") differences.

    A variable whose `typical` size is far below 1 may be in small units, or merely near zero, so both are tried.
    """
    sizes = (STEPS[scheme] if step is None else step) * np.maximum(1.0, np.abs(x))
    jacobian = np.zeros((len(value), len(x)))
    for i in np.flatnonzero(~box.fixed):

        def quotient(h: float, i: int = int(i)) -> Array:
            moved = x.copy()
            moved[i] += h
            if not box.lower[i] <= moved[i] <= box.upper[i]:
                return np.full(len(value), np.nan)
            return (function(moved) - value) / (moved[i] - x[i])

        size = min(sizes[i], (box.upper[i] - box.lower[i]) / 4)
        jacobian[:, i] = _central(quotient, size) if scheme == "3-point" else _forward(quotient, size)
        if scheme == "3-point" and typical is not None and (unit := max(typical[i], abs(x[i]))) < 0.01:
            jacobian[:, i] = _finer(quotient, min(size, sizes[i] * unit), jacobian[:, i], value)
    return jacobian


def _finer(quotient: Callable[[float], Array], size: float, coarse: Array, value: Array) -> Array:
    """The derivative from a shorter step, if that differs from the `coarse` one by far more than its own error."""
    fine = _central(quotient, size)
    error = largest(fine - _central(quotient, 1.7 * size)) + EPSILON * largest(value) / size
    return fine if largest(fine - coarse) > 10 * error > 0 and fine.any() else coarse


def _forward(quotient: Callable[[float], Array], size: float) -> Array:
    ahead = quotient(size)
    return ahead if np.isfinite(ahead).all() else quotient(-size)


def _central(quotient: Callable[[float], Array], size: float) -> Array:
    """Where one side is out of reach, two steps to the other give the same order of accuracy."""
    ahead, behind = quotient(size), quotient(-size)
    if not np.isfinite(behind).all():
        return 2 * ahead - quotient(2 * size)
    if not np.isfinite(ahead).all():
        return 2 * behind - quotient(-2 * size)
    return (ahead + behind) / 2


def complex_step(function: Callable[[Array], object], x: Array) -> Array:
    """Exact to rounding, for a function that is analytic and takes complex numbers."""
    columns = []
    for i in range(len(x)):
        moved = x.astype(complex)
        moved[i] += 1j * _COMPLEX_STEP
        columns.append(np.asarray(function(moved)).imag.ravel() / _COMPLEX_STEP)
    return np.column_stack(columns)


def hessian_by_differences(gradient: Callable[[Array], Array], x: Array, box: Box) -> Array:
    # The wider central step also suits a gradient that is itself a difference.
    jacobian = differentiate(gradient, x, gradient(x), box, "3-point", EPSILON ** (1 / 4) / 4)
    return (jacobian + jacobian.T) / 2


def product_by_differences(gradient: Callable[[Array], Array], x: Array, at_x: Array, box: Box, vector: Array) -> Array:
    """The Hessian times `vector`, from gradients at x (`at_x`) and a short way along it."""
    if not vector.any():
        return np.zeros(len(x))
    size = STEPS["3-point"] * max(1.0, np.abs(x).max()) / np.abs(vector).max()

    def quotient(part: Array) -> Array:
        return (gradient(box.clip(x + size * part)) - at_x) / size if part.any() else np.zeros(len(x))

    # Entries that would cross a bound are stepped backwards instead.
    blocked = box.excess(x + size * vector) != 0
    return quotient(np.where(blocked, 0.0, vector)) - quotient(np.where(blocked, -vector, 0.0))

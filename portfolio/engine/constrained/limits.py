"""The user's constraints, in any of SciPy's forms, as one vector: lower ≤ c(x) ≤ upper."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from portfolio.engine.core.box import Box
from portfolio.engine.core.differences import hessian_by_differences
from portfolio.engine.core.function import Function, dense
from portfolio.engine.core.result import Array, largest
from portfolio.errors import InputError, suggest

_KEYS = ("type", "fun", "jac", "args")


class LinearRows:
    def __init__(self, matrix: Array, limits: Box) -> None:
        self.matrix, self.limits = matrix, limits

    def values(self, x: Array) -> Array:
        return self.matrix @ x

    def jacobian(self, x: Array) -> Array:
        return self.matrix


class CurvedRows:
    """`hess(x, weights)` is the weighted sum of the rows' Hessians, as in SciPy."""

    def __init__(self, function: Function, limits: Box, hess: Callable[..., Any] | None = None) -> None:
        self.function, self.limits, self._hess = function, limits, hess
        self.values, self.jacobian = function, function.jacobian

    def hessian(self, x: Array, weights: Array) -> Array:
        if self._hess is not None:
            return dense(self._hess(x.copy(), weights)).reshape(len(x), len(x))
        self.function.sharpen()
        return hessian_by_differences(lambda z: weights @ self.jacobian(z), x, self.function.box)


class Constraints:
    def __init__(self, given: list[Any], x: Array, box: Box, step: float | None) -> None:
        self._blocks = [_block(each, x, box, step, f"constraints[{i}]") for i, each in enumerate(given)]
        self.functions = [block.function for block in self._blocks if isinstance(block, CurvedRows)]
        self.limits = Box(
            np.concatenate([[], *(block.limits.lower for block in self._blocks)]),
            np.concatenate([[], *(block.limits.upper for block in self._blocks)]),
        )

    def values(self, x: Array) -> Array:
        return np.concatenate([[], *(block.values(x) for block in self._blocks)])

    def jacobian(self, x: Array) -> Array:
        parts = [block.jacobian(x) for block in self._blocks]
        return parts[0] if len(parts) == 1 else np.vstack([np.zeros((0, len(x))), *parts])

    def hessian(self, x: Array, weights: Array) -> Array:
        total = np.zeros((len(x), len(x)))
        for block, part in zip(self._blocks, self.split(weights), strict=True):
            if isinstance(block, CurvedRows) and part.any():
                total += block.hessian(x, part)
        return total

    def split(self, rows: Array) -> list[Array]:
        """One array for each constraint that the user gave."""
        return np.split(rows, np.cumsum([len(block.limits.lower) for block in self._blocks], dtype=int))[:-1]

    def violation(self, x: Array) -> float:
        return largest(self.limits.excess(self.values(x)))

    def require_linear(self, x: Array, method: str) -> None:
        """Turn each function into a matrix, after checking at a few points that it is one."""
        for i, block in enumerate(self._blocks):
            if isinstance(block, CurvedRows):
                if (rows := _as_linear(block, x)) is None:
                    raise InputError(f"{method} takes only linear constraints, and constraints[{i}] is not linear")
                self._blocks[i] = rows
        self.functions = []


class _AffineRows(LinearRows):
    """A function that is known to be linear. Its values are still its own."""

    def __init__(self, matrix: Array, block: CurvedRows) -> None:
        super().__init__(matrix, block.limits)
        self._function = block.function

    def values(self, x: Array) -> Array:
        return self._function(x)


def _as_linear(block: CurvedRows, x: Array) -> LinearRows | None:
    # Long steps lose no digits, and on a linear function they make no error.
    at_x, sizes = block.values(x), np.maximum(1.0, np.abs(x))
    matrix = np.column_stack([block.values(x + move) - at_x for move in np.diag(sizes)]) / sizes
    moves = np.random.default_rng(0).normal(size=(3, len(x))) * sizes * [[0.01], [1], [100]]
    for move in (*moves, *-moves):
        miss = np.abs(block.values(x + move) - at_x - matrix @ move)
        if not (miss <= 1e-9 * (np.abs(at_x) + np.abs(matrix) @ (sizes + np.abs(move)))).all():
            return None
    return _AffineRows(matrix, block)


def listed(constraints: Any) -> list[Any]:
    if constraints is None:
        return []
    single = isinstance(constraints, Mapping | str) or not hasattr(constraints, "__iter__")
    return [constraints] if single else list(constraints)


def _block(given: Any, x: Array, box: Box, step: float | None, name: str) -> LinearRows | CurvedRows:
    if isinstance(given, Mapping):
        return _from_dict(given, x, box, step, name)
    if hasattr(given, "A"):
        matrix = np.atleast_2d(dense(given.A))
        if matrix.shape[1] != len(x):
            raise InputError(f"{name} has {matrix.shape[1]} columns, but x0 has {len(x)} entries")
        return LinearRows(matrix, Box.checked(given.lb, given.ub, len(matrix), name))
    if hasattr(given, "fun") and hasattr(given, "lb"):
        function = Function(given.fun, given.jac, (), box, name=name, step=step)
        limits = Box.checked(given.lb, given.ub, len(function(x)), name)
        return CurvedRows(function, limits, given.hess if callable(given.hess) else None)
    raise InputError(f"{name} must be a dict, a LinearConstraint or a NonlinearConstraint, not {given!r}")


def _from_dict(given: Mapping[str, Any], x: Array, box: Box, step: float | None, name: str) -> CurvedRows:
    for key in given:
        if key not in _KEYS:
            raise InputError(f"{name} has the key {key!r}, not one of {', '.join(_KEYS)}{suggest(key, _KEYS)}")
    kind = str(given.get("type")).lower()
    if kind not in ("eq", "ineq"):
        raise InputError(f"{name} needs the type 'eq' (fun = 0) or 'ineq' (fun ≥ 0), not {given.get('type')!r}")
    args = given.get("args", ())
    args = tuple(args) if isinstance(args, tuple | list) else (args,)
    function = Function(given.get("fun"), given.get("jac"), args, box, name=name, step=step)
    return CurvedRows(function, Box.checked(0.0, 0.0 if kind == "eq" else np.inf, len(function(x)), name))

"""Robust losses. Σ ρ(r²) is a sum of squares too, of the residuals sign(r) √ρ(r²)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from portfolio.engine.core.function import Function
from portfolio.engine.core.result import Array
from portfolio.engine.residuals.squares import SumOfSquares

# Each is ρ and its slope, as functions of z = r².
LOSSES: dict[str, Callable[[Array], tuple[Array, Array]]] = {
    "soft-l1": lambda z: (2 * z / (np.sqrt(1 + z) + 1), 1 / np.sqrt(1 + z)),
    "huber": lambda z: (np.where(z <= 1, z, 2 * np.sqrt(z) - 1), 1 / np.sqrt(np.maximum(z, 1))),
    "cauchy": lambda z: (np.log1p(z), 1 / (1 + z)),
    "arctan": lambda z: (np.arctan(z), 1 / (1 + z**2)),
}


class RobustSquares(SumOfSquares):
    """Residuals beyond about `margin` count for less than their squares."""

    def __init__(self, function: Function, loss: Callable[[Array], Any], margin: float) -> None:
        super().__init__(function)
        self._loss, self._margin = loss, margin

    def _shrinkage(self, x: Array) -> tuple[Array, Array]:
        """√(ρ/z), by which each residual is multiplied, and ρ's slope."""
        squares = (self.function(x) / self._margin) ** 2
        loss, slope = self._loss(squares)[:2]
        return np.sqrt(np.divide(loss, squares, out=np.ones(len(squares)), where=squares > 0)), slope

    def residuals(self, x: Array) -> Array:
        return self.function(x) * self._shrinkage(x)[0]

    def jacobian(self, x: Array) -> Array:
        factor, slope = self._shrinkage(x)
        return self.function.jacobian(x) * (slope / factor)[:, None]

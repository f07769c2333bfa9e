"""½‖r‖² as an objective, with the Gauss–Newton matrix JᵀJ for its Hessian."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from portfolio.engine.core.function import Function
from portfolio.engine.core.objective import Objective
from portfolio.engine.core.result import EPSILON, Array, Mask, Point, largest
from portfolio.engine.core.updates import broyden

_PRECISION = {"2-point": 1e-7, "3-point": 1e-10}


class SumOfSquares(Objective):
    def __init__(self, function: Function) -> None:
        self.function, self.box = function, function.box
        self._most_rounding, self._longest = np.inf, np.zeros(len(self.box.lower))

    def residuals(self, x: Array) -> Array:
        return self.function(x)

    def jacobian(self, x: Array) -> Array:
        return self.function.jacobian(x)

    def value(self, x: Array) -> float:
        residuals = self.residuals(x)
        return float(residuals @ residuals / 2)

    def gradient(self, x: Array) -> Array:
        return self.residuals(x) @ self.jacobian(x)

    def hessian(self, x: Array) -> Array:
        jacobian = self.jacobian(x)
        return jacobian.T @ jacobian

    def noise(self, value: float) -> float:
        return 1e-11 * value + self.measured_noise

    def rounding(self, x: Array) -> Array:
        """How much of each residual may be rounding, judged by the size of its terms."""
        return np.fmin(4 * EPSILON * (np.abs(self.jacobian(x)) @ np.abs(x)), self._most_rounding)

    def begin(self, x: Array) -> float:
        value = super().begin(x)
        # A run that strays to a huge x must not have everything there excused as rounding.
        if np.isfinite(value):
            self._most_rounding = max(10 * largest(self.rounding(x)), 1e-9 * value**0.5)
        return value

    def column_scale(self, x: Array) -> Array:
        """The longest that each column of J has been so far, or 1: a measure of each variable that is free of units."""
        self._longest = np.fmax(self._longest, np.linalg.norm(self.jacobian(x), axis=0))
        return np.where(self._longest > 0, self._longest, 1.0)

    def linearised(self, x: Array, free: Mask, scale: Array) -> "Linearised":
        """The linear model in the `free` entries of `scale` · x."""
        precision = _PRECISION.get(str(self.function.scheme), EPSILON)
        return Linearised((self.jacobian(x) / scale)[:, free], self.residuals(x), precision)

    @property
    def rough(self) -> bool:
        return self.function.scheme == "2-point"

    def sharpen(self) -> bool:
        return self.function.sharpen()


class BroydenSquares(SumOfSquares):
    """The Jacobian is evaluated once and then corrected by each step. `sharpen` has it evaluated afresh."""

    def __init__(self, function: Function) -> None:
        super().__init__(function)
        self._estimate: Array | None = None
        self.stale = False

    def jacobian(self, x: Array) -> Array:
        if self._estimate is None:
            self._estimate = self.function.jacobian(x)
        return self._estimate

    def correct(self, x: Array, step: Array, change: Array) -> None:
        if largest(step) and np.isfinite(updated := broyden(self.jacobian(x), step, change)).all():
            self._estimate, self.stale = updated, True

    def change(self, start: Point, x: Array, value: float, gradient: object) -> float:
        return value - start.value

    @property
    def rough(self) -> bool:
        return self.stale or super().rough

    def sharpen(self) -> bool:
        better = self.stale or super().sharpen()
        if better:
            self._estimate, self.stale = None, False
        return better


@dataclass
class Linearised:
    """The model ½‖r + Jp‖², solved through the singular values of J, since forming JᵀJ would square its condition."""

    jacobian: Array
    residuals: Array
    precision: float

    @cached_property
    def factors(self) -> tuple[Array, Array, Array]:
        """The singular values σ that are above the error in J, r in their left vectors, and their right vectors."""
        left, singular, right = np.linalg.svd(self.jacobian, full_matrices=False)
        kept = singular > self.precision * largest(singular)
        return singular[kept], self.residuals @ left[:, kept], right[kept].T

    def step(self, damping: float = 0.0) -> Array:
        """Solves (JᵀJ + τI) p = −Jᵀr, where τ is `damping` times the largest eigenvalue of JᵀJ."""
        singular, parts, right = self.factors
        return -right @ (parts / (singular + damping * largest(singular) ** 2 / singular))

"""Lower and upper limits on a vector."""

from typing import Any

import numpy as np

from portfolio.engine.core.result import Array, Mask
from portfolio.errors import InputError


class Box:
    def __init__(self, lower: Array, upper: Array) -> None:
        self.lower = lower
        self.upper = upper
        self.bounded = bool(np.isfinite(lower).any() or np.isfinite(upper).any())

    @classmethod
    def everywhere(cls, size: int) -> "Box":
        return cls(np.full(size, -np.inf), np.full(size, np.inf))

    @classmethod
    def checked(cls, lower: Any, upper: Any, size: int, name: str) -> "Box":
        """From the user's numbers or arrays, where None means no limit."""
        low, high = _side(lower, -np.inf, size, name), _side(upper, np.inf, size, name)
        if (wrong := np.flatnonzero(~(low <= high) | (low == np.inf) | (high == -np.inf))).size:
            i = wrong[0]
            raise InputError(f"{name}: no number lies between {low[i]:g} and {high[i]:g}, the limits at index {i}")
        return cls(low, high)

    @classmethod
    def from_bounds(cls, bounds: Any, size: int) -> "Box":
        """From None, SciPy's `Bounds`, or a (lower, upper) pair for each variable."""
        if bounds is None:
            return cls.everywhere(size)
        if hasattr(bounds, "lb"):
            return cls.checked(bounds.lb, bounds.ub, size, "bounds")
        try:
            lower, upper = zip(*bounds, strict=True)
        except (TypeError, ValueError):
            raise InputError("bounds must be a Bounds, or one (lower, upper) pair for each variable") from None
        return cls.checked(lower, upper, size, "bounds")

    @property
    def fixed(self) -> Mask:
        return self.lower == self.upper

    def clip(self, x: Array) -> Array:
        return np.clip(x, self.lower, self.upper) if self.bounded else x

    def excess(self, x: Array) -> Array:
        """How far each entry is above its upper limit (positive) or below its lower one (negative)."""
        return x - self.clip(x)

    def free(self, x: Array, gradient: Array) -> Mask:
        """All variables but those that descent presses against a bound."""
        if not self.bounded:
            return np.ones(len(x), dtype=bool)
        return ~(((x <= self.lower) & (gradient >= 0)) | ((x >= self.upper) & (gradient <= 0)))

    def project(self, x: Array, gradient: Array) -> Array:
        return np.where(self.free(x, gradient), gradient, 0.0) if self.bounded else gradient

    def room(self, x: Array, direction: Array) -> Array:
        """For each entry, the step length at which it reaches a limit."""
        ahead = np.where(direction > 0, self.upper, self.lower) - x
        return np.divide(ahead, direction, out=np.full(len(x), np.inf), where=direction != 0)


def _side(limits: Any, missing: float, size: int, name: str) -> Array:
    given = np.ravel(limits)
    if given.size not in (1, size):
        raise InputError(f"{name}: {given.size} limits are given for {size} values")
    if given.dtype == object:
        given = np.array([missing if limit is None else limit for limit in given])
    return np.broadcast_to(given, size).astype(float)

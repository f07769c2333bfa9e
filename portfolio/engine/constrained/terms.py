"""What a penalty or barrier method adds to f: a sum of functions of one constraint's value each."""

from abc import ABC, abstractmethod

import numpy as np

from portfolio.engine.core.box import Box
from portfolio.engine.core.result import Array


class Term(ABC):
    """Its slopes are the estimates of the multipliers."""

    @abstractmethod
    def value(self, levels: Array) -> float: ...

    @abstractmethod
    def slopes(self, levels: Array) -> Array: ...

    @abstractmethod
    def curvatures(self, levels: Array) -> Array: ...

    def model(self, levels: Array) -> tuple[Array, Box]:
        """Weights w and a box, so that a change v in the levels costs about ½ Σ w · (v's distance from the box)²."""
        weights = self.curvatures(levels)
        target = np.divide(-self.slopes(levels), weights, out=np.zeros(len(levels)), where=weights > 0)
        return weights, Box(target, target)


class Quadratic(Term):
    """t · (distance of c + y/2t from the limits)² − y²/4t: the augmented Lagrangian, or with y = 0 the penalty."""

    def __init__(self, limits: Box, t: Array | float, multipliers: Array | float = 0.0) -> None:
        self._t = t * np.ones(len(limits.lower))
        self._limits, self._shift = limits, multipliers / (2 * self._t)

    def _beyond(self, levels: Array) -> Array:
        """The shifted excess less the shift, worked out so that a large shift cancels no digits."""
        return np.clip(-self._shift, levels - self._limits.upper, levels - self._limits.lower)

    def value(self, levels: Array) -> float:
        beyond = self._beyond(levels)
        return float(self._t @ (beyond * (beyond + 2 * self._shift)))

    def slopes(self, levels: Array) -> Array:
        return 2 * self._t * (self._beyond(levels) + self._shift)

    def curvatures(self, levels: Array) -> Array:
        return 2 * self._t * (self._limits.fixed | (self.slopes(levels) != 0))

    def model(self, levels: Array) -> tuple[Array, Box]:
        return 2 * self._t, Box(self._limits.lower - levels - self._shift, self._limits.upper - levels - self._shift)


class Power(Term):
    """t · |distance from the limits|ᵖ."""

    def __init__(self, limits: Box, t: float, power: float) -> None:
        self._limits, self._t, self._power = limits, t, power

    def value(self, levels: Array) -> float:
        return self._t * float(np.sum(np.abs(self._limits.excess(levels)) ** self._power))

    def slopes(self, levels: Array) -> Array:
        excess = self._limits.excess(levels)
        return self._t * self._power * np.sign(excess) * np.abs(excess) ** (self._power - 1)

    def curvatures(self, levels: Array) -> Array:
        # Below p = 2 the true curvature makes Newton overshoot; the parabola centred on the limit does not.
        excess = self._limits.excess(levels)
        secants = np.divide(self.slopes(levels), excess, out=np.zeros(len(levels)), where=excess != 0)
        return max(1.0, self._power - 1) * secants


class Barrier(Term):
    """weight · Σ −ln(room) or weight · Σ 1/room over the inequalities, and Σ h² / weight over the equalities."""

    def __init__(self, limits: Box, weight: float, kind: str) -> None:
        self._limits, self._weight, self._order = limits, weight, 1 if kind == "log" else 2
        self._equal = limits.fixed
        # The inverse barrier's room falls as the root of the weight, and the equalities' error is to keep pace.
        self._t = weight ** (-1 / self._order)

    def _rooms(self, levels: Array) -> Array:
        return np.where(self._equal, np.inf, [levels - self._limits.lower, self._limits.upper - levels])

    def _misses(self, levels: Array) -> Array:
        return np.where(self._equal, levels - self._limits.lower, 0.0)

    def value(self, levels: Array) -> float:
        rooms, misses = self._rooms(levels), self._misses(levels)
        if not (rooms > 0).all():
            return np.inf
        rooms = rooms[np.isfinite(rooms)]
        walls = -np.log(rooms) if self._order == 1 else 1 / rooms
        return float(self._weight * walls.sum() + self._t * misses @ misses)

    def slopes(self, levels: Array) -> Array:
        below, above = self._rooms(levels) ** -self._order
        return self._weight * (above - below) + 2 * self._t * self._misses(levels)

    def curvatures(self, levels: Array) -> Array:
        walls = self._order * (self._rooms(levels) ** (-self._order - 1)).sum(axis=0)
        return self._weight * walls + 2 * self._t * self._equal

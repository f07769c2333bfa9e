"""The function along one direction, φ(α) = f(x + αd), bent along any bound that it meets."""

import numpy as np

from portfolio.engine.core.objective import Objective
from portfolio.engine.core.result import EPSILON, Array, Point


class Ray:
    """Remembers each value and slope. `bend` is the length to the first bound, and `longest` one not to be passed."""

    def __init__(self, objective: Objective, start: Point, direction: Array, longest: float = np.inf) -> None:
        self.objective, self.start, self.direction, self.longest = objective, start, direction, longest
        self.first_slope = float(start.gradient @ direction)
        self.noise = objective.noise(start.value)
        self.bend = longest
        if objective.box.bounded and direction.any():
            # A little past each bound, so that rounding cannot leave the step just short of it.
            rooms = objective.box.room(start.x, direction)[direction != 0] * (1 + 8 * EPSILON)
            self.bend, self.longest = min(longest, rooms.min()), min(longest, rooms.max())
        self._values = {0.0: start.value}
        self._slopes = {0.0: self.first_slope}

    def x(self, length: float) -> Array:
        return self.objective.box.clip(self.start.x + length * self.direction)

    def value(self, length: float) -> float:
        if length not in self._values:
            self._values[length] = self.objective.probe(self.x(length))
        return self._values[length]

    def slope(self, length: float) -> float:
        if length not in self._slopes:
            self._slopes[length] = float(self.objective.gradient(self.x(length)) @ self.direction)
        return self._slopes[length]

    def known_slope(self, length: float) -> float:
        return self._slopes.get(length, np.nan)

    def change(self, length: float) -> float:
        """φ(α) − φ(0)."""
        x = self.x(length)
        return self.objective.change(self.start, x, self.value(length), lambda: self.objective.gradient(x))

    def falls(self, length: float, fraction: float) -> bool:
        """Armijo's condition: the value falls, by at least `fraction` of what the first slope promises."""
        if length < self.bend:
            promised = length * self.first_slope
        else:
            promised = min(0.0, float(self.start.gradient @ (self.x(length) - self.start.x)))
        change = self.change(length)
        if length == self.bend and max(change, -promised) <= self.noise:
            return True  # Reaching a bound is progress, even if it is too near to show in the value.
        return change < 0 and change <= fraction * promised

    def shorter(self, failed: float, proposed: float) -> float:
        """The next length to try. The bend comes first, lest the iterates creep towards a bound for ever."""
        return self.bend if proposed < self.bend < failed else proposed

    def same_point(self, one: float, other: float) -> bool:
        return np.array_equal(self.x(one), self.x(other))

    @property
    def undefined(self) -> bool:
        """Whether every trial fell outside the function's domain."""
        return len(self._values) > 1 and not any(np.isfinite(value) for at, value in self._values.items() if at)

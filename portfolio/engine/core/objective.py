"""What a method minimises: the user's function, a penalised one, or a sum of squares."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from portfolio.engine.core.box import Box
from portfolio.engine.core.differences import hessian_by_differences, product_by_differences
from portfolio.engine.core.function import Function, dense
from portfolio.engine.core.result import Array, Point, Status, Stop, largest
from portfolio.errors import InputError

Product = Callable[[Array], Array]
_FAR = 1e20


class Objective(ABC):
    """`rough` says that the gradient is a cheap estimate, which `sharpen` can improve."""

    box: Box
    measured_noise = 0.0
    _first_value = 0.0
    _farthest = _FAR

    @abstractmethod
    def value(self, x: Array) -> float:
        """NaN or +∞ outside the domain."""

    @abstractmethod
    def gradient(self, x: Array) -> Array: ...

    @abstractmethod
    def hessian(self, x: Array) -> Array: ...

    def hessian_product(self, x: Array) -> Product:
        return self.hessian(x).__matmul__

    @property
    def rough(self) -> bool:
        return False

    def sharpen(self) -> bool:
        return False

    def gradient_error(self, x: Array) -> float:
        return 0.0

    def stiff_directions(self, x: Array) -> int:
        """How many of the Hessian's eigenvalues grow with a penalty's weight."""
        return 0

    def at(self, x: Array) -> Point:
        value = self.value(x)
        return Point(x, value, self.gradient(x) if np.isfinite(value) else np.full(len(x), np.nan))

    def begin(self, x: Array) -> float:
        """The value at the start, which sets the scale of `noise` and `probe`."""
        self._first_value = self.value(x)
        self._farthest = _FAR * max(1.0, largest(x))
        return self._first_value

    def probe(self, x: Array) -> float:
        """The value at a trial point, with +∞ outside the domain. Ends the run if it shows no lower limit."""
        value = self.value(x) if np.isfinite(x).all() else np.inf
        first = self._first_value
        if value < -_FAR * max(1.0, abs(first)) or (value < min(first, 0) and largest(x) > self._farthest):
            raise Stop(Status.UNBOUNDED, point=Point(x, value, np.full(len(x), np.nan)))
        return np.inf if np.isnan(value) else value

    def noise(self, value: float) -> float:
        """A change in value no larger than this may be rounding alone."""
        return 1e-11 * abs(value) + 1e-14 * min(1.0, abs(self._first_value)) + self.measured_noise

    def measure_noise(self, point: Point) -> bool:
        """Look at how f jitters over a few last digits of x; True if that is more than `noise` allowed for.

        A small value that is the difference of large terms has the rounding of those terms.
        """
        moves = 1e-13 * np.random.default_rng(0).uniform(-1, 1, 4)
        around = (self.box.clip(point.x * (1 + move * np.cos(np.arange(len(point.x))))) for move in moves)
        jitter = 10 * max(abs(self.value(x) - point.value - point.gradient @ (x - point.x)) for x in around)
        if noisier := 2 * self.noise(point.value) < jitter <= 1e-8 * max(1.0, abs(self._first_value)):
            self.measured_noise = float(jitter)
        return bool(noisier)

    def change(self, start: Point, x: Array, value: float, gradient: Callable[[], Array]) -> float:
        """f(x) − f(start). Near a minimum rounding hides it, and the slopes at both ends give it instead."""
        change = value - start.value
        if self.rough or not abs(change) <= self.noise(start.value):
            return change
        step = x - start.x
        before, after = float(start.gradient @ step), float(gradient() @ step)
        # If the slope has hardly moved, the step is tiny, and a wrong gradient would be taken at its word.
        return (before + after) / 2 if abs(after - before) >= 1e-4 * abs(before) else change


class UserObjective(Objective):
    def __init__(self, function: Function, hess: Any = None, hessp: Any = None, args: tuple[Any, ...] = ()) -> None:
        self.function, self.box = function, function.box
        self.hessian_calls = 0
        self._hess, self._hessp, self._args = hess if callable(hess) else None, hessp, args
        self.has_hessian = self._hess is not None or hessp is not None
        self._last: tuple[Array, Any] | None = None

    def value(self, x: Array) -> float:
        value = self.function(x)
        if len(value) != 1:
            raise InputError(f"fun must return one number, not {len(value)}; for residuals use least_squares or root")
        return float(value[0])

    def gradient(self, x: Array) -> Array:
        return self.function.jacobian(x)[0]

    def hessian(self, x: Array) -> Array:
        if self._hess is not None:
            return dense(self.given_hessian(x)).reshape(len(x), len(x))
        if self._hessp is not None:
            return np.column_stack([self.hessian_product(x)(unit) for unit in np.eye(len(x))])
        self.sharpen()
        self.hessian_calls += 1
        return hessian_by_differences(self.gradient, x, self.box)

    def hessian_product(self, x: Array) -> Product:
        if self._hess is not None:
            return self.given_hessian(x).dot
        if self._hessp is None:
            self.sharpen()
            gradient = self.gradient(x)
            return lambda vector: product_by_differences(self.gradient, x, gradient, self.box, vector)

        def product(vector: Array) -> Array:
            self.hessian_calls += 1
            return dense(self._hessp(x.copy(), vector, *self._args)).reshape(len(x))

        return product

    def given_hessian(self, x: Array) -> Any:
        """Dense, sparse or an operator, as the user made it; None if there is no `hess`."""
        if self._hess is None:
            return None
        if self._last is not None and np.array_equal(self._last[0], x):
            return self._last[1]
        self.hessian_calls += 1
        matrix = self._hess(x.copy(), *self._args)
        if not hasattr(matrix, "toarray") and not hasattr(matrix, "matvec"):
            matrix = np.atleast_2d(np.squeeze(dense(matrix)))
        if matrix.shape != (len(x), len(x)):
            raise InputError(f"hess returned shape {matrix.shape}, not {(len(x), len(x))}")
        self._last = x, matrix
        return matrix

    @property
    def rough(self) -> bool:
        return self.function.scheme == "2-point"

    def sharpen(self) -> bool:
        return self.function.sharpen()

    def gradient_error(self, x: Array) -> float:
        return self.function.derivative_error(x)

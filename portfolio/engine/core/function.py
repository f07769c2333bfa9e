"""A user's function: counted, checked, remembered, and differentiated if it has no derivative."""

from typing import Any

import numpy as np

from portfolio.engine.core.box import Box
from portfolio.engine.core.differences import STEPS, complex_step, differentiate
from portfolio.engine.core.result import EPSILON, Array, Status, Stop
from portfolio.errors import InputError

_SCHEMES = {"2-point": "2-point", "forward": "2-point", "3-point": "3-point", "central": "3-point", "cs": "cs"}
_REMEMBERED = 3


def starting_grid(x0: Any) -> tuple[Array, tuple[int, ...]]:
    """x0 as one row, and the shape in which it was given."""
    try:
        x = np.array(x0, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"x0 must be a number or a list of real numbers, not {x0!r}") from None
    if not x.size:
        raise InputError("x0 must hold at least one number")
    if not np.isfinite(x).all():
        raise InputError(f"x0[{np.argmin(np.isfinite(x))}] is NaN or infinite; start from a finite point")
    return x.ravel(), x.shape


def starting_point(x0: Any) -> Array:
    x, shape = starting_grid(x0)
    if len(shape) != 1:
        raise InputError(f"x0 must be one row of numbers, but has shape {shape}")
    return x


def as_arguments(args: Any) -> tuple[Any, ...]:
    return args if isinstance(args, tuple) else (args,)


def dense(values: Any) -> Array:
    """A copy as real numbers, with NaN for any that is complex: a root of a negative number is outside the domain."""
    if hasattr(values, "matvec"):
        values = values @ np.eye(values.shape[1])
    array = np.asarray(values.toarray() if hasattr(values, "toarray") else values)
    if np.iscomplexobj(array):
        return np.where(array.imag == 0, array.real, np.nan)
    return array.astype(float)


class Function:
    """A function from n numbers to m. `jac` is a callable, True if `fun` returns both, or a scheme of differences."""

    def __init__(
        self,
        fun: Any,
        jac: Any,
        args: tuple[Any, ...],
        box: Box,
        *,
        name: str = "fun",
        step: Array | float | None = None,
        max_calls: float | None = None,
    ) -> None:
        if not callable(fun):
            raise InputError(f"{name} must be a function, not {fun!r}")
        if step is not None and np.size(step) not in (1, len(box.lower)):
            raise InputError(f"{np.size(step)} steps for differences are given for {len(box.lower)} variables")
        self.scheme = _scheme(jac, name)
        self.box = box
        self.calls = self.derivative_calls = 0
        self.max_calls = max_calls
        self.domain_error = ""
        self.typical = np.ones(len(box.lower))  # The size of each variable at the start, if that is below 1.
        self._fun, self._jac, self._args, self._name, self._step = fun, jac, args, name, step
        self._size: int | None = None
        self._values: dict[bytes, Array] = {}
        self._jacobians: dict[bytes, Array] = {}

    def __call__(self, x: Array) -> Array:
        key = x.tobytes()
        if key not in self._values:
            _remember(self._values, key, self._evaluate(x))
        return self._values[key]

    def jacobian(self, x: Array) -> Array:
        key = x.tobytes()
        if key not in self._jacobians:
            _remember(self._jacobians, key, self._differentiate(x))
        return self._jacobians[key]

    def sharpen(self) -> bool:
        """Change from forward to central differences; False if the derivative is already as good as it gets."""
        if self.scheme != "2-point":
            return False
        self.scheme, self._step = "3-point", None
        self._jacobians.clear()
        return True

    def derivative_error(self, x: Array) -> float:
        """What rounding does to a central difference here. No smaller derivative can be told from zero."""
        if self.scheme not in STEPS:
            return 0.0
        return float(2 * EPSILON * np.abs(self(x)).max() / STEPS["3-point"] / max(1.0, np.abs(x).min()))

    def _evaluate(self, x: Array) -> Array:
        if self.max_calls is not None and self.calls >= self.max_calls:
            raise Stop(Status.EVALUATION_LIMIT)
        if not self.calls:
            self.typical = np.where(x == 0, 1.0, np.minimum(np.abs(x), 1.0))
        self.calls += 1
        try:
            returned = self._fun(x.copy(), *self._args)
        except (ArithmeticError, ValueError) as error:
            # At the start this is a fault in the function. Later it is how `math.log` reports a step too far.
            if self._size is None:
                raise
            self.domain_error = f"{type(error).__name__}: {error}"
            return np.full(self._size, np.nan)
        jacobian = None
        if self._jac is True:
            if not isinstance(returned, tuple | list) or len(returned) != 2:
                raise InputError(f"with jac=True, {self._name} must return its value and its derivative")
            returned, jacobian = returned
        value = self._checked(returned)
        if jacobian is not None and np.isfinite(value).all():
            _remember(self._jacobians, x.tobytes(), self._shaped(jacobian, len(value), len(x)))
        return value

    def _checked(self, returned: Any) -> Array:
        if returned is None:
            raise InputError(f"{self._name} returned None; it must return numbers")
        value = dense(returned).ravel()
        if self._size is None:
            self._size = len(value)
        if len(value) == self._size:
            return value
        if np.isfinite(value).all():
            raise InputError(f"{self._name} returned {self._size} values at first and {len(value)} later")
        return np.full(self._size, np.nan)

    def _differentiate(self, x: Array) -> Array:
        self.derivative_calls += 1
        if self.scheme in STEPS:
            return differentiate(self._evaluate, x, self(x), self.box, self.scheme, self._step, self.typical)
        if self.scheme == "cs":
            self.calls += len(x)
            return complex_step(lambda z: self._fun(z, *self._args), x)
        size = self._size or len(self(x))
        undefined = np.full((size, len(x)), np.nan)
        if self._jac is True:
            self._evaluate(x)
            return self._jacobians.get(x.tobytes(), undefined)
        try:
            returned = self._jac(x.copy(), *self._args)
        except (ArithmeticError, ValueError) as error:
            if self.derivative_calls == 1:
                raise
            self.domain_error = f"{type(error).__name__}: {error}"
            return undefined
        return self._shaped(returned, size, len(x))

    def _shaped(self, returned: Any, rows: int, columns: int) -> Array:
        jacobian = dense(returned)
        if jacobian.shape != (rows, columns) and (min(rows, columns) > 1 or jacobian.size != rows * columns):
            expected = (columns,) if rows == 1 else (rows, columns)
            raise InputError(f"the jac of {self._name} returned shape {jacobian.shape}, not {expected}")
        return jacobian.reshape(rows, columns)


def _scheme(jac: Any, name: str) -> str | None:
    if callable(jac) or jac is True:
        return None
    if jac is None or jac is False:
        return "2-point"
    if isinstance(jac, str) and jac.lower() in _SCHEMES:
        return _SCHEMES[jac.lower()]
    raise InputError(f"the jac of {name} must be a function, True, None or one of {', '.join(_SCHEMES)}, not {jac!r}")


def _remember(memory: dict[bytes, Array], key: bytes, value: Array) -> None:
    if len(memory) >= _REMEMBERED:
        del memory[next(iter(memory))]
    memory[key] = value

"""Step rules. Each takes a ray and a first guess, and returns a length, or None if it finds no acceptable one."""

from collections.abc import Callable

import numpy as np

from portfolio.engine.core.options import Options
from portfolio.engine.linesearch.ray import Ray
from portfolio.engine.linesearch.wolfe import exact, strong_wolfe, wolfe

StepRule = Callable[[Ray, float, Options], float | None]


def _backtrack(ray: Ray, length: float, options: Options, accepts: Callable[[float], bool]) -> float | None:
    length = min(length, ray.longest)
    for _ in range(int(options.maxls)):
        if length != ray.bend and ray.same_point(length, 0.0):
            break
        if accepts(length):
            return length
        length = ray.shorter(length, length * options.shrink)
    return None


def fixed(ray: Ray, guess: float, options: Options) -> float | None:
    """Always `step_size`, uphill or down, unless that leaves the domain."""
    return _backtrack(ray, options.step_size, options, lambda length: bool(np.isfinite(ray.value(length))))


def halving(ray: Ray, guess: float, options: Options) -> float | None:
    """From `step_size`, halved until the value falls."""
    return _backtrack(ray, options.step_size, options, lambda length: ray.falls(length, 0.0))


def armijo(ray: Ray, guess: float, options: Options) -> float | None:
    """From `step_size`, shortened until the value falls by `c1` of what the slope promises."""
    return _backtrack(ray, options.step_size, options, lambda length: ray.falls(length, options.c1))


class Adaptive:
    """Keeps its length from step to step: times `grow` after a success, times `shrink` after each failure."""

    def __init__(self) -> None:
        self._next: float | None = None

    def __call__(self, ray: Ray, guess: float, options: Options) -> float | None:
        # A step across the valley to nearly the same height is no success: it would be repeated for ever.
        fraction = max(options.c1, 0.01)
        length = _backtrack(ray, self._next or options.step_size, options, lambda at: ray.falls(at, fraction))
        self._next = None if length is None else length * options.grow
        return length


def goldstein(ray: Ray, guess: float, options: Options) -> float | None:
    """The value falls by between `c1` and 1 − `c1` of what the slope promises."""
    low, high, length = 0.0, np.inf, min(guess, ray.longest)
    for _ in range(int(options.maxls)):
        if not ray.falls(length, options.c1):
            high = length
        elif length < ray.bend and ray.change(length) < (1 - options.c1) * length * ray.first_slope:
            low = length
        else:
            return length
        length = min(4 * length, ray.longest) if high == np.inf else ray.shorter(high, (low + high) / 2)
    return low or None


def step_rule(name: str) -> StepRule:
    rules: dict[str, StepRule] = {
        "exact": exact,
        "fixed": fixed,
        "halving": halving,
        "adaptive": Adaptive(),
        "armijo": armijo,
        "goldstein": goldstein,
        "wolfe": wolfe,
        "strong-wolfe": strong_wolfe,
    }
    return rules[name]

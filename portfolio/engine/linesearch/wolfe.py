"""The step rules that look at slopes. All three bracket a minimum along the ray and then zoom in on it."""

from collections.abc import Callable

import numpy as np

from portfolio.engine.core.options import Options
from portfolio.engine.linesearch.ray import Ray


def wolfe(ray: Ray, guess: float, options: Options) -> float | None:
    return _search(ray, guess, options, options.c1, lambda slope: slope >= options.c2 * ray.first_slope)


def strong_wolfe(ray: Ray, guess: float, options: Options) -> float | None:
    return _search(ray, guess, options, options.c1, lambda slope: abs(slope) <= -options.c2 * ray.first_slope)


def exact(ray: Ray, guess: float, options: Options) -> float | None:
    return _search(ray, guess, options, 0.0, lambda slope: abs(slope) <= -1e-11 * ray.first_slope)


def _search(ray: Ray, guess: float, options: Options, c1: float, is_level: Callable[[float], bool]) -> float | None:
    """φ falls at `low` and has turned by `high`, so an acceptable length lies between them."""
    previous, low, high = 0.0, 0.0, np.inf
    widths = [np.inf, np.inf]
    length = min(guess, ray.longest)
    best = 0.0
    for _ in range(int(options.maxls)):
        lower = ray.falls(length, c1) and ray.value(length) <= ray.value(low) + ray.noise
        if not lower and high == np.inf and length < ray.bend and _too_short_to_tell(ray, length):
            previous, low = low, length
        elif not (lower and np.isfinite(ray.slope(length))):
            high = length
        elif is_level(ray.slope(length)) or length > ray.bend or (length == ray.bend and ray.slope(length) < 0):
            return length
        else:
            best = min(best, length, key=lambda at: (ray.value(at), abs(ray.slope(at))))
            previous, low, high = (low, length, high) if ray.slope(length) < 0 else (previous, low, length)
        if high == np.inf:
            length = min(_extrapolate(ray, previous, low), ray.longest)
            continue
        widths.append(high - low)
        slow = widths[-1] > widths[-3] / 2
        length = ray.shorter(high, (low + high) / 2 if slow else _interpolate(ray, low, high, options.interpolation))
        if length != ray.bend and (ray.same_point(length, low) or ray.same_point(length, high)):
            break
    # Out of trials, as at a kink: any length that truly lowered the value, or bracketed a level point, will do.
    bracketed = high < np.inf and ray.known_slope(high) > 0
    return (best or (low if bracketed else 0.0)) or None


def _too_short_to_tell(ray: Ray, length: float) -> bool:
    """Whether neither the value nor the slope has moved yet."""
    unmoved = abs(ray.value(length) - ray.start.value) <= ray.noise and -length * ray.first_slope <= ray.noise
    return unmoved and not ray.objective.rough and ray.slope(length) < ray.first_slope / 2


def _extrapolate(ray: Ray, previous: float, low: float) -> float:
    """Where the slope would vanish if it went on rising as it has, kept within reason."""
    rise = ray.slope(low) - ray.slope(previous)
    level = low - ray.slope(low) * (low - previous) / rise if rise > 0 else np.inf
    return min(max(level, 1.1 * low), (5 if previous == 0 else 10) * low)


def _interpolate(ray: Ray, low: float, high: float, interpolation: str) -> float:
    """The minimum of the parabola or the cubic that matches φ at both ends."""
    width = high - low
    rise = np.float64(ray.value(high) - ray.value(low))
    start, end = ray.slope(low) * width, ray.known_slope(high) * width
    margin = 1e-6
    if end > 0 and end - start <= 1e3 * ray.noise:
        fraction = start / (start - end)  # The values are mostly rounding here, but the slopes are not.
    elif end > 0 and interpolation == "cubic":
        square, cube = 3 * rise - 2 * start - end, start + end - 2 * rise
        fraction = -start / (square + np.sqrt(square**2 - 3 * cube * start))
    elif np.isfinite(rise):
        fraction, margin = -start / (2 * (rise - start)), margin if end > 0 else 0.1
    else:
        fraction = 0.5 if low else 0.25
    return low + width * float(np.clip(fraction, margin, 1 - margin) if np.isfinite(fraction) else 0.5)

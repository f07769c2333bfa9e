"""The root of a rising function that is piecewise linear, or nearly so: secant steps, exact on the last piece."""

import math
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")
MOST_PROBES = 120
LARGEST_GROWTH = 64.0


class Probe(NamedTuple, Generic[T]):
    """`value` is exactly 0 where the caller is content, and infinite where only its sign is known."""

    at: float
    value: float
    found: T


def find_root(
    probe: Callable[[float], Probe[T]], low: Probe[T], guess: float, high: Probe[T] | None = None, reach: float = 1e30
) -> tuple[Probe[T], Probe[T] | None]:
    """The probes either side of the root: the same at a root, and None above if none is within `reach` guesses."""
    informative = [known for known in (high, low) if known is not None and math.isfinite(known.value)]
    at = guess
    for _ in range(MOST_PROBES):
        latest = probe(at)
        if latest.value == 0:
            return latest, latest
        low, high = (latest, high) if latest.value < 0 else (low, latest)
        if math.isfinite(latest.value):
            informative.append(latest)
        estimate = _secant(informative)
        if high is None:
            at = min(estimate, LARGEST_GROWTH * low.at) if estimate > low.at else 8 * low.at
            if at > reach * guess:
                break
        elif high.at - low.at <= 1e-14 * high.at:
            break
        elif low.at < estimate < high.at and estimate > 1e-6 * high.at:
            at = estimate
        else:
            at = math.sqrt(low.at) * math.sqrt(high.at) if low.at else high.at / 8
    return low, high


def _secant(probes: list[Probe[T]]) -> float:
    """Where the line through the last two probes meets zero; NaN if there is none, or if progress has stalled."""
    if len(probes) < 2 or probes[-1].value == probes[-2].value:
        return math.nan
    if len(probes) > 4 and len(probes) % 2 and abs(probes[-1].value) > 0.5 * abs(probes[-3].value):
        return math.nan
    before, last = probes[-2:]
    return last.at - last.value * (last.at - before.at) / (last.value - before.value)

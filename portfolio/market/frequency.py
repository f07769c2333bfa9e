"""How often the data is observed."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from portfolio.errors import InputError
from portfolio.wording import listing


class Frequency(NamedTuple):
    name: str
    periods_per_year: float
    shortest: int  # the usual step between dates, in days
    longest: int
    hole: int  # a step longer than this is more than holidays explain


DAILY = Frequency("daily", 252, 1, 4, 14)
SEVEN_DAY = Frequency("seven-day", 365, 1, 1, 14)
WEEKLY = Frequency("weekly", 52, 5, 9, 22)
MONTHLY = Frequency("monthly", 12, 26, 35, 45)
SLOWER = (
    WEEKLY,
    Frequency("fortnightly", 26, 12, 16, 29),
    MONTHLY,
    Frequency("quarterly", 4, 85, 97, 135),
    Frequency("half-yearly", 2, 176, 190, 270),
    Frequency("annual", 1, 358, 373, 540),
)
IRREGULAR = "irregular"


def weekdays(days: np.ndarray) -> np.ndarray:
    """0 for Monday."""
    return (days.astype(np.int64) + 3) % 7


def recognise(days: np.ndarray) -> Frequency | None:
    """None if the dates keep to no one rhythm."""
    steps = np.diff(days).astype(np.int64)
    if (np.mean(steps <= DAILY.longest) >= 0.5 and np.mean(steps == 1) >= 0.4) or (len(steps) < 3 and steps.max() <= 4):
        if _changes_its_week(days):
            return None
        counts = np.bincount(weekdays(days), minlength=7)
        frequency = SEVEN_DAY if counts.min() >= 0.4 * counts.max() else DAILY
    else:
        typical = np.sort(steps)[(len(steps) - 1) // 2]
        slower = [frequency for frequency in SLOWER if frequency.shortest <= typical <= frequency.longest]
        if not slower:
            return None
        frequency = slower[0]
    # Years of monthly rows before the daily ones would be annualised wrongly, and so would the reverse.
    odd = (steps > frequency.longest) | (steps < frequency.shortest)
    longest_odd_run = np.diff(np.flatnonzero(np.concatenate(([True], ~odd, [True])))).max() - 1
    fits = len(steps) < 12 or 0.65 < _rows_per_year(steps, frequency) / frequency.periods_per_year < 1.35
    # Months dated at their end in one file and at their start in another make pairs of days.
    in_pairs = len(steps) >= 12 and np.mean(steps > frequency.hole) > 0.3
    return frequency if fits and longest_odd_run < 6 and odd.mean() <= 0.5 and not in_pairs else None


def _changes_its_week(days: np.ndarray) -> bool:
    """Whether some months have five days a week and others seven."""
    weekends = (weekdays(days[: len(days) // 60 * 60]) >= 5).reshape(-1, 60).mean(axis=1)
    return bool(weekends.max(initial=0) > 0.25 and weekends.min() == 0)


def _rows_per_year(steps: np.ndarray, frequency: Frequency) -> float:
    """Holes apart."""
    steps = steps[steps <= frequency.hole]
    return 365.25 * len(steps) / max(steps.sum(), 1)


def settle(days: np.ndarray, periods_per_year: float | None, name: str) -> tuple[str, float, list[str]]:
    """The frequency's name, the periods per year, and warnings about the dates."""
    frequency = recognise(days)
    if frequency is None:
        if periods_per_year is None:
            steps = np.diff(days).astype(np.int64)
            raise InputError(
                f"{name}: the dates are from {steps.min()} to {steps.max()} days apart, which is not one frequency; "
                'set data.resample = "weekly" or "monthly", or data.start to where one begins, or data.periods_per_year'
            )
        return IRREGULAR, periods_per_year, []
    warnings = [f"{name} {warning}" for warning in _oddities(days, frequency, periods_per_year)]
    return frequency.name, periods_per_year or frequency.periods_per_year, warnings


def _oddities(days: np.ndarray, frequency: Frequency, periods_per_year: float | None) -> Iterator[str]:
    steps = np.diff(days).astype(np.int64)
    if len(holes := np.flatnonzero(steps > frequency.hole)):
        stretches = listing([f"{days[hole]} and {days[hole + 1]}" for hole in holes], 3)
        yield f"has no rows between {stretches}; the move across counts as one period"
    if steps[-1] < frequency.shortest:
        yield f"ends with a part of a period, {days[-2]} to {days[-1]}, which counts as a whole one (see data.end)"
    monday, _, wednesday, _, friday, saturday, sunday = np.bincount(weekdays(days), minlength=7)
    moves = {"Sundays in place of Fridays": (sunday, friday), "Saturdays in place of Mondays": (saturday, monday)}
    for moved, (extra, lacking) in moves.items():
        if frequency is DAILY and extra > 2 + wednesday / 10 and extra + lacking <= 1.1 * wednesday + 1:
            yield f"has {moved}; unless its exchange keeps that week, a time zone has moved the dates"
    if periods_per_year and not 0.65 < periods_per_year / frequency.periods_per_year < 1.5:
        yield f"is {frequency.name}, but data.periods_per_year is {periods_per_year:g}"
    lately = _rows_per_year(steps[-250:], frequency)
    if not periods_per_year and len(steps) >= 60 and not 0.88 < lately / frequency.periods_per_year < 1.12:
        yield (
            f"has lately {lately:.0f} rows a year, but is annualised with {frequency.periods_per_year:g}; "
            "set data.periods_per_year or data.resample"
        )

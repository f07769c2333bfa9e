"""How often the data is observed, and making that less often."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from portfolio.errors import InputError
from portfolio.market.panel import Panel, listing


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
    return None if longest_odd_run >= 6 or odd.mean() > 0.5 else frequency


def settle(days: np.ndarray, periods_per_year: float | None, name: str) -> tuple[str, float, list[str]]:
    """The frequency's name, the periods per year, and warnings about the dates."""
    frequency = recognise(days)
    steps = np.diff(days).astype(np.int64)
    if frequency is None:
        if periods_per_year is None:
            raise InputError(
                f"{name}: the dates are from {steps.min()} to {steps.max()} days apart, which is not one frequency; "
                'set data.resample = "monthly", or data.start to where one begins, or data.periods_per_year'
            )
        return IRREGULAR, periods_per_year, []
    warnings = []
    if len(holes := np.flatnonzero(steps > frequency.hole)):
        stretches = listing([f"{days[hole]} and {days[hole + 1]}" for hole in holes[:20]], 3)
        warnings.append(f"{name} has no rows between {stretches}; the move across counts as one period")
    if periods_per_year and not 0.65 < periods_per_year / frequency.periods_per_year < 1.5:
        warnings.append(
            f"data.periods_per_year is {periods_per_year:g}, but the data is {frequency.name} "
            f"({frequency.periods_per_year:g} a year)"
        )
    return frequency.name, periods_per_year or frequency.periods_per_year, warnings


def period_numbers(days: np.ndarray, every: str) -> np.ndarray:
    """A number that is the same for the days of one week, Monday to Sunday, or of one month."""
    return (days.astype(np.int64) + 3) // 7 if every == "weekly" else days.astype("datetime64[M]").astype(np.int64)


def resample(panel: Panel, every: str) -> Panel:
    """Each period's last price, or its compounded return, dated at the period's last row."""
    current = recognise(panel.days) if len(panel.days) > 1 else None
    wanted = WEEKLY if every == "weekly" else MONTHLY
    if current and current.periods_per_year < wanted.periods_per_year:
        raise InputError(f"{panel.name} is {current.name} and cannot be made {every}; remove data.resample")
    periods = period_numbers(panel.days, every)
    ends = np.flatnonzero(np.diff(periods, append=periods[-1] + 1))
    starts = np.concatenate(([0], ends[:-1] + 1))
    if panel.kind == "returns":
        # One unknown day makes its period unknown.
        values = np.multiply.reduceat(1 + panel.values, starts) - 1
        return replace(panel, days=panel.days[ends], values=values)
    closes = None if panel.closes is None else _last_known(panel.closes, starts, ends)
    return replace(panel, days=panel.days[ends], values=_last_known(panel.values, starts, ends), closes=closes)


def _last_known(values: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    rows = latest_rows(values)[ends]
    return np.where(rows >= starts[:, None], np.take_along_axis(values, rows.clip(0), axis=0), np.nan)


def latest_rows(values: np.ndarray) -> np.ndarray:
    """For each cell, the last row up to it that has a value, or -1."""
    rows = np.where(np.isnan(values), np.int32(-1), np.arange(len(values), dtype=np.int32)[:, None])
    return np.maximum.accumulate(rows, axis=0, out=rows)

"""Putting assets on one calendar, and on a slower one."""

from dataclasses import replace

import numpy as np

from portfolio.errors import InputError
from portfolio.market.frequency import MONTHLY, WEEKLY, recognise, weekdays
from portfolio.market.panel import Panel
from portfolio.wording import listing


def resample(panel: Panel, every: str) -> Panel:
    """Each period's last price, or its compounded return, dated at the period's last row."""
    current = recognise(panel.days) if len(panel.days) > 1 else None
    wanted = WEEKLY if every == "weekly" else MONTHLY
    if current and current.periods_per_year < wanted.periods_per_year:
        raise InputError(f"{panel.name} is {current.name} and cannot be made {every}; remove data.resample")
    starts, ends = _periods(panel.days, every)
    if panel.kind == "returns":
        return _compounded(panel, starts, ends)
    closes = None if panel.closes is None else _last_known(panel.closes, starts, ends)
    return replace(panel, days=panel.days[ends], values=_last_known(panel.values, starts, ends), closes=closes)


def on_one_calendar(panel: Panel, periods_per_year: float | None) -> Panel:
    """Rows that only some assets have would make a year longer than its periods, and understate every figure."""
    if len(panel.days) < 4 or not (unknown := np.isnan(panel.values)).any():
        return panel
    for every in ("monthly", "weekly"):
        if _is_dated_apart(panel.days, ~unknown, every):
            period = every.removesuffix("ly")
            return resample(panel, every).warn(
                f"the assets are dated differently, so each {period}'s rows are joined; "
                f"check that no file dates a {period} by the end of the one before"
            )
    is_daily = np.mean(np.diff(panel.days).astype(np.int64) == 1) > 0.6
    return _without_weekends(panel, ~unknown) if is_daily and (periods_per_year or 0) < 300 else panel


def _is_dated_apart(days: np.ndarray, known: np.ndarray, every: str) -> bool:
    """One source ends a month on Friday the 29th, another on Sunday the 31st."""
    starts, ends = _periods(days, every)
    if not 3 <= len(starts) < len(days) or (days[ends] - days[starts]).astype(np.int64).max() > 4:
        return False
    if every == "weekly" and np.median(np.diff(days[ends]).astype(np.int64)) > 20:
        return False  # the end of one month and the start of the next, which may stand for its end
    return bool(np.add.reduceat(known, starts, dtype=np.int8).max() == 1)


def _without_weekends(panel: Panel, known: np.ndarray) -> Panel:
    weekend = weekdays(panel.days) >= 5
    on_weekends = known[weekend].any(axis=0)
    if not on_weekends.any() or not (~on_weekends & (known.sum(axis=0) > 5)).any():
        return panel
    names = listing([panel.labels[column] for column in np.flatnonzero(on_weekends).tolist()])
    panel = panel.warn(f"only some assets trade at weekends ({names}), so those days are joined to the next weekday")
    if panel.kind == "prices":
        return panel.take_rows(~weekend)
    ends = np.flatnonzero(~weekend)
    return _compounded(panel, np.concatenate(([0], ends[:-1] + 1)), ends)


def _periods(days: np.ndarray, every: str) -> tuple[np.ndarray, np.ndarray]:
    """The first and last row of each month, or of each week from Monday to Sunday."""
    numbers = (days.astype(np.int64) + 3) // 7 if every == "weekly" else days.astype("datetime64[M]").astype(np.int64)
    ends = np.flatnonzero(np.diff(numbers, append=numbers[-1] + 1))
    return np.concatenate(([0], ends[:-1] + 1)), ends


def _compounded(panel: Panel, starts: np.ndarray, ends: np.ndarray) -> Panel:
    """A period is unknown if it has no return, or lacks one for a weekday, unless no asset has more than one in it."""
    values, days = panel.values[: ends[-1] + 1], panel.days[: ends[-1] + 1]
    unknown = np.isnan(values)
    growth = np.multiply.reduceat(np.where(unknown, 1, 1 + values), starts)
    counts = np.add.reduceat(~unknown, starts, dtype=np.int16)
    lacking = np.logical_or.reduceat(unknown & (weekdays(days) < 5)[:, None], starts)
    usable = (counts > 0) & (~lacking | (counts.max(axis=1, keepdims=True) == 1))
    return replace(panel, days=days[ends], values=np.where(usable, growth - 1, np.nan))


def _last_known(values: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    rows = latest_rows(values)[ends]
    return np.where(rows >= starts[:, None], np.take_along_axis(values, rows.clip(0), axis=0), np.nan)


def latest_rows(values: np.ndarray) -> np.ndarray:
    """For each cell, the last row up to it that has a value, or -1."""
    rows = np.where(np.isnan(values), np.int32(-1), np.arange(len(values), dtype=np.int32)[:, None])
    return np.maximum.accumulate(rows, axis=0, out=rows)

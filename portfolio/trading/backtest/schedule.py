"""The rows on which decisions fall. They follow from the dates alone, never from a price."""

from collections.abc import Iterable

import numpy as np

from portfolio.errors import InputError
from portfolio.estimation.settings import Estimate
from portfolio.market.data import MarketData
from portfolio.trading.backtest.metrics import Days
from portfolio.trading.backtest.tape import history_of
from portfolio.trading.settings import Backtest, Every
from portfolio.wording import counted

MONTHS = {"monthly": 1, "quarterly": 3, "yearly": 12}


def period_ends(days: Days, every: Every) -> np.ndarray:
    """The last row of each period. The final row is none: nothing shows that its period is over."""
    if every in MONTHS:
        periods = days.astype("datetime64[M]").astype(int) // MONTHS[every]
    elif every == "weekly":
        periods = (days.astype(int) + 3) // 7  # day 0 was a Thursday, and weeks start on Monday
    else:
        periods = days.astype(int)
    return np.flatnonzero(periods[1:] != periods[:-1])


def warm_up(estimate: Estimate, periods_per_year: float) -> int:
    """The returns that the first decision waits for: a full lookback or, with "all", an asset's least history."""
    lookback = estimate.lookback_periods(periods_per_year)
    return estimate.min_history_periods(periods_per_year, np.iinfo(int).max) if lookback is None else lookback


def decision_rows(data: MarketData, estimates: Iterable[Estimate], every: Every, settings: Backtest) -> list[int]:
    """The period ends that have a full lookback for each of `estimates` before them, and a row to trade on after."""
    _, periods_per_year = history_of(data)
    days = data.days
    needed = max(warm_up(estimate, periods_per_year) for estimate in estimates)
    rows = period_ends(days, every)
    rows = rows[(rows >= needed) & (rows < len(days) - min(settings.lag, len(days)))]
    if not len(rows):
        lag = ", lower backtest.lag" if settings.lag > 1 else ""
        raise InputError(
            f"the history is too short for a backtest: the first decision needs {needed:,} returns, then the end of a "
            f"{every} period and {counted(max(settings.lag, 1), 'more row')}, but there are {len(days) - 1:,} returns "
            f'up to {days[-1]}; shorten estimate.lookback (rows, or a time such as "1y"){lag} or add history'
        )
    if settings.start is None:
        return rows.tolist()
    start = np.datetime64(settings.start, "D")
    if days[rows[-1]] < start:
        raise InputError(
            f"backtest.start is {start}, after the last possible decision on {days[rows[-1]]}; move it back"
        )
    return rows[days[rows] >= start].tolist()

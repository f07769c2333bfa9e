"""The prices that accounts are valued and traded at. No row depends on a later one."""

import datetime

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from portfolio.engine.qp.problem import Array
from portfolio.errors import InputError
from portfolio.market.data import MarketData
from portfolio.trading.backtest.metrics import DAYS_PER_YEAR, Days, cash_growth

Mask = NDArray[np.bool_]


class Tape:
    """`marks` holds each asset's last known price (0 before its first), and `quoted` whether it traded that day."""

    def __init__(self, assets: pd.Index, days: Days, prices: Array, periods_per_year: float, risk_free: float) -> None:
        self.assets = assets
        self.names = [str(name) for name in assets.tolist()]
        self.days = days
        self.periods_per_year = periods_per_year
        self.risk_free = risk_free
        self.years = (days - days[0]).astype(float) / DAYS_PER_YEAR
        self.growth = cash_growth(days, risk_free)
        self.quoted: Mask = prices > 0
        self.marks = prices if self.quoted.all() else _last_known(prices)

    @classmethod
    def of(cls, data: MarketData) -> "Tape":
        prices, periods_per_year = history_of(data)
        return cls(data.labels, data.days, prices, periods_per_year, data.risk_free)

    def date(self, row: int) -> datetime.date:
        return self.days[row].item()

    def silent(self, first: int, last: int) -> Mask:
        """The assets with no price in any row from `first` to `last`."""
        return np.logical_not(self.quoted[max(first, 0) : last + 1].any(axis=0))


def history_of(data: MarketData) -> tuple[Array, float]:
    """The prices and their frequency, without which nothing can be replayed."""
    if data.price_values is None or data.periods_per_year is None:
        raise InputError("a backtest needs prices or returns: a mean and a covariance hold no history")
    return data.price_values, data.periods_per_year


def _last_known(prices: Array) -> Array:
    return np.ascontiguousarray(pd.DataFrame(prices, copy=False).ffill().fillna(0.0).to_numpy())

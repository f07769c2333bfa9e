"""The prices at which an account is valued and its orders are written."""

import datetime
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from portfolio.errors import InputError
from portfolio.market.data import MarketData
from portfolio.trading.live.money import exact


class Quote(NamedTuple):
    price: Decimal
    day: datetime.date


def latest_quotes(data: MarketData) -> dict[str, Quote]:
    """Each asset's last unadjusted close. One that has none is left out."""
    closes = data.close_values
    if closes is None:
        raise InputError("orders need prices, which returns and moments do not give; set data.prices or data.tickers")
    known = ~np.isnan(closes)
    rows = len(closes) - 1 - known[::-1].argmax(axis=0)
    return {
        asset: Quote(_as_quoted(float(closes[row, column])), data.days[row].item())
        for column, (asset, row) in enumerate(zip(data.labels, rows, strict=True))
        if known[row, column]
    }


def _as_quoted(close: float) -> Decimal:
    """Yahoo keeps prices in single precision, so that a close of 185.64 arrives as 185.63999938964844."""
    single = np.float32(close)
    return Decimal(str(single)) if len(repr(close)) > 14 and float(single) == close else exact(close)

"""Quotes in one currency."""

from collections.abc import Mapping

import numpy as np

from portfolio.errors import InputError
from portfolio.market.yahoo.cache import History
from portfolio.wording import listing

MINOR_UNITS = {"GBp": ("GBP", 100), "GBX": ("GBP", 100), "ZAc": ("ZAR", 100), "ILA": ("ILS", 100)}
MINOR_UNITS |= {"KWF": ("KWD", 1000), "USX": ("USD", 100)}
OLDEST_RATE_DAYS = 7


def in_major_units(history: History) -> History:
    currency, parts = MINOR_UNITS.get(history.currency, (history.currency, 1))
    return history._replace(adjusted=history.adjusted / parts, closes=history.closes / parts, currency=currency)


def target_currency(histories: Mapping[str, History], chosen: str | None) -> str:
    """The chosen currency, or the one that all share. Empty if Yahoo states none."""
    groups: dict[str, list[str]] = {}
    for ticker, history in histories.items():
        groups.setdefault(history.currency, []).append(ticker)
    if "" in groups and (chosen or len(groups) > 1):
        raise InputError(f"Yahoo states no currency for {listing(groups[''])}; give those prices in a file instead")
    if not chosen and len(groups) > 1:
        quoted = listing([f"{currency} ({listing(tickers, 3)})" for currency, tickers in groups.items()])
        raise InputError(
            f"the tickers are quoted in different currencies: {quoted}; set data.currency to the one you invest in"
        )
    return chosen.upper() if chosen else next(iter(groups), "")


def rate_symbols(histories: Mapping[str, History], target: str) -> list[str]:
    foreign = {history.currency for history in histories.values()} - {target}
    return [_symbol(currency) for currency in sorted((foreign | {target}) - {"USD"})] if foreign else []


def convert(history: History, target: str, rates: Mapping[str, History]) -> History:
    """Crossed through the dollar. A day with no recent rate gets NaN."""
    if history.currency == target:
        return history
    rate = _dollars_for(history.currency, history.days, rates) / _dollars_for(target, history.days, rates)
    return history._replace(adjusted=history.adjusted * rate, closes=history.closes * rate, currency=target)


def _dollars_for(currency: str, days: np.ndarray, rates: Mapping[str, History]) -> np.ndarray:
    """Each day's rate, or the last before it; never a later one."""
    if currency == "USD":
        return np.ones(len(days))
    rate = rates[_symbol(currency)]
    valid = rate.closes > 0
    known = np.insert(rate.days[valid], 0, np.datetime64("1000-01-01"))
    rows = known.searchsorted(days, side="right") - 1
    recent = (days - known[rows]).astype(np.int64) <= OLDEST_RATE_DAYS
    return np.where(recent, np.insert(rate.closes[valid], 0, np.nan)[rows], np.nan)


def _symbol(currency: str) -> str:
    return f"{currency}USD=X"

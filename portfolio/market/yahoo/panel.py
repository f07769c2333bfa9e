"""From tickers to a panel of prices in one currency."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from portfolio.errors import DataUnavailableError
from portfolio.market.panel import Panel, Progress, merge
from portfolio.market.reading.limits import check_assets
from portfolio.market.source import DataSource
from portfolio.market.yahoo.cache import History
from portfolio.market.yahoo.currency import convert, in_major_units, rate_symbols, target_currency
from portfolio.market.yahoo.fetch import Fetcher
from portfolio.wording import listing

NAME = "the data from Yahoo"
_NOT_FETCHED = History(np.empty(0, "datetime64[D]"), np.empty(0), np.empty(0), "", 0.0, 0.0)


def from_yahoo(tickers: Sequence[str], source: DataSource, progress: Progress | None, refresh: bool) -> Panel:
    check_assets(len(tickers), "data.tickers")
    fetcher = Fetcher(source, progress, refresh)
    wanted = [ticker for ticker in tickers if ticker not in source.exclude]
    fetched = fetcher.fetch(
        [ticker.upper() for ticker in wanted], "check the spelling and the exchange's suffix, as in VOD.L, or remove it"
    )
    quoted = {ticker: _within(fetched[ticker.upper()], source) for ticker in wanted}
    histories = {ticker: in_major_units(history) for ticker, history in quoted.items()}
    target = target_currency(histories, source.currency)
    rates = fetcher.fetch(rate_symbols(histories, target), "check data.currency")

    panels = []
    for ticker in tickers:
        history = histories.get(ticker, _NOT_FETCHED._replace(currency=target))
        panels.append(_panel(ticker, history, convert(history, target, rates)))
    others = sorted({history.currency for history in quoted.values()} - {target})
    layout = "Yahoo, adjusted closes" + (f"; converted from {listing(others)} to {target}" if others else "")
    panel = replace(merge(panels, NAME), name=NAME, layout=layout, currencies=frozenset({target} - {""}))
    return panel.warn(*fetcher.warnings, *_ending_early(histories, panel))


def _within(history: History, source: DataSource) -> History:
    rows = source.covers(history.days)
    return history._replace(days=history.days[rows], adjusted=history.adjusted[rows], closes=history.closes[rows])


def _panel(ticker: str, quoted: History, converted: History) -> Panel:
    days, warnings = quoted.days, []
    possible = np.isfinite(quoted.adjusted) & (quoted.adjusted > 0)
    if not possible.all():
        when = listing(list(days[~possible]), 3)
        warnings.append(f"{ticker}: Yahoo's price is zero, negative or infinite on {when}, and counts as missing")
    if len(lost := days[np.isnan(converted.adjusted)]):
        cause = f"{ticker}: Yahoo has no rate from {quoted.currency} to {converted.currency}"
        if len(lost) == len(days):
            raise DataUnavailableError(f"{cause} on its dates; choose another data.currency, or other dates")
        warnings.append(f"{cause} for {len(lost):,} days from {lost[0]} to {lost[-1]}; its prices then are left out")
    values = np.where(possible, converted.adjusted, np.nan)
    closes = np.where(np.isfinite(converted.closes) & (converted.closes > 0), converted.closes, np.nan)
    return Panel(NAME, "prices", (ticker,), days, values[:, None], closes[:, None], warnings=tuple(warnings))


def _ending_early(histories: dict[str, History], panel: Panel) -> list[str]:
    last_days = {ticker: history.days[-1] for ticker, history in histories.items() if len(history.days)}
    early = [f"{ticker} (last on {day})" for ticker, day in last_days.items() if day < panel.days[-1]]
    return [f"Yahoo has no close on {panel.days[-1]} for {listing(early)}"] if early else []

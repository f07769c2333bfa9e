"""One symbol's whole history from Yahoo, with bounded retries."""

import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from functools import cache
from http import HTTPStatus
from pathlib import Path
from time import sleep
from typing import Any

import numpy as np
import pandas as pd
import yfinance as yf
from yfinance.data import YfData
from yfinance.exceptions import YFRateLimitError, YFTickerMissingError

from portfolio.errors import DataUnavailableError
from portfolio.market.yahoo.cache import History
from portfolio.market.yahoo.fetch import NoPricesError

WAITS = (1, 2, 4)  # seconds before each further attempt; twice that when rate limited
TIMEOUT = 20
YEARS = 98  # Yahoo refuses a request for more than a hundred
FRESH_SECONDS = 6 * 3600
QUOTE_DELAY = pd.Timedelta(minutes=20)


def download(symbol: str, folder: Path) -> History:
    with _configured(folder):
        for attempt, wait in enumerate(WAITS):
            try:
                return _request(symbol)
            except Exception as error:  # yfinance passes on what its HTTP client, its JSON parser and pandas raise
                # A passing fault can look like an unknown symbol, so that gets a second try too, but no third.
                if attempt and _is_unknown(error):
                    raise _failure(error) from error
                sleep(2 * wait if _is_rate_limit(error) else wait)
        try:
            return _request(symbol)
        except Exception as error:
            raise _failure(error) from error


def _is_unknown(error: Exception) -> bool:
    """yfinance asks a second address about an unknown symbol, and passes on its 404."""
    status = getattr(getattr(error, "response", None), "status_code", None)
    return isinstance(error, YFTickerMissingError | NoPricesError) or status == HTTPStatus.NOT_FOUND


def _is_rate_limit(error: Exception) -> bool:
    return isinstance(error, YFRateLimitError) or "Too Many Requests" in getattr(error, "doc", "")[:200]


def _failure(error: Exception) -> DataUnavailableError:
    if _is_unknown(error):
        return NoPricesError(str(error))
    if _is_rate_limit(error):
        cause = "Yahoo is limiting the rate of requests (HTTP 429)"
    elif isinstance(error, ValueError | LookupError | TypeError):
        cause = "Yahoo's reply was empty or not understood"
    else:
        cause = f"the request failed ({' '.join(str(error).split())[:150] or type(error).__name__})"
    return DataUnavailableError(f"{cause}, in {len(WAITS) + 1} attempts")


@contextmanager
def _configured(folder: Path) -> Iterator[None]:
    """yfinance raises instead of logging, and is left as the caller's program had set it."""
    if not _use_private_store.cache_info().currsize:
        _use_private_store(folder)
    logger, silence, hidden = logging.getLogger("yfinance"), logging.NullHandler(), yf.config.debug.hide_exceptions
    logger.addHandler(silence)
    yf.config.debug.hide_exceptions = False
    try:
        yield
    finally:
        yf.config.debug.hide_exceptions = hidden
        logger.removeHandler(silence)


@cache
def _use_private_store(folder: Path) -> None:
    """For time zones and cookies. yfinance cannot move this store once it has opened it."""
    yf.set_tz_cache_location(str(folder.absolute() / "yfinance"))


def _request(symbol: str) -> History:
    YfData.cache_get.cache_clear()  # It remembers error replies too.
    ticker, now = yf.Ticker(symbol), time.time()
    table = ticker.history(start=f"{date.today().year - YEARS}-01-01", auto_adjust=False, timeout=TIMEOUT)
    if table.empty:
        raise NoPricesError("no prices")
    about = ticker.history_metadata
    days = table.index.tz_localize(None).to_numpy().astype("datetime64[D]")
    adjusted = table["Adj Close"].to_numpy(float)
    closes = _as_traded(table["Close"].to_numpy(float), table["Stock Splits"].to_numpy(float))
    open_day, closing = _open_session(about, pd.Timestamp(now, unit="s", tz=table.index.tz))
    kept = (days < np.datetime64(open_day)) & ~np.isnan(adjusted)
    if not kept.any():
        raise NoPricesError("no finished day")
    expires = min(now + FRESH_SECONDS, closing)
    return History(days[kept], adjusted[kept], closes[kept], about.get("currency") or "", now, expires)


def _as_traded(closes: np.ndarray, splits: np.ndarray) -> np.ndarray:
    """Yahoo divides even the plain close by every later split, which nobody knew of on the day."""
    ratios = np.where(splits > 0, splits, 1.0)
    return closes * np.append(np.cumprod(ratios[:0:-1])[::-1], 1.0)


def _open_session(about: Mapping[str, Any], now: pd.Timestamp) -> tuple[date, float]:
    """The first day whose close is not final, and when it will be, if Yahoo says."""
    session = (about.get("currentTradingPeriod") or {}).get("regular") or {}
    end, traded = session.get("end"), about.get("regularMarketTime")
    if not isinstance(end, pd.Timestamp):
        return now.date(), np.inf
    day = (end - pd.Timedelta(seconds=1)).date()
    final = end if isinstance(traded, pd.Timestamp) and traded >= end else end + QUOTE_DELAY
    if now < final:
        return day, final.timestamp()
    return max(now.date(), date.fromordinal(day.toordinal() + 1)), np.inf

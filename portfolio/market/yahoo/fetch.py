"""Histories from the cache where it will do, and from Yahoo otherwise. Every symbol arrives, or is named."""

import re
import time
from collections.abc import Sequence
from datetime import date

import numpy as np

from portfolio.errors import DataUnavailableError, InputError
from portfolio.market.panel import Progress
from portfolio.market.source import DataSource
from portfolio.market.yahoo.cache import Cache, History
from portfolio.wording import listing

SYMBOL = re.compile(r"[A-Z0-9^][A-Z0-9.^=&_-]{0,39}")


class NoPricesError(DataUnavailableError):
    """Yahoo answers, but has nothing for a symbol. Others may still work."""


class Fetcher:
    def __init__(self, source: DataSource, progress: Progress | None, refresh: bool) -> None:
        self.source, self.progress, self.refresh = source, progress, refresh
        self.cache = Cache(source.cache)
        self.warnings: list[str] = []

    def fetch(self, symbols: Sequence[str], remedy: str) -> dict[str, History]:
        """`remedy` is for a symbol that Yahoo does not know."""
        for symbol in symbols:
            if not SYMBOL.fullmatch(symbol):
                raise InputError(f"{symbol!r} is not a Yahoo symbol; write each one like AAPL, BRK-B, VOD.L or ^GSPC")
        cached = {symbol: history for symbol in symbols if (history := self.cache.read(symbol))}
        if self.source.offline:
            self._check_offline(symbols, cached)
            return cached
        wanted = [symbol for symbol in symbols if self.refresh or not self._will_do(cached.get(symbol))]
        histories = cached | (self._download(wanted, cached, remedy) if wanted else {})
        return {symbol: histories[symbol] for symbol in symbols}

    def _will_do(self, history: History | None) -> bool:
        if history is None:
            return False
        end = self.source.end
        return history.fetched <= time.time() < history.expires or bool(end and history.days[-1] >= np.datetime64(end))

    def _check_offline(self, symbols: Sequence[str], cached: dict[str, History]) -> None:
        if absent := [symbol for symbol in symbols if symbol not in cached]:
            raise DataUnavailableError(
                f"data.offline is set, and the cache {self.cache.folder} has no sound copy of {listing(absent, 100)}; "
                "run once without data.offline"
            )
        old = [f"{symbol} to {history.days[-1]}" for symbol, history in cached.items() if not self._will_do(history)]
        if old:
            self.warnings.append(f"data.offline is set, so cached prices are used, which run for {listing(old)}")

    def _download(self, symbols: list[str], cached: dict[str, History], remedy: str) -> dict[str, History]:
        from portfolio.market.yahoo.download import download

        histories: dict[str, History] = {}
        unknown, faults = [], []
        for done, symbol in enumerate(symbols):
            if self.progress:
                self.progress(done, len(symbols), symbol)
            try:
                history = download(symbol, self.cache.folder)
                self._check_is_whole(symbol, history, cached.get(symbol))
            except NoPricesError:
                unknown.append(symbol)
            except DataUnavailableError as error:
                # The rest would fail alike, and asking for them would only prolong a rate limit.
                faults.append(_outage(error, symbols[done:], cached))
                break
            else:
                histories[symbol] = history
                self._keep(symbol, history)
        if unknown:
            absent = f"Yahoo has no prices for {listing(unknown, 100)} (unknown or delisted); {remedy}"
            raise NoPricesError(". Also, ".join([absent, *faults]))
        if faults:
            raise DataUnavailableError(faults[0])
        if self.progress:
            self.progress(len(symbols), len(symbols), "")
        return histories

    def _check_is_whole(self, symbol: str, history: History, cached: History | None) -> None:
        if cached is not None and 2 * len(history.days) < len(cached.days):
            raise DataUnavailableError(
                f"Yahoo sent only {len(history.days):,} days where it had {len(cached.days):,} on "
                f"{date.fromtimestamp(cached.fetched)} (if that is right, delete {self.cache.path(symbol)})"
            )

    def _keep(self, symbol: str, history: History) -> None:
        try:
            self.cache.write(symbol, history)
        except InputError as error:
            cause = getattr(error.__cause__, "strerror", None) or error
            self.warnings.append(f"downloads cannot be kept in {self.cache.folder} ({cause}); set data.cache")


def _outage(error: DataUnavailableError, symbols: list[str], cached: dict[str, History]) -> str:
    message = f"{symbols[0]} could not be downloaded: {error}"
    if len(symbols) > 1:
        message += f"; {listing(symbols[1:])} not tried"
    offline = ", or set data.offline = true to use the cached prices" if set(symbols) <= cached.keys() else ""
    return f"{message}; try again later{offline}"

"""From the `[data]` settings to market data."""

import os
import re
from dataclasses import replace
from datetime import date

import numpy as np
from msgspec.structs import replace as replace_settings

from portfolio.errors import DataUnavailableError, InputError, suggest
from portfolio.market.assets import read_assets
from portfolio.market.cleaning import build
from portfolio.market.data import MarketData
from portfolio.market.layouts.paths import read_file, read_paths
from portfolio.market.panel import Kind, Panel, Progress
from portfolio.market.plausible import ReturnsAsPricesError
from portfolio.market.source import DataSource, as_date, names_a_file
from portfolio.wording import listing

AnyPath = str | os.PathLike[str]
NEED_DATES = ("start", "end", "resample", "benchmark", "repair", "discard", "percent")
_USUAL_SYMBOL = re.compile(r"[A-Z]{1,5}|[a-z]{1,5}|\^[\w.-]+|\w+[-.=][\w.-]+", re.ASCII)


def load(
    source: DataSource | AnyPath | list[AnyPath] | tuple[AnyPath, ...],
    *,
    progress: Progress | None = None,
    as_of: date | str | None = None,
    refresh: bool = False,
) -> MarketData:
    """Read, check and clean the data of `source`, or of a file, folder or list of files of prices.

    Nothing after `as_of` is read. `refresh` downloads again what the cache has. `progress(done, total, label)` is
    called for each of several files or tickers.
    """
    if isinstance(source, str | os.PathLike):
        source = DataSource(prices=os.fspath(source))
    elif isinstance(source, list | tuple):
        source = DataSource(prices=tuple(os.fspath(path) for path in source))
    elif not isinstance(source, DataSource):
        raise InputError(
            f"load needs a path or a DataSource, not a {type(source).__name__}; for a frame use MarketData.from_prices"
        )
    if source.mean and source.covariance:
        data = _given_moments(source.mean, source.covariance, source)
    else:
        source = source if as_of is None else _ending(source, as_date(as_of, "as_of"))
        data = build(*_panels(source, progress, refresh), source)
    if source.assets is None:
        return data
    assets, warnings = read_assets(source.assets, list(data.labels), source)
    return replace(data, assets=assets, warnings=(*data.warnings, *warnings))


def _ending(source: DataSource, last: date) -> DataSource:
    if source.start and last < source.start:
        raise InputError(f"the date {last} is before data.start ({source.start}); choose a later one")
    return replace_settings(source, end=min(last, source.end or last))


def _given_moments(mean: str, covariance: str, source: DataSource) -> MarketData:
    from portfolio.market.given import read_given

    for setting in NEED_DATES:
        if getattr(source, setting):
            raise InputError(f"data.{setting} needs prices or returns; data.mean and data.covariance are used as given")
    given, warnings = read_given(mean, covariance, source)
    return MarketData(
        given.mean.index,
        np.array([], "datetime64[D]"),
        given=given,
        periods_per_year=source.periods_per_year,
        risk_free=source.risk_free,
        layout="mean and covariance",
        warnings=tuple(warnings),
    )


def _panels(source: DataSource, progress: Progress | None, refresh: bool) -> tuple[Panel, Panel | None]:
    """The assets and the benchmark."""
    if source.tickers:
        from portfolio.market.yahoo.panel import from_yahoo

        panel = from_yahoo(source.tickers, source, progress, refresh)
    elif source.prices:
        if source.percent:
            raise InputError("data.percent is for returns; remove it, or give the file as data.returns")
        panel = read_paths(source.prices, "prices", source, progress)
    elif source.returns:
        panel = read_paths(source.returns, "returns", source, progress)
    else:
        raise InputError("there is no source of data; set data.prices, data.returns, data.tickers or data.mean")

    name = source.benchmark
    if not name:
        return panel, None
    if names_a_file(name):
        return panel, _benchmark_file(name, panel.kind, source)
    matches = [label for label in panel.labels if label == name] or [
        label for label in panel.labels if label.casefold() == name.casefold()
    ]
    if matches:
        return _split_off(panel, matches[0], source)
    return panel, _benchmark_ticker(name, panel, source, progress, refresh)


def _split_off(panel: Panel, label: str, source: DataSource) -> tuple[Panel, Panel]:
    """A benchmark among the columns is usually an index, which cannot be held. A listed ticker is meant to be."""
    if label in source.exclude:
        raise InputError(f"{label} is the benchmark and in data.exclude; set data.hold_benchmark = false instead")
    benchmark = replace(panel.take_columns([panel.labels.index(label)]), name=label, warnings=())
    if source.hold_benchmark or (source.hold_benchmark is None and source.tickers):
        return panel, benchmark
    if source.hold_benchmark is None:
        panel = panel.warn(f"{label} is the benchmark and is not held; set data.hold_benchmark to true or false")
    return panel.without(label), benchmark


def _benchmark_file(path: str, kind: Kind, source: DataSource) -> Panel:
    """Beside returns the file may hold either: only returns have losses."""
    settings = replace_settings(source, table=None, column=None, exclude=(), start=None)
    try:
        panel = read_file(path, "prices", settings)
    except InputError as error:
        if kind == "prices" and isinstance(error, ReturnsAsPricesError):
            raise InputError(f"the benchmark {path} seems to hold returns; beside prices, give its prices") from error
        if kind == "prices":
            raise
        panel = read_file(path, "returns", settings)
    if kind == "returns" and panel.kind == "prices" and np.nanmedian(panel.values) < (5 if source.percent else 0.3):
        panel = read_file(path, "returns", settings)
    if len(panel.labels) != 1:
        raise InputError(f"the benchmark {path} holds several series ({listing(panel.labels, 4)}); keep one in it")
    # A week before the start leaves the first date a price to look back to.
    return panel.take_rows(panel.days >= np.datetime64(source.start) - 7) if source.start else panel


def _benchmark_ticker(name: str, panel: Panel, source: DataSource, progress: Progress | None, refresh: bool) -> Panel:
    from portfolio.market.yahoo.cache import Cache
    from portfolio.market.yahoo.fetch import NoPricesError
    from portfolio.market.yahoo.panel import from_yahoo

    if not len(panel.days):
        return panel
    currency = source.currency or (min(panel.currencies, default=None) if source.tickers else None)
    first = (panel.days[0] - (370 if panel.kind == "returns" else 7)).item()
    settings = replace_settings(source, currency=currency, start=source.start if source.tickers else first, exclude=())
    neither, hint = f"data.benchmark {name!r} is no file or column", suggest(name, panel.labels)
    if hint and not source.tickers and not _USUAL_SYMBOL.fullmatch(name):
        raise InputError(neither + hint)
    try:
        benchmark = from_yahoo((name,), settings, progress, refresh)
    except InputError as error:
        raise InputError(f"{neither}{hint or '.'} As a ticker: {error}") from error
    except DataUnavailableError as error:
        if source.tickers:
            raise type(error)(f"data.benchmark: {error}") from error
        # A name that Yahoo has never answered for, and that is close to a column's, is a slip more likely than not.
        slip = isinstance(error, NoPricesError) or (hint and Cache(source.cache).read(name.upper()) is None)
        kind = InputError if slip else DataUnavailableError
        raise kind(f"{neither}{hint or '.'} As a ticker: {error}") from error
    return benchmark.warn(f"{neither}, so it is taken from Yahoo{hint}") if hint and not source.tickers else benchmark

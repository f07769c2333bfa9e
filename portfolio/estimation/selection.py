"""Which rows and which assets an estimate uses. Only the past decides."""

from collections.abc import Iterable

import numpy as np

from portfolio.errors import InputError
from portfolio.estimation.settings import Estimate
from portfolio.estimation.window import Window
from portfolio.market.data import MarketData
from portfolio.market.ticks import FLAT_ROWS

FROZEN = "a price that has stopped changing looks safe and can get far too much weight"


def select_window(data: MarketData, settings: Estimate) -> Window:
    assert data.return_values is not None and data.periods_per_year is not None
    available = len(data.return_values)
    if available < 2:
        raise InputError(
            f"the data up to {data.days[-1]} has only {available + 1} of the 3 dates that an estimate needs at least; "
            "give a longer history, or widen data.start and data.end"
        )
    rows = settings.lookback_periods(data.periods_per_year) or available
    values = np.ascontiguousarray(data.return_values[-rows:])
    index = None if data.benchmark_values is None else data.benchmark_values[-rows - 1 :]
    benchmark = None if index is None else index[1:] / index[:-1] - 1
    window = Window(data, settings, data.labels, values, None, benchmark, data.periods_per_year)
    if available < rows:
        window.warnings.append(
            f"the data has only {available:,} returns, fewer than the lookback of {rows:,}; all of them are used"
        )
    if data.spans is not None and not (data.spans[-rows:] == 1).all():
        _keep_usable_assets(window, data.spans[-rows:])
    _warn_of_frozen_prices(window)
    return window


def _keep_usable_assets(window: Window, spans: np.ndarray) -> None:
    data, settings = window.data, window.settings
    assert data.price_values is not None
    needed = min(settings.min_history_periods(window.periods_per_year, len(spans)), len(spans))
    idle = np.isnan(data.price_values[-settings.max_gap_periods(window.periods_per_year) - 1 :]).all(axis=0)
    young = ~idle & (np.count_nonzero(spans, axis=0) < needed)
    if idle.any():
        _warn_of_idle_assets(window, np.flatnonzero(idle))
    if young.any():
        window.warnings.append(
            f"left out for too little history, under {needed:,} returns in the lookback: "
            f"{_listed(data.labels[young].tolist())} (see estimate.min_history)"
        )
    usable = ~(idle | young)
    if not usable.any():
        raise InputError(f"no asset can be estimated on {data.days[-1]}: {'; '.join(window.warnings)}")
    if not usable.all():
        window.left_out = tuple(data.labels[~usable].tolist())
        window.assets = data.labels[usable]
        window.values = window.values.compress(usable, axis=1)
        spans = spans.compress(usable, axis=1)
    if not (spans == 1).all():
        window.spans = spans
        _warn_of_short_histories(window, spans)


def _warn_of_idle_assets(window: Window, columns: np.ndarray) -> None:
    """Earlier rows are not searched, so that a decision takes no longer as the history grows."""
    data, newest_first = window.data, slice(None, -len(window.values) - 2, -1)
    assert data.price_values is not None
    priced = ~np.isnan(data.price_values[newest_first, columns])
    last_days = data.days[newest_first][priced.argmax(axis=0)].tolist()
    idle = list(zip(data.labels[columns].tolist(), last_days, priced.any(axis=0).tolist(), strict=True))
    if stopped := [f"{name} (last price {day})" for name, day, seen in idle if seen]:
        most = 2 * len(stopped) > len(data.labels)
        remedy = "if their prices are only out of date, renew them or set data.end" if most else "see estimate.max_gap"
        window.warnings.append(f"left out for having stopped trading: {_listed(stopped)} ({remedy})")
    if absent := [name for name, _, seen in idle if not seen]:
        window.warnings.append(f"left out for having no price in the lookback: {_listed(absent)}")


def _warn_of_short_histories(window: Window, spans: np.ndarray) -> None:
    missing = len(spans) - spans.sum(axis=0)
    short = missing > window.settings.max_gap_periods(window.periods_per_year)
    if short.any():
        names = _listed(window.assets[short].tolist())
        window.warnings.append(f"estimated from their own history, which does not fill the lookback: {names}")


def _warn_of_frozen_prices(window: Window) -> None:
    """Vendors pad a delisted asset with its last price. Cash looks the same, so it is not left out."""
    data, prices = window.data, window.data.price_values
    if prices is None or len(prices) < FLAT_ROWS:
        return
    frozen = []
    for column in np.flatnonzero((prices[-FLAT_ROWS:] == prices[-1]).all(axis=0)).tolist():
        own = prices[:, column]
        other = np.flatnonzero((own != own[-1]) & ~np.isnan(own))
        if len(other) and data.labels[column] not in window.left_out:
            since = other[-1] + (own[other[-1] :] == own[-1]).argmax()
            frozen.append(f"{data.labels[column]} (since {data.days[since]})")
    if frozen:
        window.warnings.append(
            f"{FROZEN}: {_listed(frozen)}. Leave out what no longer trades; list it in data.exclude, or empty its "
            "later cells"
        )


def _listed(names: Iterable[object]) -> str:
    return ", ".join(map(str, names))

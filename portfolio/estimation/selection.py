"""Which rows and which assets an estimate uses. Only the past decides."""

from collections.abc import Iterable

import numpy as np

from portfolio.errors import InputError
from portfolio.estimation.settings import Estimate
from portfolio.estimation.window import Window
from portfolio.market.data import MarketData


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
    return window


def _keep_usable_assets(window: Window, spans: np.ndarray) -> None:
    data, settings = window.data, window.settings
    assert data.price_values is not None
    counts = np.count_nonzero(spans, axis=0)
    needed = settings.min_history_periods(window.periods_per_year, len(spans))
    idle = np.isnan(data.price_values[-settings.max_gap_periods(window.periods_per_year) - 1 :]).all(axis=0)
    stopped = _last_priced(data, np.flatnonzero(idle))
    usable = ~idle & (counts >= min(needed, len(spans)))
    young = [column for column in np.flatnonzero(~usable) if column not in stopped]

    if stopped:
        names = _listed(f"{data.labels[column]} (last price {day})" for column, day in stopped.items())
        window.warnings.append(f"left out for having stopped trading: {names} (see estimate.max_gap)")
    if young:
        window.warnings.append(
            f"left out for too little history, under {min(needed, len(spans)):,} returns in the lookback: "
            f"{_listed(data.labels[young])} (see estimate.min_history)"
        )
    if not usable.any():
        raise InputError(f"no asset can be estimated on {data.days[-1]}: {'; '.join(window.warnings)}")
    if not usable.all():
        window.left_out = tuple(data.labels[~usable])
        window.assets = data.labels[usable]
        window.values = window.values.compress(usable, axis=1)
        spans = spans.compress(usable, axis=1)
    if not (spans == 1).all():
        window.spans = spans
        _warn_of_short_histories(window, spans)


def _last_priced(data: MarketData, columns: np.ndarray) -> dict[int, np.datetime64]:
    """The last date with a price, for those of `columns` that ever had one."""
    assert data.price_values is not None
    priced = ~np.isnan(data.price_values[::-1, columns])
    ever = priced.any(axis=0)
    return dict(zip(columns[ever].tolist(), data.days[::-1][priced.argmax(axis=0)[ever]], strict=True))


def _warn_of_short_histories(window: Window, spans: np.ndarray) -> None:
    missing = len(spans) - spans.sum(axis=0)
    short = missing > window.settings.max_gap_periods(window.periods_per_year)
    if short.any():
        window.warnings.append(
            f"estimated from their own history, which does not fill the lookback: {_listed(window.assets[short])}"
        )


def _listed(names: Iterable[object]) -> str:
    return ", ".join(map(str, names))

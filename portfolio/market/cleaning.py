"""From a panel as it was read to market data. No step lets a row depend on later rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from portfolio.errors import InputError, suggest
from portfolio.market import ticks
from portfolio.market.calendars import latest_rows, on_one_calendar, resample
from portfolio.market.data import MarketData
from portfolio.market.frequency import recognise, settle, weekdays
from portfolio.market.panel import Panel
from portfolio.market.plausible import price_warnings, return_warnings
from portfolio.market.source import DataSource
from portfolio.wording import listing

LONGEST_GAP = 10
BASE_PRICE = 100.0
# A total loss leaves a price this small, so that nothing divides by zero.
LEAST_GROWTH = 1e-12


def build(panel: Panel, benchmark: Panel | None, source: DataSource) -> MarketData:
    _check_names(panel, benchmark, source)
    panel = _without_empty(panel.without(*source.exclude) if source.exclude else panel, source)
    panel = _check_ticks(_discard(panel, source), source)
    panel = resample(panel, source.resample) if source.resample else on_one_calendar(panel, source.periods_per_year)
    panel = _without_empty(panel, source)
    if len(panel.days) < 2:
        raise InputError(f"{panel.name} has data for one date only, {panel.days[0]}; returns need at least two")
    frequency, periods_per_year, warnings = settle(panel.days, source.periods_per_year, panel.name)

    if panel.kind == "prices":
        days, prices, closes = panel.days, panel.values, panel.values if panel.closes is None else panel.closes
        returns, spans = returns_across_gaps(prices)
        warnings += _gap_warnings(panel, spans) + price_warnings(panel)
    else:
        (days, prices), closes, returns = compound(panel), None, panel.values
        spans = (~np.isnan(returns)).astype(np.int8) if np.isnan(returns).any() else None
        warnings += _gap_warnings(panel, spans) + return_warnings(panel, periods_per_year, source.percent)
    levels = None
    if benchmark is not None:
        benchmark = _check_ticks(_discard(benchmark, source), source)
        if benchmark.kind == "returns":
            warnings += return_warnings(benchmark, periods_per_year, source.percent)
        levels = _benchmark_on(days, benchmark, periods_per_year)
        warnings += [*benchmark.warnings, *_benchmark_warnings(benchmark, days, levels)]

    return MarketData(
        pd.Index(panel.labels, name="asset"),
        days,
        price_values=_sealed(prices),
        close_values=_sealed(closes),
        return_values=_sealed(returns),
        spans=_sealed(spans),
        benchmark_values=_sealed(levels),
        benchmark_name=None if benchmark is None else benchmark.labels[0],
        periods_per_year=periods_per_year,
        frequency=frequency,
        risk_free=source.risk_free,
        currency=_currency(panel, source),
        layout=panel.layout + (f"; resampled to {source.resample}" if source.resample else ""),
        warnings=tuple(dict.fromkeys((*panel.warnings, *_currency_warnings(panel, source), *warnings))),
    )


def _sealed(values: np.ndarray | None) -> np.ndarray | None:
    if values is not None:
        values = np.ascontiguousarray(values)
        values.flags.writeable = False
    return values


def _check_names(panel: Panel, benchmark: Panel | None, source: DataSource) -> None:
    known = {*panel.labels, *(benchmark.labels if benchmark else ())}
    for setting, names in (("exclude", source.exclude), ("discard", source.discard or ())):
        for name in names:
            if name not in known:
                raise InputError(f"data.{setting} names {name!r}, which is not in {panel.name}{suggest(name, known)}")


def _without_empty(panel: Panel, source: DataSource) -> Panel:
    """Without the dates on which nothing has a value, and the assets that never have one."""
    unknown = np.isnan(panel.values)
    if unknown.all():
        limits = [f"{word} {day}" for word, day in (("from", source.start), ("up to", source.end)) if day]
        remedy = "check data.start and data.end" if limits else "check the file and data.exclude"
        raise InputError(" ".join([f"{panel.name} has no {panel.kind}", *limits]) + f"; {remedy}")
    if (empty := unknown.all(axis=0)).any():
        names = [label for label, is_empty in zip(panel.labels, empty, strict=True) if is_empty]
        panel = panel.without(*names).warn(f"left out for having no {panel.kind} at all: {listing(names, 100)}")
    closed = unknown.all(axis=1)
    return panel.take_rows(~closed) if closed.any() else panel


def _discard(panel: Panel, source: DataSource) -> Panel:
    if not source.discard:
        return panel
    values, closes = panel.values.copy(), None if panel.closes is None else panel.closes.copy()
    for label, days in source.discard.items():
        for day in map(np.datetime64, days if label in panel.labels else ()):
            if panel.days[0] <= day <= panel.days[-1] and day not in panel.days:
                raise InputError(f"data.discard names {label} on {day}, but {panel.name} has no such date")
            for matrix in (values,) if closes is None else (values, closes):
                matrix[panel.days == day, panel.labels.index(label)] = np.nan
    return replace(panel, values=values, closes=closes)


def _check_ticks(panel: Panel, source: DataSource) -> Panel:
    if panel.kind == "returns":
        if source.repairs:
            raise InputError(f"data.repair works on prices, but {panel.name} holds returns; use data.discard")
        days, prices = compound(panel)
        return panel.warn(*ticks.describe(ticks.scan(prices, days, panel.labels), repairable=False))
    if source.repairs:
        repaired, notes = ticks.repair(panel.values, panel.days, panel.labels, source.repairs)
        closes = panel.values if panel.closes is None else panel.closes
        panel = replace(panel, values=repaired, closes=closes).warn(*notes)
    return panel.warn(*ticks.describe(ticks.scan(panel.values, panel.days, panel.labels)))


def returns_across_gaps(prices: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """Simple returns, and how many periods each covers. The first price after a short gap carries the whole move."""
    returns = prices[1:] / prices[:-1]
    returns -= 1
    unknown = np.isnan(returns)
    if not unknown.any():
        return returns, None
    spans = (~unknown).astype(np.int8)
    rows, columns = np.nonzero(unknown & ~np.isnan(prices[1:]))
    before = latest_rows(prices)[rows, columns]
    short = (before >= 0) & (rows - before <= LONGEST_GAP)
    rows, columns, before = rows[short], columns[short], before[short]
    returns[rows, columns] = prices[rows + 1, columns] / prices[before, columns] - 1
    spans[rows, columns] = rows + 1 - before
    return returns, spans


def compound(panel: Panel) -> tuple[np.ndarray, np.ndarray]:
    """Dates and prices for a panel of returns, starting one period before the first."""
    prices = np.empty((len(panel.days) + 1, len(panel.labels)))
    prices[0] = BASE_PRICE
    np.maximum(1 + panel.values, LEAST_GROWTH, out=prices[1:])
    unknown = np.isnan(prices)
    prices[unknown] = 1
    with np.errstate(over="ignore"):
        np.cumprod(prices, axis=0, out=prices)
    if np.isinf(prices[-1]).any():
        raise InputError(
            f"{panel.name}: the returns of {panel.labels[np.isinf(prices[-1]).argmax()]} compound past any number; "
            "write a gain of 1% as 0.01, or set data.percent = true"
        )
    unknown[0] = unknown[1]
    prices[unknown] = np.nan
    return np.insert(panel.days, 0, _day_before(panel.days)), prices


def _day_before(days: np.ndarray) -> np.datetime64:
    frequency = recognise(days) if len(days) > 1 else None
    if frequency is None or frequency.name == "seven-day":
        return days[0] - (days[1] - days[0] if len(days) > 1 else 1)
    if frequency.name == "daily":
        return days[0] - (3 if weekdays(days[:1])[0] == 0 else 1)
    if frequency.periods_per_year > 12:
        return days[0] - 364 // int(frequency.periods_per_year)
    first, months = pd.Timestamp(days[0]), 12 // int(frequency.periods_per_year)
    before = first - pd.DateOffset(months=months)
    return np.datetime64((before + pd.offsets.MonthEnd(0) if first.day > 24 else before).date())


def _gap_warnings(panel: Panel, spans: np.ndarray | None) -> list[str]:
    """About values that are missing between an asset's first and last."""
    if spans is None:
        return []
    known = ~np.isnan(panel.values)
    first, last = known.argmax(axis=0), len(known) - 1 - known[::-1].argmax(axis=0)
    missing = np.where(known.any(axis=0), last - first + 1 - known.sum(axis=0), 0)
    if not missing.any():
        return []
    gappy = np.flatnonzero(missing)
    counts = listing(
        [
            f"{panel.labels[column]} ({missing[column]:,})"
            for column in gappy[np.argsort(-missing[gappy], kind="stable")]
        ]
    )
    warnings = []
    if slower := [panel.labels[column] for column in np.flatnonzero(missing > 2 * known.sum(axis=0).clip(5)).tolist()]:
        warnings.append(
            f"{panel.name} has far fewer {panel.kind} for {listing(slower)} than dates; "
            "if they are weekly or monthly, give all assets at that frequency"
            + (" with data.resample" if panel.kind == "prices" else "")
        )
    if panel.kind == "returns":
        return [f"returns are missing for {counts}; they count as unknown, and compounded prices skip them", *warnings]
    warnings.append(f"prices are missing for {counts}; the move across a short gap counts when the price is back")
    for column in gappy[spans.sum(axis=0, dtype=np.int64)[gappy] < (last - first)[gappy]]:
        rows = np.flatnonzero(known[:, column])
        long = np.flatnonzero(np.diff(rows) > LONGEST_GAP + 1)
        stretches = listing([f"{panel.days[rows[gap]]} and {panel.days[rows[gap + 1]]}" for gap in long], 3)
        warnings.append(f"{panel.labels[column]} has no price between {stretches}; estimates leave out the move across")
    return warnings


def _benchmark_on(days: np.ndarray, benchmark: Panel, periods_per_year: float) -> np.ndarray:
    """The benchmark's price on each day. A week or month may end on a day when it had none, so those look back."""
    own_days, prices = (benchmark.days, benchmark.values) if benchmark.kind == "prices" else compound(benchmark)
    known = ~np.isnan(prices[:, 0])
    own_days, prices = own_days[known], prices[known, 0]
    if len(own_days):
        rows = own_days.searchsorted(days, side="right") - 1
        near = (rows >= 0) & ((days - own_days[rows]).astype(np.int64) <= (0 if periods_per_year > 100 else 4))
        if near.sum() >= 2:
            return np.where(near, prices[rows], np.nan)
    raise InputError(
        f"the benchmark {benchmark.name} has no prices on the data's dates, {days[0]} to {days[-1]}; "
        "give one with the same dates"
    )


def _benchmark_warnings(benchmark: Panel, days: np.ndarray, levels: np.ndarray) -> list[str]:
    absent = days[np.isnan(levels)]
    if not len(absent):
        return []
    return [
        f"the benchmark {benchmark.labels[0]} has no price on {len(absent):,} of the dates: {listing(list(absent), 3)}"
    ]


_SIGNS = {"$": "USD", "US$": "USD", "€": "EUR", "£": "GBP"}


def _stated_currencies(panel: Panel) -> list[str]:
    return sorted({_SIGNS.get(unit, unit) for unit in panel.currencies})


def _currency(panel: Panel, source: DataSource) -> str | None:
    if source.currency:
        return source.currency.upper()
    codes = [unit for unit in panel.currencies if len(unit) == 3 and unit.isalpha()]
    return codes[0] if len(codes) == len(panel.currencies) == 1 else None


def _currency_warnings(panel: Panel, source: DataSource) -> list[str]:
    stated = _stated_currencies(panel)
    codes = {unit for unit in panel.currencies - {"$"} if _SIGNS.get(unit, unit).isalpha()}
    other = source.currency and codes and source.currency.upper() not in stated
    if len(stated) > 1 or other:
        return [
            f"{panel.name} has prices in {listing(stated)}, and files are never converted; give them in one currency"
        ]
    return []

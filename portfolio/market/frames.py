"""Market data from pandas objects, with the checks that files get."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from portfolio.errors import InputError
from portfolio.market.assets import undescribed
from portfolio.market.cleaning import build
from portfolio.market.data import MarketData
from portfolio.market.panel import Kind, Panel
from portfolio.market.plausible import checked_prices, checked_returns
from portfolio.market.reading.dates import DateColumn, time_zone
from portfolio.market.reading.limits import check_assets
from portfolio.market.reading.numbers import Numbers
from portfolio.market.reading.sheet import TEXT
from portfolio.market.source import DataSource


def from_frames(
    kind: Kind,
    values: pd.DataFrame,
    closes: pd.DataFrame | None,
    benchmark: pd.Series | None,
    assets: pd.DataFrame | None,
    settings: dict[str, Any],
) -> MarketData:
    source = DataSource(**settings)
    panel = _panel(values, kind, f"the frame of {kind}", source)
    if closes is not None:
        panel = replace(panel, closes=_aligned(_panel(closes, "prices", "the frame of closes", source), panel))
    index = None
    if benchmark is not None:
        named = (
            benchmark.rename("benchmark") if isinstance(benchmark, pd.Series) and benchmark.name is None else benchmark
        )
        index = _panel(named, kind, "the benchmark", source)
    data = build(panel, index, source)
    if assets is None:
        return data
    assets = assets.rename(index=str)
    return replace(data, assets=assets, warnings=(*data.warnings, *undescribed(assets, list(data.labels), "assets")))


def _panel(frame: pd.DataFrame | pd.Series, kind: Kind, name: str, source: DataSource) -> Panel:
    if not isinstance(frame, pd.DataFrame | pd.Series):
        raise InputError(f"{name} is a {type(frame).__name__}; give a DataFrame with dates as its index")
    frame = frame.to_frame() if isinstance(frame, pd.Series) else frame
    if isinstance(frame.columns, pd.MultiIndex):
        raise InputError(f"{name} has two levels of columns; pick one field, such as frame['Adj Close']")
    if isinstance(frame.index, pd.RangeIndex) and frame.index.start == 0:
        raise InputError(f"{name} has row numbers as its index; make the dates its index, as by set_index('Date')")
    for label, dtype in frame.dtypes.items():
        if dtype.kind in "Mmb":  # These would convert to numbers without complaint.
            raise InputError(f"{name}: the column {label} holds {dtype}, not {kind}; drop it")
    labels, days = pd.Index(map(str, frame.columns)), _days(frame.index, name, source)
    check_assets(len(labels), name)
    for what, index in (("column", labels), ("date", pd.Index(days.astype(np.int64)))):
        if index.has_duplicates:
            twice = (labels if what == "column" else days)[index.duplicated().argmax()]
            raise InputError(f"{name} has the {what} {twice} twice; keep one")
    try:
        values = frame.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} holds more than numbers ({error}); convert or drop those columns") from None
    order = np.argsort(days)
    order = order[source.covers(days[order])]
    days, numbers = days[order], Numbers(np.ascontiguousarray(values[order]))

    def where(row: int, column: int) -> str:
        return f"{name}, {labels[column]} on {days[row]}"

    for row, column in np.argwhere(np.isinf(numbers.values))[:1]:
        raise InputError(f"{where(row, column)}: the value is infinite; use NaN for a missing one")
    values = (
        checked_prices(numbers, where) if kind == "prices" else checked_returns(numbers, source.percent, name, where)
    )
    return Panel(name, kind, tuple(labels), days, values, layout="frame")


def _days(index: pd.Index, name: str, source: DataSource) -> np.ndarray:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end")
    if isinstance(index, pd.DatetimeIndex) and not index.hasnans:
        local = index.tz_convert(time_zone(source.timezone)) if source.timezone and index.tz else index
        return local.tz_localize(None).to_numpy().astype("datetime64[D]")
    dates = DateColumn(pa.array([str(label) for label in index], TEXT))
    return dates.days(np.arange(len(index)), lambda row: f"{name}, index", source.day_first, source.timezone)


def _aligned(closes: Panel, panel: Panel) -> np.ndarray:
    if set(closes.labels) != set(panel.labels):
        raise InputError("closes and prices have different assets; give both the same columns")
    frame = pd.DataFrame(closes.values, closes.days, list(closes.labels))
    return frame.reindex(index=panel.days, columns=list(panel.labels)).to_numpy()

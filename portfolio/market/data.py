"""Market data in memory."""

import hashlib
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from portfolio.errors import InputError
from portfolio.market.source import as_date


class GivenMoments(NamedTuple):
    """A mean and covariance read from files. `rounding` bounds the error of one covariance entry."""

    mean: pd.Series
    covariance: pd.DataFrame
    rounding: float


@dataclass(frozen=True, eq=False, repr=False)
class MarketData:
    """Prices and returns of some assets. Make one with `load`, `from_prices` or `from_returns`.

    The arrays are read-only, with a column per label; the frames are views of them, built when first asked for.
    Row i of the returns leads from row i of the prices to row i + 1. NaN is unknown, never zero. The return
    after a short gap holds the whole move across it, and `spans` says how many periods each return covers
    (0 where it is NaN); `spans` is None where every return is known and covers one.
    """

    labels: pd.Index
    days: np.ndarray
    price_values: np.ndarray | None = None
    close_values: np.ndarray | None = None
    return_values: np.ndarray | None = None
    spans: np.ndarray | None = None
    benchmark_values: np.ndarray | None = None
    benchmark_name: str | None = None
    assets: pd.DataFrame | None = None
    given: GivenMoments | None = None
    periods_per_year: float | None = None
    frequency: str | None = None
    risk_free: float = 0.0
    currency: str | None = None
    layout: str = ""
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_prices(
        cls,
        prices: pd.DataFrame,
        *,
        closes: pd.DataFrame | None = None,
        benchmark: pd.Series | None = None,
        assets: pd.DataFrame | None = None,
        **settings: Any,
    ) -> "MarketData":
        """From adjusted prices by date and asset. `settings` are those of `DataSource`, such as `risk_free`."""
        from portfolio.market.frames import from_frames

        return from_frames("prices", prices, closes, benchmark, assets, settings)

    @classmethod
    def from_returns(
        cls,
        returns: pd.DataFrame,
        *,
        benchmark: pd.Series | None = None,
        assets: pd.DataFrame | None = None,
        **settings: Any,
    ) -> "MarketData":
        """From simple returns by date and asset. `benchmark` holds returns too."""
        from portfolio.market.frames import from_frames

        return from_frames("returns", returns, None, benchmark, assets, settings)

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.days.astype("datetime64[us]"), name="date")

    @cached_property
    def prices(self) -> pd.DataFrame | None:
        """Adjusted prices. Returns are compounded from 100 on a date one period before the first."""
        return self._frame(self.price_values, self.dates)

    @cached_property
    def closes(self) -> pd.DataFrame | None:
        """The prices at which one could trade: unadjusted where the source has them, None for returns."""
        return self._frame(self.close_values, self.dates)

    @cached_property
    def returns(self) -> pd.DataFrame | None:
        return self._frame(self.return_values, self.dates[1:])

    @cached_property
    def benchmark(self) -> pd.Series | None:
        """The benchmark's prices on the same dates."""
        if self.benchmark_values is None:
            return None
        return pd.Series(self.benchmark_values, self.dates, name=self.benchmark_name, copy=False)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of every label, date and number that a result can depend on."""
        digest = hashlib.sha256(repr((list(self.labels), float(self.periods_per_year or 0), self.risk_free)).encode())
        given = () if self.given is None else (self.given.mean.to_numpy(), self.given.covariance.to_numpy())
        digest.update(self.days.astype(np.int64).tobytes())
        for values in (self.price_values, self.close_values, self.return_values, self.benchmark_values, *given):
            # NaN has many bit patterns.
            digest.update(b"-" if values is None else np.where(np.isnan(values), -np.inf, values).tobytes())
        if self.assets is not None:
            digest.update(self.assets.to_csv(lineterminator="\n").encode())
        return digest.hexdigest()[:16]

    def until(self, day: date | np.datetime64 | str) -> "MarketData":
        """What was known at the close of `day`. Copies nothing."""
        if self.given is not None:
            return self
        last = day if isinstance(day, np.datetime64) else np.datetime64(as_date(day, "the date"))
        rows = int(self.days.searchsorted(last.astype("datetime64[D]"), side="right"))
        if rows == 0:
            raise InputError(f"there is no data up to {last}; it starts on {self.days[0]}")
        return self.head(rows)

    def head(self, rows: int) -> "MarketData":
        """The first `rows` dates."""
        return replace(
            self,
            days=self.days[:rows],
            price_values=_first(self.price_values, rows),
            close_values=_first(self.close_values, rows),
            benchmark_values=_first(self.benchmark_values, rows),
            return_values=_first(self.return_values, rows - 1),
            spans=_first(self.spans, rows - 1),
        )

    def _frame(self, values: np.ndarray | None, dates: pd.DatetimeIndex) -> pd.DataFrame | None:
        return None if values is None else pd.DataFrame(values, dates, self.labels, copy=False)

    def __repr__(self) -> str:
        if self.given is not None:
            return f"MarketData({len(self.labels)} assets, given mean and covariance)"
        return f"MarketData({len(self.labels)} assets, {self.frequency}, {self.days[0]} to {self.days[-1]})"


def _first(values: np.ndarray | None, rows: int) -> np.ndarray | None:
    return None if values is None else values[:rows]

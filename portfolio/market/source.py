"""The settings that say where market data comes from and how to read it."""

import math
import os
import re
from datetime import date, datetime
from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec.structs import force_setattr

from portfolio.errors import InputError
from portfolio.settings import FilePath, Settings

# A path only where `names_a_file` says so; otherwise a column or a ticker.
FileOrName = Annotated[str, msgspec.Meta(extra={"path": "maybe"})]

TABLE_SUFFIX = re.compile(r"(\.(csv|tsv|tab|txt|dat|xlsx|xlsm|xlsb|xls|ods|parquet|pq|gz|bz2|xz|zip))+$", re.IGNORECASE)
REPAIRS = ("units", "splits")


class DataSource(Settings, frozen=True):
    """`[data]`. Exactly one of `prices`, `returns`, `tickers`, or `mean` with `covariance`."""

    prices: FilePath | tuple[FilePath, ...] | None = None
    returns: FilePath | tuple[FilePath, ...] | None = None
    tickers: tuple[str, ...] | None = None
    mean: FilePath | None = None
    covariance: FilePath | None = None

    start: date | None = None
    end: date | None = None
    exclude: tuple[str, ...] = ()
    assets: FilePath | None = None
    benchmark: FileOrName | None = None
    hold_benchmark: bool | None = None
    currency: str | None = None
    risk_free: float = 0.0
    periods_per_year: float | None = None
    resample: Literal["weekly", "monthly"] | None = None

    percent: bool | None = None
    day_first: bool | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    timezone: str | None = None
    table: int | str | None = None
    column: str | None = None

    repair: bool | tuple[Literal["units", "splits"], ...] = False
    discard: dict[str, tuple[date, ...]] | None = None

    offline: bool = False
    cache: FilePath | None = None

    def __post_init__(self) -> None:
        self._normalise()
        self._check_sources()
        self._check_values()

    @property
    def kind(self) -> Literal["prices", "returns", "tickers", "moments"] | None:
        """Which source is set. None is allowed until the data is loaded, so that a command line can supply it."""
        if self.prices is not None:
            return "prices"
        if self.returns is not None:
            return "returns"
        if self.tickers is not None:
            return "tickers"
        return None if self.mean is None else "moments"

    @property
    def repairs(self) -> tuple[str, ...]:
        return REPAIRS if self.repair is True else self.repair or ()

    def covers(self, days: np.ndarray) -> np.ndarray:
        """Which of the days lie from `start` to `end`, both included."""
        return (days >= np.datetime64(self.start or date.min)) & (days <= np.datetime64(self.end or date.max))

    def _normalise(self) -> None:
        """Python callers may pass Paths, lists and ISO strings."""
        for key in ("prices", "returns", "mean", "covariance", "assets", "benchmark", "cache"):
            value = getattr(self, key)
            if isinstance(value, list | tuple):
                force_setattr(self, key, tuple(map(os.fspath, value)))
            elif value is not None:
                force_setattr(self, key, os.fspath(value))
        for key in ("tickers", "exclude"):
            if (names := getattr(self, key)) is not None:
                names = names.split(",") if isinstance(names, str) else names
                force_setattr(self, key, tuple(str(name).strip() for name in names))
        for key in ("start", "end"):
            if (day := getattr(self, key)) is not None:
                force_setattr(self, key, as_date(day, f"data.{key}"))
        if not isinstance(self.repair, bool):
            force_setattr(self, "repair", (self.repair,) if isinstance(self.repair, str) else tuple(self.repair))
        if self.discard is not None:
            days = {name: tuple(as_date(day, "data.discard") for day in days) for name, days in self.discard.items()}
            force_setattr(self, "discard", days)

    def _check_sources(self) -> None:
        if (self.mean is None) != (self.covariance is None):
            raise InputError("data.mean and data.covariance go together; set both")
        chosen = [f"data.{key}" for key in ("prices", "returns", "tickers", "mean") if getattr(self, key) is not None]
        if len(chosen) > 1:
            raise InputError(f"{' and '.join(chosen)} are set together; keep exactly one source")
        for key in ("prices", "returns", "tickers", "mean", "covariance"):
            value = getattr(self, key)
            if value is not None and not (value and all(value)):
                raise InputError(f"data.{key} is empty or has an empty entry; fill it in or remove it")
        seen = set()
        for ticker in self.tickers or ():
            if ticker.upper() in seen:
                raise InputError(f"data.tickers lists {ticker} twice; remove one")
            seen.add(ticker.upper())

    def _check_values(self) -> None:
        if self.start and self.end and self.start > self.end:
            raise InputError(f"data.start ({self.start}) is after data.end ({self.end}); swap them")
        if not -1 < self.risk_free < 1:
            raise InputError(f"data.risk_free is {self.risk_free}; give an annual fraction, such as 0.04 for 4%")
        if self.periods_per_year is not None and not 0 < self.periods_per_year < math.inf:
            raise InputError(f"data.periods_per_year is {self.periods_per_year}; give a positive number, such as 252")
        if self.currency is not None and not re.fullmatch("[A-Za-z]{3}", self.currency):
            raise InputError(f"data.currency is {self.currency!r}; give a three-letter code, such as 'USD'")
        if self.currency in ("GBp", "GBX", "ZAc", "ILA", "KWF"):
            raise InputError(f"data.currency is {self.currency!r}, a part of a currency; give the whole, such as 'GBP'")
        if self.resample not in (None, "weekly", "monthly"):
            raise InputError(f"data.resample is {self.resample!r}; choose 'weekly' or 'monthly'")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"data.decimal is {self.decimal!r}; choose '.' or ','")
        if not set(self.repairs) <= set(REPAIRS):
            raise InputError(f"data.repair is {self.repair!r}; give true, or a list of 'units' and 'splits'")


def names_a_file(value: str) -> bool:
    """Whether `data.benchmark` is a path, rather than a column or a ticker."""
    return TABLE_SUFFIX.search(value) is not None


def as_date(value: object, what: str) -> date:
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, date):
        return value
    try:
        return datetime.fromisoformat(str(value)[:19]).date()
    except ValueError:
        raise InputError(f"{what} is {value!r}; write a date as 2024-01-31") from None

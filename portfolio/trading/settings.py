"""The settings of `[trading]`, `[backtest]` and `[sweep]`."""

import datetime
import math
from numbers import Integral
from typing import Any, Literal, get_args

import msgspec
from msgspec.structs import force_setattr

from portfolio.errors import InputError, suggest
from portfolio.market.source import as_date
from portfolio.settings import FilePath, Settings

Every = Literal["daily", "weekly", "monthly", "quarterly", "yearly"]
Window = Literal["rolling", "expanding"]
OnInfeasible = Literal["hold", "stop", "relax"]
RankBy = Literal["sharpe", "sortino", "cagr", "calmar", "max_drawdown", "volatility", "information_ratio"]


class Trading(Settings, frozen=True):
    """When to trade and what it costs, in a backtest and in a live account alike."""

    every: Every = "monthly"
    cost_bps: float = 10.0
    band: float = 0.0

    def __post_init__(self) -> None:
        _check_choice("trading.every", self.every, Every)
        _check_range("trading.cost_bps", self.cost_bps, 1000, "it is in hundredths of a percent, so 10 is 0.1%")
        _check_range("trading.band", self.band, 1, "it is a weight, so 0.02 is two points")

    def within_band(self, drift: Any) -> bool:
        """Whether to leave a portfolio alone. `drift` is an array of each asset's current weight less its target."""
        cash_drift = abs(drift.sum())
        return bool(self.band > 0 and max(abs(drift).max(), cash_drift) <= self.band)


class Backtest(Settings, frozen=True):
    """How history is replayed."""

    lag: int = 1
    capital: float = 100_000.0
    window: Window = "rolling"
    start: datetime.date | None = None
    borrow_fee: float = 0.0
    on_infeasible: OnInfeasible = "hold"

    def __post_init__(self) -> None:
        if not isinstance(self.lag, Integral) or self.lag < 0:
            raise InputError(f"backtest.lag is {self.lag!r}; it counts rows after the decision, so give 0, 1, 2, …")
        if not 0 < self.capital < math.inf:
            raise InputError(f"backtest.capital is {self.capital}; give an amount above 0")
        if self.start is not None:
            force_setattr(self, "start", as_date(self.start, "backtest.start"))
        _check_choice("backtest.window", self.window, Window)
        _check_choice("backtest.on_infeasible", self.on_infeasible, OnInfeasible)
        _check_range("backtest.borrow_fee", self.borrow_fee, 1, "it is an annual rate, so 0.01 is 1%")


class Sweep(Settings, frozen=True):
    """Which variants to try, how to rank them, and where they run."""

    grid: dict[str, Any] = msgspec.field(default_factory=dict)
    rank_by: RankBy = "sharpe"
    holdout: float | datetime.date = 0.2
    workers: int | None = None
    store: FilePath | None = None

    def __post_init__(self) -> None:
        _check_choice("sweep.rank_by", self.rank_by, RankBy)
        if isinstance(self.holdout, str | datetime.date):
            force_setattr(self, "holdout", as_date(self.holdout, "sweep.holdout"))
        elif not 0 < self.holdout < 1:
            raise InputError(
                f"sweep.holdout is {self.holdout}; give the share of the time to set aside, between 0 and 1, "
                "or the last date that may take part in the choice"
            )
        if self.workers is not None and self.workers < 1:
            raise InputError(f"sweep.workers is {self.workers}; give 1 or more, or leave it out to use every core")


def _check_choice(key: str, value: object, choices: Any) -> None:
    known = get_args(choices)
    if value not in known:
        raise InputError(f"{key} is {value!r}, but must be one of {', '.join(known)}{suggest(value, known)}")


def _check_range(key: str, value: float, limit: float, unit: str) -> None:
    if not 0 <= value < limit:
        raise InputError(f"{key} is {value:g}, but must be at least 0 and below {limit:g}: {unit}")

"""What a backtest returns."""

from __future__ import annotations

import datetime
import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from portfolio.engine.qp.problem import Array

SkipKind = Literal["infeasible", "no-estimate", "not-solved", "within-band"]

STRATEGY, EQUAL_WEIGHT, BENCHMARK = "Strategy", "Equal weight", "Benchmark"
TRADE_COLUMNS = ("date", "asset", "side", "quantity", "price", "value", "cost", "reason")


@dataclass(frozen=True, slots=True)
class Metrics:
    """The figures of one equity curve, as docs/backtests.md defines them. An undefined figure is None."""

    start: datetime.date
    end: datetime.date
    total_return: float
    cagr: float | None
    volatility: float | None
    sharpe: float | None
    sortino: float | None
    max_drawdown: float
    drawdown_peak: datetime.date | None
    drawdown_trough: datetime.date | None
    drawdown_recovery: datetime.date | None
    calmar: float | None
    var: float | None
    cvar: float | None
    yearly_returns: dict[int, float]
    turnover: float | None = None
    costs: float | None = None
    borrow_fees: float | None = None
    predicted_volatility: float | None = None
    alpha: float | None = None
    beta: float | None = None
    tracking_error: float | None = None
    information_ratio: float | None = None

    def as_dict(self) -> dict[str, Any]:
        figures = {field.name: plain(getattr(self, field.name)) for field in fields(self)}
        return figures | {"yearly_returns": {str(year): value for year, value in self.yearly_returns.items()}}


@dataclass(frozen=True, slots=True)
class Rebalancing:
    """One decision that was carried out. The arrays follow `assets`."""

    decided: datetime.date
    traded: datetime.date
    assets: pd.Index
    targets: Array
    achieved: Array
    untraded: tuple[str, ...]
    turnover: float
    cost: float
    predicted_volatility: float | None

    @property
    def weights(self) -> pd.Series:
        """The target weights. Those after the trade differ only if an asset is `untraded`."""
        return pd.Series(self.targets, index=self.assets)

    def as_dict(self) -> dict[str, Any]:
        names = [str(name) for name in self.assets.tolist()]
        record = {
            "decided": self.decided.isoformat(),
            "traded": self.traded.isoformat(),
            "weights": dict(zip(names, self.targets.tolist(), strict=True)),
            "turnover": self.turnover,
            "cost": self.cost,
            "predicted_volatility": plain(self.predicted_volatility),
            "untraded": list(self.untraded),
        }
        if self.untraded:
            record["weights_after"] = dict(zip(names, self.achieved.tolist(), strict=True))
        return record


@dataclass(frozen=True, slots=True)
class Skipped:
    """A decision date on which the holdings were kept, and why."""

    decided: datetime.date
    kind: SkipKind
    reason: str

    def as_dict(self) -> dict[str, Any]:
        return {"date": self.decided.isoformat(), "kind": self.kind, "reason": self.reason}


@dataclass(frozen=True, slots=True)
class Fills:
    """The trades at one close. `amounts` is money spent on each of the run's assets, negative for a sale."""

    date: datetime.date
    amounts: Array
    prices: Array
    delisted: np.ndarray
    turnover: float
    cost: float


@dataclass(frozen=True)
class Run:
    """One portfolio's way through history. `equity` starts at the first decision, where it is the capital."""

    name: str
    assets: pd.Index
    equity: pd.Series
    metrics: Metrics
    rebalances: tuple[Rebalancing, ...]
    skipped: tuple[Skipped, ...]
    fills: tuple[Fills, ...]
    bust: datetime.date | None
    warnings: tuple[str, ...]

    @property
    def returns(self) -> pd.Series:
        return (self.equity / self.equity.shift() - 1).iloc[1:]

    @property
    def drawdown(self) -> pd.Series:
        return self.equity / self.equity.cummax() - 1

    @cached_property
    def weights(self) -> pd.DataFrame:
        """The weights just after each rebalance, by trade date. What they leave of 1 is cash."""
        rows = np.array([each.achieved for each in self.rebalances]).reshape(-1, len(self.assets))
        dates = pd.DatetimeIndex([each.traded for each in self.rebalances], name="date")
        return pd.DataFrame(rows, index=dates, columns=self.assets)

    @cached_property
    def trades(self) -> pd.DataFrame:
        """One row for each purchase and sale, in shares of the adjusted price."""
        rows = []
        for fills in self.fills:
            rate = fills.cost / np.abs(fills.amounts).sum()
            for i in np.flatnonzero(fills.amounts):
                value, price = abs(fills.amounts[i]), fills.prices[i]
                side = "buy" if fills.amounts[i] > 0 else "sell"
                reason = "delisted" if fills.delisted[i] else "rebalance"
                rows.append((fills.date, self.assets[i], side, value / price, price, value, value * rate, reason))
        return pd.DataFrame(rows, columns=list(TRADE_COLUMNS))

    def as_dict(self) -> dict[str, Any]:
        dates = pd.DatetimeIndex(self.equity.index).strftime("%Y-%m-%d")
        return {
            "metrics": self.metrics.as_dict(),
            "rebalances": [each.as_dict() for each in self.rebalances],
            "skipped": [each.as_dict() for each in self.skipped],
            "bust": plain(self.bust),
            "equity": dict(zip(dates, self.equity.tolist(), strict=True)),
        }


@dataclass(frozen=True)
class BacktestResult:
    """The strategy's run, and by name those beside it: further strategies, equal weight and the benchmark."""

    strategy: Run
    beside: dict[str, Run]
    periods_per_year: float
    warnings: tuple[str, ...]

    @property
    def runs(self) -> dict[str, Run]:
        return {self.strategy.name: self.strategy, **self.beside}

    @property
    def metrics(self) -> Metrics:
        return self.strategy.metrics

    @property
    def rebalances(self) -> tuple[Rebalancing, ...]:
        return self.strategy.rebalances

    @property
    def equity(self) -> pd.Series:
        return self.strategy.equity

    @property
    def curves(self) -> pd.DataFrame:
        """The equity of every run, one column each; NaN after a run has gone bust."""
        return pd.DataFrame({name: run.equity for name, run in self.runs.items()})

    def as_dict(self) -> dict[str, Any]:
        beside = {name: run.as_dict() for name, run in self.beside.items()}
        for record in beside.values():
            del record["rebalances"]
        return self.strategy.as_dict() | {
            "beside": beside,
            "periods_per_year": self.periods_per_year,
            "warnings": list(self.warnings),
        }


def plain(value: Any) -> Any:
    """A figure or a date as strict JSON holds it."""
    if isinstance(value, datetime.date):
        return value.isoformat()
    return None if isinstance(value, float) and not math.isfinite(value) else value

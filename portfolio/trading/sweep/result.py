"""What a sweep returns."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from typing import Any

import msgspec
import pandas as pd

from portfolio.trading.backtest.result import BacktestResult, Metrics

TABLE_METRICS = ("cagr", "volatility", "sharpe", "sortino", "max_drawdown", "calmar", "turnover", "costs")


def label(parameters: dict[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in parameters.items())


@dataclass(frozen=True, slots=True)
class Trial:
    """One variant's result before the final period. One that could not run has an `error` and no `metrics`."""

    parameters: dict[str, Any]
    metrics: Metrics | None
    score: float | None
    failed_windows: int = 0
    bust: bool = False
    error: str | None = None

    @property
    def label(self) -> str:
        return label(self.parameters)

    def as_dict(self) -> dict[str, Any]:
        return {
            "parameters": msgspec.to_builtins(self.parameters, enc_hook=repr),
            "score": self.score,
            "metrics": self.metrics and self.metrics.as_dict(),
            "failed_windows": self.failed_windows,
            "bust": self.bust,
            "error": self.error,
        }


@dataclass(frozen=True)
class SweepResult:
    """Trials from best to worst, judged on the rows up to `split`, and how the winner fared after it.

    `deflated_sharpe` is the probability that the winner's true Sharpe ratio is above `luck_sharpe`, the best that so
    many trials without skill would be expected to show. `backtest` is the winner over the whole history, and `holdout`
    holds, by the names of its runs, their metrics after `split`.
    """

    trials: tuple[Trial, ...]
    rank_by: str
    split: datetime.date
    deflated_sharpe: float | None
    luck_sharpe: float | None
    backtest: BacktestResult
    holdout: dict[str, Metrics]
    resumed: int
    warnings: tuple[str, ...]

    @property
    def winner(self) -> Trial:
        return self.trials[0]

    @property
    def table(self) -> pd.DataFrame:
        """One row for each trial, by rank: its parameters, then its main figures."""
        names = dict.fromkeys((*TABLE_METRICS, self.rank_by))
        rows = [
            trial.parameters
            | {name: getattr(trial.metrics, name, None) for name in names}
            | {"failed_windows": trial.failed_windows, "error": trial.error}
            for trial in self.trials
        ]
        return pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1, name="rank"))

    def as_dict(self) -> dict[str, Any]:
        holdout = {name: metrics.as_dict() for name, metrics in self.holdout.items()}
        own = holdout.pop(self.backtest.strategy.name, None)
        return {
            "rank_by": self.rank_by,
            "trials": [{"rank": rank} | trial.as_dict() for rank, trial in enumerate(self.trials, 1)],
            "winner": self.winner.as_dict(),
            "deflated_sharpe": self.deflated_sharpe,
            "luck_sharpe": self.luck_sharpe,
            "holdout": {"after": self.split.isoformat(), "metrics": own, "beside": holdout},
            "resumed": self.resumed,
            "warnings": list(self.warnings),
        }

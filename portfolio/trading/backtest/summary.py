"""From a finished account to its metrics."""

import math
from collections.abc import Sequence

import numpy as np

from portfolio.engine.qp.problem import Array
from portfolio.market.data import MarketData
from portfolio.trading.backtest.account import Account
from portfolio.trading.backtest.metrics import measure
from portfolio.trading.backtest.result import BENCHMARK, Fills, Metrics, Rebalancing, Run
from portfolio.trading.backtest.tape import history_of


def account_metrics(
    data: MarketData, account: Account, rebalances: Sequence[Rebalancing], *, relative: bool = True
) -> Metrics:
    return _span_metrics(data, account.first, account.equity, account.fills, rebalances, relative, account.fees)


def metrics_after(data: MarketData, run: Run, split: np.datetime64) -> Metrics | None:
    """A run's metrics from its last close up to `split` onwards. None if it had ended by then."""
    first = int(data.days.searchsorted(np.datetime64(run.metrics.start)))
    row = max(int(data.days.searchsorted(split, side="right")) - 1, first)
    equity = run.equity.to_numpy()[row - first :]
    if len(equity) < 2:
        return None
    # With no lag, a decision at this very close is the later period's first, so its cost falls there.
    day = data.days[row].item()
    rebalances = [each for each in run.rebalances if each.traded > day or each.decided == day]
    opening = bool(rebalances) and rebalances[0].traded == day
    fills = [each for each in run.fills if each.date > day or (opening and each.date == day)]
    if opening and row > first:
        equity = np.concatenate(([equity[0] + rebalances[0].cost], equity[1:]))
    return _span_metrics(data, row, equity, fills, rebalances, run.name != BENCHMARK, None)


def _span_metrics(
    data: MarketData,
    first: int,
    equity: Array,
    fills: Sequence[Fills],
    rebalances: Sequence[Rebalancing],
    relative: bool,
    borrow_fees: float | None,
) -> Metrics:
    rows = slice(first, first + len(equity))
    variances = [each.predicted_volatility**2 for each in rebalances if each.predicted_volatility is not None]
    return measure(
        data.days[rows],
        equity,
        history_of(data)[1],
        data.risk_free,
        benchmark=data.benchmark_values[rows] if relative and data.benchmark_values is not None else None,
        turnover=math.fsum(each.turnover for each in fills),
        costs=math.fsum(each.cost for each in fills),
        borrow_fees=borrow_fees,
        predicted_volatility=math.sqrt(math.fsum(variances) / len(variances)) if variances else None,
    )

"""The backtest beside skfolio's walk-forward, its growth in time and memory, and a sweep.

Both sides solve the same problems: each month end, λ = 0.85 on the mean and Ledoit–Wolf covariance of 756 days.
"""

import json
import subprocess
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import portfolio as pf
from benchmarks.harness import (
    CHECKOUT,
    PORTFOLIO,
    at_least,
    best_time,
    duration,
    print_table,
    process_time,
    reference,
)

LOOKBACK, AVERSION = 756, 0.85
STRATEGY = pf.Strategy(pf.Estimate(lookback=LOOKBACK), pf.RiskAversion(AVERSION))
# skfolio holds its weights from the first day after the window, and charges nothing.
FREE, AT_ONCE = pf.Trading(cost_bps=0), pf.Backtest(lag=0)


def walk_forward(returns: pd.DataFrame):
    from skfolio.model_selection import WalkForward, cross_val_predict
    from skfolio.moments import LedoitWolf
    from skfolio.optimization import MeanRisk, ObjectiveFunction
    from skfolio.prior import EmpiricalPrior

    class MonthEnds(WalkForward):
        """skfolio's windows are all in days or all in months; these train on days and test on a month."""

        def split(self, X, y=None, groups=None):
            starts = np.flatnonzero(np.diff(X.index.month)) + 1
            starts = starts[starts >= LOOKBACK]
            for start, end in zip(starts, [*starts[1:], len(X)], strict=True):
                yield np.arange(start - LOOKBACK, start), np.arange(start, end)

    model = MeanRisk(
        objective_function=ObjectiveFunction.MAXIMIZE_UTILITY,
        risk_aversion=AVERSION / (1 - AVERSION),
        prior_estimator=EmpiricalPrior(covariance_estimator=LedoitWolf()),
    )
    return partial(cross_val_predict, model, returns, cv=MonthEnds(test_size=21, train_size=LOOKBACK))


def against_skfolio(name: str, kind: str, path: Path, process_target: float | None) -> list[object]:
    data = pf.load(pf.DataSource(**{kind: str(path)}))
    returns = data.returns.copy()
    walk_forward(returns.iloc[: LOOKBACK + 30, :5])()  # its imports and first-call costs are not counted
    peer, found = walk_forward(returns), []
    theirs = best_time(lambda: found.append(peer()), seconds=3, least_runs=1)

    def ours() -> object:
        return pf.backtest(data, STRATEGY, FREE, AT_ONCE)

    weights = ours().strategy.weights.to_numpy()
    difference = np.abs(weights - np.array([each.weights for each in found[-1]])).max()
    inside = best_time(ours, seconds=2)
    settings = [f"data.{kind}={path}", "trading.cost_bps=0", "backtest.lag=0"]
    whole = process_time([PORTFOLIO, "backtest", "--no-config", *(f"--set={each}" for each in settings)], runs=3)
    return [
        name,
        len(weights),
        duration(theirs),
        duration(inside),
        at_least(theirs / inside, 30),
        duration(whole),
        at_least(theirs / whole, process_target),
        f"{difference:.0e}",
    ]


def growth(data: pf.MarketData) -> Iterator[list[object]]:
    matrix = 8 * len(data.labels) ** 2
    for rows in (LOOKBACK + 220, LOOKBACK + 880, len(data.days)):
        run = partial(pf.backtest, data.head(rows), STRATEGY, pf.Trading("weekly"))
        tracemalloc.start()
        count = len(run().rebalances)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        seconds = best_time(run, least_runs=2)
        yield [
            count,
            duration(seconds),
            duration(seconds / count),
            f"{peak / 1e6:.1f} MB",
            f"{count * matrix / 1e6:.0f} MB",
        ]


def sweeps(prices: Path) -> Iterator[list[object]]:
    grid = {
        "objective.risk_aversion": np.linspace(0.5, 0.98, 25).round(2).tolist(),
        "estimate.lookback": [126, 252, 504, 756],
        "constraints.max_weight": [0.1, 0.2, 1],
    }
    command = [PORTFOLIO, "sweep", str(prices), "--json", *(f"--grid={key}={values}" for key, values in grid.items())]
    with tempfile.TemporaryDirectory() as folder:
        for name, options in (("One core", ["--workers=1", "--set=sweep.store=one"]), ("All cores", []), ("Rerun", [])):
            began = time.perf_counter()
            result = json.loads(
                subprocess.run([*command, *options], cwd=folder, check=True, capture_output=True).stdout
            )
            yield [name, len(result["trials"]), result["resumed"], duration(time.perf_counter() - began)]


def main() -> None:
    warnings.simplefilter("ignore")
    sample, large = CHECKOUT / "data" / "prices.csv", reference("sp431-daily-returns.csv.gz")
    cases = [("20 stocks", "prices", sample, None), ("431 stocks", "returns", large, 15)]
    print_table(
        "Monthly backtest against skfolio's walk-forward (ours also runs equal weight and all metrics)",
        ["Data", "Rebalances", "skfolio", "Ours", "In process", "Our command", "Whole process", "Largest weight gap"],
        (against_skfolio(*case) for case in cases),
    )
    print_table(
        "Weekly backtest of 431 stocks by length",
        ["Rebalances", "Time", "Per rebalance", "Peak memory", "A covariance matrix for each would take"],
        growth(pf.load(pf.DataSource(returns=str(large)))),
    )
    print_table("`portfolio sweep` on 20 stocks, whole process", ["Run", "Variants", "Resumed", "Time"], sweeps(sample))


if __name__ == "__main__":
    main()

"""The estimators beside scikit-learn's, and how they scale with the number of rows."""

import tracemalloc

import numpy as np
import pandas as pd
from sklearn.covariance import OAS, LedoitWolf

import portfolio as pf
from benchmarks.harness import at_least, at_most, best_time, duration, print_table, reference


def beside_scikit_learn(returns):
    for name, peer, target in (("ledoit-wolf", LedoitWolf, 1), ("oas", OAS, None)):
        for rows, assets in ((756, 20), (756, 431), (2500, 431)):
            yield compare(returns.iloc[-rows:, :assets], name, peer, target)


def compare(returns, name, peer, target):
    """scikit-learn gets a bare array and is spared the inverse that it computes by default."""
    data, array = pf.MarketData.from_returns(returns), returns.to_numpy()
    settings = pf.Estimate(covariance=name, lookback="all")

    def ours():
        return pf.estimate(data, settings).covariance_array

    def theirs():
        return peer(store_precision=False).fit(array).covariance_ * data.periods_per_year

    difference = np.abs(ours() - theirs()).max() / np.abs(theirs()).max()
    if difference > 1e-10:
        raise SystemExit(f"{name} differs from scikit-learn's by {difference:.1e}")
    mine, other = best_time(ours), best_time(theirs)
    size = f"{returns.shape[1]} × {len(returns):,}"
    return name, size, duration(mine), duration(other), at_least(other / mine, target), f"{difference:.0e}"


def cost(returns, rows, late):
    """Seconds and peak bytes, on real days repeated as often as needed. `late` assets miss the first half."""
    values = np.resize(returns.to_numpy(), (rows, returns.shape[1]))
    values[: rows // 2, :late] = np.nan
    data = pf.MarketData.from_returns(pd.DataFrame(values, pd.bdate_range("1920-01-01", periods=rows), returns.columns))
    settings = pf.Estimate(lookback="all")
    tracemalloc.start()
    pf.estimate(data, settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return best_time(lambda: pf.estimate(data, settings)), peak


def scaling(returns):
    for case, late in (("complete", 0), ("40 late listings", 40)):
        (short_time, short_peak), (long_time, long_peak) = cost(returns, 2500, late), cost(returns, 25_000, late)
        growth = at_most(long_time / short_time, 12), at_most(long_peak / short_peak, 12)
        yield case, duration(short_time), duration(long_time), *growth


def main():
    returns = pd.read_csv(reference("sp431-daily-returns.csv.gz"), index_col=0, parse_dates=True)
    print_table(
        "Estimation beside scikit-learn",
        ("Covariance", "Assets × days", "`pf.estimate`", "scikit-learn", "Speed-up", "Relative difference"),
        beside_scikit_learn(returns),
    )
    print_table(
        "Ledoit–Wolf on ten times the rows, 431 assets",
        ("History", "2,500 days", "25,000 days", "Time", "Peak memory"),
        scaling(returns),
    )


if __name__ == "__main__":
    main()

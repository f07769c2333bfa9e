"""The means and covariances that the solver is measured on, by their number of assets."""

from functools import cache

import numpy as np
import pandas as pd

from benchmarks.harness import reference

OR_LIBRARY = {31: "or-library-port1", 89: "or-library-port3", 225: "or-library-port5"}
FACTORS = 20


@cache
def universe(size: int) -> tuple[pd.Series, pd.DataFrame]:
    """Real data up to 476 assets, and a factor model beyond."""
    if size in OR_LIBRARY:
        folder = reference(OR_LIBRARY[size])
        mean, covariance = (pd.read_csv(folder / name, index_col=0) for name in ("mean.csv", "covariance.csv"))
        return mean["mean"], covariance.copy()  # in one block of memory, as the peers get it
    if size == 431:
        returns = pd.read_csv(reference("sp431-daily-returns.csv.gz"), index_col=0)
        return 252 * returns.mean(), 252 * returns.cov()
    if size == 476:
        returns = pd.read_csv(reference("sp476-weekly-prices.csv.gz"), index_col=0).pct_change().iloc[1:]
        return 52 * returns.mean(), 52 * returns.cov()
    return generated(size)


def generated(size: int) -> tuple[pd.Series, pd.DataFrame]:
    rng, names = np.random.default_rng(0), [f"A{number}" for number in range(size)]
    loadings = rng.normal(0, 0.04, (size, FACTORS))
    loadings[:, 0] = rng.uniform(0.08, 0.25, size)
    covariance = loadings @ loadings.T
    covariance[np.diag_indices(size)] += rng.uniform(0.15, 0.4, size) ** 2
    return pd.Series(rng.normal(0.08, 0.05, size), names), pd.DataFrame(covariance, names, names, copy=False)

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

DATA = Path(__file__).resolve().parents[2] / "data"


@cache
def _read(name):
    return pd.read_csv(DATA / name, index_col=0, parse_dates=True)


def sample_prices(returns=756):
    return _read("prices.csv").iloc[-returns - 1 :].copy()


def sample_index(returns=756):
    return _read("sp500.csv").iloc[-returns - 1 :, 0].copy()


def returns_of(prices):
    return (prices / prices.shift() - 1).iloc[1:]


def generated_prices(seed, rows, assets, *, correlation=0.4, freq="B"):
    """Every pair has the same true correlation."""
    random = np.random.default_rng(seed)
    common, own = random.normal(size=(rows, 1)), random.normal(size=(rows, assets))
    returns = (np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own) * random.uniform(0.005, 0.02, assets)
    dates = pd.date_range("2010-01-04", periods=rows, freq=freq)
    return pd.DataFrame(100 * np.cumprod(1 + returns, axis=0), dates, [f"A{number}" for number in range(assets)])


def correlation_of(moments):
    return moments.covariance / np.outer(moments.volatility, moments.volatility)

"""Small made-up markets, and quick reports on them."""

import numpy as np
import pandas as pd

import portfolio as pf

ODD_NAMES = ["</script><b>x", "$a_{ & #b$", "Štajer €"]


def prices(names="ABCD", rows=160, seed=1):
    generator, count = np.random.default_rng(seed), len(names)
    returns = generator.normal(0, 0.012, (rows, 1)) + generator.normal(0, 1, (rows, count)) * np.linspace(
        0.015, 0.03, count
    )
    returns += np.linspace(0.002, 0.004, count) - returns.mean(axis=0)
    dates = pd.date_range("2015-01-02", periods=rows, freq="W-FRI")
    return pd.DataFrame(100 * np.cumprod(1 + returns, axis=0), dates, list(names))


def config(**settings):
    """`config(report__seed=1)` sets `report.seed`."""
    quick = {"estimate.lookback": 78, "report.resamples": 20, "report.points": 12, "trading.every": "quarterly"}
    return pf.load_config(None, quick | {key.replace("__", "."): value for key, value in settings.items()})


def report(table=None, *, holdings=None, **settings):
    data = pf.MarketData.from_prices(prices() if table is None else table)
    return pf.build_report(config(**settings), data=data, holdings=holdings)

import datetime

import numpy as np
import pandas as pd
import pytest
from scipy.stats import linregress

from portfolio.trading.backtest.metrics import measure
from tests.trading.markets import random_prices


def measured(equity, periods_per_year=252, **options):
    return measure(equity.index.to_numpy().astype("datetime64[D]"), equity.to_numpy(), periods_per_year, **options)


def curve(values, start="2020-01-01", freq="D"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=freq), dtype=float)


@pytest.mark.parametrize(("freq", "per_year"), [("B", 252), ("W-FRI", 52), ("ME", 12)])
@pytest.mark.parametrize("rows", [201, 234])
def test_figures_agree_with_skfolio_and_a_regression(freq, per_year, rows):
    from skfolio import measures

    prices = random_prices(rows, 2, freq=freq)
    own, market = prices.pct_change().dropna().to_numpy().T
    got = measured(prices["A"], per_year, benchmark=prices["B"].to_numpy())
    years = (prices.index[-1] - prices.index[0]).days / 365.25
    root, line = np.sqrt(per_year), linregress(market, own)

    assert (1 + got.cagr) ** years == pytest.approx(np.prod(1 + own))
    assert got.volatility == pytest.approx(measures.standard_deviation(own) * root)
    assert got.sharpe == pytest.approx(own.mean() / own.std(ddof=1) * root)
    assert got.sortino == pytest.approx(own.mean() / measures.semi_deviation(own, 0.0, biased=True) * root)
    assert got.cvar == pytest.approx(measures.cvar(own))
    assert got.var == pytest.approx(-np.quantile(own, 0.05, method="inverted_cdf"))
    assert got.max_drawdown == pytest.approx((prices["A"] / prices["A"].cummax()).min() - 1)
    assert got.calmar == pytest.approx(got.cagr / -got.max_drawdown)
    assert (got.beta, got.alpha) == pytest.approx((line.slope, line.intercept * per_year))
    assert got.tracking_error == pytest.approx((own - market).std(ddof=1) * root)
    assert got.information_ratio == pytest.approx((own - market).mean() * per_year / got.tracking_error)


def test_the_risk_free_rate_lowers_sharpe_by_its_yearly_amount():
    equity = random_prices(400, 1, freq="D")["A"]
    plain, net = measured(equity, 365.25), measured(equity, 365.25, risk_free=0.05)
    assert (plain.sharpe - net.sharpe) * plain.volatility == pytest.approx(np.log(1.05), rel=1e-3)


def test_drawdown_counts_from_the_starting_capital():
    got = measured(curve([100, 80, 90, 100, 120, 110]))
    assert got.max_drawdown == pytest.approx(-0.2)
    assert [got.drawdown_peak.day, got.drawdown_trough.day, got.drawdown_recovery.day] == [1, 2, 4]
    assert measured(curve([100, 120, 120, 60, 119])).drawdown_peak == datetime.date(2020, 1, 3)
    assert measured(curve([100, 120, 60, 119])).drawdown_recovery is None


def test_yearly_returns_chain_from_year_end_to_year_end():
    got = measured(curve([100, 110, 120, 90, 60, 66], "2019-12-31", "6ME"))
    assert got.yearly_returns == pytest.approx({2020: 0.2, 2021: -0.5, 2022: 0.1})


def test_cash_has_no_ratios():
    dates = pd.bdate_range("2020-01-01", periods=300)
    got = measured(pd.Series(1.03 ** ((dates - dates[0]).days / 365.25), dates), risk_free=0.03)
    assert got.cagr == pytest.approx(0.03)
    assert (got.sharpe, got.sortino, got.calmar, got.max_drawdown) == (None, None, None, 0)


def test_a_gap_in_the_benchmark_is_not_a_zero_return():
    equity = random_prices(200, 1)["A"]
    benchmark = equity.to_numpy().copy()
    benchmark[[0, 1, 50, 51, 120]] = np.nan
    got = measured(equity, benchmark=benchmark)
    assert (got.beta, got.tracking_error) == pytest.approx((1, 0))

import numpy as np
import pytest

import portfolio as pf
from portfolio.estimation.selection import select_window
from portfolio.reporting.resampling import FRONTIER_POINTS, draw_rows, resample, returns_at
from portfolio.reporting.study import Mandate
from tests.reporting.markets import config, prices

DATA = pf.MarketData.from_prices(prices())


def resampled(**settings):
    setup = config(estimate__covariance="sample", **settings)
    mandate, chosen = Mandate.of(setup, DATA, None), pf.decide(setup.strategy, DATA).solution
    return chosen, resample(chosen, mandate.frontier(chosen.moments, 12), setup.strategy, mandate, setup.report)


def test_the_range_of_the_return_is_that_of_a_sample_mean():
    chosen, found = resampled(report__resamples=600)
    error = chosen.volatility / np.sqrt(78 / 52)
    assert found.returns.std() == pytest.approx(error, rel=0.1)
    assert found.returns.mean() == pytest.approx(chosen.expected_return, abs=1e-12)
    assert found.optimism.mean() > 0


def test_each_resample_is_the_strategy_on_the_drawn_rows():
    _, found = resampled(constraints__max_weight=0.6)
    window = select_window(DATA, pf.Estimate(lookback=78))
    for weights, rows in zip(found.weights, draw_rows(window, 20, 0), strict=True):
        returns = prices().pct_change().iloc[-78:].iloc[rows]
        moments = pf.Moments(52 * returns.mean(), 52 * returns.cov())
        assert weights == pytest.approx(
            pf.optimize(moments, pf.RiskAversion(), pf.Constraints(max_weight=0.6)).weights.to_numpy(), abs=1e-7
        )


def test_resamples_that_miss_a_target_still_count_for_the_return_and_the_band():
    target = float(pf.estimate(DATA, pf.Estimate(lookback=78)).mean.max()) - 0.01
    _, found = resampled(objective__kind="target-return", objective__target=target, report__resamples=60)
    assert len(found.weights) < len(found.returns) == len(found.frontiers) == 60


def test_a_few_points_follow_the_exact_frontier():
    moments = pf.estimate(pf.MarketData.from_prices(prices("ABCDEFGHIJKL")), pf.Estimate(lookback=78))
    exact, coarse = (pf.efficient_frontier(moments, points=points) for points in (200, FRONTIER_POINTS))
    errors = returns_at(coarse, exact.volatilities)[1:] - exact.expected_returns[1:]
    assert np.abs(errors).max() < 0.02 * np.ptp(exact.expected_returns)
    below, above = returns_at(coarse, np.array([0.9 * exact.volatilities[0], 9.0]))
    assert below == pytest.approx(exact.expected_returns[0])
    assert above == pytest.approx(exact.expected_returns[-1])


def test_recent_rows_stay_recent_for_an_estimator_that_favours_them():
    window = select_window(DATA, pf.Estimate(mean="exponential", half_life=20, lookback=78))
    rows = draw_rows(window, 200, 0)
    assert set(rows[:, -10:].ravel()) == set(range(68, 78))
    assert set(rows.ravel()) == set(range(78))

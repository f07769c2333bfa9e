import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from portfolio import Estimate, MarketData, estimate
from portfolio.estimation.estimate import estimate_window
from portfolio.estimation.selection import select_window
from portfolio.estimation.settings import COVARIANCES, MEANS
from tests.estimation.samples import correlation_of, generated_prices, returns_of, sample_prices

SAMPLE = Estimate(covariance="sample", lookback="all")


def test_a_late_listing_has_its_own_moments_and_changes_no_others():
    prices = sample_prices()
    prices.iloc[:450, 0] = np.nan
    moments, returns = estimate(MarketData.from_prices(prices), SAMPLE), returns_of(prices)
    assert_allclose(moments.mean, returns.mean() * 252, rtol=1e-10)
    assert_allclose(moments.volatility, returns.std() * 252**0.5, rtol=1e-10)
    assert_allclose(moments.covariance.iloc[1:, 1:], returns.iloc[:, 1:].cov() * 252, rtol=1e-10)
    hidden = returns_of(sample_prices()).corr()["AAPL"]
    assert np.linalg.norm(correlation_of(moments)["AAPL"] - hidden) < np.linalg.norm(returns.corr()["AAPL"] - hidden)
    assert "AAPL" in moments.warnings[-1]


def test_correlations_that_fit_together_come_from_the_periods_that_each_pair_shares():
    prices = sample_prices()[["AAPL", "KO", "XOM"]]
    prices.iloc[:300, 0] = np.nan
    moments = estimate(MarketData.from_prices(prices), SAMPLE)
    assert_allclose(correlation_of(moments), returns_of(prices).corr(), atol=0.002)


def test_a_move_across_a_gap_counts_over_the_periods_it_took():
    dates = pd.bdate_range("2024-01-01", periods=6)
    prices = pd.DataFrame({"A": [100, 100, np.nan, np.nan, 120, 120], "B": [50, 51, 50, 52, 51, 53]}, dates)
    assert estimate(MarketData.from_prices(prices), SAMPLE).mean["A"] == pytest.approx(0.2 / 5 * 252)


def test_stocks_beside_a_seven_day_asset_keep_their_annual_risk_and_correlation():
    every_day = generated_prices(5, 5000, 3, correlation=0.8, freq="D")
    prices = every_day.copy()
    prices.loc[prices.index.day_of_week >= 5, ["A0", "A1"]] = np.nan
    truth, moments = (estimate(MarketData.from_prices(table), SAMPLE) for table in (every_day, prices))
    assert_allclose(moments.volatility, truth.volatility, rtol=0.03)
    assert_allclose(moments.mean, truth.mean, atol=0.005)
    assert_allclose(correlation_of(moments), correlation_of(truth), atol=0.03)


def test_resampling_keeps_the_moves_across_weekends():
    prices = generated_prices(5, 5000, 3, correlation=0.8, freq="D")
    prices.loc[prices.index.day_of_week >= 5, ["A0", "A1"]] = np.nan
    window = select_window(MarketData.from_prices(prices), SAMPLE)
    whole, drawn = estimate_window(window), estimate_window(window.resampled(np.arange(len(window.values))))
    assert_allclose(drawn.mean, whole.mean, rtol=1e-10)
    assert_allclose(drawn.volatility, whole.volatility, rtol=1e-10)
    assert_allclose(correlation_of(drawn), correlation_of(whole), atol=0.03)


def test_late_listings_among_many_assets_pose_neither_as_diversifiers_nor_as_perfect_hedges():
    prices = generated_prices(7, 400, 200, correlation=0.5)
    whole = returns_of(prices).corr().to_numpy()
    prices.iloc[:200, :20] = np.nan
    pairwise = returns_of(prices).corr().to_numpy()
    correlation = correlation_of(estimate(MarketData.from_prices(prices), SAMPLE)).to_numpy()
    assert np.linalg.eigvalsh(pairwise)[0] < -0.1
    assert np.linalg.eigvalsh(correlation)[0] > np.linalg.eigvalsh(whole)[0] / 2
    assert_allclose(correlation[20:, 20:], whole[20:, 20:], atol=1e-10)
    assert correlation[:20, 20:].mean() == pytest.approx(whole[:20, 20:].mean(), abs=0.02)
    assert correlation[:20, :20].mean() == pytest.approx(whole[:20, :20].mean(), abs=0.02)
    assert np.linalg.norm(correlation - whole) < np.linalg.norm(pairwise - whole)


def test_a_late_share_class_stays_a_twin():
    prices = generated_prices(8, 500, 150, correlation=0.3)
    noise = generated_prices(9, 500, 2, correlation=0) ** 0.02
    prices["A0"], prices["A1"] = prices["A149"] * noise["A0"], prices["A2"] * noise["A1"]
    prices.iloc[:240, :10] = np.nan
    correlation = correlation_of(estimate(MarketData.from_prices(prices), SAMPLE))
    assert correlation.loc["A0", "A149"] > 0.98
    assert correlation.loc["A1", "A2"] > 0.98


def test_reordering_the_assets_only_reorders_the_estimate():
    prices = generated_prices(7, 300, 80)
    prices = prices.mask(np.arange(300)[:, None] < np.arange(80) * 3 - 100)
    forward, backward = (estimate(MarketData.from_prices(table), SAMPLE) for table in (prices, prices.iloc[:, ::-1]))
    assert_allclose(forward.covariance, backward.covariance.loc[forward.assets, forward.assets], rtol=1e-9)


@settings(max_examples=120)
@pytest.mark.filterwarnings("error")
@given(st.integers(0, 10**6), st.sampled_from(MEANS), st.sampled_from(COVARIANCES), st.sampled_from([0, 0.02, 0.3]))
def test_any_pattern_of_holes_gives_a_covariance_matrix(seed, mean, covariance, share_missing):
    random = np.random.default_rng(seed)
    prices = generated_prices(seed, int(random.integers(40, 90)), int(random.integers(3, 50)))
    holes = random.random(prices.shape) < share_missing
    holes |= np.arange(len(prices))[:, None] < random.integers(-30, 30, prices.shape[1])
    holes[:, 0] = False
    mean = "historical" if mean == "capm" and share_missing > 0.1 else mean
    moments = estimate(MarketData.from_prices(prices.mask(holes)), Estimate(mean=mean, covariance=covariance))
    matrix = moments.covariance_array
    assert np.isfinite(moments.mean_array).all()
    assert_allclose(matrix, matrix.T, rtol=0, atol=1e-16)
    assert np.linalg.eigvalsh(matrix)[0] > -1e-11 * matrix.trace()


@pytest.mark.parametrize("covariance", COVARIANCES)
def test_one_missing_price_barely_moves_an_estimate(covariance):
    prices, chosen = sample_prices(), Estimate(covariance=covariance)
    whole = estimate(MarketData.from_prices(prices), chosen)
    prices.iloc[400, 3] = np.nan
    assert_allclose(estimate(MarketData.from_prices(prices), chosen).covariance, whole.covariance, rtol=0.01)


def test_real_late_listings_keep_their_own_volatility(shared):
    prices = pd.read_csv(shared / "data/us20-late-listings.csv.gz", index_col=0, parse_dates=True)
    moments = estimate(MarketData.from_prices(prices), SAMPLE)
    assert_allclose(moments.volatility, returns_of(prices).std() * 252**0.5, rtol=1e-10)
    assert np.linalg.eigvalsh(moments.covariance_array)[0] > -1e-12


def test_real_gaps_lose_no_move(shared):
    prices = pd.read_csv(shared / "data/ftse64-daily-prices.csv.gz", index_col=0, parse_dates=True).iloc[-757:]
    assert prices.isna().any(axis=None)
    moments = estimate(MarketData.from_prices(prices), SAMPLE)
    assert_allclose(moments.mean, returns_of(prices.ffill()).mean() * 252, rtol=1e-10)


def test_hiding_early_returns_of_real_stocks_costs_little_out_of_sample(shared):
    returns = pd.read_csv(shared / "data/sp431-daily-returns.csv.gz", index_col=0, parse_dates=True).iloc[:, :200]
    past, future = returns.iloc[1244:2000], returns.iloc[2000:2252]

    def risk_of_least_variance(table):
        covariance = estimate(MarketData.from_returns(table), SAMPLE).covariance_array
        weights = np.linalg.solve(covariance, np.ones(200))
        return (future @ weights).std() / weights.sum()

    hidden = past.mask(np.arange(756)[:, None] < np.r_[np.linspace(200, 500, 20), np.zeros(180)])
    assert risk_of_least_variance(hidden) < 1.05 * risk_of_least_variance(past)


def test_an_asset_padded_with_its_last_price_is_named_but_cash_and_an_earlier_halt_are_not():
    prices = sample_prices()[["AAPL", "KO", "XOM"]].assign(Cash=1.0)
    prices.iloc[-40:, 1] = prices.iloc[-40, 1]
    prices.iloc[-40:-1, 2] = prices.iloc[-40, 2]
    (warning,) = estimate(MarketData.from_prices(prices), SAMPLE).warnings
    assert f"too much weight: KO (since {prices.index[-40].date()}). " in warning
    assert "data.exclude" in warning

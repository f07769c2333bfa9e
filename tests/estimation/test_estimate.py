import numpy as np
import pytest
from numpy.testing import assert_allclose

from portfolio import Estimate, InputError, MarketData, View, estimate
from portfolio.estimation.estimate import estimate_window
from portfolio.estimation.selection import select_window
from portfolio.estimation.settings import COVARIANCES, MEANS
from tests.estimation.samples import returns_of, sample_index, sample_prices


@pytest.fixture(scope="module")
def data():
    return MarketData.from_prices(sample_prices(1000))


@pytest.mark.parametrize(("lookback", "rows"), [(100, 100), ("2y", 504), ("6m", 126), ("all", 1000)])
def test_the_lookback_takes_the_last_returns(data, lookback, rows):
    moments = estimate(data, Estimate(lookback=lookback))
    assert_allclose(moments.mean, returns_of(sample_prices(rows)).mean() * 252, rtol=1e-10)
    assert not moments.warnings


def test_a_lookback_in_years_follows_the_frequency():
    weekly = sample_prices(1500).resample("W-FRI").last()
    moments = estimate(MarketData.from_prices(weekly), Estimate(lookback="3y"))
    assert_allclose(moments.mean, returns_of(weekly).iloc[-156:].mean() * 52, rtol=1e-10)


def test_a_short_table_is_used_whole_with_a_warning():
    moments = estimate(MarketData.from_prices(sample_prices(30)))
    assert len(moments) == 20
    assert moments.warnings == ("the data has only 30 returns, fewer than the lookback of 756; all of them are used",)


def test_young_and_stopped_assets_are_left_out_by_name():
    prices = sample_prices()
    prices.loc[prices.index[:-252], "AAPL"] = np.nan
    prices.loc[prices.index[:-253], "AMD"] = np.nan
    prices.loc[prices.index[-11:], "KO"] = np.nan
    prices.loc[prices.index[-10:], "PG"] = np.nan
    moments = estimate(MarketData.from_prices(prices))
    assert moments.left_out == ("AAPL", "KO")
    assert f"stopped trading: KO (last price {prices.index[-12]:%Y-%m-%d})" in moments.warnings[0]
    assert "under 252 returns in the lookback: AAPL" in moments.warnings[1]
    assert estimate(MarketData.from_prices(prices), Estimate(min_history="6m", max_gap=11)).left_out == ()


def test_an_asset_that_stopped_before_the_lookback_is_named_too():
    prices = sample_prices()
    prices.loc[prices.index[-101:], "KO"] = prices.loc[prices.index[-100:], "PG"] = np.nan
    assert estimate(MarketData.from_prices(prices), Estimate(lookback=100)).warnings == (
        f"left out for having stopped trading: PG (last price {prices.index[-101]:%Y-%m-%d}) (see estimate.max_gap)",
        "left out for having no price in the lookback: KO",
    )


def test_no_usable_asset_is_an_error_with_the_reasons():
    prices = sample_prices()[["AAPL", "KO"]]
    prices.iloc[:-20, 0] = prices.iloc[-20:, 1] = np.nan
    with pytest.raises(InputError, match=r"no asset can be estimated.*KO.*AAPL"):
        estimate(MarketData.from_prices(prices))


@pytest.mark.parametrize("mean", MEANS)
@pytest.mark.parametrize("covariance", COVARIANCES)
def test_an_estimate_depends_on_its_window_alone_bit_for_bit(mean, covariance):
    prices, index = sample_prices(400), sample_index(400)
    settings = Estimate(mean=mean, covariance=covariance, lookback=200)
    alone = estimate(MarketData.from_prices(prices.iloc[100:301], benchmark=index.iloc[100:301]), settings)
    prices.iloc[:50, 1] = prices.iloc[303:, 2] = np.nan
    prices.insert(0, "LATER", prices["KO"].mask(prices.index < prices.index[350]))
    within = estimate(MarketData.from_prices(prices, benchmark=index).until(prices.index[300]), settings)
    assert alone.mean.equals(within.mean)
    assert alone.covariance.equals(within.covariance)


def test_own_estimators_are_matched_by_label(data):
    def median(window):
        return window.returns.median().iloc[::-1] * window.periods_per_year

    def rank_covariance(window):
        return window.returns.rank().cov().iloc[::-1, ::-1]

    moments, returns = estimate(data, Estimate(mean=median, covariance=rank_covariance)), returns_of(sample_prices())
    assert_allclose(moments.mean, returns.median() * 252, rtol=1e-10)
    assert_allclose(moments.covariance, returns.rank().cov(), rtol=1e-10)


@pytest.mark.parametrize(
    "settings",
    [
        Estimate(mean=lambda window: np.zeros(3)),
        Estimate(mean=lambda window: window.returns.mean().rename({"KO": "COKE"})),
        Estimate(covariance=lambda window: -window.returns.cov()),
    ],
)
def test_own_estimators_are_checked(data, settings):
    with pytest.raises(InputError, match="the estimator <lambda>"):
        estimate(data, settings)


def test_a_resampled_window_is_estimated_from_the_rows_drawn(data):
    rows = np.random.default_rng(0).integers(0, 756, 756)
    moments = estimate_window(select_window(data, Estimate(covariance="sample")).resampled(rows))
    assert_allclose(moments.covariance, returns_of(sample_prices()).iloc[rows].cov() * 252, rtol=1e-10)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Estimate(covariance="ledoit_wolf"), "did you mean 'ledoit-wolf'"),
        (lambda: Estimate(lookback=1), "estimate.lookback"),
        (lambda: Estimate(lookback="three years"), '"3y"'),
        (lambda: Estimate(half_life=0), "estimate.half_life"),
        (lambda: Estimate(factors=0), "estimate.factors"),
        (lambda: View("KO", 8), "0.08 for 8%"),
        (lambda: View("KO", 0.08, confidence=60), "0.6 for 60%"),
        (lambda: View("KO", "8%"), "0.08 for 8%"),
        (lambda: Estimate(half_life=None), "estimate.half_life"),
        (lambda: Estimate(views={"KO": 0.08}), "list of View"),
        (lambda: Estimate(mean=sample_prices().mean()), "function of a Window"),
        (lambda: estimate(MarketData.from_prices(sample_prices()), "oas"), "such as Estimate"),
        (lambda: estimate(sample_prices()), "MarketData.from_prices"),
    ],
)
def test_bad_settings_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pypfopt import BlackLittermanModel, black_litterman, expected_returns
from skfolio.moments import ShrunkMu

from portfolio import Estimate, InputError, MarketData, View, estimate
from tests.estimation.samples import generated_prices, returns_of, sample_index, sample_prices

SIZES = dict(zip(sample_prices().columns, np.linspace(1.0, 9.0, 20).tolist(), strict=True))


def mean(data, name, **settings):
    return estimate(data, Estimate(mean=name, **settings)).mean


@pytest.fixture(scope="module")
def data():
    return MarketData.from_prices(sample_prices(), risk_free=0.02, assets=pd.DataFrame({"size": SIZES}))


def test_historical_agrees_with_pyportfolioopt(data):
    expected = expected_returns.mean_historical_return(sample_prices(), compounding=False)
    assert_allclose(mean(data, "historical"), expected, rtol=1e-10)


def test_exponential_agrees_with_pandas(data):
    expected = returns_of(sample_prices()).ewm(halflife=126).mean().iloc[-1] * 252
    assert_allclose(mean(data, "exponential"), expected, rtol=1e-10)


def test_james_stein_agrees_with_skfolio():
    prices = generated_prices(3, 700, 30, correlation=0.1) * np.exp(np.outer(range(700), np.linspace(0, 0.002, 30)))
    peer = ShrunkMu().fit(returns_of(prices))
    assert 0.1 < peer.beta_ < 0.9
    assert_allclose(mean(MarketData.from_prices(prices), "james-stein"), peer.mu_ * 252, rtol=1e-10)


def test_james_stein_never_shrinks_past_the_average():
    prices = generated_prices(3, 700, 30, correlation=0.1)
    returns = returns_of(prices)
    returns = 0.001 + returns - 0.9 * returns.mean()
    assert ShrunkMu().fit(returns).beta_ > 1
    assert_allclose(mean(MarketData.from_returns(returns), "james-stein"), returns.mean().mean() * 252, rtol=1e-10)


@pytest.mark.parametrize("index", [sample_index(), None], ids=["benchmark", "equal parts"])
def test_capm_agrees_with_pyportfolioopt(index):
    market = None if index is None else index.to_frame()
    expected = expected_returns.capm_return(sample_prices(), market, risk_free_rate=0.02, compounding=False)
    data = MarketData.from_prices(sample_prices(), benchmark=index, risk_free=0.02)
    assert_allclose(mean(data, "capm"), expected, rtol=1e-10)


def test_capm_takes_a_late_listings_beta_from_its_own_dates():
    prices = sample_prices()
    prices.iloc[:400, 0] = np.nan
    stock, market = returns_of(prices)["AAPL"].dropna(), returns_of(sample_index())
    beta = np.polyfit(market[stock.index], stock, 1)[0]
    data = MarketData.from_prices(prices, benchmark=sample_index())
    assert mean(data, "capm")["AAPL"] == pytest.approx(beta * market.mean() * 252, rel=1e-10)


def test_capm_refuses_a_benchmark_that_covers_little_of_the_lookback():
    data = MarketData.from_prices(sample_prices(), benchmark=sample_index().iloc[-30:])
    with pytest.raises(InputError, match="covers the lookback"):
        mean(data, "capm")


@pytest.mark.parametrize("market_weights", [SIZES, "size"], ids=["table", "column"])
def test_black_litterman_agrees_with_pyportfolioopt(data, market_weights):
    views = (View("AAPL", 0.1, confidence=0.6), View({"JPM": 3, "BAC": 1}, 0.03, over=("XOM", "CVX"), confidence=0.25))
    moments = estimate(data, Estimate(mean="black-litterman", views=views, market_weights=market_weights))
    picks = pd.DataFrame([{"AAPL": 1}, {"JPM": 0.75, "BAC": 0.25, "XOM": -0.5, "CVX": -0.5}], columns=data.labels)
    prior = black_litterman.market_implied_prior_returns(SIZES, 2.5, moments.covariance, 0.02)
    peer = BlackLittermanModel(
        moments.covariance,
        prior,
        P=picks.fillna(0),
        Q=np.array([0.1, 0.03]),
        omega="idzorek",
        view_confidences=[0.6, 0.25],
    )
    assert_allclose(moments.mean, peer.bl_returns(), rtol=1e-10)


def test_views_and_market_weights_may_be_pandas_objects():
    given = Estimate(
        views=[View(pd.Series({"KO": 3, "PG": 1}), 0.1, pd.Index(["GE"]))], market_weights=pd.Series(SIZES)
    )
    assert given == Estimate(views=(View({"KO": 3.0, "PG": 1.0}, 0.1, ("GE",)),), market_weights=SIZES)


@pytest.mark.parametrize("confidence", [0, 0.3, 1])
def test_a_lone_view_moves_the_prior_by_its_confidence(data, confidence):
    prior = mean(data, "black-litterman")["KO"]
    moved = mean(data, "black-litterman", views=(View("KO", 0.5, confidence=confidence),))["KO"]
    assert moved == pytest.approx(prior + confidence * (0.5 - prior), rel=1e-12)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"views": (View("APPL", 0.1),)}, "did you mean 'AAPL'"),
        ({"views": (View("KO", 0.1, over="KO"),)}, "with themselves"),
        ({"views": (View("KO", 0.1, confidence=1), View("KO", 0.2, confidence=1))}, "contradict"),
        ({"market_weights": {"AAPL": 1.0}}, "for AMD, BAC"),
        ({"market_weights": "sizes"}, "did you mean 'size'"),
    ],
)
def test_black_litterman_refuses(data, settings, message):
    with pytest.raises(InputError, match=message):
        mean(data, "black-litterman", **settings)


def test_a_view_on_an_asset_not_yet_listed_is_set_aside_with_a_warning():
    prices = sample_prices()
    prices.iloc[:-5, 0] = np.nan
    data = MarketData.from_prices(prices)
    moments = estimate(data, Estimate(mean="black-litterman", views=(View("AAPL", 0.5, over="KO"),)))
    assert moments.mean.equals(mean(data, "black-litterman"))
    assert any("view 1 is not used" in warning for warning in moments.warnings)


def test_views_beside_another_mean_are_not_ignored_silently(data):
    assert "no effect" in estimate(data, Estimate(views=(View("KO", 0.1),))).warnings[0]

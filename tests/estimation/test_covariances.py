import numpy as np
import pytest
from numpy.testing import assert_allclose
from pypfopt import risk_models
from sklearn.covariance import OAS, LedoitWolf
from sklearn.decomposition import PCA

from portfolio import Estimate, MarketData, estimate
from portfolio.estimation.settings import COVARIANCES
from tests.estimation.samples import generated_prices, returns_of, sample_prices


@pytest.fixture(params=[756, 15], ids=["long", "fewer returns than assets"])
def prices(request):
    return sample_prices(request.param)


def covariance(prices, name, **settings):
    return estimate(MarketData.from_prices(prices), Estimate(covariance=name, **settings)).covariance_array


def test_sample_agrees_with_pandas(prices):
    assert_allclose(covariance(prices, "sample"), returns_of(prices).cov() * 252, rtol=1e-10)


@pytest.mark.parametrize(("name", "peer"), [("ledoit-wolf", LedoitWolf), ("oas", OAS)])
def test_shrinkage_agrees_with_scikit_learn(prices, name, peer):
    assert_allclose(covariance(prices, name), peer().fit(returns_of(prices)).covariance_ * 252, rtol=1e-10)


def test_constant_correlation_agrees_with_pyportfolioopt(prices):
    expected = risk_models.CovarianceShrinkage(prices).ledoit_wolf("constant_correlation")
    assert_allclose(covariance(prices, "constant-correlation"), expected, rtol=1e-10)


def test_exponential_agrees_with_pyportfolioopt():
    prices = sample_prices().iloc[:, :6]
    half_life = np.log(0.5) / np.log(1 - 2 / (180 + 1))
    expected = risk_models.exp_cov(prices, span=180)
    assert_allclose(covariance(prices, "exponential", half_life=half_life), expected, rtol=1e-10)


def test_factor_model_has_the_components_of_scikit_learn_and_the_sample_variances(prices):
    returns = returns_of(prices)
    pca = PCA(4, svd_solver="full").fit(returns / returns.std())
    correlation = pca.components_.T * pca.explained_variance_ @ pca.components_
    np.fill_diagonal(correlation, 1)
    expected = correlation * np.outer(returns.std(), returns.std()) * 252
    assert_allclose(covariance(prices, "factor", factors=4), expected, rtol=1e-10)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", COVARIANCES)
@pytest.mark.parametrize("case", ["one asset", "two returns", "riskless", "all riskless", "duplicated"])
def test_degenerate_tables_give_a_covariance_matrix(name, case):
    prices = generated_prices(1, 40, 4)
    prices = {
        "one asset": prices.iloc[:, :1],
        "two returns": prices.iloc[:3],
        "riskless": prices.assign(A0=100.0),
        "all riskless": prices * 0 + 100,
        "duplicated": prices.assign(A0=prices["A1"] * 2),
    }[case]
    matrix = covariance(prices, name)
    assert np.array_equal(matrix, matrix.T)
    assert np.linalg.eigvalsh(matrix).min() >= -1e-15


def test_a_singular_sample_covariance_is_pointed_out():
    moments = estimate(MarketData.from_prices(sample_prices()), Estimate(covariance="sample", lookback=20))
    assert "singular" in moments.warnings[0]


@pytest.mark.parametrize("name", ["ledoit-wolf", "oas"])
def test_shrinkage_that_doubles_a_volatility_is_pointed_out(name):
    prices = sample_prices()
    prices["BILLS"], prices["BONDS"] = prices["KO"] ** 0.02, prices["PG"] ** 0.3
    moments = estimate(MarketData.from_prices(prices), Estimate(covariance=name))
    growth = moments.volatility / (returns_of(prices).std() * 252**0.5)
    assert growth["BILLS"] > 2 > growth["BONDS"]
    assert "doubles the volatility of BILLS;" in moments.warnings[-1]
